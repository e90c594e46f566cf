"""The averager's figures against the known truth, on hearts of several shapes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_pipeline.averaging.averager import average_of
from heartwire_pipeline.averaging.ensemble import BeatWindow
from heartwire_pipeline.averaging.measures import measure
from heartwire_pipeline.averaging.settings import AveragingSettings
from heartwire_pipeline.findings import Beat
from tests.support import other_hearts as other
from training.scoring.averaging import ptb_figures


def averaged(recording, beats, mains="auto", **settings):
    return average_of(recording, beats, AveragingSettings(**settings), mains)


def white_noise_left_uv(average, uv=8.0):
    return uv * np.sqrt(210 / (average.fs / 2) / average.beats_accepted)


def assert_right(normal, late):
    for average in normal, late:
        assert (average.stopped_by, average.target_reached) == ("target", True)
        assert average.noise_uv == pytest.approx(white_noise_left_uv(average), rel=0.15)
    assert normal.fqrs_ms == pytest.approx(90, abs=8)
    assert late.fqrs_ms - normal.fqrs_ms == pytest.approx(40, abs=6)
    assert (normal.late_potentials, late.late_potentials) == ((False, True) if len(late.leads) == 3 else (None, None))


@pytest.mark.parametrize("leads", [1, 3])
@pytest.mark.parametrize("trouble", [{"hum_uv": 0}, {"ectopic_percent": 10, "muscle_uv": 50, "hum_uv": 50}])
def test_the_simulators_late_potential_is_measured(leads, trouble):
    def average(late_uv):
        recording, beats = simulated(SimulatorSettings(leads=leads, late_potential_uv=late_uv, **trouble), 360)
        return averaged(recording, [Beat(beat.time, beat.label) for beat in beats])

    assert_right(average(0), average(8))


@pytest.mark.parametrize(
    ("qrs", "late", "leads", "mains_hz"),
    [
        (other.smooth, other.fragments, 3, 59.8),
        (other.angular, other.tone, 3, 50.15),
        (other.wavy, other.fragments, 3, 50.0),
        (other.smooth, other.tone, 1, 60.3),
        (other.angular, other.fragments, 1, 49.6),
    ],
)
def test_other_hearts_are_measured_through_ectopics_bursts_and_hum(qrs, late, leads, mains_hz):
    fs, counts_per_mv = (1000.0, 2000.0) if leads == 3 else (500.0, 400.0)

    def average(late):
        mv, beats = other.heart(qrs, late, seconds=200 if leads == 3 else 300, fs=fs, leads=leads, ectopic=0.1)
        mv += other.white(mv) + other.bursts(mv, fs) + other.hum(mv, fs, mains_hz)
        unlabelled = [replace(beat, label="N") for beat in beats]
        return averaged(other.recorded(mv, fs, counts_per_mv), unlabelled)

    normal = average(None)
    assert_right(normal, average(late))
    assert min(normal.rejected["shape"], normal.rejected["noise"]) >= 5


def test_the_reported_noise_is_what_is_really_left_in_the_waveform():
    mv, beats = other.heart(seconds=100)
    noisy = averaged(other.recorded(mv + other.white(mv) + other.hum(mv, 1000, 50.1)), beats, stop_at_target=False)
    clean = averaged(other.recorded(mv), beats, stop_at_target=False)
    left = sosfilt(butter(4, (40, 250), "bandpass", fs=1000, output="sos"), noisy.beat - clean.beat)[:, 50:]
    assert noisy.noise_uv == pytest.approx(1000 * left.std(axis=1).mean(), rel=0.1)
    assert noisy.noise_curve_uv[9] / noisy.noise_curve_uv[89] == pytest.approx(3, rel=0.1)


def test_hum_in_step_with_the_beats_is_removed_and_nothing_rings():
    mv, beats = other.heart(seconds=30, sway_s=0)  # 40 cycles a beat, so averaging leaves the hum whole
    recording = other.recorded(mv + other.hum(mv, 1000, 50))

    def after_qrs_uv(mains):
        average = averaged(recording, beats, mains)
        return average.filtered_uv[(average.time_ms > 55) & (average.time_ms < 250)].max()

    assert after_qrs_uv("off") > 40
    assert max(after_qrs_uv("auto"), after_qrs_uv("50")) < 0.5


@pytest.mark.parametrize("fs", [250.0, 1000.0])
def test_hum_that_swells_drifts_and_folds_into_the_band_adds_little_noise(fs):
    mv, beats = other.heart(seconds=50, fs=fs, leads=1)
    mv += other.white(mv)
    t = np.arange(len(mv))[:, None] / fs
    turn = 2 * np.pi * 60 * t + 1.5 * np.sin(0.3 * t)
    hum = 0.1 * (1 + 0.2 * np.sin(t)) * np.sin(turn) + 0.015 * np.sin(3 * turn)
    with_hum, without = (averaged(other.recorded(signal, fs), beats) for signal in (mv + hum, mv))
    assert with_hum.noise_uv == pytest.approx(without.noise_uv, rel=0.05)


def test_alignment_between_samples_keeps_a_fast_wave_at_500_hz():
    def fast(t):
        return 0.02 * other.bell(t, 0.09, 0.015)[:, None] * np.sin(2 * np.pi * 190 * t[:, None])

    mv, beats = other.heart(late=fast, seconds=40, fs=500.0, leads=1)
    average = averaged(other.recorded(mv, 500.0), beats)
    # Whole-sample alignment would leave sinc(190/500), or 78%, of it.
    energy = (average.filtered_uv[average.time_ms > 55] ** 2).sum() / 500
    assert np.sqrt(energy / (20**2 / 2 * 0.015 * np.pi**0.5)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("bpm", [35, 150, 200])
def test_the_noise_window_keeps_clear_of_the_next_beat_at_any_rate(bpm):
    mv, beats = other.heart(seconds=70 * 60 / bpm, rr_s=60 / bpm, sway_s=0.01)
    average = averaged(other.recorded(mv + other.white(mv)), beats)
    start, end = average.noise_window_ms
    assert (start >= 120, 50 <= end - start <= 90, average.beats_accepted >= 65) == (True, True, True)
    assert average.noise_uv == pytest.approx(white_noise_left_uv(average), rel=0.1)
    assert average.fqrs_ms == pytest.approx(90, abs=10)


def test_a_wide_qrs_that_is_marked_near_its_start_is_measured_whole():
    mv, beats = other.heart(lambda t: other.angular((t - 0.04) * 90 / 160), seconds=100)
    assert averaged(other.recorded(mv + other.white(mv, 4)), beats).fqrs_ms == pytest.approx(160, abs=6)


def test_a_t_wave_that_starts_with_a_corner_is_no_late_potential():
    def with_half_sine(t):
        return other.angular(t) + 0.3 * np.sin(np.pi * np.clip((t[:, None] - 0.13) / 0.18, 0, 1))

    mv, beats = other.heart(with_half_sine, seconds=100)
    average = averaged(other.recorded(mv + other.white(mv)), beats)
    assert average.fqrs_ms == pytest.approx(90, abs=8)
    assert average.late_potentials is False


def test_rms40_and_las40_follow_their_definitions():
    frame = BeatWindow.fitting(1000, 1.0)
    time = frame.ms(0) + np.arange(751)
    magnitude = np.select([time <= -40, time <= 30, time <= 60], [1.0, 100.0, 10.0], 2.0)
    found = measure(magnitude, frame, -40, 60)
    assert (found.fqrs_ms, found.rms_after_offset_uv) == (100, 2)
    assert found.rms40_uv == pytest.approx(np.sqrt((10 * 100**2 + 30 * 10**2) / 40))
    assert found.las40_ms == pytest.approx(30 - 60 / 90, abs=0.1)


def test_real_frank_leads_reach_the_noise_and_repeat_their_fqrs(shared_data):
    figures = ptb_figures(sorted((shared_data / "ptbdb").glob("*.hea"))[::5])
    assert np.mean(figures.noise_uv <= 0.7) >= 0.9
    assert np.mean((figures.healthy_fqrs_ms >= 70) & (figures.healthy_fqrs_ms <= 120)) >= 0.9
    assert np.median(figures.odd_even_ms) <= 2
    assert np.percentile(figures.odd_even_ms, 90) <= 8
