"""Reads every lead with the waveform network, and joins what it says of each by how far it trusts that lead."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats import frames
from heartwire_pipeline.beats.convolution import AHEAD, Convolutions
from heartwire_pipeline.beats.evidence import Reading, Verdict
from heartwire_pipeline.beats.frames import BEAT, FRAME, OUTPUTS, TRUST, Framer
from heartwire_pipeline.beats.history import Floats
from heartwire_pipeline.beats.resampler import Resampler
from heartwire_pipeline.perceptron import sigmoid
from heartwire_records.samples import Samples

_HOP = 4  # frames that are run together, since a run costs nearly the same however few there are
_ALONE = 4  # frames to each side in which a beat is the only one
_READING = 16  # frames
_LEAST = 0.06  # the probability from which a beat is worth a verdict
_SUREST = 7.0  # no lead's logit counts for more
_BEAT_VALUES = [frames.SUPRAVENTRICULAR, frames.VENTRICULAR, frames.RUN, TRUST, frames.PACED, frames.STANDSTILL]
_READING_VALUES = [frames.RUN, frames.FIBRILLATION, frames.STANDSTILL, TRUST]


class WaveformReader:
    """`learning` is the first seconds of samples × leads, from sample `first`, and must then be pushed like the rest.

    `floors` is the least deflection of each lead that can be a beat, and `calibrated` says which are in millivolts.
    """

    def __init__(
        self,
        fs: float,
        first: int,
        learning: Samples,
        floors: Sequence[float],
        calibrated: Sequence[bool],
        matrices: Sequence[NDArray[np.int16]],
    ) -> None:
        leads = len(floors)
        self._fs, self._first, self._seen = fs, first, 0
        self._resamplers = [Resampler(fs) for _ in floors]
        ticks = np.column_stack([Resampler(fs).push(lead) for lead in _continued(learning, fs).T])
        self._framer = Framer(ticks, frames.LEAST_SCALE * np.array(floors), np.array(calibrated, float))
        self._network = Convolutions(matrices, leads)
        self._unread: list[Samples] = []
        self._latest, self._ticks, self._frames = learning[:1], np.empty((0, leads)), 0
        self._kept = np.zeros((_READING, OUTPUTS + 1), np.float32)  # the frames up to `_decided`, and a few more
        self._sizes = np.empty(0, np.float32)  # of the frames still in the network
        self._decided = 0

    def push(self, mv: Samples, last: bool = False) -> tuple[list[Verdict], list[Reading]]:
        if len(mv):
            self._unread.append(mv.copy())
            self._seen, self._latest = self._seen + len(mv), self._unread[-1][-1:]
        if last:
            self._unread.append(_continued(self._latest, self._fs))
        elif self._seen < self._resamplers[0].samples_for((self._frames + _HOP) * FRAME - 1):
            return [], []
        signal, self._unread = np.concatenate(self._unread), []
        new = np.column_stack([each.push(lead) for each, lead in zip(self._resamplers, signal.T, strict=True)])
        ticks, whole = np.concatenate((self._ticks, new)), FRAME * (1 if last else _HOP)
        count = len(ticks) // whole * whole
        self._ticks, self._frames = ticks[count:], self._frames + count // FRAME
        inputs = self._framer.push(ticks[:count])
        joined, sizes = _joined(self._network.push(inputs, last)), np.concatenate((self._sizes, frames.sizes(inputs)))
        joined, self._sizes = np.column_stack((joined, sizes[: len(joined)])), sizes[len(joined) :]
        ending = np.zeros((_ALONE * last, joined.shape[1]), np.float32)
        rows = np.concatenate((self._kept, joined, ending))
        count = max(len(rows) - _READING - _ALONE, 0)
        found = self._verdicts(rows, count), self._readings(rows, count)
        self._kept, self._decided = rows[count:].copy(), self._decided + count
        return found

    def _verdicts(self, rows: Floats, count: int) -> list[Verdict]:
        """The network marks a beat with a hump two frames in area. When it is unsure where, the hump is wider."""
        beat = rows[:, BEAT]
        smooth = np.zeros_like(beat)
        smooth[1:-1] = beat[:-2] + 2 * beat[1:-1] + beat[2:]
        at = _READING + (smooth[_READING : _READING + count] > _LEAST).nonzero()[0]
        near = smooth[at[:, None] + np.arange(-_ALONE, _ALONE + 1)]
        at = at[near.argmax(axis=1) == _ALONE]
        if not len(at):
            return []
        hump = [beat[at + step] for step in range(-2, 3)]
        area = sum(hump[1:], hump[0])
        place = (2 * (hump[4] - hump[0]) + hump[3] - hump[1]) / area
        values = sum(rows[at + step][:, _BEAT_VALUES] * hump[step + 2][:, None] for step in (-1, 0, 1))
        values = sigmoid(values / (hump[1] + hump[2] + hump[3])[:, None])
        frame = at - _READING + self._decided
        columns: tuple[NDArray, ...] = (
            self._time(frame + place.astype(float)),
            self._known_at(frame),
            np.minimum(area / 2, 1),
        )
        columns += (*values.T, rows[at[:, None] + np.arange(-2, 3), OUTPUTS].max(axis=1))
        verdicts = map(Verdict, *(column.tolist() for column in columns))
        return [each for each in verdicts if each.beat > _LEAST or each.standstill > 0.5]

    def _readings(self, rows: Floats, count: int) -> list[Reading]:
        frame = np.arange(self._decided // _READING * _READING + _READING - 1, self._decided + count, _READING)
        if not len(frame):
            return []
        spans = rows[frame[0] - self._decided + 1 :][: len(frame) * _READING].reshape(len(frame), _READING, -1)
        means = sigmoid((spans[:, 2] + spans[:, 6] + spans[:, 10] + spans[:, 14]) / 4)
        columns = self._time(frame), self._known_at(frame), *means[:, _READING_VALUES].T
        return list(map(Reading, *(column.tolist() for column in columns)))

    def _time(self, frame: NDArray) -> Samples:
        return self._first / self._fs + (frame * FRAME + (FRAME - 1) / 2) / self._resamplers[0].rate

    def _known_at(self, frame: NDArray[np.intp]) -> Samples:
        needed = (frame + AHEAD + _ALONE + _HOP) // _HOP * _HOP
        return np.divide(self._first + self._resamplers[0].samples_for(needed * FRAME - 1), self._fs)


def _joined(logits: Floats) -> Floats:
    """From frames × leads × outputs to a row a frame, with BEAT as a probability and the rest as logits."""
    values = logits.clip(-_SUREST, _SUREST)
    values[:, :, BEAT] = sigmoid(logits[:, :, BEAT])
    if logits.shape[1] == 1:
        return values[:, 0]
    weights = np.exp(np.minimum(values[:, :, TRUST], 3))[:, :, None]
    others = range(1, logits.shape[1])
    total = sum((weights[:, lead] * values[:, lead] for lead in others), weights[:, 0] * values[:, 0])
    return total / sum((weights[:, lead] for lead in others), weights[:, 0])


def _continued(mv: Samples, fs: float) -> Samples:
    """Level for long enough to bring its last sample out of the resampler."""
    return np.concatenate((mv, np.repeat(mv[-1:], round(0.07 * fs), axis=0)))
