"""Entropy, recurrence, capacities, fragmentation, ULF and turbulence, against their definitions and NeuroKit2."""

import math
import warnings

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from heartwire_pipeline.hrv import entropy, recurrence
from heartwire_pipeline.hrv.measures import measure, measure_one
from heartwire_pipeline.hrv.result import QUANTITIES
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.hrv.spectrum import ulf_power
from heartwire_pipeline.hrv.turbulence import turbulence
from tests.support.rr import hrv_of, listed, sine, two_waves


def noisy(seconds):
    waves = two_waves(seconds=seconds)
    return waves + np.random.default_rng(1).normal(0, 12, len(waves))


def test_entropies_and_fragmentation_are_neurokits():
    import neurokit2 as nk
    from neurokit2.hrv.hrv_nonlinear import _hrv_nonlinear_fragmentation

    rr_ms = noisy(600)
    hrv, how = hrv_of(rr_ms, rr_filter="none"), {"dimension": 2, "tolerance": 0.2 * rr_ms.std(ddof=1)}
    with warnings.catch_warnings(action="ignore"):
        approximate = nk.entropy_approximate(rr_ms, **how)[0]
        scales = nk.entropy_multiscale(rr_ms, scale=range(1, 8), **how)[1]["Value"]
    theirs = _hrv_nonlinear_fragmentation(rr_ms)
    assert hrv.approximate_entropy == pytest.approx(approximate)
    assert hrv.multiscale_entropy == pytest.approx(scales)
    assert hrv.pip_pct == pytest.approx(100 * theirs["PIP"] * len(rr_ms) / (len(rr_ms) - 2))  # theirs: of all intervals
    assert (hrv.ials, hrv.pss_pct) == pytest.approx((theirs["IALS"], 100 * theirs["PSS"]))


def test_recurrence_is_what_the_whole_plot_gives():
    rr_ms = noisy(300)
    vectors = sliding_window_view(rr_ms, 10)
    plot = np.linalg.norm(vectors[:, None] - vectors, axis=2) < math.sqrt(10) * rr_ms.std(ddof=1)
    diagonals = ("".join("01"[int(point)] for point in plot.diagonal(lag)) for lag in range(1, len(plot)))
    lines = np.array([len(line) for diagonal in diagonals for line in diagonal.split("0") if line])
    expected = 200 * lines.sum() / plot.size, 100 * lines[lines > 1].sum() / lines.sum(), lines[lines > 1].mean()
    assert list(recurrence.recurrence(rr_ms).values()) == pytest.approx(expected, rel=1e-3)


def test_a_long_series_is_sampled_and_says_so(monkeypatch):
    rr_ms = noisy(10_000)
    monkeypatch.setattr(entropy, "MOST_EXACT_SAMPLE_ENTROPY", 10_000)
    sampled = hrv_of(rr_ms, rr_filter="none")
    for module, name in ((entropy, "MOST_EXACT"), (entropy, "MOST_EXACT_SAMPLE_ENTROPY"), (recurrence, "MOST_EXACT")):
        monkeypatch.setattr(module, name, 20_000)
    exact = hrv_of(rr_ms, rr_filter="none")
    assert (len(sampled.estimated), exact.estimated) == (6, ())
    for key in sampled.estimated:
        assert getattr(sampled, key) == pytest.approx(getattr(exact, key), rel=0.015)


def test_capacities_of_a_sawtooth():
    hrv = hrv_of([800, 810, 820, 830, 815] * 200, rr_filter="none")
    slowing = (810 + 820 - 800 - 815, 820 + 830 - 810 - 800, 830 + 815 - 820 - 810)
    quickening = (815 + 800 - 830 - 820, 800 + 810 - 815 - 830)
    assert hrv.deceleration_capacity_ms == pytest.approx(np.mean(slowing) / 4, abs=0.02)
    assert hrv.acceleration_capacity_ms == pytest.approx(np.mean(quickening) / 4, abs=0.02)


