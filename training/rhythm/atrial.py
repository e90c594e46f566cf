"""Trains the network that weighs the P waves against what the intervals say."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from heartwire_pipeline.rhythm.fibrillation import ATRIAL_WINDOWS, WINDOWS, Network, as_input
from heartwire_pipeline.rhythm.irregularity import interval_features
from training.datasets import all_leads
from training.rhythm.learning import Batch, fit_network
from training.rhythm.sources import Case, atria_of

_SHARES = {"cinc2017": 0.65, "mitdb": 0.24, "svdb": 0.11}  # how often a clip comes from each source
_LENGTHS = (12, 24, 30, 40, 64)
_ROWS = 1536
_HARD = 0.5  # of the clips from long records, those that are sought where the intervals look like fibrillation
_DOUBT = 0.1  # of the clips without fibrillation, those whose intervals are made to speak for it


def with_noisy_copies(rng: Generator, cases: Sequence[Case]) -> list[Case]:
    """Each case, and the same beats under recorded noise, in the record's last lead."""
    noises = [all_leads(f"nstdb/{kind}") for kind in ("ma", "ma", "em", "bw")]
    copies = []
    for case in (each for each in cases if len(each.times) > 2):
        (mv, fs), (noise, noise_fs) = all_leads(case.name), noises[rng.integers(len(noises))]
        at = (np.arange(len(mv)) * noise_fs / fs + rng.integers(len(noise))) % len(noise)
        added = np.interp(at, np.arange(len(noise)), noise[:, rng.integers(noise.shape[1])] / noise.std())
        size = np.ptp(np.percentile(mv[:, -1], (0.5, 99.5))) * np.exp(rng.uniform(np.log(0.01), np.log(0.12)))
        copies.append(replace(case, atria=atria_of(mv[:, -1] + size * added, fs, case.times)))
    return [*cases, *copies]


class _Rows:
    """The beats of one record that have P-wave evidence."""

    def __init__(self, case: Case, intervals: Network) -> None:
        assert case.atria is not None
        seen = np.isfinite(case.atria[1:, 0])
        self.logits = intervals(interval_features(np.diff(case.times)), WINDOWS)[seen]
        self.features, self.truth = case.atria[1:][seen], case.truth[1:][seen]
        self.hard = np.flatnonzero((self.logits > -2) & (self.truth >= 0))


def fit_atrial(rng: Generator, cases: Mapping[str, Sequence[Case]], intervals: Network, steps: int) -> Network:
    records = {name: [_Rows(case, intervals) for case in cases[name] if len(case.times) > 9] for name in _SHARES}
    troubled = {name: [each for each in records[name] if len(each.hard) > 60] for name in _SHARES}

    def batch(step: int) -> Batch:
        length, clips = _LENGTHS[step % len(_LENGTHS)], []
        for source in rng.choice(list(_SHARES), _ROWS // length, p=list(_SHARES.values())):
            hard = source != "cinc2017" and rng.random() < _HARD
            among = (troubled if hard else records)[source]
            while len((rows := among[rng.integers(len(among))]).truth) < length:
                pass
            room = len(rows.truth) - length
            first = rows.hard[rng.integers(len(rows.hard))] - length // 2 if hard else rng.integers(room + 1)
            part = slice(first := min(max(first, 0), room), first + length)
            # The interval network has seen these records, and is surer of them than it will be of others.
            logits = rows.logits[part] + rng.normal(0, 1)
            if not rows.truth[part].any() and rng.random() < _DOUBT:
                logits = logits - logits.mean() + rng.uniform(-2, 3)
            clips.append((rows.features[part], rows.truth[part], as_input(logits)))
        features, truth, more = map(np.stack, zip(*clips, strict=True))
        features += 0.2 * rng.standard_normal((len(features), 1, features.shape[2]), np.float32)
        return Batch(features, truth, more.astype(np.float32))

    return fit_network(batch, ATRIAL_WINDOWS, (32, 8, 16), steps, decay=0.3)
