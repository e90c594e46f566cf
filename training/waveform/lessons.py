"""How often the waveform network meets each kind of recording, and what is done to it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from heartwire_pipeline.beats.history import Floats
from heartwire_pipeline.beats.network import Networks
from heartwire_records.samples import Samples
from training import splits
from training.beats import sources
from training.beats.synthetic import synthetic_source
from training.beats.train import Material
from training.scoring.beats import NORMAL, VENTRICULAR
from training.waveform import clips, tapes
from training.waveform.clips import Clip
from training.waveform.tapes import N, S, Tape, V

# The share of the clips, and the share of those that get noise. Records with real artefact need less.
_GROUPS = {
    "mit_bih": (0.2, 0.65),
    "supraventricular": (0.21, 0.45),
    "synthetic": (0.14, 0.65),
    "resting": (0.06, 0.8),
    "hand_held": (0.11, 0.7),
    "intensive_care": (0.17, 0.35),
    "true_alarms": (0.035, 0.3),
    "malignant": (0.035, 0.3),
    "arrests": (0.04, 0.3),
}
_SHARES = np.array([share for share, _ in _GROUPS.values()])


@dataclass(frozen=True)
class Lessons:
    groups: dict[str, list[Tape]]
    noises: dict[str, Samples]

    @classmethod
    def load(cls, networks: Networks) -> "Lessons":
        material, rng = Material.load(), np.random.default_rng(0)
        whole, second_leads, frank_leads, _ = material.groups
        banks = [material.bank(symbols) for symbols in (NORMAL, VENTRICULAR)]
        true_alarms, intensive_care = tapes.intensive_care(splits.records("cinc2015", test=False), networks)
        groups = {
            "mit_bih": [tapes.from_source(source) for source in whole + second_leads],
            "supraventricular": [tapes.from_source(each) for each in sources.holter(splits.records("svdb", False))],
            "synthetic": [tapes.from_source(synthetic_source(rng, 30, *banks)) for _ in range(4000)],
            "resting": [tapes.from_source(source) for source in frank_leads] * 3 + tapes.twelve_leads(networks),
            "hand_held": tapes.hand_held(networks),
            "intensive_care": intensive_care,
            "true_alarms": true_alarms,
            "malignant": tapes.malignant(networks),
            "arrests": tapes.arrests(splits.records("cudb", test=False)),
        }
        return cls(
            groups, {name: noise[: int(splits.NOISE_SHARE * len(noise))] for name, noise in material.noises.items()}
        )

    def batch(self, rng: Generator, count: int) -> tuple[list[Floats], list[Floats]]:
        """The inputs and the truth of so many clips."""
        inputs, truth = [], []
        for group in rng.choice(list(_GROUPS), count, p=_SHARES):
            clip = self._changed(rng, self._cut(rng, group))
            inputs.append(clips.spoilt(rng, clip, self.noises, _GROUPS[group][1]))
            truth.append(clips.truth(clip))
        return inputs, truth

    def _cut(self, rng: Generator, group: str, kind: int | None = None) -> Clip:
        """Rare things are sought out: runs, alarms, and S and V beats."""
        tape, draw = self.groups[group][rng.integers(len(self.groups[group]))], rng.random()
        around = tape.times[tape.kinds == (kind or (S if draw < 0.25 else V))] if kind or draw < 0.45 else []
        often = 0.9 if group == "true_alarms" else 0.1 if group in ("mit_bih", "supraventricular") else 0.5
        if tape.wanted and not kind and rng.random() < often:
            around = tape.wanted
        elif not len(around) and len(tape.times):
            around = tape.times
        return clips.cut(rng, tape, around[rng.integers(len(around))] if len(around) else None)

    def _changed(self, rng: Generator, clip: Clip) -> Clip:
        if (clip.run == 1).any() or clip.marked.mean() < 0.55:
            return clip
        draw = rng.random()
        if draw < 0.07:
            own = (clip.kinds == V).any() and rng.random() < 0.7
            donor = clip if own else self._cut(rng, rng.choice(["mit_bih", "supraventricular", "intensive_care"]), V)
            return clips.with_run(rng, clip, donor, V)
        if draw < 0.105:
            return clips.with_run(rng, clip, clip, N)
        if draw < 0.135:
            donor = self._cut(rng, rng.choice(["true_alarms", "true_alarms", "malignant", "arrests"]))
            return clips.with_borrowed_run(rng, clip, donor)
        if draw < 0.195:
            return clips.stopped(rng, clip)
        if draw < 0.235:
            return clips.no_ecg(rng, clip, self.noises)
        if draw < 0.255:
            return clips.with_drawn_run(rng, clip)
        return clips.paced(rng, clip) if draw < 0.29 else clip
