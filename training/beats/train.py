"""Trains the beat networks and writes pipeline/heartwire_pipeline/beats/weights.npz."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from heartwire_pipeline.beats.comparison import TemplateMatcher
from heartwire_pipeline.beats.labels import Q, V
from heartwire_pipeline.beats.network import WEIGHTS, Networks
from heartwire_pipeline.beats.qrs_features import PLAUSIBLE, QRS, ContextFeatures, shape_features
from heartwire_pipeline.beats.search_back import SearchBack
from heartwire_pipeline.perceptron import Perceptron
from heartwire_records.samples import Samples
from training.beats import sources
from training.beats.clips import LENGTH, UNKNOWN, Clip, make_clip
from training.beats.learning import binary_cross_entropy, fit, softmax_cross_entropy
from training.beats.sources import Source
from training.beats.synthetic import Bank, synthetic_source
from training.scoring.beats import NORMAL, VENTRICULAR

_CLIPS = 7000
_STEPS = 30_000


@dataclass(frozen=True)
class Material:
    groups: list[list[Source]]  # MIT-BIH, its second leads, PTB, sick hearts
    noises: dict[str, Samples]

    @classmethod
    def load(cls) -> "Material":
        whole = sources.mit_bih()
        groups = [whole, sources.second_leads(whole), sources.frank_leads(), sources.sick_hearts()]
        return cls(groups, sources.noises())

    def without(self, people: Collection[str]) -> "Material":
        """Less these people, and less the first channel of the noise, which is the one that is scored."""
        groups = [[source for source in group if source.person not in people] for group in self.groups]
        return Material(groups, {name: noise[:, 1:] for name, noise in self.noises.items()})

    def clips(self, rng: Generator, count: int) -> list[Clip]:
        made, banks = [], [self._bank(symbols) for symbols in (NORMAL, VENTRICULAR)]
        for kind in rng.choice(5, count, p=[0.46, 0.11, 0.07, 0.04, 0.32]):
            if kind < len(self.groups):
                source = self.groups[kind][rng.integers(len(self.groups[kind]))]
            else:
                source = synthetic_source(rng, LENGTH / sources.FS, *banks)
            made.append(make_clip(rng, source, self.noises))
        return [clip for clip in made if clip]

    def _bank(self, symbols: list[str]) -> Bank:
        beats = [(source, source.times[np.isin(source.symbols, symbols)]) for group in self.groups for source in group]
        return [(source, times) for source, times in beats if len(times) >= 3]


def train(material: Material, effort: float = 1.0) -> Networks:
    """The later networks get new clips, so that they meet the mistakes that the first makes on unseen noise.

    `effort` scales the number of clips and of steps.
    """
    rng, count, steps = np.random.default_rng(0), round(effort * _CLIPS), round(effort * _STEPS)
    shape = _train_shape(rng, material.clips(rng, count), 5 * steps // 2)
    clips = material.clips(rng, count)
    context = _train_context(rng, clips, steps, shape)
    return Networks(shape, context, _train_label(rng, clips, steps, shape, context))


def _train_shape(rng: Generator, clips: list[Clip], steps: int) -> Perceptron:
    features = np.concatenate([shape_features(clip.candidates) for clip in clips])
    truth = np.concatenate(
        [np.column_stack((c.is_beat, np.where(c.label == UNKNOWN, c.label, c.label == V), c.noisy)) for c in clips]
    )
    emphasis = np.array([1, 0.5, 0.2], np.float32)
    return fit(
        rng, features, truth, [128, 48, 24, 3], lambda *given: binary_cross_entropy(*given) * emphasis, steps, 0.03
    )


def _train_context(rng: Generator, clips: list[Clip], steps: int, shape: Perceptron) -> Perceptron:
    features, truth = [], []
    for clip in clips:
        shape_logits, hidden = shape(shape_features(clip.candidates))
        rows = np.flatnonzero(shape_logits[:, QRS] > PLAUSIBLE)
        if len(rows):
            features.append(ContextFeatures().features(clip.candidates[rows], shape_logits[rows], hidden[rows]))
            truth.append(clip.is_beat[rows, None])
    return fit(rng, np.concatenate(features), np.concatenate(truth), [48, 24, 1], binary_cross_entropy, steps, 0.05)


def _train_label(rng: Generator, clips: list[Clip], steps: int, shape: Perceptron, context: Perceptron) -> Perceptron:
    features, truth = [], []
    for clip in clips:
        shape_logits, hidden = shape(shape_features(clip.candidates))
        rows = np.flatnonzero(shape_logits[:, QRS] > PLAUSIBLE)
        if not len(rows):
            continue
        logits = context(ContextFeatures().features(clip.candidates[rows], shape_logits[rows], hidden[rows]))[0][:, 0]
        ticks = clip.candidates.tick[rows]
        real = ticks >= clip.first_tick
        chosen = [
            tick for tick, _ in SearchBack().push(ticks[real].tolist(), logits[real].tolist(), int(ticks[-1]) + 1)
        ]
        if chosen:
            among = np.searchsorted(ticks, chosen)
            beats = rows[among]
            label = np.where(clip.is_beat[beats] == 0, np.int8(Q), clip.label[beats])
            known = label != UNKNOWN
            features.append(
                TemplateMatcher().push(clip.candidates[beats], shape_logits[beats], logits[among]).features[known]
            )
            truth.append(label[known])
    return fit(rng, np.concatenate(features), np.concatenate(truth), [64, 24, 4], softmax_cross_entropy, steps, 0.15)


def main() -> None:
    train(Material.load()).save(WEIGHTS)
    print(f"Wrote {WEIGHTS.name}.")


if __name__ == "__main__":
    main()
