"""Simson's bidirectional Butterworth filter (Circulation 1981; 64: 235).

It runs from both ends toward the middle of the QRS, so that all ringing falls inside it. Unlike the paper's, its lower
edge may be 40 or 60 Hz as well as 25, and each run starts settled.
"""

from functools import lru_cache

import numpy as np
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
    return np.concatenate([_run(beat[:middle], highpass_hz, fs), _run(beat[middle:][::-1], highpass_hz, fs)[::-1]])


def _run(part: Samples, highpass_hz: float, fs: float) -> Samples:
    # A four-pole high-pass passes nothing of a parabola. Taking away the one that fits the first samples therefore
    # changes nothing but the start, which would otherwise ring with the slope of the T wave.
    fit = _parabola_fit(max(round(_SETTLING_S * fs), 4))
    trend = np.vander(np.arange(len(part)), 3) @ (fit @ part[: fit.shape[1]])
    return sosfilt(_sections(highpass_hz, fs), part - trend, axis=0)


@lru_cache(maxsize=16)
def _parabola_fit(length: int) -> Samples:
    return np.linalg.pinv(np.vander(np.arange(length, dtype=float), 3))


@lru_cache(maxsize=16)
def _sections(highpass_hz: float, fs: float) -> Samples:
    low, high = band_hz(highpass_hz, fs)
    highpass = butter(4, low, "highpass", fs=fs, output="sos")
    return np.vstack([highpass, butter(4, high, fs=fs, output="sos")]) if high < 0.49 * fs else highpass
