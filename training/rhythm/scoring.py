"""Scores episodes of fibrillation against the experts' rhythms."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from training.rhythm.sources import Case

Spans = Sequence[tuple[float, float]]
TRUE_SHARES = {"A": 0.089, "N": 0.595, "O": 0.283, "~": 0.033}  # of the whole CinC 2017 set


@dataclass(frozen=True)
class BeatScore:
    found: int = 0
    missed: int = 0
    false: int = 0
    spared: int = 0

    @property
    def sensitivity(self) -> float:
        return 100 * self.found / (self.found + self.missed or np.nan)

    @property
    def specificity(self) -> float:
        return 100 * self.spared / (self.spared + self.false or np.nan)


def score_beats(called: Iterable[tuple[Case, Spans]]) -> BeatScore:
    """Pools the beats of all records."""
    counts = np.zeros(4, int)
    for case, spans in called:
        inside = np.searchsorted(np.ravel(spans), case.times - 1e-6) % 2 == 1
        counts += [np.sum((case.truth == truth) & (inside == said)) for truth in (1, 0) for said in (True, False)]
    return BeatScore(*counts.tolist())


def called_shares(called: Mapping[str, bool], labels: Mapping[str, str]) -> dict[str, float]:
    """The share of each class of strip that was called fibrillation."""
    return {
        kind: float(np.mean([said for name, said in called.items() if labels[name] == kind])) for kind in TRUE_SHARES
    }


def f1_at_true_shares(shares: Mapping[str, float]) -> float:
    called = sum(TRUE_SHARES[kind] * share for kind, share in shares.items())
    return 2 * TRUE_SHARES["A"] * shares["A"] / (TRUE_SHARES["A"] + called)
