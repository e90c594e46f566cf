import json
import math
import tracemalloc
from dataclasses import fields
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heartwire_pipeline.findings import Beat
from heartwire_pipeline.hrv.entropy import sample_entropy
from heartwire_pipeline.hrv.measures import measure
from heartwire_pipeline.hrv.poincare import autonomic
from heartwire_pipeline.hrv.result import QUANTITIES, Hrv
from heartwire_pipeline.hrv.series import from_beats
from heartwire_pipeline.hrv.settings import Correction, HrvSettings, Method, Resampling, RrFilter
from heartwire_pipeline.hrv.time_domain import BIN_MS
from heartwire_pipeline.hrv.trends import trends
from heartwire_records.plain import plain
from heartwire_records.refusal import Refusal
from tests.support.rr import hrv_of, listed, two_waves


def as_given(rr_ms, **more):
    return hrv_of(rr_ms, rr_filter="none", **more)


def assert_null_only_with_a_reason(hrv):
    values = plain(hrv)
    json.dumps(values, allow_nan=False)
    assert {key for key, value in values.items() if value is None} == set(hrv.reasons)


def test_time_domain_values_are_those_worked_out_by_hand():
    hrv = as_given([800, 850, 750, 770, 830])  # differences: 50, −100, 20, 60
    assert (hrv.mean_nn_ms, hrv.mean_hr_bpm, hrv.min_nn_ms, hrv.range_nn_ms) == (800, 75, 750, 100)
    assert (hrv.q1_nn_ms, hrv.median_nn_ms, hrv.q3_nn_ms, hrv.max_hr_bpm) == (770, 800, 830, 80)
    assert (hrv.sdnn_ms**2, hrv.rmssd_ms**2, hrv.sdsd_ms**2) == pytest.approx((1700, 4125, 5425))
    assert (hrv.nn50, hrv.pnn50_pct, hrv.nn20, hrv.pnn20_pct) == (2, 50, 3, 75)


def test_the_autonomic_indices_are_those_of_the_worked_example():
    assert list(autonomic(7.861421, 33.330275).values()) == pytest.approx([4.239727, 3.622460, 565.245], rel=1e-6)


def test_a_triangular_histogram_gives_its_own_base():
    counts = {100 + offset: 30 - (6 * -offset if offset < 0 else 3 * offset) for offset in range(-4, 10)}
    hrv = as_given(np.repeat([(number + 0.5) * BIN_MS for number in counts], list(counts.values())))
    assert (hrv.tinn_ms, hrv.triangular_index) == pytest.approx((15 * BIN_MS, 7.5))


def test_sdann_and_the_sdnn_index_are_over_whole_five_minute_blocks():
    hrv = as_given([990, 1010] * 150 + [730, 770] * 200 + [470, 530] * 300 + [2000] * 100)
    assert (hrv.sdann_ms, hrv.sdnn_index_ms) == pytest.approx((250, 20), rel=0.002)
    assert as_given([1000] * 800).sdann_ms is None


def test_stationarity_compares_the_thirds():
    rr_ms = [890, 910] * 10 + [1090, 1110] * 10 + [870, 930] * 10
    hrv = as_given(rr_ms)
    assert (hrv.mean_change_1_2_pct, hrv.mean_change_1_3_pct, hrv.mean_change_2_3_pct) == pytest.approx((-20, 0, 20))
    assert (hrv.sd_change_1_3_pct, hrv.largest_change_pct) == pytest.approx((-100, 100))
    assert (hrv.stationary, as_given(rr_ms, stationarity_limit_pct=101).stationary) == (False, True)


def test_about_the_regression_line_points_on_a_line_have_no_sd1():
    rr_ms = 800 + 256 * 0.5 ** np.arange(8)
    hrv = as_given(rr_ms, poincare_axis="regression")
    assert (hrv.regression_slope, hrv.regression_intercept_ms, hrv.correlation) == pytest.approx((0.5, 400, 1))
    assert (hrv.sd1_ms, hrv.sd2_ms) == pytest.approx((0, math.hypot(1, 0.5) * rr_ms[:-1].std(ddof=1)))
    assert as_given(rr_ms).sd1_ms > 10


def test_the_sequential_trend_and_central_tendency_count_the_same_points():
    hrv = as_given([800, 830, 870, 800, 800, 800] * 5 + [800, 830])  # differences: 30, 40, −70, 0, 0, 0
    regions = {region.region: region for region in hrv.sequential_trend}
    counts = {name: region.count for name, region in regions.items() if region.count}
    assert counts == {"++": 5, "+-": 5, "-0": 5, "0+": 5, "00": 10, "on_axes": 20, "off_axes": 10}
    assert (regions["++"].mean_radius_ms, regions["++"].sd_radius_ms) == (50, 0)
    # The radii are 0, 0, 30, 50, 70 and 80.6, and a point on the circle is not within it.
    assert [round(step.share_pct * 6 / 100) for step in hrv.central_tendency] == [2, 2, 2, 3, 3, 4, 4, 5, 6, 6]


