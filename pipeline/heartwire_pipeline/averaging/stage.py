"""The stage that gives the signal-averaged ECG. It goes on across a gap."""

from functools import cached_property
from typing import TYPE_CHECKING

from heartwire_acquisition.bus.messages import Fields, Topic
from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.settings import AveragingSettings
from heartwire_pipeline.beats.final import FinalBeats
from heartwire_pipeline.stage import Stage, Step
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis
    from heartwire_pipeline.averaging.averager import Averager

_STRAP = "This source gives only intervals, and no ECG to average."


class AveragingStage(Stage):
    name, Settings, key = "averaging", AveragingSettings, "saecg"
    topics = (Topic("saecg", Average),)

    @cached_property
    def _averager(self) -> "Averager":
        from heartwire_pipeline.averaging.averager import Averager

        return Averager(self.layout, self.settings.averaging, self.settings.filters.mains)

    @cached_property
    def _beats(self) -> FinalBeats:
        return FinalBeats()

    def push(self, step: Step) -> tuple[()]:
        if self.layout.leads:
            now = (step.first + len(step.mv)) / self.layout.fs
            self._averager.push(step.first, step.mv, self._beats.push(step.findings, now, step.last))
        return ()

    def summary(self, now: float) -> Average:
        return self._averager.result() if self.layout.leads else Average(reason=_STRAP)

    def control(self, fields: Fields) -> None:
        if not self.layout.leads:
            raise Refusal(_STRAP)
        self._averager.control(fields)

    @classmethod
    def analyze(cls, analysis: "Analysis") -> Average:
        """The live average, unless edits or a stretch change the beats that it draws on."""
        data, scanned, beats, settings = analysis.data, analysis.scanned, analysis.included_beats, analysis.settings
        if scanned is None or not isinstance(data, Recording):
            return Average(reason="The file holds only intervals, and no ECG.")
        if analysis.whole is None and beats == scanned.beats:
            return scanned.average
        from heartwire_pipeline.averaging.averager import average_of

        return average_of(data, beats, settings.averaging, settings.filters.mains, analysis.start, analysis.end)
