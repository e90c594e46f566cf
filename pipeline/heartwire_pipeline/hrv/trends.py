"""Heart rate, SDNN and RMSSD in a window that slides along the series."""

from dataclasses import dataclass

import numpy as np

from heartwire_pipeline.hrv.flags import Mask
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_records.samples import Samples

_POINTS = 300
_FEWEST = 10  # intervals, or differences, in a window


@dataclass(frozen=True)
class Trends:
    """Each value is of the `window_s` seconds that end at its time, and NaN where those hold too few NN intervals."""

    window_s: float
    times: Samples
    mean_ms: Samples
    sdnn_ms: Samples
    rmssd_ms: Samples

    @property
    def mean_hr_bpm(self) -> Samples:
        return 60_000 / self.mean_ms


def trends(series: NnSeries) -> Trends | None:
    """The window is 30 s for up to 10 minutes of series, 60 s for up to 2 hours, and 300 s for more."""
    span = float(series.times[-1] - series.times[0]) if len(series.values) >= _FEWEST else 0.0
    window_s = 30.0 if span <= 600 else 60.0 if span <= 7200 else 300.0
    if span < window_s:
        return None
    ends = np.linspace(series.times[0] + window_s, series.times[-1], min(_POINTS, int(span - window_s) + 1))
    first, stop = series.times.searchsorted(ends - window_s), series.times.searchsorted(ends, "right")

    def sums(values: Samples | Mask, skipped: int = 0) -> Samples:
        running = np.concatenate(([0], np.cumsum(values)))
        return running[stop] - running[np.minimum(first + skipped, stop)]

    centre = float(series.values.mean())
    offsets = np.where(series.used, series.nn_ms - centre, 0)
    steps = np.where(series.follows, np.diff(offsets, prepend=0), 0)
    count, pairs = (np.where(n >= _FEWEST, n, np.nan) for n in (sums(series.used), sums(series.follows, 1)))
    mean = sums(offsets) / count
    variance = np.maximum(sums(offsets**2) - count * mean**2, 0) / (count - 1)
    return Trends(window_s, ends, centre + mean, np.sqrt(variance), np.sqrt(sums(steps**2, 1) / pairs))
