"""The bandwidth of an amplifier whose file does not state it, from the spectrum of the noise between beats.

Muscle and electrode noise fall by 15 dB at most from 35 to 250 Hz. A low-pass filter makes them fall much further.
"""

import numpy as np

from heartwire_records.samples import Samples

_BEATS, _FEWEST = 40, 4
_FALL_DB = 19.0
_BEYOND_CORNER = 1.6  # how far above its corner a usual filter has made that fall
_BANDS_HZ = np.array([25, 45, 60, 80, 105, 135, 170, 210, 250])


class BandwidthMeter:
    """Takes the ST-T segment of each beat. Its change from the beat before is noise alone."""

    def __init__(self, fs: float) -> None:
        self._fs, self._edges = fs, _BANDS_HZ[0.42 * fs >= _BANDS_HZ]
        self._last: Samples | None = None
        self._levels: list[Samples] = []

    def add(self, segment: Samples) -> None:
        last, self._last = self._last, segment
        if last is None or len(self._levels) >= _BEATS or len(self._edges) < 4:
            return
        bends = np.diff(segment - last, 2, axis=0)  # so that the slow waves do not leak
        hz = np.arange(1, round(self._fs / 2))
        power = np.abs(np.fft.rfft(bends * np.hanning(len(bends))[:, None], round(self._fs), axis=0)[hz]) ** 2
        power = power.sum(axis=1) / np.sin(np.pi * hz / self._fs) ** 4
        self._levels.append(np.add.reduceat(power, self._edges - 1)[:-1] / np.diff(self._edges))

    def corner_hz(self) -> float | None:
        """To the nearest 10 Hz. None if no filter shows."""
        if len(self._levels) < _FEWEST:
            return None
        decibels = 10 * np.log10(np.median(self._levels, axis=0) + 1e-30)
        falls, middles = decibels[0] - decibels, (self._edges[1:] + self._edges[:-1]) / 2
        if falls[-1] < _FALL_DB:
            return None
        return float(round(np.interp(_FALL_DB, np.maximum.accumulate(falls), middles) / _BEYOND_CORNER, -1))
