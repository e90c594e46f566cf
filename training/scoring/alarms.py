"""Runs the arrhythmia monitor on a record, and times its alarms against the experts' episodes."""

from dataclasses import dataclass

import numpy as np

from heartwire_pipeline.alarms.monitor import ArrhythmiaMonitor
from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_pipeline.findings import AlarmChange, Beat, QualityChange, Stretch, Vitals
from heartwire_pipeline.perceptron import Perceptron
from heartwire_records.samples import Counts, Layout
from training.datasets import BOARD, DATA, as_board

VF, VT = "ventricular_fibrillation", "ventricular_tachycardia"
LETHAL = ("asystole", VF, VT)
_BLOCK = 60_000
Found = list[list[Beat | QualityChange]]  # block by block


@dataclass(frozen=True)
class Watched:
    changes: list[AlarmChange]
    vitals: list[Vitals]

    def raised(self, *kinds: str) -> list[float]:
        return [change.time for change in self.changes if change.active and change.kind in kinds]

    def delay_s(self, episode: Stretch, *kinds: str) -> float:
        """From the start of an episode until one of these alarms is up."""
        up = [v.time for v in self.vitals if v.time >= episode.start and set(kinds) & set(v.alarms)]
        return min([*up, *(at for at in self.raised(*kinds) if at >= episode.start), np.inf]) - episode.start

    def seconds(self, stretches: list[Stretch], kind: str) -> int:
        """For how long within these stretches the monitor showed the alarm."""
        return sum(any(s.start <= v.time < s.end for s in stretches) for v in self.vitals if kind in v.alarms)


def find(counts: Counts, layout: Layout = BOARD) -> Found:
    finder = BeatFinder(layout, BeatSettings.checked({}))
    return [finder.push(layout.to_mv(counts[at : at + _BLOCK])) for at in range(0, len(counts), _BLOCK)]


def watch(
    counts: Counts, found: Found | None = None, layout: Layout = BOARD, network: Perceptron | None = None
) -> Watched:
    stage, out = ArrhythmiaMonitor(layout, AlarmSettings(), network=network), []
    for block, findings in enumerate(found or find(counts, layout)):
        out += stage.push(layout.to_mv(counts[block * _BLOCK : (block + 1) * _BLOCK])[:, 0], findings)
    return Watched([x for x in out if isinstance(x, AlarmChange)], [x for x in out if isinstance(x, Vitals)])


def episodes(labels: list[Stretch], kinds: tuple[str, ...]) -> list[Stretch]:
    return [stretch for stretch in labels if stretch.kind in kinds and stretch.end - stretch.start >= 10]


def ec13_rates(name: str) -> list[float | None]:
    """The rate shown at each second after the first 15."""
    counts = as_board(np.loadtxt(DATA / "ec13" / f"{name}.csv"), 720)
    return [vitals.heart_rate_bpm for vitals in watch(counts).vitals[15:]]
