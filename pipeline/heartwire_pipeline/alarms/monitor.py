"""The stage that turns beats and the waveform into a heart rate and alarms."""

from collections import deque
from collections.abc import Sequence

from heartwire_pipeline.alarms.asystole import Silence
from heartwire_pipeline.alarms.looks import Look, looks
from heartwire_pipeline.alarms.rate import BedsideRate
from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.alarms.shape import REGULAR, Network, trained_network
from heartwire_pipeline.alarms.switch import Switch
from heartwire_pipeline.alarms.ventricular import SLOWEST, VentricularRun, VentricularWaveform
from heartwire_pipeline.alarms.windows import Windows
from heartwire_pipeline.findings import AlarmChange, Beat, Quality, QualityChange, Vitals
from heartwire_records.samples import Layout, Samples

_CLEAR_S = 3.0
_NOISY_CLEAR_S = 5.0
_ESCALATE_S = 4.5  # a waveform that could be either is called tachycardia for this long
_LASTING_S, _HIDDEN_S = 10.0, 8.0
_ORGANISED_BEATS = 3


class ArrhythmiaMonitor:
    """Judges the rhythm at each half second of the sample clock, from what was known by then.

    `network` replaces the trained one, so that it can be scored on people it has not seen.
    """

    def __init__(self, layout: Layout, settings: AlarmSettings, first: int = 0, network: Network | None = None) -> None:
        self.settings = settings
        self._fs = layout.fs
        self._network = network or trained_network()
        self._windows = Windows(layout.fs, first)
        self._waiting: deque[Beat | QualityChange] = deque()
        self._quality: Quality = "good"
        self._normal_beats = 0  # in a row
        self._rate = BedsideRate()
        self._silence = Silence(first / layout.fs, layout.calibrated)
        self._run = VentricularRun()
        self._waveform = VentricularWaveform()
        self._ventricular_bpm = 0.0
        self._changes: list[AlarmChange] = []
        self._asystole = Switch("asystole", self._changes)
        self._fibrillation = Switch("ventricular_fibrillation", self._changes)
        self._ventricular = Switch("ventricular_tachycardia", self._changes)
        self._slow = Switch("bradycardia", self._changes)
        self._fast = Switch("tachycardia", self._changes)
        self._lead_off = Switch("lead_off", self._changes)
        self._noisy = Switch("noisy", self._changes)
        self._heart = (self._asystole, self._fibrillation, self._ventricular, self._slow, self._fast)
        self._switches = (*self._heart, self._lead_off, self._noisy)

    def push(self, mv: Samples, findings: Sequence[Beat | QualityChange]) -> list[AlarmChange | Vitals]:
        """`mv` is one raw lead, and `findings` is what the beat finder gave for the same samples."""
        self._waiting.extend(findings)
        first_tick = self._windows.tick
        windows, levels = self._windows.push(mv)
        if not len(windows):
            return []
        out: list[AlarmChange | Vitals] = []
        for tick, look in enumerate(looks(windows, levels, self._network), first_tick):
            due = self._windows.due(tick)
            while self._waiting and round(self._waiting[0].known_at * self._fs) <= due:
                self._take(self._waiting.popleft())
            vitals = self._judge(tick / 2, look)
            out += self._taken_changes()
            if tick % 2 == 0:
                out.append(vitals)
        return out

    def finish(self) -> list[AlarmChange | Vitals]:
        """Ends the alarms that are up, at a gap or the end."""
        for switch in self._switches:
            switch.end(self._windows.seen / self._fs)
        return [*self._taken_changes()]

    def _taken_changes(self) -> list[AlarmChange]:
        changes = self._changes.copy()
        self._changes.clear()
        return changes

    def _take(self, finding: Beat | QualityChange) -> None:
        if isinstance(finding, Beat):
            if finding.time - self._silence.last_beat > self.settings.asystole_s:
                self._rate.forget()  # either the heart stopped or beats were missed; neither is a rate
            self._rate.add(finding)
            self._silence.add(finding)
            self._run.add(finding, self._quality == "noisy", self.settings)
            self._normal_beats = self._normal_beats + 1 if finding.label == "N" else 0
        else:
            self._quality = finding.quality

    def _judge(self, now: float, look: Look) -> Vitals:
        loose = self._quality == "lead_off"
        self._waveform.add(look, look.ventricular > 0 and not loose and not self._silence.is_baseline(look))
        self._silence.learn(now, look, self._quality == "good" and not self._waveform.suspected)
        self._lead_off.update(now, loose, clear_s=1.0)
        if loose:
            self._silence.restart(now)
            for switch in (*self._heart, self._noisy):
                switch.end(now)
        else:
            self._judge_asystole(now, look)
            self._judge_fibrillation(now, look)
            self._judge_ventricular_tachycardia(now, look)
            # Fibrillation looks like noise to the beat finder, and so does a baseline with no beats on it.
            if self._asystole.active or self._fibrillation.active or self._waveform.present:
                self._noisy.end(now)
            else:
                self._noisy.update(now, self._quality == "noisy", self.settings.noisy_delay_s, _NOISY_CLEAR_S)
        bpm, reason = self._heart_rate(now, look)
        self._judge_rate(now, bpm)
        return Vitals(now, bpm, self._quality, tuple(switch.kind for switch in self._switches if switch.active), reason)

    def _judge_asystole(self, now: float, look: Look) -> None:
        silence, limit_s = self._silence, self.settings.asystole_s
        fibrillating = self._waveform.suspected or (self._fibrillation.active and not silence.is_baseline(look))
        stopped = not fibrillating and silence.is_asystole(now, look, limit_s, self._quality == "noisy")
        if self._waveform.present:
            self._asystole.end(now)
        elif stopped or not self._asystole.active:
            self._asystole.update(now, stopped)
        elif now - silence.last_beat < limit_s and not silence.only_p_waves:
            self._asystole.end(min(now, silence.last_beat))

    def _judge_fibrillation(self, now: float, look: Look) -> None:
        waveform, alarm = self._waveform, self._fibrillation
        if self._asystole.active:
            alarm.end(now)
            return
        # Artefact hides lasting fibrillation for seconds at a time, so it is over only once a rhythm is back.
        organised = self._normal_beats >= _ORGANISED_BEATS or (
            look.regularity > REGULAR and look.cycles_per_minute < SLOWEST
        )
        may_be_hidden = waveform.present or (not organised and now - alarm.raised > _LASTING_S)
        raise_s = 0 if waveform.plainly_fibrillating else _ESCALATE_S
        alarm.update(now, waveform.fibrillating, raise_s, _HIDDEN_S if may_be_hidden else 0)

    def _judge_ventricular_tachycardia(self, now: float, look: Look) -> None:
        alarm, run = self._ventricular, self._run.is_tachycardia(now) and self._quality == "good"
        if self._asystole.active or self._fibrillation.active:
            alarm.end(now)
            return
        if self._waveform.present or run:
            self._ventricular_bpm = max(look.cycles_per_minute, self.settings.ventricular_tachycardia_bpm)
        # The finder comes to take a lasting tachycardia for this person's usual beat; the waveform does not.
        goes_on = alarm.active and look.ventricular > 0.5 and look.cycles_per_minute > 0.85 * self._ventricular_bpm
        alarm.update(now, run or self._waveform.present or goes_on, clear_s=_CLEAR_S)

    def _heart_rate(self, now: float, look: Look) -> tuple[float | None, str | None]:
        for switch in (self._lead_off, self._asystole, self._fibrillation):
            if switch.active:
                self._rate.forget()
                return None, switch.kind.replace("_", " ")
        # The finder often counts ventricular waves twice, or not at all.
        if self._ventricular.active and look.ventricular > 0.5 and look.regularity > REGULAR:
            return look.cycles_per_minute, None
        if self._waveform.present:
            return self._waveform.cycles_per_minute, None
        if self._rate.bpm is None:
            return None, "too few beats"
        if self._rate.overdue(now) or self._silence.only_p_waves:
            return None, "no recent beat"
        if self._rate.doubtful():
            return None, "noisy signal"
        return self._rate.bpm, None

    def _judge_rate(self, now: float, bpm: float | None) -> None:
        limits, slow, fast = self.settings, self._slow, self._fast
        if self._rate.bpm is None and bpm is None:
            slow.end(now)
            fast.end(now)
        elif bpm is None:
            slow.update(now, slow.active and self._rate.overdue(now), clear_s=_NOISY_CLEAR_S)
            fast.update(now, False, clear_s=_NOISY_CLEAR_S)
        else:
            shown = round(bpm)  # a display that reads 50 must not alarm for "below 50"
            too_slow = shown < limits.bradycardia_bpm + limits.hysteresis_bpm * slow.active
            too_fast = shown > limits.tachycardia_bpm - limits.hysteresis_bpm * fast.active
            slow.update(now, too_slow, limits.rate_delay_s, _CLEAR_S)
            fast.update(now, too_fast, limits.rate_delay_s, _CLEAR_S)
