"""Sparing the stages their idle runs must not make a beat late."""

import numpy as np
import pytest

from heartwire_pipeline.engine import Engine
from heartwire_pipeline.findings import Beat
from heartwire_pipeline.schedule import Schedule
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.samples import Block
from tests.support.arrhythmias import clock, digitised, ecg, hiss, paced_at

T, BLOCK = clock(30), 11


def scheduled(mv):
    """The number of runs, and how long each beat waited after the stages could have given it."""
    counts, layout = digitised(mv)
    engine, schedule = Engine(layout, PipelineSettings()), Schedule(layout.fs)
    runs, waits_s, done = 0, [], 0
    for end in range(BLOCK, len(counts), BLOCK):
        schedule.look(end - BLOCK, counts[end - BLOCK : end, 0])
        if (now := end / layout.fs) >= schedule.due:
            beats = [each for each in engine.push(Block(done, counts[done:end])) if type(each) is Beat]
            schedule.ran(now, beats)
            runs, done = runs + 1, end
            waits_s += [now - beat.known_at for beat in beats]
    return runs, np.array(waits_s)


@pytest.mark.parametrize("rhythm", [[(45, 30)], [(70, 30)], [(60, 15), (170, 30)]])
def test_no_beat_waits_longer_than_it_would_for_every_second_block(rhythm):
    times = paced_at(*rhythm)
    waits_s = scheduled(ecg(T, times) + hiss(T))[1]
    assert len(waits_s) >= len(times) - 2
    assert waits_s.max() <= 2 * BLOCK / 500


def test_a_resting_heart_takes_a_few_runs_a_beat():
    runs, waits_s = scheduled(ecg(T, paced_at((70, 30))) + hiss(T))
    assert runs < 7 * len(waits_s)


def test_beats_that_shrink_are_soon_prompt_again():
    waits_s = scheduled(ecg(T, paced_at((60, 30))) * np.where(T < 15.2, 1, 0.25) + hiss(T))[1]
    assert waits_s.max() < 0.45
    assert waits_s[-10:].max() <= 2 * BLOCK / 500
