"""The RR filters of older tools, kept so that results can be compared with theirs."""

import numpy as np

from heartwire_pipeline.hrv.flags import Artefacts, Mask, long_or_short
from heartwire_pipeline.hrv.rolling import rolling_quantile
from heartwire_records.samples import Samples

_BINOMIAL = np.array([1, 6, 15, 20, 15, 6, 1]) / 64
_TRACKING = 0.05


def quartile(rr_ms: Samples, window: int) -> Artefacts:
    """Tukey's fences, 1.5 interquartile ranges outside the quartiles of the series or of a sliding window."""
    if 0 < window < len(rr_ms):
        q1, q3 = rolling_quantile(rr_ms, window, 0.25), rolling_quantile(rr_ms, window, 0.75)
    else:
        q1, q3 = (np.full(len(rr_ms), q) for q in np.percentile(rr_ms, [25, 75]))
    return _outside(rr_ms, q1 - 1.5 * (q3 - q1), q3 + 1.5 * (q3 - q1))


def malik(rr_ms: Samples, joined: Mask, limit_pct: float) -> Artefacts:
    """Malik et al. 1989: too far from the interval just before, whether or not that one was flagged."""
    previous = np.where(joined, np.roll(rr_ms, 1), rr_ms)
    margin = previous * limit_pct / 100
    return _outside(rr_ms, previous - margin, previous + margin)


def wessel(rr_ms: Samples, min_ms: float, max_ms: float) -> Artefacts:
    """The adaptive filter of Wessel et al. 2000, doi:10.1007/s003990070035.

    Unlike the paper's, it begins with T-RR's fixed limits, and its random draws are seeded.
    """
    inside = (rr_ms >= min_ms) & (rr_ms <= max_ms)
    low, high = np.full(len(rr_ms), float(min_ms)), np.full(len(rr_ms), float(max_ms))
    replacement = np.full(len(rr_ms), np.nan)
    flagged = ~inside
    if inside.any():
        values = rr_ms[inside]
        _, mean, sd = _adaptive_moments(values)
        jumps = _jumps(values, 3 * float(sd.mean()))
        values[jumps] = mean[jumps] + sd[jumps] * np.random.default_rng(0).uniform(-0.5, 0.5, jumps.sum())
        smooth, mean, sd = _adaptive_moments(values)
        margin = 3 * sd + 20
        strays = np.abs(values - mean) > margin
        replacement[inside] = np.where(strays, smooth, values)
        flagged[inside] = jumps | strays
        low[inside], high[inside] = np.maximum(mean - margin, min_ms), np.minimum(mean + margin, max_ms)
    return Artefacts(long_or_short(flagged, rr_ms, (low + high) / 2), low, high, replacement)


def _adaptive_moments(values: Samples) -> tuple[Samples, Samples, Samples]:
    """The smoothed series, and its running mean and SD, each from the values before."""
    from scipy.signal import lfilter

    smooth = np.convolve(np.pad(values, 3, mode="edge"), _BINOMIAL, mode="valid")
    mean, square = (
        lfilter([0, _TRACKING], [1, _TRACKING - 1], smooth**power, zi=[np.mean(values**power)])[0] for power in (1, 2)
    )
    return smooth, mean, np.sqrt(np.maximum(square - mean**2, 0))


def _jumps(values: Samples, margin: float) -> Mask:
    """Which values are far both from the one before and from the last valid one."""
    jumps = np.zeros(len(values), bool)
    last_valid = values[0]
    for at in np.flatnonzero(np.abs(np.diff(values)) > 0.1 * values[:-1] + margin) + 1:
        if not jumps[at - 1]:
            last_valid = values[at - 1]
        jumps[at] = abs(values[at] - last_valid) > 0.1 * last_valid + margin
    return jumps


def _outside(rr_ms: Samples, low: Samples, high: Samples) -> Artefacts:
    slack = 1e-6  # intervals from subtracted times differ in their last bits
    return Artefacts(long_or_short((rr_ms < low - slack) | (rr_ms > high + slack), rr_ms, (low + high) / 2), low, high)
