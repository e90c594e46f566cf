"""Measures of the recurrence plot (Webber and Zbilut 1994), with vectors of 10 and a radius of √10 SDNN."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heartwire_pipeline.hrv.moments import mean, sd
from heartwire_pipeline.hrv.result import CONSTANT, Reason, Values
from heartwire_records.samples import Samples

KEYS = ("recurrence_pct", "determinism_pct", "mean_line_beats")
MOST_EXACT = 4000  # intervals; the plot of a longer series is sampled

_DIMENSION = 10
_ROWS = 128
_POINTS, _POINTS_AT_ONCE = 2**19, 2**13


def recurrence(nn_ms: Samples) -> Values:
    """The NN intervals are joined end to end. The main diagonal is left out."""
    if not (spread := sd(nn_ms)):
        return dict.fromkeys(KEYS, CONSTANT)
    scaled = ((nn_ms - mean(nn_ms)) / spread).astype(np.float32)
    share, in_lines, lines = _counted(scaled) if len(nn_ms) <= MOST_EXACT else _sampled(scaled)
    if not lines:
        return dict.fromkeys(KEYS, Reason("The recurrence plot has no lines."))
    return dict(zip(KEYS, (100 * share, 100 * in_lines / share, in_lines / lines), strict=True))


def _counted(scaled: np.ndarray) -> tuple[float, ...]:
    """The points that recur, those of them in diagonal lines of two or more, and the lines, as shares of the plot."""
    vectors = sliding_window_view(scaled, _DIMENSION)
    count, squares = len(vectors), (vectors**2).sum(axis=1, keepdims=True)
    ones = np.ones_like(squares)
    left, right = np.hstack([vectors, squares - _DIMENSION, ones]), np.hstack([-2 * vectors, ones, squares])
    above = np.triu(np.ones((_ROWS + 2, _ROWS + 2), bool), 1)
    points = twos = threes = 0
    for first in range(0, count, _ROWS):  # above the diagonal only, since the plot is symmetric
        near = left[first : first + _ROWS + 2] @ right[first:].T < 0
        near[:, : len(near)] &= above[: len(near), : len(near)]
        two = near[:-1, :-1] & near[1:, 1:]
        points += int(np.count_nonzero(near[:_ROWS]))
        twos += int(np.count_nonzero(two[:_ROWS]))
        threes += int(np.count_nonzero(two[:-1, :-1] & two[1:, 1:]))
    return tuple(2 * n / count**2 for n in (points, 2 * twos - threes, twos - threes))


def _sampled(scaled: np.ndarray) -> tuple[float, ...]:
    """The same shares, from points drawn with a fixed seed, each with its two neighbours on the diagonal."""
    vectors, random = sliding_window_view(scaled, _DIMENSION + 2), np.random.default_rng(0)
    summing = np.stack([np.roll(np.arange(_DIMENSION + 2) < _DIMENSION, shift) for shift in range(3)]).astype("f4")
    totals = np.zeros(3)
    for _ in range(_POINTS // _POINTS_AT_ONCE):
        i, j = random.integers(len(vectors), size=(2, _POINTS_AT_ONCE))
        before, here, after = (summing @ ((vectors[i] - vectors[j]) ** 2).T < _DIMENSION) & (i != j)
        totals += [np.count_nonzero(each) for each in (here, here & (before | after), here & after & ~before)]
    return tuple((totals / _POINTS).tolist())
