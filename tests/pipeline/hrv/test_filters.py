import numpy as np
import pytest

from heartwire_pipeline.findings import Beat
from heartwire_pipeline.hrv.flags import Flag
from heartwire_pipeline.hrv.series import from_beats
from heartwire_pipeline.hrv.settings import HrvSettings
from tests.support.rr import following, hrv_of, listed, rmssd, sine, two_waves
from training.scoring.hrv import reference_rmssd, rmssd_from_ecg, rmssd_from_list

CLEAN = {
    "strong respiratory arrhythmia": lambda t: 1000 + 200 * sine(0.25, t),
    "fast and strong": lambda t: 1000 + 200 * sine(0.3, t),
    "six breaths a minute": lambda t: 1000 + 250 * sine(0.1, t),
    "half a minute of deep breaths": lambda t: 900 + (220 * sine(0.1, t) if 100 < t < 130 else 20 * sine(0.25, t)),
    "standing up": lambda t: (1000 if t < 150 else 650) + 20 * sine(0.25, t),
    "an athlete asleep": lambda t: 1600 + 150 * sine(0.2, t),
    "exercise": lambda t: 900 - 1.9 * t,
    "a pacemaker": lambda t: 857,
}


def noisy(period_ms):
    random = np.random.default_rng(0)
    return np.round(following(lambda time: period_ms(time) + random.normal(0, 8)))


def spoiled(rr_ms, kind, share):
    random, times = np.random.default_rng(1), np.cumsum([0, *rr_ms])
    for at in np.sort(random.choice(np.arange(3, len(rr_ms) - 3, 3), int(share * len(rr_ms)), replace=False))[::-1]:
        early = random.uniform(0.2, 0.4) * rr_ms[at - 1]
        if kind == "ventricular":
            times[at] -= early
        elif kind == "atrial":
            times[at:] -= early
        else:
            times = np.delete(times, at) if kind == "missed" else np.insert(times, at, times[at] - 1.8 * early)
    return np.diff(times)


@pytest.mark.parametrize("name", CLEAN)
def test_the_default_filter_leaves_a_clean_series_alone(name):
    assert not listed(noisy(CLEAN[name])).flags.any()


@pytest.mark.parametrize("kind", ["ventricular", "atrial", "missed", "extra"])
@pytest.mark.parametrize("share", [0.01, 0.1, 0.2])
def test_the_default_filter_rescues_rmssd_from_bad_beats(kind, share):
    clean = two_waves()
    bad = spoiled(clean, kind, share)
    assert rmssd(bad) > 1.5 * rmssd(clean)
    assert hrv_of(bad).rmssd_ms == pytest.approx(rmssd(clean), rel=0.08)


@pytest.mark.parametrize("kind", ["ventricular", "atrial", "missed", "extra"])
def test_bad_beats_are_found_during_slow_deep_breathing(kind):
    clean = noisy(CLEAN["six breaths a minute"])
    assert hrv_of(spoiled(clean, kind, 0.02)).rmssd_ms == pytest.approx(rmssd(clean), rel=0.05)


@pytest.mark.parametrize("correction", ["remove", "replace"])
def test_the_spectrum_survives_ectopic_beats(correction):
    hrv = hrv_of(spoiled(two_waves(), "ventricular", 0.02), correction=correction)
    assert (hrv.lf_ms2, hrv.hf_ms2) == (pytest.approx(800, rel=0.05), pytest.approx(200, rel=0.1))


@pytest.mark.parametrize(
    ("odd", "flags"),
    [
        ([550, 1050], [Flag.ECTOPIC] * 2),
        ([1600], [Flag.MISSED]),
        ([300, 500], [Flag.EXTRA] * 2),
        ([1200], [Flag.LONG]),
        ([550], [Flag.SHORT]),
    ],
)
def test_the_default_filter_tells_artefacts_apart(odd, flags):
    found = listed([800] * 50 + odd + [800] * 50).flags
    assert found[50 : 50 + len(odd)].tolist() == flags
    assert np.count_nonzero(found) <= len(odd) + 1


