import numpy as np
import pytest
from hypothesis import given

from heartwire_acquisition.simulation.heart import SyntheticEcg, simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.refusal import Refusal
from tests.support.blocks import block_sizes

CLEAN = {"noise_uv": 0, "hum_uv": 0, "wander_uv": 0}


def signal(seconds=10, **settings):
    return simulated(SimulatorSettings(**settings), seconds)[0].mv()


def true_beats(seconds, **settings):
    beats = SyntheticEcg(SimulatorSettings(**settings)).true_beats(seconds)
    return np.array([beat.time for beat in beats]), np.array([beat.label for beat in beats])


def amplitude(times, values, hz):
    waves = np.c_[np.cos(2 * np.pi * hz * times), np.sin(2 * np.pi * hz * times), np.ones(len(times))]
    return np.hypot(*np.linalg.lstsq(waves, values)[0][:2])


@given(sizes=block_sizes)
def test_the_samples_do_not_depend_on_how_they_are_taken(sizes):
    settings = SimulatorSettings(ectopic_percent=20, muscle_uv=40, seed=3)
    ecg, blocks = SyntheticEcg(settings), []
    while not blocks or blocks[-1].end < 3000:
        blocks += [ecg.take(size) for size in sizes]
    assert [block.first for block in blocks[1:]] == [block.end for block in blocks[:-1]]
    assert np.array_equal(
        np.concatenate([b.counts for b in blocks]), SyntheticEcg(settings).take(blocks[-1].end).counts
    )


def test_another_seed_gives_other_noise():
    assert not np.array_equal(signal(seed=1), signal(seed=2))


@pytest.mark.parametrize("bpm", [50, 72, 120])
def test_the_intervals_have_the_set_rate_and_waves(bpm):
    times, _ = true_beats(1000, heart_rate_bpm=bpm, lf_ms=40, hf_ms=25)
    rr_ms, middles = 1000 * np.diff(times), (times[1:] + times[:-1]) / 2
    assert rr_ms.mean() == pytest.approx(60_000 / bpm, rel=0.001)
    assert amplitude(middles, rr_ms, 0.1) == pytest.approx(40, rel=0.02)
    assert amplitude(middles, rr_ms, 0.25) == pytest.approx(25, rel=0.02)
    assert rr_ms.var() == pytest.approx((40**2 + 25**2) / 2, rel=0.03)


@pytest.mark.parametrize("leads", [1, 3])
def test_each_true_beat_lies_on_a_peak_and_between_samples(leads):
    recording, beats = simulated(SimulatorSettings(leads=leads, ectopic_percent=15, **CLEAN), 30)
    lead, places = recording.mv()[:, 0], np.array([beat.time for beat in beats]) * recording.fs
    peaks = [round(at) - 20 + np.argmax(lead[round(at) - 20 : round(at) + 20]) for at in places]
    assert abs(peaks - places).max() < 1.01
    assert np.std(places % 1) > 0.2


def test_the_board_lead_is_twelve_bits_and_does_not_clip():
    ecg = SyntheticEcg(SimulatorSettings(ectopic_percent=20, muscle_uv=50, hum_uv=50))
    counts = ecg.take(60 * 500).counts
    assert (ecg.layout.fs, ecg.layout.counts_per_mv, ecg.layout.zero, counts.dtype) == (500, (1241,), (2048,), "<u2")
    assert 0 < counts.min() < 2048 < counts.max() < 4095


@pytest.mark.parametrize(("label", "pair"), [("V", 2.0), ("S", 1.68)])
def test_early_beats_come_in_the_set_share_and_only_ventricular_ones_have_a_full_pause(label, pair):
    times, labels = true_beats(3000, heart_rate_bpm=60, lf_ms=0, hf_ms=0, ectopic_percent=10, ectopic_label=label)
    early = np.flatnonzero(labels[:-1] == label)
    assert len(early) / len(times) == pytest.approx(0.1, abs=0.015)
    assert (times[early] - times[early - 1]).max() < 0.7
    assert times[early + 1] - times[early - 1] == pytest.approx(pair)


def test_noise_and_hum_have_the_set_size():
    clean = signal(**CLEAN)[:, 0]
    assert 1000 * np.std(signal(**CLEAN | {"noise_uv": 8})[:, 0] - clean) == pytest.approx(8, rel=0.05)
    hum = signal(**CLEAN | {"hum_uv": 50, "hum_hz": 59.8})[:, 0] - clean
    assert 1000 * amplitude(np.arange(len(hum)) / 500, hum, 59.8) == pytest.approx(50, rel=0.01)


def test_the_late_potential_has_the_set_size_and_length_and_follows_the_qrs():
    late = signal(1, leads=3, late_potential_uv=20, late_potential_ms=30, **CLEAN) - signal(1, leads=3, **CLEAN)
    magnitude_uv = 1000 * np.linalg.norm(late, axis=1)
    span = np.flatnonzero(magnitude_uv > 1)
    assert (span[0], len(span)) == pytest.approx((500 + 0.55 * 90, 30), abs=1.5)
    assert np.median(magnitude_uv[span]) == pytest.approx(20, rel=0.05)


@pytest.mark.parametrize("values", [{"lf_ms": 400}, {"heart_rate_bpm": 25}, {"leads": 2}, {"noise_uv": -1}])
def test_impossible_settings_are_refused(values):
    with pytest.raises(Refusal):
        SimulatorSettings.checked(values)
