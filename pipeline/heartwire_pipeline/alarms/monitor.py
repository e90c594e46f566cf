"""The arrhythmia monitor: turns beats and the waveform into a heart rate and alarms."""

from collections import deque
from collections.abc import Sequence

from heartwire_pipeline.alarms.asystole import AsystoleDetector
from heartwire_pipeline.alarms.debouncer import Debouncer
from heartwire_pipeline.alarms.rate import HeartRateMeter, judge_rate
from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.alarms.ventricular import SLOWEST, VentricularRun, VentricularWaveform
from heartwire_pipeline.alarms.window_features import REGULAR, WindowFeatures, window_features
from heartwire_pipeline.alarms.windows import SlidingWindows
from heartwire_pipeline.beats.evidence import DECIDED_S, Evidence, Reading, Sighting, Verdict
from heartwire_pipeline.findings import AlarmChange, Beat, Quality, QualityChange, Relabel, Vitals
from heartwire_records.samples import Layout, Samples

_CLEAR_S = 3.0
_NOISY_CLEAR_S = 5.0
_ESCALATE_S = 4.5  # a waveform that could be either is called tachycardia for this long
_LASTING_S, _HIDDEN_S = 10.0, 8.0
_ORGANISED_BEATS, _LASTING_BEATS = 3, 8
_SILENT_S = 3.3  # into a pause, the window has left the last beat behind

Known = Beat | Relabel | QualityChange | Evidence


