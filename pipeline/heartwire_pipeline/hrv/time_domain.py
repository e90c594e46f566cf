"""Time-domain and geometric HRV (Task Force 1996, doi:10.1161/01.CIR.93.5.1043), and ECGLab's stationarity test."""

import math
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.hrv.moments import NO_SPREAD_MS, mean, percentile, sd
from heartwire_pipeline.hrv.result import Reason, Values
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_records.samples import Samples

BIN_MS = 1000 / 128
_LAST_BIN = 1280  # 10 s: one absurd interval must not make the histogram huge
_BLOCK_S = 300


def interval_statistics(nn_ms: Samples) -> Values:
    ordered, average, spread = np.sort(nn_ms), mean(nn_ms), sd(nn_ms)
    shortest, longest = float(ordered[0]), float(ordered[-1])
    return {
        "mean_nn_ms": average,
        "mean_hr_bpm": 60_000 / average,
        "sdnn_ms": spread,
        "cvnn_pct": 100 * spread / average,
        "min_nn_ms": shortest,
        "q1_nn_ms": percentile(ordered, 25),
        "median_nn_ms": percentile(ordered, 50),
        "q3_nn_ms": percentile(ordered, 75),
        "max_nn_ms": longest,
        "range_nn_ms": longest - shortest,
        "min_hr_bpm": 60_000 / longest,
        "max_hr_bpm": 60_000 / shortest,
        "sd_hr_bpm": sd(60_000 / nn_ms),
    }


def difference_statistics(series: NnSeries) -> Values:
    this, following = series.pairs
    steps = following - this
    rmssd = math.sqrt(mean(steps * steps))
    rmssd = rmssd if rmssd > NO_SPREAD_MS else 0.0
    values: Values = {"rmssd_ms": rmssd, "sdsd_ms": sd(steps), "cvsd_pct": 100 * rmssd / mean(series.values)}
    for limit in (50, 20):
        count = int(
            np.count_nonzero(np.abs(steps) > limit + 1e-3)
        )  # a step of exactly 50 ms stays out, however rounded
        values |= {f"nn{limit}": count, f"pnn{limit}_pct": 100 * count / len(steps)}
    return values


def histogram(nn_ms: Samples) -> tuple[int, NDArray[np.intp]]:
    """The number of the first occupied bin of 1/128 s, counting from 0 ms, and the counts from there on."""
    bins = np.minimum(nn_ms / BIN_MS + 1e-9, _LAST_BIN).astype(np.intp)
    first = int(bins.min())
    return first, np.bincount(bins - first)


def triangle(nn_ms: Samples) -> tuple[float, float, float]:
    """The left foot, apex and right foot in ms of the triangle that fits the histogram with least squared error."""
    first, counts = histogram(nn_ms)
    top = int(counts.argmax())
    apex = (first + top + 0.5) * BIN_MS
    return apex - _foot(counts[top::-1]) * BIN_MS, apex, apex + _foot(counts[top:]) * BIN_MS


def _foot(side: NDArray[np.intp]) -> int:
    """How many bins from the apex, `side[0]`, the best straight flank reaches zero."""
    width = np.arange(1, len(side) + 1)
    overlap = np.cumsum(side) - np.cumsum(side * (width - 1)) / width
    flank_squared = (width + 1) * (2 * width + 1) / (6 * width)
    return int(np.argmin(side[0] * flank_squared - 2 * overlap)) + 1


def geometric_measures(nn_ms: Samples) -> Values:
    left, _, right = triangle(nn_ms)
    counts = histogram(nn_ms)[1]
    return {
        "triangular_index": len(nn_ms) / int(counts.max()),
        "tinn_ms": right - left if len(counts) > 1 else Reason("All intervals fall in one bin of the histogram."),
    }


def five_minute_statistics(series: NnSeries) -> Values:
    """SDANN and the SDNN index, over whole five-minute blocks that have at least half their intervals."""
    too_short = Reason("Needs three five-minute blocks, each at least half covered by NN intervals.")
    lacking = dict.fromkeys(("sdann_ms", "sdnn_index_ms"), too_short)
    elapsed = series.times - (series.times[0] - series.rr_ms[0] / 1000)
    whole_blocks = (elapsed[-1] + 5) // _BLOCK_S  # the last beat of a 15-minute record comes just before its end
    if not whole_blocks >= 3:
        return lacking
    block_of = np.maximum(elapsed[series.used] - 1e-6, 0) // _BLOCK_S
    edges = np.flatnonzero(np.diff(block_of)) + 1
    beat_s = np.where(series.joined, np.diff(series.times, prepend=0.0), 0)[series.used]
    blocks = [
        values
        for values, seconds, number in zip(
            *(np.split(a, edges) for a in (series.values, beat_s, block_of)), strict=True
        )
        if number[0] < whole_blocks and len(values) > 2 and seconds.sum() >= _BLOCK_S / 2
    ]
    if len(blocks) < 3:
        return lacking
    return {
        "sdann_ms": sd(np.array([mean(b) for b in blocks])),
        "sdnn_index_ms": mean(np.array([sd(b) for b in blocks])),
    }


def stationarity(nn_ms: Samples, limit_pct: float) -> Values:
    third = len(nn_ms) / 3
    thirds = [nn_ms[round(part * third) : round((part + 1) * third)] for part in range(3)]
    changes = {
        f"{name}_change_{i}_{j}_pct": 200 * (a - b) / (a + b) if a + b else 0.0
        for name, statistic in (("mean", mean), ("sd", sd))
        for (i, a), (j, b) in combinations(enumerate(map(statistic, thirds), start=1), 2)
    }
    largest = max(map(abs, changes.values()))
    return {**changes, "largest_change_pct": largest, "stationary": largest <= limit_pct}
