from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_pipeline.engine import Engine, scan
from heartwire_pipeline.findings import AlarmChange, Beat, QualityChange, Vitals
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.plain import plain
from heartwire_records.samples import Block, Gap
from heartwire_records.series import in_memory
from tests.support.blocks import block_sizes, cut
from tests.support.signals import all_counts

RECORDING, TRUTH = simulated(SimulatorSettings(ectopic_percent=10, muscle_uv=60), 40)
COUNTS = all_counts(RECORDING).copy()
COUNTS[15_000:17_500] = 4095  # a loose lead


@cache
def everything_found(sizes):
    engine, found, first = Engine(RECORDING.layout, PipelineSettings()), [], 0
    for counts in cut(COUNTS[:10_000], sizes):
        found += engine.push(Block(first, counts))
        first += len(counts)
    found += engine.push(Gap(first, 700, True, "unplugged"))
    first += 700
    for counts in cut(COUNTS[10_700:], sizes):
        found += engine.push(Block(first, counts))
        first += len(counts)
    found += engine.finish()
    by_kind = [
        [each for each in found if isinstance(each, kind)] for kind in (Beat, QualityChange, AlarmChange, Vitals)
    ]
    assert all(by_kind)
    return plain(by_kind), plain(engine.stages["averaging"].summary(0))


@settings(max_examples=8)
@given(block_sizes)
def test_beats_quality_alarms_vitals_and_the_average_do_not_depend_on_block_size(sizes):
    assert everything_found(tuple(sizes)) == everything_found((len(COUNTS),))


def test_no_interval_spans_a_gap_and_a_long_gap_is_a_lost_signal_not_asystole():
    found = scan(replace(RECORDING, gaps=(Gap(7_500, 4_000, True, "unplugged"),)), PipelineSettings())
    assert [(alarm.kind, alarm.start, alarm.end) for alarm in found.alarms] == [("signal_lost", 15, 23)]
    assert next(beat for beat in found.beats if beat.time > 15).after_break
    expected = [beat.time for beat in TRUTH if 23.3 < beat.time < 39.5]
    assert [beat.time for beat in found.beats if 23.3 < beat.time < 39.5] == pytest.approx(expected, abs=0.04)


def test_an_alarm_that_is_up_at_the_last_sample_has_no_end():
    found = scan(in_memory("loose", "test", RECORDING.layout, COUNTS[:17_400]), PipelineSettings())
    assert [(alarm.kind, alarm.end) for alarm in found.alarms] == [("lead_off", None)]
    assert found.unusable[-1].kind == "lead_off"
    assert found.unusable[-1].end == 34.8


@pytest.mark.parametrize("length", [0, 1, 300])
def test_a_very_short_signal_gives_nothing_and_no_error(length):
    found = scan(in_memory("short", "test", RECORDING.layout, np.full((length, 1), 2048, "<u2")), PipelineSettings())
    assert (found.beats, found.average.noise_uv) == ([], None)


@settings(max_examples=4)
@given(block_sizes)
def test_the_alarms_see_the_same_samples_at_any_block_size_though_the_lead_changes(sizes):
    three, _ = simulated(SimulatorSettings(leads=3), 12)
    mv = three.mv()
    mv[:, 0] = 0
    mv[5_000:, 1] = 0

    def followed(sizes):
        finder, parts = BeatFinder(three.layout, BeatSettings()), []
        for block in cut(mv, sizes):
            finder.push(block)
            parts.append(finder.followed())
        return np.concatenate(parts)

    whole = followed([len(mv)])
    assert np.array_equal(whole[3_000:5_000], mv[3_000:5_000, 1])
    assert np.array_equal(whole[11_000:], mv[11_000:, 2])
    assert np.array_equal(followed(sizes), whole)
