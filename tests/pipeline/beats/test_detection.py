import numpy as np
import pytest

from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_records.refusal import Refusal
from tests.pipeline.beats.drawn import (
    FS,
    assert_same_beats,
    beats,
    clock,
    ecg,
    findings,
    floating,
    labels_of,
    regular,
    times_of,
)

TRUTH = regular(71)
T = clock()


@pytest.mark.parametrize("fs", [100, 128, 199.7, 250, 256.9, 360, 500, 720, 1000, 2000])
def test_every_beat_from_the_first_is_found_on_its_peak_at_any_rate(fs):
    found = findings(ecg(TRUTH, fs=fs), floating(fs))
    assert_same_beats(found, TRUTH, within=0.003)
    assert set(labels_of(found)) == {"N"}


def test_r_times_are_steady_to_a_fraction_of_a_sample():
    assert np.std(times_of(findings(ecg(TRUTH))) - TRUTH) < 0.25 / FS


def test_times_do_not_jump_between_r_and_s_waves_of_like_size():
    mv = ecg(TRUTH, s_mv=0.9) + 0.25 * np.sin(2 * np.pi * 0.25 * T) * (
        ecg(TRUTH, s_mv=1, noise_mv=0) - ecg(TRUTH, s_mv=0, noise_mv=0)
    )
    assert np.std((times_of(findings(mv)) - TRUTH)[5:]) < 0.001


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (1e-3, 1.65), (300, 512), (-2e5, 8e6)])
def test_unknown_gain_and_offset_change_nothing(gain, offset):
    assert_same_beats(findings(gain * ecg(TRUTH) + offset, floating(gain=None)), TRUTH, within=0.003)


def test_an_inverted_lead_gives_the_same_beats():
    assert findings(-ecg(TRUTH), floating()) == findings(ecg(TRUTH), floating())


@pytest.mark.parametrize("bpm", [30, 45, 120, 180, 250, 280])
@pytest.mark.parametrize("noise_mv", [0, 0.02])
def test_slow_and_fast_hearts_are_followed(bpm, noise_mv):
    found = findings(ecg(regular(bpm), noise_mv=noise_mv))
    assert_same_beats(found, regular(bpm))
    assert set(labels_of(found)) == {"N"}


@pytest.mark.parametrize("hz", [50.1, 59.9])
def test_half_a_millivolt_of_hum_does_not_move_a_beat(hz):
    assert_same_beats(findings(ecg(TRUTH) + 0.5 * np.sin(2 * np.pi * hz * T)), TRUTH, within=0.003)


def test_deep_wander_does_not_move_a_beat():
    assert_same_beats(findings(ecg(TRUTH) + 2 * np.sin(2 * np.pi * 0.3 * T)), TRUTH, within=0.003)


@pytest.mark.parametrize("width", [0.03, 0.045, 0.06])
def test_a_t_wave_taller_than_the_qrs_is_not_a_beat(width):
    assert_same_beats(findings(ecg(TRUTH, t_mv=1.2, t_width=width)), TRUTH)


@pytest.mark.parametrize("t_mv", [0, 1.2])
def test_the_triangles_of_an_ecg_simulator_are_beats(t_mv):
    since = T[:, None] - regular(80)
    mv = np.interp(since, [-0.05, 0, 0.05], [0, 1, 0]) + t_mv * np.sin(np.pi * np.clip((since - 0.12) / 0.18, 0, 1))
    assert_same_beats(findings(mv.sum(axis=1)), regular(80), start=4.9)


@pytest.mark.parametrize("factor", [0.2, 4])
def test_no_beat_is_lost_when_the_amplitude_changes(factor):
    assert_same_beats(findings(ecg(TRUTH) * np.where(T < 15.4, 1, factor)), TRUTH)


def test_beats_are_found_straight_after_a_saturated_start():
    assert_same_beats(findings(np.where(T < 2, 9, ecg(TRUTH))), TRUTH, start=2.5)


@pytest.mark.parametrize("smoothing", [1, 10, 40])
def test_it_recovers_within_two_seconds_of_a_burst_of_artefact(smoothing):
    burst = np.convolve(np.random.default_rng(2).normal(0, 3, len(T)), np.ones(smoothing) / smoothing**0.5, "same")
    found = findings(ecg(TRUTH) + burst * ((T > 15) & (T < 17)))
    assert_same_beats(found, TRUTH, end=14.7)
    assert_same_beats(found, TRUTH, start=19)


@pytest.mark.parametrize("noise_mv", [0, 0.002, 0.02])
@pytest.mark.parametrize("gain", [1.0, None])
def test_a_flat_line_or_noise_alone_has_no_beats(noise_mv, gain):
    assert not beats(findings(np.random.default_rng(3).normal(0, noise_mv, 300 * FS), floating(gain=gain)))


def test_p_waves_that_go_on_after_the_last_qrs_are_not_beats():
    p_waves = sum(0.14 * np.exp(-0.5 * ((T - time + 0.16) / 0.022) ** 2) for time in TRUTH[20:])
    assert_same_beats(findings(ecg(TRUTH[:20]) + p_waves), TRUTH[:20])


@pytest.mark.parametrize("seconds", [0.002, 0.1, 0.6, 1.45, 2.5, 3.2])
def test_a_very_short_signal_gives_the_beats_that_it_holds(seconds):
    assert_same_beats(findings(ecg(TRUTH)[: round(seconds * FS)]), TRUTH[seconds > TRUTH])


def test_times_count_from_the_first_sample_given_and_only_the_first_beat_follows_a_break():
    found = findings(ecg(TRUTH), first=86_400 * FS)
    assert_same_beats(found, TRUTH + 86_400, within=0.003)
    assert [beat.after_break for beat in beats(found)] == [True] + [False] * (len(TRUTH) - 1)


@pytest.mark.parametrize(("bpm", "settled_s"), [(40, 6), (52, 5), (71, 2.5), (150, 4)])
def test_a_clear_beat_is_known_within_a_quarter_of_a_second(bpm, settled_s):
    delays = [beat.known_at - beat.time for beat in beats(findings(ecg(regular(bpm)))) if beat.time > settled_s]
    assert 0 < min(delays) <= max(delays) < 0.25


def lead_used(columns, lead="auto"):
    finder = BeatFinder(floating(leads=("vx", "vy", "vz")), BeatSettings(lead=lead))
    finder.push(np.column_stack(columns))
    return finder.lead


def test_the_first_lead_is_used_unless_another_is_far_clearer():
    mv, noise = ecg(TRUTH, noise_mv=0), np.random.default_rng(4).normal(0, 0.02, len(T))
    assert lead_used([mv + noise, 1.5 * mv + noise, mv + noise]) == 0
    assert lead_used([0.08 * mv + noise, mv + noise, 1.2 * mv + noise]) == 1
    assert lead_used([0 * mv, (T > 1.0) * 1.0, mv + noise]) == 2


def test_the_lead_can_be_named_and_a_wrong_name_is_refused():
    assert lead_used([ecg(TRUTH)] * 3, "VZ") == 2
    with pytest.raises(Refusal, match=r"no lead 'II'.*vx, vy, vz"):
        lead_used([ecg(TRUTH)] * 3, "II")
