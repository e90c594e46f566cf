"""Finds atrial fibrillation. Small networks weigh each beat, and a two-state Viterbi search draws the episodes."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.perceptron import Perceptron
from heartwire_pipeline.rhythm.irregularity import HISTORY, Floats, interval_features
from heartwire_records.samples import Samples

Windows = tuple[tuple[int, int], ...]

WEIGHTS = Path(__file__).with_name("weights.npz")
AHEAD, BEHIND = 14, 56  # intervals
WINDOWS = ((-7, 0), (1, 8), (-AHEAD, AHEAD), (-BEHIND, AHEAD))  # over which the intervals' codes are averaged
ATRIAL_WINDOWS = ((-5, 5), (-3 * AHEAD, AHEAD))
LARGEST_CODE = 8
REACH = BEHIND + HISTORY  # nothing further back bears on a beat's evidence

SWITCH = 24.0  # what a change of rhythm costs, in summed evidence
OPENING = 4.0  # and what it costs to begin in fibrillation
NEVER = -3 * SWITCH  # evidence that ends an episode at once
FEWEST = 8  # intervals in a row, from which a rhythm is judged
_MOST = 3.0  # neighbours share their windows, so no one beat may count for more
_EVEN_ODDS, _EVEN_ODDS_ECG = 0.0, -0.6  # the logits that speak for neither
_CHUNK = 8192


@dataclass(frozen=True)
class Network:
    """Codes each beat by itself, and gives a logit from the mean codes around it."""

    code: Perceptron
    head: Perceptron

    def __call__(self, features: Floats, windows: Windows, *more: Floats) -> Floats:
        """A row of `features` may be NaN. The logit is NaN where the first window holds no other."""
        there = np.isfinite(features[:, 0])
        codes = self.code(np.where(np.isnan(features), 0, features))[0].clip(0, LARGEST_CODE) * there[:, None]
        means, shares = _pooled(codes, there, windows)
        logits = self.head(np.column_stack((means, shares, *more)))[0][:, 0]
        return np.where(shares[:, 0] > 0, logits, np.nan).astype(np.float32)


@dataclass(frozen=True)
class Networks:
    intervals: Network
    atria: Network  # which is also told what the intervals say

    def save(self, path: Path = WEIGHTS) -> None:
        layers: dict[str, Any] = {
            f"{name}_{part}_{depth}": layer
            for name, network in vars(self).items()
            for part, perceptron in vars(network).items()
            for depth, layer in enumerate(perceptron.layers)
        }
        np.savez_compressed(path, **layers)


@cache
def load_networks(path: Path = WEIGHTS) -> Networks:
    with np.load(path) as stored:

        def perceptron(prefix: str) -> Perceptron:
            return Perceptron([stored[name] for name in sorted(stored.files) if name.startswith(prefix)])

        return Networks(*(Network(perceptron(f"{n}_code"), perceptron(f"{n}_head")) for n in ("intervals", "atria")))


def evidence(rr_s: Samples, atria: Floats | None = None, networks: Networks | None = None) -> Samples:
    """Above 0 for fibrillation, for each of an unbroken row of intervals. `atria` is NaN where a beat has none."""
    if len(rr_s) < FEWEST:
        return np.zeros(len(rr_s))
    networks, found = networks or load_networks(), np.empty(len(rr_s))
    for first in range(0, len(rr_s), _CHUNK):
        part = slice(max(first - REACH, 0), first + _CHUNK + AHEAD)
        logits = networks.intervals(interval_features(rr_s[part]), WINDOWS)
        weighed = logits - _EVEN_ODDS
        if atria is not None and np.isfinite(atria[part, 0]).any():
            better = networks.atria(atria[part], ATRIAL_WINDOWS, as_input(logits))
            weighed = np.where(np.isnan(better), weighed, better - _EVEN_ODDS_ECG)
        found[first : first + _CHUNK] = weighed[first - part.start :][:_CHUNK]
    return np.clip(found, -_MOST, _MOST)


def as_input(logits: Floats) -> Floats:
    return np.divide(np.clip(logits, -8, 8), 2)


def _pooled(rows: NDArray[np.floating], there: NDArray[np.bool_], windows: Windows) -> tuple[Floats, Floats]:
    """Each window's mean row, and how full the window is. Sums are of integers, so that live equals offline."""
    sums = np.zeros((len(rows) + 1, rows.shape[1] + 1), np.int64)
    np.cumsum(np.column_stack((np.rint(rows * 1024), there)).astype(np.int64), axis=0, out=sums[1:])
    at, (firsts, lasts) = np.arange(len(rows))[:, None], np.array(windows).T
    total = sums.take(at + lasts + 1, axis=0, mode="clip") - sums.take(at + firsts, axis=0, mode="clip")
    means, shares = total[..., :-1] / (1024 * np.maximum(total[..., -1:], 1)), total[..., -1] / (lasts - firsts + 1)
    return means.reshape(len(rows), -1).astype(np.float32), shares.astype(np.float32)


class Decision:
    """Viterbi's search for two states, a beat at a time. A change is known late, and dated back to where it began."""

    def __init__(self, start: float) -> None:
        self.fibrillating = False
        self.settled = False  # whether the first state is known
        self._lead = -OPENING  # of the best path that ends in fibrillation, over the best that does not
        self._since = start  # up to here, both paths agree

    def push(self, time: float, weight: float) -> float | None:
        """Takes the evidence of the interval that ends at `time`. Gives the time of a change, once it is certain."""
        self._lead = min(max(self._lead, -SWITCH), SWITCH) + weight
        return self.close(time) if abs(self._lead) > SWITCH else None

    def close(self, time: float) -> float | None:
        """Takes the better path up to `time`."""
        changed = self._since if (self._lead > 0) != self.fibrillating else None
        self.fibrillating, self.settled, self._since = self._lead > 0, True, time
        return changed


def fibrillation_spans(times: Samples, weights: Samples) -> list[tuple[float, float]]:
    """The episodes in an unbroken row of beats, given the evidence of the intervals between them."""
    decision, last = Decision(float(times[0])), float(times[-1])
    changes = [*map(decision.push, times[1:].tolist(), weights.tolist()), decision.close(last)]
    edges = [*(time for time in changes if time is not None), last]
    return list(zip(edges[::2], edges[1::2], strict=False))
