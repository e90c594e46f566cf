"""Sorts a record's beats by shape, as a Holter scanner's templates do, so that thousands can be judged at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.findings import Beat
from heartwire_records.samples import Samples
from heartwire_records.series import Recording

STEP_S = 0.008
OFFSETS: Samples = np.arange(-30, 51, dtype=np.float64) * STEP_S
UNSORTED = -1

_QRS = np.flatnonzero((OFFSETS > -0.09) & (OFFSETS < 0.13))
_SHIFTS = (0, -1, 1, -2, 2)
_ALIKE, _SIZE_RATIO = 0.9, 1.8
_MOST_SHAPES, _FEWEST_BEATS, _TRIED = 10, 3, 300  # for each label
_PART_S = 600.0


@dataclass(frozen=True)
class Shapes:
    times: Samples
    waves: NDArray[np.float32]  # beats × OFFSETS, zero before the QRS
    shape: NDArray[np.intp]  # a number for each beat, or UNSORTED


def sorted_by_shape(recording: Recording, beats: Sequence[Beat], lead: int) -> Shapes:
    """Beats that the detector labelled differently never share a shape."""
    times, labels = np.array([beat.time for beat in beats], float), np.array([beat.label for beat in beats], str)
    waves, shape = np.zeros((len(times), len(OFFSETS)), np.float32), np.full(len(times), UNSORTED)
    for part in np.split(np.arange(len(times)), np.flatnonzero(np.diff(times // _PART_S)) + 1) if len(times) else ():
        waves[part] = _waves(recording, times[part], lead)
    for number, label in enumerate("NSVQ"):
        own = np.flatnonzero(labels == label)
        found = _clusters(waves[own])
        shape[own] = np.where(found == UNSORTED, UNSORTED, found + number * _MOST_SHAPES)
    return Shapes(times, waves, shape)


def _waves(recording: Recording, times: Samples, lead: int) -> Samples:
    """Each point is the mean of about 16 ms, which is enough against hum and far quicker than a filter."""
    fs = recording.fs
    first = max(int((times[0] + OFFSETS[0] - 0.1) * fs), 0)
    mv = recording.mv(first / fs, times[-1] + OFFSETS[-1] + 0.1)[:, lead]
    known, width = np.isfinite(mv), max(round(0.016 * fs), 1)
    if known.sum() <= width:
        return np.zeros((len(times), len(OFFSETS)))
    if not known.all():
        mv = np.interp(np.arange(len(mv)), np.flatnonzero(known), mv[known])
    sums = np.cumsum(mv)
    at = np.clip(np.rint((times[:, None] + OFFSETS) * fs - first - width / 2).astype(int), 0, len(mv) - width - 1)
    waves = (sums[at + width] - sums[at]) / width
    return waves - waves[:, _QRS[0] - 4 : _QRS[0]].mean(axis=1, keepdims=True)


def _clusters(waves: NDArray[np.float32]) -> NDArray[np.intp]:
    """Takes the commonest shape of those that are left, again and again."""
    shifted = np.array([waves[:, _QRS + shift] for shift in _SHIFTS])
    shifted -= shifted.mean(axis=2, keepdims=True)
    sizes = np.linalg.norm(shifted, axis=2, keepdims=True) + 1e-12
    units, size = shifted / sizes, np.log(sizes[0, :, 0])
    found, left = np.full(len(waves), UNSORTED), np.arange(len(waves))
    for number in range(_MOST_SHAPES):
        if not len(left):
            break
        tried = left[:: -(-len(left) // _TRIED)]
        alike = (units[0, tried] @ units[0, tried].T > _ALIKE) & _same_size(size[tried], size[tried, None])
        core = tried[alike[alike.sum(axis=1).argmax()]]
        if not len(core):  # a flat line
            break
        template = units[0, core].mean(axis=0)
        match = (units[:, left] @ template).max(axis=0) / np.linalg.norm(template)
        members = (match > _ALIKE) & _same_size(size[left], np.median(size[core]))
        if members.sum() < min(_FEWEST_BEATS, len(waves)):
            break
        found[left[members]], left = number, left[~members]
    return found


def _same_size(one: NDArray, other: NDArray) -> NDArray[np.bool_]:
    return np.abs(one - other) < np.log(_SIZE_RATIO)
