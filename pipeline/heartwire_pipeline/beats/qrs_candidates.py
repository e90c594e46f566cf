"""Picks every deflection that might be a QRS complex, with the signal around it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.history import Floats, Table
from heartwire_pipeline.windows import windows
from heartwire_records.samples import Samples

BEFORE, AFTER = 40, 24  # ticks of signal kept on each side of a candidate; AFTER sets the delay of a clear beat
_SPAN = 4  # a deflection is measured against the signal this many ticks to each side, which favours 8-24 Hz
_ALONE = 8  # a candidate is the highest deflection within this many ticks
_BIN = 16
_BIN_STARTS = np.array([*range(-_ALONE - 20 * _BIN, -_ALONE, _BIN), AFTER - _SPAN - _BIN + 1])
_HISTORY = _SPAN - int(_BIN_STARTS[0])
_LEAST_SHARE = 0.05  # of the highest deflection in the second before


@dataclass(frozen=True)
class Candidates(Table):
    """One row for each deflection."""

    tick: NDArray[np.intp]
    height: Floats  # signed, in the signal's units
    wave: Floats  # the signal from BEFORE to AFTER, in units of the unsigned height
    surroundings: Floats  # the highest deflection in each 128 ms of the last 2.6 s and just after, in the same units


class CandidatePicker:
    """`floor` is the least height that counts, in the signal's units."""

    def __init__(self, floor: float) -> None:
        self._floor = floor
        self._kept = self._signal = np.zeros(_HISTORY, np.float32)
        self._first = -_HISTORY  # the tick at which `_signal` begins
        self.judged = 0  # every candidate before this tick has been given

    def push(self, ticks: Samples) -> Candidates | None:
        signal = np.concatenate((self._kept, ticks), dtype=np.float32)
        count = max(len(signal) - _HISTORY - AFTER, 0)
        first, self.judged, self._kept = self.judged, self.judged + count, signal[count:].copy()
        self._signal, self._first = signal, first - _HISTORY
        if not count:
            return None
        # From here on an index is one into `curvature`, which begins _SPAN ticks into `signal`.
        curvature = signal[_SPAN:-_SPAN] - 0.5 * (signal[: -2 * _SPAN] + signal[2 * _SPAN :])
        size = np.abs(curvature)
        ahead = _running_max(size, 1, _ALONE)
        start = _HISTORY - _SPAN
        own = size[start : start + count]
        is_peak = (own > ahead[start - _ALONE :][:count]) & (own >= ahead[start + 1 :][:count]) & (own > self._floor)
        at = start + is_peak.nonzero()[0]
        if not len(at):
            return None
        bins = _running_max(ahead, _ALONE, _BIN)
        at = at[size[at] > _LEAST_SHARE * _running_max(bins, _BIN, 8 * _BIN)[at - 7 * _BIN]]
        if not len(at):
            return None
        scale = 1 / size[at, None]
        wave = windows(signal, BEFORE + AFTER + 1)[at + _SPAN - BEFORE]
        wave -= signal[at + _SPAN, None]
        wave *= scale
        return Candidates(at + (first - start), curvature[at], wave, bins[at[:, None] + _BIN_STARTS] * scale)

    def cut(self, ticks: NDArray[np.intp], reach: NDArray[np.intp]) -> Candidates:
        """The highest deflection within reach of each tick, however low. They lie in the last push or just before."""
        signal, steps = self._signal, np.arange(-_ALONE, _ALONE + 1)
        near = np.clip(ticks[:, None] - self._first + steps, BEFORE, len(signal) - AFTER - 1)
        curvature = signal[near] - 0.5 * (signal[near - _SPAN] + signal[near + _SPAN])
        rows, best = (
            np.arange(len(ticks)),
            np.where(np.abs(steps) <= reach[:, None], np.abs(curvature), -1).argmax(axis=1),
        )
        at, height = near[rows, best], curvature[rows, best]
        height = np.copysign(np.maximum(np.abs(height), np.float32(self._floor)), height)
        wave = (windows(signal, BEFORE + AFTER + 1)[at - BEFORE] - signal[at, None]) * (1 / np.abs(height))[:, None]
        return Candidates(at + self._first, height, wave, np.empty((len(at), 0), np.float32))


def _running_max(highest: Floats, width: int, wanted: int) -> Floats:
    """From the maxima of the next `width` values to those of the next `wanted`, by doubling."""
    while width < wanted:
        highest = np.maximum(highest[:-width], highest[width:])
        width *= 2
    return highest
