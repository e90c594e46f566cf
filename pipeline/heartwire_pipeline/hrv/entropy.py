"""Sample, approximate and multiscale entropy, all with m = 2 and r = 0.2 SDNN.

Counting every matching pair takes a time that grows with the square of the length. In a long series only a sample of
the pairs is therefore compared, which moves a value by up to about 2%.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.hrv.moments import sd
from heartwire_pipeline.hrv.result import CONSTANT, QUANTITIES, SCALES, Reason, Values
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_records.samples import Samples

MOST_EXACT = 10_000  # templates, of approximate entropy and of the coarser scales
MOST_EXACT_SAMPLE_ENTROPY = 150_000  # a day

_BLOCK = 512  # templates whose matches are held as one row of bits
_ROWS = 8192
_UNLIKE = Reason("No two runs of three intervals are alike.")

_Counts = NDArray[np.int64]
_Templates = tuple[Samples, Samples, Samples]


def sample_entropy(series: NnSeries) -> float | Reason:
    """Richman and Moorman 2000, doi:10.1152/ajpheart.2000.278.6.H2039.

    Unlike the paper's, no template spans a removed interval or a break.
    """
    tolerance = 0.2 * sd(series.values)
    return _richman(series.triples, tolerance) if tolerance else CONSTANT


def entropies(series: NnSeries, as_kubios: bool) -> Values:
    """Approximate entropy is that of Pincus 1991. Multiscale entropy (Costa et al. 2002) keeps r from scale 1."""
    tolerance = 0.2 * sd(series.values)
    if not tolerance or len(series.triples[0]) < 2:
        lack = _UNLIKE if tolerance else CONSTANT
        return dict.fromkeys(("sample_entropy", "approximate_entropy", "multiscale_entropy"), lack)
    at = np.flatnonzero(series.follows)
    third = np.where(np.append(series.follows, False)[at + 1], np.append(series.nn_ms, 0)[at + 1], np.nan)
    of_two, of_three = _shares((*series.pairs, third), tolerance)
    first = _kubios(of_two, of_three, len(at), len(series.triples[0])) if as_kubios else sample_entropy(series)
    scales = [first]
    for scale in SCALES[1:]:
        count = len(series.values) // scale
        if count < QUANTITIES["sample_entropy"].intervals:
            break
        means = series.values[: count * scale].reshape(count, scale).mean(axis=1)
        if as_kubios and count <= MOST_EXACT:
            shares = _shares((means[:-1], means[1:], np.append(means[2:], np.nan)), tolerance)
            scales.append(_kubios(*shares, count - 1, count - 2))
        else:
            at = np.random.default_rng(0).choice(count - 2, min(count - 2, MOST_EXACT), replace=False)
            scales.append(_richman((means[at], means[at + 1], means[at + 2]), tolerance))
    return {
        "sample_entropy": first,
        "approximate_entropy": float(np.log(of_two).mean() - np.log(of_three).mean()),
        "multiscale_entropy": tuple(None if isinstance(value, Reason) else value for value in scales),
    }


def _richman(templates: _Templates, tolerance: float) -> float | Reason:
    count = len(templates[0])
    exact = count <= MOST_EXACT_SAMPLE_ENTROPY
    rows = np.arange(count) if exact else _some(count)
    of_two, of_three = (
        int(n.sum()) - (0 if exact else len(rows)) for n in _matches(templates, tolerance, rows, exact)[:2]
    )
    return math.log(of_two / of_three) if of_three else _UNLIKE


def _kubios(of_two: Samples, of_three: Samples, twos: int, threes: int) -> float | Reason:
    """Each length has all of its templates, where the paper leaves out the last of length two."""
    two, three = ((float(shares.mean()) * n - 1) / (n - 1) for shares, n in ((of_two, twos), (of_three, threes)))
    return math.log(two / three) if three > 1e-13 else _UNLIKE


def _shares(templates: _Templates, tolerance: float) -> tuple[Samples, Samples]:
    """The share of the templates of two, and of three, that each matches, itself included. NaN is no third value."""
    a, b, c = templates
    whole = ~np.isnan(c)
    of_two, of_three, at = _matches((a, b, np.where(whole, c, np.inf)), tolerance, _some(len(a)), False)
    return of_two / len(a), of_three[whole[at]] / np.count_nonzero(whole)


def _some(count: int) -> NDArray[np.intp]:
    return ((np.arange(min(count, MOST_EXACT)) + 0.5) * max(count / MOST_EXACT, 1)).astype(np.intp)


def _matches(
    templates: _Templates, tolerance: float, ranks: NDArray[np.intp], lower_only: bool
) -> tuple[_Counts, _Counts, NDArray[np.intp]]:
    """For the templates of these ranks: how many match in two values, how many in all three, and their own indices.

    Templates are ranked by their first value, so that a block of them can match only a narrow run of the others, and
    64 comparisons are made at once as bits of a word. With `lower_only`, each pair is counted once.
    """
    a, b, c = templates
    order = np.argsort(a) if len(ranks) == len(a) else np.argsort(a + 1e-9 * b)  # a sample is even in both
    a, b, c = np.sort(a), b[order], c[order]
    low = a.searchsorted(a[ranks] - tolerance)
    high = ranks if lower_only else a.searchsorted(a[ranks] + tolerance, "right")
    own_b, own_c = b[ranks], c[ranks]
    of_two, of_three = np.zeros((2, len(ranks)), np.int64)
    for first in range(0, len(a), _BLOCK):
        stop = min(first + _BLOCK, len(a))
        by_a = _first_bits()[:, : (stop - first + 63) // 64]
        by_b, by_c = _Neighbours(b[first:stop]), _Neighbours(c[first:stop])
        last_row = int(low.searchsorted(stop))
        for row in range(int(high.searchsorted(first, "right")), last_row, _ROWS):
            rows = slice(row, min(row + _ROWS, last_row))
            bits = by_a.take(np.minimum(high[rows], stop) - first, 0) ^ by_a.take(np.maximum(low[rows] - first, 0), 0)
            for counts, neighbours, own in ((of_two, by_b, own_b), (of_three, by_c, own_c)):
                bits &= neighbours.within(own[rows], tolerance)
                if lower_only:
                    counts[row] += int(np.bitwise_count(bits).sum())  # only the total is of use
                else:
                    counts[rows] += np.einsum("ij->i", np.bitwise_count(bits).astype(np.int16))
    return of_two, of_three, order[ranks]


class _Neighbours:
    """Says, as a row of bits, which of a block of values lie near another value."""

    def __init__(self, values: Samples) -> None:
        order = np.argsort(values)
        self._ordered, self._smallest = values[order], _prefixes(order)

    def within(self, centres: Samples, tolerance: float) -> NDArray[np.uint64]:
        low = self._ordered.searchsorted(centres - tolerance, "left")
        high = self._ordered.searchsorted(centres + tolerance, "right")
        return self._smallest.take(high, 0) ^ self._smallest.take(low, 0)


@cache
def _first_bits() -> NDArray[np.uint64]:
    return _prefixes(np.arange(_BLOCK))


def _prefixes(order: NDArray[np.intp]) -> NDArray[np.uint64]:
    """Row k has the bits order[:k] set."""
    table = np.zeros((len(order) + 1, (len(order) + 63) // 64), np.uint64)
    table[np.arange(1, len(order) + 1), order >> 6] = np.uint64(1) << (order & 63).astype(np.uint64)
    return np.bitwise_or.accumulate(table, axis=0)
