import json

import numpy as np
import pytest

from heartwire_pipeline.hrv.measures import measure
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.qt.measure import measure_qt
from heartwire_pipeline.qt.settings import QtSettings
from heartwire_pipeline.qt.variability import qtc_series
from heartwire_records.plain import plain
from heartwire_records.samples import Gap
from heartwire_records.series import in_memory
from tests.support.arrhythmias import clock, digitised, ecg, hiss, labelled, lobe, paced_at
from training.datasets import BOARD, all_leads, as_board, names_in
from training.scoring.beats import found_beats
from training.scoring.qt import Agreement, experts_intervals, heartwire_intervals

TIMES = paced_at((60, 59))
T = clock(60)


def measured(mv, times=TIMES, labels="N", fs=500.0, known_gain=True, gaps=(), corrections=None, **settings):
    counts, layout = digitised(mv, fs, known_gain)
    recording = in_memory("made up", "test", layout, counts, gaps=gaps)
    return measure_qt(recording, labelled(times, labels), QtSettings(**settings), corrections=corrections)


@pytest.mark.parametrize(("bpm", "qt_s"), [(40, 0.48), (60, 0.3), (60, 0.4), (60, 0.6), (100, 0.33), (150, 0.26)])
@pytest.mark.parametrize("t_mv", [0.3, -0.3])
def test_a_known_qt_is_found(bpm, qt_s, t_mv):
    times = paced_at((bpm, 59))
    qt = measured(ecg(T, times, qt_s, t_mv) + hiss(T), times).summary()
    assert qt.qt_ms == pytest.approx(1000 * qt_s, abs=15, rel=0.03)
    assert qt.beats_measured >= len(times) - 2


@pytest.mark.parametrize(("fs", "known_gain"), [(100.0, True), (257.0, False), (2000.0, True)])
def test_the_rate_and_gain_of_the_source_matter_little(fs, known_gain):
    t = clock(60, fs)
    series = measured(ecg(t, TIMES, 0.4) + hiss(t, 5), fs=fs, known_gain=known_gain)
    assert series.summary().qt_ms == pytest.approx(400, abs=15)


@pytest.mark.parametrize(
    "spoilt",
    [
        0.5 * np.sin(2 * np.pi * 50.1 * T),
        0.5 * np.sin(2 * np.pi * 59.9 * T),
        0.4 * np.sin(2 * np.pi * 0.22 * T),
        hiss(T, 50),
        ecg(T, TIMES, 0.4, u_mv=0.1) - ecg(T, TIMES, 0.4),
    ],
    ids=["50 Hz", "60 Hz", "wander", "noise", "U wave"],
)
def test_interference_does_not_move_qt(spoilt):
    assert measured(ecg(T, TIMES, 0.4) + spoilt).summary().qt_ms == pytest.approx(400, abs=18)


def test_the_apex_can_stand_for_the_end():
    qt = measured(ecg(T, TIMES, 0.4) + hiss(T), end_point="t_apex").summary()
    assert (qt.qt_ms, qt.end_point) == (pytest.approx(300, abs=8), "t_apex")


def test_qt_is_followed_from_beat_to_beat_and_the_hrv_tools_see_its_spread():
    truth = 0.4 + 0.015 * np.sin(2 * np.pi * 0.1 * TIMES)
    series = measured(ecg(T, TIMES, truth) + hiss(T, 5))
    assert np.std(series.qt_ms - 1000 * np.interp(series.time, TIMES, truth)) < 3
    settings = HrvSettings(rr_filter="none")
    assert measure(qtc_series(series, settings), settings).sdnn_ms == pytest.approx(15 / 2**0.5, rel=0.2)


def test_qtc_uses_the_preceding_interval():
    times = np.cumsum(np.tile([0.8, 1.1], 30))
    series = measured(ecg(T, times, 0.4), times)
    before = np.diff(times)[np.searchsorted(times, series.time) - 1]
    assert series.qtc_bazett_ms == pytest.approx(series.qt_ms / before ** (1 / 2))
    assert series.qtc_fridericia_ms == pytest.approx(series.qt_ms / before ** (1 / 3))


