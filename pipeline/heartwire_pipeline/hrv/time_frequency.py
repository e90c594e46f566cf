"""How the spectrum changes with time: Fourier and autoregressive spectrograms, and a wavelet scalogram."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heartwire_pipeline.hrv.detrending import detrended
from heartwire_pipeline.hrv.estimators import autoregressive, frequencies, periodogram, tapered
from heartwire_pipeline.hrv.resampling import Resampled, resampled, runs
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.hrv.spectrum import Band, band_weights, rebinned
from heartwire_records.samples import Samples

Transform = Literal["fourier", "ar", "wavelet"]

_MOST_COLUMNS = 300
_ROWS = 100
_MORLET = 6.0  # radians of the wavelet in one SD of its envelope
_FRAMES_AT_ONCE = 512


@dataclass(frozen=True)
class TimeFrequency:
    times: Samples  # the middle of each column
    hz: Samples
    density: Samples  # times × hz, in ms²/Hz or bpm²/Hz; NaN where there is too little series around

    def power(self, band: Band) -> Samples:
        """The power in a band at each time."""
        weights = band_weights(self.hz, band.low_hz, band.high_hz)
        return self.density[:, weights > 0] @ weights[weights > 0]


def time_frequency(series: NnSeries, settings: HrvSettings, transform: Transform) -> TimeFrequency | None:
    """None if no run is as long as a window. In a long record each column is the mean of many windows."""
    series = detrended(series, settings.detrend_lambda)
    parts = [resampled(run, settings) for run in runs(series, settings.spectrum_of == "rate")]
    parts = [even for even in parts if len(even.values) >= round(settings.spectrogram_s * even.fs)]
    if not parts:
        return None
    start, span = parts[0].start, float(series.times[-1]) - parts[0].start
    step = max(span / _MOST_COLUMNS, 2.0)
    hz = np.linspace(0, min(settings.hf_hz[1] * 1.25, settings.resample_hz / 2), _ROWS + 1)
    total, count = np.zeros((2, int(span / step) + 1, len(hz)))
    for even in parts:
        if transform == "wavelet":
            _add_scalogram(even, hz, (even.start - start + np.arange(len(even.values)) / even.fs) // step, total, count)
            continue
        length = round(settings.spectrogram_s * even.fs)
        hop = max(min(int(step * even.fs), length // 3), 1)
        frames = sliding_window_view(even.values, length)[::hop]
        columns = ((even.start - start + (np.arange(len(frames)) * hop + length / 2) / even.fs) // step).astype(int)
        for at in range(0, len(frames), _FRAMES_AT_ONCE):
            some = slice(at, at + _FRAMES_AT_ONCE)
            np.add.at(total, columns[some], _spectra(frames[some], even, hz, settings, transform))
            np.add.at(count, columns[some], 1)
    density = np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)
    return TimeFrequency(start + (np.arange(len(total)) + 0.5) * step, hz, density)


def _spectra(frames: Samples, even: Resampled, hz: Samples, settings: HrvSettings, transform: Transform) -> Samples:
    signals, _ = tapered(frames, settings.window)
    size = 2 * max(frames.shape[1], math.ceil(even.fs / hz[1] / 2))
    own_hz, density = (
        autoregressive(signals, even.fs, size, settings.ar_order)
        if transform == "ar"
        else periodogram(signals, even.fs, size)
    )
    return np.array([rebinned(own_hz, row, hz) for row in density * even.gain_correction(own_hz)])


def _add_scalogram(even: Resampled, hz: Samples, columns: Samples, total: Samples, count: Samples) -> None:
    """Morlet wavelets (Torrence and Compo 1998, doi:10.1175/1520-0477(1998)079<0061:APGTWA>2.0.CO;2).

    Unlike the paper's, the power is scaled to a density. The cone of influence is left out.
    """
    length = len(even.values)
    size = 2 ** math.ceil(math.log2(length * 1.25))
    own_hz = frequencies(even.fs, size)
    whole = np.fft.rfft(even.values - even.values.mean(), size) * np.sqrt(even.gain_correction(own_hz))
    for row in range(1, len(hz)):
        width_hz = hz[row] / _MORLET
        edge = math.ceil(math.sqrt(2) * even.fs / (2 * np.pi * width_hz))
        if 2 * edge < length:
            wave = np.fft.ifft(whole * np.exp(-0.5 * ((own_hz - hz[row]) / width_hz) ** 2), size)[edge : length - edge]
            column = columns[edge : length - edge].astype(int)
            total[:, row] += np.bincount(column, 2 * np.abs(wave) ** 2 / (math.sqrt(np.pi) * width_hz), len(total))
            count[:, row] += np.bincount(column, minlength=len(total))
