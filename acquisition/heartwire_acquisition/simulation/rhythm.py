"""When the synthetic heart beats.

Integral pulse frequency modulation (Bayly 1968): a beat comes each time the integral of the rate passes a whole
number. An interval averages the rate over its own length, which shrinks a wave by sinc(f·RR). That is undone here, so
that the set amplitudes are those of the RR series itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.samples import Samples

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


def breath_clock(settings: SimulatorSettings) -> tuple[Samples, Samples]:
    """Times, and the breaths taken by then: the count grows evenly between them."""
    waves = settings.waves
    times = np.array([*(each.time_s for each in waves), waves[-1].time_s + 2.0**32])
    return times, np.append(0, np.cumsum(np.diff(times) * [each.hf_hz for each in waves]))


def _sinus_times(settings: SimulatorSettings) -> Iterator[float]:
    """The integral and each wave's phase go on unbroken through a change of the schedule."""
    rr, schedule = 60 / settings.heart_rate_bpm, settings.waves
    ends = [*(each.time_s - _FIRST_BEAT_S for each in schedule[1:]), math.inf]
    number, start, before, phases = 0, 0.0, 0.0, [0.0, 0.0]
    for each, end in zip(schedule, ends, strict=True):
        waves = [
            (ms and ms / 1000 / rr / float(np.sinc(hz * rr)), 2 * math.pi * hz, phase)
            for ms, hz, phase in zip((each.lf_ms, each.hf_ms), (each.lf_hz, each.hf_hz), phases, strict=True)
        ]
        whole = _integral(waves, end - start) if end < math.inf else math.inf
        while (wanted := number * rr - before) < whole:
            time = wanted
            for _ in range(8):  # Newton's method
                rate = 1 + sum(depth * math.sin(omega * time + phase) for depth, omega, phase in waves)
                time -= (_integral(waves, time) - wanted) / rate
            yield _FIRST_BEAT_S + start + time
            number += 1
        phases = [phase + omega * (end - start) for _, omega, phase in waves]
        start, before = end, before + whole


def _integral(waves: list[tuple[float, float, float]], time: float) -> float:
    return time + sum(
        depth / omega * (math.cos(phase) - math.cos(omega * time + phase)) for depth, omega, phase in waves
    )
