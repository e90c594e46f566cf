import numpy as np
import pytest

from heartwire_records.formats.read import read
from heartwire_records.formats.text.texture import texture_of
from tests.support.files import ecg_mv, rr_ms
from training.datasets import first_lead, names_in, reference_beats


def is_waveform(values):
    return texture_of(values) == "waveform"


def is_intervals(values):
    return texture_of(values) == "intervals"


@pytest.mark.parametrize("fs", [100, 130, 250, 500, 1000, 2000])
def test_a_noisy_ecg_in_counts_is_a_waveform_at_any_rate(fs):
    times = np.arange(10 * fs) / fs
    noise = 0.02 * np.random.default_rng(0).standard_normal(len(times)) + 0.05 * np.sin(2 * np.pi * 50.1 * times)
    assert is_waveform(np.round(500 + 150 * (ecg_mv(fs, 10) + noise)))


@pytest.mark.parametrize("fs", [250, 360, 500, 1000])
@pytest.mark.parametrize("hum_hz", [50.1, 59.9])
def test_an_ecg_under_hum_of_its_own_size_is_a_waveform(fs, hum_hz):
    hum = 0.6 * np.sin(2 * np.pi * hum_hz * np.arange(10 * fs) / fs)
    assert is_waveform(np.round(500 + 150 * (ecg_mv(fs, 10) + hum)))


@pytest.mark.parametrize("pattern", [(0.7, 1.3), (0.7, 1.3, 1), (0.7, 1.3, 1, 1)])
def test_intervals_with_a_repeating_early_beat_are_not(pattern):
    assert is_intervals(rr_ms(1200) * np.resize(pattern, 1200))


def test_smooth_intervals_of_exercise_with_missed_and_early_beats_are_not():
    rr = np.linspace(700, 330, 4000) + rr_ms(4000, mean=0, swing=3)
    assert is_intervals(rr)
    rr[100::100] *= 2
    rr[150::100], rr[151::100] = 0.7 * rr[150::100], 1.3 * rr[151::100]
    assert is_intervals(rr)


@pytest.mark.parametrize("mean_ms", [350, 800])
def test_intervals_made_of_pure_sines_are_not(mean_ms):
    times = np.arange(3000) * mean_ms / 1000
    assert is_intervals(mean_ms + 40 * np.sin(2 * np.pi * 0.1 * times))


def test_every_mit_bih_record_is_a_waveform_and_its_intervals_are_not(shared_data):
    for header in sorted((shared_data / "mitdb").glob("*.hea")):
        assert is_waveform(read(header).mv(900, 930)[:, 0]), header.name
        assert is_intervals(1000 * np.diff(reference_beats(f"mitdb/{header.stem}")[0])), header.name


@pytest.mark.parametrize("count", [100, 400, 3000])
@pytest.mark.parametrize("beats_a_cycle", [4, 10, 12.5])
@pytest.mark.parametrize("step_ms", [0, 100])
def test_a_list_that_is_a_pure_sine_is_not_taken_for_hum(count, beats_a_cycle, step_ms):
    beats = np.arange(count)
    rr_ms = 800 + 40 * np.sin(2 * np.pi * beats / beats_a_cycle) + step_ms * (beats > count / 2)
    assert texture_of(rr_ms.round()) == "intervals"


def test_lists_with_runs_of_early_beats_are_intervals(shared_data):
    for record in names_in("svdb"):
        assert is_intervals(np.round(1000 * np.diff(reference_beats(record)[0]))), record


@pytest.mark.parametrize(("fs", "seconds", "hum_hz"), [(40, 10, 60.1), (55, 30, 50), (1000, 60, 50)])
def test_a_real_ecg_under_hum_and_noise_is_never_intervals(shared_data, fs, seconds, hum_hz):
    """At a low rate, hum folds down to the pace of breathing. At a high one, noise hides the slopes."""
    times, random, found = np.arange(fs * seconds) / fs, np.random.default_rng(0), {}
    for record in names_in("mitdb") + names_in("svdb"):
        mv, true_fs = first_lead(record)
        mv = np.interp((600 + times) * true_fs, np.arange(len(mv)), mv)
        mv += 0.3 * np.sin(2 * np.pi * hum_hz * times) + 0.02 * random.standard_normal(len(mv))
        found[record] = texture_of(np.round(800 + 200 * mv))
    assert [record for record in found if found[record] == "intervals"] == []
    assert list(found.values()).count("waveform") > 0.85 * len(found)


@pytest.mark.parametrize("beats_a_breath", [8, 15, 30])
@pytest.mark.parametrize("rising_share", [0.15, 0.85])
def test_breathing_that_draws_a_sawtooth_is_never_a_waveform(beats_a_breath, rising_share):
    phase = np.arange(1000) / beats_a_breath % 1
    assert not is_waveform(rr_ms(1000, mean=700, swing=6) + np.interp(phase, [0, rising_share, 1], [-90, 90, -90]))
