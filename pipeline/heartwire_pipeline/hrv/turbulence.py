"""Heart rate turbulence: how the sinus node answers a lone ventricular beat.

Schmidt et al. 1999, doi:10.1016/S0140-6736(98)08428-1, with the filters of Bauer et al. 2008 (JACC 52: 1353).
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heartwire_pipeline.stage import Stage
from heartwire_records.samples import Samples
from heartwire_records.series import Intervals

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis
    from heartwire_pipeline.hrv.series import NnSeries

BEFORE, AFTER = 5, 15  # sinus intervals around the coupling interval and the pause

_FEWEST = 5
_SLOPE = np.arange(-2, 3) / 10  # the least-squares slope of five points


@dataclass(frozen=True)
class Turbulence:
    turbulence_beats: int = 0  # ventricular beats that passed the filters
    turbulence_onset_pct: float | None = None
    turbulence_slope_ms: float | None = None  # for each interval
    tachogram_ms: tuple[float, ...] = ()  # their mean: 5 intervals, the coupling interval, the pause, and 15 more
    reason: str | None = None


def turbulence(series: "NnSeries", ventricular_times: Samples) -> Turbulence:
    at = series.times.searchsorted(ventricular_times - 1e-6)
    at = at[(at >= BEFORE) & (at + AFTER + 1 < len(series))]
    lone = np.isin(at + 1, at, invert=True)
    around = at[lone, None] + np.arange(-BEFORE, AFTER + 2)
    rr_ms, sinus = series.rr_ms[around], np.r_[:BEFORE, BEFORE + 2 : BEFORE + AFTER + 2]
    reference, normal = rr_ms[:, :BEFORE].mean(axis=1, keepdims=True), rr_ms[:, sinus]
    fit = (series.flags[around[:, sinus]] == 0) & (normal >= 300) & (normal <= 2000)
    fit &= np.abs(normal - reference) <= 0.2 * reference
    kept = fit.all(axis=1) & series.joined[around[:, 1:]].all(axis=1)
    kept &= (np.abs(np.delete(np.diff(normal), BEFORE - 1, axis=1)) <= 200).all(axis=1)
    kept &= (rr_ms[:, BEFORE] <= 0.8 * reference[:, 0]) & (rr_ms[:, BEFORE + 1] >= 1.2 * reference[:, 0])
    rr_ms = rr_ms[kept]
    if len(rr_ms) < _FEWEST:
        return Turbulence(
            len(rr_ms), reason=f"Needs {_FEWEST} lone ventricular beats amid steady sinus rhythm; found {len(rr_ms)}."
        )
    before, after = rr_ms[:, BEFORE - 2 : BEFORE].sum(axis=1), rr_ms[:, BEFORE + 2 : BEFORE + 4].sum(axis=1)
    tachogram = rr_ms.mean(axis=0)
    slope = float((sliding_window_view(tachogram[-AFTER:], 5) @ _SLOPE).max())
    return Turbulence(len(rr_ms), float(np.mean(100 * (after - before) / before)), slope, tuple(tachogram.tolist()))


class TurbulenceStage(Stage):
    name, key = "turbulence", "turbulence"

    @classmethod
    def analyze(cls, analysis: "Analysis") -> Turbulence:
        data = analysis.data
        if not isinstance(data, Intervals):
            return turbulence(analysis.series, np.array([beat.time for beat in analysis.beats if beat.label == "V"]))
        if data.labels is None:
            return Turbulence(reason="The list does not say which beats are ventricular.")
        series = analysis.series
        labels = np.array(data.labels[series.first - 1 : series.first - 1 + len(series)], str)
        return turbulence(series, series.times[labels == "V"])

    @classmethod
    def lines(cls, analysis: "Analysis") -> list[tuple[str, str]]:
        found: Turbulence = analysis.result("turbulence")
        if found.reason:
            return []
        return [
            ("Turbulence onset", f"{found.turbulence_onset_pct:.2f} %, of {found.turbulence_beats} ventricular beats"),
            ("Turbulence slope", f"{found.turbulence_slope_ms:.1f} ms an interval"),
        ]
