from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heartwire_pipeline.edits import OPERATIONS, Edit, Edits
from heartwire_pipeline.findings import Beat, Stretch
from heartwire_pipeline.hrv.flags import Flag
from heartwire_pipeline.hrv.series import from_beats
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event

DETECTED = [Beat(float(second), "N", after_break=second == 1) for second in range(1, 9)]

# As Heartwire stores them. Recordings hold these for ever, so this list may grow but never change.
STORED = [
    {"op": "delete_beat", "time": 2.0, "fs": 500.0},
    {"op": "add_beat", "time": 2.5, "label": "S", "fs": 500.0},
    {"op": "relabel_beat", "time": 3.0, "label": "V", "fs": 500.0},
    {"op": "flag_interval", "time": 5.0, "fs": 500.0},
    {"op": "set_qt", "time": 5.0, "onset": 4.96, "t_end": 5.38, "fs": 500.0},
    {"op": "move_beat", "time": 5.0, "to": 5.1, "label": "N", "fs": 500.0},
    {"op": "relabel_group", "times": (7.0, 7.5, 8.0), "label": "S", "fs": 500.0},
    {"op": "restore_interval", "time": 4.0, "fs": 500.0},
    {"op": "flag_interval", "time": 6.0, "fs": 500.0},
    {"op": "reset_interval", "time": 6.0, "fs": 500.0},
    {"op": "set_qt", "time": 6.0, "onset": 5.96, "t_end": 6.38, "fs": 500.0},
    {"op": "reset_qt", "time": 6.0, "fs": 500.0},
    {"op": "exclude", "start": 6.5, "end": 8.5, "fs": 500.0},
    {"op": "include", "start": 7.5, "end": 9.0, "fs": 500.0},
    {"op": "add_event", "time": 0.5, "label": "Überdruck", "fs": 500.0},
    {"op": "rename_event", "time": 1.5, "was": "button", "label": "tilt", "fs": 500.0},
    {"op": "delete_event", "time": 2.5, "was": "button", "fs": 500.0},
]
CORRECTED = [(1, "N"), (2.5, "S"), (3, "V"), (4, "N"), (5.1, "N"), (6, "N"), (7, "S"), (8, "S")]


def pairs(items):
    return [(item.time, item.label) for item in items]


def test_every_stored_operation_means_what_it_always_did():
    edits = Edits.from_entries(STORED, 500.0)
    assert {entry["op"] for entry in STORED} == set(OPERATIONS)
    assert [edit.to_entry(500.0) for edit in edits.made] == STORED
    assert pairs(edits.beats(DETECTED)) == CORRECTED
    assert edits.interval_flags == {5.1: True, 4.0: False}
    assert edits.qt_corrections == {5.1: (4.96, 5.38)}
    assert edits.excluded == [Stretch(6.5, 7.5, "excluded")]
    events = edits.events([Event(1, 1.5, "button"), Event(2, 2.5, "button")])
    assert pairs(events) == [(0.5, "Überdruck"), (1.5, "tilt")]
    assert len({event.id for event in events}) == 2


@given(st.lists(st.floats(-0.04, 0.04), min_size=8, max_size=8))
def test_edits_still_apply_when_another_detector_moves_each_beat(shifts):
    edits = Edits.from_entries(STORED)
    beats = edits.beats([replace(beat, time=beat.time + shift) for beat, shift in zip(DETECTED, shifts, strict=True)])
    assert [beat.label for beat in beats] == [label for _, label in CORRECTED]
    assert [beat.time for beat in beats] == pytest.approx([time for time, _ in CORRECTED], abs=0.041)
    assert (beats[1].time, beats[4].time) == (2.5, 5.1)
    flags = from_beats(beats, [], HrvSettings(rr_filter="none"), edits.interval_flags).flags
    assert list(flags[1:4]) == [Flag.ECTOPIC, Flag.NORMAL, Flag.MANUAL]


