"""Fits the perceptron that tells a waveform from a list of intervals."""

import csv
import json
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.random import Generator

from heartwire_records.formats.read import read
from heartwire_records.formats.text.texture import FEWEST, WEIGHTS, WINDOW, measures
from heartwire_records.formats.wfdb_annotations import BEAT_LABELS, read_annotations
from heartwire_records.formats.wfdb_header import read_header
from heartwire_records.samples import Samples
from heartwire_records.series import Recording
from training.datasets import DATA, names_in

LISTS = ("mitdb", "svdb", "ltafdb", "nsr2db", "vitaldb")
RATES = (40, 45, 50, 55, 60, 64, 75, 100, 125, 130, 200, 250, 360, 500, 1000)
# Windows from each record. The small ones add ventricular rhythms, pacing and hand-held noise.
_ECG_WINDOWS = {"mitdb": 450, "svdb": 550, "vfdb": 150, "cinc2015": 6, "cinc2017": 2}
_LIST_WINDOWS = {"mitdb": 150, "svdb": 200, "ltafdb": 80, "nsr2db": 200, "vitaldb": 50}
_MADE_UP = 12_000
_NETS = 3  # from different starts; their mean is less sure where they disagree


def records(folder: str, half: int | None) -> list[str]:
    """All, or every other one from 0 or from 1. MIT-BIH 201 and 202 are one man, and stay together."""
    pattern = "*.csv" if folder == "vitaldb" else "*.hea"
    names = [f"{folder}/{path.stem}" for path in sorted((DATA / folder).glob(pattern))] or names_in(folder)
    names = [name for name in names if name.split("/")[1] != "metadata"]
    place = {name: at for at, name in enumerate(names)}
    return [name for name in names if half in (None, place["mitdb/201" if name == "mitdb/202" else name] % 2)]


def intervals_ms(record: str) -> Samples:
    if record.startswith("vitaldb"):
        with (DATA / f"{record}.csv").open(encoding="utf-8-sig") as file:
            times = np.unique([float(row["time_second"]) for row in csv.DictReader(file) if row["beat_type"]])
    else:
        notes = read_annotations(DATA / f"{record}.{'ecg' if record.startswith('nsr2db') else 'atr'}")
        times = np.unique(notes.samples[np.isin(notes.codes, list(BEAT_LABELS))])
        times = times / read_header(DATA / f"{record}.hea").frame_rate
    return np.round(1000 * np.diff(times))


def ecg_of(record: str) -> tuple[Samples, float]:
    recording = read(DATA / f"{record}.hea")
    assert isinstance(recording, Recording)
    return np.nan_to_num(recording.mv()), recording.fs


def as_counts(mv: Samples, fs: float, rate: float, count: int, random: Generator) -> Samples:
    """A stretch of one lead as a logger might give it: filtered or not, at any gain, offset and polarity."""
    from scipy.signal import resample_poly

    needed = min(round(count * fs / rate) + 60, len(mv))
    part = mv[(start := random.integers(len(mv) - needed + 1)) : start + needed, random.integers(mv.shape[1])]
    if rate < fs and random.random() < 0.5:
        part = np.interp(np.arange(0, needed - 1, fs / rate), np.arange(needed), part)
    else:
        ratio = Fraction(rate / fs).limit_denominator(50)
        part = resample_poly(part - part.mean(), ratio.numerator, ratio.denominator, padtype="edge")
    part = part[:count]
    if random.random() < 0.25:
        hum = np.sin(2 * np.pi * random.choice([50, 60]) * random.uniform(0.995, 1.005) * np.arange(len(part)) / rate)
        part = part + random.uniform(0, 0.6) ** 2 * hum + random.uniform(0, 0.03) * random.standard_normal(len(part))
    gain = _log_uniform(60, 1000, random) * random.choice([1, 1, -1])
    return np.round(gain * (part - np.median(part)) + random.uniform(300, 1900))


def deep_breathing(count: int, random: Generator) -> Samples:
    """Intervals at 3 to 10 breaths a minute. The heart slows more abruptly than it speeds up."""
    mean, breath_s = random.uniform(600, 1250), 60 / random.uniform(3, 10)
    depth, skew, sharpness = (
        random.uniform(0.03, 0.3),
        random.uniform(0, 0.9),
        random.uniform(0, 2) * random.integers(2),
    )
    pace = 1 + random.choice([0, 0.03, 0.15]) * _drift(count, 15, random)
    phase = 2 * np.pi * np.cumsum(pace) * mean / 1000 / breath_s + random.uniform(0, 7)
    wave = np.sin(phase + skew * np.sin(phase))
    if random.random() < 0.3:  # a sawtooth, as with a long breath in and a quick one out
        wave = np.interp(phase / (2 * np.pi) % 1, [0, random.uniform(0.1, 0.9), 1], [-1, 1, -1])
    wave = wave * np.exp(sharpness * (wave - 1) / 2) * (1 + random.choice([0, 0.1, 0.3]) * _drift(count, 20, random))
    scatter = random.choice([0, 2, 5, 10, 25]) * random.standard_normal(count)
    return np.round(mean * (1 + depth * wave + random.choice([0, 0.01, 0.04]) * _drift(count, 60, random)) + scatter)


