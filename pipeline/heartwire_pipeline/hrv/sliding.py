"""Any HRV value in windows that slide along a series."""

import math
from dataclasses import dataclass

from heartwire_pipeline.hrv.measures import measure_one
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings

_STEPS_S = (5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)
_MOST_STEPS_IN_A_WINDOW = 24  # so that no interval is measured more often


@dataclass(frozen=True)
class Window:
    start: float
    end: float
    value: float | None
    reason: str | None  # why there is none
    mean_hr_bpm: float | None
    flagged_pct: float | None


def sliding(series: NnSeries, settings: HrvSettings, most: int) -> list[Window]:
    """`sliding_measure` in at most `most` whole windows. They end on round times, so a live plot does not shimmer."""
    if not len(series):
        return []
    key, length = settings.sliding_measure, settings.sliding_window_s
    first_end, last_end = float(series.times[0] - series.rr_ms[0] / 1000) + length - 2, float(series.times[-1])
    least = max((last_end - first_end) / (most - 1), length / _MOST_STEPS_IN_A_WINDOW)
    step = next((each for each in _STEPS_S if each >= least), 3600 * math.ceil(least / 3600))
    windows = []
    for end in range(math.ceil(first_end / step) * step, math.floor(last_end) + 1, step):
        hrv = measure_one(series.between(end - length, end), settings, key)
        value = getattr(hrv, key)
        windows.append(Window(end - length, end, value, hrv.reasons.get(key), hrv.mean_hr_bpm, hrv.flagged_pct))
    return windows
