"""Power spectral densities of frames. Each is one-sided, and integrates to its frame's tapered variance."""

from functools import lru_cache

import numpy as np

from heartwire_pipeline.hrv.settings import Taper
from heartwire_records.samples import Samples

_COSINES = {"rectangular": (1, 0, 0), "hann": (0.5, 0.5, 0), "hamming": (0.54, 0.46, 0), "blackman": (0.42, 0.5, 0.08)}
_VALUES_AT_ONCE = 2**18


def taper_at(name: Taper, position: Samples) -> Samples:
    """The window's height at positions from 0 to 1."""
    if name == "bartlett":
        return 1 - np.abs(2 * position - 1)
    a, b, c = _COSINES[name]
    return a - b * np.cos(2 * np.pi * position) + c * np.cos(4 * np.pi * position)


@lru_cache(maxsize=16)
def _taper(name: Taper, size: int) -> Samples:
    heights = taper_at(name, (np.arange(size) + 0.5) / size)
    return heights / np.sqrt(heights @ heights)


def tapered(frames: Samples, name: Taper) -> tuple[Samples, Samples]:
    """Frames (one a row), centred and tapered so that their squares sum to the variance; and their means."""
    taper = _taper(name, frames.shape[1])
    means = frames @ taper**2
    return (frames - means[:, None]) * taper, means


def frequencies(fs: float, size: int) -> Samples:
    return np.arange(size // 2 + 1, dtype=np.float64) * (fs / size)


def periodogram(frames: Samples, fs: float, size: int) -> tuple[Samples, Samples]:
    """The frequencies, and the periodogram of each tapered frame, padded to an even `size`."""
    transform = np.fft.rfft(frames, size)
    return frequencies(fs, size), (transform.real**2 + transform.imag**2) * (2 / fs)


def autoregressive(frames: Samples, fs: float, size: int, order: int) -> tuple[Samples, Samples]:
    """The Yule-Walker model of each tapered frame, on the frequencies that `periodogram` gives.

    A model's peak can be far narrower than any grid, so each value is the exact mean density around its frequency,
    from the model's poles and their residues (Johnsen and Andersen 1978).
    """
    order = min(order, frames.shape[1] // 2)
    at_once = max(_VALUES_AT_ONCE // max(order**2, size), 1)
    parts = [_yule_walker(frames[at : at + at_once], size, order) for at in range(0, len(frames), at_once)]
    return frequencies(fs, size), np.concatenate(parts) * (2 / fs)


def _yule_walker(frames: Samples, size: int, order: int) -> Samples:
    lags = np.fft.irfft(np.abs(np.fft.rfft(frames, 2 * frames.shape[1])) ** 2)[:, : order + 1]
    variance = lags[:, :1].copy()
    # A trace of coloured noise keeps the model of a pure tone, or of a constant, solvable.
    lags = lags / np.maximum(variance, 1e-30) + 1e-7 / (1 + np.arange(order + 1))
    index = np.arange(order)
    weights = np.linalg.solve(lags[:, np.abs(index[:, None] - index)], lags[:, 1:, None])[..., 0]
    companion = np.tile(np.eye(order, k=-1), (len(frames), 1, 1))
    companion[:, 0] = weights
    poles = np.linalg.eigvals(companion).astype(complex)
    innovation = lags[:, :1] - (weights * lags[:, 1:]).sum(axis=1, keepdims=True)
    apart = (poles[:, :, None] - poles[:, None, :] + np.eye(order)) * (1 - poles[:, :, None] * poles[:, None, :])
    residues = innovation * poles ** (order - 1) / apart.prod(axis=2)

    edges = np.clip(np.arange(size // 2 + 2) - 0.5, 0, size / 2) * (2 * np.pi / size)
    below = lags[:, :1] * edges
    for pole, residue in zip(poles.T, residues.T, strict=True):
        below -= 2 * (residue[:, None] * np.log(1 - pole[:, None] * np.exp(1j * edges))).imag
    return variance * np.maximum(np.diff(below), 0) / np.diff(edges)


def lomb_scargle(times: Samples, values: Samples, hz: Samples, name: Taper) -> tuple[Samples, float]:
    """The periodogram of one frame of beats, at evenly spaced `hz` from 0 up; and the frame's mean.

    Scargle 1982, doi:10.1086/160554. Unlike the paper's, it is tapered, and scaled to integrate to the variance.
    """
    times = times - times[0]
    taper = taper_at(name, (times + 0.5) / (times[-1] + 1))
    mean = float(values @ taper**2 / (taper @ taper))
    signal = (values - mean) * taper
    density = np.zeros(len(hz))
    for first in range(1, len(hz), 256):
        turns = np.exp(2j * np.pi * hz[first : first + 256, None] * times)
        double = (turns * turns).sum(axis=1)
        fit, uneven = turns @ signal * np.exp(-0.5j * np.angle(double)), np.abs(double)
        sines = np.maximum(len(times) - uneven, 1e-6)
        density[first : first + 256] = fit.real**2 / (len(times) + uneven) + fit.imag**2 / sines
    area = density.sum() * hz[1]
    return density * (signal @ signal / (taper @ taper) / area if area else 0.0), mean
