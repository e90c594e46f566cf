"""Asystole detection: tells a heart that has stopped from beats that were only missed."""

import math
from collections import deque
from statistics import median

from heartwire_pipeline.alarms.ventricular_classifier import REGULAR
from heartwire_pipeline.alarms.window_features import WindowFeatures
from heartwire_pipeline.findings import Beat

_LEARNING_S = 2.0  # more time for the first beat, which is published late
_RESTLESS_DELAY_S = 5.0
_USUAL_HOPS = 60
_QUIET_MV = 0.05
_TALLEST_P_MV = 0.25
_LEAST_SLOPE = 0.15  # of the usual QRS's: P waves stay under it, and a QRS shrunk to a fifth is over it
_OVERLOAD_MV = 2.0  # after such a jump of the baseline, an amplifier passes no beats for seconds
_OVERLOAD_HOPS = 12
_FINEST_FIBRILLATION_MV = 0.02  # RMS; about 0.1 mV from peak to trough


class AsystoleDetector:
    """Keeps the time since the last beat, and the size of this person's beats to judge the baseline by."""

    def __init__(self, start: float, calibrated: bool) -> None:
        self._calibrated = calibrated
        self._usual: deque[WindowFeatures] = deque(maxlen=_USUAL_HOPS)
        self._levels: deque[float] = deque(maxlen=_OVERLOAD_HOPS)
        self._last_sure = self._last_qrs = self.last_beat = start + _LEARNING_S
        self.only_p_waves = False  # in the last window; the finder may come to take them for beats

    def add(self, beat: Beat) -> None:
        self.last_beat = beat.time
        if beat.label != "Q":
            self._last_sure = beat.time

    def restart(self, now: float) -> None:
        """Nothing is known of the beats up to now."""
        self._last_sure = self._last_qrs = self.last_beat = now + _LEARNING_S

    def learn(self, now: float, window: WindowFeatures, trusted: bool) -> None:
        self._levels.append(window.level)
        self.only_p_waves = self._small_and_blunt(window)
        if not self.only_p_waves:
            self._last_qrs = now
            if trusted and 0 <= now - self._last_sure < 2:
                self._usual.append(window)

    def is_asystole(self, now: float, window: WindowFeatures, limit_s: float, noisy: bool) -> bool:
        """True at the limit on a quiet baseline; on a restless one, only if the finder still has nothing 5 s later."""
        if self.only_p_waves and now - self._last_qrs >= limit_s - 2.5 and not self._overloaded():
            return True  # the sizes span 3 s, so the last QRS lies that much further back
        if now - self._last_sure < limit_s:
            return False
        peak, slope = self._usual_size()
        as_large_as_ever = 0 < 0.7 * peak < window.peak
        if now - self.last_beat >= limit_s + _RESTLESS_DELAY_S and not noisy:
            return not (as_large_as_ever and window.regularity > REGULAR)
        if as_large_as_ever or self._overloaded():
            return False
        steep = window.peak_slope > _LEAST_SLOPE * slope
        if steep and window.peak_slope > 4.5 * window.rms_slope:
            return False
        if steep and self._usual and now - self.last_beat < limit_s:
            return False
        if not self._usual and not self._calibrated:
            return now - self.last_beat >= limit_s
        return window.rms < max(0.1 * peak, _QUIET_MV * self._calibrated)

    def is_baseline(self, window: WindowFeatures) -> bool:
        """Whether the signal is too small to be called fibrillation, whatever its shape."""
        limits = [_FINEST_FIBRILLATION_MV] if self._calibrated else []
        if self._usual:
            limits.append(0.025 * self._usual_size()[0])
        return window.rms < min(limits, default=0.0)

    def _usual_size(self) -> tuple[float, float]:
        """The peak and the steepest slope of this person's beats; zeros before any was seen."""
        if not self._usual:
            return 0.0, 0.0
        return median(usual.peak for usual in self._usual), median(usual.peak_slope for usual in self._usual)

    def _small_and_blunt(self, window: WindowFeatures) -> bool:
        """A QRS that has shrunk is as sharp as before; P waves that go on alone are not."""
        if len(self._usual) < _USUAL_HOPS // 4 or window.peak_slope > 0.5 * self._usual[0].peak_slope:
            return False
        peak, slope = self._usual_size()
        small = window.peak < min(0.3 * peak, _TALLEST_P_MV if self._calibrated else math.inf)
        return small and window.peak_slope < slope * min(_LEAST_SLOPE, 0.7 * window.peak / peak)

    def _overloaded(self) -> bool:
        limit = _OVERLOAD_MV if self._calibrated else 2 * self._usual_size()[0] or math.inf
        return max(self._levels) - min(self._levels) > limit
