"""Real recordings. The packaged networks were trained on MIT-BIH, so its figures here guard against regressions."""

import numpy as np
import pytest

from heartwire_records.formats.read import read
from tests.pipeline.beats.drawn import changes, findings, floating, labels_of, times_of
from training.datasets import BOARD, as_board, board_counts, reference_beats
from training.scoring.beats import NORMAL, Score, found_beats, match, rmssd_ms, score_beats, score_label

pytestmark = pytest.mark.usefixtures("shared_data")


def detected(record):
    beats = found_beats(BOARD.to_mv(board_counts(record)))
    return np.array([beat.time for beat in beats]), np.array([beat.label for beat in beats])


def test_record_100_has_no_missed_or_false_beat_and_the_experts_rmssd():
    (times, labels), (truth, symbols) = detected("mitdb/100"), reference_beats("mitdb/100")
    assert score_beats(truth[truth > 5], times[times > 5]).errors == 0
    assert rmssd_ms(times, labels == "N") == pytest.approx(rmssd_ms(truth, np.isin(symbols, NORMAL)), rel=0.05)


@pytest.mark.parametrize(
    ("name", "least"), [("105", 99), ("108", 99), ("203", 98.5), ("208", 99), ("228", 99.5), ("232", 99.8)]
)
def test_the_hard_records_keep_their_accuracy(name, least):
    score = score_beats(reference_beats(f"mitdb/{name}")[0], detected(f"mitdb/{name}")[0])
    assert min(score.sensitivity, score.precision) >= least


def test_ventricular_beats_are_labelled_even_beside_a_bundle_branch_block():
    records = [f"mitdb/{name}" for name in ("109", "119", "200", "214")]
    score = sum((score_label(*reference_beats(record), *detected(record), "V") for record in records), Score())
    assert score.sensitivity >= 85
    assert score.precision >= 90


def test_the_noise_stress_records_reach_an_f1_of_94():
    records = [f"nstdb/118e{snr}" for snr in ("00", "06", "12")]
    assert sum((score_beats(reference_beats(record)[0], detected(record)[0]) for record in records), Score()).f1 >= 94


@pytest.mark.parametrize(("name", "bpm"), [("aami3a", 80), ("aami3b", 60)])
def test_both_beats_of_each_pair_in_bigeminy_are_counted(shared_data, name, bpm):
    mv = np.loadtxt(shared_data / "ec13" / f"{name}.csv")
    for found in (findings(mv, floating(720)), findings(BOARD.to_mv(as_board(mv, 720)), BOARD)):
        assert len(times_of(found)) == pytest.approx(bpm * len(mv) / 720 / 60, abs=1.5)


@pytest.mark.parametrize(
    "name", ["ptbdb/s0014lre.hea", "ptbdb/s0301lre.hea", "userfiles/biosppy.txt", "userfiles/opensignals.txt"]
)
def test_files_of_other_rates_and_gains_give_the_beats_that_sleepecg_finds(shared_data, name):
    from sleepecg import detect_heartbeats

    recording = read(shared_data / name)
    found = findings(recording.mv(), recording.layout)
    peer = detect_heartbeats(recording.mv()[:, -1].copy(), recording.fs) / recording.fs
    assert score_beats(peer, times_of(found)).errors <= 1
    assert not changes(found)
    assert labels_of(found).count("N") >= len(peer) - 2


def test_the_scorer_pairs_each_beat_once_and_only_within_150_ms():
    truth, times = np.array([1.0, 2.0, 3.0, 4.0]), np.array([0.95, 1.1, 2.149, 3.151])
    assert match(truth, times).tolist() == [0, 2, -1, -1]
    assert score_beats(truth, times) == Score(found=2, missed=2, false=2)
    symbols, labels = np.array(list("VFVN")), np.array(list("VNVV"))
    assert score_label(truth, symbols, times, labels, "V") == Score(found=1, missed=1, false=1)


@pytest.mark.parametrize("name", ["107", "109", "217"])
def test_paced_beats_are_told_from_others_that_are_wide(name):
    beats = found_beats(BOARD.to_mv(board_counts(f"mitdb/{name}")[:150_000]))
    truth, symbols = reference_beats(f"mitdb/{name}")
    partner = match(np.array([beat.time for beat in beats]), truth)
    right = [beat.paced == (symbols[at] == "/") for beat, at in zip(beats, partner, strict=True) if symbols[at] != "f"]
    assert np.mean(right) > 0.95
