import numpy as np
import pytest

from heartwire_pipeline.findings import Beat, Stretch
from heartwire_pipeline.hrv.flags import Flag
from heartwire_pipeline.hrv.measures import measure
from heartwire_pipeline.hrv.series import from_beats, from_values
from heartwire_pipeline.hrv.settings import HrvSettings
from tests.support.rr import hrv_of, listed, two_waves

SETTINGS = HrvSettings()
STEADY = [Beat(0.8 * number, "N") for number in range(30)]


@pytest.mark.parametrize("correction", ["remove", "replace", "keep"])
@pytest.mark.parametrize("told_by", ["beat", "stretch"])
def test_no_difference_is_taken_across_a_gap(correction, told_by):
    beats = [Beat(time, "N", told_by == "beat" and time == 10) for time in (0, 0.8, 1.6, 10, 11, 12)]
    gaps = [Stretch(2, 9, "gap")] if told_by == "stretch" else []
    settings = HrvSettings(correction=correction)
    hrv = measure(from_beats(beats, gaps, settings), settings)
    assert (hrv.rmssd_ms, hrv.mean_nn_ms, hrv.difference_count) == (0, 900, 2)


def test_no_difference_is_taken_across_a_break_in_a_list():
    assert hrv_of([800, 800, 1000, 1000], times=[0.8, 1.6, 11, 12], rr_filter="none").rmssd_ms == 0


@pytest.mark.parametrize(("label", "flag"), [("V", Flag.ECTOPIC), ("S", Flag.ECTOPIC), ("Q", Flag.UNKNOWN)])
def test_both_intervals_that_touch_an_abnormal_beat_are_flagged(label, flag):
    beats = [*STEADY[:10], Beat(8.0, label), *STEADY[11:]]
    for series in (from_beats(beats, [], SETTINGS), listed([800] * 29, [beat.label for beat in beats[1:]])):
        assert np.flatnonzero(series.flags).tolist() == [9, 10]
        assert series.flags[9] == flag


def test_every_interval_that_touches_noise_is_removed():
    series = from_beats(STEADY, [Stretch(4.1, 5.7, "noisy")], SETTINGS)
    assert series.times[~series.used] == pytest.approx([4.8, 5.6, 6.4])


def test_no_filter_uses_a_list_exactly_as_given():
    rr_ms = [800, 300, 2500, 790, 9000, 810]
    assert listed(rr_ms, rr_filter="none").values.tolist() == rr_ms


@pytest.mark.parametrize(
    ("correction", "counts", "shortest"),
    [("remove", (2, 0, 0), 800), ("replace", (0, 2, 0), 800), ("keep", (0, 0, 2), 500)],
)
def test_a_result_says_what_became_of_flagged_intervals(correction, counts, shortest):
    hrv = hrv_of([800] * 10 + [500, 1100] + [800] * 8, correction=correction)
    assert (hrv.removed_count, hrv.replaced_count, hrv.kept_count) == counts
    assert (hrv.flagged_pct, hrv.flagged_as, hrv.min_nn_ms) == (10, {"ectopic": 2}, pytest.approx(shortest))
    assert "10.0%" in hrv.warnings[0]


def test_there_is_no_warning_at_five_percent():
    assert hrv_of([800] * 20 + [500, 1100] + [800] * 18).warnings == ()


def test_replacement_follows_the_series_and_leaves_a_long_hole_empty():
    truth = 800.0 + 2 * np.arange(60)
    labels = ["V" if number == 10 or 30 <= number < 40 else "N" for number in range(60)]
    series = listed(truth, labels, correction="replace")
    assert series.nn_ms[10:12] == pytest.approx(truth[10:12], abs=0.1)
    assert np.flatnonzero(~series.used).tolist() == list(range(30, 41))


def test_intervals_can_be_flagged_and_restored_by_hand():
    series = listed([800] * 10 + [500, 1100] + [800] * 8, flags={2.41: True, 8.5: False, 100.0: True})
    assert np.flatnonzero(series.flags).tolist() == [2, 11]
    assert series.flags[2] == Flag.MANUAL


def test_a_stretch_holds_the_intervals_that_lie_wholly_in_it():
    part = listed([1000] * 20).between(4.5, 9)
    assert (part.times.tolist(), part.first, len(part.pairs[0])) == ([6, 7, 8, 9], 6, 3)


def test_another_series_such_as_qtc_has_the_spectrum_of_its_own_times():
    times = np.cumsum(two_waves()) / 1000
    values = 400 + 6 * np.sin(2 * np.pi * 0.25 * times)
    values[100] = np.nan
    hrv = measure(from_values(times, values, SETTINGS), SETTINGS)
    assert hrv.hf_ms2 == pytest.approx(18, rel=0.03)
    assert hrv.difference_count == len(times) - 3
