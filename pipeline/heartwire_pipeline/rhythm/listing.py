"""A record's episodes and grave alarms in one list, each with its length and rate, for whoever steps through them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from heartwire_pipeline.findings import alarm_kind
from heartwire_pipeline.rhythm.names import ASYSTOLE, PAUSE, VF, rhythm_name

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis


@dataclass(frozen=True, slots=True)
class Listed:
    kind: str
    name: str
    start: float
    end: float
    beats: int | None  # None where beats mean nothing
    rate_bpm: float | None  # their mean


def listed_episodes(analysis: "Analysis") -> list[Listed]:
    """In order of their starts. An asystole counts from the last beat, and any other alarm from when it was raised."""
    spans = [(each.kind, rhythm_name(each.kind), each.start, each.end) for each in analysis.episodes]
    for alarm in analysis.alarms:
        if not (kind := alarm_kind(alarm.kind)).technical:
            start, end = alarm.start if alarm.onset is None else alarm.onset, alarm.end or analysis.end
            spans.append((alarm.kind, f"{kind.name} alarm", max(start, analysis.start), min(end, analysis.end)))
    train, listed = analysis.train, []
    for code, name, start, end in sorted(spans, key=lambda span: span[2]):
        first, stop = np.searchsorted(train.times, (start - 1e-6, end + 1e-6)).tolist()
        intervals = train.rr_s[first + 1 : stop]
        counted = code not in (VF, ASYSTOLE, PAUSE) and np.isfinite(intervals).any()
        rate = round(60 / float(np.nanmean(intervals)), 1) if counted else None
        listed.append(Listed(code, name, start, max(end, start), stop - first if counted else None, rate))
    return listed
