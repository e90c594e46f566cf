"""Cuts beats out of a recording, without hum and without delay."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from heartwire_records.samples import Samples
from heartwire_records.series import Recording

_SETTLING_S = 0.3


class BeatCutter:
    """Reads and filters `ahead_s` more than it is asked for, since a call costs more than a minute of samples."""

    def __init__(self, recording: Recording, leads: Sequence[int], ahead_s: float = 0.0) -> None:
        self._recording, self._leads, self._ahead_s = recording, list(leads), ahead_s / len(leads)
        self._start = self._end = 0.0
        self._first, self._clean = 0, np.empty((len(leads), 0))

    def __call__(self, times: Samples, offsets: Samples) -> Samples:
        """Leads × beats × `offsets` seconds from each of `times`; NaN where there are no samples."""
        start, end = times[0] + offsets[0], times[-1] + offsets[-1]
        if not self._start <= start < end <= self._end:
            self._read(start, end + self._ahead_s)
        # Each end of the signal has a NaN beyond it, on which all that lies outside lands.
        places = ((times[:, None] + offsets) * self._recording.fs - self._first + 1).clip(0, self._clean.shape[1] - 2)
        whole = places.astype(np.intp)
        before = self._clean.take(whole, axis=1)
        return before + (places - whole) * (self._clean.take(whole + 1, axis=1) - before)

    def _read(self, start: float, end: float) -> None:
        from scipy.signal import sosfiltfilt

        fs = self._recording.fs
        self._start, self._end, self._first = start, end, max(int((start - _SETTLING_S) * fs), 0)
        signals = self._recording.mv(self._first / fs, end + _SETTLING_S).T[self._leads]
        self._clean = np.full((len(signals), signals.shape[1] + 2), np.nan)
        for clean, mv, known in zip(self._clean, signals, np.isfinite(signals), strict=True):
            if known.sum() >= fs / 2:
                whole = mv if known.all() else np.interp(np.arange(len(mv)), np.flatnonzero(known), mv[known])
                np.copyto(clean[1:-1], sosfiltfilt(_lowpass(fs), whole), where=known)


@cache
def _lowpass(fs: float) -> Samples:
    """A gentle roll-off, since a sharp one rings ahead of the QRS, with a wide null on each mains frequency."""
    from scipy.signal import bessel, iirnotch

    nulls = [np.concatenate(iirnotch(mains, 4, fs)) for mains in (50, 60) if mains < 0.47 * fs]
    return np.vstack([bessel(2, min(60, 0.45 * fs), norm="mag", fs=fs, output="sos"), *nulls])
