"""Synthetic ECGs that share nothing with the simulator, so that the averager is not fitted to that one heart.

Every QRS spans -45 to +45 ms. Each shape gives samples × 3 in mV for times in seconds from the R peak.
"""

import numpy as np

from heartwire_pipeline.findings import Beat
from heartwire_records.samples import Layout
from heartwire_records.series import in_memory


def bell(t, centre, width):
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def smooth(t):
    waves = np.c_[bell(t, -0.027, 0.006), bell(t, 0, 0.009), bell(t, 0.026, 0.0065)]
    return waves @ [[-0.15, -0.1, 0.2], [1.1, 0.7, -0.6], [-0.35, -0.3, 0.25]]


def angular(t):
    corners = [-0.045, -0.03, 0, 0.025, 0.045]
    heights = [0, -0.12, 1.0, -0.4, 0], [0, -0.05, 0.7, -0.3, 0], [0, 0.2, -0.5, 0.3, 0]
    return np.column_stack([np.interp(t, corners, lead) for lead in heights])


def wavy(t):
    envelope = np.cos(np.pi * np.clip(t / 0.09, -0.5, 0.5))[:, None]
    return envelope * np.cos(2 * np.pi * 24 * t[:, None] + [0, 0.7, 2.5]) * [1.0, 0.7, 0.5]


def _after_qrs(t, edge_s):
    return np.sin(np.pi / 2 * np.clip(np.minimum(t - 0.045, 0.085 - t) / edge_s, 0, 1))[:, None] ** 2


def tone(t):
    """40 ms at 100 Hz, with peaks of 8 µV, in phase in all leads."""
    return 0.008 * _after_qrs(t, 0.001) * np.sin(2 * np.pi * 100 * (t[:, None] - 0.045)) * np.ones(3)


def fragments(t):
    """40 ms of several tones, 8 µV RMS in each lead, with soft edges."""
    tones = sum(np.sin(2 * np.pi * hz * t[:, None] + np.arange(3) * hz) for hz in (70, 113, 161))
    return 0.008 * _after_qrs(t, 0.005) * tones / 1.5**0.5


def one_beat(t, qrs, late=None, rr_s=0.8):
    pace = rr_s**0.5
    slow = np.c_[bell(t, -0.05 - 0.13 * pace, 0.022), bell(t, 0.29 * pace, 0.045 * pace)]
    return qrs(t) + slow @ [[0.12, 0.1, -0.05], [0.3, 0.2, -0.15]] + (late(t) if late else 0)


def heart(qrs=smooth, late=None, *, seconds=200, fs=1000.0, leads=3, rr_s=0.8, sway_s=0.03, ectopic=0.0, seed=0):
    """Clean millivolts, and the beats with times rounded to a sample as a detector gives them."""
    chance, t = np.random.default_rng(seed), np.arange(round(seconds * fs)) / fs
    mv, beats = np.zeros((len(t), 3)), []
    for time in np.cumsum(rr_s + sway_s * chance.uniform(-1, 1, int(seconds / rr_s) - 1)):
        early = chance.random() < ectopic
        time -= 0.3 * rr_s * early
        near = slice(*np.searchsorted(t, (time - 0.4, time + 0.6)))
        u = t[near] - time
        wide = np.outer(bell(u, 0, 0.028) - 0.3 * bell(u, 0.25, 0.06), [-1.2, 0.9, 0.7])
        mv[near] += wide if early else one_beat(u, qrs, late, rr_s)
        beats.append(Beat(round(time * fs) / fs, "V" if early else "N"))
    return mv[:, :leads], beats


def white(mv, uv=8.0, seed=1):
    return np.random.default_rng(seed).normal(0, uv / 1000, mv.shape)


def hum(mv, fs, hz, uv=50.0):
    turn = 2 * np.pi * hz * np.arange(len(mv))[:, None] / fs + np.arange(mv.shape[1])
    return uv / 1000 * (np.sin(turn) + 0.2 * np.sin(3 * turn))


def bursts(mv, fs, uv=60.0, seed=2):
    """Muscle noise for 0.3 to 2 s in every 12 s, beginning with the first beats."""
    chance, loud = np.random.default_rng(seed), np.zeros((len(mv), 1))
    for start in np.arange(1, len(mv) / fs, 12):
        loud[round(start * fs) : round((start + chance.uniform(0.3, 2)) * fs)] = 1
    return loud * white(mv, uv, seed)


def recorded(mv, fs=1000.0, counts_per_mv=2000.0, names=None, bandwidth_hz=None, **details):
    leads = mv.shape[1]
    names = names or (("x", "y", "z") if leads == 3 else ("II",))
    layout = Layout(fs, names, "<i2", (counts_per_mv,) * leads, (0.0,) * leads, (-32767, 32767), bandwidth_hz)
    counts = np.clip(np.round(mv * (counts_per_mv or 1000)), -32767, 32767).astype("<i2")
    return in_memory("other", "synthetic", layout, counts, **details)
