"""The last few seconds of the signal, in one band and at one rate whatever the source's."""

import math
from functools import lru_cache

import numpy as np

from heartwire_pipeline.windows import windows
from heartwire_records.samples import Samples

FS = 100
HOP = FS // 2
LENGTH = 4 * FS


@lru_cache(maxsize=4)
def band_pass(fs: float) -> Samples:
    """About 1.3 to 33 Hz, and 50 dB down from 44 Hz so that hum of either frequency is gone."""
    from scipy.signal import butter, cheby2

    return np.vstack([butter(3, 1.3, "highpass", fs=fs, output="sos"), cheby2(8, 50, 44, fs=fs, output="sos")])


@lru_cache(maxsize=4)
def _high_pass(fs: float) -> Samples:
    from scipy.signal import butter

    return butter(4, 40, "highpass", fs=fs, output="sos")


class SlidingWindows:
    """Gives one window for each hop, a half second of the sample clock. Before the first sample it holds zeros."""

    def __init__(self, fs: float, first: int) -> None:
        self.hop = math.floor(2 * first / fs) + 1  # the next one
        self.seen = first
        self._fs = fs
        self._sos, self._hiss_sos = band_pass(fs), _high_pass(fs)
        self._state, self._hiss_state = np.zeros((len(self._sos), 2)), np.zeros((len(self._hiss_sos), 2))
        self._offset: float | None = None
        self._waiting: list[Samples] = []
        self._kept = np.zeros((3, math.ceil(fs / 2) + 4))  # raw, filtered and hiss, from before the last hop
        self._window = np.zeros(LENGTH)

    def due(self, hop: int) -> int:
        """How many samples must have been seen for this hop to have come."""
        return math.ceil(hop * self._fs / 2)

    def push(self, mv: Samples) -> tuple[Samples, Samples, Samples]:
        """For the hops that these samples reach: the windows, as hops × LENGTH, and the raw level and hiss in each."""
        self.seen += len(mv)
        if len(mv):
            self._waiting.append(mv.copy())
        first_hop = self.hop
        while self.due(self.hop) <= self.seen:
            self.hop += 1
        if self.hop == first_hop:
            return np.empty((0, LENGTH)), np.empty(0), np.empty(0)
        signals = np.concatenate((self._kept, self._filter_waiting()), axis=1)
        self._kept = signals[:, -self._kept.shape[1] :].copy()
        # Each point lies a sample early, so that both its neighbours have come by its hop.
        places = (np.arange((first_hop - 1) * HOP, (self.hop - 1) * HOP) + 1) * self._fs / FS - 1
        start, half = self.seen - signals.shape[1], int(self._fs / 2)
        whole = np.floor(places)
        at = whole.astype(np.intp) - start
        before, after = signals[:2].take(at, axis=1), signals[:2].take(at + 1, axis=1, mode="clip")
        raw, filtered = before + (after - before) * (places - whole)
        starts = [self.due(hop) - half - start for hop in range(first_hop, self.hop)]
        joined = np.concatenate([self._window, filtered])
        self._window = joined[-LENGTH:]
        levels, hisses = raw.reshape(-1, HOP).sum(axis=1) / HOP, windows(signals[2], half)[starts].sum(axis=1) / half
        return windows(joined, LENGTH)[HOP::HOP], levels, hisses

    def _filter_waiting(self) -> Samples:
        from scipy.signal import sosfilt

        mv, self._waiting = np.concatenate(self._waiting), []
        if self._offset is None:
            self._offset = float(mv[0])  # so that the filter starts settled
        mv -= self._offset
        filtered, self._state = sosfilt(self._sos, mv, zi=self._state)
        hiss, self._hiss_state = sosfilt(self._hiss_sos, mv, zi=self._hiss_state)
        return np.array([mv, filtered, np.abs(hiss)])
