"""The episodes of a finished record. They are worked out from the beats as the user left them."""

from collections.abc import Sequence
from hashlib import sha256

import numpy as np

from heartwire_pipeline.findings import Alarm, Stretch
from heartwire_pipeline.rhythm.atria import AtrialWaves
from heartwire_pipeline.rhythm.beat_train import BeatTrain
from heartwire_pipeline.rhythm.fibrillation import NEVER, evidence, fibrillation_spans
from heartwire_pipeline.rhythm.names import ASYSTOLE, FIBRILLATION, PAUSE, S_RUN, VF, VT
from heartwire_pipeline.rhythm.patterns import PATTERNS
from heartwire_pipeline.rhythm.settings import RhythmSettings

BEFORE_ALARM_S = {VF: 8.0, VT: 3.0, ASYSTOLE: 1.0}  # how long the rhythm has surely run when its alarm is raised

KnownSpans = dict[bytes, list[tuple[float, float]]]


def find_episodes(
    train: BeatTrain,
    settings: RhythmSettings,
    waves: AtrialWaves | None = None,
    lethal: Sequence[Stretch] = (),
    known: KnownSpans | None = None,
) -> list[Stretch]:
    """In order of their starts. Each runs from its first beat to its last.

    `known` keeps the fibrillation found with these `waves`: it is slow to find, and most edits move no beat.
    """
    times, found, known = train.times, [], {} if known is None else known
    barred = train.touching([each for each in lethal if each.kind == VF])
    for row in train.rows():
        ends = slice(row.start + 1, row.stop)
        key = sha256(b"".join(each.tobytes() for each in (times[row], train.rr_s[ends], barred[ends]))).digest()
        if (spans := known.get(key)) is None:
            weights = evidence(train.rr_s[ends], waves.at(times[ends]) if waves else None)
            spans = known[key] = fibrillation_spans(times[row], np.where(barred[ends], NEVER, weights))
        found += [Stretch(start, end, FIBRILLATION) for start, end in spans]
        for kind, pattern in PATTERNS.items():
            for match in pattern.finditer(train.letters, row.start, row.stop):
                first, last = float(times[match.start()]), float(times[match.end() - 1])
                # In fibrillation no beat is early, since none is due.
                if kind != S_RUN or not any(start < last and first < end for start, end in spans):
                    found.append(Stretch(first, last, kind))
    for at in np.flatnonzero(train.trusted & (train.rr_s > settings.pause_s + 1e-9)):
        found.append(Stretch(float(times[at] - train.rr_s[at]), float(times[at]), PAUSE))
    found += [arrest for arrest in train.arrests if arrest.end - arrest.start > settings.pause_s]
    return sorted(found, key=lambda episode: episode.start)


def lethal_stretches(alarms: Sequence[Alarm], end: float) -> list[Stretch]:
    """Where the alarms show asystole, ventricular fibrillation or tachycardia. One that is up lasts until `end`."""
    return [
        Stretch(alarm.start - BEFORE_ALARM_S[alarm.kind], end if alarm.end is None else alarm.end, alarm.kind)
        for alarm in alarms
        if alarm.kind in BEFORE_ALARM_S
    ]
