"""Signals that pass for something else, through the whole engine."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from heartwire_pipeline.engine import scan
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.series import in_memory
from tests.support.arrhythmias import clock, digitised, ecg, hiss, lobe, p_waves, paced_at
from training.datasets import board_counts, in_mv, reference_beats
from training.scoring.alarms import LETHAL, VT, watch

T = clock(30)


def scanned(*leads, known_gain=True):
    counts, layout = digitised(leads[0], known_gain=known_gain)
    if len(leads) > 1:
        counts, layout = np.column_stack(leads), in_mv(500, len(leads))
    return scan(in_memory("drawn", "test", layout, counts), PipelineSettings())


def kinds(found):
    return {alarm.kind for alarm in found.alarms}


def wide(times, mv=1.3):
    return sum(mv * lobe(T - time, -0.08, 0.08) - 0.35 * mv * lobe(T - time, 0.07, 0.3) for time in times)


def spikes(times, mv):
    out = np.zeros(len(T))
    out[np.rint(times * 500).astype(int)] = mv
    return out


def band(low, high, mv):
    noise = sosfilt(butter(2, (low, high), "bandpass", fs=500, output="sos"), hiss(T, seed=3))
    return noise * mv / noise.std()


NO_ECG = {
    "hum": 0.5 * np.sin(2 * np.pi * 50 * T) + hiss(T, 5),
    "white noise": hiss(T, 100),
    "loud white noise": hiss(T, 500),
    "EEG": band(1, 25, 0.04) + band(9, 11, 0.04),
}


@pytest.mark.parametrize("known_gain", [True, False])
@pytest.mark.parametrize("name", NO_ECG)
def test_what_was_never_an_ecg_raises_only_a_technical_alarm(name, known_gain):
    assert set() < kinds(scanned(NO_ECG[name], known_gain=known_gain)) <= {"lead_off", "noisy"}


def test_hum_that_comes_as_the_beats_go_is_a_loose_lead():
    assert kinds(scanned(ecg(T, paced_at((70, 15))) + NO_ECG["hum"] * (T > 15) + hiss(T))) == {"lead_off"}


@pytest.mark.parametrize("mv", [0.1, 0.15, 0.2])
def test_p_waves_alone_from_the_start_are_asystole(mv):
    found = scanned(p_waves(T, paced_at((72, 30)), mv) + hiss(T, 8))
    assert [(alarm.kind, alarm.end) for alarm in found.alarms] == [("asystole", None)]
    assert not [beat for beat in found.beats if beat.label != "Q"]


@pytest.mark.parametrize("mv", [1.5, -4])
def test_paced_beats_are_known_and_spikes_without_capture_are_asystole(mv):
    times = paced_at((70, 29.5))
    captured = times[times < 16]
    found = scanned(spikes(times - 0.08, mv) - wide(captured) + hiss(T, 8))
    sure = [beat for beat in found.beats if beat.label != "Q"]
    assert [beat.time for beat in sure] == pytest.approx(captured, abs=0.1)
    assert all(beat.paced and beat.label == "N" for beat in sure[2:])
    ((kind, start, end),) = [(alarm.kind, alarm.start, alarm.end) for alarm in found.alarms]
    assert (kind, end) == ("asystole", None)
    assert 4 <= start - captured[-1] <= 6


@pytest.mark.parametrize("bpm", [300, 320])
def test_a_clean_signal_is_not_noisy_however_fast(bpm):
    times = paced_at((bpm, 29.8))
    found = scanned(ecg(T, times) + hiss(T, 8))
    assert not found.unusable
    assert len(found.beats) == pytest.approx(len(times), abs=2)


@pytest.mark.parametrize(("count", "clip_mv"), [(3, 9), (4, 9), (5, 9), (8, 9), (6, 0.8)])
def test_a_run_that_points_the_usual_way_is_ventricular_even_if_clipped(count, clip_mv):
    before = paced_at((70, 15))
    run = before[-1] + 0.5 + 0.38 * np.arange(count)
    usual = ecg(T, before) + ecg(T, paced_at((70, 29.5), start=run[-1] + 1.1))
    found = scanned(np.minimum(usual + wide(run) + hiss(T), clip_mv))
    assert [beat.time for beat in found.beats if beat.label == "V"] == pytest.approx(run, abs=0.06)
    assert kinds(found) & set(LETHAL) == ({VT} if count >= 5 else set())


@pytest.mark.parametrize("fault", ["silent", "swinging"])
def test_a_second_lead_keeps_the_beats_and_spares_a_false_alarm(fault):
    times, during = paced_at((70, 29.5)), (T > 12) & (T < 22)
    good = ecg(T, times)
    found = scanned(np.where(during, band(2, 6, 0.8) * (fault == "swinging"), good) + hiss(T), good + hiss(T, seed=1))
    assert not kinds(found) & set(LETHAL)
    assert [beat.time for beat in found.beats] == pytest.approx(times, abs=0.075)


def test_every_pause_over_four_seconds_in_record_232_raises_asystole(shared_data):
    times, _ = reference_beats("mitdb/232")
    onsets = [change.onset for change in watch(board_counts("mitdb/232")).changes if change.onset is not None]
    assert onsets == pytest.approx(times[:-1][np.diff(times) > 4], abs=0.1)
