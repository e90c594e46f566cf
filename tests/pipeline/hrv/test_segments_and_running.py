import numpy as np
import pytest

from heartwire_pipeline.findings import Beat, QualityChange
from heartwire_pipeline.hrv.measures import measure
from heartwire_pipeline.hrv.running import RunningHrv
from heartwire_pipeline.hrv.segments import segments
from heartwire_pipeline.hrv.series import from_beats
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event
from tests.support.rr import listed, two_waves

REST_THEN_TILT = listed([1000] * 120 + [750] * 160)


def cut(events=(), **settings):
    found = segments(REST_THEN_TILT, events, 240, HrvSettings(**settings))
    return [(segment.label, segment.start, segment.end, segment.hrv.mean_hr_bpm) for segment in found]


def test_each_event_begins_a_segment_with_its_label():
    events = [Event(2, 120, "tilt"), Event(1, 10, "rest"), Event(3, 500, "after the end")]
    assert cut(events) == [("start", 0, 10, 60), ("rest", 10, 120, 60), ("tilt", 120, 240, 80)]
    assert cut([Event(1, 0, "")])[0][:3] == ("event 1", 0, 240)
    assert cut() == []


def test_segments_by_time_are_cut_to_the_record():
    found = cut([Event(1, 5, "ignored")], segment_times=[(0, 60), (200, 300), (400, 500)])
    assert found == [("0–60 s", 0, 60, 60), ("200–300 s", 200, 240, 80), ("400–500 s", 400, 400, None)]


def test_segments_by_first_beat_and_count():
    assert cut(segment_beats=[(1, 120), (121, 999)]) == [("beats 1–120", 0, 120, 60), ("beats 121–280", 120, 240, 80)]


def test_sliding_windows_are_whole():
    assert [found[1:3] for found in cut(segment_window_s=100, segment_step_s=50)] == [(0, 100), (50, 150), (100, 200)]
    assert [found[3] for found in cut(segment_window_s=120)] == [60, 80]


def test_too_many_windows_are_refused():
    with pytest.raises(Refusal, match="segment_step_s"):
        segments(REST_THEN_TILT, [], 86_400, HrvSettings(segment_window_s=60, segment_step_s=1))


def test_the_live_result_starts_with_the_third_beat():
    running, rates = RunningHrv(HrvSettings()), []
    for second in range(4):
        rates.append(running.result(second).mean_hr_bpm)
        running.add(Beat(second, "N"))
    assert rates == [None, None, None, 60]


def test_the_live_result_is_that_of_the_beats_in_its_window():
    settings = HrvSettings(live_window_s=120)
    running, beats = RunningHrv(settings), [Beat(time, "N") for time in np.cumsum(two_waves()) / 1000]
    for beat in beats:
        running.add(beat)
    expected = measure(from_beats([beat for beat in beats if beat.time >= 181], [], settings), settings)
    assert running.result(301) == expected
    assert expected.lf_ms2 == pytest.approx(800, rel=0.02)


def test_the_live_result_leaves_out_noise_and_empties_when_beats_stop():
    running = RunningHrv(HrvSettings(live_window_s=60))
    running.add(QualityChange(0, "noisy"))
    for second in range(200):
        running.add(Beat(second, "N"))
        if second == 170:
            running.add(QualityChange(170.5, "good"))
    assert running.result(200).flagged_as == {"noisy": 31}
    assert running.result(260).mean_nn_ms is None
