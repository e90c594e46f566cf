"""The features of each window of the waveform, whatever beats were found in it."""

from dataclasses import dataclass

import numpy as np

from heartwire_pipeline.alarms.ventricular_classifier import ventricular_features
from heartwire_pipeline.alarms.windows import FS
from heartwire_pipeline.perceptron import Perceptron, sigmoid
from heartwire_records.samples import Samples

_RECENT = 3 * FS
_SPIKY_KURTOSIS = 8.0  # past this a window plainly has distinct beats, and the network is spared


@dataclass(frozen=True, slots=True)
class WindowFeatures:
    """The first three describe the last 4 s, and the rest the last 3 s, in the signal's own unit."""

    ventricular: float  # the probability of fibrillation, flutter or fast ventricular tachycardia
    cycles_per_minute: float
    regularity: float
    peak: float
    rms: float
    peak_slope: float
    rms_slope: float
    level: float  # of the raw signal, in the last half second


def window_features(windows: Samples, levels: Samples, network: Perceptron) -> list[WindowFeatures]:
    square = windows * windows
    values = np.zeros((3, len(windows)))
    smooth = (square * square).mean(axis=1) < _SPIKY_KURTOSIS * square.mean(axis=1) ** 2
    if smooth.any():
        found = ventricular_features(windows[smooth])
        logits, _ = network(found.features)
        values[:, smooth] = sigmoid(logits[:, 0]), found.cycles_per_minute, found.regularity
    recent, slope = square[:, -_RECENT:], np.diff(windows[:, -_RECENT:]) ** 2
    sizes = np.sqrt([recent.max(axis=1), recent.mean(axis=1), slope.max(axis=1), slope.mean(axis=1)])
    return [WindowFeatures(*row) for row in np.vstack([values, sizes, levels]).T.tolist()]
