"""Tells a heart that has stopped from beats that were only missed."""

import math
from collections import deque
from statistics import median

from heartwire_pipeline.alarms.looks import Look
from heartwire_pipeline.alarms.shape import REGULAR
from heartwire_pipeline.findings import Beat

_LEARNING_S = 2.0  # more time for the first beat, which is published late
_BENEFIT_OF_DOUBT_S = 5.0
_USUAL_TICKS = 60
_QUIET_MV = 0.05
_TALLEST_P_MV = 0.25
_LEAST_SLOPE = 0.15  # of the usual QRS's: P waves stay under it, and a QRS shrunk to a fifth is over it
_OVERLOAD_MV = 2.0  # after such a jump of the baseline, an amplifier passes no beats for seconds
_OVERLOAD_TICKS = 12
_FINEST_FIBRILLATION_MV = 0.02  # RMS; about 0.1 mV from peak to trough


class Silence:
    """Keeps the time since the last beat, and the size of this person's beats to judge the baseline by."""

    def __init__(self, start: float, calibrated: bool) -> None:
        self._calibrated = calibrated
        self._usual: deque[Look] = deque(maxlen=_USUAL_TICKS)
        self._levels: deque[float] = deque(maxlen=_OVERLOAD_TICKS)
        self._last_sure = self._last_bold = self.last_beat = start + _LEARNING_S
        self.only_p_waves = False  # in the last look; the finder may come to take them for beats

    def add(self, beat: Beat) -> None:
        self.last_beat = beat.time
        if beat.label != "Q":
            self._last_sure = beat.time

    def restart(self, now: float) -> None:
        """Nothing is known of the beats up to now."""
        self._last_sure = self._last_bold = self.last_beat = now + _LEARNING_S

    def learn(self, now: float, look: Look, trusted: bool) -> None:
        self._levels.append(look.level)
        self.only_p_waves = self._small_and_blunt(look)
        if not self.only_p_waves:
            self._last_bold = now
            if trusted and 0 <= now - self._last_sure < 2:
                self._usual.append(look)

    def is_asystole(self, now: float, look: Look, limit_s: float, noisy: bool) -> bool:
        """True at the limit on a quiet baseline; on a restless one, only if the finder still has nothing 5 s later."""
        if self.only_p_waves and now - self._last_bold >= limit_s - 2.5 and not self._overloaded():
            return True  # a look is 3 s long, so the last QRS lies that much further back
        if now - self._last_sure < limit_s:
            return False
        peak, slope = self._usual_size()
        as_large_as_ever = 0 < 0.7 * peak < look.peak
        if now - self.last_beat >= limit_s + _BENEFIT_OF_DOUBT_S and not noisy:
            return not (as_large_as_ever and look.regularity > REGULAR)
        if as_large_as_ever or self._overloaded():
            return False
        steep = look.peak_slope > _LEAST_SLOPE * slope
        if steep and look.peak_slope > 4.5 * look.rms_slope:
            return False
        if steep and self._usual and now - self.last_beat < limit_s:
            return False
        if not self._usual and not self._calibrated:
            return now - self.last_beat >= limit_s
        return look.rms < max(0.1 * peak, _QUIET_MV * self._calibrated)

    def is_baseline(self, look: Look) -> bool:
        """Whether the signal is too small to be called fibrillation, whatever its shape."""
        limits = [_FINEST_FIBRILLATION_MV] if self._calibrated else []
        if self._usual:
            limits.append(0.025 * self._usual_size()[0])
        return look.rms < min(limits, default=0.0)

    def _usual_size(self) -> tuple[float, float]:
        """The peak and the steepest slope of this person's beats; zeros before any was seen."""
        if not self._usual:
            return 0.0, 0.0
        return median(usual.peak for usual in self._usual), median(usual.peak_slope for usual in self._usual)

    def _small_and_blunt(self, look: Look) -> bool:
        """A QRS that has shrunk is as sharp as before; P waves that go on alone are not."""
        if len(self._usual) < _USUAL_TICKS // 4 or look.peak_slope > 0.5 * self._usual[0].peak_slope:
            return False
        peak, slope = self._usual_size()
        small = look.peak < min(0.3 * peak, _TALLEST_P_MV if self._calibrated else math.inf)
        return small and look.peak_slope < slope * min(_LEAST_SLOPE, 0.7 * look.peak / peak)

    def _overloaded(self) -> bool:
        limit = _OVERLOAD_MV if self._calibrated else 2 * self._usual_size()[0] or math.inf
        return max(self._levels) - min(self._levels) > limit
