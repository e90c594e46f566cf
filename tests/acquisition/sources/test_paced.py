from dataclasses import replace

import numpy as np

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_acquisition.sources.paced import PacedSource
from heartwire_acquisition.sources.simulator import simulator
from heartwire_records.samples import Block, Event, Gap
from tests.support.signals import all_counts

RECORDING = simulated(SimulatorSettings(), 200)[0]


class Clock:
    moment = 100.0

    def __call__(self):
        return self.moment


def read_at(source, clock, *seconds):
    items = []
    for second in seconds:
        clock.moment = 100.0 + second
        items += source.read(0)
    return items


def replay(recording, speed, clock):
    return PacedSource("r", "replay", recording.layout, recording.stream(), speed, recording.events, clock)


def test_a_replay_keeps_its_pace_and_gives_its_events_and_gaps_in_their_places():
    clock, gap, event = Clock(), Gap(1_000, 500, True, "unplugged"), Event(7, 3.5, "tilt")
    source = replay(replace(RECORDING, gaps=(gap,), events=(event,)), 2, clock)
    items = read_at(source, clock, 0, 1, 1.25, 2)
    assert [(item.first, item.end) for item in items[:-1]] == [(0, 1_000), (1_000, 1_500), (1_500, 2_000)]
    assert (items[1], items[-1]) == (gap, event)
    assert source.position(101.5) == 1_500


def test_a_replay_does_not_sit_through_a_long_gap_and_says_when_it_has_ended():
    clock = Clock()
    source = replay(replace(RECORDING, gaps=(Gap(500, 99_000, True, "resumed"),)), 1, clock)
    assert not source.health().ended
    assert read_at(source, clock, *range(9))[-1].end == 100_000
    assert source.health().ended


def test_when_the_computer_sleeps_the_simulator_has_a_true_gap_and_a_replay_just_waits():
    clock = Clock()
    before, gap, after = read_at(simulator(SimulatorSettings(), 1, clock), clock, 0, 1, 61, 62)
    assert (before.end, gap.first, gap.length, after.first, after.end) == (500, 500, 30_000, 30_500, 31_000)
    items = read_at(replay(RECORDING, 1, clock), clock, 0, 1, 61, 62)
    assert all(isinstance(item, Block) for item in items)
    assert np.array_equal(np.concatenate([item.counts for item in items]), all_counts(RECORDING)[:1_000])
