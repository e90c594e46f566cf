"""Episodes, the Holter summary and what HRV leaves out, from lists whose rhythm is known."""

from dataclasses import replace

import numpy as np
import pytest

from heartwire_pipeline.analysis import analyze
from heartwire_pipeline.findings import Beat
from heartwire_pipeline.hrv.running import RunningHrv
from heartwire_pipeline.hrv.series import from_beats
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.rhythm.beat_train import train_of_beats
from heartwire_pipeline.rhythm.episodes import find_episodes
from heartwire_pipeline.rhythm.names import EpisodeChange
from heartwire_pipeline.rhythm.settings import RhythmSettings
from heartwire_pipeline.settings import PipelineSettings
from tests.support.analysis_inputs import breathing, intervals
from tests.support.arrhythmias import labelled
from tests.support.rr import following, rmssd, sine


def analysed(rr_ms, labels=None, **settings):
    return analyze(intervals(rr_ms, labels=labels and tuple(labels)), PipelineSettings(**settings))


def episodes(analysis):
    return [(each.kind, round(each.start, 3), round(each.end, 3)) for each in analysis.episodes]


def fibrillating(count, seed=0):
    """Independent intervals with a skewed spread, as the AV node lets them through."""
    return 380 + np.random.default_rng(seed).gamma(4, 75, count)


@pytest.mark.parametrize(
    ("middle", "found", "couplets"),
    [
        ("VNVNV", [("bigeminy", 11, 15)], 0),
        ("VNV", [], 0),
        ("VNNVNNVNNV", [("trigeminy", 11, 20)], 0),
        ("VVNNNVV", [], 2),
        ("VVV", [("ventricular_run", 11, 13)], 0),
        ("SSNSSSS", [("supraventricular_run", 14, 17)], 0),
    ],
)
def test_patterns_run_from_their_first_beat_to_their_last(middle, found, couplets):
    labels = "N" * 10 + middle + "N" * 10
    analysis = analysed([1000] * len(labels), labels)
    assert episodes(analysis) == found
    summary = analysis.summary
    assert (summary.v_count, summary.s_count, summary.couplets) == (middle.count("V"), middle.count("S"), couplets)


def test_the_summary_is_of_all_beats_and_has_a_row_for_each_hour():
    analysis = analysed([1000] * 3600 + [500] * 1000 + [3000] + [500] * 994)
    summary = analysis.summary
    assert episodes(analysis) == [("pause", 4100, 4103)]
    assert (summary.beats, summary.longest_pause_s, summary.fibrillation_pct) == (5596, 3, 0)
    assert summary.mean_hr_bpm == pytest.approx(60 * 5595 / 4600)
    assert (summary.min_hr_bpm, summary.max_hr_bpm) == pytest.approx((60, 120))
    assert (summary.v_count, summary.couplets) == (None, None)
    assert [(hour.start, hour.end, hour.beats, hour.pauses) for hour in summary.hourly] == [
        (0, 3600, 3600, 0),
        (3600, 4600, 1996, 1),
    ]


def test_time_off_the_chest_is_no_pause():
    listed = intervals([1000] * 40)
    analysis = analyze(replace(listed, times=listed.times + 100 * (listed.times > 20)), PipelineSettings())
    assert (analysis.episodes, analysis.summary.longest_pause_s, analysis.summary.mean_hr_bpm) == ([], 1, 60)


def test_a_spell_of_fibrillation_is_dated_counted_and_left_out_of_hrv():
    sinus, spell = breathing(300), fibrillating(200)
    analysis = analysed([*sinus, *spell, *sinus])
    ((kind, start, end),) = episodes(analysis)
    assert kind == "atrial_fibrillation"
    assert (start, end) == pytest.approx((240, 240 + spell.sum() / 1000), abs=7)  # ten beats
    assert analysis.summary.fibrillation_pct == pytest.approx(spell.sum() / 10 / analysis.duration, abs=2)
    assert analysis.hrv.rmssd_ms == pytest.approx(rmssd(sinus), rel=0.1)
    assert any("Left out of HRV: atrial fibrillation" in warning for warning in analysis.warnings)
    assert analysis.between(260, 360).hrv.rmssd_ms is None


