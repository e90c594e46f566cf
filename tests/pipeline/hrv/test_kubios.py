"""Against Kubios's own exports, and the steps of its recipe against scipy."""

import json

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import heartwire
from heartwire.settings import load
from heartwire_pipeline.hrv import detrending
from heartwire_pipeline.hrv.resampling import spline
from heartwire_pipeline.hrv.settings import KUBIOS, HrvSettings
from tests.support.rr import following, hrv_of, listed, sine, two_waves


@pytest.mark.parametrize("name", ["running_rr.txt", "sample_rr.txt", "rest_rr.txt", "short_rr.txt"])
def test_the_preset_gives_what_kubios_exported(shared_data, name):
    case = json.loads((shared_data / "kubios/expected.json").read_text())[name]
    own = {"detrend_lambda": case["detrend_lambda"], "frame_s": case["frame_s"]}
    for spectrum, expected, within_pct in (
        ("welch", case["hrv"], case["within_pct"]),
        ("ar", case.get("with_the_ar_spectrum_within_1_pct", {}), 1),
    ):
        settings = {"hrv": own | {"spectrum": spectrum}}
        hrv = heartwire.analyze(shared_data / "kubios" / name, config="kubios", settings=settings).hrv
        assert {key: getattr(hrv, key) for key in expected} == pytest.approx(expected, rel=within_pct / 100)


@pytest.mark.parametrize("count", [4, 5, 40])
def test_the_spline_is_scipys_not_a_knot(count):
    random = np.random.default_rng(count)
    times, values = np.cumsum(random.uniform(0.5, 1.5, count)), random.normal(size=count)
    grid = np.arange(times[0], times[-1] + 0.25, 0.25)
    assert spline(times, values, grid, natural=False) == pytest.approx(CubicSpline(times, values)(grid))


def test_the_trend_is_the_papers_formula():
    z, second = np.random.default_rng(0).normal(800, 50, 200), np.diff(np.eye(200), 2, axis=0)
    trend = np.linalg.solve(np.eye(200) + 500**2 * second.T @ second, z)
    assert detrending.without_trend(z, 500) == pytest.approx(z - trend, abs=1e-5)


def test_a_wave_at_the_cutoff_keeps_half_its_power():
    hz = detrending.cutoff_hz(500)
    rr_ms = following(lambda time: 800 + 40 * sine(hz, time), 3000)
    assert hz == pytest.approx(0.035, abs=0.001)  # as Kubios states it
    assert hrv_of(rr_ms, detrend_lambda=500).sdnn_ms ** 2 == pytest.approx(400, rel=0.03)


def test_detrending_in_pieces_changes_nothing(monkeypatch):
    series = listed(two_waves(seconds=2000) + np.random.default_rng(0).normal(0, 5), rr_filter="none")
    whole = detrending.detrended(series, 500).values
    monkeypatch.setattr(detrending, "_SAMPLES_AT_ONCE", 1000)
    assert detrending.detrended(series, 500).values == pytest.approx(whole, abs=1e-5)


@pytest.mark.parametrize("conventions", ["heartwire", "kubios"])
def test_detrending_takes_a_drift_out_and_no_trend_crosses_a_hole(conventions):
    first = following(lambda time: 700 + 0.5 * time + 20 * sine(0.25, time))
    rr_ms = np.concatenate([first, first + 200])
    times = np.cumsum(rr_ms) / 1000 + 60 * (np.arange(len(rr_ms)) >= len(first))
    hrv = hrv_of(rr_ms, times=times, detrend_lambda=500, conventions=conventions)
    assert (hrv.sdnn_ms**2, hrv.hf_ms2) == pytest.approx((200, 200), rel=0.05)
    assert hrv.mean_nn_ms == pytest.approx(rr_ms.mean())


def test_a_bad_interval_is_replaced_from_a_spline_over_the_beat_number():
    rr_ms, labels = two_waves(seconds=60), ["N"] * 20 + ["V"]
    labels += ["N"] * (len(rr_ms) - len(labels))
    good = np.delete(np.arange(len(rr_ms)), [20, 21])
    series = listed(rr_ms, labels, **KUBIOS)
    assert series.nn_ms[20:22] == pytest.approx(CubicSpline(good, rr_ms[good])([20, 21]))


def test_the_page_sets_what_the_preset_does():
    assert load("kubios", {}).hrv.model_dump(exclude_unset=True) == HrvSettings(**KUBIOS).model_dump(exclude_unset=True)


def test_no_rate_is_taken_from_intervals_that_detrending_brings_near_zero():
    hrv = hrv_of([600, 610] * 50 + [5900] + [600, 610] * 50, **KUBIOS)
    assert "near 0 ms" in hrv.reasons["sd_hr_bpm"]
    assert "No RR filter" in hrv.warnings[0]
