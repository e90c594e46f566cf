"""The heart rate as a bedside monitor shows it."""

from collections import deque

from pipeline.findings import Beat

_INTERVALS = 12
_FEW = 4
_SLOW_S = 1.2
_LONGEST_SPAN_S = 10.0


class BedsideRate:
    """The mean of the last 12 intervals, or of the last 4 when the last 3 are all over 1.2 s.

    Intervals are dropped in pairs until they span at most 10 s: any step is then followed within 11 s, and bigeminy
    gives a steady value.
    """

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_INTERVALS + 1)
        self._bpm: float | None = None

    def add(self, beat: Beat) -> None:
        if beat.after_break:
            self.forget()
        times = self._times
        times.append(beat.time)
        count = (len(times) - 1) // 2 * 2
        if count >= _FEW and all(times[-i] - times[-i - 1] > _SLOW_S for i in (1, 2, 3)):
            count = _FEW
        while count > _FEW and times[-1] - times[-1 - count] > _LONGEST_SPAN_S:
            count -= 2
        self._bpm = 60 * count / (times[-1] - times[-1 - count]) if count else None

    def forget(self) -> None:
        self._times.clear()
        self._bpm = None

    def at(self, now: float) -> float | None:
        """None with too few beats, and once the next beat is overdue."""
        if self._bpm is None or now - self._times[-1] > max(2.5, 0.5 + 1.5 * 60 / self._bpm):
            return None
        return self._bpm
