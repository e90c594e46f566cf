"""The stages that give the rhythm: its episodes, live and afterwards, and the Holter summary."""

from functools import cached_property
from typing import TYPE_CHECKING

from heartwire_acquisition.bus.messages import Fields, Topic
from heartwire_pipeline.findings import Beat, Stretch
from heartwire_pipeline.rhythm.atria import AtrialReader, AtrialWave
from heartwire_pipeline.rhythm.holter import Summary, summarise
from heartwire_pipeline.rhythm.names import FIBRILLATION, PAUSE, EpisodeChange
from heartwire_pipeline.rhythm.settings import RhythmSettings
from heartwire_pipeline.rhythm.tracker import RhythmTracker
from heartwire_pipeline.rhythm.wording import episode_lines, summary_lines
from heartwire_pipeline.stage import Stage, Step

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis


class RhythmStage(Stage):
    name, Settings, key = "rhythm", RhythmSettings, "episodes"
    topics = (Topic("episode", EpisodeChange, kept=2000),)

    _reader: AtrialReader | None = None

    @cached_property
    def _tracker(self) -> RhythmTracker:
        return RhythmTracker(self.settings.rhythm, from_ecg=bool(self.layout.leads))

    def push(self, step: Step) -> list[AtrialWave | EpisodeChange]:
        waves = []
        if self.layout.leads:
            reader = self._reader or AtrialReader(self.layout.fs, step.first)
            waves = reader.push(step.lead_mv, [beat.time for beat in step.found(Beat)])
            self._reader = None if step.last else reader
        self._tracker.settings = self.settings.rhythm
        return [*waves, *self._tracker.push(step.findings, waves, step.last)]

    def vitals(self, now: float) -> Fields:
        return self._tracker.vitals(now)

    @classmethod
    def analyze(cls, analysis: "Analysis") -> list[Stretch]:
        return analysis.episodes

    @classmethod
    def lines(cls, analysis: "Analysis") -> list[tuple[str, str]]:
        return episode_lines(analysis.episodes) if analysis.summary.beats else []

    @classmethod
    def warnings(cls, analysis: "Analysis") -> list[str]:
        kinds, found = {episode.kind for episode in analysis.episodes}, []
        if FIBRILLATION in kinds and analysis.scanned is None:
            found.append(
                "Atrial fibrillation was judged from intervals alone. Frequent early beats or a poor contact can "
                "look the same: confirm it on an ECG."
            )
        elif FIBRILLATION in kinds and _mostly_noisy(analysis):
            found.append("Much of the atrial fibrillation lies in noisy signal, which can look the same. Check it.")
        if PAUSE in kinds and analysis.scanned is None:
            found.append("In a list of intervals, a pause may be beats that the recorder missed.")
        if FIBRILLATION in kinds and analysis.qt.qt_ms is not None:
            found.append("QTc includes beats in fibrillation, where the interval before a beat corrects it poorly.")
        if sum(beat.paced for beat in analysis.beats) > 0.05 * len(analysis.beats) and analysis.qt.qt_ms is not None:
            found.append("QT includes paced beats. Their wide QRS lengthens it, so the usual QTc limits do not apply.")
        return found


class HolterStage(Stage):
    name, key = "holter", "summary"

    @classmethod
    def analyze(cls, analysis: "Analysis") -> Summary:
        from_ecg = analysis.scanned is not None
        return summarise(analysis.train, analysis.episodes, analysis.start, analysis.end, from_ecg)

    @classmethod
    def lines(cls, analysis: "Analysis") -> list[tuple[str, str]]:
        return summary_lines(analysis.summary)


def _mostly_noisy(analysis: "Analysis") -> bool:
    inside = analysis.train.touching([episode for episode in analysis.episodes if episode.kind == FIBRILLATION])
    return bool(inside.any() and analysis.train.trusted[inside].mean() < 0.7)
