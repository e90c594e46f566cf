"""Fits the network that recognises a ventricular waveform: `python -m training.ventricular`.

Few people in the reference data fibrillate, so each example is a random piece of a record, played faster or slower,
in a mix of its leads, often dulled or with recorded noise added. Made-up fibrillation, fast narrow-complex
rhythms and slow wide ones fill in what the records lack.
"""

import json
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly, sosfilt

from heartwire_pipeline.alarms.ventricular_classifier import WEIGHTS, ventricular_features
from heartwire_pipeline.alarms.windows import FS, LENGTH, band_pass
from heartwire_pipeline.perceptron import Perceptron
from heartwire_records.samples import Samples
from training.datasets import VENTRICULAR, all_leads, names_in, rhythms

_FS = 2 * FS
_TIMES = np.arange(6 * _FS) / _FS  # the first 2 s settle the filter
_NOISE_SHARE = 0.5  # of each noise record; the rest is left for the benchmark
_MADE_UP = "made up"


@dataclass(frozen=True)
class Examples:
    features: Samples
    ventricular: NDArray[np.bool_]
    records: NDArray[np.str_]


def examples() -> Examples:
    rng = np.random.default_rng(0)
    noises = [_resampled(f"nstdb/{name}")[:, 0] for name in ("em", "em", "ma", "bw")]
    noises = [noise[: int(_NOISE_SHARE * len(noise))] for noise in noises]
    sets = [(_MADE_UP, True, np.array([_made_up_fibrillation(rng) for _ in range(4000)]))]
    sets += [(_MADE_UP, False, np.array([_made_up_beats(rng) for _ in range(6000)]))]
    sets += [(_MADE_UP, False, np.array([_made_up_wide_beats(rng) for _ in range(4000)]))]
    sets += [(_MADE_UP, False, _pieces(noise[:, None], [(0, len(noise) / _FS)], 1500, 1.2, rng)) for noise in noises]
    sets += [(_MADE_UP, False, rng.normal(size=(500, len(_TIMES))))]
    for record in names_in("vfdb") + names_in("mitdb"):
        mv, labels, malignant = _resampled(record), rhythms(record), record.startswith("vfdb")
        wanted = VENTRICULAR if malignant else ("VFL",)  # the tachycardias of mitdb are slow, with distinct beats
        if fast := [(s.start, s.end) for s in labels if s.kind in wanted and s.end - s.start > 6]:
            sets += [(record, True, _pieces(mv, fast, 1500, 1.35, rng))]
        unsure = (*VENTRICULAR, "NOISE", "ASYS")
        if other := [(s.start, s.end) for s in labels if s.kind not in unsure and s.end - s.start > 6]:
            count, fastest = (2000, 1.2) if malignant else (800, 1.45)
            sets += [(record, False, _pieces(mv, other, count, fastest, rng))]
    return Examples(
        np.vstack([ventricular_features(_spoilt(pieces, noises, fast, rng)).features for _, fast, pieces in sets]),
        np.concatenate([np.full(len(pieces), fast) for _, fast, pieces in sets]),
        np.concatenate([np.full(len(pieces), record) for record, _, pieces in sets]),
    )


def fit(data: Examples, without: Collection[str] = ()) -> Perceptron:
    from sklearn.neural_network import MLPClassifier

    kept = ~np.isin(data.records, list(without))
    features = data.features[kept]
    mean, spread = features.mean(axis=0), features.std(axis=0)
    model = MLPClassifier((24,), alpha=0.05, batch_size=512, learning_rate_init=0.004, tol=1e-3, random_state=0)
    model.fit((features - mean) / spread, data.ventricular[kept])
    weights = model.coefs_[0] / spread[:, None]
    hidden = np.vstack((weights, model.intercepts_[0] - mean @ weights))
    return Perceptron([hidden, np.vstack((model.coefs_[1], model.intercepts_[1]))])


def _resampled(record: str) -> Samples:
    mv, fs = all_leads(record)
    return resample_poly(mv, _FS, round(fs))


def _pieces(mv: Samples, spans: list[tuple[float, float]], count: int, fastest: float, rng: Generator) -> Samples:
    """Pieces whose last 4 s lie inside one of the spans. Short spans get more than their share."""
    bounds = np.array(spans)
    weights = np.sqrt(bounds[:, 1] - bounds[:, 0] - 6)
    start, end = bounds[rng.choice(len(spans), count, p=weights / weights.sum())].T
    speed = np.exp(rng.uniform(np.log(0.85), np.log(fastest), count))
    places = _FS * (rng.uniform(start, end - 4 * speed)[:, None] + (_TIMES - 2) * speed[:, None])
    angle = rng.uniform(0, np.pi, (count, 1)) * (mv.shape[1] > 1)
    first, last = (np.interp(places, np.arange(len(mv)), mv[:, lead]) for lead in (0, -1))
    return np.cos(angle) * first + np.sin(angle) * last


