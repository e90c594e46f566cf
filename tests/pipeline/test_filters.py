import numpy as np
import pytest
from hypothesis import given
from scipy.signal import butter, lfilter, lfilter_zi

from heartwire_pipeline.filters import DisplayFilter, Notch, python_lfilter
from heartwire_pipeline.settings import FilterSettings
from tests.support.blocks import block_sizes, cut
from tests.support.signals import board_words

ECG = (board_words(12, hum_uv=0) - 2048.0) / 1241


def sine(hz, fs=500, seconds=12, mv=1.0):
    return mv * np.sin(2 * np.pi * hz * np.arange(round(seconds * fs)) / fs)


@pytest.mark.parametrize("hz", [50, 50.1, 49.6, 59.9, 60.3])
def test_the_notch_finds_mains_by_itself_and_removes_it_with_its_harmonics(hz):
    hum = sine(hz, mv=0.5) + sine(3 * hz, mv=0.1)
    notch = Notch(500, FilterSettings())
    left = notch.push(ECG + hum) - ECG
    assert notch.mains_hz == pytest.approx(hz, abs=0.02)
    assert left[2000:].std() < 0.02 * hum.std()


@pytest.mark.parametrize("fs", [128, 360, 2000])
def test_the_notch_works_at_any_rate_and_on_each_lead(fs):
    hum = np.column_stack([sine(60.1, fs), sine(60.1, fs, mv=-0.2)])
    assert np.abs(Notch(fs, FilterSettings()).push(hum + 3)[5 * fs :] - 3).max() < 0.03


def test_the_notch_follows_hum_that_drifts():
    hum = np.sin(2 * np.pi * np.cumsum(np.linspace(49.8, 50.2, 30_000)) / 500)
    assert Notch(500, FilterSettings()).push(hum)[2000:].std() < 0.05 * hum.std()


@pytest.mark.parametrize(("mains", "signal"), [("auto", ECG), ("off", ECG + sine(50))])
def test_with_no_hum_or_with_mains_off_the_signal_is_untouched(mains, signal):
    assert np.array_equal(Notch(500, FilterSettings(mains=mains)).push(signal), signal)


def test_a_stated_frequency_is_kept_to():
    assert Notch(500, FilterSettings(mains=60)).push(sine(50))[2000:].std() == pytest.approx(0.5**0.5, rel=0.02)


def test_an_offset_causes_no_ringing():
    assert np.abs(DisplayFilter(500, FilterSettings(mains=50)).push(np.full((2000, 2), 1.5))).max() < 1e-6


@pytest.mark.parametrize(("hz", "gain"), [(0.1, 0.5**0.5), (5, 1), (35, 0.5**0.5)])
def test_the_band_has_butterworth_corners(hz, gain):
    out = DisplayFilter(500, FilterSettings()).push(sine(hz, seconds=100))
    assert out[-20_000:].std() * 2**0.5 == pytest.approx(gain, rel=0.01)


def test_the_band_is_scipys_butterworth_settled_on_the_first_sample():
    expected = ECG + 1.5
    for b, a in (butter(2, 0.1, "highpass", fs=500), butter(2, 35, "lowpass", fs=500)):
        expected = lfilter(b, a, expected, zi=lfilter_zi(b, a) * expected[0])[0]
    assert np.allclose(DisplayFilter(500, FilterSettings(notch=False)).push(ECG + 1.5), expected, atol=1e-6)


def test_the_trace_goes_on_without_a_step_once_scipy_has_loaded():
    signal = np.column_stack([ECG + sine(50, mv=0.3), 1 - ECG])
    stage = DisplayFilter(500, FilterSettings(mains=50))
    parts = stage.push(signal[:1700], python_lfilter), stage.push(signal[1700:])
    assert np.allclose(np.concatenate(parts), DisplayFilter(500, FilterSettings(mains=50)).push(signal), atol=1e-6)


def test_with_every_switch_off_the_trace_is_raw():
    signal = ECG + sine(50)
    assert np.array_equal(
        DisplayFilter(500, FilterSettings(notch=False, highpass=False, lowpass=False)).push(signal), signal
    )


@given(block_sizes)
def test_output_does_not_depend_on_block_size(sizes):
    signal = (ECG + sine(50.2, mv=0.3))[:2500, None]
    stage = DisplayFilter(500, FilterSettings())
    whole = DisplayFilter(500, FilterSettings()).push(signal)
    assert np.array_equal(np.concatenate([stage.push(block) for block in cut(signal, sizes)]), whole)
