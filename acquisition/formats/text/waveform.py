"""Whether bare numbers are samples of an ECG or intervals between beats.

Their ranges overlap: 500 is a count of a 10-bit converter and an interval in exercise. Smoothness does not part them
either, as intervals in exercise or in slow breathing are smooth too. QRS complexes do: brief, steep excursions that
take several values, come back to where they began, and recur. An ectopic or missed beat is an excursion too, but it
jumps there and back from one value to the next.
"""

import numpy as np

from acquisition.samples import Samples

_LOOKED_AT = 60_000
_HALF_WIDTH = 6  # of a complex, in values, at the scale where it is sharpest


def traces_ecg(values: Samples) -> bool:
    values = values[np.isfinite(values)][:_LOOKED_AT]
    for size in (1, 2, 4, 8, 16):  # averaging takes out noise and hum, and brings any rate near 125 Hz
        means = values[: len(values) // size * size].reshape(-1, size).mean(axis=1)
        if len(means) >= 40 and _has_complexes(np.diff(means), size):
            return True
    return False


def traces_waveform(values: Samples) -> bool:
    """An ECG, or anything else that is far smoother than a heart's intervals ever are, such as fibrillation."""
    slopes = np.diff(values[np.isfinite(values)][:_LOOKED_AT])
    slopes = slopes - slopes.mean() if len(slopes) else slopes
    return (len(slopes) >= 1000 and _persistence(slopes) > 0.9 and _is_irregular(slopes)) or traces_ecg(values)


def _has_complexes(slopes: Samples, size: int) -> bool:
    steepness = np.abs(slopes)
    usual = max(float(np.median(steepness)), 0.25 * float(steepness.mean()))
    tall = float(np.percentile(steepness, 99.5))
    if tall <= 4 * usual:
        return False
    steep = np.flatnonzero(steepness >= 0.5 * tall)
    runs = np.split(steep, np.flatnonzero(np.diff(steep) > 2 * _HALF_WIDTH) + 1)
    bursts = [slopes[max(run[0] - _HALF_WIDTH, 0) : run[-1] + _HALF_WIDTH + 1] for run in runs]
    persistence = float(np.median([_persistence(burst) for burst in bursts]))
    returns = np.mean([abs(burst.sum()) < 0.5 * np.abs(burst).sum() for burst in bursts]) >= 0.6
    if not returns:
        return False
    if size == 1 and persistence > 0.55 and tall > 12 * usual:
        return True
    spacing = np.diff([run[0] for run in runs])
    if len(spacing) < 4 or np.median(spacing) * size < 25:
        return False
    recurs = np.mean(np.abs(spacing / np.median(spacing) - 1) < 0.25)
    return bool(recurs >= 0.7 and persistence > -0.15) or bool(recurs >= 0.3 and persistence > 0.4 and tall > 7 * usual)


def _persistence(slopes: Samples) -> float:
    """How far a slope goes on into the next: near 1 along a curve, and −0.5 for a lone spike."""
    return float(slopes[1:] @ slopes[:-1]) / (float(slopes @ slopes) or 1.0)


def _is_irregular(slopes: Samples) -> bool:
    """False for a few pure sines, which is how a list of intervals is made up for a test or a lesson."""
    power = np.sort(np.abs(np.fft.rfft(slopes * np.hanning(len(slopes)))) ** 2)
    return bool(power[-12:].sum() < 0.9 * power.sum())
