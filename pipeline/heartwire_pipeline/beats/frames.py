"""What the waveform network reads: each lead without its wander, in units of its own recent QRS, frame by frame."""

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from heartwire_pipeline.beats.history import Floats
from heartwire_records.samples import Samples

FRAME = 4  # ticks
INPUTS = 2 * FRAME + 2
# The network's outputs. RUN is ventricular tachycardia or worse, STANDSTILL is P waves or pacing spikes with no QRS,
# and TRUST is how well it expects to find this lead's beats.
BEAT, SUPRAVENTRICULAR, VENTRICULAR, RUN, FIBRILLATION, STANDSTILL, TRUST, PACED = range(8)
OUTPUTS = 8
LEAST_SCALE = 4  # times the least deflection that can be a beat

_HIGH_PASS = np.array([1.0, -1.0]), np.array([1.0, -0.965])  # 0.7 Hz
_HELD, _SETTLING = 49, 150  # frames for which the steepest slope is held, and the time constant of its logarithm
_SLOWLY = np.array([1 / _SETTLING]), np.array([1, 1 / _SETTLING - 1])


def sizes(inputs: Floats) -> Floats:
    """For each frame, how far the liveliest lead moves in it, in units of its recent QRS."""
    slopes = np.abs(np.sinh(inputs.T[FRAME:-2].copy()))
    return sum(slopes[1:], slopes[0]).max(axis=0) / 8


class Framer:
    """`learning` is the first seconds, as ticks × leads. It sets the first scale, and which way up each lead is read.

    `floor` is the least scale of each lead, and `calibrated` says which are in millivolts.
    """

    def __init__(self, learning: Samples, floor: Samples, calibrated: Samples) -> None:
        # All is kept as leads × time, since numpy is slow along a short last axis.
        self._origin, self._floor, self._calibrated = learning[0, :, None], floor[:, None], calibrated[:, None]
        level = lfilter(*_HIGH_PASS, learning.T - self._origin)
        self._sign = np.where((level * level * level).sum(axis=1, keepdims=True) < 0, -1.0, 1.0)
        self._before, self._high_pass = np.zeros((len(floor), FRAME)), np.zeros((len(floor), 1))
        steepest = np.abs(level - np.hstack((self._before, level))[:, :-FRAME]).max(axis=1, keepdims=True)
        self._slopes = np.tile(steepest, _HELD - 1)
        self._log_scale = np.log(np.maximum(steepest, self._floor)) * (1 - 1 / _SETTLING)

    def push(self, ticks: Samples) -> Floats:
        """From whole frames of ticks × leads to frames × leads × INPUTS."""
        leads, count = ticks.shape[1], len(ticks) // FRAME
        level, self._high_pass = lfilter(*_HIGH_PASS, (ticks.T.copy() - self._origin) * self._sign, zi=self._high_pass)
        joined = np.concatenate((self._before, level), axis=1)
        steep = _by_frame(np.abs(level - joined[:, :-FRAME])).max(axis=0)
        slopes = np.concatenate((self._slopes, steep), axis=1)
        self._before, self._slopes = joined[:, -FRAME:], slopes[:, 1 - _HELD :]
        held = maximum_filter1d(slopes, _HELD, output=np.empty(slopes.shape))[:, _HELD // 2 : -(_HELD // 2)]
        log_scale, self._log_scale = lfilter(*_SLOWLY, np.log(np.maximum(held, self._floor)), zi=self._log_scale)
        gain = np.exp(-log_scale)
        inputs = np.empty((INPUTS, leads, count), np.float32)
        inputs[:FRAME] = 3 * gain * _by_frame(level)
        inputs[FRAME:-2] = 8 * gain * _by_frame(level - joined[:, FRAME - 1 : -1])
        inputs[-2] = log_scale.clip(-3, 0.5) * self._calibrated
        inputs[-1] = self._calibrated
        return np.arcsinh(inputs).T.copy()


def _by_frame(ticks: Samples) -> Samples:
    """From leads × ticks to FRAME × leads × frames."""
    return ticks.reshape(len(ticks), -1, FRAME).transpose(2, 0, 1).copy()
