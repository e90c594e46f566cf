import numpy as np
import pytest

from heartwire_records.recording.reader import open_recording
from heartwire_records.recording.recorder import Recorder
from heartwire_records.recording.writer import Anchor, Writer
from heartwire_records.samples import Block, Event, Gap, Layout
from rig.system import wait_for
from tests.support.signals import all_counts

LAYOUT = Layout(500.0, ("ECG",), "<u2", (400.0,), (2048.0,))
COUNTS = np.random.default_rng(2).integers(0, 4096, (400_000, 1)).astype("<u2")
CAPTURE = Block(0, COUNTS)


@pytest.fixture
def writer(tmp_path):
    return Writer.create(tmp_path / "a.hw", LAYOUT, {"origin": "board"})


def fill_disk(writer):
    """SQLite gives the very error of a full disk when a file may not grow."""
    writer.connection.execute("PRAGMA max_page_count = 1")


def test_a_recording_counts_from_its_own_first_sample(writer):
    recorder = Recorder(writer, low_space_mb=0)
    recorder.begin(LAYOUT, "c", Anchor(5_000, 1.7e9))
    for entry in (Event(1, 9.0, "before"), Event(2, 11.0, ""), CAPTURE.between(5_000, 6_000), Event(2, 11.0, "named")):
        recorder.add(entry)
    recorder.close()
    recording = open_recording(writer.path)
    assert np.array_equal(all_counts(recording), COUNTS[5_000:6_000])
    assert recording.events == (Event(2, 1.0, "named"),)
    assert recording.started.timestamp() == 1.7e9


@pytest.mark.parametrize(("wall_time", "gap"), [(1.7e9 + 7, 2_500), (1.7e9 - 3600, 1)])
def test_resuming_leaves_a_gap_as_long_as_the_time_away_even_if_the_date_was_set_back(writer, wall_time, gap):
    for opened, started in ((lambda: writer, 1.7e9), (lambda: Writer.resume(writer.path), wall_time)):
        recorder = Recorder(opened(), low_space_mb=0)
        recorder.begin(LAYOUT, "c", Anchor(0, started))
        recorder.add(CAPTURE.between(0, 1_000))
        recorder.add(Event(1, 1.0, "first of its capture"))
        recorder.close()
    recording = open_recording(writer.path)
    assert recording.gaps == (Gap(1_000, gap, True, "the recording was resumed"),)
    assert [event.time for event in recording.events] == pytest.approx([1.0, 3.0 + gap / 500])


@pytest.mark.parametrize(("seconds", "lost_s"), [(590, 0), (700, 100)])
def test_a_full_disk_costs_nothing_for_ten_minutes_and_then_the_oldest_samples(writer, seconds, lost_s):
    fill_disk(writer)
    recorder = Recorder(writer, low_space_mb=0)
    recorder.begin(LAYOUT, "c", Anchor(0, 1.7e9))
    recorder.add(Event(1, 5.0, "kept"))
    recorder.add(CAPTURE.between(0, seconds * 500))
    assert "full" in wait_for(lambda: recorder.failure)
    writer.connection.execute("PRAGMA max_page_count = 1000000")
    wait_for(lambda: not recorder.failure)
    recorder.close()
    recording = open_recording(writer.path)
    assert np.array_equal(all_counts(recording), COUNTS[lost_s * 500 : seconds * 500])
    assert [(gap.length, gap.reason) for gap in recording.gaps] == [(50_000, "the disk could not be written")][:lost_s]
    assert [event.label for event in recording.events] == ["kept"]


def test_what_the_disk_never_took_is_saved_in_another_file_on_stopping(writer, tmp_path):
    fill_disk(writer)
    recorder = Recorder(writer, low_space_mb=0)
    recorder.begin(LAYOUT, "c", Anchor(0, 1.7e9))
    recorder.add(CAPTURE.between(0, 50_000))
    recorder.close()
    (rescued,) = set(tmp_path.iterdir()) - {writer.path}
    assert rescued.name in recorder.failure
    assert np.array_equal(all_counts(open_recording(rescued)), COUNTS[:50_000])


def test_little_room_is_warned_of_beforehand(writer):
    recorder = Recorder(writer, low_space_mb=1e12)
    assert "MB is free" in wait_for(lambda: recorder.warning)
    recorder.close()
    assert recorder.failure is None
