"""When the live stages run. They cost by the call, so they are spared the calls that can give no beat.

This decides only how soon a finding is published. What is found does not depend on it.
"""

from collections import deque

import numpy as np

from heartwire_pipeline.findings import Beat
from heartwire_records.samples import Counts

_SHORTEST_S, LONGEST_S = 0.032, 0.4  # between two runs, when a beat may come at any moment and when none can

_DECIDED_S = 0.22  # from the sharpest point of a QRS to its beat; less if it is found by an earlier point
_SPAN_S = 0.032  # a deflection is measured against the signal this far to each side, as the detector does
_SHARE = 0.4  # of the smallest recent QRS, for a deflection to be taken for the next
_QRS_S = 0.13
_VERDICT_S = 1.5  # a doubtful beat is known by then
_OVERDUE_S = 2.0  # without a beat for this long, an alarm may be near
_RECENT = 8


class Schedule:
    """Looks out for deflections as sharp as a QRS. Until one has had its time, the stages have no beat to give."""

    def __init__(self, fs: float) -> None:
        self._fs, self._span = fs, round(_SPAN_S * fs)
        self._tail = np.empty(0)
        self._sharp: deque[tuple[float, float]] = deque()  # the time and height of each that no beat has explained
        self._heights: deque[float] = deque(maxlen=_RECENT)
        self._delays_s = deque([_DECIDED_S], maxlen=_RECENT)
        self._beat_at = self._wary_until = -np.inf
        self._ran_at = 0.0

    def look(self, first: int, counts: Counts) -> None:
        """Takes the next samples of the lead in use."""
        span, signal = self._span, np.concatenate((self._tail, counts))
        first, self._tail = first - len(self._tail) + span, signal[-2 * span :]
        heights = np.abs(signal[span:-span] * 2 - signal[: -2 * span] - signal[2 * span :])
        sharp = (heights > _SHARE * min(self._heights, default=0.0)).nonzero()[0]
        for at, height in zip(sharp.tolist(), heights[sharp].tolist(), strict=True):
            time = (first + at) / self._fs
            if not self._sharp or time > self._sharp[-1][0] + _QRS_S:
                self._sharp.append((time, height))
            elif height > self._sharp[-1][1]:
                self._sharp[-1] = time, height

    def ran(self, now: float, beats: list[Beat]) -> None:
        """The stages have had the samples up to `now`, and gave these beats."""
        sharp, self._ran_at = self._sharp, now
        for beat in beats:
            self._beat_at = beat.time
            if near := [(height, time) for time, height in sharp if abs(time - beat.time) < _QRS_S]:
                height, time = max(near)
                self._heights.append(height)
                self._delays_s.append(min(beat.known_at - time, _DECIDED_S))
            else:  # the QRS has shrunk, so its size is learnt again
                self._heights.clear()
                self._wary_until = now + _VERDICT_S
        while sharp and sharp[0][0] < max(self._beat_at + _QRS_S, now - _VERDICT_S):
            sharp.popleft()

    @property
    def notice_s(self) -> float:
        """How long new samples can wait to be looked at."""
        return min(self._delays_s)

    @property
    def due(self) -> float:
        """The time on the sample clock from which the stages should run again."""
        ran_at = self._ran_at
        if ran_at < self._wary_until or ran_at > self._beat_at + _OVERDUE_S:
            return ran_at + _SHORTEST_S
        if not self._sharp:
            return ran_at + LONGEST_S
        decided = self._sharp[0][0] + self.notice_s
        if ran_at < decided:
            return min(decided, ran_at + LONGEST_S)
        return ran_at if ran_at < decided + _SHORTEST_S else ran_at + _SHORTEST_S
