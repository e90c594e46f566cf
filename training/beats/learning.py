"""Fits a small perceptron with Adam (Kingma and Ba 2015, doi:10.48550/arXiv.1412.6980), in fixed point.

A warm-up takes the place of their bias correction, and weight decay is kept apart from the gradient.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from heartwire_pipeline.beats.history import Floats
from heartwire_pipeline.perceptron import LIMIT, STEPS, WEIGHT_STEPS, Perceptron, sigmoid

Loss = Callable[[Floats, NDArray[np.int8]], Floats]  # from outputs and truth to the gradient; truth below 0 is unknown

_BATCH = 512


def binary_cross_entropy(outputs: Floats, truth: NDArray[np.int8]) -> Floats:
    return (sigmoid(outputs) - truth) * (truth >= 0)


def softmax_cross_entropy(outputs: Floats, truth: NDArray[np.int8]) -> Floats:
    shares = np.exp(outputs - outputs.max(axis=1, keepdims=True))
    shares /= shares.sum(axis=1, keepdims=True)
    shares[np.arange(len(truth)), truth] -= 1
    return shares


def fit(
    rng: Generator, features: Floats, truth: NDArray[np.int8], sizes: list[int], loss: Loss, steps: int, decay: float
) -> Perceptron:
    """`sizes` are those of the hidden layers and the output. `decay` shrinks weights, apart from the gradient."""
    np.clip(features, -LIMIT / STEPS, LIMIT / STEPS, out=features)
    mean = features.mean(axis=0, dtype=float).astype(np.float32)
    layers = [
        np.vstack((rng.normal(0, (1 / a) ** 0.5, (a, b)), np.zeros(b))).astype(np.float32)
        for a, b in pairwise([features.shape[1], *sizes])
    ]
    drift, spread = [np.zeros_like(layer) for layer in layers], [np.zeros_like(layer) for layer in layers]
    for step in range(steps):
        rows = rng.integers(len(features), size=_BATCH)
        values = [features[rows] - mean]
        for layer in layers[:-1]:
            values.append(np.clip(values[-1] @ layer[:-1] + layer[-1], 0, LIMIT / STEPS))
        error = loss(values[-1] @ layers[-1][:-1] + layers[-1][-1], truth[rows])
        pace = 0.004 * min((step + 1) / 300, 1 - step / steps)
        for depth in reversed(range(len(layers))):
            gradient = np.vstack((values[depth].T @ error, error.sum(axis=0)))
            if depth:
                error = error @ layers[depth][:-1].T * (values[depth] > 0)
            gradient += 1e-12  # keeps idle units out of the slow subnormal numbers
            drift[depth] += 0.1 * (gradient - drift[depth])
            spread[depth] += 0.01 * (gradient * gradient - spread[depth])
            layers[depth][:-1] *= 1 - pace * decay
            layers[depth] -= pace * drift[depth] / (np.sqrt(spread[depth]) + 1e-6)
    rounded = [np.rint(layer * WEIGHT_STEPS) for layer in layers]
    rounded[0][-1] -= np.rint(mean @ rounded[0][:-1])
    return Perceptron([layer.astype(np.int16) for layer in rounded])
