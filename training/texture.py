"""Fits the perceptron that tells a waveform from a list of intervals."""

import csv
import json
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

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
_ECG_WINDOWS = {"mitdb": 450, "svdb": 550, "vfdb": 400, "cinc2015": 16, "cinc2017": 8}
_LIST_WINDOWS = {"mitdb": 150, "svdb": 200, "ltafdb": 80, "nsr2db": 200, "vitaldb": 50}
_MADE_UP = {
    "made up": 15_000,
    "breathing": 12_000,
    "spells": 3000,
    "sawtooth": 1000,
    "pattern": 2000,
    "simulator": 1200,
}
_NETS = 3  # from different starts; their mean is less sure where they disagree
_PASSES = 25
_BLUR = 0.5  # in standard deviations of a measure. Without it the nets learn people, and are sure and wrong on others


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
    if random.random() < 0.45:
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


def _with_spells(count: int, random: Generator) -> Samples:
    """Quiet breathing between slow spells. The spells rise from a level line, as wide QRS complexes do."""
    breath = np.sin(2 * np.pi * np.arange(count) / random.uniform(3, 7))
    scatter = random.uniform(2, 25) * random.standard_normal(count)
    return np.round(random.uniform(600, 1100) + random.uniform(0, 40) * breath + scatter + _spells(count, random))


def _sawtooth(count: int, random: Generator) -> Samples:
    """Slow breathing to a metronome."""
    phase = (np.arange(count) / random.uniform(6, 36) + random.random()) % 1
    wave = random.uniform(30, 200) * np.interp(phase, [0, random.uniform(0.08, 0.92), 1], [-1, 1, -1])
    return np.round(random.uniform(600, 1100) + wave + random.uniform(1, 12) * random.standard_normal(count))


def _pattern(count: int, random: Generator) -> Samples:
    """Bigeminy and its like, without a break."""
    early = random.uniform(0.5, 0.85)
    factors = [*[1] * random.choice([0, 0, 1, 2, 4]), early, random.uniform(1, 2 - early)]
    breath = random.uniform(0, 40) * np.sin(2 * np.pi * np.arange(count) / random.uniform(3, 12))
    scatter = random.uniform(1, 25) * random.standard_normal(count)
    return np.round((random.uniform(600, 1100) + breath + scatter) * np.resize(factors, count))


def _alternating(mv: Samples, fs: float, random: Generator) -> Samples:
    """An ECG under hum that folds down to half the rate, where it alternates as bigeminy does."""
    rate = random.choice([40, 40, 100])
    counts = as_counts(mv, fs, rate, _count(5 * rate, random), random)
    hum = np.sin(np.pi * random.uniform(0.985, 1.015) * np.arange(len(counts)) + random.uniform(0, 7))
    noise = random.uniform(0, 0.03) * random.standard_normal(len(counts))
    return np.round(counts + np.ptp(counts) * (random.uniform(0.05, 0.5) * hum + noise))


def _simulated_ecg(random: Generator) -> Samples:
    """As from a patient simulator: cleaner and more even than any heart, and often under hum of its own size."""
    rate = random.choice(RATES[7:])
    times = np.arange(_count(3 * rate, random)) / rate + random.random()
    beat_s = random.uniform(0.6, 1.2)
    since = times[:, None] % beat_s - 0.25
    heights = np.array([0.15, -0.1, 1, -0.25, 0.3]) * random.uniform(0.5, 1.5, 5)  # P, Q, R, S and T
    places = np.array([-0.16, -0.03, 0, 0.03, 0.22]) * random.uniform(0.8, 1.2, 5)
    widths = np.array([0.025, 0.01, 0.012, 0.01, 0.04]) * random.uniform(0.7, 1.4, 5)
    mv = np.exp(-0.5 * ((since - places) / widths) ** 2) @ heights
    hum = np.sin(2 * np.pi * random.choice([50, 60]) * random.uniform(0.995, 1.005) * times)
    mv += random.random() * (random.random() < 0.7) * hum + random.choice([0, 0.02]) * random.standard_normal(len(mv))
    return np.round(_log_uniform(60, 1000, random) * mv)


def _with_runs(rr: Samples, random: Generator) -> Samples:
    """Runs of early beats, each with a pause after it. They look much like QRS complexes at a low rate."""
    rr, longest, early = rr.copy(), random.choice([1, 2, 3, 6, 15]), random.uniform(0.35, 0.75)
    for at in random.integers(len(rr) - 1, size=1 + round(len(rr) / _log_uniform(10, 400, random))):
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


_MAKERS = {
    "made up": made_up_list,
    "breathing": deep_breathing,
    "spells": _with_spells,
    "sawtooth": _sawtooth,
    "pattern": _pattern,
}


def _examples(source: str, random: Generator) -> Iterator[tuple[Samples, bool]]:
    folder = source.split("/")[0]
    if folder in _ECG_WINDOWS:
        mv, fs = ecg_of(source)
        for rate in random.choice([*RATES, *RATES[:6], 2000], _ECG_WINDOWS[folder]):
            yield as_counts(mv, fs, rate, _count(min(max(2 * rate, 200), WINDOW), random), random), True
        for _ in range(_ECG_WINDOWS[folder] // 10):
            yield _alternating(mv, fs, random), True
    if folder in _LIST_WINDOWS:
        rr = intervals_ms(source)
        for count in (min(_count(FEWEST, random), len(rr)) for _ in range(_LIST_WINDOWS[folder])):
            part = rr[(start := random.integers(len(rr) - count + 1)) : start + count]
            yield part, False
            if random.random() < 0.4:
                yield _with_runs(part, random), False
    for _ in range(_MADE_UP.get(source, 0)):
        if source == "simulator":
            yield _simulated_ecg(random), True
        else:
            yield _MAKERS[source](_count(FEWEST, random), random), False


@cache
def _rows(source: str) -> Samples:
    """Measures, and last whether they are an ECG's. A record gives the same rows whichever others are used."""
    examples = _examples(source, np.random.default_rng(list(source.encode())))
    return np.array([[*measures(values), ecg] for values, ecg in examples if len(values) >= FEWEST and np.ptp(values)])


def fit(half: int | None) -> list[Samples]:
    from sklearn.neural_network import MLPClassifier

    sources = [record for folder in _ECG_WINDOWS | _LIST_WINDOWS for record in records(folder, half)]
    rows = np.array([row for source in (*sources, *_MADE_UP) for row in _rows(source)])
    measured, is_ecg = rows[:, :-1], rows[:, -1]
    mean, spread = measured.mean(axis=0), measured.std(axis=0).clip(0.01)  # one is constant but for rounding
    scaled = ((measured - mean) / spread).astype(np.float32)
    nets = [MLPClassifier((32,), alpha=0.01, random_state=n) for n in range(_NETS)]
    random = np.random.default_rng(0)
    for _ in range(_PASSES):
        blurred = scaled + _BLUR * random.standard_normal(scaled.shape, dtype=np.float32)
        for net in nets:
            net.partial_fit(blurred, is_ecg, classes=[0, 1])
    hidden = np.hstack([net.coefs_[0] for net in nets]) / spread[:, None]
    hidden_bias = np.hstack([net.intercepts_[0] for net in nets]) - mean @ hidden
    output = np.hstack([net.coefs_[1][:, 0] for net in nets]).astype(float) / _NETS
    return [hidden, hidden_bias, output, np.mean([net.intercepts_[1] for net in nets], axis=0, dtype=float)]


def main() -> None:
    WEIGHTS.write_text(json.dumps([np.round(part, 4).tolist() for part in fit(None)], separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
