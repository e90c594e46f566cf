"""The watch behind the real beat finder."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings

from heartwire_pipeline.alarms.monitor import ArrhythmiaMonitor
from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_pipeline.findings import AlarmChange, Vitals
from tests.support.arrhythmias import clock, digitised, ecg, fibrillation, hiss, p_waves, paced_at
from tests.support.blocks import block_sizes, cut
from training.datasets import FIBRILLATION, NORMAL, board_counts, rhythms
from training.scoring.alarms import LETHAL, VF, VT, ec13_rates, episodes, watch

SOURCES = [(100.0, True), (257.0, False), (500.0, True), (500.0, False), (2000.0, True)]


def watched(mv, fs=500.0, known_gain=True):
    counts, layout = digitised(mv, fs, known_gain)
    return watch(counts, layout=layout)


@pytest.mark.parametrize(("fs", "known_gain"), SOURCES)
def test_fibrillation_is_raised_within_ten_seconds_at_any_rate_and_gain(fs, known_gain):
    t = clock(60, fs)
    times = np.concatenate([paced_at((70, 20)), paced_at((70, 60), start=41)])
    run = watched(ecg(t, times) + fibrillation(t, 20, 40) + hiss(t), fs, known_gain)
    (raised,) = run.raised(VF)
    assert 20 < raised <= 30
    assert not run.raised("asystole")
    assert run.vitals[-1].alarms == ()
    assert run.vitals[-1].heart_rate_bpm == pytest.approx(70, abs=1)


@pytest.mark.parametrize(("mv", "hz", "hum_mv"), [(0.12, 5, 0), (2, 4, 0), (0.4, 7, 0), (0.4, 5, 0.5)])
def test_fine_coarse_and_humming_fibrillation_is_raised_from_the_first_sample(mv, hz, hum_mv):
    t = clock(20)
    run = watched(fibrillation(t, 0, mv=mv, hz=hz) + hiss(t, 10) + hum_mv * np.sin(2 * np.pi * 50.1 * t))
    assert run.raised(VF)[0] <= 10
    assert {vitals.alarms for vitals in run.vitals[10:]} == {(VF,)}


def test_a_regular_wide_rhythm_at_170_is_tachycardia_with_its_rate():
    t = clock(60)
    phase = 2 * np.pi * 170 / 60 * t
    run = watched(ecg(t, paced_at((70, 20))) + (np.sin(phase) + 0.3 * np.sin(2 * phase)) * (t > 20) + hiss(t))
    assert not run.raised(VF)
    assert all(VT in v.alarms and v.heart_rate_bpm == pytest.approx(170, abs=5) for v in run.vitals[30:])


@pytest.mark.parametrize(("bpm", "t_mv"), [(30, 0.3), (75, 1.2), (150, 0.6), (200, 0.3), (250, 0.3)])
def test_narrow_complexes_raise_no_lethal_alarm(bpm, t_mv):
    t = clock(40)
    run = watched(ecg(t, paced_at((bpm, 40)), t_mv=t_mv) + hiss(t))
    assert not run.raised(*LETHAL)
    assert run.vitals[-1].heart_rate_bpm == pytest.approx(bpm, abs=1)


@pytest.mark.parametrize(("fs", "known_gain"), SOURCES)
def test_asystole_is_raised_within_five_seconds_of_the_last_beat(fs, known_gain):
    t, times = clock(60, fs), paced_at((70, 20))
    run = watched(ecg(t, times) + hiss(t, 20) + 0.2 * np.sin(2 * np.pi * 0.25 * t), fs, known_gain)
    assert [(change.kind, change.active) for change in run.changes] == [("asystole", True)]
    assert 4 <= run.changes[0].time - times[-1] <= 5


@pytest.mark.parametrize("rest", ["P waves", "hum", "one count of noise", "50 µV of noise"])
def test_what_is_left_on_the_baseline_does_not_hide_asystole(rest):
    t, times = clock(50), paced_at((70, 20))
    left = {
        "P waves": p_waves(t, paced_at((70, 50), start=times[-1] + 0.86), 0.12) + hiss(t, 10),
        "hum": 0.3 * np.sin(2 * np.pi * 59.9 * t) + hiss(t, 10),
        "one count of noise": hiss(t, 2.5),
        "50 µV of noise": hiss(t, 50),
    }[rest]
    run = watched(ecg(t, times) + left)
    assert run.raised("asystole") == pytest.approx([times[-1] + 4.5], abs=0.5)
    assert run.vitals[-1].alarms == ("asystole",)


@pytest.mark.parametrize("level_mv", [0.0, 1.3, 9.0, -9.0])
@pytest.mark.parametrize("bpm", [35, 70])
def test_a_loose_lead_is_never_asystole_or_a_rate(level_mv, bpm):
    t = clock(60)
    run = watched(np.where((t > 20) & (t < 40), level_mv, ecg(t, paced_at((bpm, 60))) + hiss(t)))
    assert not run.raised(*LETHAL)
    assert {(v.heart_rate_bpm, v.alarms, v.reason) for v in run.vitals[23:39]} == {(None, ("lead_off",), "lead off")}
    assert run.vitals[-1].heart_rate_bpm == pytest.approx(bpm, abs=1)


@pytest.mark.parametrize("share", [0.2, 0.1])
def test_beats_that_shrink_are_not_taken_for_p_waves(share):
    t = clock(60)
    run = watched(2 * ecg(t, paced_at((70, 60))) * np.where(t < 20, 1, share) + hiss(t, 5))
    assert {vitals.alarms for vitals in run.vitals[30:]} == {()}
    assert run.vitals[-1].heart_rate_bpm == pytest.approx(70, abs=1)


def test_a_line_that_is_flat_from_the_start_is_a_loose_lead():
    assert [change.kind for change in watched(np.zeros(10_000)).changes] == ["lead_off"]


@hypothesis_settings(max_examples=8)
@given(block_sizes)
def test_the_output_does_not_depend_on_block_size(sizes):
    fs, first = 257.0, 1001
    t, times = clock(40, fs) + first / fs, paced_at((130, 15), start=4.5)
    mv, layout = ecg(t, times) + fibrillation(t, 15, 30) + hiss(t), digitised(t, fs)[1]
    beats = BeatFinder(layout, BeatSettings(), first).push(mv[:, None])
    whole = ArrhythmiaMonitor(layout, AlarmSettings(), first).push(mv, beats)
    stage, seen, out = ArrhythmiaMonitor(layout, AlarmSettings(), first), first, []
    for block in cut(mv, sizes):
        out += stage.push(block, [beat for beat in beats if seen < round(beat.known_at * fs) <= seen + len(block)])
        seen += len(block)
    assert out == whole
    assert {x.kind for x in out if isinstance(x, AlarmChange)} >= {"tachycardia", VF, "asystole"}
    assert [x.time for x in out if isinstance(x, Vitals)] == list(range(4, 44))


@pytest.mark.parametrize(("name", "bpm"), [("aami3a", 80), ("aami3b", 60)])
def test_both_beats_of_each_ec13_pair_are_counted(shared_data, name, bpm):
    rates = ec13_rates(name)
    assert rates == pytest.approx([bpm] * len(rates), abs=3)


@pytest.mark.parametrize("record", ["vfdb/422", "vfdb/424", "vfdb/426"])
def test_recorded_fibrillation_is_caught_and_normal_rhythm_is_left_alone(shared_data, record):
    counts, labels = board_counts(record), rhythms(record)
    run = watch(counts)
    assert max(run.delay_s(episode, VF, VT) for episode in episodes(labels, FIBRILLATION)) <= 10
    normal = [stretch for stretch in labels if stretch.kind in NORMAL]
    assert run.seconds(normal, VF) <= 0.02 * sum(stretch.end - stretch.start for stretch in normal)


@pytest.mark.parametrize("record", ["mitdb/100", "mitdb/109", "mitdb/116", "nstdb/118e12"])
def test_recorded_sinus_rhythm_raises_no_lethal_alarm(shared_data, record):
    assert not watch(board_counts(record)).raised(*LETHAL)
