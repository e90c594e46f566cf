import numpy as np
import pytest

from heartwire_pipeline.averaging.maps import KINDS, MapSettings, time_frequency_map


def burst(fs, at_ms, hz):
    t = np.arange(round(0.8 * fs)) / fs - 0.3 - at_ms / 1000
    return 0.01 * np.exp(-0.5 * (t / 0.01) ** 2) * np.cos(2 * np.pi * hz * t)


def mapped(lead, fs, **settings):
    return time_frequency_map(lead, -300.0, fs, MapSettings(**settings))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("window", ["rectangular", "hann", "blackman_harris"])
@pytest.mark.parametrize(("fs", "at_ms", "hz"), [(1000, 70, 140), (500, -10, 100), (2000, 120, 200)])
def test_a_burst_lies_at_its_time_and_frequency(kind, window, fs, at_ms, hz):
    found = mapped(burst(fs, at_ms, hz), fs, kind=kind, window=window)
    row, column = np.unravel_index(found.power.argmax(), found.power.shape)
    assert found.time_ms[column] == pytest.approx(at_ms, abs=2)
    assert found.hz[row] == pytest.approx(hz, abs=6 if kind == "stft" else 2)
    assert (found.time_ms[0], found.time_ms[1], found.time_ms[-1]) == (-50, -48, 150)


def test_the_pseudo_form_removes_the_cross_term_between_two_times():
    def between(kind):
        found = mapped(burst(1000, 0, 120) + burst(1000, 100, 120), 1000, kind=kind)
        return abs(found.power[:, found.time_ms == 50]).max() / found.power.max()

    assert between("wigner") > 0.9
    assert between("pseudo_wigner") < 0.01


def test_the_smoothed_form_removes_the_cross_term_between_two_frequencies():
    def between(kind):
        found = mapped(burst(1000, 50, 60) + burst(1000, 50, 220), 1000, kind=kind)
        return abs(found.power[np.argmin(abs(found.hz - 140))]).max() / found.power.max()

    assert between("pseudo_wigner") > 0.9
    assert between("smoothed_wigner") < 0.1


@pytest.mark.parametrize("fs", [250, 500, 1000])
@pytest.mark.parametrize("kind", KINDS)
def test_a_slow_wave_leaves_the_top_of_the_map_empty(kind, fs):
    found = mapped(burst(fs, 0, 0), fs, kind=kind)
    assert abs(found.power[found.hz > 0.9 * found.hz[-1]]).max() < 0.02 * found.power.max()
