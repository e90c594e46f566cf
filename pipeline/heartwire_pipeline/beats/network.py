"""Small perceptrons in fixed point. `benchmarks.beat_training.train` makes their weights."""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.history import Floats

WEIGHTS = Path(__file__).with_name("weights.npz")
STEPS = 64  # of a value, for each unit
LIMIT = 1023  # the largest value, in steps
WEIGHT_STEPS = 256


class Network:
    """Layers of rectified units. Each layer is an integer matrix whose last row is the bias.

    Values and weights are whole numbers of steps, few enough that float32 adds them without rounding. So the result
    is the same to the bit for one row or a thousand, on any BLAS, and live equals offline.
    """

    def __init__(self, layers: list[NDArray[np.int16]]) -> None:
        self.layers = layers
        scaled = [layer.astype(np.float32) / WEIGHT_STEPS for layer in layers]
        self._layers = [(layer[:-1], layer[-1] * STEPS) for layer in scaled]

    def __call__(self, features: Floats) -> tuple[Floats, Floats]:
        """The outputs, as log odds, and the last hidden layer."""
        values, least = features * np.float32(STEPS), -LIMIT
        for weights, bias in self._layers:
            np.minimum(np.maximum(values, least, out=values), LIMIT, out=values)
            hidden = np.rint(values, out=values)
            values = hidden @ weights
            values += bias
            least = 0
        return values / STEPS, hidden / STEPS


@dataclass(frozen=True)
class Networks:
    shape: Network  # from one deflection: is it a QRS, does it look ventricular, is the signal noisy
    context: Network  # is it a QRS, given the deflections before it
    label: Network  # N, S, V, or Q for what may be no beat at all

    def save(self, path: Path) -> None:
        layers = {f"{f.name}{i}": layer for f in fields(self) for i, layer in enumerate(getattr(self, f.name).layers)}
        np.savez_compressed(path, **layers)


@cache
def load_networks(path: Path = WEIGHTS) -> Networks:
    with np.load(path) as stored:
        names = sorted(stored.files)
        return Networks(*(Network([stored[n] for n in names if n.startswith(f.name)]) for f in fields(Networks)))


def probability(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(0.5 * log_odds)
