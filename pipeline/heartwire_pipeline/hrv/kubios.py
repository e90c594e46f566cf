"""Kubios's own ways: its indices, and where it works out a common measure differently. docs/kubios.md compares them.

These were fitted to its exports. No program or source of Kubios was used.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heartwire_pipeline.hrv.detrending import detrended, without_trend
from heartwire_pipeline.hrv.estimators import taper_at
from heartwire_pipeline.hrv.moments import NO_SPREAD_MS, mean
from heartwire_pipeline.hrv.resampling import SPLINE_BEATS, Run, spline
from heartwire_pipeline.hrv.result import Reason, Values
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.hrv.time_domain import BIN_MS
from heartwire_records.samples import Samples

STEP_HZ = 0.001  # of the grid on which bands are summed

_STRESS_SMOOTHING, _STRESS_BIN_MS = 500, 50
_RATE_BEATS = 5
_ROWS_AT_ONCE = 2**18  # values, so that memory is bounded


def stress_index(series: NnSeries) -> float | Reason:
    """The square root of Baevsky's index, always of the detrended intervals."""
    steady = detrended(series, _STRESS_SMOOTHING).values
    if len(steady) < len(series.values) / 2:
        return Reason("The NN intervals are too scattered to detrend.")
    if (range_ms := float(np.ptp(steady))) < 1e3 * NO_SPREAD_MS:
        return Reason("The intervals do not vary.")
    median_ms = float(np.median(series.values))
    fullest = np.unique((steady - mean(series.values) + median_ms) // _STRESS_BIN_MS, return_counts=True)[1].max()
    return math.sqrt(100 * fullest / len(steady) / (2 * median_ms / 1000 * range_ms / 1000))


def autonomic_indices(values: Values) -> Values:
    """The PNS and SNS indices: weighted distances from healthy adults at rest, in SDs. The weights are fitted."""
    needed = [values.get(key) for key in ("mean_nn_ms", "rmssd_ms", "sd1_ms", "sd2_ms", "stress_index")]
    if lack := next((each for each in needed if isinstance(each, Reason)), None):
        return {"pns_index": lack, "sns_index": lack}
    numbers = [each for each in needed if isinstance(each, float)]
    if len(numbers) < len(needed) or not numbers[2] + numbers[3]:
        return {}
    mean_ms, rmssd_ms, sd1_ms, sd2_ms, stress = numbers
    bpm = 60_000 / mean_ms
    weight = 0.2 / (1 + math.exp(min((bpm - 122.79) / 12.5, 100)))
    shape = weight * (100 * sd1_ms / (sd1_ms + sd2_ms) - 32) / 16
    return {
        "pns_index": (1 - weight) / 2 * ((mean_ms - 926) / 90 + (rmssd_ms - 42) / 15) + shape,
        "sns_index": (1 - weight) / 2 * ((bpm - 64.795) / 6.3576 + (stress - 9.659) / 2.588) - shape,
    }


def rate_extremes(nn_ms: Samples) -> Values:
    beats = min(_RATE_BEATS, len(nn_ms))
    means = np.convolve(nn_ms, np.full(beats, 1 / beats), "valid")
    return {"min_hr_bpm": 60_000 / float(means.max()), "max_hr_bpm": 60_000 / float(means.min())}


def triangular_index(nn_ms: Samples) -> float:
    bins = min(round(float(np.ptp(nn_ms)) / BIN_MS), 10_000)
    return len(nn_ms) / int(np.histogram(nn_ms, bins)[0].max()) if bins else 1.0


def density(run: Run, size: int, settings: HrvSettings) -> Samples:
    """One-sided, at the frequencies of an FFT of `size`. The spline's loss of HF is not made up for."""
    fs = settings.resample_hz
    grid = run.times[0] + np.arange(int((run.times[-1] - run.times[0]) * fs) + 1) / fs
    even = spline(*run.bridged(SPLINE_BEATS), grid, natural=False)
    even = without_trend(even, settings.detrend_lambda, fs) if settings.detrend_lambda else even
    even -= mean(even)
    result = (
        _autoregressive(even, size, settings.ar_order) if settings.spectrum == "ar" else _welch(even, size, settings)
    )
    result[0] /= 2
    return result * (2 / fs)


def _welch(even: Samples, size: int, settings: HrvSettings) -> Samples:
    """Frames overlap by exactly half, and what is left at the end is dropped."""
    length = min(size, len(even))
    taper = taper_at(settings.window, np.arange(1, length + 1) / (length + 1))
    frames, total = sliding_window_view(even, length)[:: max(length // 2, 1)], np.zeros(size // 2 + 1)
    for some in np.array_split(frames, math.ceil(frames.size / _ROWS_AT_ONCE)):
        total += (np.abs(np.fft.rfft(some * taper, size)) ** 2).sum(axis=0)
    return total / (len(frames) * float(taper @ taper))


def _autoregressive(even: Samples, size: int, order: int) -> Samples:
    """One model of the whole series, by forward-backward least squares.

    The rows are reduced by QR: the normal equations of so smooth a series would lose every digit.
    """
    order = min(order, len(even) // 3, size - 1)
    rows, reduced = sliding_window_view(even, order + 1), np.zeros((0, order + 1))
    for some in np.array_split(rows, math.ceil(rows.size / _ROWS_AT_ONCE)):
        reduced = np.asarray(np.linalg.qr(np.concatenate([reduced, some, some[:, ::-1]]), mode="r"))
    weights = np.append(1, np.linalg.lstsq(reduced[:, 1:], -reduced[:, 0])[0])
    variance = float(((reduced @ weights) ** 2).sum()) / (2 * len(even))
    return variance / np.maximum(np.abs(np.fft.rfft(weights, size)) ** 2, 1e-30)


def band_power(hz: Samples, density: Samples, low_hz: float, high_hz: float) -> float:
    grid = np.linspace(low_hz, high_hz, max(round((high_hz - low_hz) / STEP_HZ), 1) + 1)
    return float(np.trapezoid(np.interp(grid, hz, density), grid))
