"""Asystole detection: tells a heart that has stopped from beats that were only missed, and from no ECG at all."""

import math
from collections import deque
from statistics import median

from heartwire_pipeline.alarms.window_features import REGULAR, WindowFeatures
from heartwire_pipeline.beats.evidence import DECIDED_S, Reading, Sighting
from heartwire_pipeline.beats.final import apply_relabel
from heartwire_pipeline.findings import Beat, Relabel

_LEARNING_S = 2.0  # more time for the first beat, which is published late
_PROMPT_S = 0.25  # for a clear beat to be known
_RESTLESS_DELAY_S = 5.0
_USUAL_HOPS = 60
_QUIET_MV = 0.05
_TALLEST_P_MV = 0.25
_LEAST_SLOPE = 0.15  # of the usual QRS's: P waves stay under it, and a QRS shrunk to a fifth is over it
_OVERLOAD_MV = 2.0  # after such a jump of the baseline, an amplifier passes no beats for seconds
_OVERLOAD_HOPS = 12
_FINEST_FIBRILLATION_MV = 0.02  # RMS; about 0.1 mV from peak to trough
_STANDSTILL = 0.6
_HISS_MV, _HISS_RISE, _HISS_OF_BEAT = 0.025, 3.0, 0.05
_NO_ECG_S = 3.5


class AsystoleDetector:
    """Keeps the time since the last beat, and the size of this person's beats to judge the baseline by."""

    def __init__(self, start: float, calibrated: bool) -> None:
        self._calibrated = calibrated
        self._usual: deque[WindowFeatures] = deque(maxlen=_USUAL_HOPS)
        self._levels: deque[float] = deque(maxlen=_OVERLOAD_HOPS)
        self._hisses: deque[float] = deque(maxlen=4)
        self._beats: deque[Beat] = deque(maxlen=16)
        self._sightings: deque[float] = deque(maxlen=8)
        self._standstill = deque([0.0] * 3, maxlen=3)
        self._since = self._last_qrs = start + _LEARNING_S
        self.only_p_waves = False  # in the last window; the finder may come to take them for beats

    def add(self, finding: Beat | Relabel | Sighting) -> None:
        if isinstance(finding, Beat):
            self._beats.append(finding)
        elif isinstance(finding, Relabel):
            apply_relabel(self._beats, finding)
        else:
            self._sightings.append(finding.time)

    @property
    def last_beat(self) -> float:
        return self._beats[-1].time if self._beats else self._since

    @property
    def last_sure(self) -> float:
        for beat in reversed(self._beats):
            if beat.label != "Q":
                return beat.time
        return self._beats[0].time if len(self._beats) == self._beats.maxlen else self._since

    def onset(self, now: float, limit_s: float) -> float:
        """The last beat before the pause, or the start of the signal. P waves since then may have passed for beats."""
        sure = any(beat.label != "Q" for beat in self._beats)
        return min(self.last_sure if sure else self._since - _LEARNING_S, now - limit_s)

    def restart(self, now: float) -> None:
        """Nothing is known of the beats up to now."""
        self._beats.clear()
        self._since = self._last_qrs = now + _LEARNING_S

    def learn(self, now: float, window: WindowFeatures, reading: Reading, trusted: bool) -> None:
        self._levels.append(window.level)
        self._hisses.append(window.hiss)
        self._standstill.append(reading.standstill)
        self.only_p_waves = reading.trust < 0.9 and self._small_and_blunt(window)
        if not self.only_p_waves:
            self._last_qrs = now
            if trusted and reading.trust > 0.5 and self._beats and 0 <= now - self.last_sure < 2.5:
                self._usual.append(window)

    def is_asystole(self, now: float, window: WindowFeatures, limit_s: float, noisy: bool) -> bool:
        """Whether the pause is past the limit, with no beat in it that still waits for its verdict."""
        if now - self._last_qrs >= limit_s - 2.5 and self.only_p_waves and now - self.last_sure < 2:
            return not self._overloaded()  # the sizes span 3 s, so the last QRS lies that much further back
        start = self.last_sure
        if now - start < limit_s + _PROMPT_S:
            return False
        if self._at_standstill():
            return True
        waiting = any(max(start + _PROMPT_S, now - DECIDED_S) < time < start + limit_s for time in self._sightings)
        unsighted = self._beats and self._beats[-1].known_at - start > 1 and now - start < limit_s + 1
        return not (waiting or unsighted) and self.is_silent(now, window, limit_s, noisy)

    def is_silent(self, now: float, window: WindowFeatures, limit_s: float, noisy: bool) -> bool:
        """True on a quiet baseline; on a restless one, only if the finder still has nothing 5 s past the limit."""
        if self._at_standstill() or (self.only_p_waves and not self._overloaded()):
            return True
        peak, slope = self._usual_size()
        as_large_as_ever = 0 < 0.7 * peak < window.peak
        if now - self.last_beat >= limit_s + _RESTLESS_DELAY_S and not noisy:
            return not (as_large_as_ever and window.regularity > REGULAR)
        if as_large_as_ever or self._overloaded():
            return False
        steep = window.peak_slope > _LEAST_SLOPE * slope
        if steep and window.peak_slope > 4.5 * window.rms_slope:
            return False
        if steep and self._usual and self.last_beat > self.last_sure:
            return False
        return window.rms < max(0.1 * peak, _QUIET_MV * self._calibrated)

    def is_no_ecg(self, now: float, window: WindowFeatures) -> bool:
        """Whether beats have given way to hum or hiss; or none was ever seen, and the line is far from still."""
        if now - self.last_beat < _NO_ECG_S or self._at_standstill():
            return False
        if self._usual:
            hiss = median(usual.hiss for usual in self._usual)
            return min(self._hisses) > _HISS_RISE * hiss + _HISS_OF_BEAT * self._usual_size()[0]
        return not self._calibrated or min(self._hisses) > _HISS_MV or window.rms > _FINEST_FIBRILLATION_MV

    def is_baseline(self, window: WindowFeatures) -> bool:
        """Whether the signal is too small to be called fibrillation, whatever its shape."""
        limits = [_FINEST_FIBRILLATION_MV] if self._calibrated else []
        if self._usual:
            limits.append(0.025 * self._usual_size()[0])
        return window.rms < min(limits, default=0.0)

    def _at_standstill(self) -> bool:
        """P waves or pacing spikes go on, with no QRS."""
        return sum(self._standstill) / len(self._standstill) > _STANDSTILL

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