@pytest.mark.parametrize("bad_ms", [300, 1600])
def test_a_bad_first_or_last_interval_is_found(bad_ms):
    assert hrv_of([bad_ms, *[800] * 30, bad_ms]).sdnn_ms == 0


def test_bigeminy_throughout_has_no_rmssd():
    hrv = hrv_of([550, 1050] * 100)
    assert hrv.rmssd_ms is None
    assert hrv.warnings


@pytest.mark.parametrize(("pause_ms", "flagged"), [(1150, False), (1600, True)])
def test_in_an_ecg_a_sinus_pause_stays_and_a_missed_beat_does_not(pause_ms, flagged):
    beats = [Beat(time, "N") for time in np.cumsum([800] * 30 + [pause_ms] + [800] * 30) / 1000]
    assert from_beats(beats, [], HrvSettings()).flags.any() == flagged


def test_the_quartile_filter_uses_tukeys_fences():
    series = listed([759, 760, *[790] * 10, *[810] * 10, 840, 841], rr_filter="quartile")
    assert (series.low_ms[0], series.high_ms[0]) == (760, 840)
    assert series.rr_ms[~series.used].tolist() == [759, 841]


def test_a_sliding_quartile_filter_follows_a_trend():
    rr_ms = np.linspace(1000, 600, 200)
    rr_ms[50] = 700
    assert not listed(rr_ms, rr_filter="quartile").flags.any()
    assert np.flatnonzero(listed(rr_ms, rr_filter="quartile", quartile_window=21).flags).tolist() == [50]


def test_the_malik_filter_flags_a_change_of_more_than_a_fifth():
    assert np.flatnonzero(listed([1000, 1200, 1000, 799, 800, 961], rr_filter="malik").flags).tolist() == [3, 5]


def wessel_step_by_step(x):
    def tracked(x):
        padded = [x[0]] * 3 + x + [x[-1]] * 3
        smooth = [np.dot(padded[n : n + 7], [1, 6, 15, 20, 15, 6, 1]) / 64 for n in range(len(x))]
        mean, square = [np.mean(x)], [np.mean(np.square(x))]
        for t in smooth[:-1]:
            mean.append(mean[-1] - 0.05 * (mean[-1] - t))
            square.append(square[-1] - 0.05 * (square[-1] - t * t))
        return smooth, mean, np.sqrt(np.array(square) - np.square(mean))

    x = [value for value in x if 350 <= value <= 1200]
    (_, mean, sd), random = tracked(x), np.random.default_rng(0)
    y, valid = list(x), x[0]
    for n in range(1, len(x)):
        if all(abs(x[n] - r) > 0.1 * r + 3 * sd.mean() for r in (x[n - 1], valid)):
            y[n] = mean[n] + sd[n] * random.uniform(-0.5, 0.5)
        else:
            valid = x[n]
    smooth, mean, sd = tracked(y)
    return [smooth[n] if abs(y[n] - mean[n]) > 3 * sd[n] + 20 else y[n] for n in range(len(y))]


def test_the_wessel_filter_gives_what_its_four_steps_give():
    rr_ms = spoiled(spoiled(two_waves(), "ventricular", 0.03), "missed", 0.01)
    series = listed(rr_ms, rr_filter="wessel", correction="replace")
    assert series.values == pytest.approx(wessel_step_by_step(rr_ms.tolist()))
    assert np.count_nonzero(series.flags) > 20


def test_the_wessel_limits_can_be_widened_for_an_athlete():
    assert hrv_of(two_waves(1400), rr_filter="wessel").nn_count == 0
    assert hrv_of(two_waves(1400), rr_filter="wessel", wessel_max_ms=2000).flagged_count == 0


@pytest.mark.parametrize("record", ["mitdb/100", "mitdb/116", "mitdb/220"])
def test_rmssd_of_a_real_list_with_ectopic_beats_is_that_of_its_normal_beats(shared_data, record):
    assert rmssd_from_list(record) == pytest.approx(reference_rmssd(record), rel=0.05)


def test_rmssd_from_a_raw_ecg_is_that_of_the_reference_normal_beats(shared_data):
    assert rmssd_from_ecg("mitdb/100") == pytest.approx(reference_rmssd("mitdb/100"), rel=0.05)
