"""The ventricular fibrillation classifier: scale-free features of a window, and the perceptron that reads them.

Fibrillation, flutter and fast ventricular tachycardia swing without rest, have no sharp complexes, and keep their
power between 2 and 9 Hz. The features are Heartwire's own choice. `python -m training.ventricular` fits the weights.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from heartwire_pipeline.alarms.windows import FS, LENGTH
from heartwire_pipeline.perceptron import Perceptron
from heartwire_records.samples import Samples

WEIGHTS = Path(__file__).with_name("ventricular_weights.json")
REGULAR = 0.6  # the correlation between cycles from which a rhythm is taken to repeat

_FFT = 512
_HZ = np.fft.rfftfreq(_FFT, 1 / FS)
_BAND_EDGES = np.searchsorted(_HZ, [0, 2, 3, 5, 7.5, 10, 14, 20, 30])[:-1]
_TAPER = np.minimum(1, 2 * np.hanning(LENGTH))
_LAGS = slice(12, 101)  # periods from 0.12 to 1 s
_TINY = 1e-12


@cache
def ventricular_classifier() -> Perceptron:
    return Perceptron([np.array(layer) for layer in json.loads(WEIGHTS.read_text())])


@dataclass(frozen=True)
class VentricularFeatures:
    """One row or value for each window."""

    features: Samples
    cycles_per_minute: Samples
    regularity: Samples  # the correlation of each cycle with the next


def ventricular_features(windows: Samples) -> VentricularFeatures:
    wave = _standardised(windows)
    slope = _standardised(np.diff(wave, prepend=wave[:, :1]))
    curvature = _standardised(np.diff(slope, prepend=slope[:, :1]))
    spectrum = np.fft.rfft(wave * _TAPER, _FFT)
    power = spectrum.real**2 + spectrum.imag**2 + _TINY
    power /= power.sum(axis=1, keepdims=True)
    peak_hz = _HZ[power.argmax(axis=1)]
    autocorrelation = np.fft.irfft(power)
    autocorrelation = autocorrelation[:, : _LAGS.stop] / autocorrelation[:, :1]
    repeats = autocorrelation[:, _LAGS]
    regularity = repeats.max(axis=1)
    # The first lag that comes near the best is one cycle; later ones are its multiples.
    crest = (repeats >= autocorrelation[:, _LAGS.start - 1 : -1]) & (repeats >= np.roll(repeats, -1, axis=1))
    period = _LAGS.start + (crest & (repeats >= 0.8 * regularity[:, None])).argmax(axis=1)
    features = [
        *_amplitude_features(wave),
        *_amplitude_features(slope),
        *_amplitude_features(curvature),
        *np.log(np.add.reduceat(power, _BAND_EDGES, axis=1) + 1e-3).T,
        np.log(peak_hz + 1),
        (power * (np.abs(_HZ / (peak_hz[:, None] + _TINY) - 1) < 0.3)).sum(axis=1),
        (power * np.log(power)).sum(axis=1),
        autocorrelation.min(axis=1),
        regularity,
        np.log(period),
    ]
    median_hz = _HZ[(power.cumsum(axis=1) > 0.5).argmax(axis=1)]
    cycles_hz = np.where(regularity > REGULAR, FS / period, median_hz)
    return VentricularFeatures(np.column_stack(features), 60 * cycles_hz, regularity)


def _standardised(windows: Samples) -> Samples:
    centred = windows - windows.mean(axis=1, keepdims=True)
    return centred / (np.sqrt((centred * centred).mean(axis=1, keepdims=True)) + _TINY**2)


def _amplitude_features(wave: Samples) -> list[Samples]:
    """How spiky and lopsided each window is, and how evenly its activity is spread over time."""
    square, size = wave * wave, np.abs(wave)
    tenths = np.sort(np.sqrt(square.reshape(len(wave), 40, -1).mean(axis=2)), axis=1)
    seconds = size.reshape(len(wave), 4, -1)
    peaks = seconds.max(axis=2) + _TINY
    return [
        np.log((square * square).mean(axis=1) + 1),
        np.log(np.abs((square * wave).mean(axis=1)) + 0.3),
        np.log(tenths[:, 4:12].mean(axis=1) + 0.03),
        np.log(tenths[:, 16:24].mean(axis=1) + 0.03),
        (seconds.mean(axis=2) / peaks).mean(axis=1),
        peaks.min(axis=1) / peaks.max(axis=1),
    ]
