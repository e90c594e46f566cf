"""Trains the two networks that judge a rhythm by its intervals alone."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import nn

from heartwire_pipeline.perceptron import WEIGHT_STEPS, Perceptron
from heartwire_pipeline.rhythm.fibrillation import WINDOWS
from heartwire_pipeline.rhythm.irregularity import interval_features
from heartwire_records.samples import Samples
from training.rhythm import synthetic
from training.rhythm.sources import Case

# How often a clip comes from each source.
_SHARES = {"ltafdb": 0.5, "vitaldb": 0.16, "nsr2db": 0.05, "mitdb": 0.06, "svdb": 0.06, "cinc2017": 0.07, "made": 0.1}
_LENGTHS = (14, 24, 32, 40, 64, 128, 128, 128)
_ROWS = 3072  # intervals in a batch
_CODE = 20


class _Clips:
    def __init__(self, rng: Generator, cases: Mapping[str, Sequence[Case]]) -> None:
        self._rng = rng
        made = [np.cumsum(synthetic.breathing(rng, 200)) for _ in range(1200)]
        self._cases = {**cases, "made": [Case("made", times, np.zeros(len(times), np.int8)) for times in made]}
        self._hard = {case.name: _hard_places(case) for case in cases["ltafdb"]}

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
        case = self._cases[source][rng.integers(len(self._cases[source]))]
        first = rng.integers(max(len(case.times) - count, 1))
        if len(hard := self._hard.get(case.name, ())) and rng.random() < 0.25:
            first = max(hard[rng.integers(len(hard))] - rng.integers(count), 0)
        times, truth = case.times[first : first + count], case.truth[first : first + count]
        if len(times) < 3:
            return times[:0], truth[:0]
        if source in ("made", "nsr2db") and rng.random() < 0.35:
            times = np.cumsum(synthetic.with_ectopy(rng, np.diff(times, prepend=times[0] - 1)))
        if rng.random() < 0.1:
            times, truth = synthetic.with_mistakes(rng, times, truth)
        times = times * np.exp(rng.normal(0, 0.1)) + rng.normal(0, rng.uniform(0, 0.005), len(times))
        return np.diff(times), truth[1:]


def _hard_places(case: Case) -> NDArray[np.intp]:
    """Large steps outside fibrillation, which are rare in a day and are where a detector goes wrong."""
    steps = np.abs(np.diff(np.log(np.diff(case.times))))
    places = np.flatnonzero((steps > 0.12) & (case.truth[2:] == 0))
    return places if len(places) > 200 else places[:0]


def _averaging(length: int) -> tuple[torch.Tensor, torch.Tensor]:
    """A matrix for each window that gives its means, and how full each window is."""
    apart = torch.arange(length)[None] - torch.arange(length)[:, None]
    inside = torch.stack([(apart >= first) & (apart <= last) for first, last in WINDOWS]).float()
    counts, sizes = inside.sum(2), torch.tensor([last - first + 1 for first, last in WINDOWS])
    return inside / counts.clamp(min=1)[..., None], counts.T / sizes


def fit_intervals(rng: Generator, cases: Mapping[str, Sequence[Case]], steps: int) -> tuple[Perceptron, Perceptron]:
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    clips, averaging = _Clips(rng, cases), {length: _averaging(length) for length in _LENGTHS}
    code = nn.Sequential(nn.Linear(interval_features(np.ones(1)).shape[1], 64), nn.ReLU(), nn.Linear(64, _CODE))
    rhythm = nn.Sequential(nn.Linear(len(WINDOWS) * (_CODE + 1), 40), nn.ReLU(), nn.Linear(40, 1))
    optimiser = torch.optim.AdamW([*code.parameters(), *rhythm.parameters()], weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.008, total_steps=steps, pct_start=0.1)
    for step in range(steps):
        length = _LENGTHS[step % len(_LENGTHS)]
        rr_s, truth = clips.batch(length)
        codes = code(torch.from_numpy(interval_features(rr_s))).clamp(0, 8)
        means, shares = averaging[length]
        pooled = torch.einsum("wij,bjc->biwc", means, codes).flatten(2)
        logits = rhythm(torch.cat((pooled, shares.expand(len(codes), -1, -1)), 2))[..., 0]
        target = torch.from_numpy(truth).float()
        loss = nn.functional.binary_cross_entropy_with_logits(logits, target.clamp(0.003, 0.997), (target >= 0).float())
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(optimiser.param_groups[0]["params"], 0.5)
        optimiser.step()
        schedule.step()
    return _fixed_point(code), _fixed_point(rhythm)


def _fixed_point(network: nn.Sequential) -> Perceptron:
    layers = [torch.vstack((each.weight.T, each.bias)) for each in network if isinstance(each, nn.Linear)]
    return Perceptron([np.rint(layer.detach().numpy() * WEIGHT_STEPS).astype(np.int16) for layer in layers])
