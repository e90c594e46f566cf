"""When the synthetic heart beats.

Integral pulse frequency modulation (Bayly 1968): a beat comes each time the integral of the rate passes a whole
number. An interval averages the rate over its own length, which shrinks a wave by sinc(f·RR). That is undone here, so
that the set amplitudes are those of the RR series itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Literal

import numpy as np

from heartwire_acquisition.simulation.settings import SimulatorSettings

_FIRST_BEAT_S = 0.5
_COUPLING = {"V": 0.62, "S": 0.68}  # of the interval that the early beat cuts short


@dataclass(frozen=True, slots=True)
class TrueBeat:
    """An R peak of the first lead, in seconds."""

    time: float
    label: Literal["N", "S", "V"]


def beats(settings: SimulatorSettings) -> Iterator[TrueBeat]:
    """Endless. A ventricular beat is followed by a full pause; a supraventricular one resets the sinus node."""
    chance = np.random.default_rng([settings.seed, 0])
    # No early beat follows another, so each chance is a little higher than the share.
    odds = settings.ectopic_percent / (100 - settings.ectopic_percent)
    last, lost_s = None, 0.0
    for sinus in _sinus_times(settings):
        beat = TrueBeat(sinus - lost_s, "N")
        if last and last.label == "N" and chance.random() < odds:
            early = last.time + _COUPLING[settings.ectopic_label] * (beat.time - last.time)
            if settings.ectopic_label == "S":
                lost_s += beat.time - early
            beat = TrueBeat(early, settings.ectopic_label)
        yield (last := beat)


def _sinus_times(settings: SimulatorSettings) -> Iterator[float]:
    rr = 60 / settings.heart_rate_bpm
    waves = [
        (ms / 1000 / rr / float(np.sinc(hz * rr)), 2 * math.pi * hz)
        for ms, hz in ((settings.lf_ms, settings.lf_hz), (settings.hf_ms, settings.hf_hz))
        if ms
    ]
    for number in count():
        time = number * rr
        for _ in range(8):  # Newton's method on the integral
            integral = time + sum(depth / omega * (1 - math.cos(omega * time)) for depth, omega in waves)
            time -= (integral - number * rr) / (1 + sum(depth * math.sin(omega * time) for depth, omega in waves))
        yield _FIRST_BEAT_S + time
