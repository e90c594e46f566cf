"""What the waveform itself says at each tick, whatever beats were found in it."""

from dataclasses import dataclass

import numpy as np

from heartwire_pipeline.alarms.shape import Network, shapes
from heartwire_pipeline.alarms.windows import FS
from heartwire_records.samples import Samples

_RECENT = 3 * FS
_SPIKY_KURTOSIS = 8.0  # past this a window plainly has distinct beats, and the network is spared


@dataclass(frozen=True, slots=True)
class Look:
    """The first three describe the last 4 s, and the rest the last 3 s, in the signal's own unit."""

    ventricular: float  # the probability of fibrillation, flutter or fast ventricular tachycardia
    cycles_per_minute: float
    regularity: float
    peak: float
    rms: float
    peak_slope: float
    rms_slope: float
    level: float  # of the raw signal, in the last half second


def looks(windows: Samples, levels: Samples, network: Network) -> list[Look]:
    square = windows * windows
    values = np.zeros((3, len(windows)))
    smooth = (square * square).mean(axis=1) < _SPIKY_KURTOSIS * square.mean(axis=1) ** 2
    if smooth.any():
        found = shapes(windows[smooth])
        values[:, smooth] = network.probability(found.features), found.cycles_per_minute, found.regularity
    recent, slope = square[:, -_RECENT:], np.diff(windows[:, -_RECENT:]) ** 2
    sizes = np.sqrt([recent.max(axis=1), recent.mean(axis=1), slope.max(axis=1), slope.mean(axis=1)])
    return [Look(*row) for row in np.vstack([values, sizes, levels]).T.tolist()]
