import json
from dataclasses import replace

import numpy as np
import pytest

from heartwire_pipeline.analysis import analyze, settings_for
from heartwire_pipeline.edits import Edit, Edits
from heartwire_pipeline.engine import scan
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Event, Gap
from tests.support.analysis_inputs import breathing, ecg, flat, intervals

DEFAULTS = PipelineSettings()
UNFILTERED = PipelineSettings.checked({"hrv": {"rr_filter": "none"}})
PROMISED = {
    "hrv": ("mean_nn_ms", "mean_hr_bpm", "sdnn_ms", "rmssd_ms", "sd1_ms", "sd2_ms", "lf_ms2", "hf_ms2"),
    "saecg": ("noise_uv", "fqrs_ms", "rms40_uv", "las40_ms", "late_potentials"),
    "qt": ("qt_ms", "qtc_bazett_ms", "qtc_fridericia_ms"),
}


@pytest.fixture(scope="module")
def minute():
    recording, truth = ecg(60, events=(Event(1, 20.0, "rest"), Event(2, 40.0, "tilt")))
    return recording, truth, scan(recording, DEFAULTS)


def strict_json(analysis):
    return json.loads(json.dumps(analysis.to_json(), allow_nan=False))


def test_the_result_holds_the_true_beats_and_the_events_as_segments(minute):
    recording, truth, scanned = minute
    result = strict_json(analyze(recording, DEFAULTS, scanned=scanned))
    true_times = [beat.time for beat in truth if 5 < beat.time < 59]
    assert [beat["time"] for beat in result["beats"] if 5 < beat["time"] < 59] == pytest.approx(true_times, abs=0.01)
    assert set(result["beats"][0]) == {"time", "label"}
    assert result["hrv"]["mean_hr_bpm"] == pytest.approx(72, abs=1)
    assert result["events"] == [{"time": 20, "label": "rest"}, {"time": 40, "label": "tilt"}]
    spans = [(segment["label"], segment["start"], segment["end"]) for segment in result["segments"]]
    assert spans == [("start", 0, 20), ("rest", 20, 40), ("tilt", 40, 60)]
    assert 300 < result["qt"]["qt_ms"] < 480
    assert result["saecg"]["beats_accepted"] > 50


@pytest.mark.parametrize(("origin", "word"), [("simulator", "simulated"), ("replay", "replay")])
def test_data_that_is_not_from_a_person_says_so(minute, origin, word):
    result = strict_json(analyze(replace(minute[0], origin=origin), DEFAULTS, scanned=minute[2]))
    assert result["origin"] == origin
    assert word in result["warnings"][0]


def test_a_gap_is_listed_and_no_interval_spans_it():
    recording, _ = ecg(30, gaps=(Gap(5000, 1500, True, "unplugged"),))
    analysis = analyze(recording, UNFILTERED)
    assert strict_json(analysis)["gaps"] == [{"time": 10, "duration": 3, "estimated": True, "reason": "unplugged"}]
    assert analysis.hrv.max_nn_ms < 1000
    assert any("10% of the signal is lost" in warning for warning in analysis.warnings)


def test_a_list_of_intervals_has_every_key_that_an_ecg_has(minute):
    of_ecg = strict_json(analyze(minute[0], DEFAULTS, scanned=minute[2]))
    of_list = strict_json(analyze(intervals(breathing(300)), DEFAULTS))
    assert set(of_list) == set(of_ecg)
    assert all(set(of_list[part]) == set(of_ecg[part]) for part in PROMISED)
    assert of_list["beats"] == of_list["gaps"] == of_list["alarms"] == []
    assert all(of_list[part][key] is None for part in ("saecg", "qt") for key in PROMISED[part])
    assert "no ECG" in of_list["qt"]["reason"]


@pytest.mark.parametrize(
    "data", [flat(0), flat(1), flat(100), flat(10_000), ecg(0.5)[0], intervals([]), intervals([800])]
)
def test_with_next_to_no_signal_every_value_is_null_and_has_a_reason(data):
    result = strict_json(analyze(data, DEFAULTS))
    assert all(result[part][key] is None for part, keys in PROMISED.items() for key in keys)
    assert all(result["hrv"]["reasons"][key] for key in PROMISED["hrv"])
    assert result["qt"]["reason"]


