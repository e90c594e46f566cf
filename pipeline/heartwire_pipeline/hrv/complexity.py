"""Detrended fluctuation analysis."""

from functools import cache

import numpy as np

from heartwire_pipeline.hrv.moments import NO_SPREAD_MS, mean
from heartwire_pipeline.hrv.result import CONSTANT, Reason
from heartwire_records.samples import Samples

_VALUES_AT_ONCE = 2**15


def fluctuations(nn_ms: Samples, scales: range) -> Samples:
    """DFA's F(n) (Peng et al. 1995, doi:10.1063/1.166141): the summed series' RMS about a line in each box of n."""
    profile = np.cumsum(nn_ms - mean(nn_ms))
    squares = np.zeros(len(scales))
    for index, size in enumerate(scales):
        boxes, rows = profile[: len(profile) // size * size].reshape(-1, size), _VALUES_AT_ONCE // size
        for first in range(0, len(boxes), rows):
            residue = (boxes[first : first + rows] @ _detrender(size)).ravel()
            squares[index] += residue @ residue / boxes.size
    return np.sqrt(squares)


@cache
def _detrender(size: int) -> Samples:
    ramp = np.arange(size) - (size - 1) / 2
    return np.eye(size) - 1 / size - np.outer(ramp, ramp) / (ramp @ ramp)


def dfa_alpha(nn_ms: Samples, scales: range) -> float | Reason:
    """The slope of log F(n) against log n."""
    if len(nn_ms) < 4 * scales[-1]:
        return Reason(f"Needs {4 * scales[-1]} NN intervals.")
    sizes = fluctuations(nn_ms, scales)
    if sizes.min() < NO_SPREAD_MS:
        return CONSTANT
    x = np.log(scales)
    x -= mean(x)
    return float(x @ np.log(sizes) / (x @ x))