def test_a_step_of_over_five_percent_is_no_anchor():
    hrv = hrv_of([800, 860, 840, 820] * 100, rr_filter="none")
    assert hrv.deceleration_capacity_ms is None
    assert hrv.acceleration_capacity_ms < 0


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ([800, 820], (100, 1, 100, 100)),
        ([800, 810, 820, 830, 820, 810], (100 / 3, 1 / 3, 0, 0)),
        ([800, 810, 820, 830, 820, 830, 820, 810], (50, 1 / 2, 25, 50)),  # + + [+ − + −] − −
        ([800, 810, 820, 830, 830, 820, 810, 800], (50, 1 / 3, 25, 0)),  # a step of 0 is in no long segment
    ],
)
def test_fragmentation_of_patterns(pattern, expected):
    hrv = hrv_of(pattern * 200, rr_filter="none")
    assert (hrv.pip_pct, hrv.ials, hrv.pss_pct, hrv.pas_pct) == pytest.approx(expected, rel=0.01, abs=0.2)


def test_ulf_holds_a_days_slow_waves_and_no_others():
    time = np.arange(1, 86_400.0)
    rr_ms = 1000 + 100 * sine(1 / 86_400, time) + 40 * sine(0.001, time) + 30 * sine(0.01, time) + 30 * sine(0.1, time)
    series = listed(rr_ms, times=time, rr_filter="none")
    assert ulf_power(series) == pytest.approx(100**2 / 2 + 40**2 / 2, rel=0.01)
    assert "18 hours" in ulf_power(series.between(0, 17 * 3600))


ANSWER = [780, 772, 780, 790, 800, 810, 820, 824, 820, 812, 806, 800, 800, 800, 800]


def turbulence_of(*episodes):
    rr_ms, labels = [], []
    for coupling, pause, after in episodes:
        rr_ms += [800] * 6 + [coupling, pause, *after]
        labels += "N" * 6 + "VN" + "N" * len(after)
    series = listed(rr_ms, labels, rr_filter="none")
    return turbulence(series, series.times[np.array(labels) == "V"])


def test_turbulence_of_a_known_answer():
    found = turbulence_of(*[(500, 1100, ANSWER)] * 5)
    assert found.turbulence_beats == 5
    assert (found.turbulence_onset_pct, found.turbulence_slope_ms) == pytest.approx(
        (100 * (780 + 772 - 1600) / 1600, 10)
    )


@pytest.mark.parametrize(
    "unfit",
    [(660, 1100, ANSWER), (500, 940, ANSWER), (500, 1100, [*ANSWER[:9], 970, *ANSWER[10:]]), (500, 1100, ANSWER[:3])],
)
def test_turbulence_leaves_out_what_its_filters_do(unfit):
    found = turbulence_of(unfit, *[(500, 1100, ANSWER)] * 4)
    assert (found.turbulence_beats, found.turbulence_slope_ms) == (4, None)


def test_each_value_is_the_same_when_measured_alone():
    settings, series = HrvSettings(detrend_lambda=500), listed(noisy(320))
    whole = measure(series, settings)
    assert {key: getattr(measure_one(series, settings, key), key) for key in QUANTITIES} == {
        key: getattr(whole, key) for key in QUANTITIES
    }


@pytest.mark.parametrize("conventions", ["heartwire", "kubios"])
def test_an_autoregressive_order_of_150_finds_the_truth(conventions):
    rr_ms = two_waves(seconds=600)
    hrv = hrv_of(
        rr_ms + np.random.default_rng(0).normal(0, 3, len(rr_ms)), spectrum="ar", ar_order=150, conventions=conventions
    )
    assert (hrv.lf_peak_hz, hrv.hf_peak_hz) == pytest.approx((0.1, 0.25), abs=0.005)
    if conventions == "heartwire":  # Kubios samples the density, and so misjudges so narrow a peak
        assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((800, 205), rel=0.04)
