"""Simson's bidirectional Butterworth filter (Circulation 1981; 64: 235).

It runs from both ends toward the middle of the QRS, so that all ringing falls inside it. Unlike the paper's, its lower
edge may be 40 or 60 Hz as well as 25, and each run starts settled.
"""

from functools import lru_cache

import numpy as np
from scipy.fft import next_fast_len
from scipy.signal import butter, sosfilt

from heartwire_records.samples import Samples

HIGHPASS_CHOICES_HZ = 25, 40, 60
TOP_HZ = 250.0

_SETTLING_S = 0.03


def band_hz(highpass_hz: float, fs: float) -> tuple[float, float]:
    """The analysis band, as far as the sampling rate has room for it."""
    return min(float(highpass_hz), 0.4 * fs), min(TOP_HZ, fs / 2)


def filtered(beat: Samples, middle: int, highpass_hz: float, fs: float) -> Samples:
    """Each lead of a beat (samples × leads), forward up to the sample `middle` and backward down to it."""
    return in_bands(beat, middle, (highpass_hz,), fs)[0].T


def in_bands(beat: Samples, middle: int, highpasses_hz: tuple[float, ...], fs: float) -> Samples:
    """The same for several bands, as bands × leads × samples. One FFT costs less than a filter's call for each."""
    parts = beat[:middle].T, beat[middle:][::-1].T
    lengths = [part.shape[1] for part in parts]
    powers, fit = _parabolas(max(lengths), max(round(_SETTLING_S * fs), 4))
    size, responses = _responses(highpasses_hz, fs, max(lengths))
    # A four-pole high-pass passes nothing of a parabola. Taking away the one that fits the first samples therefore
    # changes nothing but the start, which would otherwise ring with the slope of the T wave.
    settled = np.zeros((2, beat.shape[1], size))
    for row, part, length in zip(settled, parts, lengths, strict=True):
        row[:, :length] = part - part[:, : len(fit)].dot(fit).dot(powers[:, :length])
    out = np.fft.irfft(np.fft.rfft(settled) * responses[:, None, None], size)
    return np.concatenate([out[:, 0, :, : lengths[0]], out[:, 1, :, : lengths[1]][..., ::-1]], axis=2)


@lru_cache(maxsize=32)
def _parabolas(length: int, fitted: int) -> tuple[Samples, Samples]:
    powers = np.vander(np.arange(max(length, fitted), dtype=float), 3).T.copy()
    return powers, np.linalg.pinv(powers[:, :fitted])


@lru_cache(maxsize=32)
def _responses(highpasses_hz: tuple[float, ...], fs: float, length: int) -> tuple[int, np.ndarray]:
    """The FFT's size, and the spectrum of as much of each impulse response as can reach a part of this length."""
    size, impulse = next_fast_len(2 * length, real=True), np.arange(length) == 0
    return size, np.fft.rfft([sosfilt(_sections(hz, fs), 1.0 * impulse) for hz in highpasses_hz], size)


@lru_cache(maxsize=32)
def _sections(highpass_hz: float, fs: float) -> Samples:
    low, high = band_hz(highpass_hz, fs)
    highpass = butter(4, low, "highpass", fs=fs, output="sos")
    return np.vstack([highpass, butter(4, high, fs=fs, output="sos")]) if high < 0.49 * fs else highpass
