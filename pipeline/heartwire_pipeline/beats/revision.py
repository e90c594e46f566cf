"""Gives each beat its final label, from the next beat and from the waveform network's verdict."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.arbiter import Claim
from heartwire_pipeline.beats.history import Floats
from heartwire_pipeline.beats.labels import LABELS, PREMATURE, N, Q, S, V
from heartwire_pipeline.findings import Beat, Relabel
from heartwire_pipeline.perceptron import Perceptron

_WAIT_S, _CUT_S = 2.9, 0.1
_WAVEFORM_WEIGHT, _WEIGHT_IN_NOISE = 0.5, 0.8
_LEAST_S, _LEAST_V = -0.5, -0.3  # logits
_SURE_IN_NOISE, _SURE_BEAT = 1.5, 0.6
PACED = 0.6


@dataclass(frozen=True, slots=True)
class Sent:
    beat: Beat
    claim: Claim
    features: Floats
    rr_ratio: float
    noisy: bool
    after_spike: bool


def revision_features(own: Floats, following: Floats, has_next: NDArray[np.bool_]) -> Floats:
    """From each beat's features for the first label, and those of the next beat."""
    return np.concatenate((own, following * has_next[:, None], has_next[:, None]), axis=1, dtype=np.float32)


class Reviser:
    def __init__(self, network: Perceptron) -> None:
        self._network = network
        self._waiting: list[Sent] = []

    def push(self, sent: list[Sent], now: float, last: bool = False) -> list[Relabel]:
        """`now` is the end of the signal so far."""
        waiting = self._waiting = self._waiting + sent
        count = len(waiting) if last else sum(each.beat.time + _WAIT_S <= now for each in waiting)
        if not count:
            return []
        due, self._waiting = waiting[:count], waiting[count:]
        following = [*waiting[1 : count + 1], waiting[-1]][:count]
        has_next = [
            a is not b and b.beat.known_at <= a.beat.time + _WAIT_S for a, b in zip(due, following, strict=True)
        ]
        own, next_ones = (np.array([each.features for each in beats]) for beats in (due, following))
        scores, _ = self._network(revision_features(own, next_ones, np.array(has_next)))
        found = []
        for each, kind in zip(due, _kinds(due, scores).tolist(), strict=True):
            beat, verdict = each.beat, each.claim.verdict
            paced = verdict is not None and (each.after_spike or verdict.paced > PACED)
            if kind == V and beat.time > now - _CUT_S:  # the end of the signal has cut its shape short
                kind = Q
            label = LABELS[N if paced and kind != Q else kind]
            if (label, paced) != (beat.label, beat.paced):
                found.append(Relabel(beat.time, label, min(beat.time + _WAIT_S, now), paced=paced))
        return found


def _kinds(due: list[Sent], scores: Floats) -> NDArray[np.intp]:
    """The two networks err in different ways, so their logits are averaged."""
    verdicts = [each.claim.verdict for each in due]
    shares = np.array(
        [(max(v.beat, v.run), v.supraventricular, v.ventricular) if v else (0, 0, 0) for v in verdicts], float
    )
    seen = np.log((shares + 1e-4) / (1 + 1e-4 - shares))
    own_s, own_v = scores[:, S] - scores[:, N], scores[:, V] - np.logaddexp(scores[:, N], scores[:, S])
    noisy = np.array([each.noisy for each in due])
    weight = np.where(noisy, _WEIGHT_IN_NOISE, _WAVEFORM_WEIGHT)
    ventricular = own_v + weight * (seen[:, 2] - own_v)
    early = own_s + weight * (seen[:, 1] - np.log(1.001 - shares[:, 2]) - own_s)
    early[np.array([each.rr_ratio for each in due]) > PREMATURE] = -np.inf
    kinds = np.select([ventricular > _LEAST_V, early > _LEAST_S], [V, S], N)
    unsure = (shares[:, 0] < _SURE_BEAT) | ((kinds != N) & (np.maximum(ventricular, early) < _SURE_IN_NOISE))
    kinds[(noisy & unsure) | (shares[:, 0] == 0)] = Q
    return kinds
