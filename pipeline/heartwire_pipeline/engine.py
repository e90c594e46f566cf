"""The causal stages in their order. Live, replay and `analyze` all run this one object."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.beats.final import final_beats
from heartwire_pipeline.findings import Alarm, AlarmChange, Beat, QualityChange, Relabel, Stretch, Vitals
from heartwire_pipeline.rhythm.atria import AtrialWave, AtrialWaves
from heartwire_pipeline.rhythm.episodes import KnownSpans
from heartwire_pipeline.settings import PipelineSettings
from heartwire_pipeline.stage import Step
from heartwire_pipeline.stages import STAGES
from heartwire_records.samples import SIGNAL_LOST_S, Block, Gap, Item, Layout
from heartwire_records.series import Recording


class Engine:
    def __init__(self, layout: Layout, settings: PipelineSettings) -> None:
        self.layout = layout
        self.stages = {stage.name: stage(layout, settings) for stage in STAGES}
        self.lead = 0  # in which beats were last looked for
        self._no_samples = np.empty((0, len(layout.leads)))
        self._end: int | None = None  # None at the start, and after a gap

    def push(self, item: Item) -> list[Any]:
        if isinstance(item, Gap):
            return self.finish()
        self._end = item.end
        if isinstance(item, Block):
            return self._run(Step(item.first, self.layout.to_mv(item.counts)))
        return self._run(Step(item.first, self._no_samples, interval=item))

    def finish(self) -> list[Any]:
        """Decides what was still open, at a gap or at the end. Alarms that are up end here."""
        end, self._end = self._end, None
        return [] if end is None else self._run(Step(end, self._no_samples, last=True))

    def _run(self, step: Step) -> list[Any]:
        for stage in self.stages.values():
            step.findings += stage.push(step)
        self.lead = step.lead
        return step.findings


@dataclass(frozen=True)
class Scan:
    """What the engine found in a whole recording."""

    beats: list[Beat]
    unusable: list[Stretch]
    alarms: list[Alarm]
    average: Average
    lead: int = 0  # in which the beats were found
    others: list[Any] = field(default_factory=list)  # the findings of the other stages
    atria: AtrialWaves = field(default_factory=AtrialWaves)
    known_spans: KnownSpans = field(default_factory=dict, init=False, compare=False)


def scan(recording: Recording, settings: PipelineSettings, progress: Callable[[float], None] | None = None) -> Scan:
    engine = Engine(recording.layout, settings)
    found: list[Any] = []
    atria = AtrialWaves()

    def keep(findings: list[Any]) -> None:
        for finding in findings:
            if isinstance(finding, AtrialWave):
                atria.add(finding)
            elif not isinstance(finding, Vitals):
                found.append(finding)

    for item in recording.stream():
        keep(engine.push(item))
        if progress:
            progress(item.end / recording.length)
    keep(engine.finish())

    gaps = [Stretch(gap.first / recording.fs, gap.end / recording.fs, "gap") for gap in recording.gaps]
    poor = _poor_stretches([finding for finding in found if isinstance(finding, QualityChange)])
    alarms = _alarms([finding for finding in found if isinstance(finding, AlarmChange)], recording.duration)
    alarms += [Alarm("signal_lost", gap.start, gap.end) for gap in gaps if gap.end - gap.start >= SIGNAL_LOST_S]
    return Scan(
        beats=final_beats(found),
        unusable=sorted(poor + gaps, key=lambda stretch: stretch.start),
        alarms=sorted(alarms, key=lambda alarm: alarm.start),
        average=engine.stages["averaging"].summary(recording.duration),
        lead=engine.lead,
        others=[finding for finding in found if not isinstance(finding, Beat | Relabel | QualityChange | AlarmChange)],
        atria=atria,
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
            raised[change.kind] = change
        else:
            # An alarm that only the end of the samples stopped has no end.
            start, end = raised.pop(change.kind), change.time if change.time < duration else None
            alarms.append(Alarm(change.kind, start.time, end, start.onset))
    return alarms