def _made_up_fibrillation(rng: Generator) -> Samples:
    """A wave of 3 to 8 Hz whose rate and size wander, with a little of its harmonics."""

    def wander(sigma_s: float) -> Samples:
        values = gaussian_filter1d(rng.normal(size=len(_TIMES)), sigma_s * _FS, mode="wrap")
        return values / values.std()

    hz = rng.uniform(3, 8) * np.exp(rng.uniform(0, 0.25) * wander(rng.uniform(0.05, 0.3)))
    phase = 2 * np.pi * np.cumsum(hz) / _FS
    fading = rng.uniform(0, 0.8)  # near 1, a sawtooth
    wave = sum(fading ** (n - 1) / n * np.sin(n * phase + rng.normal(0, 0.8)) for n in range(1, 6))
    return wave * np.exp(rng.uniform(0, 0.45) * wander(0.2)) + rng.uniform(0, 0.4) * wander(0.025)


def _made_up_beats(rng: Generator) -> Samples:
    """Narrow complexes at 40 to 300 a minute, with T waves up to taller than the QRS, and at times flutter waves."""
    rr = 60 / rng.uniform(40, 300)
    peaks = np.cumsum(rr * (1 + rng.choice([0.01, 0.15]) * rng.uniform(-1, 1, int(8 / rr)))) - 1 - rng.random()
    pace, width = np.sqrt(rr), rng.uniform(0.007, 0.015)
    waves = [  # where, how wide and how high
        (-0.17 * pace, 0.025 * pace, rng.uniform(0, 0.25)),
        (-2.2 * width, width, -rng.uniform(0, 0.25)),
        (0, width, 1),
        (2.4 * width, width, -(rng.random() ** 2)),
        (rng.uniform(0.22, 0.32) * pace, rng.uniform(0.035, 0.07) * pace, rng.triangular(-0.6, 0.3, 1.4)),
    ]
    since = _TIMES[:, None] - peaks
    beats = sum(high * np.exp(-0.5 * ((since - at) / wide) ** 2).sum(axis=1) for at, wide, high in waves)
    return beats + rng.choice([0, 0, 0.2]) * rng.random() * np.sin(2 * np.pi * rng.uniform(4, 6) * _TIMES)


def _made_up_wide_beats(rng: Generator) -> Samples:
    """A severe conduction block at 70 to 125 a minute, with a tall opposite T wave and some larger, early beats."""
    rr, width = 60 / rng.uniform(70, 125), rng.uniform(0.025, 0.055)
    early = rng.random(20) < rng.choice([0, 0.15, 0.4])
    peaks = np.cumsum(rr * np.where(early, rng.uniform(0.6, 0.85, 20), rng.uniform(0.95, 1.1, 20))) - 1 - rng.random()
    since = _TIMES[:, None] - peaks
    t_wave = rng.uniform(0.3, 1.1) * np.exp(-0.5 * ((since - rng.uniform(0.18, 0.28)) / rng.uniform(0.05, 0.09)) ** 2)
    return ((np.exp(-0.5 * (since / width) ** 2) - t_wave) * np.where(early, rng.uniform(0.8, 1.7), 1)).sum(axis=1)


def _spoilt(pieces: Samples, noises: list[Samples], ventricular: bool, rng: Generator) -> Samples:
    """The windows that a monitor would see of these pieces, through a poorer lead or recorder."""
    count = len(pieces)

    def filtered(mv: Samples) -> Samples:
        return sosfilt(band_pass(_FS), mv - mv[:, :1])[:, ::2][:, -LENGTH:]

    dull = rng.random((count, 1)) < 0.25
    windows = filtered(np.where(dull, gaussian_filter1d(pieces, 0.007 * _FS), pieces))
    places = rng.integers(len(noises[0]) - len(_TIMES), size=(count, 1)) + np.arange(len(_TIMES))
    noise = filtered(np.array(noises)[rng.integers(len(noises), size=(count, 1)), places])
    # Fibrillation that is buried in noise cannot be known for what it is, so it gets less.
    level = 10 ** rng.uniform(-1.3, -0.2 if ventricular else 0.4, (count, 1)) * (rng.random((count, 1)) < 0.5)
    return windows + level * noise * windows.std(axis=1, keepdims=True) / noise.std(axis=1, keepdims=True)


def main() -> None:
    weights = [layer.round(5).tolist() for layer in fit(examples()).layers]
    WEIGHTS.write_text(json.dumps(weights) + "\n")
    print(f"Wrote {WEIGHTS.name}")


if __name__ == "__main__":
    main()
