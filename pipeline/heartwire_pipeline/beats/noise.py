"""Tells good signal from noisy."""

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.history import DelayLine, ExponentialAverage, Floats, cosine_similarity, unit_vectors
from heartwire_pipeline.beats.qrs_candidates import AFTER, BEFORE, Candidates
from heartwire_pipeline.beats.qrs_features import NOISY, QRS
from heartwire_pipeline.perceptron import sigmoid

_RAISE, _CLEAR = 0.65, 0.3  # the share of recent deflections that look noisy
_MEMORY = 8  # deflections
_SLIGHT = 0.12  # of the usual QRS: a lower deflection is no noise to speak of, so a quiet baseline is good
_LAG = 190  # ticks by which noise has begun before it is known
_REPEAT, _RECENT = 0.95, 4  # half a second this like one of the last few is a very fast rhythm, for noise never repeats
_QUIET = 250  # ticks with no deflection that end it


class NoiseDetector:
    """Smooths what the shape network says of each deflection. `qrs_height` is assumed until a QRS is seen."""

    def __init__(self, qrs_height: float) -> None:
        self._qrs_height = np.float32(qrs_height)
        self._heights = ExponentialAverage(20, 1)
        self._share = ExponentialAverage(_MEMORY, 1)
        self._share.push(np.zeros((_MEMORY, 1), np.float32), np.ones(_MEMORY, np.float32))
        self._shapes = DelayLine(_RECENT, np.zeros(BEFORE + AFTER))
        self._noisy = False
        self._last = self._changed = 0
        self._changes: list[tuple[int, bool, int]] = []

    def push(self, candidates: Candidates, shape_logits: Floats) -> tuple[NDArray[np.bool_], Floats]:
        """Whether the signal is noisy at each candidate, and the share of recent deflections that looked so."""
        height, clear = np.abs(candidates.height), shape_logits[:, QRS] > 3
        usual = np.array([self._qrs_height])
        if clear.any():
            sure = height[clear, None]
            usual = np.concatenate((usual, self._heights.push(sure, np.ones(len(sure), np.float32))[:, 0]))
            self._qrs_height = usual[-1]
        p_noisy = sigmoid(shape_logits[:, NOISY]) * (height > _SLIGHT * usual[np.cumsum(clear)])
        p_noisy *= ~self._repeats(candidates)
        shares = self._share.push(p_noisy[:, None], np.ones_like(p_noisy))[:, 0]
        noisy = np.zeros(len(shares), bool)
        if self._noisy or shares.max() > _RAISE:
            for row, (tick, share) in enumerate(zip(candidates.tick.tolist(), shares.tolist(), strict=True)):
                self._expire(tick)
                if self._noisy and share < _CLEAR:
                    self._change(tick, tick)
                elif not self._noisy and share > _RAISE and p_noisy[row] > 0.5:
                    self._change(max(tick - _LAG, self._changed), tick)
                noisy[row], self._last = self._noisy, tick
        return noisy, shares

    def changes(self, judged: int) -> list[tuple[int, bool, int]]:
        """Each change since the last call: its tick, whether noise began, and the tick that settled it."""
        self._expire(judged)
        changes, self._changes = self._changes, []
        return changes

    def _repeats(self, candidates: Candidates) -> NDArray[np.bool_]:
        shapes = unit_vectors(candidates.wave[:, 1:] - candidates.wave[:, :-1])
        return cosine_similarity(shapes, self._shapes.push(shapes)).max(axis=1) > _REPEAT

    def _expire(self, before: int) -> None:
        if self._noisy and self._last + _QUIET < before:
            self._change(self._last + AFTER, self._last + _QUIET)

    def _change(self, tick: int, now: int) -> None:
        self._noisy, self._changed = not self._noisy, tick
        self._changes.append((tick, self._noisy, now + AFTER))
