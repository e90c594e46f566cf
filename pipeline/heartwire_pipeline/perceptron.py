"""Runs a multilayer perceptron. `training/` makes the weights."""

import numpy as np
from numpy.typing import NDArray

STEPS = 64  # of a fixed-point value, for each unit
LIMIT = 1023  # the largest such value, in steps
WEIGHT_STEPS = 256

_ZERO, _MOST = np.float32(0), np.float32(LIMIT)


class Perceptron:
    """Layers of rectified units. Each layer is a matrix whose last row is the bias.

    The result is the same to the bit for one row or a thousand, so live equals offline. Integer layers run in fixed
    point, in so few steps that any BLAS adds them exactly. Float layers use einsum: slower, but it adds in one order.
    """

    def __init__(self, layers: list[NDArray]) -> None:
        self.layers, self._fixed_point = layers, layers[0].dtype.kind == "i"
        self._steps = np.float32(STEPS if self._fixed_point else 1)
        scaled = [layer.astype(np.float32) / WEIGHT_STEPS for layer in layers] if self._fixed_point else layers
        self._layers = [(layer[:-1], layer[-1] * self._steps) for layer in scaled]

    def __call__(self, features: NDArray[np.floating]) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
        """The logits, and the last hidden layer."""
        values = features * self._steps
        for depth, (weights, bias) in enumerate(self._layers):
            if self._fixed_point:
                hidden = np.rint(values.clip(_ZERO if depth else -_MOST, _MOST, out=values), out=values)
                values = hidden.dot(weights)
            else:
                hidden = np.maximum(values, 0, out=values) if depth else values
                values = np.einsum("ij,jk->ik", hidden, weights)
            values += bias
        return values / self._steps, hidden / self._steps


def sigmoid(logits: NDArray[np.floating]) -> NDArray[np.floating]:
    return 0.5 + 0.5 * np.tanh(0.5 * logits)
