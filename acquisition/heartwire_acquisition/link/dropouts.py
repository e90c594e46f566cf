"""Tells a dropout from a delay: whether the bytes that a silent link owes were only late, or are lost."""

import math
from collections.abc import Callable
from dataclasses import dataclass

_LOST_S = 0.8  # a stream that stays this far behind after a silence has lost that much
_PROGRESS_S = 0.05  # gaining this much on the clock counts as catching up
_CATCH_UP_TIMEOUT_S = 0.4  # without progress for this long, no more is coming
_MEMORY_S = 1.0  # of steady arrivals, over which a lead on the clock is forgotten


@dataclass(frozen=True, slots=True)
class Arrival:
    data: bytes
    at: float


@dataclass(frozen=True, slots=True)
class Break:
    """The bytes before and after it do not follow each other."""

    reason: str
    lost_s: float | None = None  # None: to be told by when the next samples come


class DropoutDetector:
    """Passes bytes straight on, except after a long silence: then it holds them until the stream has caught up or not.

    It works on bytes, ahead of the decoder, so that half a word from before a loss is never joined to half from after.
    """

    def __init__(self, seconds_in: Callable[[bytes], float]) -> None:
        self._seconds_in = seconds_in
        self._last_at: float | None = None
        self._ahead_s = 0.0  # how far the stream has lately run ahead of the clock, as only a program's can
        self._burst_s = 0.0  # the length of the last burst, which may have been sent ahead of its time
        self._held: list[Arrival] = []
        self._caught_up = 0  # how many of the held arrivals were catching up
        self._behind_s = self._least_behind_s = self._progress_at = 0.0
        self._reader_stalled = False

    @property
    def waiting(self) -> bool:
        return bool(self._held)

    def push(self, data: bytes, now: float, unread_s: float) -> list[Arrival | Break]:
        """`unread_s` is how long it is since the port was last read. `data` may be empty."""
        if data:
            silence = 0.0 if self._last_at is None else now - self._last_at
            late_s = silence - self._seconds_in(data)
            self._last_at = now
            if not self._held:
                if late_s < _LOST_S:
                    self._ahead_s = max(self._ahead_s * math.exp(-min(silence, 0.1) / _MEMORY_S) - late_s, 0.0)
                    self._burst_s = silence - late_s
                    return [Arrival(data, now)]
                self._behind_s, self._least_behind_s, self._reader_stalled = 0.0, math.inf, unread_s > _LOST_S
            self._held.append(Arrival(data, now))
            self._behind_s += late_s
            if self._behind_s < self._least_behind_s - _PROGRESS_S:
                self._least_behind_s, self._progress_at, self._caught_up = self._behind_s, now, len(self._held)
        if self._held and (self._behind_s < _LOST_S or now - self._progress_at > _CATCH_UP_TIMEOUT_S):
            return self.decide()
        return []

    def decide(self) -> list[Arrival | Break]:
        """Gives out all that is held, on the evidence so far."""
        held, self._held = self._held, []
        if not held:
            return []
        behind_s = min(self._behind_s, self._least_behind_s)
        goes_on_in_time = held[-1].at - self._progress_at > _CATCH_UP_TIMEOUT_S / 2
        excused_s = self._ahead_s if goes_on_in_time else max(self._ahead_s, self._burst_s) + _LOST_S
        only_late = behind_s < max(_LOST_S, excused_s)
        self._ahead_s = max(self._ahead_s - behind_s, 0.0)
        if only_late:
            return [*held]
        # What waited in the system's buffer during a stall is from before the loss: a full buffer drops the newest.
        backlog_s = sum(self._seconds_in(arrival.data) for arrival in held[: self._caught_up])
        if self._reader_stalled and backlog_s > _LOST_S:
            return [*held[: self._caught_up], Break("not read in time", behind_s), *held[self._caught_up :]]
        return [Break("computer asleep or paused" if self._reader_stalled else "no data", behind_s), *held]

    def restart(self) -> None:
        self._last_at, self._ahead_s = None, 0.0
