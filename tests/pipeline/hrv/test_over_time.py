"""Spectrograms and sliding windows against the simulator's schedule."""

import numpy as np
import pytest

from heartwire_acquisition.simulation.heart import SyntheticEcg, simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.hrv.sliding import sliding
from heartwire_pipeline.hrv.spectrum import bands
from heartwire_pipeline.hrv.time_frequency import time_frequency
from heartwire_records.refusal import Refusal
from tests.support.rr import listed

SCHEDULE = [{"time_s": 300, "lf_ms": 50, "hf_ms": 10}, {"time_s": 600, "lf_ms": 10, "hf_ms": 30, "hf_hz": 0.33}]
TRUTH = {150: (450, 200, 0.25), 450: (1250, 50, 0.25), 750: (50, 450, 0.33)}  # LF, HF and HF's peak, by time


@pytest.fixture(scope="module")
def series():
    beats = SyntheticEcg(SimulatorSettings(schedule=SCHEDULE)).true_beats(900)
    return listed(1000 * np.diff([beat.time for beat in beats]), rr_filter="none")


def test_no_beat_is_lost_or_added_at_a_change(series):
    assert np.abs(series.rr_ms - 60_000 / 72).max() < 65


@pytest.mark.parametrize(("column", "key"), [(0, "lf_ms2"), (1, "hf_ms2"), (2, "hf_peak_hz")])
def test_sliding_windows_follow_the_schedule(series, column, key):
    windows = {each.end - 60: each for each in sliding(series, HrvSettings(sliding_measure=key), 30)}
    assert {time: windows[time].value for time in TRUTH} == pytest.approx(
        {time: truth[column] for time, truth in TRUTH.items()}, rel=0.05
    )


@pytest.mark.parametrize("transform", ["fourier", "ar", "wavelet"])
def test_spectrograms_follow_the_schedule(series, transform):
    found = time_frequency(series, HrvSettings(), transform)
    for time, (lf, hf, _) in TRUTH.items():
        near = np.abs(found.times - time) < 60
        powers = [found.power(band)[near].mean() for band in bands(HrvSettings())[1:]]
        assert powers == pytest.approx([lf, hf], abs=0.08 * (lf + hf))


def test_breathing_follows_the_schedule():
    quiet = {"noise_uv": 0, "hum_uv": 0, "wander_uv": 500, "schedule": [{"time_s": 10, "hf_hz": 0.4}]}
    mv = simulated(SimulatorSettings(**quiet), 30)[0].mv(10)[:, 0]
    assert np.abs(np.fft.rfft(mv - mv.mean())).argmax() / 20 == 0.4


@pytest.mark.parametrize(
    ("schedule", "words"),
    [(SCHEDULE[::-1], "in order"), ([{"time_s": 60, "lf_ms": 240}], "from 60 s on"), ([{"time": 60}], "time")],
)
def test_a_bad_schedule_is_refused(schedule, words):
    with pytest.raises(Refusal, match=words):
        SimulatorSettings.checked({"schedule": schedule})