def test_ectopic_beats_are_left_out_and_break_the_qtc_series():
    series = measured(ecg(T, TIMES, 0.4) + hiss(T), labels="N" * 20 + "V" + "N" * 38)
    assert set(TIMES) - set(series.time) == {TIMES[0], TIMES[20]}
    qtc = qtc_series(series, HrvSettings(rr_filter="none"))
    assert qtc.times[~qtc.follows].tolist() == [TIMES[1], TIMES[22]]


def test_early_beats_that_hide_the_second_half_of_a_t_wave_do_not_shorten_qt():
    times = np.cumsum(np.tile([1.3, 0.42], 34))
    two_phases = sum(0.15 * lobe(T - time, 0.26, 0.46) for time in times[::2])
    assert measured(ecg(T, times, 0.34, -0.3) + two_phases, times, "NV" * 34).summary().qt_ms is None


def test_a_beat_whose_t_wave_runs_into_a_gap_is_left_out():
    times = TIMES[(TIMES < 21) | (TIMES > 25)]
    series = measured(ecg(T, TIMES, 0.4), times, gaps=(Gap(10_350, 2150, False, "lost"),))
    assert set(times) - set(series.time) == {0.5, 20.5, 25.5}
    assert series.qt_ms == pytest.approx(np.full(len(series), 400), abs=15)


@pytest.mark.parametrize(
    ("mv", "times", "labels", "reason"),
    [
        (ecg(T, TIMES, t_mv=0) + hiss(T, 5), TIMES, "N", "too flat"),
        (ecg(T, TIMES, 0.44, t_mv=0, u_mv=0.08) + hiss(T, 5), TIMES, "N", "too flat"),
        (ecg(T, TIMES), TIMES, "V", "ventricular"),
        (ecg(T, TIMES), TIMES[:2], "N", "too few"),
        (hiss(T, 100), TIMES, "N", "noisy"),
        (np.zeros(len(T)), TIMES, "N", "noisy"),
        (np.zeros(3), TIMES[:0], "N", "too few"),
    ],
)
def test_what_cannot_be_measured_is_none_with_the_reason(mv, times, labels, reason):
    qt = json.loads(json.dumps(plain(measured(mv, times, labels).summary()), allow_nan=False))
    assert (qt["qt_ms"], qt["qtc_bazett_ms"], qt["qtc_fridericia_ms"]) == (None, None, None)
    assert reason in qt["reason"]


def test_marks_set_by_hand_replace_the_measurement_even_where_there_was_none():
    series = measured(ecg(T, TIMES, t_mv=0), corrections={10.5: (10.45, 10.9), 11.1: (11.0, 11.4)})
    assert (series.time.tolist(), series.by_hand.tolist()) == ([10.5], [True])
    assert series.summary().qt_ms == pytest.approx(450)


def test_a_stretch_has_its_own_summary():
    series = measured(ecg(T, TIMES, np.where(TIMES < 30, 0.38, 0.44)))
    assert [series.between(*span).summary().qt_ms for span in ((0, 25), (35, 60))] == pytest.approx([380, 440], abs=15)
    assert series.between(10, 20).summary().beats_total == 10


def test_the_waves_agree_with_the_experts_in_people_that_the_network_never_met(shared_data):
    records, ours = names_in("ludb"), []
    for record in records:
        leads, fs = all_leads(record)
        mv = BOARD.to_mv(as_board(leads[:, 1], fs))
        ours.append(heartwire_intervals(record, mv, found_beats(mv)))
    truth = np.array([experts_intervals(record) for record in records])
    for at, most_sd_ms in enumerate((15, 13, 18)):
        agreement = Agreement.of(np.array(ours)[:, at], truth[:, at])
        assert abs(agreement.bias_ms) < 10
        assert agreement.sd_ms < most_sd_ms
        assert agreement.measured > 0.9 * agreement.marked
