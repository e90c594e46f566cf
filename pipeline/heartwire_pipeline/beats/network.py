"""The trained networks of the beat stage. `make train` makes their weights."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.perceptron import Perceptron

WEIGHTS = Path(__file__).with_name("weights.npz")
WAVEFORM_WEIGHTS = WEIGHTS.with_name("waveform.npz")
_NAMES = "shape", "context", "label", "revision"


@dataclass(frozen=True)
class Networks:
    """The perceptrons. The first three are the prompt networks."""

    shape: Perceptron  # from one deflection: is it a QRS, does it look ventricular, is the signal noisy
    context: Perceptron  # is it a QRS, given the deflections before it
    label: Perceptron  # N, S, V, or Q for what may be no beat at all
    revision: Perceptron  # N, S or V, once the next beat has come

    def save(self, path: Path) -> None:
        layers = {f"{name}{at}": layer for name in _NAMES for at, layer in enumerate(getattr(self, name).layers)}
        np.savez_compressed(path, **layers)


@cache
def load_networks() -> Networks:
    with np.load(WEIGHTS) as stored:
        keys = sorted(stored.files)
        return Networks(*(Perceptron([stored[key] for key in keys if key.startswith(name)]) for name in _NAMES))


@cache
def load_waveform_network() -> list[NDArray[np.int16]]:
    with np.load(WAVEFORM_WEIGHTS) as stored:
        return [stored[f"arr_{at}"] for at in range(len(stored.files))]
