"""Signals that no recording here has enough of: P waves alone, pacing spikes, EEG, and many more kinds of noise."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from heartwire_records.samples import Samples
from training.beats.sources import FS

_T = np.arange(-0.2, 0.4, 1 / FS)


def train_of(shape: Samples, before: int, times: Samples, length: int, gains: Samples | float = 1.0) -> Samples:
    """`shape` at each time. Its first `before` samples lie before that time."""
    out = np.zeros(length + 2 * len(shape))
    for time, gain in zip(times, np.broadcast_to(gains, len(times)), strict=True):
        if 0 <= (start := round(time * FS) - before + len(shape)) <= length + len(shape):
            out[start : start + len(shape)] += gain * shape
    return out[len(shape) : -len(shape)]


def steady_times(rng: Generator, length: int, bpm: float, jitter: float) -> Samples:
    count = int(length / FS * bpm / 60) + 3
    return (np.cumsum(1 + rng.normal(0, jitter, count)) - 1 - rng.random()) * 60 / bpm


def p_waves(rng: Generator, length: int) -> Samples:
    """Against a QRS of height 1."""
    half = rng.uniform(0.035, 0.07)
    shape = np.cos(np.pi / 2 * np.clip(_T / half, -1, 1)) ** rng.uniform(1, 2.2)
    if rng.random() < 0.4:
        shape = np.exp(-0.5 * (_T / rng.uniform(0.016, 0.032)) ** 2)
    if rng.random() < 0.3:  # notched or biphasic
        shape = shape + rng.uniform(-0.8, 0.8) * np.roll(shape, rng.integers(8, 15))
    times = steady_times(rng, length, rng.uniform(45, 130), rng.uniform(0, 0.04))
    return rng.uniform(0.06, 0.28) * train_of(shape, FS // 5, times, length)


def spike(rng: Generator) -> Samples:
    """A pacing spike of height 1, 0.2 s in: bare, with a tail of polarisation, or ringing from a steep filter."""
    shape = np.zeros(len(_T))
    shape[FS // 5 : FS // 5 + 2] = 1, rng.choice([0, 0, rng.uniform(-0.9, 1)])
    if rng.random() < 0.4:
        shape -= rng.uniform(0, 0.15) * (_T > 0.002) * np.exp(-np.abs(_T) / rng.uniform(0.01, 0.08))
    if rng.random() < 0.4:
        near = np.arange(-20, 21) / FS
        shape = np.convolve(shape, np.sinc(2 * rng.uniform(45, 62) * near) * np.hanning(41), "same")
    return rng.choice([-1, 1]) * shape / np.abs(shape).max()


def coloured(rng: Generator, length: int, log_gain: Samples) -> Samples:
    """Noise of unit size whose spectrum has these gains at 0.3, 0.6, 1.2 and so on to 77 Hz."""
    octaves = np.log2(np.maximum(np.fft.rfftfreq(length, 1 / FS), 0.3) / 0.3)
    gain = np.exp(np.interp(octaves, np.linspace(0, 8, len(log_gain)), log_gain))
    noise = np.fft.irfft(gain * (rng.normal(size=len(gain)) + 1j * rng.normal(size=len(gain))), length)
    return noise / noise.std()


def fibrillation(rng: Generator, length: int, hz: float) -> Samples:
    """Of unit size: a wave whose pace and height drift, or noise in a narrow band."""
    if rng.random() < 0.5:
        pace, height = (coloured(rng, length, -rng.uniform(0.8, 2) * np.arange(9, dtype=np.float64)) for _ in range(2))
        phase = np.cumsum(hz * (1 + rng.uniform(0.04, 0.18) * pace)) * 2 * np.pi / FS
        wave = np.sin(phase) + rng.uniform(0, 0.35) * np.sin(2 * phase + rng.uniform(0, 7))
        wave *= np.exp(rng.uniform(0.1, 0.45) * height)
    else:
        off = (np.fft.rfftfreq(length, 1 / FS) / hz - 1) / rng.uniform(0.08, 0.25)
        wave = np.fft.irfft(np.fft.rfft(rng.normal(size=length)) * np.exp(-0.5 * off**2), length)
    return wave / wave.std()


def flutter(rng: Generator, length: int, hz: float) -> Samples:
    phase = 2 * np.pi * hz * np.arange(length) / FS + rng.uniform(0, 7)
    wave = np.sin(phase) + sum(rng.uniform(0, 0.9) / k * np.sin(k * phase + rng.uniform(0, 7)) for k in (2, 3))
    return wave / np.std(wave)


def eeg(rng: Generator, length: int) -> Samples:
    """A background that falls with frequency, and mostly an alpha rhythm that waxes and wanes."""
    background = coloured(rng, length, -rng.uniform(0.2, 0.8) * np.arange(9) + rng.normal(0, 0.15, 9))
    keep, angle = rng.uniform(0.965, 0.995), 2 * np.pi * rng.uniform(8, 13) / FS
    alpha = lfilter([1], [1, -2 * keep * np.cos(angle), keep**2], rng.normal(size=length))
    return background + rng.choice([0, 0.5, 1, 3]) * rng.random() * alpha / alpha.std()


def movement(rng: Generator, length: int) -> Samples:
    """Noise of any colour that comes in bursts, or the knocks of footsteps, or lone blips."""
    if (draw := rng.random()) < 0.55:
        noise = coloured(rng, length, np.cumsum(rng.normal(-0.4, 0.8, 9)))
        swell = uniform_filter1d(np.repeat(rng.normal(size=length // 32 + 1), 32)[:length], rng.integers(20, 400))
        return noise * np.exp(rng.uniform(0, 1.3) * swell / swell.std())
    if draw < 0.75:
        knock = uniform_filter1d(rng.normal(size=FS // 2), rng.integers(6, 30)) * np.hanning(FS // 2)
        times = steady_times(rng, length, rng.uniform(80, 280), rng.uniform(0.03, 0.2))
        noise = train_of(knock / knock.std(), 0, times, length, rng.lognormal(0, 0.5, len(times)))
        return noise + rng.uniform(0.2, 0.8) * coloured(rng, length, np.cumsum(rng.normal(-0.4, 0.5, 9)))
    blips = rng.standard_t(3, length) * (rng.random(length) < rng.uniform(0.5, 5) / FS)
    blips = lfilter([1], [1, -rng.choice([0.5, 0.8, 0.93, 0.98])], blips)
    return uniform_filter1d(blips, rng.integers(1, 10)) + rng.normal(0, 0.003, length)
