"""The arrhythmia monitor: turns beats and the waveform into a heart rate and alarms."""

from collections import deque
from collections.abc import Sequence

from heartwire_pipeline.alarms.asystole import AsystoleDetector
from heartwire_pipeline.alarms.debouncer import Debouncer
from heartwire_pipeline.alarms.rate import HeartRateMeter, judge_rate
from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.alarms.ventricular import SLOWEST, VentricularRun, VentricularWaveform
from heartwire_pipeline.alarms.ventricular_classifier import REGULAR, ventricular_classifier
from heartwire_pipeline.alarms.window_features import WindowFeatures, window_features
from heartwire_pipeline.alarms.windows import SlidingWindows
from heartwire_pipeline.findings import AlarmChange, Beat, Quality, QualityChange, Vitals
from heartwire_pipeline.perceptron import Perceptron
from heartwire_records.samples import Layout, Samples

_CLEAR_S = 3.0
_NOISY_CLEAR_S = 5.0
_ESCALATE_S = 4.5  # a waveform that could be either is called tachycardia for this long
_LASTING_S, _HIDDEN_S = 10.0, 8.0
_ORGANISED_BEATS = 3


class ArrhythmiaMonitor:
    """Judges the rhythm at each half second of the sample clock, from what was known by then.

    `network` replaces the fibrillation classifier, so that it can be scored on people it has not seen.
    """

    def __init__(
        self, layout: Layout, settings: AlarmSettings, first: int = 0, network: Perceptron | None = None
    ) -> None:
        self.settings = settings
        self._fs = layout.fs
        self._network = network or ventricular_classifier()
        self._windows = SlidingWindows(layout.fs, first)
        self._waiting: deque[Beat | QualityChange] = deque()
        self._quality: Quality = "good"
        self._normal_beats = 0  # in a row
        self._rate = HeartRateMeter()
        self._arrest = AsystoleDetector(first / layout.fs, layout.calibrated)
        self._run = VentricularRun()
        self._waveform = VentricularWaveform()
        self._ventricular_bpm = 0.0
        self._changes: list[AlarmChange] = []
        self._asystole = Debouncer("asystole", self._changes)
        self._fibrillation = Debouncer("ventricular_fibrillation", self._changes)
        self._ventricular = Debouncer("ventricular_tachycardia", self._changes)
        self._bradycardia = Debouncer("bradycardia", self._changes)
        self._tachycardia = Debouncer("tachycardia", self._changes)
        self._lead_off = Debouncer("lead_off", self._changes)
        self._noisy = Debouncer("noisy", self._changes)
        self._heart = (self._asystole, self._fibrillation, self._ventricular, self._bradycardia, self._tachycardia)
        self._alarms = (*self._heart, self._lead_off, self._noisy)

    def push(self, mv: Samples, findings: Sequence[Beat | QualityChange]) -> list[AlarmChange | Vitals]:
        """`mv` is one raw lead, and `findings` is what the beat finder gave for the same samples."""
        self._waiting.extend(findings)
        first_hop = self._windows.hop
        windows, levels = self._windows.push(mv)
        if not len(windows):
            return []
        out: list[AlarmChange | Vitals] = []
        for hop, window in enumerate(window_features(windows, levels, self._network), first_hop):
            due = self._windows.due(hop)
            while self._waiting and round(self._waiting[0].known_at * self._fs) <= due:
                self._take(self._waiting.popleft())
            vitals = self._judge(hop / 2, window)
            out += self._taken_changes()
            if hop % 2 == 0:
                out.append(vitals)
        return out

    def finish(self) -> list[AlarmChange | Vitals]:
        """Ends the alarms that are up, at a gap or the end."""
        for alarm in self._alarms:
            alarm.end(self._windows.seen / self._fs)
        return [*self._taken_changes()]

    def _taken_changes(self) -> list[AlarmChange]:
        changes = self._changes.copy()
        self._changes.clear()
        return changes

    def _take(self, finding: Beat | QualityChange) -> None:
        if isinstance(finding, Beat):
            if finding.time - self._arrest.last_beat > self.settings.asystole_s:
                self._rate.forget()  # either the heart stopped or beats were missed; neither is a rate
            self._rate.add(finding)
            self._arrest.add(finding)
            self._run.add(finding, self._quality == "noisy", self.settings)
            self._normal_beats = self._normal_beats + 1 if finding.label == "N" else 0
        else:
            self._quality = finding.quality

    def _judge(self, now: float, window: WindowFeatures) -> Vitals:
        loose = self._quality == "lead_off"
        self._waveform.add(window, window.ventricular > 0 and not loose and not self._arrest.is_baseline(window))
        self._arrest.learn(now, window, self._quality == "good" and not self._waveform.suspected)
        self._lead_off.update(now, loose, clear_s=1.0)
        if loose:
            self._arrest.restart(now)
            for alarm in (*self._heart, self._noisy):
                alarm.end(now)
        else:
            self._judge_asystole(now, window)
            self._judge_fibrillation(now, window)
            self._judge_ventricular_tachycardia(now, window)
            # Fibrillation looks like noise to the beat finder, and so does a baseline with no beats on it.
            if self._asystole.active or self._fibrillation.active or self._waveform.present:
                self._noisy.end(now)
            else:
                self._noisy.update(now, self._quality == "noisy", self.settings.noisy_delay_s, _NOISY_CLEAR_S)
        bpm, reason = self._heart_rate(now, window)
        self._judge_rate(now, bpm)
        return Vitals(now, bpm, self._quality, tuple(alarm.kind for alarm in self._alarms if alarm.active), reason)

    def _judge_asystole(self, now: float, window: WindowFeatures) -> None:
        arrest, limit_s = self._arrest, self.settings.asystole_s
        fibrillating = self._waveform.suspected or (self._fibrillation.active and not arrest.is_baseline(window))
        stopped = not fibrillating and arrest.is_asystole(now, window, limit_s, self._quality == "noisy")
        if self._waveform.present:
            self._asystole.end(now)
        elif stopped or not self._asystole.active:
            self._asystole.update(now, stopped)
        elif now - arrest.last_beat < limit_s and not arrest.only_p_waves:
            self._asystole.end(min(now, arrest.last_beat))

    def _judge_fibrillation(self, now: float, window: WindowFeatures) -> None:
        waveform, alarm = self._waveform, self._fibrillation
        if self._asystole.active:
            alarm.end(now)
            return
        # Artefact hides lasting fibrillation for seconds at a time, so it is over only once a rhythm is back.
        organised = self._normal_beats >= _ORGANISED_BEATS or (
            window.regularity > REGULAR and window.cycles_per_minute < SLOWEST
        )
        may_be_hidden = waveform.present or (not organised and now - alarm.raised > _LASTING_S)
        raise_s = 0 if waveform.plainly_fibrillating else _ESCALATE_S
        alarm.update(now, waveform.fibrillating, raise_s, _HIDDEN_S if may_be_hidden else 0)

    def _judge_ventricular_tachycardia(self, now: float, window: WindowFeatures) -> None:
        alarm, run = self._ventricular, self._run.is_tachycardia(now) and self._quality == "good"
        if self._asystole.active or self._fibrillation.active:
            alarm.end(now)
            return
        if self._waveform.present or run:
            self._ventricular_bpm = max(window.cycles_per_minute, self.settings.ventricular_tachycardia_bpm)
        # The finder comes to take a lasting tachycardia for this person's usual beat; the waveform does not.
        goes_on = alarm.active and window.ventricular > 0.5 and window.cycles_per_minute > 0.85 * self._ventricular_bpm
        alarm.update(now, run or self._waveform.present or goes_on, clear_s=_CLEAR_S)

    def _heart_rate(self, now: float, window: WindowFeatures) -> tuple[float | None, str | None]:
        for alarm in (self._lead_off, self._asystole, self._fibrillation):
            if alarm.active:
                self._rate.forget()
                return None, alarm.kind.replace("_", " ")
        # The finder often counts ventricular waves twice, or not at all.
        if self._ventricular.active and window.ventricular > 0.5 and window.regularity > REGULAR:
            return window.cycles_per_minute, None
        if self._waveform.present:
            return self._waveform.cycles_per_minute, None
        if self._rate.bpm is None:
            return None, "too few beats"
        if self._rate.overdue(now) or self._arrest.only_p_waves:
            return None, "no recent beat"
        if self._rate.doubtful():
            return None, "noisy signal"
        return self._rate.bpm, None

    def _judge_rate(self, now: float, bpm: float | None) -> None:
        limits, slow, fast = self.settings, self._bradycardia, self._tachycardia
        if self._rate.bpm is None and bpm is None:
            slow.end(now)
            fast.end(now)
        elif bpm is None:
            slow.update(now, slow.active and self._rate.overdue(now), clear_s=_NOISY_CLEAR_S)
            fast.update(now, False, clear_s=_NOISY_CLEAR_S)
        else:
            judge_rate(now, bpm, limits, slow, fast)
