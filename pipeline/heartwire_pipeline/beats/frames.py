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

_HIGH_PASS = [1.0, -1.0], [1.0, -0.965]  # 0.7 Hz
_HELD, _SETTLING = 49, 150  # frames for which the steepest slope is held, and the time constant of its logarithm


def sizes(inputs: Floats) -> Floats:
    """For each frame, how far the liveliest lead moves in it, in units of its recent QRS."""
    slopes = np.abs(np.sinh(inputs[:, :, FRAME:-2]))
    return sum((slopes[:, :, at] for at in range(1, FRAME)), slopes[:, :, 0]).max(axis=1) / 8


class Framer:
    """`learning` is the first seconds, as ticks × leads. It sets the first scale, and which way up each lead is read.

    `floor` is the least scale of each lead, and `calibrated` says which are in millivolts.
    """

    def __init__(self, learning: Samples, floor: Samples, calibrated: Samples) -> None:
        self._origin, self._floor, self._calibrated = learning[0], floor, calibrated
        level = lfilter(*_HIGH_PASS, learning - self._origin, axis=0)
        self._sign = np.where((level * level * level).sum(axis=0) < 0, -1.0, 1.0)
        self._before, self._high_pass = np.zeros((FRAME, len(floor))), np.zeros((1, len(floor)))
        steepest = np.abs(level - np.concatenate((self._before, level))[: len(level)]).max(axis=0)
        self._slopes = np.tile(steepest, (_HELD - 1, 1))
        self._log_scale = np.log(np.maximum(steepest, floor))[None] * (1 - 1 / _SETTLING)

    def push(self, ticks: Samples) -> Floats:
        """From whole frames of ticks × leads to frames × leads × INPUTS."""
        shape = (len(ticks) // FRAME, FRAME, ticks.shape[1])
        level, self._high_pass = lfilter(*_HIGH_PASS, (ticks - self._origin) * self._sign, axis=0, zi=self._high_pass)
        joined = np.concatenate((self._before, level))
        steep = np.abs(level - joined[:-FRAME])
        slopes = np.concatenate((self._slopes, np.maximum.reduce([steep[at::FRAME] for at in range(FRAME)])))
        self._before, self._slopes = joined[-FRAME:], slopes[1 - _HELD :]
        held = maximum_filter1d(slopes, _HELD, axis=0)[_HELD // 2 : -(_HELD // 2)]
        log_scale, self._log_scale = lfilter(
            [1 / _SETTLING], [1, 1 / _SETTLING - 1], np.log(np.maximum(held, self._floor)), axis=0, zi=self._log_scale
        )
        gain = np.exp(-log_scale)[:, None]
        inputs = np.empty((shape[0], INPUTS, shape[2]), np.float32)
        inputs[:, :FRAME] = 3 * gain * level.reshape(shape)
        inputs[:, FRAME:-2] = 8 * gain * (level - joined[FRAME - 1 : -1]).reshape(shape)
        inputs[:, -2] = np.clip(log_scale, -3, 0.5) * self._calibrated
        inputs[:, -1] = self._calibrated
        return np.ascontiguousarray(np.arcsinh(inputs).transpose(0, 2, 1))
