"""Training clips: a stretch of a source with its speed, shape and gain changed, and noise laid over it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import hilbert, lfilter

from heartwire_pipeline.beats.labels import LABELS, N, S, V
from heartwire_pipeline.beats.prompt import warm_up
from heartwire_pipeline.beats.qrs_candidates import CandidatePicker, Candidates
from heartwire_pipeline.beats.resampler import Resampler
from heartwire_records.samples import Samples
from training.beats.sources import FS, Source
from training.scoring import beats as scoring

LENGTH = 2**14 + 2**12  # samples: 82 s
UNKNOWN = -1
_SPEEDS = (0.75, 0.875, 1.0, 1.0, 1.0, 1.125, 1.25, 1.5)
_NOISY_RMS = 0.13  # of the QRS's height, both in the QRS band: from here on noise peaks rival small beats


@dataclass(frozen=True)
class Clip:
    """Candidates and the truth about each: 1, 0 or UNKNOWN, and for `label` N, S, V or UNKNOWN."""

    candidates: Candidates
    is_beat: NDArray[np.int8]
    label: NDArray[np.int8]
    noisy: NDArray[np.int8]
    first_tick: int  # where the made-up past ends


def make_clip(rng: Generator, source: Source, noises: dict[str, Samples], noisy: bool = True) -> Clip | None:
    start = int(rng.integers(max(len(source.mv) - LENGTH, 0) + 1))
    mix = rng.normal(size=source.mv.shape[1])
    clean = reshaped(rng, source.mv[start : start + LENGTH] @ (mix / np.linalg.norm(mix)))
    inside = (source.times >= start / FS) & (source.times < (start + len(clean)) / FS)
    times, symbols = source.times[inside] - start / FS, source.symbols[inside]
    size = np.abs(bend(clean))
    peaks = [size[max(round(time * FS) - 15, 0) : round(time * FS) + 15].max() for time in times]
    clean = clean / (np.median(peaks) if peaks else np.quantile(size, 0.98))
    noise = noise_for(rng, len(clean), noises) if len(times) and noisy else np.zeros(len(clean))
    gain = gain_changes(rng, len(clean))
    if len(times) and rng.random() < 0.07:  # the heart stops, or never was there
        stop = 0 if rng.random() < 0.5 else round((rng.choice(times) + 0.45) * FS)
        gain *= uniform_filter1d(1.0 * (np.arange(len(clean)) < stop), 20)
        noise = rng.normal(0, rng.uniform(0.01, 0.06), len(clean)) if rng.random() < 0.6 else noise
        symbols, times = symbols[times < stop / FS - 0.04], times[times < stop / FS - 0.04]
    signal = clean * gain + noise
    if rng.random() < 0.08:  # the converter saturates
        signal = signal.clip(*np.quantile(signal, (rng.uniform(0, 0.3) ** 2, 1 - rng.uniform(0, 0.3) ** 2)))

    speed = rng.choice(_SPEEDS) if source.person and len(source.times) else 1.0
    past = warm_up(signal[: round(2.5 * FS * speed)])
    resampler = Resampler(FS * speed)
    candidates = CandidatePicker(0.015).push(resampler.push(np.concatenate((past, signal))))
    if candidates is None:
        return None
    at = (candidates.tick / resampler.rate * FS * speed - len(past)) / FS
    is_beat, label = _truth(at, np.abs(candidates.height), times, symbols)
    is_beat[(at < 0.1) | ~scoring.outside(at + start / FS, source.unscored)] = UNKNOWN
    if source.rhythm:
        prominent = candidates.surroundings[:, -2:].max(axis=1) < 1.3
        label[prominent & (at + start / FS > source.rhythm[0])] = LABELS.index(source.rhythm[1])
    level = np.sqrt(uniform_filter1d(bend(noise) ** 2, 2 * FS, origin=FS * 4 // 5).clip(0)) / (gain + 1e-3)
    level = level[np.clip((at * FS).astype(int), 0, len(level) - 1)] / _NOISY_RMS
    is_noisy = np.select([at < 0, level > 1.15, level < 0.85], [UNKNOWN, 1, 0], UNKNOWN).astype(np.int8)
    return Clip(candidates, is_beat, label, is_noisy, int(len(past) / FS / speed * resampler.rate))


def _truth(
    at: Samples, heights: NDArray[np.floating], times: Samples, symbols: NDArray[np.str_]
) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
    """A beat belongs to its highest near candidates. Others within the QRS are neither right nor wrong."""
    is_beat, label = np.zeros(len(at), np.int8), np.full(len(at), UNKNOWN, np.int8)
    if not len(times):
        return is_beat, label
    beat = scoring.nearest(times, at)
    distance = np.abs(at - times[beat])
    claim = np.where(distance < 0.12, heights * np.exp(-((distance / 0.08) ** 2)), 0)
    best = np.zeros(len(times))
    np.maximum.at(best, beat, claim)
    owner = (claim > 0) & (claim >= np.where(distance < 0.075, 0.6, 1) * best[beat])
    is_beat[distance < 0.075] = UNKNOWN
    is_beat[owner] = 1
    for kind, members in ((N, [*scoring.NORMAL, "/"]), (S, scoring.SUPRAVENTRICULAR), (V, scoring.VENTRICULAR)):
        label[owner & np.isin(symbols[beat], members)] = kind
    return is_beat, label


def reshaped(rng: Generator, mv: Samples) -> Samples:
    """As another lead or another front end might show it."""
    if rng.random() < 0.4:
        mv = _turned(rng, mv, 0.7)
    if rng.random() < 0.25:
        keep = np.exp(-2 * np.pi * rng.uniform(0.3, 7) / FS)
        mv = lfilter([1, -1], [1, -keep], mv - mv[0])
    if rng.random() < 0.2:
        keep = np.exp(-2 * np.pi * rng.uniform(12, 40) / FS)
        mv = lfilter([1 - keep], [1, -keep], mv - mv[0])
    if rng.random() < 0.2:  # taller P and T waves
        mv = mv + rng.uniform(0.3, 1.5) * uniform_filter1d(uniform_filter1d(mv, 21), 15)
    return mv


def _turned(rng: Generator, mv: Samples, spread: float) -> Samples:
    angle = rng.normal(0, spread)
    return np.cos(angle) * mv + np.sin(angle) * hilbert(mv).imag


def gain_changes(rng: Generator, length: int) -> Samples:
    gain = np.ones(length)
    if rng.random() < 0.2:
        start = rng.integers(length)
        gain[start : start + rng.integers(FS, 60 * FS)] = 6 ** rng.uniform(-1, 0.8)
        gain = uniform_filter1d(gain, rng.choice([25, 250]))
    if rng.random() < 0.2:
        gain *= 1 + rng.uniform(0, 0.35) * np.sin(np.arange(length) / FS * rng.uniform(0.8, 2.5))
    return gain


def noise_for(rng: Generator, length: int, noises: dict[str, Samples]) -> Samples:
    """Levels are root-mean-square deflections, against a QRS of height 1."""
    noise = rng.normal(0, 10 ** rng.uniform(-3.2, -1.5), length)
    if rng.random() < 0.35:
        return noise
    for kind in rng.choice(["em", "ma", "bw", "white", "jolts"], rng.integers(1, 3), p=[0.47, 0.23, 0.1, 0.08, 0.12]):
        if kind == "jolts":
            noise += _jolts(rng, length)
            continue
        if kind == "white":
            part = lfilter([1], [1, -rng.choice([0, 0.8, 0.97])], rng.normal(size=length))
        else:
            recorded = noises[kind][:, rng.integers(noises[kind].shape[1])]
            at = rng.integers(len(recorded) - 2 * length) + np.arange(length) * rng.uniform(0.75, 1.4)
            first = int(at[0])
            part = np.interp(at - first, np.arange(2 * length), recorded[first : first + 2 * length])
            part = _turned(rng, part[:: rng.choice([1, 1, -1])], 1) if rng.random() < 0.4 else part
        part = part * (0.02 * (4 if kind == "bw" else 28) ** rng.random() ** 0.7 / bend(part).std())
        if rng.random() < 0.5:
            seconds = np.repeat(rng.random(length // FS + 1) < 0.55, rng.choice([2, 6, 20, 30]) * FS)[:length]
            part = (part - uniform_filter1d(part, 2 * FS)) * uniform_filter1d(seconds.astype(float), 60)
        noise += part
    return noise


def _jolts(rng: Generator, length: int) -> Samples:
    """Steps that last or die away, as when an electrode is touched, and bursts of large artefact."""
    steps = np.zeros(length)
    count = rng.integers(2, 25)
    steps[rng.integers(length, size=count)] = rng.choice([-1, 1], count) * 10 ** rng.uniform(-0.4, 1.1, count)
    jolts = lfilter([1], [1, -rng.choice([0.96, 0.99, 0.999, 1])], steps)
    for start in rng.integers(length - 3 * FS, size=rng.integers(3)):
        size = rng.integers(FS // 2, 3 * FS)
        burst = uniform_filter1d(rng.normal(size=size), rng.integers(1, 30))
        jolts[start : start + size] += burst * rng.uniform(0.5, 5) / burst.std()
    return jolts


def bend(mv: Samples) -> Samples:
    smooth = np.pad(uniform_filter1d(mv, 4), 8, "edge")
    return smooth[8:-8] - (smooth[:-16] + smooth[16:]) / 2
