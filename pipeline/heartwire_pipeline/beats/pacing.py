"""Finds pacing spikes in the unfiltered signal. Where a filter has blunted them, only the waveform network can tell."""

from collections import deque

import numpy as np

from heartwire_pipeline.median import median
from heartwire_records.samples import Samples

_SLOWEST_HZ = 200  # at a lower rate a narrow QRS is as sharp as a spike
_BEFORE_S, _AFTER_S, _KEPT_S = 0.3, 0.06, 2.5
_NARROW_S, _WIDE_S = 0.004, 0.016
_SHARP = 0.65  # a spike stands as high over its nearest neighbours as over farther ones; a QRS, a fifth as high
_OVER_NOISE, _OF_BEAT = 10.0, 0.15
_IN_STEP_S = 0.025


class SpikeFinder:
    """Keeps the last seconds of one lead, which starts at sample `first`."""

    def __init__(self, fs: float, first: int) -> None:
        self._fs, self._narrow, self._wide = fs, max(round(_NARROW_S * fs), 1), round(_WIDE_S * fs)
        self._span = np.arange(-round(_BEFORE_S * fs) - self._wide, round(_AFTER_S * fs) + self._wide)
        self._mv, self._first = np.empty(0), first
        self._leads = deque([np.nan] * 4, maxlen=4)

    def push(self, mv: Samples) -> None:
        spent = max(len(self._mv) - round(_KEPT_S * self._fs), 0)
        self._mv, self._first = np.concatenate((self._mv[spent:], mv)), self._first + spent

    def leads(self, times: Samples) -> Samples:
        """How long before each of these moments a spike came, or NaN."""
        if self._fs < _SLOWEST_HZ or not len(times):
            return np.full(len(times), np.nan)
        places = np.rint(times * self._fs).astype(int)[:, None] - self._first + self._span
        waves, rows, narrow, wide = self._mv.take(places, mode="clip"), np.arange(len(times)), self._narrow, self._wide
        sharp = np.abs(waves[:, narrow:-narrow] - (waves[:, : -2 * narrow] + waves[:, 2 * narrow :]) / 2)
        sharp = sharp[:, wide - narrow : narrow - wide]
        at = sharp.argmax(axis=1)
        height = sharp[rows, at]
        broad = np.abs(waves[rows, at + wide] - (waves[rows, at] + waves[rows, at + 2 * wide]) / 2)
        spike = (height > _SHARP * broad) & (height > _OF_BEAT * np.ptp(waves, axis=1))
        if spike.any():
            spike[spike] = height[spike] > _OVER_NOISE * median(sharp[spike], axis=1)
        return np.where(spike, -self._span[at + wide] / self._fs, np.nan)

    def paced(self, times: Samples) -> list[bool]:
        """For beats in order: whether a spike led each, as one led two of the four before it. Noise keeps no step."""
        paced = []
        for lead in self.leads(times).tolist():
            paced.append(lead == lead and sum(abs(lead - each) < _IN_STEP_S for each in self._leads) >= 2)
            self._leads.append(lead)
        return paced
