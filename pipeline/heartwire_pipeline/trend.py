"""A point for each half minute of a live capture. The daemon keeps a day of them, for the page of trends."""

from collections import deque
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from heartwire_pipeline.beats.final import RELABEL_S, apply_relabel
from heartwire_pipeline.findings import Beat, Relabel, Vitals
from heartwire_pipeline.hrv.result import Hrv

EVERY_S = 30
MOST_FLAGGED_PCT = 20  # a point has no room for the warning that such HRV needs
KEPT = 24 * 3600 // EVERY_S


@dataclass(frozen=True, slots=True)
class Trend:
    """The rates are the mean and the extremes of the monitor's heart rate. HRV is that of the live window."""

    time: float
    heart_rate_bpm: float | None = None
    min_hr_bpm: float | None = None
    max_hr_bpm: float | None = None
    v_per_min: float | None = None
    s_per_min: float | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    breaths_per_min: float | None = None


class TrendKeeper:
    def __init__(self, labelled: bool) -> None:
        self.breaths_per_min: float | None = None
        self._labelled, self._hrv = labelled, Hrv()
        self._rates: list[float] = []
        self._beats: deque[Beat] = deque()
        self._until = 0.0

    def note(self, record: Any) -> Trend | None:
        """Sees all that is published, and gives a point when one is due."""
        if isinstance(record, Beat):
            self._beats.append(record)
        elif isinstance(record, Relabel):
            apply_relabel(self._beats, record)
        elif isinstance(record, Hrv):
            self._hrv = record
        elif isinstance(record, Vitals):
            self._rates += [record.heart_rate_bpm] if record.heart_rate_bpm else []
            if record.time // EVERY_S > self._until // EVERY_S:
                return self._point(record.time)
        return None

    def _point(self, now: float) -> Trend:
        rates, self._rates, self._until, labels = self._rates, [], now, ""
        while self._beats and self._beats[0].time < now - RELABEL_S:
            labels += self._beats.popleft().label
        if not rates:
            return Trend(now)
        ectopy = [labels.count(label) * 60 / EVERY_S if self._labelled else None for label in "VS"]
        hrv = self._hrv if (self._hrv.flagged_pct or 0) <= MOST_FLAGGED_PCT else Hrv()
        values = fmean(rates), min(rates), max(rates), *ectopy, hrv.sdnn_ms, hrv.rmssd_ms
        return Trend(now, *(value and round(value, 1) for value in (*values, self.breaths_per_min)))
