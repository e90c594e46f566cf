"""The features of each window of the waveform, whatever beats were found in it."""

from typing import NamedTuple

import numpy as np

from heartwire_pipeline.alarms.windows import FS, LENGTH
from heartwire_records.samples import Samples

REGULAR = 0.6  # the correlation between cycles from which a rhythm is taken to repeat

_RECENT = 3 * FS
_SPIKY_KURTOSIS = 8.0  # past this a window plainly has distinct beats, and its cycles are not counted
_FFT = 512
_HZ = np.fft.rfftfreq(_FFT, 1 / FS)
_TAPER = np.minimum(1, 2 * np.hanning(LENGTH))
_LAGS = slice(12, 101)  # periods from 0.12 to 1 s


class WindowFeatures(NamedTuple):
    """The first two describe the last 4 s, and the next four the last 3 s, in the signal's own unit."""

    cycles_per_minute: float
    regularity: float  # the correlation of each cycle with the next
    peak: float
    rms: float
    peak_slope: float
    rms_slope: float
    level: float  # of the raw signal, in the last half second
    hiss: float  # the mean size of hum and noise above the ECG's band, likewise


def window_features(windows: Samples, levels: Samples, hisses: Samples) -> list[WindowFeatures]:
    square = windows * windows
    cycles = np.zeros((2, len(windows)))
    smooth = LENGTH * np.einsum("ij,ij->i", square, square) < _SPIKY_KURTOSIS * square.sum(axis=1) ** 2
    if smooth.any():
        cycles[:, smooth] = _cycles(windows[smooth])
    recent, slope = square[:, -_RECENT:], np.square(windows[:, 1 - _RECENT :] - windows[:, -_RECENT:-1])
    sizes = [size for each in (recent, slope) for size in (each.max(axis=1), each.sum(axis=1) / each.shape[1])]
    return list(map(WindowFeatures, *cycles.tolist(), *np.sqrt(sizes).tolist(), levels.tolist(), hisses.tolist()))


def _cycles(windows: Samples) -> tuple[Samples, Samples]:
    """Cycles a minute, from the period if the wave repeats and otherwise from its median frequency; and regularity."""
    spectrum = np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * _TAPER, _FFT)
    power = spectrum.real**2 + spectrum.imag**2 + 1e-60
    power /= power.sum(axis=1, keepdims=True)
    autocorrelation = np.fft.irfft(power)
    autocorrelation = autocorrelation[:, : _LAGS.stop] / autocorrelation[:, :1]
    repeats = autocorrelation[:, _LAGS]
    regularity = repeats.max(axis=1)
    # The first lag that comes near the best is one cycle; later ones are its multiples.
    crest = (repeats >= autocorrelation[:, _LAGS.start - 1 : -1]) & (repeats >= np.roll(repeats, -1, axis=1))
    period = _LAGS.start + (crest & (repeats >= 0.8 * regularity[:, None])).argmax(axis=1)
    median_hz = _HZ[(power.cumsum(axis=1) > 0.5).argmax(axis=1)]
    return 60 * np.where(regularity > REGULAR, FS / period, median_hz), regularity
