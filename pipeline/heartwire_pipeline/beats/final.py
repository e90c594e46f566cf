"""Final labels, for whoever keeps beats or would rather wait for them."""

from collections import deque
from collections.abc import Iterable, MutableSequence
from typing import Any

from heartwire_pipeline.findings import Beat, Relabel

RELABEL_S = 3.5  # once this much signal has followed a beat, its label is final


def apply_relabel(beats: MutableSequence[Beat], relabel: Relabel) -> None:
    """Changes the label of that beat, if it is among these, which are in order."""
    for at in reversed(range(len(beats))):
        if beats[at].time <= relabel.time:
            if beats[at].time == relabel.time:
                beats[at] = relabel.applied_to(beats[at])
            return


def final_beats(findings: Iterable[Any]) -> list[Beat]:
    """The beats among these findings, each with its last label."""
    labels, beats = {}, []
    for finding in findings:
        if isinstance(finding, Beat):
            beats.append(finding)
        elif isinstance(finding, Relabel):
            labels[finding.time] = finding
    return [labels[beat.time].applied_to(beat) if beat.time in labels else beat for beat in beats]


class FinalBeats:
    """Holds each beat back until its label can no longer change."""

    def __init__(self) -> None:
        self._held: deque[Beat] = deque()

    def push(self, findings: Iterable[Any], now: float, last: bool) -> list[Beat]:
        """`now` is the end of the signal so far, and `last` says that a gap or the end follows."""
        self._held = deque(final_beats([*self._held, *findings]))
        final = []
        while self._held and (last or self._held[0].time + RELABEL_S <= now):
            final.append(self._held.popleft())
        return final
