"""The HRV of the last few minutes, for the bus."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace

from heartwire_pipeline.beats.final import apply_relabel
from heartwire_pipeline.findings import AlarmChange, Beat, QualityChange, Relabel, Stretch
from heartwire_pipeline.hrv.measures import assembled, quick_values, slow_values
from heartwire_pipeline.hrv.result import Hrv, Values
from heartwire_pipeline.hrv.series import NnSeries, from_beats
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.rhythm.episodes import BEFORE_ALARM_S
from heartwire_pipeline.rhythm.left_out import ORIGINS, WORDS
from heartwire_pipeline.rhythm.names import ASYSTOLE, EpisodeChange

_SLOW_EVERY_S = 5.0
_CHEAP_BELOW = 30  # intervals
_STALE_S = 30.0
_VOIDING = {kind: WORDS[origin] for kind, origin in ORIGINS.items()} | {ASYSTOLE: "asystole"}


class RunningHrv:
    """Statistics and the Poincaré plot follow every beat. The spectrum and the rest are renewed every five seconds."""

    def __init__(self, settings: HrvSettings) -> None:
        self._settings = settings
        self._beats: deque[Beat] = deque()
        self._changes: deque[QualityChange] = deque()
        self._rhythms = RhythmLog()
        self._slow: Values = {}
        self._slow_at = -math.inf

    def add(self, finding: Beat | Relabel | QualityChange | AlarmChange | EpisodeChange) -> None:
        if isinstance(finding, Beat):
            self._beats.append(finding)
        elif isinstance(finding, Relabel):
            apply_relabel(self._beats, finding)
        elif isinstance(finding, QualityChange):
            self._changes.append(finding)
        else:
            self._rhythms.add(finding)
        self._forget(finding.time)

    def result(self, now: float, keep_rhythms: bool = False) -> Hrv:
        self._forget(now)
        series = live_series(list(self._beats), self._changes, self._rhythms, self._settings, now, keep_rhythms)
        if not 0 <= now - self._slow_at < _SLOW_EVERY_S or len(series) < _CHEAP_BELOW:
            self._slow, self._slow_at = slow_values(series, self._settings), now
        return assembled(series, self._settings, self._slow | quick_values(series, self._settings))

    def _forget(self, now: float) -> None:
        start = now - self._settings.live_window_s
        while self._beats and self._beats[0].time < start:
            self._beats.popleft()
        while len(self._changes) > 1 and self._changes[1].time <= start:
            self._changes.popleft()
        self._rhythms.forget(start)


class RhythmLog:
    """The episodes and alarms of the recent past, from their messages."""

    def __init__(self, changes: Iterable[AlarmChange | EpisodeChange] = ()) -> None:
        self._open: dict[str, float] = {}
        self._ended: deque[Stretch] = deque()
        for change in changes:
            self.add(change)

    def add(self, change: AlarmChange | EpisodeChange) -> None:
        if change.active:
            self._open[change.kind] = change.time - BEFORE_ALARM_S.get(change.kind, 0)
        elif change.kind in self._open:
            self._ended.append(Stretch(self._open.pop(change.kind), change.time, change.kind))

    def forget(self, before: float) -> None:
        while self._ended and self._ended[0].end < before:
            self._ended.popleft()

    def stretches(self) -> list[Stretch]:
        return [*self._ended, *(Stretch(start, math.inf, kind) for kind, start in self._open.items())]


def live_series(
    beats: Sequence[Beat],
    quality: Sequence[QualityChange],
    log: RhythmLog,
    settings: HrvSettings,
    now: float,
    keep_rhythms: bool,
) -> NnSeries:
    """Its values are withheld once the sinus rhythm that they describe is over, or they would look like the present."""
    rhythms = log.stretches()
    series = from_beats(beats, poor_stretches(quality), settings, None, rhythms, keep_rhythms)
    if going := [_VOIDING[each.kind] for each in rhythms if each.end == math.inf and each.kind in _VOIDING]:
        return replace(series, not_now=f"No HRV during {going[-1]}.")
    if len(series.values) and series.times[series.used][-1] < now - _STALE_S:
        return replace(series, not_now=f"No NN interval in the last {_STALE_S:g} s.")
    return series


def poor_stretches(changes: Sequence[QualityChange]) -> list[Stretch]:
    """Where the signal was not good. The last stretch may have no end yet."""
    ends = [*(change.time for change in changes), math.inf][1:]
    return [Stretch(c.time, end, c.quality) for c, end in zip(changes, ends, strict=True) if c.quality != "good"]
