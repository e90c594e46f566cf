"""Runs the arrhythmia monitor on a record, and times its alarms against the experts' episodes."""

from dataclasses import dataclass

import numpy as np

from heartwire_pipeline.alarms.monitor import ArrhythmiaMonitor, Known
from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_pipeline.findings import AlarmChange, Stretch, Vitals
from heartwire_records.samples import Counts, Layout, Samples
from training.datasets import BOARD, DATA, as_board

VF, VT = "ventricular_fibrillation", "ventricular_tachycardia"
LETHAL = ("asystole", VF, VT)
_BLOCK = 60_000
_ALARM_S = 108, 124  # the bedside alarm came at 120 s, and within 10 s of its cause
Found = list[tuple[list[Known], Samples]]  # block by block, with the samples of the lead in use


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
    return find_in_mv(layout.to_mv(counts), layout)


def find_in_mv(mv: Samples, layout: Layout) -> Found:
    finder = BeatFinder(layout, BeatSettings())
    found = [(finder.push(mv[at : at + _BLOCK]), finder.followed()) for at in range(0, len(mv), _BLOCK)]
    return [*found, (finder.finish(), np.empty(0))]


def watch(counts: Counts, layout: Layout = BOARD) -> Watched:
    return watch_found(find(counts, layout), layout)


def watch_found(found: Found, layout: Layout = BOARD) -> Watched:
    monitor = ArrhythmiaMonitor(layout, AlarmSettings())
    out = [each for findings, mv in found for each in monitor.push(mv, findings)]
    out += [change for change in monitor.finish() if isinstance(change, AlarmChange) and change.active]
    return Watched([x for x in out if isinstance(x, AlarmChange)], [x for x in out if isinstance(x, Vitals)])


def confirms(run: Watched, kind: str) -> bool:
    """Whether it agrees with a `cinc2015` alarm of this kind. Either ventricular alarm counts for either."""
    start, end = _ALARM_S
    return run.delay_s(Stretch(start, end, kind), *(("asystole",) if kind == "Asystole" else (VF, VT))) <= end - start


def episodes(labels: list[Stretch], kinds: tuple[str, ...]) -> list[Stretch]:
    return [stretch for stretch in labels if stretch.kind in kinds and stretch.end - stretch.start >= 10]


def ec13_rates(name: str) -> list[float | None]:
    """The rate shown at each second after the first 15."""
    counts = as_board(np.loadtxt(DATA / "ec13" / f"{name}.csv"), 720)
    return [vitals.heart_rate_bpm for vitals in watch(counts).vitals[15:]]