def test_with_nothing_but_fibrillation_hrv_is_null_unless_it_is_asked_for():
    rr_ms = fibrillating(400)
    hrv = analysed(rr_ms).hrv
    assert (hrv.rmssd_ms, hrv.sdnn_ms, hrv.lf_ms2, hrv.mean_hr_bpm) == (None,) * 4
    assert "atrial fibrillation" in hrv.reasons["rmssd_ms"]
    unfiltered, kept = analysed(rr_ms, hrv={"rr_filter": "none"}), analysed(rr_ms, rhythm={"keep_in_hrv": True})
    assert unfiltered.hrv.rmssd_ms == pytest.approx(rmssd(rr_ms))
    for analysis in (unfiltered, kept):
        assert analysis.hrv.sdnn_ms > 100
        assert any("HRV includes atrial fibrillation" in warning for warning in analysis.warnings)


def test_a_few_intervals_amid_bigeminy_give_no_hrv():
    analysis = analysed([800, 810, 790, 805] + [500, 1100] * 40, "NNNN" + "VN" * 40)
    assert analysis.hrv.sdnn_ms is None
    assert any("ectopic beats" in warning for warning in analysis.warnings)


@pytest.mark.parametrize(("mean_ms", "swing_ms", "hz"), [(1000, 250, 0.1), (850, 150, 0.083), (1200, 130, 0.22)])
def test_deep_breathing_is_not_fibrillation(mean_ms, swing_ms, hz):
    rr_ms = np.asarray(following(lambda time: mean_ms + swing_ms * sine(hz, time)))
    assert analysed(rr_ms + np.random.default_rng(0).normal(0, 15, len(rr_ms))).episodes == []


@pytest.mark.parametrize("pause_ms", [900, 1080])
def test_frequent_early_beats_are_not_fibrillation(pause_ms):
    rng = np.random.default_rng(0)
    rr_ms = np.concatenate([[800] * rng.integers(4) + [520, pause_ms] for _ in range(120)])
    assert analysed(rr_ms + rng.normal(0, 12, len(rr_ms))).episodes == []


def test_paced_beats_are_an_episode_and_are_left_out_of_hrv():
    beats = [Beat(float(at), "N", at == 0, paced=100 <= at < 130) for at in range(200)]
    found = find_episodes(train_of_beats(beats, []), RhythmSettings())
    assert [(each.kind, each.start, each.end) for each in found] == [("paced", 100, 129)]
    series = from_beats(beats, [], HrvSettings(), None, found)
    assert len(series.values) == 199 - 31
    assert "pacing" in series.rhythm_warnings[0]


def test_live_hrv_is_withheld_once_sinus_rhythm_is_over():
    running = RunningHrv(HrvSettings())
    for beat in labelled(np.cumsum(breathing(150)) / 1000):
        running.add(beat)
    assert running.result(121).mean_nn_ms == pytest.approx(800, abs=1)
    assert running.result(160).reasons["rmssd_ms"] == "No NN interval in the last 30 s."
    running.add(EpisodeChange("atrial_fibrillation", True, 119))
    assert running.result(121).reasons["rmssd_ms"] == "No HRV during atrial fibrillation."
    assert running.result(121, keep_rhythms=True).rmssd_ms is not None


def test_fibrillation_that_was_found_before_an_edit_is_kept_only_while_no_beat_moves():
    known, regular = {}, np.arange(1, 201) * 0.7
    uneven = np.concatenate(([0.7], 0.7 + np.cumsum(fibrillating(199)) / 1000))
    for times, label, found in ((uneven, "N", True), (uneven, "Q", True), (regular, "N", False)):
        train = train_of_beats(labelled(times, label), [])
        kinds = [each.kind for each in find_episodes(train, RhythmSettings(), known=known)]
        assert kinds == ["atrial_fibrillation"] * found
    assert len(known) == 2
