"""The causal stages in their order. Live, replay and `analyze` all run this one object."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from heartwire_pipeline.alarms.monitor import ArrhythmiaMonitor
from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.averager import Averager
from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.findings import Alarm, AlarmChange, Beat, Quality, QualityChange, Stretch, Vitals
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.samples import SIGNAL_LOST_S, Block, Gap, Layout, Samples
from heartwire_records.series import Recording

Finding = Beat | QualityChange | AlarmChange | Vitals


class Engine:
    """Beats, quality, alarms and the average. Across a gap all but the average start afresh."""

    def __init__(self, layout: Layout, settings: PipelineSettings) -> None:
        self.layout = layout
        self.averager = Averager(layout, settings.averaging, settings.filters.mains)
        self.lead = 0  # in which beats were last looked for
        self._beat_settings = settings.beats
        self._alarm_settings = settings.alarms
        self._stages: tuple[BeatFinder, ArrhythmiaMonitor] | None = None
        self._end = 0
        self._quality: Quality = "good"

    def set_alarms(self, settings: AlarmSettings) -> None:
        self._alarm_settings = settings
        if self._stages:
            self._stages[1].settings = settings

    def push(self, item: Block | Gap) -> list[Finding]:
        if isinstance(item, Gap):
            return self.finish()
        if self._stages is None:
            self._stages = (
                BeatFinder(self.layout, self._beat_settings, item.first),
                ArrhythmiaMonitor(self.layout, self._alarm_settings, item.first),
            )
        mv = self.layout.to_mv(item.counts)
        findings = self._follow(*self._stages, item.first, mv, self._stages[0].push(mv))
        self._end = item.end
        return findings

    def finish(self) -> list[Finding]:
        """Decides what was still open, at a gap or at the end. Alarms that are up end here."""
        if self._stages is None:
            return []
        (finder, watch), self._stages = self._stages, None
        findings = self._follow(finder, watch, self._end, np.empty((0, len(self.layout.leads))), finder.finish())
        findings += watch.finish()
        if self._quality != "good":
            self._quality, end = "good", self._end / self.layout.fs
            findings.append(QualityChange(end, "good", end))
        return findings

    def _follow(
        self, finder: BeatFinder, watch: ArrhythmiaMonitor, first: int, mv: Samples, found: list[Beat | QualityChange]
    ) -> list[Finding]:
        self.lead = finder.lead
        self.averager.push(first, mv, [finding for finding in found if isinstance(finding, Beat)])
        for finding in found:
            if isinstance(finding, QualityChange):
                self._quality = finding.quality
        return [*found, *watch.push(finder.followed(), found)]


@dataclass(frozen=True)
class Scan:
    """What the engine found in a whole recording."""

    beats: list[Beat]
    unusable: list[Stretch]
    alarms: list[Alarm]
    average: Average
    lead: int = 0  # in which the beats were found


def scan(recording: Recording, settings: PipelineSettings, progress: Callable[[float], None] | None = None) -> Scan:
    engine = Engine(recording.layout, settings)
    found: list[Finding] = []
    for item in recording.stream():
        found += [finding for finding in engine.push(item) if not isinstance(finding, Vitals)]
        if progress:
            progress(item.end / recording.length)
    found += engine.finish()

    gaps = [Stretch(gap.first / recording.fs, gap.end / recording.fs, "gap") for gap in recording.gaps]
    poor = _poor_stretches([finding for finding in found if isinstance(finding, QualityChange)])
    alarms = _alarms([finding for finding in found if isinstance(finding, AlarmChange)], recording.duration)
    alarms += [Alarm("signal_lost", gap.start, gap.end) for gap in gaps if gap.end - gap.start >= SIGNAL_LOST_S]
    return Scan(
        beats=[finding for finding in found if isinstance(finding, Beat)],
        unusable=sorted(poor + gaps, key=lambda stretch: stretch.start),
        alarms=sorted(alarms, key=lambda alarm: alarm.start),
        average=engine.averager.result(),
        lead=engine.lead,
    )


def _poor_stretches(changes: list[QualityChange]) -> list[Stretch]:
    # The engine ends every stream on `good`, so each poor change has a next one.
    return [
        Stretch(change.time, after.time, change.quality)
        for change, after in pairwise(changes)
        if change.quality != "good" and after.time > change.time
    ]


def _alarms(changes: list[AlarmChange], duration: float) -> list[Alarm]:
    alarms, raised = [], {}
    for change in changes:
        if change.active:
            raised[change.kind] = change.time
        else:
            # An alarm that only the end of the samples stopped has no end.
            alarms.append(Alarm(change.kind, raised.pop(change.kind), change.time if change.time < duration else None))
    return alarms