def test_edits_change_the_beats_the_events_and_the_values(minute):
    recording, _, scanned = minute
    gone, odd = scanned.beats[10], scanned.beats[30]
    edits = Edits(
        [
            Edit("delete_beat", gone.time),
            Edit("relabel_beat", odd.time, label="V"),
            Edit("rename_event", 40.0, was="tilt", label="stand"),
        ]
    )
    edited = analyze(recording, UNFILTERED, edits, scanned)
    assert gone not in edited.beats
    assert edited.hrv.max_nn_ms == pytest.approx(1000 * (scanned.beats[11].time - scanned.beats[9].time))
    assert edited.hrv.flagged_as == {"ectopic": 2}
    assert edited.saecg.rejected["label"] == 1
    assert edited.segments[-1].label == "stand"
    assert edited.to_json()["edits"] == 3


def test_an_excluded_stretch_is_left_out_of_hrv_qt_and_the_average(minute):
    recording, _, scanned = minute
    analysis = analyze(recording, DEFAULTS, Edits([Edit("exclude", start=0.0, end=30.0)]), scanned)
    assert analysis.series.times[analysis.series.used].min() > 30
    assert analysis.qt_series.time.min() > 30
    assert analysis.saecg.start > 30


@pytest.mark.parametrize("correction", ["remove", "replace", "keep"])
def test_a_stretch_excluded_from_a_list_stays_out_whatever_the_correction(correction):
    settings = UNFILTERED.changed({"hrv": {"correction": correction}})
    edits = Edits([Edit("exclude", start=10.1, end=10.9)])
    hrv = analyze(intervals([1000] * 10 + [500, 500] + [1000] * 10), settings, edits).hrv
    assert (hrv.nn_count, hrv.mean_nn_ms) == (20, 1000)


def test_a_stretch_has_only_its_own_beats_events_and_average(minute):
    recording, _, scanned = minute
    part = analyze(recording, DEFAULTS, scanned=scanned).between(15, 41)
    times = np.array([beat.time for beat in scanned.beats if 15 <= beat.time < 41])
    assert [beat.time for beat in part.beats] == list(times)
    assert part.hrv.mean_nn_ms == pytest.approx(1000 * np.diff(times).mean())
    assert [segment.label for segment in part.segments] == ["rest"]
    assert part.qt.beats_total == len(times)
    assert 15 <= part.saecg.start < part.saecg.end < 41
    with pytest.raises(Refusal, match="must end after"):
        part.between(30, 30)


def test_stored_settings_lie_under_the_users_own(minute):
    stored = {"alarms": {"tachycardia_bpm": 65, "bradycardia_bpm": 30}, "filters": {"mains": "60"}, "board": {"fs": 1}}
    recording = replace(minute[0], settings=stored)
    assert [alarm.kind for alarm in analyze(recording, DEFAULTS).alarms] == ["tachycardia"]
    used = settings_for(recording, PipelineSettings.checked({"alarms": {"tachycardia_bpm": 120}}))
    assert (used.alarms.tachycardia_bpm, used.alarms.bradycardia_bpm, used.filters.mains) == (120, 30, "60")


def test_stored_settings_from_another_version_are_passed_over_with_a_warning(minute):
    recording = replace(minute[0], settings={"alarms": {"yet_to_come": 1}, "filters": {"mains": "60"}})
    analysis = analyze(recording, DEFAULTS, scanned=minute[2])
    assert analysis.settings.filters.mains == "60"
    assert any("[alarms]" in warning for warning in analysis.warnings)


def test_qt_is_taken_from_another_lead_where_the_beats_lead_has_no_t_wave():
    recording, truth = ecg(30, {"leads": 3})
    counts = recording.fetch(0, recording.length).counts.copy()
    near_qrs = np.abs(np.arange(len(counts))[:, None] / recording.fs - [beat.time for beat in truth]).min(axis=1) < 0.06
    counts[~near_qrs, 0] = np.median(counts[:, 0])
    recording = replace(recording, fetch=Block(0, counts).between)
    qt = analyze(recording, DEFAULTS, scanned=replace(scan(recording, DEFAULTS), lead=0)).qt
    assert qt.lead != recording.leads[0]
    assert 300 < qt.qt_ms < 480