def test_a_detector_that_has_learnt_the_corrections_gets_no_beat_twice_and_loses_none():
    better = [Beat(time + 0.004, label) for time, label in CORRECTED]
    assert [beat.time for beat in Edits.from_entries(STORED).beats(better)] == pytest.approx(
        [time for time, _ in CORRECTED], abs=0.005
    )


def test_a_beat_that_was_relabelled_or_moved_stays_when_a_detector_misses_it():
    worse = [beat for beat in DETECTED if beat.time not in (3, 5)]
    assert pairs(Edits.from_entries(STORED).beats(worse)) == CORRECTED


def test_no_edit_makes_an_interval_across_a_break():
    detected = [Beat(1, "N", True), Beat(2, "N"), Beat(10, "N", True), Beat(11, "N"), Beat(12, "N")]
    for edit in Edit("delete_beat", 10), Edit("add_beat", 9, label="N"), Edit("move_beat", 10, to=11.5, label="N"):
        assert from_beats(Edits([edit]).beats(detected), [], HrvSettings()).rr_ms.max() <= 1000


times = st.integers(0, 200).map(lambda step: step / 20)


@given(st.lists(st.builds(Edit, st.sampled_from(list(OPERATIONS)[:4]), times, times, label=st.just("V")), max_size=30))
def test_beats_stay_in_order_and_apart_whatever_is_done(made):
    assert (np.diff([beat.time for beat in Edits(made).beats(DETECTED)]) > 0.05).all()


@given(st.lists(st.tuples(st.sampled_from(["exclude", "include"]), st.integers(0, 20), st.integers(1, 8)), max_size=12))
def test_a_second_is_excluded_if_the_last_edit_that_covers_it_says_so(steps):
    expected = np.zeros(30, bool)
    for op, start, length in steps:
        expected[start : start + length] = op == "exclude"
    excluded = Edits(Edit(op, start=start, end=start + length) for op, start, length in steps).excluded
    edges = np.flatnonzero(np.diff(expected, prepend=False)).reshape(-1, 2).tolist()
    assert [[stretch.start, stretch.end] for stretch in excluded] == edges


def test_of_two_events_at_one_time_only_the_one_that_is_named_changes():
    events = [Event(1, 4.0, "rest"), Event(2, 4.0, "cough")]
    assert Edits([Edit("delete_event", 4.0, was="cough")]).events(events) == events[:1]


def test_edits_follow_their_samples_when_a_file_is_read_at_another_rate():
    assert Edits.from_entries([{"op": "delete_beat", "time": 2.0, "fs": 500}], 250).made[0].time == 4.0


def test_an_edit_from_a_newer_version_is_passed_over_with_a_warning_and_a_new_field_is_ignored():
    edits = Edits.from_entries([{"op": "split_atrium", "time": 1}, {"op": "delete_beat", "time": 2, "by": "someone"}])
    assert len(edits.beats(DETECTED)) == 7
    assert "1 stored edits" in edits.warnings[0]


@pytest.mark.parametrize(
    "entry",
    [
        {"op": ["add_beat"]},
        {"op": "add_beat", "time": 1, "label": "X"},
        {"op": "add_beat", "time": float("nan"), "label": "N"},
        {"op": "delete_beat", "time": -1},
        {"op": "delete_beat", "time": "1"},
        {"op": "exclude", "start": 2, "end": 2},
        {"op": "set_qt", "time": 1, "onset": 1.4, "t_end": 0.9},
        {"op": "add_event", "time": 1, "label": "x" * 1001},
        {"op": "add_event", "time": 1, "label": "\ud800"},
    ],
)
def test_a_bad_edit_is_refused(entry):
    with pytest.raises(Refusal):
        Edit.from_entry(entry)


@pytest.mark.parametrize("times", [[], "12", [1, True], [1, "2"], [[1]], [2, -1], [np.nan, 1], [1e12], [10**400]])
def test_a_group_of_anything_but_times_is_refused(times):
    with pytest.raises(Refusal, match="list of numbers"):
        Edit.from_entry({"op": "relabel_group", "times": times, "label": "V"})
