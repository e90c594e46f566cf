"""The default RR filter."""

import numpy as np

from acquisition.samples import Samples
from pipeline.hrv.flags import Flag, Mask, Verdict, long_or_short
from pipeline.hrv.rolling import rolling_quantile

_ALPHA, _C1, _C2 = 5.2, 0.13, 0.17
_SPREAD_BEATS, _MEDIAN_BEATS = 91, 11
_FLOOR = 0.1  # of the local median
_POSSIBLE_MS = (150.0, 4000.0)


def lipponen(rr_ms: Samples, joined: Mask) -> Verdict:
    """Lipponen and Tarvainen 2019."""
    median = rolling_quantile(rr_ms, _MEDIAN_BEATS, 0.5)
    step = np.diff(rr_ms, prepend=rr_ms[0])
    offset = rr_ms - median
    step_limit = np.maximum(_ALPHA * _quartile_deviation(step), _FLOOR * median)
    offset_limit = np.maximum(_ALPHA * _quartile_deviation(offset), _FLOOR * median)
    padded = np.concatenate(([0], step * joined / step_limit, [0, 0]))
    before, here, after, later = padded[:-3], padded[1:-2], padded[2:-1], padded[3:]
    sign = np.sign(here)
    jump = np.abs(here) > 1
    ectopic = jump & (np.maximum(sign * before, sign * after) < -_C1 * np.abs(here) - _C2)
    ectopic[:-1] |= ectopic[1:]
    odd = jump & (np.minimum(sign * after, sign * later) < -1)
    odd[1:] |= (odd & (np.abs(after) < np.abs(later)))[:-1]
    low = np.maximum(median - 1.5 * offset_limit, _POSSIBLE_MS[0])
    high = np.minimum(median + 3 * offset_limit, _POSSIBLE_MS[1])
    odd |= (rr_ms < low) | (rr_ms > high)
    flags = long_or_short(odd, rr_ms, median)
    flags[ectopic] = Flag.ECTOPIC
    return Verdict(flags, low, high)


def _quartile_deviation(values: Samples) -> Samples:
    return (rolling_quantile(values, _SPREAD_BEATS, 0.75) - rolling_quantile(values, _SPREAD_BEATS, 0.25)) / 2
