"""Decides which candidates are beats, from their odds and from the rhythm."""

from math import exp, log

from pipeline.beats.candidates import AFTER

_REFRACTORY = 23  # ticks: 184 ms
P = dict(clear=4.0, hopeless=-5.0, wait=170, bonus=2.0, ectopic=-1.0, close=50.0, closeness=4.0, missed=-1.5, tight=0.04, width=1.3, prompt=3.5, bias=0.0, slope=1.0, loud=0.0)


class Chooser:
    """A clear candidate is a beat at once. A doubtful one waits for the next clear beat, or at most 1.4 s.

    The waiting candidates are then settled together: of all the ways to take some and leave the rest, the one wins
    whose odds and intervals are likeliest. This is the search-back of Pan and Tompkins (1985) done as a best-path
    search, so that it also rejects noise between beats. The steadier the rhythm has been, the more the intervals count.
    """

    def __init__(self) -> None:
        self._last: int | None = None
        self._intervals: list[int] = []
        self._waiting: list[tuple[int, float]] = []
        self._rhythm: tuple[float, float] | None = None
        self._chosen: list[tuple[int, int]] = []

    @property
    def oldest_waiting(self) -> int | None:
        return self._waiting[0][0] if self._waiting else None

    def push(self, ticks: list[int], odds: list[float], judged: int) -> list[tuple[int, int]]:
        """Takes the candidates before the tick `judged`. Gives each new beat's tick and the tick that settled it."""
        clear, hopeless = P["clear"], P["hopeless"]
        for tick, odd in zip(ticks, odds, strict=True):
            if odd < hopeless:
                continue
            if self._waiting:
                self._expire(tick)
            if self._last is not None and tick - self._last < _REFRACTORY:
                continue
            if odd > clear and not self._waiting:
                self._take(tick, tick)
                continue
            self._waiting.append((tick, odd))
            if odd > clear or (odd > 0 and odd + self._timing(self._last, tick) > P["prompt"]):
                path = self._best_path(tick)
                if path and path[-1] == tick:
                    self._waiting.clear()
                    for beat in path:
                        self._take(beat, tick)
        self._expire(judged)
        chosen, self._chosen = self._chosen, []
        return chosen

    def finish(self, judged: int) -> list[tuple[int, int]]:
        path, self._waiting = self._best_path(judged), []
        return [(tick, judged + AFTER) for tick in path]

    def _expire(self, before: int) -> None:
        while self._waiting and (now := self._waiting[0][0] + int(P["wait"])) < before:
            path = self._best_path(now)
            tick, _ = self._waiting.pop(0)
            if path and path[0] == tick:
                self._take(tick, now)
                self._waiting = [other for other in self._waiting if other[0] - tick >= _REFRACTORY]

    def _take(self, tick: int, now: int) -> None:
        if self._last is not None:
            self._intervals.append(tick - self._last)
            del self._intervals[:-12]
        self._last, self._rhythm = tick, None
        self._chosen.append((tick, now + AFTER))

    def _best_path(self, now: int) -> list[int]:
        paths: list[tuple[float, int | None, list[int]]] = [(0.0, self._last, [])]
        for tick, odd in self._waiting:
            score, path = max(
                (score + self._timing(end, tick), path)
                for score, end, path in paths
                if end is None or tick - end >= _REFRACTORY
            )
            paths.append((score + P["slope"] * odd + P["bias"], tick, [*path, tick]))
        return max((score + self._outlook(end, now), path) for score, end, path in paths)[1]

    def _outlook(self, last: int | None, now: int) -> float:
        """The best that the interval still open at `now` can score."""
        if last is None:
            return 0.0
        return self._timing(last, max(now, last + self._usual()[0]))

    def _timing(self, last: int | None, tick: float) -> float:
        """Log odds for this interval: a bell about the usual one, on a floor for early beats and pauses."""
        if last is None:
            return 0.0
        usual, spread = self._usual()
        interval = tick - last
        off = log(interval / usual) / spread
        floor = P["missed"] if interval > usual else P["ectopic"]
        close = min(P["close"], 0.7 * usual)
        if interval < close:
            floor -= P["closeness"] * (close - interval) / 25
        return log(exp(floor) + exp(P["bonus"]) * 0.1 / spread / (1 + off * off / 4) ** 2.5)

    def _usual(self) -> tuple[float, float]:
        """The median interval, and the relative spread about it."""
        if self._rhythm is None:
            ordered = sorted(self._intervals)
            count = len(ordered)
            if count < 4:
                self._rhythm = 100.0, 0.6
            else:
                median = ordered[count // 2]
                spread = (ordered[-1 - count // 4] - ordered[count // 4]) / median
                self._rhythm = median, P["tight"] + P["width"] * 0.6 * spread
        return self._rhythm
