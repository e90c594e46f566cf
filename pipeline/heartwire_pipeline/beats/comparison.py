"""Sets each beat beside this person's usual beat and usual rhythm, both learned as the signal comes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.candidates import BEFORE, Candidates
from heartwire_pipeline.beats.evidence import NOISY, VENTRICULAR
from heartwire_pipeline.beats.history import Earlier, FadingMean, Floats, columns, direction, dot, likeness, windows
from heartwire_pipeline.beats.network import probability

CENTRE, WIDTH = 32, 51  # of an aligned wave, in ticks
_REACH = 6  # how far the centre may lie from the candidate
_NEAR = np.arange(-11.5, 12, dtype=np.float32)
_TAPER = np.minimum(1, (12 - np.abs(_NEAR)) / 5)
_QRS, _QRST, _P = slice(CENTRE - 10, CENTRE + 10), slice(CENTRE - 12, WIDTH), slice(0, CENTRE - 7)
_DEPTH = 16
_LEARNING = 6  # beats before a rhythm can be called steady


@dataclass(frozen=True, slots=True)
class Comparison:
    features: Floats  # for the label network
    centre: Floats  # where each wave was centred, in ticks after its candidate
    wave: Floats  # each beat about that centre
    template: Floats  # the usual beat at that time
    fit: Floats  # the correlation of the two in the QRS
    earliness: Floats  # the interval as a share of the usual one
    irregularity: Floats  # the median relative step from one recent interval to the next; infinite at first


class Comparer:
    """A beat counts toward the templates by how timely it is and how little it looks ventricular.

    These weights are relative, so a wide beat that is the only kind becomes the usual one, and a run of ventricular
    beats does not displace it.
    """

    def __init__(self) -> None:
        self._recent, self._lasting = FadingMean(8, WIDTH + 5), FadingMean(120, WIDTH + 5)
        self._scatter, self._wobble = FadingMean(12, 4), FadingMean(50, 2)
        self._intervals = Earlier(12, 0.0)
        self._shapes = Earlier(_DEPTH, np.zeros(_QRS.stop - _QRS.start))
        self._facts = Earlier(_DEPTH, np.zeros(4))
        self._last: float | None = None

    def push(self, beats: Candidates, looks: Floats, odds: Floats) -> Comparison:
        centre, wave = _aligned(beats.wave)
        interval, past = self._timing(beats.tick + centre.astype(float))
        ordered = np.sort(past, axis=1)
        median = (ordered[:, 5] + ordered[:, 6]) / 2
        steps = np.sort(np.abs(past[:, 1:] - past[:, :-1]), axis=1)
        early = interval - median
        ventricular = looks[:, VENTRICULAR]

        slope = wave[:, 1:] - wave[:, :-1]
        steepness = np.sqrt(dot(slope[:, _QRS], slope[:, _QRS])) + 1e-3
        wave /= steepness[:, None]
        slope /= steepness[:, None]
        size = np.log(steepness * np.abs(beats.height))
        bulk = np.log(dot(wave[:, _QRST], wave[:, _QRST]) + 1e-3) / 2
        energy = np.square(slope[:, CENTRE - 12 : CENTRE + 12])
        width = np.log(np.einsum("ij,j->i", energy, np.abs(_NEAR)) / (np.einsum("ij->i", energy) + 1e-6) + 0.1)
        traits = columns(2 * size, 2 * bulk, 3 * width, ventricular / 3, 4 * interval)

        timely = np.exp(6 * np.clip(np.minimum(early, interval - past[:, -1] + 0.1), -0.5, 0))
        weight = timely * probability(-ventricular - 2) * probability(odds - 2) + 1e-5
        rows = columns(wave, traits)
        recent, lasting = self._recent.push(rows, weight), self._lasting.push(rows, weight)
        fits = _fits(wave, slope, recent[:, :WIDTH])
        misfit = np.log(1.003 - fits)
        changes = traits - recent[:, WIDTH:]
        spreads = columns(misfit, np.log(np.abs(changes[:, 0]) + 0.05))
        usual_spreads = self._scatter.push(spreads, weight)

        swings = columns(interval - past[:, -1], early)
        wobble = self._wobble.push(np.abs(swings), timely * np.exp(-6 * np.abs(past[:, -1] - median))) + 0.008

        shape = direction(slope[:, _QRS])
        alike = likeness(shape, self._shapes.push(shape))
        facts = self._facts.push(columns(size, early, ventricular / 3, np.ones_like(size)))
        growth = size[:, None] - facts[:, 0]
        kin = facts[:, 3] / (1 + np.square(12 * (1 - alike) + 8 * growth * growth))
        others = facts[:, 3] - kin
        kin_count, other_count = np.einsum("ij->i", kin), np.einsum("ij->i", others)
        earlies, ventriculars = facts[:, 1].copy(), facts[:, 2].copy()
        features = columns(
            changes,
            traits - lasting[:, WIDTH:],
            traits[:, 1:4] - np.array([1, 3, 0], np.float32),
            4 * early,
            2 * interval,
            4 * (interval[:, None] - past[:, -4:]),
            4 * (interval[:, None] - ordered[:, [1, 3, 10]]),
            np.log(steps[:, [2, 5, 8]] + 0.01) + 3,
            (past[:, -1] - interval) / (steps[:, 7] + 0.02) / 3,
            np.arcsinh(swings / wobble),
            np.log(wobble) + 3,
            fits,
            misfit / 2,
            np.log(1.003 - _fits(wave, slope, lasting[:, :WIDTH])) / 2,
            spreads - usual_spreads,
            usual_spreads / 2,
            kin_count / 8,
            other_count / 8,
            2 * kin[:, -3:],
            4 * (dot(kin, earlies) + early) / (kin_count + 1),
            4 * dot(others, earlies) / (other_count + 0.5),
            (dot(kin, ventriculars) + ventricular / 3) / (kin_count + 1),
            dot(others, ventriculars) / (other_count + 0.5),
            looks[:, NOISY] / 4,
            odds / 5,
        )
        earliness = np.exp(interval - np.maximum(median, np.minimum(recent[:, -1] / 4, ordered[:, -1])))
        irregularity = np.where(facts[:, 3, -_LEARNING] > 0, steps[:, 5], np.inf)
        return Comparison(features, centre, wave, recent[:, :WIDTH], fits[:, 0], earliness, irregularity)

    def _timing(self, ticks: NDArray[np.float64]) -> tuple[Floats, Floats]:
        """The logarithm of each interval over 0.8 s, and of the twelve before it. At the start, beats seem timely."""
        before = np.concatenate(([ticks[0] - 100 if self._last is None else self._last], ticks[:-1]))
        interval = np.log(np.clip(ticks - before, 15, 400) / 100).astype(np.float32)
        known = interval + 10  # never 0, which marks an interval that is not there
        if self._last is None:
            known[0] = 0
        self._last = float(ticks[-1])
        past = self._intervals.push(known)
        if not past[0, 0]:
            count = np.count_nonzero(past, axis=1)[:, None]
            repeated = np.take_along_axis(past, 11 - np.arange(11, -1, -1) % np.maximum(count, 1), axis=1)
            past = np.where(count > 0, repeated, interval[:, None] + 10)
        return interval, past - 10


def _aligned(waves: Floats) -> tuple[Floats, Floats]:
    """Centres each wave on its steep part, which unlike its peak does not jump between R and S, and levels it."""
    near = waves[:, BEFORE - 12 : BEFORE + 13]
    energy = np.square(near[:, 1:] - near[:, :-1]) * _TAPER
    centre = np.einsum("ij,j->i", energy, _NEAR) / (np.einsum("ij->i", energy) + 1e-6)
    centre = np.minimum(np.maximum(centre, -_REACH), _REACH - 0.001)
    whole = np.floor(centre)
    starts = np.arange(len(waves)) * waves.shape[1] + whole.astype(np.intp) + (BEFORE - CENTRE)
    cut = windows(waves.ravel(), WIDTH + 1)[starts]
    wave = cut[:, :-1] + (centre - whole)[:, None] * (cut[:, 1:] - cut[:, :-1])
    wave -= np.einsum("ij->i", wave[:, CENTRE - 16 : CENTRE - 8])[:, None] / 8
    return centre, wave


def _fits(wave: Floats, slope: Floats, template: Floats) -> Floats:
    """Correlations with a template: of the QRS's slope, of the QRS and ST segment, and of the P wave's slope."""
    pairs = (
        (slope[:, _QRS], template[:, _QRS.start + 1 : _QRS.stop + 1] - template[:, _QRS]),
        (wave[:, _QRST], template[:, _QRST]),
        tuple(w[:, 3 : _P.stop] - w[:, : _P.stop - 3] for w in (wave, template)),
    )
    return columns(*(dot(a, b) / np.sqrt(dot(a, a) * dot(b, b) + 1e-12) for a, b in pairs))
