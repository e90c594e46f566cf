"""Made-up hearts, for what the recordings lack: extreme rates, tall T waves, deep sinus arrhythmia, standstill."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import hilbert

from heartwire_records.samples import Samples
from training.beats.sources import FS, Source

_T = np.arange(-0.4, 0.8, 1 / FS)

Bank = list[tuple[Source, Samples]]  # sources, each with the times of its beats of one kind


@dataclass(frozen=True)
class _Complex:
    qrs: Samples  # at the times _T
    t_wave: tuple[float, float, float] = (0.3, 0.05, 0.0)  # its place, width and height at 60 bpm
    arched: bool = False  # whether the T wave is half a sine, as from an ECG simulator

    def drawn(self, t: Samples, interval: float) -> Samples:
        place, width, height = self.t_wave
        squeeze = float(np.clip(interval, 0.2, 1.5)) ** 0.5
        t_wave = _bell(t, place * squeeze, width * squeeze * np.where(t < place * squeeze, 1.15, 0.9), height)
        if self.arched:
            t_wave = height * np.cos(np.clip((t / squeeze - place) / (1.4 * width), -np.pi / 2, np.pi / 2))
        return t_wave + np.interp(t, _T, self.qrs)


def synthetic_source(rng: Generator, seconds: float, normal: Bank, ventricular: Bank) -> Source:
    """Some complexes are drawn, and some are borrowed from real people and reshaped."""
    if (draw := rng.random()) < 0.42:
        usual = _Complex(_borrowed(rng, normal, 0.1, rng.uniform(0.8, 1.2)), _t_wave(rng))
    elif draw < 0.52:  # a simulator's triangle
        half = rng.uniform(0.018, 0.065)
        t_wave = rng.uniform(0.19, 0.32), rng.uniform(0.035, 0.06), rng.uniform(0, 1.5)
        usual = _Complex(np.interp(_T, [-half, half * rng.uniform(-0.3, 0.3), half], [0, 1, 0]), t_wave, arched=True)
    else:
        usual = _wide(rng, rng.uniform(0.012, 0.028), 1) if rng.random() < 0.15 else _narrow(rng)
    foci = []
    for _ in range(rng.integers(1, 5)):
        height = rng.choice([-1, 1]) * 0.35 * 8 ** rng.beta(2, 2)
        if rng.random() < 0.45:
            foci.append(_Complex(height * _borrowed(rng, ventricular, 0.36, 0.85 + rng.random() ** 2)))
        else:
            foci.append(_wide(rng, rng.uniform(0.016, 0.05 if rng.random() < 0.8 else 0.075), height))
    fibrillating = rng.random() < 0.2
    p_height = rng.uniform(0.3, 0.9) if rng.random() < 0.1 else rng.uniform(-0.05, 0.28)
    p_height *= not usual.arched or rng.random() < 0.5
    p_wave = (-rng.uniform(0.12, 0.25), rng.uniform(0.015, 0.03), 0 if fibrillating else p_height)
    times, symbols = _rhythm(rng, seconds, fibrillating)
    blocked = np.zeros(len(times), bool)
    if rng.random() < 0.25 and p_height < 0.3:  # P waves with no QRS: every other one, or a standstill
        start = rng.uniform(5, seconds)
        blocked = (times > start) & (times < start + rng.uniform(3, 60))
        blocked &= np.arange(len(times)) % rng.integers(1, 3) == 0
    mv, focus = np.zeros(round((seconds + 3) * FS)), 0
    intervals = np.convolve(np.diff(times, prepend=times[0] - 0.8), [0.6, 0.4])[: len(times)]
    breathing = 1 + rng.uniform(0, 0.2) * np.sin(times * rng.uniform(1, 2.5))
    for time, symbol, interval, gain, dropped in zip(times, symbols, intervals, breathing, blocked, strict=True):
        start = round((time + 1 + _T[0]) * FS)
        t = _T + (start / FS - 1 - _T[0] - time)
        beat = np.zeros(len(t))
        if symbol != "V":
            place, width, height = p_wave
            beat += _bell(
                t, place * min(1, interval / 0.6) ** 0.5, width, height * (rng.uniform(-1, 1.5) if symbol == "A" else 1)
            )
        focus = int(rng.integers(len(foci))) if symbol != "V" else focus  # a run keeps its shape
        if not dropped:
            beat += gain * (foci[focus] if symbol == "V" else usual).drawn(t, interval)
        mv[start : start + len(t)] += beat
    mv = mv[FS : round((seconds + 1) * FS)]
    if fibrillating:
        phase = np.cumsum(rng.uniform(4, 8) + rng.normal(0, rng.uniform(0, 15), len(mv))) * 2 * np.pi / FS
        mv += rng.uniform(0.01, 0.12) * (np.sin(phase) + 0.4 * np.sin(2 * phase))
    return Source("", mv[:, None], times[~blocked], np.array(symbols)[~blocked])


def _rhythm(rng: Generator, seconds: float, fibrillating: bool) -> tuple[Samples, list[str]]:
    def rate() -> float:
        return rng.uniform(45, 110) if rng.random() < 0.65 else 28 * (290 / 28) ** rng.random()

    base = target = 60 / rate()
    depth, breath_hz, slow = rng.uniform(0, 0.5) ** 2, rng.uniform(0.1, 0.35), rng.uniform(0, 0.07)
    jitter, changes = rng.uniform(0, 0.03), rng.choice([0, 0.02])
    v_share, s_share = rng.choice([0, 0.03, 0.15, 1], p=[0.25, 0.3, 0.37, 0.08]), rng.choice([0, 0, 0.03, 0.12])
    coupling, pace = rng.uniform(0.45, 0.88), rng.choice([0.1, 1])
    times, symbols, pause = [rng.uniform(0, base)], ["N"], 1.0
    while times[-1] < seconds:
        now = times[-1]
        target = 60 / rate() if rng.random() < changes else target
        base += pace * (target - base)
        swing = depth * np.sin(2 * np.pi * breath_hz * now) + slow * np.sin(0.6 * now) + rng.normal(0, jitter)
        interval = base * (np.exp(rng.normal(0, 0.22)) if fibrillating else 1 + swing * min(1, base / 0.8))
        ectopic = symbols[-1] == "N" and base > 0.45
        if ectopic and rng.random() < v_share:
            early = coupling * rng.uniform(0.95, 1.05) if rng.random() < 0.9 else rng.uniform(1.1, 2.2)  # or an escape
            times.append(now + max(0.28, base * early))
            run, step = rng.choice([0, 1, int(rng.integers(2, 80))], p=[0.89, 0.08, 0.03]), rng.uniform(0.27, 0.55)
            times += [times[-1] + step * (beat + 1) for beat in range(run)]
            symbols += ["V"] * (run + 1)
            pause = max(2 - early, 1) if run or early > 1 or rng.random() < 0.85 or base < 0.85 else 1.1 - early
        elif ectopic and not fibrillating and rng.random() < s_share:
            times.append(now + max(0.28, min(base, interval) * rng.uniform(0.55, 0.84)))
            symbols.append("A")
            pause = rng.uniform(1, 1.25)
        else:
            times.append(now + max(0.21, interval * pause))
            symbols.append("N")
            pause = 1.0
    count = int(np.searchsorted(times, seconds))
    return np.array(times[:count]), symbols[:count]


def _narrow(rng: Generator) -> _Complex:
    width = rng.uniform(0.006, 0.015)
    q = (-width * rng.uniform(1.8, 3.2), width * rng.uniform(0.6, 1.1), -(rng.uniform(0, 0.55) ** 2))
    s = (width * rng.uniform(1.8, 3.5), width * rng.uniform(0.7, 1.5), -(rng.uniform(0.2, 1.05) ** 2))
    return _Complex(_bell(_T, *q) + _bell(_T, 0, width, 1) + _bell(_T, *s), _t_wave(rng))


def _t_wave(rng: Generator) -> tuple[float, float, float]:
    height = rng.uniform(0.6, 1.7) if rng.random() < 0.25 else rng.uniform(-0.4, 0.6)
    return rng.uniform(0.2, 0.36), rng.uniform(0.03, 0.07), height


def _wide(rng: Generator, width: float, height: float) -> _Complex:
    """A lopsided bell, pointed or flat on top, with up to two lesser waves; or a plain one."""
    plain = rng.random() < 0.35
    skew, power = (1, 2) if plain else (rng.uniform(0.7, 1.4), rng.uniform(1.5, 3.5))
    qrs = np.exp(-0.5 * np.abs(_T / (width * skew ** np.sign(_T))) ** power)
    height = np.copysign(max(abs(height), 0.8), height) if plain else height  # or it would be a P wave
    for _ in range(0 if plain else rng.integers(3)):
        place = rng.choice([-1, 1]) * rng.uniform(0.025, 0.075)
        qrs += _bell(_T, place, rng.uniform(0.008, 1.2 * width), rng.uniform(-0.7, 0.6))
    t_wave = (rng.uniform(0.22, 0.38), rng.uniform(0.04, 0.085), -height * rng.uniform(0.05, 0.7))
    return _Complex(height * qrs / np.abs(qrs).max(), t_wave)


def _borrowed(rng: Generator, bank: Bank, lasting: float, stretch: float) -> Samples:
    """A real beat from 0.1 s before its peak to `lasting` after, on a level line, with a height of 1."""
    source, times = bank[rng.integers(len(bank))]
    at = round(rng.choice(times) * FS)
    t = np.arange(-0.11, lasting, 1 / FS)
    beat = source.mv[np.clip(at + np.rint(t * FS).astype(int), 0, len(source.mv) - 1)]
    beat = beat @ rng.normal(size=beat.shape[1])
    beat = np.interp(_T / stretch, t, beat - np.linspace(beat[:3].mean(), beat[-3:].mean(), len(t)), 0, 0)
    angle = rng.normal(0, 0.5)
    beat = np.cos(angle) * beat + np.sin(angle) * hilbert(beat).imag * _bell(_T, lasting / 3, lasting / 2 + 0.04, 1)
    return beat / beat[np.abs(beat).argmax()]


def _bell(t: Samples, place: float, width: float | Samples, height: float) -> Samples:
    return height * np.exp(-0.5 * ((t - place) / width) ** 2)
