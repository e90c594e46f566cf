"""Sample entropy and detrended fluctuation analysis."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.hrv.moments import NO_SPREAD_MS, mean, sd
from heartwire_pipeline.hrv.result import Reason
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_records.samples import Samples

SHORT_SCALES, LONG_SCALES = range(4, 17), range(16, 65)

_BLOCK = 512  # templates whose matches are held as one row of bits
_ROWS = 8192
_CONSTANT = Reason("The intervals do not vary.")


def sample_entropy(series: NnSeries) -> float | Reason:
    """Richman and Moorman 2000, doi:10.1152/ajpheart.2000.278.6.H2039, with m = 2 and r = 0.2 SDNN.

    Unlike the paper's, no template spans a removed interval or a break.
    """
    tolerance = 0.2 * sd(series.values)
    if not tolerance:
        return _CONSTANT
    of_two, of_three = _matches(series.triples, tolerance)
    return math.log(of_two / of_three) if of_three else Reason("No two runs of three intervals are alike.")


def _matches(templates: tuple[Samples, Samples, Samples], tolerance: float) -> tuple[int, int]:
    """How many pairs of templates agree in their first two values, and how many in all three.

    The count is exact. Templates are sorted by their first value, so that a block of them can match only a narrow
    run of the others, and 64 comparisons are made at once as bits of a word.
    """
    order = np.argsort(templates[0])
    a, b, c = (values[order] for values in templates)
    reach = np.searchsorted(a, a - tolerance)  # template i can match only reach[i] … i − 1
    of_two = of_three = 0
    for first in range(0, len(a), _BLOCK):
        stop = min(first + _BLOCK, len(a))
        by_a = _prefixes(np.arange(stop - first))
        by_b, by_c = _Neighbours(b[first:stop]), _Neighbours(c[first:stop])
        last_row = int(np.searchsorted(reach, stop))
        for row in range(first, last_row, _ROWS):
            rows = np.arange(row, min(row + _ROWS, last_row))
            bits = by_a.take(np.minimum(rows, stop) - first, 0) ^ by_a.take(np.maximum(reach[rows] - first, 0), 0)
            bits &= by_b.within(b[rows], tolerance)
            of_two += int(np.bitwise_count(bits).sum())
            bits &= by_c.within(c[rows], tolerance)
            of_three += int(np.bitwise_count(bits).sum())
    return of_two, of_three


class _Neighbours:
    """Says, as a row of bits, which of a block of values lie near another value."""

    def __init__(self, values: Samples) -> None:
        order = np.argsort(values)
        self._ordered, self._smallest = values[order], _prefixes(order)

    def within(self, centres: Samples, tolerance: float) -> NDArray[np.uint64]:
        low = self._ordered.searchsorted(centres - tolerance, "left")
        high = self._ordered.searchsorted(centres + tolerance, "right")
        return self._smallest.take(high, 0) ^ self._smallest.take(low, 0)


def _prefixes(order: NDArray[np.intp]) -> NDArray[np.uint64]:
    """Row k has the bits order[:k] set."""
    table = np.zeros((len(order) + 1, (len(order) + 63) // 64), np.uint64)
    table[np.arange(1, len(order) + 1), order >> 6] = np.uint64(1) << (order & 63).astype(np.uint64)
    return np.bitwise_or.accumulate(table, axis=0)


def fluctuations(nn_ms: Samples, scales: range) -> Samples:
    """DFA's F(n) (Peng et al. 1995, doi:10.1063/1.166141): the summed series' RMS about a line in each box of n."""
    profile = np.cumsum(nn_ms - mean(nn_ms))
    squares = []
    for size in scales:
        residue = (profile[: len(profile) // size * size].reshape(-1, size) @ _detrender(size)).ravel()
        squares.append(residue @ residue / len(residue))
    return np.sqrt(squares)


@cache
def _detrender(size: int) -> Samples:
    ramp = np.arange(size) - (size - 1) / 2
    return np.eye(size) - 1 / size - np.outer(ramp, ramp) / (ramp @ ramp)


def dfa_alpha(nn_ms: Samples, scales: range) -> float | Reason:
    """The slope of log F(n) against log n."""
    sizes = fluctuations(nn_ms, scales)
    if sizes.min() < NO_SPREAD_MS:
        return _CONSTANT
    x = np.log(scales)
    x -= mean(x)
    return float(x @ np.log(sizes) / (x @ x))
