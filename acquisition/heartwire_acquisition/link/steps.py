"""Finds short losses in a stream that has no counter: its arrivals fall behind by a step, and stay there."""

from collections import deque
from collections.abc import Callable
from itertools import accumulate

from heartwire_acquisition.link.dropouts import Arrival, Break

_SMALLEST_S = 0.05  # of a step that is believed, on a link with little jitter
_BEFORE_S, _LEAST_BEFORE_S = 2.0, 0.6  # of arrivals that show where the stream stood
_AFTER_S, _LONGEST_HOLD_S = 0.45, 1.0  # of those that show where it stands now
_DRIFT = 0.025  # a stream that gains or loses more on the clock has another rate than was thought
_LEVEL_S = 0.012  # lags this close are the same

_Lag = tuple[float, float]  # when bytes came, and by how much the clock then led the signal


class StepDetector:
    """Late bytes are followed by prompt ones, and lost bytes are not. So what comes late is held until that shows."""

    def __init__(self, seconds_in: Callable[[bytes], float]) -> None:
        self._seconds_in = seconds_in
        self._signal_s = 0.0  # all that has come, and all that was found to be lost
        self._before: deque[_Lag] = deque()
        self._held: list[tuple[Arrival, float]] = []
        self._floor = self._step_s = 0.0

    @property
    def waiting(self) -> bool:
        return bool(self._held)

    def push(self, items: list[Arrival | Break], now: float) -> list[Arrival | Break]:
        passed: list[Arrival | Break] = []
        for item in items:
            if isinstance(item, Break):
                passed += [*self._only_late(), item]
                self._before.clear()
            else:
                passed += self._take(item)
        if self._held and now - self._held[0][0].at > _LONGEST_HOLD_S:
            passed += self._only_late()
        return passed

    def _take(self, arrival: Arrival) -> list[Arrival | Break]:
        self._signal_s += self._seconds_in(arrival.data)
        lag = arrival.at - self._signal_s
        if not self._held and not self._may_be_step(lag):
            self._remember(arrival.at, lag)
            return [arrival]
        self._held.append((arrival, lag))
        if lag < self._floor + self._step_s:
            return self._only_late()
        level = self._new_level()
        return [] if level is None else self._with_breaks(level)

    def _may_be_step(self, lag: float) -> bool:
        before = self._before
        if len(before) < 4 or lag - before[-1][1] < _SMALLEST_S / 2:
            return False
        span_s, lags = before[-1][0] - before[0][0], [earlier for _, earlier in before]
        older, self._floor = min(lags[: len(lags) // 2]), min(lags[len(lags) // 2 :])
        if span_s < _LEAST_BEFORE_S or abs(self._floor - older) > max(_DRIFT * span_s / 2, _LEVEL_S):
            return False
        jitter_s = sorted(lags)[len(lags) // 4] - min(lags)
        self._step_s = max(_SMALLEST_S, 5 * jitter_s)
        return lag >= self._floor + self._step_s

    def _new_level(self) -> float | None:
        """The lag at which the held arrivals have settled: the promptest of each third of them agree."""
        now = self._held[-1][0].at
        first = max((i for i, (arrival, _) in enumerate(self._held) if now - arrival.at >= _AFTER_S), default=None)
        if first is None or len(self._held) < 4:
            return None
        lags = [lag for _, lag in self._held[min(first, len(self._held) - 4) :]]
        floors = [min(lags[len(lags) * third // 3 : len(lags) * (third + 1) // 3]) for third in range(3)]
        return min(floors) if max(floors) - min(floors) <= _LEVEL_S else None

    def _with_breaks(self, level: float) -> list[Arrival | Break]:
        """A loss lies wherever the least lag of all that follows jumps."""
        floors = [*accumulate((lag for _, lag in reversed(self._held)), min, initial=level)][:0:-1]
        passed: list[Arrival | Break] = []
        previous, lost_s = self._floor, 0.0
        for (arrival, lag), floor in zip(self._held, floors, strict=True):
            if floor - previous >= _SMALLEST_S / 2:
                passed.append(Break("samples lost on the way", floor - previous))
                lost_s += floor - previous
            previous = floor
            passed.append(arrival)
            self._remember(arrival.at, lag - lost_s)
        self._signal_s, self._held = self._signal_s + lost_s, []
        return passed

    def _only_late(self) -> list[Arrival | Break]:
        """As one arrival, since the times of the earlier ones say nothing of when they were sent."""
        held, self._held = self._held, []
        for arrival, lag in held:
            self._remember(arrival.at, lag)
        return [Arrival(b"".join(arrival.data for arrival, _ in held), held[-1][0].at)] if held else []

    def _remember(self, at: float, lag: float) -> None:
        self._before.append((at, lag))
        while at - self._before[0][0] > _BEFORE_S and len(self._before) > 8:
            self._before.popleft()
