"""The stage that turns beats and the waveform into a heart rate and alarms."""

import math
from collections import deque
from collections.abc import Sequence

from acquisition.samples import Layout, Samples
from pipeline.alarms.rate import BedsideRate
from pipeline.alarms.settings import AlarmSettings
from pipeline.alarms.switch import Switch
from pipeline.findings import AlarmChange, Beat, Quality, QualityChange, Vitals


class RhythmWatch:
    """Judges the rhythm at each half second of the sample clock, from what was known by then."""

    def __init__(self, layout: Layout, settings: AlarmSettings, first: int = 0) -> None:
        self.settings = settings
        self._fs = layout.fs
        self._seen = first
        self._tick = math.floor(2 * first / layout.fs) + 1
        self._waiting: deque[Beat | QualityChange] = deque()
        self._rate = BedsideRate()
        self._quality: Quality = "good"
        self._last_beat = first / layout.fs + 4
        kinds = ("asystole", "bradycardia", "tachycardia", "lead_off", "noisy")
        self._switches = {kind: Switch(kind, 2.0) for kind in kinds}

    def push(self, mv: Samples, findings: Sequence[Beat | QualityChange]) -> list[AlarmChange | Vitals]:
        self._seen += len(mv)
        self._waiting.extend(findings)
        out: list[AlarmChange | Vitals] = []
        while (due := math.ceil(self._tick * self._fs / 2)) <= self._seen:
            while self._waiting and round(self._waiting[0].known_at * self._fs) <= due:
                finding = self._waiting.popleft()
                if isinstance(finding, Beat):
                    self._rate.add(finding)
                    self._last_beat = finding.time
                else:
                    self._quality = finding.quality
            out += self._judge(self._tick / 2)
            self._tick += 1
        return out

    def finish(self) -> list[AlarmChange | Vitals]:
        """Ends the alarms that are up, at a gap."""
        return [change for switch in self._switches.values() for change in switch.end(self._seen / self._fs)]

    def _judge(self, now: float) -> list[AlarmChange | Vitals]:
        limits, switches = self.settings, self._switches
        if self._quality == "lead_off":
            self._rate.forget()
            self._last_beat = now + 4
        bpm = self._rate.at(now)
        out: list[AlarmChange | Vitals] = []
        out += switches["lead_off"].update(now, self._quality == "lead_off")
        out += switches["noisy"].update(now, self._quality == "noisy", limits.noisy_delay_s)
        out += switches["asystole"].update(now, now - self._last_beat >= limits.asystole_s)
        out += switches["bradycardia"].update(now, bool(bpm and bpm < limits.bradycardia_bpm), limits.rate_delay_s)
        out += switches["tachycardia"].update(now, bool(bpm and bpm > limits.tachycardia_bpm), limits.rate_delay_s)
        if now.is_integer():
            active = tuple(kind for kind, switch in switches.items() if switch.active)
            out.append(Vitals(now, bpm, self._quality, active, None if bpm else "too few beats"))
        return out
