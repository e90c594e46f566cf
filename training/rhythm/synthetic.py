"""Irregular rhythms that are not fibrillation. The reference sets hold few young people breathing slowly."""

import numpy as np
from numpy.random import Generator

from heartwire_records.samples import Samples


def breathing(rng: Generator, count: int) -> Samples:
    """Intervals in seconds with a deep sinus arrhythmia, at 4 to 20 uneven breaths a minute."""
    mean_s, breath_s = rng.uniform(0.6, 1.35), 60 / rng.choice([rng.uniform(4, 8), rng.uniform(8, 20)])
    depth = rng.uniform(0.03, 0.24) * min(mean_s, 1) * min(breath_s / 5, 1)
    skew, uneven, jitter = rng.uniform(0, 0.9), rng.uniform(0, 0.3), rng.uniform(0.003, 0.012 + 0.12 * depth)
    slow_depth, slow_s = rng.uniform(0, 0.07), rng.uniform(8, 30)
    rr_s, time, phase, pace, size, drift = np.empty(count), 0.0, rng.uniform(), 1.0, 1.0, 0.0
    for at, (wander, own) in enumerate(rng.normal(size=(count, 2))):
        angle, drift = 2 * np.pi * phase, 0.92 * drift + 0.012 * wander
        wave = np.sin(angle + skew * np.sin(angle))  # the heart slows faster than it speeds up
        level = depth * size * wave + slow_depth * np.sin(2 * np.pi * time / slow_s) + drift
        rr_s[at] = mean_s * np.exp(level + jitter * own * (1 + 0.5 * wave))
        time, phase = time + rr_s[at], phase + pace * rr_s[at] / breath_s
        if phase > 1:
            phase, (pace, size) = phase - 1, np.exp(rng.normal(0, uneven, 2))
    return rr_s


def rejuvenated(rng: Generator, rr_s: Samples) -> Samples:
    """A real sinus rhythm, slowed, and with its swings made as deep as a young athlete's."""
    logs = np.log(rr_s)
    swings = np.clip(logs - np.median(logs), -0.2, 0.2)
    gain = min(rng.uniform(0.04, 0.13) / (np.diff(swings).std() + 1e-6), 0.15 / (swings.std() + 1e-6), 4)
    return rng.uniform(0.8, 1.35) * np.exp(gain * swings)


def with_ectopy(rng: Generator, rr_s: Samples) -> Samples:
    """Makes up to two beats in five early, with a full pause or with the sinus node reset."""
    rr_s, chance, full_pause = rr_s.copy(), rng.uniform(0.03, 0.6), rng.choice([0, 0.5, 1])
    coupling, scatter, at = rng.uniform(0.5, 0.82), rng.uniform(0.005, 0.07), 0
    while at < len(rr_s) - 1:
        if rng.random() < chance:
            early = rr_s[at] * np.clip(rng.normal(coupling, scatter), 0.4, 0.92)
            rr_s[at + 1] += (rr_s[at] - early) * (1 if rng.random() < full_pause else rng.uniform(0, 0.5))
            rr_s[at] = early
            at += 1
        at += 1
    return rr_s


def with_pauses(rng: Generator, rr_s: Samples) -> Samples:
    """Blocked beats, which double an interval, or a sick sinus node's pauses of any length."""
    paused = rng.random(len(rr_s)) < rng.uniform(0.03, 0.3)
    factor = rng.normal(rng.uniform(1.6, 2), 0.05, len(rr_s)) if rng.random() < 0.5 else rng.uniform(1.8, 4, len(rr_s))
    return np.where(paused, rr_s * factor, rr_s)


def with_mistakes(rng: Generator, times: Samples, truth: np.ndarray) -> tuple[Samples, np.ndarray]:
    """Drops some beats and adds others, as a detector does in noise."""
    kept = times[rng.random(len(times)) > rng.uniform(0, 0.08)]
    added = rng.uniform(times[0], times[-1], rng.binomial(len(times), rng.uniform(0, 0.08)))
    found = np.sort(np.concatenate((kept, added)))
    found = found[np.diff(found, prepend=-1) > 0.2]
    return found, truth[np.searchsorted(times, found)]
