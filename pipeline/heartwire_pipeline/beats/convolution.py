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

_AT_ONCE = 640  # frames, so that a layer's values stay in the cache


class Convolutions:
    """`matrices` are two for each layer and one for the outputs, each with its bias as the last row."""

    def __init__(self, matrices: Sequence[NDArray[np.int16]], leads: int) -> None:
        scaled = [matrix.astype(np.float32) / WEIGHT_STEPS for matrix in matrices]
        self._layers = [_Layer(depth, scaled[2 * depth], scaled[2 * depth + 1], leads) for depth in range(len(TAPS))]
        self._output = scaled[-1]

    def push(self, inputs: Floats, last: bool = False) -> Floats:
        """From frames × leads × inputs to logits, which lag by AHEAD frames until the last push."""
        if len(inputs) > _AT_ONCE:
            *parts, rest = np.array_split(inputs, len(inputs) // _AT_ONCE + 1)
            return np.concatenate([*map(self.push, parts), self.push(rest, last)])
        values = np.rint(np.clip(inputs * np.float32(STEPS), -LIMIT, LIMIT))
        for layer in self._layers:
            values = layer.push(values, last)
        logits = values.reshape(-1, values.shape[2]) @ self._output[:-1] / STEPS + self._output[-1]
        return logits.reshape(*values.shape[:2], logits.shape[1])


class _Layer:
    """Before the first frame and after the last it reads zeros, as it did in training."""

    def __init__(self, depth: int, inner: Floats, outer: Floats, leads: int) -> None:
        self._taps, self._residual, self._remembers = TAPS[depth], depth > 0, depth in REMEMBERING
        self._inner = inner[:-1]
        self._inner_bias, self._outer, self._outer_bias = inner[-1] * STEPS, outer[:-1], outer[-1] * STEPS
        self._past = MEMORY if self._remembers else -self._taps[0]
        self._kept = np.zeros((self._past, leads, len(self._inner) // (len(self._taps) + self._remembers)), np.float32)
        self._sum = np.zeros(self._kept.shape[1:], np.float32)
        self._done = 0

    def push(self, frames: Floats, last: bool) -> Floats:
        ahead, (_, leads, width) = self._taps[-1], frames.shape
        joined = np.concatenate((self._kept, frames, np.zeros((ahead * last, leads, width), np.float32)))
        count = max(len(joined) - self._past - ahead, 0)
        self._kept = joined[count:].copy()
        read = [joined[self._past + tap :][:count] for tap in self._taps]
        own = read[self._taps.index(0)]
        if self._remembers:
            read.append(self._means(own, joined[:count]))
        hidden = np.concatenate(read, axis=2).reshape(-1, len(self._inner)) @ self._inner
        hidden += self._inner_bias
        out = (np.rint(hidden.clip(0, LIMIT, out=hidden), out=hidden) @ self._outer).reshape(
            count, leads, len(self._outer_bias)
        )
        out += self._outer_bias
        if self._residual:
            out += own
        return np.rint(out.clip(-LIMIT, LIMIT, out=out), out=out)

    def _means(self, entering: Floats, leaving: Floats) -> Floats:
        sums = np.cumsum(entering - leaving, axis=0) + self._sum
        counts = np.minimum(self._done + 1 + np.arange(len(sums)), MEMORY).astype(np.float32)
        if len(sums):
            self._sum, self._done = sums[-1], self._done + len(sums)
        return np.rint(sums / counts[:, None, None])