def made_up_list(count: int, random: Generator) -> Samples:
    """What the databases lack: breathing, exercise, slow spells, a strap's faults, and lists made for a lesson."""
    beats = np.arange(count)
    if random.random() < 0.3:
        rr = deep_breathing(count, random)
    else:
        rr = np.full(count, random.uniform(400, 1200))
        for _ in range(random.integers(4)):
            rr += random.uniform(5, 60) * np.sin(
                2 * np.pi * beats / _log_uniform(2.5, 120, random) + random.uniform(0, 7)
            )
        if random.random() < 0.35:  # exercise, or a change of posture
            rr *= np.interp(beats, np.sort(random.uniform(-0.2, 1.2, 4)) * count, random.uniform(0.5, 1.2, 4))
        if random.random() < 0.3:
            rr += random.uniform(3, 60) * _drift(count, round(_log_uniform(2, 80, random)), random)
        if random.random() < 0.35:  # as in sleep apnoea, or held breaths
            rr += _spells(count, random)
        rr += random.choice([0, 1, 3, 10, 20, 50]) * random.standard_normal(count)
    for factors in ((0.65, 1.35), (0.7, 1.0), (2.0, 1.0), (0.4, 0.6), (1.1, 1.0)):  # early, missed and extra beats
        if random.random() < 0.12:
            step = round(_log_uniform(2, 150, random))
            at = beats[step:-1:step] if random.random() < 0.5 else random.integers(count - 1, size=count // step // 3)
            rr[at] *= factors[0]
            rr[at + 1] *= factors[1]
    return np.round(rr, random.choice([0, 0, 3]))


def _with_runs(rr: Samples, random: Generator) -> Samples:
    """Runs of early beats, each with a pause after it. They look much like QRS complexes at a low rate."""
    rr, longest, early = rr.copy(), random.choice([1, 2, 3, 6, 15]), random.uniform(0.35, 0.75)
    for at in random.integers(len(rr) - 1, size=1 + round(len(rr) / _log_uniform(15, 600, random))):
        end = min(at + random.integers(1, longest + 1), len(rr) - 1)
        rr[at:end] = rr[end] * early * random.uniform(0.8, 1.2, end - at)
        rr[end] *= random.uniform(0.95, 1.3)
    return np.round(rr)


def _spells(count: int, random: Generator) -> Samples:
    """A slowing over a few beats, now and then."""
    every, width, unevenness = random.uniform(20, 120), _log_uniform(1, 6, random), random.choice([0.1, 0.3, 0.6])
    places = np.cumsum(every * random.uniform(1 - unevenness, 1 + unevenness, round(count / every) + 2)) - every / 2
    sizes = random.uniform(-150, 500) * random.uniform(0.7, 1, len(places))
    return np.exp(-0.5 * ((np.arange(count)[:, None] - places) / width) ** 2) @ sizes


def _drift(count: int, beats: int, random: Generator) -> Samples:
    """Smooth noise of unit size."""
    window = np.hanning(2 * beats + 1)
    return np.convolve(random.standard_normal(count + 2 * beats), window / np.linalg.norm(window), "valid")


def _log_uniform(low: float, high: float, random: Generator) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _count(least: float, random: Generator) -> int:
    return min(round(_log_uniform(least, 1.5 * WINDOW, random)), WINDOW)


def _examples(half: int | None, random: Generator) -> Iterator[tuple[Samples, bool]]:
    for folder, windows in _ECG_WINDOWS.items():
        for record in records(folder, half):
            mv, fs = ecg_of(record)
            for rate in random.choice([*RATES, *RATES[:6], 2000], windows):
                yield as_counts(mv, fs, rate, _count(min(max(2 * rate, 200), WINDOW), random), random), True
    for folder, windows in _LIST_WINDOWS.items():
        for rr in map(intervals_ms, records(folder, half)):
            for count in (min(_count(FEWEST, random), len(rr)) for _ in range(windows)):
                part = rr[(start := random.integers(len(rr) - count + 1)) : start + count]
                yield part, False
                if random.random() < 0.25:
                    yield _with_runs(part, random), False
    for _ in range(_MADE_UP):
        yield made_up_list(_count(FEWEST, random), random), False


def fit(half: int | None) -> list[Samples]:
    from sklearn.neural_network import MLPClassifier

    examples = _examples(half, np.random.default_rng(0))
    rows = np.array([[*measures(values), ecg] for values, ecg in examples if len(values) >= FEWEST and np.ptp(values)])
    measured, is_ecg = rows[:, :-1], rows[:, -1]
    mean, spread = measured.mean(axis=0), measured.std(axis=0)
    scaled = ((measured - mean) / spread).astype(np.float32)
    nets = [MLPClassifier((48,), alpha=0.01, max_iter=300, random_state=n).fit(scaled, is_ecg) for n in range(_NETS)]
    hidden = np.hstack([net.coefs_[0] for net in nets]) / spread[:, None]
    hidden_bias = np.hstack([net.intercepts_[0] for net in nets]) - mean @ hidden
    output = np.hstack([net.coefs_[1][:, 0] for net in nets]).astype(float) / _NETS
    return [hidden, hidden_bias, output, np.mean([net.intercepts_[1] for net in nets], axis=0, dtype=float)]


def main() -> None:
    WEIGHTS.write_text(json.dumps([np.round(part, 4).tolist() for part in fit(None)], separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
