"""Time-frequency maps of an averaged lead: the short-time Fourier transform and three Wigner distributions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import Field

from heartwire_records.samples import Samples
from heartwire_records.section import Section

KINDS = {
    "stft": "Short-time Fourier",
    "wigner": "Wigner",
    "pseudo_wigner": "Pseudo Wigner",
    "smoothed_wigner": "Smoothed pseudo Wigner",
}
_COSINE_TERMS = {"rectangular": (1.0,), "hann": (0.5, 0.5), "blackman_harris": (0.42323, 0.49755, 0.07922)}
_TOP_HZ = 250.0
_MARGIN_MS = 50.0  # Wigner's forms see this much beyond the map, so that the P and T waves add no cross terms


class MapSettings(Section):
    kind: Literal["stft", "wigner", "pseudo_wigner", "smoothed_wigner"] = Field(
        default="stft", description="The transform."
    )
    window: Literal["rectangular", "hann", "blackman_harris"] = Field(
        default="blackman_harris", description="Its shape."
    )
    window_ms: float = Field(default=25.0, ge=15, le=40, description="Length of the Fourier window.")
    lag_ms: float = Field(default=64.0, ge=20, le=200, description="Length of the pseudo Wigner forms' window.")
    smoothing_ms: float = Field(default=12.0, ge=2, le=40, description="The smoothed form's window along time.")
    derivative: bool = Field(
        default=False, description="Wigner's forms take the derivative too, as the Fourier map does."
    )
    hop_ms: float = Field(default=2.0, ge=1, le=10, description="Time from one column to the next.")
    start_ms: float = Field(default=-50.0, ge=-100, le=-50, description="Where the map begins, from the R peak.")
    end_ms: float = Field(default=150.0, ge=100, le=250, description="Where it ends.")
    points: Literal[256, 512, 1024] = Field(default=512, description="Length of the Fourier transform.")


@dataclass(frozen=True, eq=False)
class Map:
    time_ms: Samples
    hz: Samples
    power: Samples  # frequencies × times, in arbitrary units. Wigner's forms go below zero in places


def time_frequency_map(lead: Samples, first_ms: float, fs: float, settings: MapSettings) -> Map:
    time_ms = first_ms + np.arange(len(lead)) * 1000 / fs
    inside = np.flatnonzero((time_ms >= settings.start_ms - 1e-6) & (time_ms <= settings.end_ms + 1e-6))
    columns = inside[:: max(round(settings.hop_ms * fs / 1000), 1)]
    signal = np.gradient(lead) * fs if settings.kind == "stft" or settings.derivative else lead
    hz, power = (_fourier if settings.kind == "stft" else _wigner)(signal, columns, fs, settings)
    shown = hz <= min(_TOP_HZ, fs / 2)
    return Map(time_ms[columns], hz[shown], power[:, shown].T)


def _fourier(signal: Samples, columns: NDArray[np.intp], fs: float, settings: MapSettings) -> tuple[Samples, Samples]:
    window = _window(settings.window, settings.window_ms, fs)
    pieces = sliding_window_view(np.pad(signal, len(window) // 2, mode="edge"), len(window))[columns]
    spectra = np.fft.rfft((pieces - pieces.mean(axis=1, keepdims=True)) * window, settings.points)
    return np.linspace(0, fs / 2, spectra.shape[1]), spectra.real**2 + spectra.imag**2


def _wigner(signal: Samples, columns: NDArray[np.intp], fs: float, settings: MapSettings) -> tuple[Samples, Samples]:
    margin = round(_MARGIN_MS * fs / 1000)
    first = max(columns[0] - margin, 0)
    part = signal[first : columns[-1] + margin + 1]
    # The distribution repeats at half the rate. At 500 Hz that would mirror the QRS onto the top of the map.
    finer = 2 if fs < 4 * _TOP_HZ else 1
    analytic, fs = _analytic(part - np.linspace(part[0], part[-1], len(part)), finer), fs * finer
    plain = settings.kind == "wigner"
    lag_window = np.ones(len(analytic) // 2 * 2 + 1) if plain else _window(settings.window, settings.lag_ms, fs)
    reach = len(lag_window) // 2
    around = sliding_window_view(np.pad(analytic, reach), len(lag_window))
    products = (around * around[:, ::-1].conj() * lag_window)[:, reach:]  # times × lags from 0; the rest mirror them
    if settings.kind == "smoothed_wigner":
        along = _window("hann", settings.smoothing_ms, fs)
        padded = np.pad(products, ((len(along) // 2,) * 2, (0, 0)))
        products = sliding_window_view(padded, len(along), axis=0) @ (along / along.sum())
    points = max(settings.points, len(lag_window))
    # A lag of one sample spans two, so the frequencies are half the transform's.
    return np.arange(points) * fs / (2 * points), np.fft.hfft(products[finer * (columns - first)], points)


def _analytic(signal: Samples, finer: int) -> NDArray[np.complex128]:
    spectrum = np.fft.rfft(signal, 2 * len(signal))
    spectrum[1:-1] *= 2
    return np.fft.ifft(spectrum, 2 * finer * len(signal))[: finer * len(signal)]


def _window(name: str, length_ms: float, fs: float) -> Samples:
    """Of odd length, so that it has a middle sample."""
    half = max(int(length_ms * fs / 2000), 1)
    angle = 2 * np.pi * np.arange(-half, half + 1) / (2 * half + 1)
    return np.cos(np.outer(angle, np.arange(len(_COSINE_TERMS[name])))) @ _COSINE_TERMS[name]
