"""Fits a network that codes each beat and weighs the mean codes around it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from heartwire_pipeline.perceptron import WEIGHT_STEPS, Perceptron
from heartwire_pipeline.rhythm.fibrillation import LARGEST_CODE, Network, Windows
from heartwire_pipeline.rhythm.irregularity import Floats


@dataclass(frozen=True)
class Batch:
    features: Floats  # clips × beats × features
    truth: NDArray[np.int8]  # clips × beats; below 0 where unknown
    more: Floats | None = None  # clips × beats, for the head alone


def fit_network(
    batch: Callable[[int], Batch], windows: Windows, sizes: tuple[int, int, int], steps: int, decay: float
) -> Network:
    """`sizes` are those of the code's hidden layer, the code, and the head's hidden layer."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    example, (wide, coded, hidden) = batch(0), sizes
    code = nn.Sequential(nn.Linear(example.features.shape[-1], wide), nn.ReLU(), nn.Linear(wide, coded))
    inputs = len(windows) * (coded + 1) + (example.more is not None)
    head = nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, 1))
    weights = [*code.parameters(), *head.parameters()]
    optimiser = torch.optim.AdamW(weights, weight_decay=decay)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.008, total_steps=steps, pct_start=0.1)
    for step in range(steps):
        clips = batch(step)
        codes = code(torch.from_numpy(clips.features)).clamp(0, LARGEST_CODE)
        means, shares = _averaging(clips.truth.shape[1], windows)
        parts = [torch.einsum("wij,bjc->biwc", means, codes).flatten(2), shares.expand(len(codes), -1, -1)]
        parts += [] if clips.more is None else [torch.from_numpy(clips.more)[..., None]]
        logits, target = head(torch.cat(parts, 2))[..., 0], torch.from_numpy(clips.truth).float()
        loss = nn.functional.binary_cross_entropy_with_logits(logits, target.clamp(0.003, 0.997), (target >= 0).float())
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(weights, 0.5)
        optimiser.step()
        schedule.step()
    return Network(_fixed_point(code), _fixed_point(head))


@cache
def _averaging(length: int, windows: Windows) -> tuple[torch.Tensor, torch.Tensor]:
    """A matrix for each window that gives its means, and how full each window is."""
    apart = torch.arange(length)[None] - torch.arange(length)[:, None]
    inside = torch.stack([(apart >= first) & (apart <= last) for first, last in windows]).float()
    counts, sizes = inside.sum(2), torch.tensor([last - first + 1 for first, last in windows])
    return inside / counts.clamp(min=1)[..., None], counts.T / sizes


def _fixed_point(network: nn.Sequential) -> Perceptron:
    layers = [torch.vstack((each.weight.T, each.bias)) for each in network if isinstance(each, nn.Linear)]
    return Perceptron([np.rint(layer.detach().numpy() * WEIGHT_STEPS).astype(np.int16) for layer in layers])
