"""Runs the waveform network: residual dilated convolutions over frames of 32 ms, the same for each lead.

It is in fixed point, like the perceptrons, so its output does not depend on block size or on the BLAS library.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.history import Floats
from heartwire_pipeline.perceptron import LIMIT, STEPS

# For each layer, the frames that it reads, counted from its own.
TAPS = (
    (-3, -2, -1, 0, 1, 2),
    (-1, 0, 1),
    (-2, 0, 2),
    (-4, 0, 4),
    (-1, 0, 1),
    (-7, 0, 7),
    (-13, 0, 13),
    (-48, -24, 0),
    (-3, 0, 3),
    (-1, 0, 1),
)
REMEMBERING, MEMORY = (4, 7), 160  # these layers also read the mean of so many frames, which tells what is usual
AHEAD = sum(taps[-1] for taps in TAPS)
WEIGHT_STEPS = 512

_AT_ONCE = 800  # frames times leads, so that a layer's values stay in the cache
_LEAST, _ZERO, _MOST = np.array([-LIMIT, 0, LIMIT], np.float32)


class Convolutions:
    """`matrices` are two for each layer and one for the outputs, each with its bias as the last row."""

    def __init__(self, matrices: Sequence[NDArray[np.int16]], leads: int) -> None:
        scaled = [matrix.astype(np.float32) / WEIGHT_STEPS for matrix in matrices]
        self._layers = [_Layer(depth, scaled[2 * depth], scaled[2 * depth + 1], leads) for depth in range(len(TAPS))]
        self._output = scaled[-1]

    def push(self, inputs: Floats, last: bool = False) -> Floats:
        """From frames × leads × inputs to logits, which lag by AHEAD frames until the last push."""
        if len(inputs) > (most := max(_AT_ONCE // inputs.shape[1], 1)):
            *parts, rest = np.array_split(inputs, len(inputs) // most + 1)
            return np.concatenate([*map(self.push, parts), self.push(rest, last)])
        values = _rounded(inputs * np.float32(STEPS), _LEAST).reshape(-1, inputs.shape[2])
        for layer in self._layers:
            values = layer.push(values, last)
        logits = values @ self._output[:-1] / STEPS + self._output[-1]
        return logits.reshape(-1, inputs.shape[1], logits.shape[1])


class _Layer:
    """Has a row for each lead of each frame. Before the first and after the last it reads zeros, as in training."""

    def __init__(self, depth: int, inner: Floats, outer: Floats, leads: int) -> None:
        self._residual, self._remembers, self._leads = depth > 0, depth in REMEMBERING, leads
        self._inner, self._inner_bias = inner[:-1], inner[-1] * STEPS
        self._outer, self._outer_bias = outer[:-1], outer[-1] * STEPS
        taps = TAPS[depth]
        self._past, self._ahead = leads * (MEMORY if self._remembers else -taps[0]), leads * taps[-1]
        width = len(self._inner) // (len(taps) + self._remembers)
        self._kept, self._sum, self._done = np.zeros((self._past, width), np.float32), np.float32(0), 0
        # The rows that each row reads. Where a layer remembers, the last is then overwritten with the mean.
        offsets = self._past + leads * np.array(taps + (0,) * self._remembers)
        self._reads = np.arange(_AT_ONCE + leads * (AHEAD + 1))[:, None] + offsets

    def push(self, rows: Floats, last: bool) -> Floats:
        joined = np.concatenate((self._kept, np.pad(rows, ((0, self._ahead), (0, 0))) if last else rows))
        count = max(len(joined) - self._past - self._ahead, 0)
        self._kept = joined[count:].copy()
        read, own = joined.take(self._reads[:count], axis=0), joined[self._past : self._past + count]
        if self._remembers and count:
            read[:, -1] = self._means(own - joined[:count])
        hidden = read.reshape(count, len(self._inner)).dot(self._inner)
        hidden += self._inner_bias
        out = _rounded(hidden, _ZERO).dot(self._outer)
        out += self._outer_bias
        if self._residual:
            out += own
        return _rounded(out, _LEAST)

    def _means(self, changes: Floats) -> Floats:
        sums = changes.reshape(len(changes) // self._leads, -1)
        sums[0] += self._sum
        pairs = sums.view(np.complex64)  # numpy adds up one column at a time, and so takes two
        pairs.cumsum(axis=0, out=pairs)
        first, self._done, self._sum = self._done, self._done + len(sums), sums[-1].copy()
        sums /= (
            MEMORY
            if first >= MEMORY
            else np.arange(first + 1, self._done + 1, dtype=np.float32).clip(max=MEMORY)[:, None]
        )
        return np.rint(sums, out=sums).reshape(changes.shape)


def _rounded(values: Floats, least: np.float32) -> Floats:
    """In place, to whole steps."""
    return np.rint(values.clip(least, _MOST, out=values), out=values)
