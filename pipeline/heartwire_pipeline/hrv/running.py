"""The HRV of the last few minutes, for the bus."""

import math
from collections import deque
from collections.abc import Sequence

from heartwire_pipeline.beats.final import apply_relabel
from heartwire_pipeline.findings import Beat, QualityChange, Relabel, Stretch
from heartwire_pipeline.hrv.measures import assembled, quick_values, slow_values
from heartwire_pipeline.hrv.result import Hrv, Values
from heartwire_pipeline.hrv.series import from_beats
from heartwire_pipeline.hrv.settings import HrvSettings

_SLOW_EVERY_S = 5.0
_CHEAP_BELOW = 30  # intervals


class RunningHrv:
    """Statistics and the Poincaré plot follow every beat. The spectrum and the rest are renewed every five seconds."""

    def __init__(self, settings: HrvSettings) -> None:
        self._settings = settings
        self._beats: deque[Beat] = deque()
        self._changes: deque[QualityChange] = deque()
        self._slow: Values = {}
        self._slow_at = -math.inf

    def add(self, finding: Beat | Relabel | QualityChange) -> None:
        if isinstance(finding, Beat):
            self._beats.append(finding)
        elif isinstance(finding, Relabel):
            apply_relabel(self._beats, finding)
        else:
            self._changes.append(finding)
        self._forget(finding.time)

    def result(self, now: float) -> Hrv:
        self._forget(now)
        series = from_beats(list(self._beats), poor_stretches(self._changes), self._settings)
        if not 0 <= now - self._slow_at < _SLOW_EVERY_S or len(series) < _CHEAP_BELOW:
            self._slow, self._slow_at = slow_values(series, self._settings), now
        return assembled(series, self._settings, self._slow | quick_values(series, self._settings))

    def _forget(self, now: float) -> None:
        start = now - self._settings.live_window_s
        while self._beats and self._beats[0].time < start:
            self._beats.popleft()
        while len(self._changes) > 1 and self._changes[1].time <= start:
            self._changes.popleft()


def poor_stretches(changes: Sequence[QualityChange]) -> list[Stretch]:
    """Where the signal was not good. The last stretch may have no end yet."""
    ends = [*(change.time for change in changes), math.inf][1:]
    return [Stretch(c.time, end, c.quality) for c, end in zip(changes, ends, strict=True) if c.quality != "good"]
