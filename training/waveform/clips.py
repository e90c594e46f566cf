"""Clips of 16 s for the waveform network, with no lead-in, and the truth of each of their frames."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import lfilter

from heartwire_pipeline.beats import frames
from heartwire_pipeline.beats.frames import FRAME, Framer
from heartwire_pipeline.beats.history import Floats
from heartwire_pipeline.beats.resampler import WORKING_HZ, Resampler
from heartwire_records.samples import Samples
from training.beats.clips import bend, gain_changes, noise_for, reshaped
from training.beats.sources import FS
from training.waveform import drawing
from training.waveform.tapes import PACED, TRACK_HZ, UNKNOWN, N, S, Tape, V

FRAMES = 500
LENGTH = FRAMES * FRAME * FS // WORKING_HZ
_FRAME_S = FRAME / WORKING_HZ
_AT = (np.arange(FRAMES) * FRAME + (FRAME - 1) / 2) / WORKING_HZ
_T = np.arange(LENGTH) / FS


@dataclass
class Clip:
    mv: Samples  # with a QRS of height 1
    times: Samples
    kinds: NDArray[np.int8]
    marked: NDArray[np.int8]  # this and the rest: a value for each frame
    run: NDArray[np.int8]
    fibrillation: NDArray[np.int8]
    standstill: NDArray[np.int8]
    pacing_known: bool

    def without(self, start: float, end: float) -> "Clip":
        """With a level line in place of this span."""
        keep, inside = (self.times < start) | (self.times > end), (start < _AT) & (end > _AT)
        fade = uniform_filter1d(1.0 * ((start < _T) & (end > _T)), 16)
        ends = np.interp(_T, [start, end], np.interp([start, end], _T, self.mv))
        marked, run, fibrillation = (
            np.where(inside, value, track).astype(np.int8)
            for value, track in ((1, self.marked), (0, self.run), (0, self.fibrillation))
        )
        mv = self.mv + fade * (ends - self.mv)
        tracks = marked, run, fibrillation, self.standstill.copy()
        return Clip(mv, self.times[keep], self.kinds[keep], *tracks, self.pacing_known)


def cut(rng: Generator, tape: Tape, around: float | None = None) -> Clip:
    """At another speed, in one lead or a mix. A tape that is too short is followed by silence, which is not judged."""
    speed, seconds = (
        np.exp(rng.uniform(-0.22, 0.26)) if rng.random() < 0.93 else rng.uniform(1.3, 1.7),
        len(tape.mv) / FS,
    )
    start = rng.uniform(0, seconds) if around is None else around - rng.uniform(2, 15) * speed
    start = max(min(start, seconds - LENGTH / FS * speed), 0)
    piece = tape.mv[int(start * FS) : int(start * FS + LENGTH * speed) + 2]
    start, leads = int(start * FS) / FS, piece.shape[1]
    mix = rng.normal(size=leads) if leads < 4 and rng.random() < 0.35 else np.eye(leads)[rng.integers(leads)]
    mv = np.interp(np.arange(LENGTH) * speed, np.arange(len(piece)), piece @ mix)
    mv = reshaped(rng, mv - mv[0]) if rng.random() < 0.6 else mv - mv[0]
    inside = slice(*np.searchsorted(tape.times, (start - 0.1, start + LENGTH / FS * speed + 0.1)))
    times = (tape.times[inside] - start) / speed
    heights = maximum_filter1d(np.abs(bend(mv)), 31)
    height = np.median(heights[np.clip(times * FS, 0, LENGTH - 1).astype(int)]) if len(times) > 3 else 0
    places = ((start + _AT * speed) * TRACK_HZ).astype(int)
    there = (places < len(tape.marked)) & (heights[(_AT * FS).astype(int)] > 1e-5)
    marked, run, fibrillation = (
        np.where(there, track.take(places, mode="clip"), blank).astype(np.int8)
        for track, blank in ((tape.marked, 0), (tape.run, UNKNOWN), (tape.fibrillation, UNKNOWN))
    )
    standstill = np.where((marked > 0) | (run > 0), 0, UNKNOWN).astype(np.int8)
    mv /= max(height or np.quantile(heights, 0.85), 0.02 * heights.max(), 1e-4)
    return Clip(mv, times, tape.kinds[inside].copy(), marked, run, fibrillation, standstill, tape.pacing_known)


def with_run(rng: Generator, clip: Clip, donor: Clip, kind: int) -> Clip:
    """Some of the clip's beats give way to a run, made by repeating one of the donor's beats of this kind."""
    beats = donor.times[(donor.kinds == kind) & (donor.times > 0.2) & (donor.times < 15.3)]
    beats = beats[np.diff(donor.times, append=99)[np.searchsorted(donor.times, beats)] > 0.5]
    if not len(beats) or len(clip.times) < 8:
        return clip
    lasting = 0.46 if kind == V else 0.38
    shape = donor.mv[round((rng.choice(beats) - 0.13) * FS) :][: round((0.13 + lasting) * FS)]
    shape = shape - np.linspace(shape[:3].mean(), shape[-3:].mean(), len(shape))
    step = 60 / (rng.uniform(100, 230) if kind == V or rng.random() < 0.75 else rng.uniform(230, 360))
    places = np.arange(len(shape)) / FS - 0.13
    squeeze = min(1.0, (step / 0.5) ** 0.7)  # the T wave comes sooner at a high rate
    shape = np.interp(np.where(places > 0.06, 0.06 + (places - 0.06) / squeeze, places), places, shape, right=0)
    shape *= (rng.choice([-1, 1]) * np.exp(rng.normal(0, 0.35))) if kind == V else 1
    last = rng.choice(clip.times[2:-2])
    count = rng.integers(3, 12) if rng.random() < 0.7 else 90
    steps = step * (1 + rng.normal(0, rng.uniform(0, 0.1 if step > 0.26 else 0.02), count))
    times = last + max(step, rng.uniform(0.36, 0.6)) + np.cumsum(steps) - steps[0]
    later = clip.times[clip.times > times[-1] + rng.uniform(0.55, 0.9)]
    out = clip.without(last + 0.33, later[0] - 0.25 if len(later) else 99)
    out.mv += drawing.train_of(shape, round(0.13 * FS), times, LENGTH, rng.lognormal(0, 0.1, count))
    usual = np.median(np.diff(clip.times))
    kinds = np.full(count, V if kind == V else UNKNOWN, np.int8)
    kinds[: 4 * (kind == N and step < 0.75 * usual)] = S
    order = np.argsort(joined := np.concatenate((out.times, times)))
    out.times, out.kinds = joined[order], np.concatenate((out.kinds, kinds))[order]
    if kind == V:
        inside = (times[0] - 0.1 < _AT) & (times[-1] + 0.2 > _AT)
        out.run[inside], out.fibrillation[inside] = 1 if count > 3 else UNKNOWN, UNKNOWN if step < 0.33 else 0
    return out


def with_borrowed_run(rng: Generator, clip: Clip, donor: Clip) -> Clip:
    """Someone else's real tachycardia or fibrillation breaks in."""
    inside = np.flatnonzero(donor.run == 1)
    if len(inside) < 40 or not len(before := clip.times[clip.times < _AT[inside[0]] - 0.3]):
        return clip
    start, end = _AT[inside[0]], _AT[inside[np.argmax(np.diff(inside, append=9999) > 1)]]
    later = clip.times[clip.times > end + 0.4]
    out = clip.without(min(before[-1] + 0.4, start), later[0] - 0.25 if len(later) else 99)
    within, frames_within = (start <= _T) & (end >= _T), (start <= _AT) & (end >= _AT)
    wave = (donor.mv - np.median(donor.mv[within])) * uniform_filter1d(1.0 * within, 12)
    out.mv += wave * rng.choice([-1, 1]) * np.exp(rng.normal(0, 0.35))
    out.marked[frames_within], out.run[frames_within] = 0, 1
    out.fibrillation[frames_within] = donor.fibrillation[frames_within]
    return out


