"""What the beat stage tells the alarms. Times are in seconds, and most of the rest are probabilities."""

from typing import NamedTuple

DECIDED_S = 1.55  # after so long, the waveform network has spoken of a moment


class Sighting(NamedTuple):
    """The prompt networks saw a beat, which waits for the waveform network."""

    time: float
    known_at: float


class Verdict(NamedTuple):
    """The waveform network sees a beat."""

    time: float
    known_at: float
    beat: float
    supraventricular: float
    ventricular: float
    run: float
    trust: float
    paced: float
    standstill: float
    size: float  # of its steepest part in any lead, where that lead's recent beats have 1


class Reading(NamedTuple):
    """What the waveform network makes of the half second up to `time`."""

    time: float
    known_at: float
    run: float
    fibrillation: float
    standstill: float
    trust: float


Evidence = Sighting | Verdict | Reading
