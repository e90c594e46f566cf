"""Whether a column traces an ECG, and not breathing, movement, noise or a trend.

The sign is QRS complexes: brief, steep excursions that take several values, come back to where they began, and repeat
their shape. The thresholds were set on the MIT-BIH records.
"""

from itertools import pairwise
from statistics import median

import numpy as np

from heartwire_records.samples import Samples

_LOOKED_AT = 60_000
_SPANS = (1, 2, 4, 8, 16)  # averaging over these takes out noise and hum, and brings any rate near 125 Hz
_HALF_WIDTH = 8  # of a complex, in spans
_HUM_CYCLES = 0.02, 0.31  # a sample, as at 2500 to 200 Hz. A third or a half may be trigeminy or bigeminy


def traces_ecg(values: Samples) -> bool:
    values = values[np.isfinite(values)][:_LOOKED_AT]
    return _has_complexes_at_any_rate(values) or _has_complexes_at_any_rate(_under_hum(values))


def _under_hum(values: Samples) -> Samples:
    """The values less the one steady sine that makes most of their slopes, or nothing if there is no such sine."""
    if len(values) < 500:
        return values[:0]
    spectrum = np.fft.rfft(np.diff(values))
    power = np.abs(spectrum) ** 2
    peak = int(power.argmax())
    line = abs(np.arange(len(power)) - peak) <= 0.02 * peak
    if not _HUM_CYCLES[0] < peak / len(values) < _HUM_CYCLES[1] or power[line].sum() <= 0.5 * power.sum():
        return values[:0]
    return np.cumsum(np.fft.irfft(spectrum * ~line, len(values) - 1))


def _has_complexes_at_any_rate(values: Samples) -> bool:
    return any(_has_complexes(values[: 4000 * span], span) for span in _SPANS if len(values) >= 60 * span)


def _has_complexes(values: Samples, span: int) -> bool:
    sums = np.cumsum(values - values.mean())
    means = (sums[span:] - sums[:-span]) / span
    slopes = means[span:] - means[:-span]
    steepness = np.abs(slopes)
    ranked = np.sort(steepness)
    usual = max(float(ranked[len(ranked) // 2]), 0.25 * float(steepness.mean()))
    tall = float(ranked[round(0.995 * (len(ranked) - 1))])
    if tall <= 4 * usual:
        return False
    steep = np.flatnonzero(steepness >= 0.5 * tall)
    starts = np.flatnonzero(np.diff(steep, prepend=-len(slopes)) > 1.5 * _HALF_WIDTH * span).tolist()
    if len(slopes) > 450 * span * len(starts):
        return False  # too rare for a heart
    runs = [steep[start:end] for start, end in pairwise([*starts, len(steep)][:62])]
    peaks = np.array([run[steepness[run].argmax()] for run in runs])
    peaks = peaks[(peaks >= _HALF_WIDTH * span) & (peaks < len(slopes) - _HALF_WIDTH * span)][:60, None]
    if not len(peaks):
        return False
    shapes = slopes[peaks + span * np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1)] / tall
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    likeness = _middle((shapes @ shapes.T - 2 * np.eye(len(shapes))).max(axis=1))  # of each to its nearest
    if likeness <= 0.85 and tall <= 15 * usual:
        return False
    if _middle(np.abs(shapes.sum(axis=1)) / np.abs(shapes).sum(axis=1)) >= 0.5:
        return False  # steps to another level
    around = values[peaks + span + np.arange(-4 * span, 4 * span + 1)]
    jump = _middle(np.abs(np.diff(around)).max(axis=1) / np.maximum(np.ptp(around, axis=1), 1e-30))
    persistence = _middle((shapes[:, 1:] * shapes[:, :-1]).sum(axis=1))
    twins = likeness > 0.95 and jump < 0.8 and persistence > -0.1
    many_alike = likeness > 0.85 and len(peaks) >= 5 and jump < 0.65 and persistence > -0.3
    towering = tall > 15 * usual and jump < 0.65 and persistence > 0.3
    return bool(twins or many_alike or towering)


def _middle(values: Samples) -> float:
    return median(values.tolist())  # for a few values, ten times as fast as numpy's
