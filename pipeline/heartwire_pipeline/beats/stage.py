"""The stage that gives beats and signal quality. It starts afresh after a gap."""

from typing import TYPE_CHECKING

from heartwire_acquisition.bus.messages import Topic
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_pipeline.findings import Beat, Quality, QualityChange, Relabel
from heartwire_pipeline.stage import Stage, Step
from heartwire_records.samples import Interval

if TYPE_CHECKING:
    from heartwire_pipeline.beats.finder import BeatFinder


class BeatStage(Stage):
    name, Settings = "beats", BeatSettings
    topics = (
        Topic("beat", Beat, kept=20_000),
        Topic("relabel", Relabel, kept=0),
        Topic("quality", QualityChange, kept=400),
    )

    _finder: "BeatFinder | None" = None
    _quality: Quality = "good"
    _last_interval_end = -1

    def push(self, step: Step) -> list[Beat | Relabel | QualityChange]:
        if not self.layout.leads:
            return [*self._beats_of(step.interval)] if step.interval else []
        if self._finder is None:
            from heartwire_pipeline.beats.finder import BeatFinder

            self._finder = BeatFinder(self.layout, self.settings.beats, step.first)
        everything = self._finder.finish() if step.last else self._finder.push(step.mv)
        found = [each for each in everything if not isinstance(each, tuple)]
        step.evidence = [each for each in everything if isinstance(each, tuple)]
        step.lead, step.lead_mv = self._finder.lead, self._finder.followed()
        for finding in found:
            if isinstance(finding, QualityChange):
                self._quality = finding.quality
        if step.last:
            if self._quality != "good":
                found.append(QualityChange(step.first / self.layout.fs, "good", step.first / self.layout.fs))
            self._finder, self._quality = None, "good"
        return found

    def _beats_of(self, interval: Interval) -> list[Beat]:
        """A strap says nothing of a beat's shape, so all are N."""
        start, end = interval.first / self.layout.fs, interval.end / self.layout.fs
        opening = [] if interval.first == self._last_interval_end else [Beat(start, "N", True, end)]
        self._last_interval_end = interval.end
        return [*opening, Beat(end, "N", known_at=end)]
