"""Trains the three networks of the wave delineator with PyTorch: `python -m training.waves.train`."""

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from heartwire_pipeline.qt.delineation import DILATIONS, INPUTS, MARKS, ONSET, QRS_END, TIMES, WEIGHTS, network_inputs
from training.datasets import names_in
from training.waves.examples import NO_WAVE, Example, changed, drawn, examples_of, mixed
from training.waves.marks import FOLDS, fold_of

Person = list[list[Example]]  # by lead

_WIDTH, _STEPS, _BATCH = 32, 6500, 32
_WIDE_S = 0.135  # few people have so wide a QRS, so they are met more often
_HOLTER_SHARE, _DRAWN_SHARE = 0.17, 0.07
_SPREAD_S = np.array([0.005, 0.003, 0.004, 0.006, 0.007])[:, None]  # of the target around each mark


class Network(nn.Module):
    """The same sums as `delineation` does."""

    def __init__(self) -> None:
        super().__init__()
        inner = [nn.Linear(inputs * _WIDTH, _WIDTH) for _ in DILATIONS for inputs in (3, 1)]
        self.linears = nn.ModuleList([nn.Linear(3 * INPUTS, _WIDTH), *inner, nn.Linear(_WIDTH, 2 * MARKS)])

    def forward(self, inputs: Tensor) -> Tensor:
        """Beats × MARKS × the log probability of each of TIMES, and last of no such wave."""
        first, *inner, last = self.linears
        values = first(_with_neighbours(inputs, 1))
        for dilation, spread, gather in zip(DILATIONS, inner[::2], inner[1::2], strict=True):
            values = values + gather(spread(_with_neighbours(values, dilation)).relu())
        logits = last(values).reshape(len(inputs), len(TIMES), MARKS).transpose(1, 2)
        return functional.pad(logits, (0, 1)).log_softmax(2)

    def matrices(self) -> list[NDArray[np.float16]]:
        return [torch.vstack((each.weight.T, each.bias)).detach().half().numpy() for each in self.linears]


def _with_neighbours(values: Tensor, apart: int) -> Tensor:
    padded = functional.pad(values, (0, 0, apart, apart))
    return torch.cat((padded[:, : -2 * apart], values, padded[:, 2 * apart :]), 2)


def _example(rng: Generator, resting: list[Person], holter: list[Person]) -> Example:
    if (draw := rng.random()) < _DRAWN_SHARE:
        return changed(rng, drawn(rng))
    people = holter if draw < _DRAWN_SHARE + _HOLTER_SHARE else resting
    person = people[rng.integers(len(people))]
    lead, other = rng.permutation(len(person))[:2]
    if people is resting and rng.random() < 0.15:
        lead = 1  # lead II is the one that most people record
    choice = rng.integers(len(person[0]))
    example = person[lead][choice]
    return changed(rng, mixed(rng, example, person[other][choice]) if rng.random() < 0.4 else example)


def _batch(examples: list[Example]) -> tuple[Tensor, Tensor]:
    beats, marks, rr_s, next_s = (np.array([getattr(each, name) for each in examples]) for name in vars(examples[0]))
    bumps = np.nan_to_num(np.exp(-0.5 * ((TIMES - marks[:, :, None]) / _SPREAD_S) ** 2))
    truth = np.concatenate((bumps, marks[:, :, None] == NO_WAVE), axis=2)
    truth /= np.maximum(truth.sum(axis=2, keepdims=True), 1e-3)
    return torch.from_numpy(network_inputs(beats, rr_s, next_s)), torch.from_numpy(truth).float()


def fit(people: dict[str, Person], fold: int) -> Network:
    torch.manual_seed(fold)
    network, rng = Network(), np.random.default_rng(fold)
    resting, holter = (
        [person for name, person in people.items() if name.startswith(folder) and fold_of(name) != fold and person[0]]
        for folder in ("ludb", "qtdb")
    )
    resting += 2 * [person for person in resting if np.ptp(person[1][0].marks[[ONSET, QRS_END]]) > _WIDE_S]
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.005, total_steps=_STEPS, pct_start=0.1)
    recent = 0.0
    for step in range(1, _STEPS + 1):
        inputs, truth = _batch([_example(rng, resting, holter) for _ in range(_BATCH)])
        loss = -(network(inputs) * truth).sum(2).mean()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        recent += loss.item() / 500
        if step % 500 == 0:
            print(f"Network {fold + 1} of {FOLDS}, step {step} of {_STEPS}: loss {recent:.3f}", flush=True)
            recent = 0.0
    return network


def main() -> None:
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(0)
    people = {record: examples_of(record, rng) for record in names_in("ludb") + names_in("qtdb")}
    networks = [fit(people, fold).matrices() for fold in range(FOLDS)]
    np.savez_compressed(WEIGHTS, *(np.stack(layer) for layer in zip(*networks, strict=True)))
    print(f"Wrote {WEIGHTS.name}.")


if __name__ == "__main__":
    main()
