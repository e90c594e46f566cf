"""The last stretch of a live ECG and its beats, so that a stage can measure it as it would a file."""

from collections import deque
from dataclasses import replace

import numpy as np

from heartwire_pipeline.beats.final import apply_relabel
from heartwire_pipeline.findings import Beat, Relabel
from heartwire_pipeline.stage import Step
from heartwire_records.samples import Layout
from heartwire_records.series import Recording, in_memory


class RecentEcg:
    """Holds at least `seconds`, and starts afresh after a gap."""

    def __init__(self, layout: Layout, seconds: float) -> None:
        gains = tuple(gain and 1.0 for gain in layout.counts_per_mv)
        self._layout = replace(layout, dtype="<f8", counts_per_mv=gains, zero=(0.0,) * len(gains), rails=None)
        self._length = round(seconds * layout.fs)
        self._steps: deque[Step] = deque()
        self._beats: deque[Beat] = deque()
        self._broken = False
        self.lead = 0  # in which beats are being found

    def push(self, step: Step) -> None:
        if len(step.mv):
            if self._broken:
                self._steps.clear()
            self._steps.append(Step(step.first, step.mv))
            while len(self._steps) > 1 and step.first + len(step.mv) - self._steps[1].first >= self._length:
                self._steps.popleft()
        self._broken, self.lead = step.last, step.lead
        for finding in step.findings:
            if type(finding) is Beat:
                self._beats.append(finding)
            elif type(finding) is Relabel:
                apply_relabel(self._beats, finding)
        while self._beats and self._steps and self._beats[0].time * self._layout.fs < self._steps[0].first:
            self._beats.popleft()

    def taken(self) -> tuple[Recording, list[Beat]]:
        """With times that count from its own first sample."""
        mv = np.concatenate([np.empty((0, len(self._layout.leads))), *(step.mv for step in self._steps)])
        spare = max(len(mv) - self._length, 0)
        start = (self._steps[0].first + spare) / self._layout.fs if self._steps else 0.0
        beats = [replace(beat, time=beat.time - start) for beat in self._beats if beat.time > start]
        return in_memory("", "", self._layout, mv[spare:]), beats
