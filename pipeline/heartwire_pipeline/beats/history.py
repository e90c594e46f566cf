"""Memory of earlier rows of a table, for many rows at once and the same however the rows arrive."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from heartwire_pipeline.windows import windows

Floats = NDArray[np.floating]  # single precision, for speed

UNIT = 1024  # the length of a vector from `unit_vectors`


@dataclass(frozen=True)
class Table:
    """Fields that are columns of one length. Indexing picks rows, and `+` appends them."""

    def __getitem__(self, rows: NDArray[np.intp] | slice) -> Self:
        return type(self)(*[column[rows] for column in vars(self).values()])

    def __add__(self, later: Self) -> Self:
        pairs = zip(vars(self).values(), vars(later).values(), strict=True)
        return type(self)(*[a + b if isinstance(a, Table) else np.concatenate((a, b)) for a, b in pairs])


class DelayLine:
    """Gives each row the `depth` rows before it, oldest first, along a new last axis."""

    def __init__(self, depth: int, blank: float | NDArray[np.floating]) -> None:
        self._kept = np.full((depth, *np.shape(blank)), blank, np.float32)

    def push(self, rows: Floats) -> Floats:
        joined = np.concatenate((self._kept, rows), dtype=np.float32)
        self._kept = joined[len(rows) :].copy()
        return windows(joined, len(self._kept))[:-1]


class ExponentialAverage:
    """Gives each row the weighted mean of the rows before it, with a time constant of `memory` rows.

    A row counts for a trifle in its own mean, so the first is its own mean.
    """

    def __init__(self, memory: float, columns: int) -> None:
        self._filter = np.array([1e-4, 1], np.float32), np.array([1, 1 / memory - 1], np.float32)
        self._state = np.zeros((1, columns + 1), np.float32)

    def push(self, rows: Floats, weights: Floats) -> Floats:
        weighted = np.concatenate((rows * weights[:, None], weights[:, None]), axis=1, dtype=np.float32)
        sums, self._state = lfilter(*self._filter, weighted, axis=0, zi=self._state)
        return sums[:, :-1] / sums[:, -1:]


def dot(a: Floats, b: Floats) -> Floats:
    """Row by row. Unlike BLAS, einsum adds in an order that does not depend on the number of rows."""
    return np.einsum("ij,ij->i", a, b)


def unit_vectors(rows: Floats) -> Floats:
    """Each row scaled to the length UNIT and rounded, so that products of two are exact in any order."""
    return np.rint(rows * (UNIT / np.sqrt(dot(rows, rows) + 1e-12))[:, None])


def cosine_similarity(directions: Floats, earlier: Floats) -> Floats:
    """The cosine between each row and each of the rows before it."""
    return (directions[:, None, :] @ earlier)[:, 0] / UNIT**2


def columns(*values: NDArray[np.floating]) -> Floats:
    """Vectors and tables side by side."""
    return np.concatenate([v[:, None] if v.ndim == 1 else v for v in values], axis=1, dtype=np.float32)