def with_drawn_run(rng: Generator, clip: Clip) -> Clip:
    """Fibrillation, or a tachycardia whose waves run together, as a simulator would draw them."""
    start = rng.choice(clip.times) + 0.4 if len(clip.times) and rng.random() < 0.6 else -1.0
    out, inside, chaotic = clip.without(start, 99), start < _AT, rng.random() < 0.7
    hz = rng.uniform(3.3, 7.5) if chaotic else rng.uniform(2.4, 5)
    wave = drawing.fibrillation(rng, LENGTH, hz) if chaotic else drawing.flutter(rng, LENGTH, hz)
    size = 0.05 * 20 ** rng.random() ** 0.6 if chaotic else rng.uniform(0.4, 1.5)
    out.mv += wave * uniform_filter1d(1.0 * (start < _T), 12) * (size if start > 0 else max(size, 0.3) ** 2)
    out.marked[inside], out.run[inside] = 0, 1
    out.fibrillation[inside] = 1 if chaotic or hz > 4 else UNKNOWN if hz > 3 else 0
    return out


def stopped(rng: Generator, clip: Clip) -> Clip:
    """The ventricles stop, or never began. P waves or pacing spikes may go on."""
    if len(clip.times) < 6:
        return clip
    start = -1.0 if rng.random() < 0.45 else rng.choice(clip.times[:-3]) + 0.42
    later = clip.times[clip.times > start + rng.uniform(2, 25)]
    end = later[0] - 0.25 if len(later) and start > 0 else 99
    out, left = clip.without(start, end), rng.choice(4, p=[0.3, 0.35, 0.25, 0.1])
    rest = drawing.p_waves(rng, LENGTH) if left % 2 else np.zeros(LENGTH)
    if left >= 2:
        out.pacing_known = False
        times, shape = drawing.steady_times(rng, LENGTH, rng.uniform(50, 110), 0), drawing.spike(rng)
        shape *= 0.4 * 20 ** rng.random()
        times = np.concatenate((times, times + 0.18)) if rng.random() < 0.2 else times
        rest += drawing.train_of(shape, FS // 5, times, LENGTH, rng.uniform(0.7, 1, len(times)))
        out.mv += drawing.train_of(shape, FS // 5, out.times - rng.uniform(0.03, 0.08), LENGTH)
    out.mv += rest * uniform_filter1d(1.0 * ((start < _T) & (end > _T)), 16)
    out.standstill[(start < _AT) & (end > _AT)] = UNKNOWN
    out.standstill[(start + 1 < _AT) & (end - 1 > _AT)] = 1 if left else UNKNOWN
    return out


def paced(rng: Generator, clip: Clip) -> Clip:
    """Spikes before the beats: ventricular, atrial or both."""
    times = clip.times[clip.kinds == N]
    leads = [[rng.uniform(0.03, 0.09)], [rng.uniform(0.15, 0.26)], [0.05, rng.uniform(0.18, 0.26)]][rng.integers(3)]
    spikes = (drawing.spike(rng) * 0.3 * 20 ** rng.random() for _ in leads)
    trains = [drawing.train_of(each, FS // 5, times - lead, LENGTH) for each, lead in zip(spikes, leads, strict=True)]
    return replace(clip, mv=clip.mv + sum(trains), pacing_known=False)


def no_ecg(rng: Generator, clip: Clip, noises: dict[str, Samples]) -> Clip:
    start = -1.0 if rng.random() < 0.65 else rng.uniform(2, 12)
    out, draw = clip.without(start, 99), rng.random()
    if draw < 0.35:
        noise = drawing.eeg(rng, LENGTH)
    elif draw < 0.5:
        noise = rng.normal(size=LENGTH)
    else:
        noise = drawing.movement(rng, LENGTH) if draw < 0.75 else noise_for(rng, LENGTH, noises)
    out.mv += (noise - noise[max(round(start * FS), 0)]) * (start < _T) * 0.03 * 30 ** rng.random() / noise.std()
    out.standstill[start < _AT] = 0
    return out


def spoilt(rng: Generator, clip: Clip, noises: dict[str, Samples], noisy: float) -> Floats:
    """The network's inputs, after noise (in this share of clips), clipping and a change of gain."""
    mv = clip.mv * gain_changes(rng, LENGTH) + rng.normal(0, 10 ** rng.uniform(-3.5, -1.4), LENGTH)
    if rng.random() < noisy:
        noise = noise_for(rng, LENGTH, noises) if (draw := rng.random()) < 0.75 else np.zeros(LENGTH)
        if draw > 0.55:
            moving = drawing.movement(rng, LENGTH)
            noise += moving * min(0.03 * 15 ** rng.random() / bend(moving).std(), 4 / moving.std())
        hides = (clip.standstill == 1).any() or (clip.marked < clip.run).any()  # nothing tells these from noise then
        mv += noise * (min(1, 0.1 / (bend(noise).std() + 1e-9)) * rng.random() if hides else 1)
    if rng.random() < 0.2:
        mv += rng.uniform(0, 1) ** 2 * np.sin(rng.uniform(0.6, 4) * _T + rng.uniform(0, 7))
    if rng.random() < 0.12:
        mv = mv.clip(*np.quantile(mv, (rng.uniform(0, 0.35) ** 2, 1 - rng.uniform(0, 0.35) ** 2)))
    if rng.random() < 0.15:  # a wearable's narrow band
        mv = lfilter([1, -1], [1, -np.exp(-2 * np.pi * rng.uniform(0.5, 5) / FS)], mv - mv[0])
    ticks = Resampler(FS).push(np.concatenate((mv, np.full(16, mv[-1]))))[: FRAMES * FRAME, None]
    ticks *= np.exp(rng.normal(-0.4, 0.5 if (clip.standstill == 1).any() else 0.8))
    calibrated = rng.random() < 0.7
    learning = ticks[: 5 * WORKING_HZ // 2]
    framer = Framer(
        learning, np.array([frames.LEAST_SCALE * 0.02 if calibrated else 1e-4]), np.array([1.0 * calibrated])
    )
    inputs = framer.push(ticks)[:, 0]
    inputs[:, :-2] *= rng.choice([-1, 1])
    return inputs


def truth(clip: Clip) -> Floats:
    """Frames × outputs, below 0 where unknown. For TRUST it says whether there is a heart to find."""
    out = np.full((FRAMES, frames.OUTPUTS), UNKNOWN, np.float32)
    distance, kind = np.full(FRAMES, 99.0), np.full(FRAMES, UNKNOWN)
    if len(clip.times):
        beat = np.searchsorted((clip.times[1:] + clip.times[:-1]) / 2, _AT)
        distance, kind = np.abs(clip.times[beat] - _AT), clip.kinds[beat]
    out[:, frames.BEAT] = np.where(clip.marked > 0, np.clip(1.5 - distance / _FRAME_S, 0, 1), UNKNOWN)
    kind = np.where(distance < 2 * _FRAME_S, kind, UNKNOWN)
    kind[(clip.run == 1) & ((distance < 2 * _FRAME_S) | ((clip.marked == 0) & (np.arange(FRAMES) % 4 == 0)))] = V
    out[:, frames.SUPRAVENTRICULAR] = np.where(kind < 0, UNKNOWN, kind == S)
    out[:, frames.VENTRICULAR] = np.where(kind < 0, UNKNOWN, kind == V)
    out[:, frames.PACED] = np.where((kind < 0) | (not clip.pacing_known), UNKNOWN, kind == PACED)
    out[:, frames.RUN], out[:, frames.FIBRILLATION] = clip.run, clip.fibrillation
    out[:, frames.STANDSTILL] = clip.standstill
    out[:, frames.TRUST] = np.where(clip.run == 1, 1, np.where(clip.marked > 0, distance < 1.5, UNKNOWN))
    return out
