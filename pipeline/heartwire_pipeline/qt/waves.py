"""The stage that gives PR, QRS duration and ST level: live of the last beats, and afterwards of the whole record."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from heartwire_acquisition.bus.messages import Topic
from heartwire_pipeline.findings import AlarmChange, Beat, Stretch
from heartwire_pipeline.qt.series import Outcome, QtSeries
from heartwire_pipeline.qt.stage import qt_leads
from heartwire_pipeline.recent import RecentEcg
from heartwire_pipeline.rhythm.names import FIBRILLATION, EpisodeChange
from heartwire_pipeline.stage import Stage, Step
from heartwire_records.series import Recording

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis

ST_CAVEAT = "ST is true only if the amplifier passes 0.05 Hz. Hobby boards and chest straps do not."

_LIVE_S, _EVERY_S = 20.0, 5.0
_NO_ECG = "there are only intervals, and no ECG"
_NO_WAVES_IN = {"asystole", "ventricular_fibrillation", "ventricular_tachycardia", "lead_off"}


@dataclass(frozen=True)
class Waves:
    """Medians. The ST level is read 60 ms after the QRS, against the PR segment."""

    pr_ms: float | None = None
    qrs_ms: float | None = None
    st_uv: float | None = None
    qt_ms: float | None = None
    qtc_fridericia_ms: float | None = None
    lead: str = ""
    beats_measured: int = 0
    paced: bool = False  # most of them were, which widens the QRS and lengthens QT
    reason: str | None = None  # why a value is missing


def waves_of(series: QtSeries, beats: Sequence[Beat], fibrillation: Sequence[Stretch], calibrated: bool) -> Waves:
    """A value needs three beats, and half of those that it could have come from."""
    qt, times = series.summary(), series.beat_times
    paced = np.isin(times, [beat.time for beat in beats if beat.paced])
    conducted = ~paced
    for episode in fibrillation:
        conducted[slice(*times.searchsorted([episode.start, episode.end + 1e-6]))] = False
    seen = np.isfinite(series.waves).sum(axis=1) > 0

    def median(column: int, among: np.ndarray) -> float | None:
        values = series.waves[among & np.isfinite(series.waves[:, column]), column]
        return round(float(np.median(values)), 1) if len(values) >= max(3, among.sum() / 2) else None

    pr_ms, qrs_ms, st_uv = median(0, seen & conducted), median(1, seen), median(2, seen)
    reason = None
    if qrs_ms is None:
        unclear = seen.any() or (series.outcomes == Outcome.MEASURED).any()
        reason = "the QRS has no clear end" if unclear else qt.reason
    elif pr_ms is None:
        reason = "no clear P wave leads the QRS" if conducted[seen].any() else "fibrillation and paced beats have no PR"
    elif not calibrated:
        reason = "the gain is unknown, so there is no ST level"
    mostly_paced = bool(seen.any() and paced[seen].mean() > 0.5)
    return Waves(pr_ms, qrs_ms, st_uv, qt.qt_ms, qt.qtc_fridericia_ms, qt.lead, int(seen.sum()), mostly_paced, reason)


def waves_in(analysis: "Analysis", series: QtSeries | None) -> Waves:
    if series is None or not isinstance(data := analysis.data, Recording):
        return Waves(reason=_NO_ECG)
    fibrillation = [episode for episode in analysis.episodes if episode.kind == FIBRILLATION]
    return waves_of(series, analysis.beats, fibrillation, data.layout.counts_per_mv[series.lead] is not None)


class WavesStage(Stage):
    name, key = "waves", "waves"
    topics = (Topic("waves", Waves),)

    _waves, _due = Waves(), 0.0

    @cached_property
    def _recent(self) -> RecentEcg:
        return RecentEcg(self.layout, _LIVE_S)

    @cached_property
    def _active(self) -> set[str]:
        return set()

    def push(self, step: Step) -> tuple[()]:
        self._recent.push(step)
        if self._due == inf and not step.last:
            self._due = 0.0
            self._active.clear()
        for change in step.findings if not step.last else ():
            if isinstance(change, AlarmChange | EpisodeChange):
                (self._active.add if change.active else self._active.discard)(change.kind)
        if step.last:
            self._due = inf  # what was last measured stays, until samples come again
        return ()

    def summary(self, now: float) -> Waves:
        if not self.layout.leads:
            return Waves(reason=_NO_ECG)
        if self._active & _NO_WAVES_IN:
            return Waves(reason="there are no usual beats to measure")
        if now >= self._due or self._waves == Waves():
            self._waves, self._due = self._measured(), max(self._due, now + _EVERY_S)
        return self._waves

    def _measured(self) -> Waves:
        from heartwire_pipeline.qt.measure import measure_qt

        recording, beats = self._recent.taken()
        leads = qt_leads(recording, beats, self._recent.lead, self.settings.qt)
        series = measure_qt(recording, beats, self.settings.qt, leads)
        fibrillation = [Stretch(0, inf, FIBRILLATION)] * (FIBRILLATION in self._active)
        return waves_of(series, beats, fibrillation, self.layout.counts_per_mv[leads[0]] is not None)

    @classmethod
    def analyze(cls, analysis: "Analysis") -> Waves:
        return waves_in(analysis, analysis.qt_series)

    @classmethod
    def lines(cls, analysis: "Analysis") -> list[tuple[str, str]]:
        return wave_lines(analysis.waves) if analysis.scanned else []


def wave_lines(waves: Waves) -> list[tuple[str, str]]:
    why = f"– ({waves.reason})"
    return [
        ("PR", why if waves.pr_ms is None else f"{waves.pr_ms:.0f} ms"),
        ("QRS", "–" if waves.qrs_ms is None else f"{waves.qrs_ms:.0f} ms{', paced' * waves.paced}"),
        ("ST level", "–" if waves.st_uv is None else f"{waves.st_uv:+.0f} µV in lead {waves.lead}. {ST_CAVEAT}"),
    ]
