"""Tells a heart that has stopped from beats that were only missed."""

import math
from collections import deque
from statistics import median

from pipeline.alarms.looks import Look
from pipeline.findings import Beat

_LEARNING_S = 2.0  # more time for the first beat, which is published late
_BENEFIT_OF_DOUBT_S = 5.0
_USUAL_TICKS = 60
_QUIET_MV = 0.05
_OVERLOAD_MV = 2.0  # after such a jump of the baseline, an amplifier passes no beats for seconds
_OVERLOAD_TICKS = 12
_FINEST_FIBRILLATION_MV = 0.02  # RMS; about 0.1 mV from peak to trough


class Silence:
    """Keeps the time since the last beat, and the size of this person's beats to judge the baseline by."""

    def __init__(self, start: float, calibrated: bool) -> None:
        self._calibrated = calibrated
        self._usual: deque[Look] = deque(maxlen=_USUAL_TICKS)
        self._levels: deque[float] = deque(maxlen=_OVERLOAD_TICKS)
        self._last_sure = self.last_beat = start + _LEARNING_S

    def add(self, beat: Beat) -> None:
        self.last_beat = beat.time
        if beat.label != "Q":
            self._last_sure = beat.time

    def restart(self, now: float) -> None:
        """Nothing is known of the beats up to now."""
        self._last_sure = self.last_beat = now + _LEARNING_S

    def learn(self, now: float, look: Look, trusted: bool) -> None:
        self._levels.append(look.level)
        if trusted and 0 <= now - self._last_sure < 2:
            self._usual.append(look)

    def is_asystole(self, now: float, look: Look, limit_s: float, noisy: bool) -> bool:
        """True at the limit on a quiet baseline; on a restless one, only if the finder still has nothing 5 s later."""
        if now - self._last_sure < limit_s:
            return False
        if now - self.last_beat >= limit_s + _BENEFIT_OF_DOUBT_S and not noisy:
            return True
        peak = median(usual.peak for usual in self._usual) if self._usual else None
        slope = median(usual.peak_slope for usual in self._usual) if self._usual else 0.0
        if max(self._levels) - min(self._levels) > (_OVERLOAD_MV if self._calibrated else 2 * (peak or math.inf)):
            return False
        # P waves that go on alone are under this share of the QRS's slope; a QRS shrunk to a fifth is over it.
        steep = look.peak_slope > 0.15 * slope
        if steep and look.peak_slope > 4.5 * look.rms_slope:
            return False
        if steep and self._usual and now - self.last_beat < limit_s:
            return False
        if peak is None and not self._calibrated:
            return now - self.last_beat >= limit_s
        return look.rms < max(0.1 * (peak or 0.0), _QUIET_MV * self._calibrated)

    def is_baseline(self, look: Look) -> bool:
        """Whether the signal is too small to be called fibrillation, whatever its shape."""
        limits = [_FINEST_FIBRILLATION_MV] if self._calibrated else []
        if self._usual:
            limits.append(0.025 * median(usual.peak for usual in self._usual))
        return look.rms < min(limits, default=0.0)
