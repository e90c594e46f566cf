"""The beats of a finished record as arrays, whether they come from an ECG or from a list of intervals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.findings import Beat, Stretch
from heartwire_pipeline.hrv.flags import Mask
from heartwire_pipeline.rhythm.names import ASYSTOLE, PAUSE, VF, VT
from heartwire_pipeline.rhythm.patterns import letter
from heartwire_records.samples import Samples
from heartwire_records.series import Intervals

_HOLE_S = 5.0  # a list that loses less than this still shows one rhythm
_LONGEST_LISTED_S = 30.0  # a longer entry in a list is time off the chest


@dataclass(frozen=True)
class BeatTrain:
    """All arrays have a place for each beat."""

    times: Samples
    labels: NDArray[np.str_] | None  # None for a list that has none
    letters: str  # as patterns.py reads them
    rr_s: Samples  # of the interval that the beat ends; NaN after a break
    trusted: Mask  # that interval is whole, and clear of noise and ventricular fibrillation
    arrests: tuple[Stretch, ...] = ()  # pauses that no beat ended, since the signal ended first

    def rows(self) -> Iterator[slice]:
        """Each unbroken row of beats."""
        edges = [*np.flatnonzero(np.isnan(self.rr_s)).tolist(), len(self.times)]
        return (slice(first, stop) for first, stop in pairwise(edges) if stop - first > 1)

    def between(self, start: float, end: float) -> "BeatTrain":
        """The first beat in it ends no interval."""
        part = slice(*np.searchsorted(self.times, (start, end)))
        rr_s, trusted = self.rr_s[part].copy(), self.trusted[part].copy()
        rr_s[:1], trusted[:1] = np.nan, False
        labels = None if self.labels is None else self.labels[part]
        return BeatTrain(self.times[part], labels, self.letters[part], rr_s, trusted)

    def touching(self, stretches: Sequence[Stretch]) -> Mask:
        return _touching(self.times, stretches)


def train_of_beats(beats: Sequence[Beat], unusable: Sequence[Stretch]) -> BeatTrain:
    """`unusable` may hold the stretches of alarms too. In ventricular fibrillation no label means anything."""
    stopped = [each for each in unusable if each.kind == ASYSTOLE]
    poor = [each for each in unusable if each.kind not in (ASYSTOLE, VT)]
    times = np.array([beat.time for beat in beats], float)
    rr_s = np.diff(times, prepend=np.nan)
    rr_s[np.array([beat.after_break for beat in beats], bool)] = np.nan
    letters = np.array([letter(beat) for beat in beats], "U1")
    letters[_touching(times, [each for each in poor if each.kind == VF])] = "Q"
    train = _train(times, np.array([beat.label for beat in beats], "U1"), letters, rr_s, poor)
    # A baseline with no beats on it can pass for noise.
    still = train.touching(stopped) & np.isfinite(train.rr_s) & ~train.touching([e for e in poor if e.kind == VF])
    arrests = tuple(arrest for alarm in stopped if (arrest := _unended(train, alarm, poor)))
    return replace(train, trusted=train.trusted | still, arrests=arrests)


def _unended(train: BeatTrain, alarm: Stretch, poor: Sequence[Stretch]) -> Stretch | None:
    after = int(np.searchsorted(train.times, alarm.end, "right"))
    if after < len(train.times) and np.isfinite(train.rr_s[after]):
        return None
    breaks = [each.end for each in poor if each.kind != "noisy" and each.end < alarm.end]
    start = max([0.0, *breaks, *train.times[:after][-1:].tolist()])
    hidden = any(each.kind == "excluded" and each.start < alarm.end and start < each.end for each in poor)
    return None if hidden else Stretch(start, alarm.end, PAUSE)


def train_of_intervals(intervals: Intervals, unusable: Sequence[Stretch]) -> BeatTrain:
    ends, rr_s = np.asarray(intervals.times, float), np.asarray(intervals.rr_ms, float) / 1000
    rr_s = np.where((rr_s > 0) & (rr_s <= _LONGEST_LISTED_S), rr_s, np.nan)
    opens = np.flatnonzero(np.diff(ends, prepend=-np.inf) > rr_s + _HOLE_S)
    letters = np.insert(np.array(intervals.labels or ["N"] * len(ends), "U1"), opens, "Q")
    times = np.insert(ends, opens, np.maximum(ends[opens] - rr_s[opens], 0))
    return _train(times, letters if intervals.labels else None, letters, np.insert(rr_s, opens, np.nan), unusable)


def _train(
    times: Samples, labels: NDArray[np.str_] | None, letters: NDArray[np.str_], rr_s: Samples, poor: Sequence[Stretch]
) -> BeatTrain:
    rr_s[_touching(times, [each for each in poor if each.kind not in ("noisy", VF)])] = np.nan
    kept = np.ones(len(times), bool)
    for stretch in (each for each in poor if each.kind == "excluded"):
        kept[np.searchsorted(times, stretch.start) : np.searchsorted(times, stretch.end, "right")] = False
    trusted = np.isfinite(rr_s) & ~_touching(times, poor)
    labels = None if labels is None else labels[kept]
    return BeatTrain(times[kept], labels, "".join(letters[kept]), rr_s[kept], trusted[kept])


def _touching(times: Samples, stretches: Sequence[Stretch]) -> Mask:
    """Which beats end an interval that overlaps a stretch."""
    found = np.zeros(len(times), bool)
    for stretch in stretches:
        found[np.searchsorted(times, stretch.start, "right") : np.searchsorted(times, stretch.end) + 1] = True
    return found
