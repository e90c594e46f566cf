"""Smoothness-priors detrending (Tarvainen et al. 2002, doi:10.1109/10.979357), of the series resampled at 4 Hz."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from heartwire_pipeline.hrv.moments import mean
from heartwire_pipeline.hrv.resampling import LONGEST_HOLE_S, SPLINE_BEATS, Run, spline
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_records.samples import Samples

RATE_HZ = 4.0  # λ means the same whatever the rate at which the spectrum is taken

_FEWEST_BEATS = 5
_SAMPLES_AT_ONCE = 2**15


def cutoff_hz(smoothing: float) -> float:
    """The frequency whose power is halved."""
    return RATE_HZ / math.pi * math.asin(min(((1 + math.sqrt(2)) / smoothing**2) ** 0.25 / 2, 1))


def without_trend(even: Samples, smoothing: float, fs: float = RATE_HZ) -> Samples:
    """z − (I + λ² D₂ᵀD₂)⁻¹ z, where D₂ is the second difference."""
    from scipy.linalg.lapack import dpbsv

    bands = np.zeros((3, len(even)), order="F")  # the diagonal, and the two below it
    for band, products in enumerate(((1, 4, 1), (-2, -2), (1,))):
        for shift, product in enumerate(products):
            bands[band, shift : shift + len(even) - 2] += product * (smoothing * (fs / RATE_HZ) ** 2) ** 2
    bands[0] += 1
    centred = even - mean(even)
    return centred - dpbsv(bands, centred, lower=1, overwrite_ab=1)[1]


def detrended(series: NnSeries, smoothing: float) -> NnSeries:
    """The NN intervals less their trend, around their mean. Each unbroken run has a trend of its own.

    A run of under five intervals has no trend to speak of, and is left out.
    """
    if not smoothing or not len(series.values):
        return series
    times, follows = series.times[series.used], series.follows[series.used]
    steps = np.diff(times, prepend=-np.inf)
    offsets = np.full(len(times), np.nan)
    for first, stop in pairwise([*np.flatnonzero(~(np.abs(steps) <= LONGEST_HOLE_S)).tolist(), len(times)]):
        at = first + np.flatnonzero(np.diff(np.maximum.accumulate(times[first:stop]), prepend=-np.inf) > 1e-3)
        if len(at) >= _FEWEST_BEATS and times[at[-1]] - times[first] >= 1:
            run = Run(times[at], series.values[at], follows[at], float(np.median(steps[at[1:]])))
            offsets[at] = _at_beats(run, smoothing)
    nn_ms = series.nn_ms.copy()
    nn_ms[series.used] = offsets + mean(series.values)
    return replace(series, nn_ms=nn_ms)


def _at_beats(run: Run, smoothing: float) -> Samples:
    """A long run goes in pieces, with margins in which the smoother forgets all but a part in 10¹⁰."""
    times, values = run.bridged(SPLINE_BEATS)
    count, margin = int((times[-1] - times[0]) * RATE_HZ) + 1, int(24 * math.sqrt(2 * smoothing)) + 100
    offsets = np.empty(len(run.times))
    for first in range(0, count, _SAMPLES_AT_ONCE):
        stop = first + _SAMPLES_AT_ONCE
        grid = times[0] + np.arange(max(first - margin, 0), min(stop + margin, count)) / RATE_HZ
        low, high = times.searchsorted(grid[[0, -1]])
        knots = slice(max(low - 20, 0), high + 20)
        even = without_trend(spline(times[knots], values[knots], grid, natural=False), smoothing)
        beats = slice(*run.times.searchsorted(times[0] + np.array([first, stop if stop < count else np.inf]) / RATE_HZ))
        offsets[beats] = spline(grid, even, run.times[beats], natural=False)
    return offsets
