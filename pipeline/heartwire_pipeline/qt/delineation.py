"""Wave delineation of a median beat: P onset, QRS onset and end, T apex and T end.

Three small convolutional networks, which `training.waves` makes, each give a probability for every sample to be each
mark. Their answers for all leads are pooled, so a lead that hides a mark counts for little, and doubt can be seen.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.median import median
from heartwire_records.samples import Samples

Floats = NDArray[np.float32]

STEP_S = 0.004
R_PEAK = 112
TIMES: Samples = np.arange(-R_PEAK, 240, dtype=np.float64) * STEP_S  # of a beat's samples, from its R peak
QRS = slice(R_PEAK - 20, R_PEAK + 26)

WEIGHTS = Path(__file__).with_name("weights.npz")
P_ONSET, ONSET, QRS_END, T_APEX, T_END = range(MARKS := 5)
DILATIONS = (1, 2, 4, 8, 16, 32, 3, 1)
INPUTS = 9  # for each frame of two samples

_NEAR_S = np.array([0.028, 0.02, 0.024, 0.036, 0.036])[:, None]  # what lies this close to a mark is that same mark


@dataclass(frozen=True)
class Delineation:
    times: Samples  # of each mark, in seconds from the R peak
    certainty: Samples  # the probability that each is about there


@cache
def load_networks() -> tuple[Floats, ...]:
    """Each matrix is networks × inputs × outputs, with the bias as its last row."""
    with np.load(WEIGHTS) as stored:
        return tuple(stored[f"arr_{at}"].astype(np.float32) for at in range(len(stored.files)))


def delineate(beats: Samples, rr_s: float, next_s: float, networks: tuple[Floats, ...]) -> Delineation:
    """`beats` is leads × TIMES. `rr_s` is the usual interval, and the next R peak comes at `next_s`."""
    chances = _chances(network_inputs(beats, np.full(len(beats), rr_s), np.full(len(beats), next_s)), networks)
    sharpness = (chances * chances).sum(axis=2, keepdims=True)
    sharpness[0] *= max(len(beats) - 1, 1)  # marks differ from lead to lead, so the first counts as much as the rest
    pooled = (chances * sharpness).sum(axis=0) / (sharpness.sum(axis=0) + 1e-12)
    peaks = TIMES[smoothed(pooled, 0.008).argmax(axis=1)]
    near = pooled * (np.abs(TIMES - peaks[:, None]) <= _NEAR_S)
    return Delineation(near @ TIMES / (near.sum(axis=1) + 1e-12), near.sum(axis=1))


def network_inputs(beats: Samples, rr_s: Samples, next_s: Samples) -> Floats:
    """Beats × frames × INPUTS, whatever the gain and the polarity. The beats before and after are blanked."""
    level = beats - median(beats[:, R_PEAK - 30 : R_PEAK - 10], axis=1)[:, None]
    sign = np.where((level[:, QRS] ** 3).sum(axis=1) < 0, -1, 1)
    level *= (sign / np.maximum(np.ptp(level[:, QRS], axis=1), 1e-12))[:, None]
    own = (0.12 - rr_s[:, None] < TIMES) & (next_s[:, None] - 0.06 > TIMES)
    slopes = np.gradient(np.array([level, smoothed(level, 0.012)]), axis=2)
    waves = np.arcsinh(np.array([20 * level, 150 * slopes[0], 400 * slopes[1]])) * (own / 2)
    inputs = np.empty((INPUTS, len(beats), len(TIMES) // 2), np.float32)
    inputs[0:6:2], inputs[1:6:2] = waves[..., ::2], waves[..., 1::2]
    inputs[6], inputs[7], inputs[8] = 2 * TIMES[::2], 2 * TIMES[::2] / np.sqrt(rr_s)[:, None] - 0.8, own[:, ::2]
    return np.ascontiguousarray(inputs.transpose(1, 2, 0))


def smoothed(values: Samples, sigma_s: float) -> Samples:
    """A Gaussian smoothing along the last axis, which moves no wave and adds no ripple."""
    from scipy.ndimage import correlate1d

    return correlate1d(values, _bell(sigma_s / STEP_S), output=np.empty(values.shape), mode="nearest")


@lru_cache(maxsize=8)
def _bell(sigma: float) -> Samples:
    bell = np.exp(-0.5 * (np.arange(-int(4 * sigma + 0.5), int(4 * sigma + 0.5) + 1) / sigma) ** 2)
    return bell / bell.sum()


def _chances(inputs: Floats, networks: tuple[Floats, ...]) -> Samples:
    """Leads × MARKS × TIMES. What a mark's row lacks of 1 is the chance that there is no such wave."""
    first, *inner, last = (matrices.mT for matrices in networks)
    leads, columns = len(inputs), len(inputs) * inputs.shape[1]
    # Values are networks × channels × (frames × leads). A last channel of ones meets the bias.
    read, hidden = (np.ones((len(first), matrices.shape[2], columns), np.float32) for matrices in (inner[0], last))
    values = first @ _with_neighbours(inputs.T.reshape(1, INPUTS, columns), leads, read[:1, -3 * INPUTS - 1 :])
    zeros = np.zeros_like(values)  # numpy's maximum is several times as quick with an array as with a number
    for dilation, spread, gather in zip(DILATIONS, inner[::2], inner[1::2], strict=True):
        np.maximum(spread @ _with_neighbours(values, dilation * leads, read), zeros, out=hidden[:, :-1])
        values += gather @ hidden
    hidden[:, :-1] = values
    logits = (last @ hidden).reshape(len(last), 2, MARKS, -1, leads).transpose(0, 4, 2, 3, 1)
    odds = np.exp(logits.reshape(len(last), leads, MARKS, len(TIMES)).clip(-60, 60))
    return (odds / (odds.sum(axis=3, keepdims=True) + 1)).mean(axis=0, dtype=float)


def _with_neighbours(values: Floats, apart: int, out: Floats) -> Floats:
    """Fills all but the last channel of `out` with the values from before, their own, and those from after."""
    width = values.shape[1]
    before, after = out[:, :width], out[:, 2 * width : -1]
    before[..., :apart], before[..., apart:] = 0, values[..., :-apart]
    out[:, width : 2 * width] = values
    after[..., :-apart], after[..., -apart:] = values[..., apart:], 0
    return out
