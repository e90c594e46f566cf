"""The features from which two networks tell a QRS from other deflections. None depends on gain or polarity."""

import numpy as np

from heartwire_pipeline.beats.history import (
    UNIT,
    DelayLine,
    ExponentialAverage,
    Floats,
    columns,
    cosine_similarity,
    dot,
    unit_vectors,
)
from heartwire_pipeline.beats.qrs_candidates import BEFORE, Candidates
from heartwire_pipeline.perceptron import sigmoid

QRS, VENTRICULAR, NOISY = range(3)  # the outputs of the shape network
PLAUSIBLE = -4.0  # the logit below which a candidate is dropped on its shape alone

_CORE = slice(BEFORE - 12, BEFORE + 13)
_WIDTH = _CORE.stop - _CORE.start - 1
_DEPTH = 16
_NEAREST = 3


def shape_features(candidates: Candidates) -> Floats:
    """The slope of the wave, turned so that the deflection points up, and how the surroundings compare in height."""
    slope = candidates.wave[:, 1:] - candidates.wave[:, :-1]
    slope *= np.copysign(np.float32(3), candidates.height)[:, None]
    np.minimum(np.maximum(slope, -5, out=slope), 5, out=slope)
    return columns(slope, 1.5 - 2 / (0.5 + candidates.surroundings))


class ContextFeatures:
    """Compares each plausible candidate with those before it, each counted by how much it looked like a QRS."""

    def __init__(self) -> None:
        self._short_term, self._long_term = ExponentialAverage(10, _WIDTH + 4), ExponentialAverage(150, _WIDTH + 4)
        self._noise = ExponentialAverage(10, 2)
        self._shapes = DelayLine(_DEPTH, np.zeros(_WIDTH))
        self._past = DelayLine(_DEPTH, np.array([0.0, 0.0, 1000.0]))
        self._last_tick = -1000

    def features(self, candidates: Candidates, shape_logits: Floats, hidden: Floats) -> Floats:
        """`shape_logits` and `hidden` are what the shape network gave for these candidates."""
        core = candidates.wave[:, _CORE]
        shape = unit_vectors(core[:, 1:] - core[:, :-1])
        size = np.log(np.abs(candidates.height))
        level = core - np.einsum("ij->i", core)[:, None] / core.shape[1]
        sizes = columns(size, size + np.log(dot(level, level) + 1e-3) / 2)  # by sharpness, and by sheer bulk
        p_qrs = sigmoid(shape_logits[:, QRS] - 1)
        weight = p_qrs * p_qrs
        before = np.concatenate(([self._last_tick], candidates.tick[:-1]))
        pause = np.minimum(candidates.tick - before, 1000).astype(np.float32)
        self._last_tick = int(candidates.tick[-1])

        rows = columns(shape / UNIT, sizes, shape_logits[:, QRS], 8 * sigmoid(shape_logits[:, VENTRICULAR]))
        short_term = self._short_term.push(rows, weight)
        # The long-term template hardly learns in noise, so it still shows the clean beat after minutes of it.
        long_term = self._long_term.push(rows, weight * (0.03 + sigmoid(-2 - shape_logits[:, NOISY])))
        noise = self._noise.push(columns(shape_logits[:, NOISY] / 3, 3 * p_qrs), np.ones_like(size))

        similarity = cosine_similarity(shape, self._shapes.push(shape))
        past_rows = self._past.push(columns(size, p_qrs, pause))
        log_gain, past_p_qrs = size[:, None] - past_rows[:, 0], past_rows[:, 1].copy()
        log_gain *= past_p_qrs > 0
        affinity = past_p_qrs / (1 + 8 * (1 - similarity) + 4 * log_gain * log_gain)
        total = np.einsum("ij->i", past_p_qrs) + 0.1
        ago = np.cumsum(columns(pause, past_rows[:, 2, :-_NEAREST:-1]), axis=1)
        near = slice(None, -_NEAREST - 1, -1)
        return columns(
            hidden / 2,
            shape_logits / 4,
            *_template_features(short_term, shape, sizes),
            *_template_features(long_term, shape, sizes),
            noise,
            total / 8,
            3 * affinity.max(axis=1),
            4 * dot(affinity, affinity) / total,
            3 * np.sqrt(dot(log_gain * past_p_qrs, log_gain) / total),
            2 * dot(similarity, past_p_qrs) / total,
            np.log(ago / 100),
            past_p_qrs[:, near],
            log_gain[:, near],
            similarity[:, near],
        )


def _template_features(mean: Floats, shape: Floats, sizes: Floats) -> tuple[Floats, ...]:
    """How a candidate differs from a mean of earlier ones, and what those were like."""
    template = mean[:, :_WIDTH]
    steadiness = np.sqrt(dot(template, template)) + 1e-3
    correlation = dot(shape, template) / (UNIT * steadiness)
    return (
        2 * correlation,
        np.log(1.01 - correlation) / 2,
        2 * steadiness,
        2 * (sizes - mean[:, _WIDTH:-2]),
        mean[:, -2:] / 4,
    )
