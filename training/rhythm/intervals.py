"""Trains the network that judges a rhythm by its intervals alone."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from heartwire_pipeline.rhythm.fibrillation import WINDOWS, Network
from heartwire_pipeline.rhythm.irregularity import interval_features
from heartwire_records.samples import Samples
from training.rhythm import synthetic
from training.rhythm.learning import Batch, fit_network
from training.rhythm.sources import Case

# How often a clip comes from each source.
_SHARES = {"ltafdb": 0.45, "vitaldb": 0.15, "nsr2db": 0.08, "mitdb": 0.08, "svdb": 0.05, "cinc2017": 0.07, "made": 0.12}
_LENGTHS = (14, 24, 32, 40, 64, 128, 128, 128)
_ROWS = 3072  # intervals in a batch


class _Clips:
    def __init__(self, rng: Generator, cases: Mapping[str, Sequence[Case]]) -> None:
        self._rng = rng
        made = [np.cumsum(synthetic.breathing(rng, 200)) for _ in range(2000)]
        self._cases = {**cases, "made": [Case("made", times, np.zeros(len(times), np.int8)) for times in made]}
        self._hard = {case.name: _hard_places(case) for source in ("ltafdb", "mitdb") for case in cases[source]}

    def batch(self, length: int) -> tuple[Samples, NDArray[np.int8]]:
        clips: list[tuple[Samples, NDArray[np.int8]]] = []
        while len(clips) < _ROWS // length:
            for source in self._rng.choice(list(_SHARES), 16, p=list(_SHARES.values())):
                rr_s, truth = self._clip(source, length + length // 8 + 2)
                if len(rr_s) >= length:
                    clips.append((rr_s[:length], truth[:length]))
        return np.stack([rr_s for rr_s, _ in clips]), np.stack([truth for _, truth in clips])

    def _clip(self, source: str, count: int) -> tuple[Samples, NDArray[np.int8]]:
        rng = self._rng
        case = self._cases[source][int(rng.integers(len(self._cases[source])))]
        first = int(rng.integers(max(len(case.times) - count, 1)))
        if len(hard := self._hard.get(case.name, ())) and rng.random() < 0.25:
            first = max(int(hard[rng.integers(len(hard))] - rng.integers(count)), 0)
        times, truth = case.times[first : first + count], case.truth[first : first + count]
        if len(times) < 3:
            return times[:0], truth[:0]
        if source in ("made", "nsr2db") and (chance := rng.random()) < 0.45:
            spoil = synthetic.with_ectopy if chance < 0.35 else synthetic.with_pauses
            times = np.cumsum(spoil(rng, np.diff(times, prepend=times[0] - 1)))
        elif source == "nsr2db" and chance < 0.85:
            times = np.cumsum(np.append(0, synthetic.rejuvenated(rng, np.diff(times))))
        if rng.random() < 0.1:
            times, truth = synthetic.with_mistakes(rng, times, truth)
        times = times * np.exp(rng.normal(0, 0.1)) + rng.normal(0, rng.uniform(0, 0.005), len(times))
        return np.diff(times), truth[1:]


def _hard_places(case: Case) -> NDArray[np.intp]:
    """Large steps outside fibrillation, which are rare in a day and are where a detector goes wrong."""
    steps = np.abs(np.diff(np.log(np.diff(case.times))))
    places = np.flatnonzero((steps > 0.12) & (case.truth[2:] == 0))
    return places if len(places) > 200 else places[:0]


def fit_intervals(rng: Generator, cases: Mapping[str, Sequence[Case]], steps: int) -> Network:
    clips = _Clips(rng, cases)

    def batch(step: int) -> Batch:
        rr_s, truth = clips.batch(_LENGTHS[step % len(_LENGTHS)])
        return Batch(interval_features(rr_s), truth)

    return fit_network(batch, WINDOWS, (64, 20, 40), steps, decay=0.05)
