"""Ventricular tachycardia and fibrillation, from a run of V beats and from the waveform."""

from collections import deque
from itertools import pairwise
from statistics import fmean, median

from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.alarms.ventricular_classifier import REGULAR
from heartwire_pipeline.alarms.window_features import WindowFeatures
from heartwire_pipeline.findings import Beat

_LONGEST_RUN = 30
_AFTER_NOISE_S = 3.0
_STEADY = 1.6  # longest over shortest interval: artefact that passes for V beats keeps no time
_HOPS = 6
_RAISE, _CLEAR = 0.75, 0.35
# Cycles a minute. A slower wide rhythm may be sinus rhythm with a conduction block, which only its beats can tell.
SLOWEST = 150
_SLOWEST_FIBRILLATION, _FLUTTER, _BEYOND_TACHYCARDIA = 175, 200, 240


class VentricularRun:
    """Consecutive V beats at a steady pace, clear of noise."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_LONGEST_RUN)
        self._fast_until = self._last_doubt = float("-inf")
        self._unreported = False

    def add(self, beat: Beat, noisy: bool, settings: AlarmSettings) -> None:
        if noisy and beat.label == "Q":
            self._last_doubt = beat.time
        if beat.after_break or beat.label != "V":
            self._times.clear()
            self._fast_until = float("-inf")
        if beat.label != "V" or beat.time - self._last_doubt < _AFTER_NOISE_S:
            return
        self._times.append(beat.time)
        count, slowest_s = settings.ventricular_tachycardia_beats, 60 / settings.ventricular_tachycardia_bpm
        intervals = [after - before for before, after in pairwise(list(self._times)[-count:])]
        if len(intervals) == count - 1 and fmean(intervals) <= slowest_s and max(intervals) < _STEADY * min(intervals):
            self._fast_until, self._unreported = beat.known_at + 1.5 * slowest_s, True

    def is_tachycardia(self, now: float) -> bool:
        """True while a fast run goes on, and once for a run that was over between two hops."""
        unreported, self._unreported = self._unreported, False
        return unreported or now < self._fast_until


class VentricularWaveform:
    """The fibrillation classifier's output over the last 3 s, with hysteresis."""

    def __init__(self) -> None:
        self.present = False
        self._probabilities = deque([0.0] * _HOPS, maxlen=_HOPS)
        self._windows: deque[WindowFeatures] = deque(maxlen=_HOPS)

    def add(self, window: WindowFeatures, believable: bool) -> None:
        self._probabilities.append(window.ventricular if believable and window.cycles_per_minute >= SLOWEST else 0.0)
        if self._probabilities[-1] > _CLEAR:
            self._windows.append(window)
        self.present = sum(self._probabilities) / _HOPS > (_CLEAR if self.present else _RAISE)

    @property
    def suspected(self) -> bool:
        return self.present or self._probabilities[-1] > 0.5

    @property
    def cycles_per_minute(self) -> float:
        return median(window.cycles_per_minute for window in self._windows)

    @property
    def fibrillating(self) -> bool:
        """Present, and too fast or too irregular for a tachycardia. Flutter counts as fibrillation."""
        if not self.present:
            return False
        regular = median(window.regularity for window in self._windows) > REGULAR
        return self.cycles_per_minute >= (_FLUTTER if regular else _SLOWEST_FIBRILLATION)

    @property
    def plainly_fibrillating(self) -> bool:
        return self.present and self.cycles_per_minute >= _BEYOND_TACHYCARDIA
