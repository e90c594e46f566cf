"""Made-up rhythms with a known truth, in millivolts, for the tests of alarms and QT."""

import numpy as np

from heartwire_pipeline.findings import Beat
from heartwire_records.samples import Layout


def clock(seconds, fs=500.0):
    return np.arange(round(seconds * fs)) / fs


def paced_at(*parts, start=0.5):
    """Beat times from (bpm, until) pairs."""
    times = [start]
    for bpm, until in parts:
        while times[-1] + 60 / bpm < until:
            times.append(times[-1] + 60 / bpm)
    return np.array(times)


def lobe(t, start, end):
    return np.sin(np.pi * np.clip((t - start) / (end - start), 0, 1)) ** 2


def p_waves(t, times, mv=0.15):
    return sum(mv * lobe(t - time, -0.2, -0.1) for time in times)


def ecg(t, times, qt_s=None, t_mv=0.3, u_mv=0.0):
    """A 1 mV QRS from -40 to +45 ms. The T wave ends `qt_s` after the onset; its apex is a quarter of that earlier."""
    rr = np.minimum(np.diff(times, append=2 * times[-1] - times[-2]), 1.5)
    mv = np.zeros(len(t))
    qts = np.broadcast_to(0.39 * rr**0.5 if qt_s is None else qt_s, len(times))
    for time, pace, qt in zip(times, rr**0.5, qts, strict=True):
        near = slice(*np.searchsorted(t, (time - 0.3, time + 0.9)))
        u, end = t[near] - time, qt - 0.04
        mv[near] += lobe(u, -0.025, 0.025) - 0.12 * lobe(u, -0.04, -0.01) - 0.25 * lobe(u, 0.01, 0.045)
        mv[near] += t_mv * lobe(u, end - qt / 2, end) + u_mv * lobe(u, end, end + 0.18)
        mv[near] += 0.12 * lobe(u, -0.04 - 0.16 * pace, -0.04 - 0.06 * pace)
    return mv


def fibrillation(t, start, end=np.inf, mv=0.5, hz=5.0, seed=0):
    """Several tones near `hz`, which is not how the network's training examples are made. `mv` is about the peak."""
    chance = np.random.default_rng(seed)
    tones = sum(np.sin(2 * np.pi * f * t + chance.uniform(0, 7)) for f in hz * chance.uniform(0.8, 1.25, 7))
    return mv * tones / 3 * ((t >= start) & (t < end))


def hiss(t, uv=15.0, seed=0):
    return np.random.default_rng(seed).normal(0, uv / 1000, len(t))


def digitised(mv, fs=500.0, known_gain=True):
    """Counts and their layout."""
    layout = Layout(fs, ("II",), "<u2", (400.0 if known_gain else None,), (2048.0 if known_gain else None,), (0, 4095))
    return np.clip(np.round(mv * 400 + 2048), 0, 4095).astype("<u2")[:, None], layout


def labelled(times, labels="N"):
    """The beats as a perfect finder would give them."""
    labels = labels * len(times) if len(labels) == 1 else labels
    return [Beat(float(time), labels[i], i == 0, time + 0.25) for i, time in enumerate(times)]
