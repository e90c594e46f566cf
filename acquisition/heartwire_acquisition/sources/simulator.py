"""The simulator as a source."""

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING

from heartwire_acquisition.clock import now
from heartwire_acquisition.simulation.heart import SyntheticEcg
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_acquisition.sources.paced import PacedSource
from heartwire_acquisition.sources.source import Device

if TYPE_CHECKING:
    from heartwire_acquisition.daemon.job import Job

Settings = SimulatorSettings


def open_source(job: "Job") -> PacedSource:
    return simulator(job.simulator, job.speed)


def devices() -> list[Device]:
    return [Device("simulator", None, "A simulated heart")]


def simulator(settings: SimulatorSettings, speed: float, clock: Callable[[], float] = now) -> PacedSource:
    heart = SyntheticEcg(settings)
    seconds = (heart.take(round(heart.layout.fs)) for _ in itertools.count())
    return PacedSource("simulator", "simulator", heart.layout, seconds, speed, clock=clock)
