"""The stage that gives QT, for a finished record."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from heartwire_pipeline.findings import Beat
from heartwire_pipeline.qt.settings import QtSettings
from heartwire_pipeline.stage import Stage
from heartwire_records.samples import Samples
from heartwire_records.series import Recording

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis
    from heartwire_pipeline.qt.series import Qt

_TRIAL_BEATS = 96
_MOST_LEADS = 15


class QtStage(Stage):
    name, Settings, key = "qt", QtSettings, "qt"
    beat_columns = ("qt_ms", "qtc_fridericia_ms", "qtc_bazett_ms")

    @classmethod
    def analyze(cls, analysis: "Analysis") -> "Qt":
        from heartwire_pipeline.qt.series import Qt

        if analysis.qt_series is None:
            reason = "the file holds only intervals, and no ECG"
            return Qt(None, None, None, None, None, 0, 0, 0, None, "", analysis.settings.qt.end_point, reason)
        return analysis.qt_series.summary()

    @classmethod
    def beat_values(cls, analysis: "Analysis") -> dict[str, tuple[Samples, Samples]]:
        qt = analysis.qt_series
        return {} if qt is None else {name: (qt.time, getattr(qt, name)) for name in cls.beat_columns}


def qt_leads(recording: Recording, beats: Sequence[Beat], beat_lead: int, settings: QtSettings) -> list[int]:
    """The lead to measure in, then those that help. A lead that the settings name is used alone.

    It is the one in which the beats were found, unless its T wave is too poor and another lead's is not.
    """
    from heartwire_pipeline.qt.measure import measure_qt

    if settings.lead in recording.leads:
        return [recording.leads.index(settings.lead)]
    if len(recording.leads) == 1:
        return [0]
    trial = beats[max(len(beats) - _TRIAL_BEATS, 0) // 2 :][:_TRIAL_BEATS]
    leads = range(min(len(recording.leads), _MOST_LEADS))
    measured = {beat_lead: len(measure_qt(recording, trial, settings, [beat_lead]))}
    if measured[beat_lead] < len(trial) / 2:
        measured |= {lead: len(measure_qt(recording, trial, settings, [lead])) for lead in leads}
    best = max(measured, key=measured.__getitem__)
    best = best if measured[best] > 2 * measured[beat_lead] else beat_lead
    return [best, *(lead for lead in leads if lead != best)]
