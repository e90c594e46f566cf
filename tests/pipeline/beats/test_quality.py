import numpy as np
import pytest

from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.beats.settings import BeatSettings
from tests.pipeline.beats.drawn import (
    assert_same_beats,
    beats,
    changes,
    clock,
    ecg,
    findings,
    floating,
    regular,
)
from training.datasets import BOARD, board_counts

TRUTH = regular(71)
T = clock()
DURING = (T >= 15.4) & (T < 25.5)
NOISE = np.random.default_rng(6).normal(size=len(T))


@pytest.mark.parametrize(
    "loose",
    [9.0, -9.0, 0.0, 1.3, 5.0 + 0.003 * NOISE, 30 * np.sin(2 * np.pi * 50.1 * T)],
    ids=["top rail", "bottom rail", "flat", "flat elsewhere", "just short of the rail", "hum from rail to rail"],
)
def test_a_loose_lead_is_known_within_three_seconds_and_has_no_beats(loose):
    found = findings(np.where(DURING, loose, ecg(TRUTH)))
    off, back = changes(found)
    assert (off.quality, back.quality) == ("lead_off", "good")
    assert (off.time, back.time) == pytest.approx((15.4, 25.5), abs=0.3)
    assert off.known_at < 18.4
    assert_same_beats(found, TRUTH, end=15.3)
    assert_same_beats(found, TRUTH[TRUTH > 25.5], start=15.5)


def test_the_first_beat_after_a_loose_lead_ends_no_interval():
    found = beats(findings(np.where(DURING, 9, ecg(TRUTH))))
    assert [beat.time for beat in found if beat.after_break] == pytest.approx([0.5, TRUTH[TRUTH > 25.5][0]], abs=0.01)


def test_a_line_that_is_flat_from_the_start_is_a_loose_lead():
    assert [(change.time, change.quality) for change in findings(np.zeros(len(T)))] == [(0, "lead_off")]


@pytest.mark.parametrize("noise_mv", [0.001, 0.003, 0.02])
@pytest.mark.parametrize("count", [0, 20])
def test_a_quiet_baseline_with_no_beats_is_good_signal(noise_mv, count):
    found = findings(ecg(TRUTH[:20], noise_mv=0) * (count > 0) + noise_mv * NOISE)
    assert not changes(found)
    assert_same_beats(found, TRUTH[:count])


def test_a_noiseless_slow_heart_is_not_a_loose_lead():
    assert not changes(findings(ecg(regular(30), noise_mv=0)))


def test_fibrillation_that_overdrives_the_converter_is_not_a_loose_lead():
    found = findings(np.where(DURING, 20 * np.sin(2 * np.pi * 5 * T), ecg(TRUTH)))
    assert "lead_off" not in [change.quality for change in changes(found)]


def test_real_fibrillation_is_never_a_loose_lead(shared_data):
    found = findings(BOARD.to_mv(board_counts("vfdb/422")), BOARD)
    assert "lead_off" not in [change.quality for change in changes(found)]


def test_noise_is_marked_from_near_its_start_to_near_its_end_and_beats_go_on():
    found = findings(ecg(TRUTH) + 0.6 * NOISE * DURING)
    noisy, good = changes(found)
    assert (noisy.quality, good.quality) == ("noisy", "good")
    assert noisy.time == pytest.approx(15.4, abs=1)
    assert 25.5 < good.time < 30
    assert len(beats(found)) == pytest.approx(len(TRUTH), abs=2)


def test_noise_that_gives_way_to_silence_ends():
    found = findings(ecg(TRUTH[:18]) + 0.6 * NOISE * DURING)
    assert [change.quality for change in changes(found)] == ["noisy", "good"]
    assert changes(found)[1].known_at < 28.5


def test_another_lead_takes_over_from_one_that_comes_loose():
    finder = BeatFinder(floating(leads=("I", "II")), BeatSettings())
    found = finder.push(np.column_stack((ecg(TRUTH) * (T < 15.4), ecg(TRUTH)))) + finder.finish()
    assert finder.lead == 1
    assert not changes(found)
    assert_same_beats(found, TRUTH, within=0.02)
