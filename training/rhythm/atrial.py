"""Trains the network that weighs the P waves against what the intervals say."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.random import Generator

from heartwire_pipeline.perceptron import Perceptron
from heartwire_pipeline.rhythm.fibrillation import atrial_inputs, rhythm_logits
from training.beats.learning import binary_cross_entropy, fit
from training.rhythm.sources import Case

_ROWS = {"cinc2017": 60_000, "mitdb": 20_000, "svdb": 10_000, "cpsc2021": 500}


def fit_atrial(rng: Generator, cases: Mapping[str, Sequence[Case]], code: Perceptron, rhythm: Perceptron) -> Perceptron:
    """Each record of a set counts alike, however long it is. There are few people, so the weights are held small."""
    rows, truths = [], []
    for source, count in _ROWS.items():
        for case in cases[source]:
            if case.atria is None or len(case.times) < 9:
                continue
            inputs, seen = atrial_inputs(rhythm_logits(np.diff(case.times), code, rhythm), case.atria[1:])
            chosen = rng.choice(np.flatnonzero(seen), count // len(cases[source]))
            rows.append(inputs[chosen])
            truths.append(case.truth[1:][chosen])
    inputs = np.concatenate(rows)
    inputs += rng.normal(0, 0.15, inputs.shape)
    return fit(rng, inputs, np.concatenate(truths)[:, None], [24, 1], binary_cross_entropy, 2500, 1.0)
