import numpy as np
import pytest

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_pipeline.beats.final import RELABEL_S
from heartwire_pipeline.findings import Beat, Relabel
from tests.pipeline.beats.drawn import assert_same_beats, ecg, findings, labels_of, regular
from training.scoring.beats import found_beats


def rhythm(intervals):
    return 0.5 + np.cumsum([0, *intervals])


def test_an_early_beat_of_the_usual_shape_is_supraventricular():
    times = rhythm([0.85] * 15 + [0.6, 0.95] + [0.85] * 15)
    assert labels_of(findings(ecg(times))) == "N" * 16 + "S" + "N" * 16


@pytest.mark.parametrize("coupling", [0.5, 1.5], ids=["premature", "escape"])
def test_a_wide_beat_is_ventricular(coupling):
    times = rhythm([0.85] * 15 + [coupling, 1.2] + [0.85] * 15)
    assert labels_of(findings(ecg(times, wide={16}))) == "N" * 16 + "V" + "N" * 16


def test_bigeminy_from_the_start_keeps_the_narrow_beat_as_normal():
    times = rhythm([0.5, 1.1] * 20)
    assert labels_of(findings(ecg(times, wide=range(1, 41, 2)))) == "NV" * 20 + "N"


def test_a_long_ventricular_run_does_not_become_the_usual_beat():
    times = rhythm([0.8] * 20 + [0.48] + [0.36] * 99 + [1.2] + [0.8] * 8)
    found = findings(ecg(times, 62, wide=range(21, 121)))
    assert_same_beats(found, times, within=0.02)
    assert labels_of(found) == "N" * 21 + "V" * 100 + "N" * 9


def test_a_wide_beat_that_is_the_only_kind_is_normal():
    times = regular(70)
    assert set(labels_of(findings(ecg(times, wide=range(len(times)))))[5:]) == {"N"}


@pytest.mark.parametrize(
    ("mean_s", "swing_s", "breath_hz"), [(0.8, 0.08, 0.25), (1.0, 0.15, 0.25), (1.0, 0.22, 0.1), (1.2, 0.2, 0.2)]
)
def test_sinus_arrhythmia_is_not_supraventricular(mean_s, swing_s, breath_hz):
    times = [0.5]
    while times[-1] < 118:
        times.append(times[-1] + mean_s + swing_s * np.sin(2 * np.pi * breath_hz * times[-1]))
    assert labels_of(findings(ecg(times, 120))) == "N" * len(times)


def test_an_irregularly_irregular_rhythm_is_seldom_supraventricular():
    times = rhythm(0.7 * np.exp(np.random.default_rng(5).normal(0, 0.22, 150)))
    found = findings(ecg(times, 120))
    assert_same_beats(found, times)
    assert labels_of(found).count("N") > 0.9 * len(times)


def test_a_label_is_revised_at_most_once_and_in_time():
    times = rhythm(0.7 * np.exp(np.random.default_rng(5).normal(0, 0.22, 150)))
    found = findings(ecg(times, 120))
    sent = {each.time: each for each in found if isinstance(each, Beat)}
    revised = [each for each in found if isinstance(each, Relabel)]
    assert len({each.time for each in revised}) == len(revised) > 0
    for each in revised:
        assert sent[each.time].known_at <= each.known_at <= each.time + RELABEL_S
        assert each.applied_to(sent[each.time]) != sent[each.time]


def test_a_beat_that_the_end_cuts_short_is_not_ventricular():
    recording, truth = simulated(SimulatorSettings(), 10)
    peak = round(truth[10].time * recording.fs)
    for end in range(peak - 14, peak + 14, 2):
        assert "V" not in [beat.label for beat in found_beats(recording.mv()[:end], recording.layout)]
