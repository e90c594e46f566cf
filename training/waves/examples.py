"""Median beats with known marks, and the changes that make many hearts of a few."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from heartwire_pipeline.qt.beat_waves import BeatCutter
from heartwire_pipeline.qt.delineation import ONSET, P_ONSET, QRS, QRS_END, T_END, TIMES, smoothed
from heartwire_pipeline.qt.measure import edge_padded
from heartwire_pipeline.qt.median_beat import median_beat, without_baseline
from heartwire_records.samples import Samples
from heartwire_records.series import in_memory
from training.datasets import all_leads, in_mv
from training.scoring.beats import found_beats, nearest
from training.waves.marks import LUDB_LEADS, experts_marks

NO_WAVE = np.inf  # as a mark; NaN is one that nobody gave


@dataclass(frozen=True)
class Example:
    beat: Samples
    marks: Samples
    rr_s: float
    next_s: float


def examples_of(record: str, rng: Generator) -> list[list[Example]]:
    """For each lead, the medians of several choices of the marked beats. The leads of one choice are in step."""
    mv, fs = all_leads(record)
    layout, ludb = in_mv(fs, mv.shape[1]), record.startswith("ludb")
    marked = [experts_marks(record, name) for name in (LUDB_LEADS if ludb else ("q1c", "q1c"))]
    own = marked[1][0]
    first, stop = (round(fs * time) for time in (max(own[0] - 20, 0), own[-1] + 5))
    beats = found_beats(mv[first:stop, 1:2] if ludb else mv[first:stop, :1], in_mv(fs, 1))
    times = np.array([beat.time for beat in beats]) + first / fs
    labels = np.array([beat.label for beat in beats])
    usable = np.flatnonzero(np.abs(own[nearest(own, times)] - times) < 0.12)
    usable = usable[(usable > 0) & (usable < len(times) - 1)]
    usable = usable[labels[usable] == max("NSVQ", key=labels[usable].tolist().count)]
    recording, intervals = in_memory(record, record, layout, mv), np.diff(times)
    found: list[list[Example]] = [[] for _ in marked]
    for chosen in _choices(rng, usable, 6 if ludb else 24):
        waves = edge_padded(BeatCutter(recording, range(len(marked)))(times[chosen], TIMES))
        level = np.array([without_baseline(lead, times[chosen], intervals[chosen]) for lead in waves])
        medians, rr_s, next_s = median_beat(level, intervals[chosen - 1], intervals[chosen])
        for examples, median, (at, rows) in zip(found, medians, marked, strict=True):
            examples.append(Example(median, _usual_marks(at, rows, times[usable]), rr_s, next_s))
    return found


def _choices(rng: Generator, usable: Samples, count: int) -> Iterator[Samples]:
    for _ in range(count if len(usable) >= 3 else 0):
        length = rng.integers(3, min(len(usable), 30) + 1)
        yield usable[rng.integers(len(usable) - length + 1) :][:length]


def _usual_marks(at: Samples, rows: Samples, times: Samples) -> Samples:
    if not len(at):
        return np.full(rows.shape[1], np.nan)
    rows = (rows[nearest(at, times)] - times[:, None])[np.abs(at[nearest(at, times)] - times) < 0.12]
    with warnings.catch_warnings(action="ignore"):  # a wave that was never marked
        marks, p_share = np.nanmedian(rows, axis=0), np.isfinite(rows[:, P_ONSET]).mean()
    marks[P_ONSET] = marks[P_ONSET] if p_share > 0.5 else NO_WAVE if p_share == 0 else np.nan
    return marks


def mixed(rng: Generator, one: Example, other: Example) -> Example:
    """A lead that lies between two others."""
    share = rng.uniform(-0.6, 0.6)
    beat = one.beat / np.ptp(one.beat) + share * other.beat / np.ptp(other.beat)
    both = np.isfinite(one.marks + other.marks)
    marks = one.marks.copy()
    marks[both] += abs(share) / (1 + abs(share)) * (other.marks[both] - one.marks[both])
    return Example(beat, marks, one.rr_s, one.next_s)


def drawn(rng: Generator) -> Example:
    """Smooth lobes, as simulators draw them. A wave ends where it has fallen to a fiftieth."""
    rr_s, width = np.exp(rng.uniform(np.log(0.36), np.log(1.7))), rng.uniform(0.07, 0.13)
    onset, pace = -width * rng.uniform(0.4, 0.55), np.sqrt(rr_s)
    t_end = min(onset + pace * rng.uniform(0.3, 0.6 if rng.random() < 0.3 else 0.45), rr_s - 0.14)
    t_start, skew = max(onset + width, t_end - rng.uniform(0.15, 0.35)), rng.uniform(1, 1.8)
    p_onset, p_length = onset - pace * rng.uniform(0.13, 0.22), pace * rng.uniform(0.08, 0.11)
    p_mv, t_mv = rng.uniform(0.05, 0.2) * (rng.random() < 0.85), rng.uniform(0.08, 0.5) * rng.choice([1, 1, -1])
    beat = np.zeros(len(TIMES))
    for start, end, height in ((0, 0.3, -rng.uniform(0.05, 0.2)), (0.17, 0.73, 1), (0.6, 1, -rng.uniform(0.1, 0.5))):
        beat += height * _lobe(TIMES, onset + start * width, onset + end * width)
    for t in (TIMES + rr_s, TIMES, TIMES - rr_s):
        beat += p_mv * _lobe(t, p_onset, p_onset + p_length)
        beat += t_mv * _lobe(np.clip((t - t_start) / (t_end - t_start), 0, 1) ** skew, 0, 1)
    apex, end = t_start + (t_end - t_start) * np.array([0.5, 0.955]) ** (1 / skew)
    marks = p_onset + 0.045 * p_length if p_mv else NO_WAVE, onset, onset + width, apex, end
    return Example(smoothed(beat, 0.003), np.array(marks), rr_s, rr_s)


def changed(rng: Generator, example: Example) -> Example:
    """Other heights, lengths, rates, U waves, filters and noise."""
    if np.isfinite(example.marks[[ONSET, QRS_END, T_END]]).all() and rng.random() < 0.85:
        example = _retimed(rng, _reshaped(rng, example))
    shift = rng.normal(0, 0.012) if rng.random() < 0.8 else rng.uniform(-0.045, 0.045)
    beat = np.interp(TIMES - shift, TIMES, example.beat) / np.ptp(example.beat[QRS])
    if rng.random() < 0.4:
        beat = smoothed(beat, rng.uniform(0.002, 0.006))
    if rng.random() < 0.2:  # a monitor's high-pass filter
        beat -= rng.uniform(0, 0.012) * np.cumsum(beat - beat.mean())
    for sigma_s, most in ((0.003, 0.012), (0.015, 0.008), (0.12, 0.025)):
        noise = smoothed(rng.normal(size=len(TIMES)), sigma_s)
        beat += most * rng.random() ** 3 * noise / noise.std()
    return Example(beat, example.marks + shift, example.rr_s, example.next_s)


def _reshaped(rng: Generator, example: Example) -> Example:
    beat, marks = example.beat.copy(), example.marks.copy()
    p_onset, onset, qrs_end, apex, t_end = marks
    beat -= np.interp(onset - 0.008, TIMES, beat)
    t_gain, p_gain = np.exp(rng.normal(0, 0.5, 2))
    t_gain *= -1 if rng.random() < 0.1 else 1
    if np.isfinite(p_onset) and rng.random() < 0.1:
        for start in (p_onset - 0.015, p_onset - 0.015 + example.next_s):
            ends = [max(start, t_end) if start > 0 else start, start + onset - p_onset + 0.007]
            inside = (ends[0] < TIMES) & (ends[1] > TIMES)
            beat[inside] = np.interp(TIMES[inside], ends, np.interp(ends, TIMES, beat))
        marks[P_ONSET] = NO_WAVE
    knots = [onset - 0.03, onset, qrs_end, qrs_end + 0.07]
    beat *= np.interp(TIMES, knots, [p_gain, 1, 1, t_gain])
    size, height = np.ptp(beat[QRS]), np.interp(np.nan_to_num(apex, nan=t_end - 0.08), TIMES, beat)
    if rng.random() < 0.25:  # a raised or lowered ST segment
        beat += size * rng.normal(0, 0.08) * _ramp(TIMES, qrs_end - 0.04, qrs_end) * _ramp(TIMES, t_end, t_end - 0.18)
    if qrs_end - onset > 0.12 and rng.random() < 0.25:  # what filters leave of a pacing spike
        beat += size * rng.normal(0, 0.12) * _lobe(TIMES, onset - 0.002, onset + rng.uniform(0.01, 0.02))
    if rng.random() < 0.3:
        start = t_end - rng.uniform(-0.02, 0.04)
        u_wave = min(abs(height) * rng.uniform(0.05, 0.45), 0.1 * size) * rng.choice([1, 1, 1, -1]) * np.sign(height)
        beat += u_wave * _lobe(TIMES, start, start + rng.uniform(0.14, 0.26))
    return Example(beat, marks, example.rr_s, example.next_s)


def _retimed(rng: Generator, example: Example) -> Example:
    p_onset, onset, qrs_end, _, t_end = example.marks
    p_start = min(p_onset if np.isfinite(p_onset) else onset - 0.16, onset - 0.06)
    p_end, next_p = p_start + 0.7 * (onset - p_start), max(p_start + example.next_s, t_end + 0.01)
    middle = (qrs_end + t_end) / 2
    old = np.array([-1.5, p_start, p_end, onset, qrs_end, middle, t_end, next_p, next_p - p_start, 3.5])
    pace = np.exp(rng.normal(-0.03, 0.13))
    factors = np.exp(rng.normal(0, [0, 0.1, 0.45, 0.2, 0.25, 0.15, 0.5, 0, 0]))
    factors[4:7] *= pace, pace, pace**4
    factors[7] = (factors[1:3] * np.diff(old)[1:3]).sum() / (onset - p_start)
    new = np.concatenate(([0], np.cumsum(factors * np.diff(old))))
    new -= np.interp(0, old, new)
    if not (np.diff(old) > 0).all() or new[1] < TIMES[5] or new[6] > TIMES[-20]:
        return example
    sources = np.interp(TIMES, new, old)
    beat = np.interp(sources, TIMES, example.beat)
    next_s = float(np.interp(example.next_s, old, new))
    if rng.random() < 0.25 and np.isfinite(p_onset):  # a faster rate, which brings the next P wave onto the T wave
        next_s = min(next_s, new[6] - new[1] + rng.uniform(-0.04, 0.1))
        own = beat * _ramp(TIMES, new[1] - 0.04, new[1] - 0.01) * _ramp(TIMES, new[6] + 0.1, new[6] + 0.02)
        beat = own + sum(np.interp(TIMES + each, TIMES, own, 0, 0) for each in (next_s, -next_s))
    marks = np.where(np.isfinite(example.marks), np.interp(example.marks, old, new), example.marks)
    return Example(beat, marks, example.rr_s * next_s / example.next_s, next_s)


def _lobe(t: Samples, start: float, end: float) -> Samples:
    return np.sin(np.pi * np.clip((t - start) / (end - start), 0, 1)) ** 2


def _ramp(t: Samples, zero_at: float, one_at: float) -> Samples:
    return np.sin(np.pi / 2 * np.clip((t - zero_at) / (one_at - zero_at), 0, 1)) ** 2
