"""Trains the beat networks and writes pipeline/heartwire_pipeline/beats/weights.npz."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from heartwire_pipeline.beats.comparison import Comparison, TemplateMatcher
from heartwire_pipeline.beats.history import Floats
from heartwire_pipeline.beats.labels import LABELS, Q, V
from heartwire_pipeline.beats.network import WEIGHTS, Networks
from heartwire_pipeline.beats.prompt import warm_up
from heartwire_pipeline.beats.qrs_candidates import CandidatePicker, Candidates
from heartwire_pipeline.beats.qrs_features import PLAUSIBLE, QRS, ContextFeatures, shape_features
from heartwire_pipeline.beats.resampler import Resampler
from heartwire_pipeline.beats.revision import revision_features
from heartwire_pipeline.beats.search_back import SearchBack
from heartwire_pipeline.perceptron import Perceptron
from heartwire_records.samples import Samples
from training import splits
from training.beats import sources
from training.beats.clips import LENGTH, UNKNOWN, Clip, make_clip
from training.beats.learning import binary_cross_entropy, fit, softmax_cross_entropy
from training.beats.sources import Source
from training.beats.synthetic import Bank, synthetic_source
from training.scoring.beats import NORMAL, VENTRICULAR

_CLIPS = 7000
_STEPS = 30_000
_REVISION_CLIPS, _REVISION_STEPS = 7000, 15_000


@dataclass(frozen=True)
class Material:
    groups: list[list[Source]]  # MIT-BIH, its second leads, PTB, sick hearts
    noises: dict[str, Samples]

    @classmethod
    def load(cls) -> "Material":
        whole = sources.mit_bih()
        groups = [whole, sources.second_leads(whole), sources.frank_leads(), sources.sick_hearts()]
        return cls(groups, sources.noises())

    def clips(self, rng: Generator, count: int) -> list[Clip]:
        made, banks = [], [self.bank(symbols) for symbols in (NORMAL, VENTRICULAR)]
        for kind in rng.choice(5, count, p=[0.46, 0.11, 0.07, 0.04, 0.32]):
            if kind < len(self.groups):
                source = self.groups[kind][rng.integers(len(self.groups[kind]))]
            else:
                source = synthetic_source(rng, LENGTH / sources.FS, *banks)
            made.append(make_clip(rng, source, self.noises))
        return [clip for clip in made if clip]

    def bank(self, symbols: list[str]) -> Bank:
        beats = [(source, source.times[np.isin(source.symbols, symbols)]) for group in self.groups for source in group]
        return [(source, times) for source, times in beats if len(times) >= 3]


def train(material: Material) -> Networks:
    """The later networks get new clips, so that they meet the mistakes that the first makes on unseen noise."""
    rng, count, steps = np.random.default_rng(0), _CLIPS, _STEPS
    shape = _train_shape(rng, material.clips(rng, count), 5 * steps // 2)
    clips = material.clips(rng, count)
    context = _train_context(rng, clips, steps, shape)
    label = _train_label(rng, clips, steps, shape, context)
    holter = sources.holter(splits.records("svdb", test=False))
    return Networks(shape, context, label, train_revision(revision_lessons(material, holter, shape, context)))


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
        if found := _chosen(clip.candidates, clip.first_tick, shape, context):
            beats, compared = found
            label = np.where(clip.is_beat[beats] == 0, np.int8(Q), clip.label[beats])
            features.append(compared.features[label != UNKNOWN])
            truth.append(label[label != UNKNOWN])
    return fit(rng, np.concatenate(features), np.concatenate(truth), [64, 24, 4], softmax_cross_entropy, steps, 0.15)


def revision_lessons(
    material: Material, holter: list[Source], shape: Perceptron, context: Perceptron
) -> list[tuple[str, Floats, NDArray[np.int8]]]:
    """For each clip, its person and the features and labels of its beats. Half get no noise, like most Holter."""
    rng, lessons = np.random.default_rng(1), []
    groups = [holter, *material.groups]
    banks = [material.bank(symbols) for symbols in (NORMAL, VENTRICULAR)]
    for kind in rng.choice(6, _REVISION_CLIPS, p=[0.39, 0.33, 0.08, 0.03, 0.02, 0.15]):
        if kind < len(groups):
            source = groups[kind][rng.integers(len(groups[kind]))]
        else:
            source = synthetic_source(rng, LENGTH / sources.FS, *banks)
        clip = make_clip(rng, source, material.noises, noisy=rng.random() < 0.5)
        if clip and (found := _chosen(clip.candidates, clip.first_tick, shape, context)):
            beats, compared = found
            has_next = np.diff(clip.candidates.tick[beats], append=np.inf) < rng.uniform(200, 330)
            has_next &= rng.random(len(beats)) > 0.02
            features = revision_features(compared.features, np.roll(compared.features, -1, axis=0), has_next)
            known = clip.label[beats] != UNKNOWN
            lessons.append((source.person, features[known], clip.label[beats][known]))
    return lessons


def train_revision(lessons: list[tuple[str, Floats, NDArray[np.int8]]]) -> Perceptron:
    features, truth = (np.concatenate([lesson[at] for lesson in lessons]) for at in (1, 2))
    return fit(np.random.default_rng(2), features, truth, [96, 32, 3], softmax_cross_entropy, _REVISION_STEPS, 0.15)


def prompt_beats(mv: Samples, fs: float, networks: Networks) -> tuple[Samples, NDArray[np.str_]]:
    """The times and labels that these networks give by themselves, with no help from the waveform network."""
    past, resampler = warm_up(mv[: round(2.5 * fs)]), Resampler(fs)
    candidates = CandidatePicker(0.02).push(resampler.push(np.concatenate((past, mv))))
    first_tick = round(len(past) / fs * resampler.rate)
    if candidates is None or (found := _chosen(candidates, first_tick, networks.shape, networks.context)) is None:
        return np.empty(0), np.empty(0, str)
    beats, compared = found
    labels = np.array(LABELS)[networks.label(compared.features)[0].argmax(axis=1)]
    return (candidates.tick[beats] + compared.centre) / resampler.rate - len(past) / fs, labels


def _chosen(
    candidates: Candidates, first_tick: int, shape: Perceptron, context: Perceptron
) -> tuple[NDArray[np.intp], Comparison] | None:
    """The rows that the search-back takes for beats, and their features for labelling."""
    shape_logits, hidden = shape(shape_features(candidates))
    rows = np.flatnonzero(shape_logits[:, QRS] > PLAUSIBLE)
    if not len(rows):
        return None
    logits = context(ContextFeatures().features(candidates[rows], shape_logits[rows], hidden[rows]))[0][:, 0]
    ticks = candidates.tick[rows]
    real = ticks >= first_tick
    chosen = [tick for tick, _ in SearchBack().push(ticks[real].tolist(), logits[real].tolist(), int(ticks[-1]) + 1)]
    if not chosen:
        return None
    among = np.searchsorted(ticks, chosen)
    return rows[among], TemplateMatcher().push(candidates[rows[among]], shape_logits[rows[among]], logits[among])


def main() -> None:
    train(Material.load()).save(WEIGHTS)
    print(f"Wrote {WEIGHTS.name}.")


if __name__ == "__main__":
    main()