class ArrhythmiaMonitor:
    """Judges the rhythm at each half second of the sample clock, from what was known by then."""

    def __init__(self, layout: Layout, settings: AlarmSettings, first: int = 0) -> None:
        self.settings = settings
        self._fs = layout.fs
        self._windows = SlidingWindows(layout.fs, first)
        self._waiting: deque[Known] = deque()
        self._quality: Quality = "good"
        self._reading = Reading(0, 0, 0, 0, 0, 0)
        self._normal_beats = self._ventricular_beats = 0  # in a row
        self._silent_at = -1.0  # the last hop that found the baseline empty
        self._rate = HeartRateMeter()
        self._arrest = AsystoleDetector(first / layout.fs, layout.calibrated)
        self._run = VentricularRun()
        self._waveform = VentricularWaveform()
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

    def push(self, mv: Samples, findings: Sequence[Known]) -> list[AlarmChange | Vitals]:
        """`mv` is one raw lead, and `findings` is what the beat finder gave for the same samples."""
        self._waiting.extend(findings)
        first_hop = self._windows.hop
        windows, levels, hisses = self._windows.push(mv)
        if not len(windows):
            return []
        out: list[AlarmChange | Vitals] = []
        for hop, window in enumerate(window_features(windows, levels, hisses), first_hop):
            due = self._windows.due(hop)
            while self._waiting and round(self._waiting[0].known_at * self._fs) <= due:
                self._take(self._waiting.popleft())
            vitals = self._judge(hop / 2, window)
            out += self._taken_changes()
            if hop % 2 == 0:
                out.append(vitals)
        return out

    def finish(self) -> list[AlarmChange | Vitals]:
        """Ends the alarms that are up, at a gap or the end. A run in the very last beats still raises its own."""
        now = self._windows.seen / self._fs
        while self._waiting:
            self._take(self._waiting.popleft())
        if self._run.is_tachycardia(now) and not (self._fibrillation.active or self._lead_off.active):
            self._ventricular.update(now, True)
        for alarm in self._alarms:
            alarm.end(now)
        return [*self._taken_changes()]

    def _taken_changes(self) -> list[AlarmChange]:
        changes = self._changes.copy()
        self._changes.clear()
        return changes

    def _take(self, finding: Known) -> None:
        match finding:
            case Beat():
                self._take_beat(finding)
            case Verdict():
                self._run.add(finding, self.settings)
            case Reading():
                self._reading = finding
                self._run.read(finding, self.settings)
            case Relabel():
                self._arrest.add(finding)
                self._rate.relabel(finding)
            case Sighting():
                self._arrest.add(finding)
            case QualityChange():
                self._quality = finding.quality

    def _take_beat(self, beat: Beat) -> None:
        before, limit_s = self._arrest.last_beat, self.settings.asystole_s
        if beat.time - before > limit_s:
            self._rate.forget()  # either the heart stopped or beats were missed; neither is a rate
            if self._silent_at > before and not (self._asystole.active or beat.after_break):
                self._asystole.begin(before + limit_s, before)  # the pause ended before a hop could see it
                self._asystole.end(beat.time)
        self._rate.add(beat)
        self._run.note(beat)
        self._arrest.add(beat)
        self._normal_beats = self._normal_beats + 1 if beat.label == "N" else 0
        self._ventricular_beats = self._ventricular_beats + 1 if beat.label == "V" else 0

    def _judge(self, now: float, window: WindowFeatures) -> Vitals:
        loose, arrest, reading = self._quality == "lead_off", self._arrest, self._reading
        suspect = max(reading.run, reading.fibrillation) > 0.1
        self._waveform.add(window, reading, suspect and not loose and not arrest.is_baseline(window))
        arrest.learn(now, window, reading, self._quality == "good" and not self._waveform.suspected)
        ventricular = self._waveform.suspected or self._fibrillation.active or reading.run > 0.5
        no_ecg = not ventricular and not self._asystole.active and arrest.is_no_ecg(now, window)
        self._lead_off.update(now, loose or no_ecg, clear_s=1.0)
        if loose:
            arrest.restart(now)
        if loose or no_ecg:
            self._silent_at = -1.0
            for alarm in (*self._heart, self._noisy):
                alarm.end(now)
        else:
            self._judge_asystole(now, window)
            self._judge_fibrillation(now, window)
            self._judge_ventricular_tachycardia(now)
            # Fibrillation looks like noise to the beat finder, and so does a baseline with no beats on it.
            if self._asystole.active or self._fibrillation.active or self._waveform.present:
                self._noisy.end(now)
            else:
                self._noisy.update(now, self._quality == "noisy", self.settings.noisy_delay_s, _NOISY_CLEAR_S)
        bpm, reason = self._heart_rate(now, window)
        self._judge_rate(now, bpm)
        active = tuple(alarm.kind for alarm in self._alarms if alarm.active)
        return Vitals(now, bpm, "lead_off" if no_ecg else self._quality, active, reason)

    def _judge_asystole(self, now: float, window: WindowFeatures) -> None:
        arrest, limit_s, noisy = self._arrest, self.settings.asystole_s, self._quality == "noisy"
        fibrillating = self._waveform.suspected or (self._fibrillation.active and not arrest.is_baseline(window))
        possible = not fibrillating and not self._lead_off.active
        if possible and now - arrest.last_beat > _SILENT_S and arrest.is_silent(now, window, limit_s, noisy):
            self._silent_at = now
        if self._waveform.present:
            self._asystole.end(now)
        elif possible and arrest.is_asystole(now, window, limit_s, noisy):
            if not self._asystole.active:
                self._asystole.begin(now, arrest.onset(now, limit_s))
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

    def _judge_ventricular_tachycardia(self, now: float) -> None:
        alarm, run = self._ventricular, self._run.is_tachycardia(now)
        if self._asystole.active or self._fibrillation.active:
            alarm.end(now)
            return
        # The waveform network forgets the usual beat within seconds, and the labels only within minutes.
        fast = (self._rate.bpm or 0) >= self.settings.ventricular_tachycardia_bpm and not self._rate.overdue(now)
        goes_on = alarm.active and (self._reading.run > 0.5 or (fast and self._ventricular_beats >= _LASTING_BEATS))
        # The run ended when the network read it, not when it spoke. A short one is still shown long enough to read.
        clear_s = _CLEAR_S if now - alarm.raised < _CLEAR_S else _CLEAR_S - DECIDED_S
        alarm.update(now, run or self._waveform.present or goes_on, clear_s=clear_s)

    def _heart_rate(self, now: float, window: WindowFeatures) -> tuple[float | None, str | None]:
        for alarm in (self._lead_off, self._asystole, self._fibrillation):
            if alarm.active:
                self._rate.forget()
                return None, alarm.kind.replace("_", " ")
        # The finder often counts ventricular waves twice, or not at all.
        if self._ventricular.active and self._reading.run > 0.5 and window.regularity > REGULAR:
            return window.cycles_per_minute, None
        if self._waveform.present and self._waveform.cycles_per_minute >= SLOWEST:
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
