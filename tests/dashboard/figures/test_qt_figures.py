import json

import pytest

from heartwire_dashboard.figures.qt import dragged, qt_beat, qt_trend, typical_time
from heartwire_dashboard.figures.theme import DARK
from heartwire_pipeline.qt.measure import measure_qt
from heartwire_pipeline.qt.settings import QtSettings
from heartwire_records.series import in_memory
from tests.support.arrhythmias import clock, digitised, ecg, labelled, paced_at


def made_up(t_mv=0.3):
    times = paced_at((60, 40))
    counts, layout = digitised(ecg(clock(40), times, 0.4, t_mv) + 0.7)
    recording = in_memory("made up", "test", layout, counts)
    return recording, measure_qt(recording, labelled(times), QtSettings())


def test_the_markers_stand_at_the_onset_and_the_t_end_over_a_baseline_at_zero():
    recording, series = made_up()
    drawn = json.loads(json.dumps(qt_beat(DARK, recording, series, typical_time(series)), allow_nan=False))
    assert [shape["x0"] for shape in drawn["layout"]["shapes"]] == pytest.approx([-40, 360], abs=12)
    baseline, wave = drawn["data"]
    assert baseline["y"] == [0, 0]
    assert wave["y"][wave["x"].index(-60)] == pytest.approx(0, abs=0.01)


def test_a_dragged_marker_gives_marks_that_the_series_and_the_trend_take_up():
    _, series = made_up()
    assert dragged(series, 10.5, {"xaxis.range[0]": 3}) is None
    onset, t_end = dragged(series, 10.5, {"shapes[1].x0": 420, "shapes[1].x1": 420})
    assert (onset, t_end) == (pytest.approx(10.46, abs=0.01), pytest.approx(10.92))
    traces = {trace["name"]: trace for trace in qt_trend(DARK, series.corrected({10.5: (10.46, t_end)}))["data"]}
    assert (traces["Set by hand"]["customdata"], traces["Set by hand"]["y"]) == ([10.5], [460])


def test_an_unmeasured_beat_says_why_and_has_markers_only_for_editing():
    recording, series = made_up(t_mv=0)
    assert "too flat" in qt_trend(DARK, series)["layout"]["annotations"][0]["text"]
    shown, editable = (qt_beat(DARK, recording, series, 10.5, editable)["layout"] for editable in (False, True))
    assert "too flat" in shown["annotations"][-1]["text"]
    assert (len(shown["shapes"]), len(editable["shapes"])) == (0, 2)
