import numpy as np
import pytest

import heartwire
from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_pipeline.engine import Engine
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.series import in_memory
from tests.support.arrhythmias import clock, digitised, ecg, hiss, lobe, p_waves, paced_at
from training import splits
from training.scoring.breathing import heartwire_rate, stretches

T = clock(120)
STEADY = paced_at((60, 119))


def analysed(mv, known_gain=True):
    counts, layout = digitised(mv + hiss(T, 5), known_gain=known_gain)
    return heartwire.analyze(in_memory("made up", "test", layout, counts))


def swung(per_min):
    """Beat times at 70 a minute, whose intervals swing by 50 ms."""
    times = [0.5]
    while times[-1] < 118:
        times.append(times[-1] + 60 / 70 + 0.05 * np.sin(2 * np.pi * per_min / 60 * times[-1]))
    return np.array(times)


def swayed(times, per_min):
    return ecg(T, times, 0.38) * (1 + 0.08 * np.sin(2 * np.pi * per_min / 60 * T))


@pytest.mark.parametrize("st_mv", [0, 0.2, -0.15])
def test_pr_qrs_and_st_are_those_that_were_drawn(st_mv):
    shelf = sum(np.interp(T - time, [0.02, 0.045, 0.16, 0.3], [0, 1, 1, 0]) for time in STEADY)
    waves = analysed(ecg(T, STEADY, 0.4) + st_mv * shelf).waves
    assert (waves.pr_ms, waves.qrs_ms) == pytest.approx((160, 85), abs=10)
    assert waves.st_uv == pytest.approx(1000 * st_mv, abs=15)


def test_a_long_pr_is_measured_and_without_a_p_wave_there_is_none():
    bare = ecg(T, STEADY, 0.4) - p_waves(T, STEADY, 0.12)
    assert analysed(bare + 0.12 * sum(lobe(T - time, -0.32, -0.22) for time in STEADY)).waves.pr_ms == pytest.approx(
        280, abs=12
    )
    waves = analysed(bare).waves
    assert (waves.pr_ms, waves.reason) == (None, "no clear P wave leads the QRS")
    assert analysed(bare, known_gain=False).waves.st_uv is None


@pytest.mark.parametrize(("per_min", "warned"), [(6, True), (12, False), (20, False), (27, True)])
def test_the_breathing_rate_is_found_and_one_outside_the_hf_band_is_warned_of(per_min, warned):
    analysis = analysed(swayed(swung(per_min), per_min))
    assert analysis.breathing.rate_per_min == pytest.approx(per_min, abs=0.5)
    assert any("outside the HF band" in warning for warning in analysis.warnings) == warned


def test_there_is_no_rate_when_shape_and_intervals_disagree_or_nothing_sways():
    assert "different rates" in analysed(swayed(swung(12), 22)).breathing.reason
    assert analysed(ecg(T, STEADY, 0.4)).breathing.rate_per_min is None
    assert analysed(swayed(swung(6), 16)).breathing.rate_per_min == pytest.approx(16, abs=0.5)  # a wave of pressure


def test_the_live_stages_give_the_simulators_waves_and_breathing():
    recording, _ = simulated(SimulatorSettings(heart_rate_bpm=60), 70)
    engine = Engine(recording.layout, PipelineSettings())
    for first in range(0, recording.length, 700):
        engine.push(recording.fetch(first, first + 700))
    waves = engine.stages["waves"].summary(70)
    assert (waves.pr_ms, waves.qrs_ms, waves.qt_ms) == pytest.approx((170, 90, 390), abs=12)
    assert engine.stages["breathing"].vitals(70)["breaths_per_min"] == pytest.approx(15, abs=0.5)


def test_breathing_agrees_with_the_people_who_marked_it(shared_data):
    cases = [case for record in splits.records("bidmc", test=False)[::2] for case in stretches(record)]
    errors = np.abs(np.array([heartwire_rate(mv) for mv, _ in cases], float) - [truth for _, truth in cases])
    assert np.isfinite(errors).mean() >= 0.6
    assert np.mean(errors[np.isfinite(errors)] <= 2) >= 0.9
