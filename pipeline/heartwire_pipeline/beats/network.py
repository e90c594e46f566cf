"""The three trained networks of the beat stage. `python -m training.beats.train` makes their weights."""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from heartwire_pipeline.perceptron import Perceptron

WEIGHTS = Path(__file__).with_name("weights.npz")


@dataclass(frozen=True)
class Networks:
    shape: Perceptron  # from one deflection: is it a QRS, does it look ventricular, is the signal noisy
    context: Perceptron  # is it a QRS, given the deflections before it
    label: Perceptron  # N, S, V, or Q for what may be no beat at all

    def save(self, path: Path) -> None:
        layers = {f"{f.name}{i}": layer for f in fields(self) for i, layer in enumerate(getattr(self, f.name).layers)}
        np.savez_compressed(path, **layers)


@cache
def load_networks(path: Path = WEIGHTS) -> Networks:
    with np.load(path) as stored:
        names = sorted(stored.files)
        return Networks(*(Perceptron([stored[n] for n in names if n.startswith(f.name)]) for f in fields(Networks)))