def test_the_followers_of_a_percentile_are_the_intervals_after_those_near_it():
    hrv = as_given([800, 700, 807, 900, 795, 740] * 3 + [800, 860], percentile_margin_ms=6)
    median, expected = hrv.percentile_followers[2], [700, 740] * 3 + [860]  # 807 is too far from the median
    assert (median.percentile, median.centre_ms, median.count, median.range_pct) == (50, 800, 7, 80)
    assert (median.mean_ms, median.sd_ms) == pytest.approx((np.mean(expected), np.std(expected, ddof=1)))


@pytest.mark.parametrize("count", [100, 700, 1500])
def test_sample_entropy_is_what_comparing_every_pair_gives(count):
    random = np.random.default_rng(count)
    labels = random.choice(["N", "V"], count, p=[0.97, 0.03]).tolist()
    series = listed(np.round(random.normal(800, 30, count)), labels, rr_filter="none")
    templates = np.lib.stride_tricks.sliding_window_view(series.nn_ms, 3)
    templates = templates[~np.isnan(templates).any(axis=1)]
    near = np.abs(templates[:, None] - templates) <= 0.2 * series.values.std(ddof=1)
    two, three = (near[..., :m].all(axis=2).sum() - len(templates) for m in (2, 3))
    assert sample_entropy(series) == pytest.approx(math.log(two / three), rel=1e-12)


def test_a_day_of_white_noise_has_the_entropy_and_scaling_of_theory_in_little_memory():
    rr_ms = np.random.default_rng(0).normal(800, 30, 100_000)
    as_given(rr_ms[:1000])
    tracemalloc.start()
    hrv = as_given(rr_ms)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert hrv.sample_entropy == pytest.approx(-math.log(math.erf(0.1)), abs=0.01)
    assert hrv.dfa_alpha2 == pytest.approx(0.5, abs=0.02)
    assert peak < 60e6


def test_trends_are_the_values_of_each_window():
    series = listed(two_waves(), ["V" if number % 50 == 0 else "N" for number in range(len(two_waves()))])
    found = trends(series)
    for at in (5, 100, -1):
        first, stop = series.times.searchsorted([found.times[at] - 30, found.times[at] + 1e-9])
        hrv = measure(series.part(first, stop), HrvSettings())
        values = (found.mean_hr_bpm[at], found.sdnn_ms[at], found.rmssd_ms[at])
        assert values == pytest.approx((hrv.mean_hr_bpm, hrv.sdnn_ms, hrv.rmssd_ms))


@pytest.mark.parametrize("rr_filter", get_args(RrFilter))
@pytest.mark.parametrize("count", [0, 1, 2, 3, 4])
def test_a_few_beats_give_what_they_can_and_reasons_for_the_rest(rr_filter, count):
    chosen = HrvSettings(rr_filter=rr_filter)
    hrv = measure(from_beats([Beat(0.8 * number, "N") for number in range(count)], [], chosen), chosen)
    assert (hrv.mean_hr_bpm, hrv.rmssd_ms) == (75 if count >= 3 else None, 0 if count >= 4 else None)
    assert_null_only_with_a_reason(hrv)


@pytest.mark.parametrize("rr_filter", get_args(RrFilter))
@pytest.mark.parametrize("method", get_args(Method))
def test_constant_intervals_have_a_mean_and_no_variability(rr_filter, method):
    chosen = HrvSettings(rr_filter=rr_filter, spectrum=method)
    hrv = measure(from_beats([Beat(5000 + number / 1.2, "N") for number in range(500)], [], chosen), chosen)
    assert hrv.mean_hr_bpm == pytest.approx(72)
    assert (hrv.sdnn_ms, hrv.rmssd_ms, hrv.sd1_ms, hrv.lf_ms2, hrv.flagged_count) == (0, 0, 0, 0, 0)
    assert (hrv.lf_hf_ratio, hrv.csi, hrv.sample_entropy, hrv.dfa_alpha1) == (None, None, None, None)
    assert_null_only_with_a_reason(hrv)


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(
    pattern=st.lists(st.sampled_from([0, 1e-3, 5, 300, 800, 801, 1600, 5900, 1e9]) | st.floats(200, 2000), max_size=12),
    repeats=st.sampled_from([1, 3, 60]),
    rr_filter=st.sampled_from(get_args(RrFilter)),
    correction=st.sampled_from(get_args(Correction)),
    spectrum=st.sampled_from(get_args(Method)),
    resampling=st.sampled_from(get_args(Resampling)),
    conventions=st.sampled_from(["heartwire", "kubios"]),
    detrend_lambda=st.sampled_from([0, 500]),
)
def test_any_list_gives_numbers_or_reasons(pattern, repeats, **chosen):
    assert_null_only_with_a_reason(hrv_of(pattern * repeats, **chosen))


@pytest.mark.parametrize(
    ("values", "named"),
    [({"lf_hz": [0.15, 0.04]}, "lf_hz"), ({"hf_hz": [0.15, 2]}, "resample_hz"), ({"rr_filter": "kubios"}, "lipponen")],
)
def test_bad_settings_are_refused_by_name(values, named):
    with pytest.raises(Refusal, match=named):
        HrvSettings.checked(values)


def test_the_docs_define_every_value():
    docs = "".join(page.read_text("utf-8") for page in (Path(__file__).parents[3] / "docs").glob("hrv*.md"))
    names = [field.name for field in fields(Hrv)]
    assert set(QUANTITIES) <= set(names)
    assert [name for name in names if f"`{name}`" not in docs] == []
