"""The QTc series in the form that every HRV tool reads."""

from typing import Literal

import numpy as np

from heartwire_pipeline.hrv.series import NnSeries, from_values
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.qt.series import QtSeries

Formula = Literal["bazett", "fridericia", "none"]


def qtc_series(series: QtSeries, settings: HrvSettings, formula: Formula = "fridericia") -> NnSeries:
    """A beat that was not measured is a break. So is an ectopic beat and the next: their intervals distort QTc."""
    values = np.full(len(series.beat_times), np.nan)
    corrected = {"bazett": series.qtc_bazett_ms, "fridericia": series.qtc_fridericia_ms}
    values[series.measured] = corrected.get(formula, series.qt_ms)
    values[series.near_ectopic] = np.nan
    # The Wessel filter's fixed limits are those of heart periods, and would drop every QTc under 350 ms.
    limits = settings.model_copy(update={"wessel_min_ms": 200.0, "wessel_max_ms": 800.0})
    return from_values(series.beat_times, values, limits, joined=np.isfinite(series.intervals_s))
