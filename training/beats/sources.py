"""Labelled ECG and noise to train the beat networks on, all at one rate."""

import re
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, correlate, find_peaks, resample_poly, sosfiltfilt

from heartwire_pipeline.findings import Label
from heartwire_records.samples import Samples
from training.datasets import DATA, names_in, reference_beats
from training.scoring.beats import flutter_spans

FS = 250
NOISES = ("bw", "em", "ma")


@dataclass(frozen=True)
class Source:
    person: str
    mv: Samples  # samples × leads
    times: Samples
    symbols: NDArray[np.str_]  # PhysioNet's; "?" where only the time is known
    unscored: tuple[tuple[float, float], ...] = ()  # where nobody can say what is a beat
    rhythm: tuple[float, Label] | None = None  # from this time on, any beat is taken to be of this kind


def mit_bih() -> list[Source]:
    sources = []
    for name in record_names("mitdb"):
        record = f"mitdb/{name}"
        mv, flutter = read(record)[0], tuple(flutter_spans(record))
        sources.append(Source(person_of(name), mv, *reference_beats(record), flutter))
    return sources


def person_of(name: str) -> str:
    return "201" if name == "202" else name  # two tapes of one man


def second_leads(whole: list[Source]) -> list[Source]:
    """The QT Database has both leads of excerpts from MIT-BIH, whose labels carry over once the excerpt is found."""
    sources = []
    for name in record_names("qtdb"):
        mv, _ = read(f"qtdb/{name}")
        origin = next(source for source in whole if source.person == re.sub(r"\D", "", name))
        match = correlate(np.diff(origin.mv[:, 0]), np.diff(mv[:, 0]), "valid", "fft")
        times = origin.times - match.argmax() / FS
        inside = (times > 0) & (times < len(mv) / FS)
        sources.append(Source(origin.person, mv, times[inside], origin.symbols[inside]))
    return sources


def holter(records: list[str]) -> list[Source]:
    return [Source(record, read(record)[0], *reference_beats(record)) for record in records]


def creighton(record: str) -> tuple[Samples, Samples, list[tuple[float, float]]]:
    """Millivolts at FS, beat times and episodes of fibrillation: the spans between two marks that hold no beat."""
    counts = loadmat(DATA / f"{record}m.mat")["val"][0].astype(float)
    notes = loadmat(DATA / f"{record}_ann.mat")[f"{record.partition('/')[2]}_ann"]
    valid = np.flatnonzero(counts > -32768)
    mv = np.interp(np.arange(len(counts)), valid, counts[valid])[:, None] / 400
    times, marks = (notes[notes[:, 1] == code, 0] / FS for code in (1, 2))
    spans = [(a, b) for a, b in pairwise(marks) if b - a > 2 and not ((times > a + 0.5) & (times < b - 0.5)).any()]
    return mv, times, spans


def frank_leads() -> list[Source]:
    """PTB has no beat labels. Its records are clean, so the peaks of the three leads' joint energy stand in."""
    sources = []
    for name in record_names("ptbdb"):
        mv, comments = read(f"ptbdb/{name}")
        band = sosfiltfilt(butter(2, (6, 30), "bandpass", fs=FS, output="sos"), mv, axis=0)
        energy = np.sqrt(uniform_filter1d((band**2).sum(axis=1), FS // 16).clip(0))
        peaks, _ = find_peaks(energy, height=0.4 * np.quantile(energy, 0.98), distance=0.3 * FS)
        shapes = np.array([band[np.clip(np.arange(p - 20, p + 20), 0, len(band) - 1)].ravel() for p in peaks])
        usual = np.corrcoef(np.median(shapes, axis=0), shapes)[0, 1:] > 0.9
        intervals = np.diff(peaks, prepend=-FS)
        timely = intervals > 0.88 * np.median(intervals)
        sources.append(Source(comments[0], mv, peaks / FS, np.where(usual & timely, "N", "?")))
    return sources


def sick_hearts() -> list[Source]:
    """Ventricular tachycardia and fibrillation with the time before, and the same people's usual rhythm.

    No beat is marked, but the rhythm tells what most of them are, and none of it is noise.
    """
    import wfdb

    sources = []
    for name in record_names("vfdb"):
        mv, _ = read(f"vfdb/{name}")
        notes = wfdb.rdann(str(DATA / "vfdb" / name), "atr")
        spans = list(zip(notes.sample, [*notes.sample[1:], len(mv)], notes.aux_note, strict=True))
        for start, end, rhythm in spans:
            if rhythm.startswith(("(VF", "(VT")) and end - start > 12 * FS:
                first = max(start - 30 * FS, 0)
                sources.append(_unmarked(name, mv[first : min(end, start + 90 * FS)], (start - first) / FS + 1, "V"))
        usual = [(end - start, start) for start, end, rhythm in spans if rhythm.strip("\0") in ("(N", "(NSR", "(SVTA")]
        for length, start in sorted(usual)[-4:]:
            if length > 30 * FS:
                sources.append(_unmarked(name, mv[start : start + length], 0, "N"))
    return sources


def _unmarked(person: str, mv: Samples, since: float, label: Label) -> Source:
    return Source(person, mv, np.empty(0), np.empty(0, str), ((0.0, np.inf),), (since, label))


def noises() -> dict[str, Samples]:
    """Two channels each of baseline wander, electrode motion and muscle."""
    return {name: read(f"nstdb/{name}")[0] for name in NOISES}


def record_names(database: str) -> list[str]:
    return [record.partition("/")[2] for record in names_in(database)]


def read(record: str) -> tuple[Samples, list[str]]:
    import wfdb

    signal = wfdb.rdrecord(str(DATA / record))
    mv = np.nan_to_num(signal.p_signal)
    ratio = Fraction(FS / signal.fs).limit_denominator(100)
    return resample_poly(mv - np.median(mv, axis=0), ratio.numerator, ratio.denominator), signal.comments
