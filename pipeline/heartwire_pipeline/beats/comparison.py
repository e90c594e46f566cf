"""The features for beat classification: each beat against this person's template and usual RR interval.

Morphology and RR intervals are used together, after de Chazal et al. (2004, doi:10.1109/TBME.2004.827359). Here
they are relative to what is learned as the signal comes, the next interval is not awaited, and a perceptron takes
the place of their linear discriminants. Bare factors and offsets bring a feature near the range -1 to 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.history import (
    DelayLine,
    ExponentialAverage,
    Floats,
    columns,
    cosine_similarity,
    dot,
    unit_vectors,
)
from heartwire_pipeline.beats.qrs_candidates import BEFORE, Candidates
from heartwire_pipeline.beats.qrs_features import NOISY, VENTRICULAR
from heartwire_pipeline.perceptron import sigmoid
from heartwire_pipeline.windows import windows

CENTRE, WIDTH = 32, 51  # of an aligned wave, in ticks
_REACH = 6  # how far the centre may lie from the candidate
_NEAR = np.arange(-11.5, 12, dtype=np.float32)
_TAPER = np.minimum(1, (12 - np.abs(_NEAR)) / 5)
_QRS, _QRST, _P = slice(CENTRE - 10, CENTRE + 10), slice(CENTRE - 12, WIDTH), slice(0, CENTRE - 7)
_DEPTH = 16  # earlier beats that each is compared with
_RR_COUNT, _TYPICAL_RR, _RR_RANGE = 12, 100, (15, 400)  # intervals remembered; ticks; ticks
_KNOWN = 10  # added to a stored log RR, so that 0 can mark one that is not there
_PERFECT = 1.003  # just over any correlation, so that the logarithm of the shortfall is finite
_TRAITS, _MORPHOLOGY = 5, slice(1, 4)  # columns after the wave in a template; those free of gain and timing
_LEARNING = 6  # beats before a rhythm can be called steady


@dataclass(frozen=True, slots=True)
class Comparison:
    features: Floats  # for the label network
    centre: Floats  # where each wave was centred, in ticks after its candidate
    wave: Floats  # each beat about that centre
    template: Floats  # the usual beat at that time
    correlation: Floats  # the correlation of the two in the QRS
    rr_ratio: Floats  # the interval as a share of the usual one
    irregularity: Floats  # the median relative step from one recent interval to the next; infinite at first


class TemplateMatcher:
    """A beat counts toward the templates by how timely it is and how little it looks ventricular.

    These weights are relative, so a wide beat that is the only kind becomes the usual one, and a run of ventricular
    beats does not displace it.
    """

    def __init__(self) -> None:
        self._short_term, self._long_term = (ExponentialAverage(beats, WIDTH + _TRAITS) for beats in (8, 120))
        self._scatter, self._rr_variability = ExponentialAverage(12, 4), ExponentialAverage(50, 2)
        self._intervals = DelayLine(_RR_COUNT, 0.0)
        self._shapes = DelayLine(_DEPTH, np.zeros(_QRS.stop - _QRS.start))
        self._past = DelayLine(_DEPTH, np.zeros(4))
        self._last: float | None = None

    def push(self, beats: Candidates, shape_logits: Floats, logits: Floats) -> Comparison:
        centre, wave = _aligned(beats.wave)
        log_rr, past_rr = self._log_rr(beats.tick + centre.astype(float))
        ordered = np.sort(past_rr, axis=1)
        median = (ordered[:, 5] + ordered[:, 6]) / 2
        rr_steps = np.sort(np.abs(past_rr[:, 1:] - past_rr[:, :-1]), axis=1)
        prematurity = log_rr - median
        ventricular = shape_logits[:, VENTRICULAR]

        slope = wave[:, 1:] - wave[:, :-1]
        steepness = np.sqrt(dot(slope[:, _QRS], slope[:, _QRS])) + 1e-3
        wave /= steepness[:, None]
        slope /= steepness[:, None]
        log_size = np.log(steepness * np.abs(beats.height))
        log_rms = np.log(dot(wave[:, _QRST], wave[:, _QRST]) + 1e-3) / 2
        energy = np.square(slope[:, CENTRE - 12 : CENTRE + 12])
        log_width = np.log(np.einsum("ij,j->i", energy, np.abs(_NEAR)) / (np.einsum("ij->i", energy) + 1e-6) + 0.1)
        traits = columns(2 * log_size, 2 * log_rms, 3 * log_width, ventricular / 3, 4 * log_rr)

        timeliness = np.exp(6 * np.clip(np.minimum(prematurity, log_rr - past_rr[:, -1] + 0.1), -0.5, 0))
        weight = timeliness * sigmoid(-ventricular - 2) * sigmoid(logits - 2) + 1e-5
        rows = columns(wave, traits)
        short_term, long_term = self._short_term.push(rows, weight), self._long_term.push(rows, weight)
        correlations = _correlations(wave, slope, short_term[:, :WIDTH])
        mismatch = np.log(_PERFECT - correlations)
        changes = traits - short_term[:, WIDTH:]
        scatter = columns(mismatch, np.log(np.abs(changes[:, 0]) + 0.05))
        usual_scatter = self._scatter.push(scatter, weight)

        rr_changes = columns(log_rr - past_rr[:, -1], prematurity)
        rr_variability = (
            self._rr_variability.push(np.abs(rr_changes), timeliness * np.exp(-6 * np.abs(past_rr[:, -1] - median)))
            + 0.008
        )

        shape = unit_vectors(slope[:, _QRS])
        similarity = cosine_similarity(shape, self._shapes.push(shape))
        earlier = self._past.push(columns(log_size, prematurity, ventricular / 3, np.ones_like(log_size)))
        past_size, past_prematurity, past_ventricular, present = earlier.transpose(1, 0, 2).copy()
        log_gain = log_size[:, None] - past_size
        same = present / (1 + np.square(12 * (1 - similarity) + 8 * log_gain * log_gain))  # of the same shape
        others = present - same
        same_count, other_count = np.einsum("ij->i", same), np.einsum("ij->i", others)
        named = {  # in the order of the network's inputs
            "traits_against_short_term": changes,
            "traits_against_long_term": traits - long_term[:, WIDTH:],
            "morphology": traits[:, _MORPHOLOGY] - np.array([1, 3, 0], np.float32),
            "prematurity": 4 * prematurity,
            "rr": 2 * log_rr,
            "rr_against_last_four": 4 * (log_rr[:, None] - past_rr[:, -4:]),
            "rr_against_quantiles": 4 * (log_rr[:, None] - ordered[:, [1, 3, 10]]),
            "rr_step_quartiles": np.log(rr_steps[:, [2, 5, 8]] + 0.01) + 3,
            "shortening_in_rr_steps": (past_rr[:, -1] - log_rr) / (rr_steps[:, 7] + 0.02) / 3,
            "rr_changes_in_variabilities": np.arcsinh(rr_changes / rr_variability),
            "rr_variability": np.log(rr_variability) + 3,
            "correlations": correlations,
            "short_term_mismatch": mismatch / 2,
            "long_term_mismatch": np.log(_PERFECT - _correlations(wave, slope, long_term[:, :WIDTH])) / 2,
            "excess_scatter": scatter - usual_scatter,
            "usual_scatter": usual_scatter / 2,
            "same_shape_count": same_count / 8,
            "other_shape_count": other_count / 8,
            "same_as_last_three": 2 * same[:, -3:],
            "same_shape_prematurity": 4 * (dot(same, past_prematurity) + prematurity) / (same_count + 1),
            "other_shape_prematurity": 4 * dot(others, past_prematurity) / (other_count + 0.5),
            "same_shape_ventricular": (dot(same, past_ventricular) + ventricular / 3) / (same_count + 1),
            "other_shape_ventricular": dot(others, past_ventricular) / (other_count + 0.5),
            "noise_logit": shape_logits[:, NOISY] / 4,
            "qrs_logit": logits / 5,
        }
        features = columns(*named.values())
        rr_ratio = np.exp(log_rr - np.maximum(median, np.minimum(short_term[:, -1] / 4, ordered[:, -1])))
        irregularity = np.where(present[:, -_LEARNING] > 0, rr_steps[:, 5], np.inf)
        return Comparison(features, centre, wave, short_term[:, :WIDTH], correlations[:, 0], rr_ratio, irregularity)

    def _log_rr(self, ticks: NDArray[np.float64]) -> tuple[Floats, Floats]:
        """The logarithm of each interval over 0.8 s, and of the twelve before it. At the start, beats seem timely."""
        before = np.concatenate(([ticks[0] - _TYPICAL_RR if self._last is None else self._last], ticks[:-1]))
        log_rr = np.log(np.clip(ticks - before, *_RR_RANGE) / _TYPICAL_RR).astype(np.float32)
        known = log_rr + _KNOWN
        if self._last is None:
            known[0] = 0
        self._last = float(ticks[-1])
        past_rr = self._intervals.push(known)
        if not past_rr[0, 0]:
            count = np.count_nonzero(past_rr, axis=1)[:, None]
            repeated = np.take_along_axis(past_rr, 11 - np.arange(11, -1, -1) % np.maximum(count, 1), axis=1)
            past_rr = np.where(count > 0, repeated, log_rr[:, None] + _KNOWN)
        return log_rr, past_rr - _KNOWN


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


def _correlations(wave: Floats, slope: Floats, template: Floats) -> Floats:
    """Correlations with a template: of the QRS's slope, of the QRS and ST segment, and of the P wave's slope."""
    pairs = (
        (slope[:, _QRS], template[:, _QRS.start + 1 : _QRS.stop + 1] - template[:, _QRS]),
        (wave[:, _QRST], template[:, _QRST]),
        tuple(w[:, 3 : _P.stop] - w[:, : _P.stop - 3] for w in (wave, template)),
    )
    return columns(*(dot(a, b) / np.sqrt(dot(a, a) * dot(b, b) + 1e-12) for a, b in pairs))
