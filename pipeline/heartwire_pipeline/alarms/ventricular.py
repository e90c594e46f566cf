"""Ventricular tachycardia and fibrillation, from what the waveform network says of each beat and each half second."""

import math
from collections import deque
from statistics import fmean, median

from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.alarms.window_features import REGULAR, WindowFeatures
from heartwire_pipeline.beats.evidence import Reading, Verdict
from heartwire_pipeline.findings import Beat

_LONGEST_RUN = 30
_DOUBTFUL, _LIKELY, _ON_THE_WHOLE = 0.1, 0.2, 0.6  # the probability that a beat is ventricular
_WHOLE_RUN, _PLAIN_RUN = 0.25, 0.6  # and that it is in a run
_SAME_S = 0.12
_RUN_BEATS, _RUN_S = 4, 0.63  # the network learned to call so many V beats a run, at intervals under this
_HOPS = 6
_RAISE, _CLEAR, _CHAOTIC = 0.75, 0.35, 0.75
# Cycles a minute. A slower wide rhythm may be sinus rhythm with a conduction block, which only its beats can tell.
SLOWEST = 150
_SLOWEST_FIBRILLATION, _FLUTTER, _BEYOND_TACHYCARDIA = 175, 200, 240


class VentricularRun:
    """Enough ventricular beats in a row, quickly enough. One clear lead outweighs artefact in another."""

    def __init__(self) -> None:
        self._beats: deque[Verdict] = deque(maxlen=_LONGEST_RUN)
        self._labelled: deque[float] = deque(maxlen=_LONGEST_RUN)  # the times of the last beats first labelled V
        self._since = math.inf  # the readings have shown a run
        self._fast_until = -math.inf
        self._unreported = False

    def note(self, beat: Beat) -> None:
        if beat.label == "V":
            self._labelled.append(beat.time)

    def add(self, beat: Verdict, settings: AlarmSettings) -> None:
        """A run often begins or ends with a fusion beat, so its first or last may be doubtful."""
        count, slowest_s = settings.ventricular_tachycardia_beats, 60 / settings.ventricular_tachycardia_bpm
        if any(abs(time - beat.time) < _SAME_S for time in self._labelled):
            beat = beat._replace(ventricular=max(beat.ventricular, 0.5))
        if beat.ventricular < _DOUBTFUL or (self._beats and beat.time - self._beats[-1].time > 2 * slowest_s):
            self._beats.clear()
            self._fast_until = -math.inf
        if beat.ventricular < _DOUBTFUL:
            return
        self._beats.append(beat)
        run = list(self._beats)[-count:]
        interval = (beat.time - run[0].time) / (count - 1)
        shares = [each.ventricular for each in run]
        if len(run) < count or interval > slowest_s or max(min(shares[1:]), min(shares[:-1])) < _LIKELY:
            return
        if fmean(shares) < _ON_THE_WHOLE:
            return
        learned = count >= _RUN_BEATS and interval < _RUN_S
        if fmean(each.run if learned else each.ventricular for each in run) > (_WHOLE_RUN if learned else 0.7):
            self._fast_until, self._unreported = beat.known_at + 1.5 * slowest_s, True

    def read(self, reading: Reading, settings: AlarmSettings) -> None:
        """Where waves run together, beats are missed. A run that lasts as long as the slowest would is then enough."""
        count, slowest_s = settings.ventricular_tachycardia_beats, 60 / settings.ventricular_tachycardia_bpm
        self._since = min(self._since, reading.time - 0.5) if reading.run > _PLAIN_RUN else math.inf
        too_slow = len(self._beats) > 1 and slowest_s < self._beats[-1].time - self._beats[-2].time < 1.25 * _RUN_S
        if reading.time - self._since > (count - 1) * slowest_s and slowest_s > 0.9 * _RUN_S and not too_slow:
            self._fast_until, self._unreported = reading.known_at + 1, True

    def is_tachycardia(self, now: float) -> bool:
        """True while a fast run goes on, and once for a run that was over between two hops."""
        unreported, self._unreported = self._unreported, False
        return unreported or now < self._fast_until


class VentricularWaveform:
    """Ventricular waves that may have run together, over the last 3 s, with hysteresis."""

    def __init__(self) -> None:
        self.present = False
        self._runs, self._fibrillations = (deque([0.0] * _HOPS, maxlen=_HOPS) for _ in range(2))
        self._windows: deque[WindowFeatures] = deque(maxlen=_HOPS)

    def add(self, window: WindowFeatures, reading: Reading, believable: bool) -> None:
        fast = window.cycles_per_minute >= SLOWEST
        self._runs.append(max(reading.run * fast, reading.fibrillation) * believable)
        self._fibrillations.append(reading.fibrillation * believable)
        if self._runs[-1] > _CLEAR:
            self._windows.append(window)
        self.present = sum(self._runs) / _HOPS > (_CLEAR if self.present else _RAISE)

    @property
    def suspected(self) -> bool:
        return self.present or self._runs[-1] > 0.5

    @property
    def cycles_per_minute(self) -> float:
        return median(window.cycles_per_minute for window in self._windows)

    @property
    def fibrillating(self) -> bool:
        """Present, and too fast or too irregular for a tachycardia. Flutter counts as fibrillation."""
        if not self.present:
            return False
        regular = median(window.regularity for window in self._windows) > REGULAR
        return self.plainly_fibrillating or self.cycles_per_minute >= (_FLUTTER if regular else _SLOWEST_FIBRILLATION)

    @property
    def plainly_fibrillating(self) -> bool:
        if not self.present:
            return False
        regular = median(window.regularity for window in self._windows) > REGULAR
        chaotic = not regular and sum(self._fibrillations) / _HOPS > _CHAOTIC
        return chaotic or self.cycles_per_minute >= _BEYOND_TACHYCARDIA
