"""The QT interval beat by beat, and its summary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.findings import Beat
from heartwire_pipeline.qt.settings import EndPoint
from heartwire_records.samples import Samples

Corrections = Mapping[float, tuple[float, float]]  # a beat's time -> its onset and T end, all in seconds

_SAME_BEAT_S = 0.05
_LONGEST_RR_S = 3.0
_FEWEST_BEATS = 3


class Outcome(IntEnum):
    """What became of a beat."""

    MEASURED = 0
    BY_HAND = 1
    NOT_NORMAL = 2
    NO_INTERVAL = 3
    TOO_FEW = 4
    NO_ONSET = 5
    FLAT = 6
    NO_END = 7
    TWO_ENDS = 8
    UNLIKE = 9


_REASONS = {
    Outcome.NOT_NORMAL: "the beats are ventricular or doubtful",
    Outcome.NO_INTERVAL: "the beats have no known interval before them",
    Outcome.TOO_FEW: "there are too few usable beats close together",
    Outcome.NO_ONSET: "the QRS has no clear onset",
    Outcome.FLAT: "the T wave is too flat in this lead",
    Outcome.NO_END: "the T wave has no clear end before the next beat",
    Outcome.TWO_ENDS: "the T wave has more than one possible end, as when a U wave joins it",
    Outcome.UNLIKE: "the beats are too noisy or too unlike each other",
}


@dataclass(frozen=True)
class Qt:
    """Medians over the measured beats. With `end_point` "t_apex", every interval stops at the T wave's apex."""

    qt_ms: float | None
    qtc_bazett_ms: float | None
    qtc_fridericia_ms: float | None
    rr_ms: float | None
    qt_iqr_ms: float | None
    beats_measured: int
    beats_total: int
    beats_by_hand: int
    measured_percent: float | None
    lead: str
    end_point: EndPoint
    reason: str | None  # why there are no values


@dataclass(frozen=True, eq=False)
class QtSeries:
    """`time`, `onset`, `t_end`, `rr_ms`, `qt_ms`, both QTc and `by_hand` hold one value for each measured beat."""

    beat_times: Samples  # every beat, measured or not
    intervals_s: Samples  # before each of them; NaN where unknown
    near_ectopic: NDArray[np.bool_]  # that interval begins or ends with an ectopic beat
    marks: Samples  # beats × (onset, T end), in seconds
    outcomes: NDArray[np.uint8]
    waves: Samples  # beats × (PR in ms, QRS in ms, ST level in µV), of the median beat around each; NaN for none
    lead: int
    lead_name: str
    end_point: EndPoint

    def __len__(self) -> int:
        return int(self.measured.sum())

    @property
    def measured(self) -> NDArray[np.bool_]:
        return self.outcomes <= Outcome.BY_HAND

    @property
    def time(self) -> Samples:
        return self.beat_times[self.measured]

    @property
    def onset(self) -> Samples:
        return self.marks[self.measured, 0]

    @property
    def t_end(self) -> Samples:
        return self.marks[self.measured, 1]

    @property
    def by_hand(self) -> NDArray[np.bool_]:
        return self.outcomes[self.measured] == Outcome.BY_HAND

    @property
    def rr_ms(self) -> Samples:
        return 1000 * self.intervals_s[self.measured]

    @property
    def qt_ms(self) -> Samples:
        return 1000 * (self.t_end - self.onset)

    @property
    def qtc_bazett_ms(self) -> Samples:
        """Bazett, Heart 1920; 7: 353."""
        return self.qt_ms / np.sqrt(self.rr_ms / 1000)

    @property
    def qtc_fridericia_ms(self) -> Samples:
        """Fridericia 1920, doi:10.1111/j.0954-6820.1920.tb18266.x."""
        return self.qt_ms / np.cbrt(self.rr_ms / 1000)

    def between(self, start: float, end: float) -> Self:
        """The beats whose R peak lies in [start, end)."""
        part = slice(*np.searchsorted(self.beat_times, [start, end]))
        return replace(
            self,
            beat_times=self.beat_times[part],
            intervals_s=self.intervals_s[part],
            near_ectopic=self.near_ectopic[part],
            marks=self.marks[part],
            outcomes=self.outcomes[part],
            waves=self.waves[part],
        )

    def index_of(self, time: float) -> int | None:
        """Where the beat at this time stands in `beat_times`, if there is one."""
        if not len(self.beat_times):
            return None
        nearest = int(np.abs(self.beat_times - time).argmin())
        return nearest if abs(self.beat_times[nearest] - time) <= _SAME_BEAT_S else None

    def corrected(self, corrections: Corrections) -> Self:
        """A copy with hand-set marks. A beat that is gone, or has no interval to correct QT by, is passed over."""
        marks, outcomes = self.marks.copy(), self.outcomes.copy()
        for time, (onset, t_end) in corrections.items():
            at = self.index_of(time)
            if at is not None and onset < t_end and np.isfinite(self.intervals_s[at]):
                marks[at], outcomes[at] = (onset, t_end), Outcome.BY_HAND
        return replace(self, marks=marks, outcomes=outcomes)

    def reason_at(self, index: int) -> str | None:
        """Why the beat at this place in `beat_times` was not measured."""
        return _REASONS.get(Outcome(self.outcomes[index]))

    def summary(self) -> Qt:
        count, total, by_hand = len(self), len(self.beat_times), int(self.by_hand.sum())
        enough = count >= _FEWEST_BEATS or by_hand > 0

        def median(values: Samples) -> float | None:
            return float(np.median(values)) if enough else None

        return Qt(
            qt_ms=median(self.qt_ms),
            qtc_bazett_ms=median(self.qtc_bazett_ms),
            qtc_fridericia_ms=median(self.qtc_fridericia_ms),
            rr_ms=median(self.rr_ms),
            qt_iqr_ms=float(np.ptp(np.percentile(self.qt_ms, [25, 75]))) if count >= _FEWEST_BEATS else None,
            beats_measured=count,
            beats_total=total,
            beats_by_hand=by_hand,
            measured_percent=100 * count / total if total else None,
            lead=self.lead_name,
            end_point=self.end_point,
            reason=None if enough else self._commonest_reason(),
        )

    def _commonest_reason(self) -> str:
        if len(self.beat_times) <= _FEWEST_BEATS + 1:
            return "there are too few beats"
        return _REASONS[Outcome(int(np.bincount(self.outcomes[~self.measured]).argmax()))]


def preceding_intervals(beats: Sequence[Beat]) -> Samples:
    """The interval before each beat in seconds: NaN after a break, a doubtful beat or a long pause."""
    intervals = np.diff([beat.time for beat in beats], prepend=np.nan)
    unknown = np.array([beat.after_break or beats[i - 1].label == "Q" for i, beat in enumerate(beats)], bool)
    intervals[unknown | (intervals > _LONGEST_RR_S) | (intervals <= 0)] = np.nan
    return intervals
