"""The stage that gives HRV: live of the last few minutes, and afterwards of the whole record."""

from functools import cached_property
from typing import TYPE_CHECKING

from heartwire_acquisition.bus.messages import Topic
from heartwire_pipeline.findings import AlarmChange, Beat, QualityChange, Relabel
from heartwire_pipeline.hrv.result import Hrv
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.rhythm.names import EpisodeChange
from heartwire_pipeline.stage import Stage, Step

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis
    from heartwire_pipeline.hrv.running import RunningHrv


class HrvStage(Stage):
    name, Settings, key = "hrv", HrvSettings, "hrv"
    topics = (Topic("hrv", Hrv),)

    @cached_property
    def _running(self) -> "RunningHrv":
        from heartwire_pipeline.hrv.running import RunningHrv

        return RunningHrv(self.settings.hrv)

    def push(self, step: Step) -> tuple[()]:
        for finding in step.findings:
            if isinstance(finding, Beat | Relabel | QualityChange | AlarmChange | EpisodeChange):
                self._running.add(finding)
        return ()

    def summary(self, now: float) -> Hrv:
        return self._running.result(now, self.settings.rhythm.keep_in_hrv)

    @classmethod
    def analyze(cls, analysis: "Analysis") -> Hrv:
        from heartwire_pipeline.hrv.measures import measure

        return measure(analysis.series, analysis.settings.hrv)

    @classmethod
    def warnings(cls, analysis: "Analysis") -> list[str]:
        from heartwire_pipeline.hrv.measures import WARN_ABOVE_PCT
        from heartwire_pipeline.hrv.segments import compared

        found, segments = list(analysis.hrv.warnings), compared(analysis.segments)
        if doubtful := sum((segment.hrv.flagged_pct or 0) > WARN_ABOVE_PCT for segment in segments):
            found.append(
                f"HRV may be unreliable in {doubtful} of {len(segments)} segments: many intervals were flagged."
            )
        return found
