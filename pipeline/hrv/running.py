"""The HRV of the last few minutes, for the bus."""

import math
from collections import deque

from pipeline.findings import Beat, QualityChange, Stretch
from pipeline.hrv.measures import assembled, quick_values, slow_values
from pipeline.hrv.result import Hrv, Values
from pipeline.hrv.series import from_beats
from pipeline.hrv.settings import HrvSettings

_SLOW_EVERY_S = 5.0


class RunningHrv:
    """Statistics and the Poincaré plot follow every beat. The spectrum and the rest are renewed every five seconds."""

    def __init__(self, settings: HrvSettings) -> None:
        self._settings = settings
        self._beats: deque[Beat] = deque()
        self._changes: deque[QualityChange] = deque()
        self._slow: Values = {}
        self._slow_at = -math.inf

    def add(self, finding: Beat | QualityChange) -> None:
        if isinstance(finding, Beat):
            self._beats.append(finding)
        else:
            self._changes.append(finding)
        self._forget(finding.time)

    def result(self, now: float) -> Hrv:
        self._forget(now)
        ends = [*(change.time for change in self._changes), math.inf][1:]
        unusable = [Stretch(c.time, end, c.quality) for c, end in zip(self._changes, ends, strict=True)]
        series = from_beats(list(self._beats), [s for s in unusable if s.kind != "good"], self._settings)
        if not 0 <= now - self._slow_at < _SLOW_EVERY_S or len(series) < 30:
            self._slow, self._slow_at = slow_values(series, self._settings), now
        return assembled(series, self._settings, self._slow | quick_values(series, self._settings))

    def _forget(self, now: float) -> None:
        start = now - self._settings.live_window_s
        while self._beats and self._beats[0].time < start:
            self._beats.popleft()
        while len(self._changes) > 1 and self._changes[1].time <= start:
            self._changes.popleft()
