from typing import get_args

import numpy as np
import pytest

from heartwire_pipeline.hrv.settings import HrvSettings, Method, Resampling, Taper
from heartwire_pipeline.hrv.spectrum import bands, spectrum
from heartwire_pipeline.hrv.time_frequency import time_frequency
from tests.support.rr import following, hrv_of, listed, sine, two_waves

METHODS = get_args(Method)


@pytest.mark.parametrize("mean_ms", [400, 600, 800, 1000, 1200, 1500])
@pytest.mark.parametrize("seconds", [120, 300, 1800])
def test_the_default_spectrum_gives_half_the_square_of_each_amplitude(mean_ms, seconds):
    hrv = hrv_of(two_waves(mean_ms, seconds))
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((800, 200), rel=0.01)
    assert (hrv.lf_peak_hz, hrv.hf_peak_hz) == pytest.approx((0.1, 0.25), abs=0.002)
    assert (hrv.lf_hf_ratio, hrv.lf_nu, hrv.hf_nu) == pytest.approx((4, 80, 20), rel=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("resampling", get_args(Resampling))
@pytest.mark.parametrize("window", get_args(Taper))
def test_every_method_gives_the_same_truth(method, resampling, window):
    hrv = hrv_of(two_waves(), spectrum=method, resampling=resampling, window=window)
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((800, 200), rel=0.05 if window == "rectangular" else 0.02)


@pytest.mark.parametrize("method", METHODS)
def test_a_spectrum_of_heart_rate_is_in_bpm_squared_and_leaves_ms2_as_they_are(method):
    rr_ms = following(lambda time: 60_000 / (70 + 4 * sine(0.1, time) + 2 * sine(0.25, time)))
    hrv = hrv_of(rr_ms, spectrum=method, spectrum_of="rate")
    assert (hrv.lf_bpm2, hrv.hf_bpm2) == pytest.approx((8, 2), rel=0.04)
    assert hrv.lf_ms2 == hrv_of(rr_ms, spectrum=method).lf_ms2


@pytest.mark.parametrize("method", METHODS)
def test_a_spectrum_integrates_to_the_variance(method):
    random = np.random.default_rng(0)
    rr_ms = following(lambda time: 800 + 40 * sine(0.0015, time) + 20 * sine(0.02, time) + random.normal(0, 20), 4000)
    found = spectrum(listed(rr_ms, rr_filter="none"), HrvSettings(spectrum=method))
    assert found.power(0, np.inf) == pytest.approx(rr_ms.var(), rel=0.05)


def test_shares_are_of_the_three_bands_total():
    hrv = hrv_of(following(lambda t: 900 + 20 * sine(0.02, t) + 40 * sine(0.1, t) + 20 * sine(0.25, t), 600))
    found = (hrv.vlf_ms2, hrv.total_ms2, hrv.vlf_pct, hrv.lf_pct, hrv.hf_pct)
    assert found == pytest.approx((200, 1200, 100 / 6, 400 / 6, 100 / 6), rel=0.02)


def test_bands_can_be_moved():
    hrv = hrv_of(two_waves(), lf_hz=(0.04, 0.08), hf_hz=(0.08, 0.4))
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((0, 1000), abs=10)


@pytest.mark.parametrize(
    ("seconds", "given"), [(50, []), (60, ["hf"]), (120, ["lf", "hf"]), (280, ["vlf", "lf", "hf"])]
)
def test_a_band_that_the_record_is_too_short_for_has_no_value(seconds, given):
    hrv = hrv_of(two_waves(800, seconds))
    assert [band for band in ("vlf", "lf", "hf") if getattr(hrv, f"{band}_ms2") is not None] == given
    assert (hrv.total_ms2 is None) == ("Needs 270 s" in hrv.reasons.get("total_ms2", "")) == (len(given) < 3)


def test_a_band_that_the_frames_are_too_short_for_has_no_value():
    assert "frame_s" in hrv_of(two_waves(), frame_s=60).reasons["vlf_ms2"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("hole_s", [10, 600, 1e7])
def test_no_power_is_invented_across_a_long_hole(method, hole_s):
    before, after = two_waves(700), two_waves(1000)
    times = np.cumsum([*before, *after]) / 1000
    times[len(before) :] += hole_s
    hrv = hrv_of([*before, *after], times=times, spectrum=method)
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((800, 200), rel=0.02)
    assert hrv.vlf_ms2 < 2


def test_scraps_of_series_have_no_spectrum():
    rr_ms = two_waves(800, 600)
    assert hrv_of(rr_ms, times=np.cumsum(rr_ms) / 1000 + np.arange(len(rr_ms)) // 20 * 30).hf_ms2 is None


@pytest.mark.parametrize("transform", ["fourier", "ar", "wavelet"])
def test_band_powers_over_time_follow_a_change_and_are_blank_in_a_hole(transform):
    rr_ms = following(lambda time: 800 + (40 * sine(0.09, time) if time < 300 else 20 * sine(0.25, time)), 600)
    times = np.cumsum(rr_ms) / 1000
    times[times > 300] += 100
    found = time_frequency(listed(rr_ms, times=times), HrvSettings(), transform)
    lf, hf = (found.power(band) for band in bands(HrvSettings())[1:])
    early, hole, late = (np.abs(found.times - middle) < 40 for middle in (150, 350, 550))
    assert (lf[early].mean(), hf[late].mean()) == pytest.approx((800, 200), rel=0.08)
    assert max(lf[late].mean(), hf[early].mean()) < 40
    assert np.isnan(lf[hole]).all()
