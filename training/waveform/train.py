"""Trains the waveform network with PyTorch, which nothing else needs: `python -m training.waveform.train`."""

from collections.abc import Iterable

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from heartwire_pipeline.beats import frames
from heartwire_pipeline.beats.convolution import MEMORY, REMEMBERING, TAPS, WEIGHT_STEPS
from heartwire_pipeline.beats.history import Floats
from heartwire_pipeline.beats.network import WAVEFORM_WEIGHTS, load_networks
from heartwire_pipeline.perceptron import LIMIT, STEPS
from training.waveform.lessons import Lessons

_WIDTH = 64
_STEPS, _BATCH = 20_000, 12
_KEPT = 900
_UPSIDE_DOWN = np.array([-1] * (frames.INPUTS - 2) + [1, 1], np.float32)
_HALF_PRECISION = bool(torch.cpu.get_capabilities().get("avx512_bf16"))  # twice as fast, where the processor has it
_TOP = LIMIT / STEPS
_EMPHASIS = torch.tensor([1.0, 0.6, 0.8, 0.12, 0.06, 0.05, 0.05, 0.2])


class Network(nn.Module):
    """The same sums as `Convolutions`, in floating point."""

    def __init__(self) -> None:
        super().__init__()
        self.linears = nn.ModuleList()
        for depth, taps in enumerate(TAPS):
            inputs = (len(taps) + (depth in REMEMBERING)) * (_WIDTH if depth else frames.INPUTS)
            self.linears += [nn.Linear(inputs, _WIDTH), nn.Linear(_WIDTH, _WIDTH)]
        self.linears.append(nn.Linear(_WIDTH, frames.OUTPUTS))

    def forward(self, values: Tensor) -> Tensor:
        """Frames × clips × channels."""
        count = len(values)
        for depth, taps in enumerate(TAPS):
            padded = functional.pad(values, (0, 0, 0, 0, -taps[0], taps[-1]))
            read = [padded[tap - taps[0] :][:count] for tap in taps]
            if depth in REMEMBERING:
                sums = values.float().cumsum(0)
                sums = torch.cat((sums[:MEMORY], sums[MEMORY:] - sums[:-MEMORY]))
                read.append((sums / torch.arange(1, count + 1).clamp(max=MEMORY)[:, None, None]).to(values.dtype))
            hidden = functional.hardtanh(self.linears[2 * depth](torch.cat(read, 2)), 0, _TOP)
            values = functional.hardtanh(self.linears[2 * depth + 1](hidden) + (values if depth else 0), -_TOP, _TOP)
        return self.linears[-1](values)

    def rounded(self) -> list[NDArray[np.int16]]:
        named = self.state_dict()
        pairs = [(named[f"linears.{at}.weight"].T, named[f"linears.{at}.bias"]) for at in range(len(self.linears))]
        return [np.rint(torch.vstack(pair).numpy() * WEIGHT_STEPS).astype(np.int16) for pair in pairs]


def _losses(logits: Tensor, truth: Tensor) -> Tensor:
    """One for each output. A lead is to be trusted where there is a heart, and its beats came out right."""
    known, truth = truth >= 0, truth.clamp(min=0)
    with torch.no_grad():
        beat = truth[..., frames.BEAT]
        wrong = (logits[..., frames.BEAT].sigmoid() - beat).square() * known[..., frames.BEAT]
        near = functional.avg_pool1d(torch.stack((wrong.T, beat.T)), 51, 1, 25)
        truth[..., frames.TRUST] *= torch.exp(-3 * near[0] / (near[1] + 0.02)).T
    each = functional.binary_cross_entropy_with_logits(logits, truth, reduction="none")
    return (each * known).mean((0, 1))


def _orthogonal(matrices: Tensor) -> Tensor:
    """Brings every singular value near 1, by the Newton-Schulz iteration of the Muon optimiser."""
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    matrices = matrices.bfloat16() if _HALF_PRECISION else matrices
    for _ in range(5):
        square = matrices @ matrices.mT
        matrices = 3.4445 * matrices + (2.0315 * square @ square - 4.775 * square) @ matrices
    return matrices


def fit(network: Network, lessons: Lessons, paces: Iterable[float], seed: int = 0) -> None:
    """One step for each pace, which scales the learning rate."""
    rng = np.random.default_rng(seed)
    inner = [weight for weight in network.parameters() if weight.ndim == 2][:-1]
    groups = [[weight for weight in inner if weight.shape == shape] for shape in sorted({w.shape for w in inner})]
    drifts = [torch.zeros(len(group), *group[0].shape) for group in groups]
    adam = torch.optim.Adam([each for each in network.parameters() if all(each is not w for w in inner)])
    seen: list[tuple[Floats, Floats]] = []
    recent = torch.zeros(frames.OUTPUTS)
    for step, pace in enumerate(paces):
        fresh = list(zip(*lessons.batch(rng, _BATCH // 2), strict=True))
        seen += fresh
        # Making a clip costs half as much as learning from it, so each is met again later, upside down.
        again = [seen.pop(rng.integers(len(seen))) for _ in fresh if len(seen) > _KEPT]
        clips = fresh + [(inputs * _UPSIDE_DOWN, truth) for inputs, truth in again]
        inputs, truth = (torch.from_numpy(np.stack(each, 1)) for each in zip(*clips, strict=True))
        with torch.autocast("cpu", enabled=_HALF_PRECISION):
            logits = network(inputs)
        losses = _losses(logits.float(), truth)
        network.zero_grad()
        (losses @ _EMPHASIS).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.3)
        adam.param_groups[0]["lr"] = 0.003 * pace
        adam.step()
        with torch.no_grad():
            for group, drift in zip(groups, drifts, strict=True):
                gradients = torch.stack([weight.grad for weight in group if weight.grad is not None])
                drift.mul_(0.95).add_(gradients)
                for weight, change in zip(group, _orthogonal(gradients + 0.95 * drift), strict=True):
                    weight.mul_(1 - 0.0004 * pace).sub_(change, alpha=0.006 * pace)
        recent += losses.detach()
        if step % 250 == 249:
            print(f"Step {step + 1} of {_STEPS}: losses {np.round(recent.numpy() / 250, 4)}", flush=True)
            recent.zero_()


def main() -> None:
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    networks, network = load_networks(), Network()
    paces = (min((step + 1) / 100, 1, 1.3 * (1 - step / _STEPS)) for step in range(_STEPS))
    fit(network, Lessons.load(networks), paces)
    np.savez_compressed(WAVEFORM_WEIGHTS, *network.rounded())
    print(f"Wrote {WAVEFORM_WEIGHTS.name}.")


if __name__ == "__main__":
    main()
