import shutil
import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath
from types import SimpleNamespace

import numpy as np
import pytest

from heartwire_records.recording import edit_log, place, schema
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


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))


def fill_disk(writer):
    """SQLite gives the very error of a full disk when a file may not grow."""
    writer.connection.execute("PRAGMA max_page_count = 1")


def begun(writer):
    recorder = Recorder(writer, low_space_mb=0)
    recorder.begin(LAYOUT, "c", Anchor(0, 1.7e9))
    recorder.add(CAPTURE.between(0, 1_000))
    wait_for(lambda: open_recording(writer.path).length)
    return recorder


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


def test_a_full_disk_costs_nothing_for_ten_minutes(writer):
    fill_disk(writer)
    recorder = Recorder(writer, low_space_mb=0)
    recorder.begin(LAYOUT, "c", Anchor(0, 1.7e9))
    recorder.add(Event(1, 5.0, "kept"))
    recorder.add(CAPTURE.between(0, 295_000))
    assert "full" in wait_for(lambda: recorder.failure)
    writer.connection.execute("PRAGMA max_page_count = 1000000")
    wait_for(lambda: not recorder.failure)
    recorder.close()
    recording = open_recording(writer.path)
    assert np.array_equal(all_counts(recording), COUNTS[:295_000])
    assert (recording.gaps, recorder.loss) == ((), None)
    assert [event.label for event in recording.events] == ["kept"]


@pytest.mark.parametrize("end", [50_000, 400_000], ids=["on stopping", "after ten minutes"])
def test_a_recording_whose_file_takes_no_more_goes_whole_into_another(writer, end):
    recorder = begun(writer)
    fill_disk(writer)
    recorder.add(CAPTURE.between(1_000, end))
    wait_for(lambda: recorder.path != writer.path if end > 300_000 else recorder.failure)
    recorder.close()
    assert (recorder.path.name, recorder.loss) == ("a_2.hw", None)
    assert str(recorder.path) in recorder.warning
    assert np.array_equal(all_counts(open_recording(recorder.path)), COUNTS[:end])


@pytest.mark.posix
def test_a_file_that_is_overwritten_keeps_its_new_contents_and_the_loss_is_stated(writer):
    recorder = begun(writer)
    recorder.add(CAPTURE.between(1_000, 50_000))
    wait_for(lambda: open_recording(writer.path).length == 50_000)
    recorder.add(CAPTURE.between(50_000, 400_000))
    wait_for(lambda: open_recording(writer.path).length == 400_000)
    writer.path.write_text("precious")
    wait_for(lambda: recorder.loss)
    recorder.close()
    assert writer.path.read_text() == "precious"
    assert "lacks 100.0 s, at 0.0–100.0 s" in recorder.loss
    assert np.array_equal(all_counts(open_recording(recorder.path)), COUNTS[50_000:])


@pytest.mark.posix
def test_a_copy_with_edits_of_its_own_is_not_replaced(writer, tmp_path):
    recorder = begun(writer)
    with schema.connect(writer.path) as source, closing(sqlite3.connect(tmp_path / "copy.hw")) as copy:
        source.backup(copy)
    edit_log.append(tmp_path / "copy.hw", tmp_path, {"op": "delete_beat", "time": 1})
    (tmp_path / "copy.hw").replace(writer.path)
    recorder.add(CAPTURE.between(1_000, 2_000))
    recorder.close()
    assert np.array_equal(all_counts(open_recording(recorder.path)), COUNTS[:2_000])
    assert len(edit_log.load_history(writer.path, tmp_path).done) == 1


def test_nothing_can_commit_during_a_checkpoint(writer):
    """That is what SQLite's WAL-reset bug needs."""
    refused = []

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            try:
                other.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError as error:
                refused.append(error.sqlite_errorname)

    writer.write([CAPTURE.between(0, 1_000)])
    with closing(schema.connect_to(writer.path, "mode=rw", timeout_s=0)) as other:
        writer.connection.set_trace_callback(try_to_write)
        assert writer.checkpoint()
        assert other.execute("PRAGMA wal_autocheckpoint").fetchone() == (0,)
    writer.abandon()
    assert refused == ["SQLITE_BUSY"]


def test_in_a_synced_folder_the_file_alone_holds_every_commit(tmp_path):
    writer = Writer.create(tmp_path / "OneDrive - Lab" / "a.hw", LAYOUT, {"origin": "board"})
    recorder = begun(writer)
    copy = open_recording(shutil.copy(writer.path, tmp_path))
    recorder.close()
    assert (copy.length, copy.warnings) == (1_000, ())
    assert list(writer.path.parent.iterdir()) == [writer.path]


@pytest.mark.parametrize(("kind", "options", "remote"), [("cifs", "", 1), ("NTFS", "rw,remote", 1), ("ext4", "", 0)])
def test_a_network_drive_is_known_by_its_mount(tmp_path, monkeypatch, kind, options, remote):
    mounts = [(tmp_path.anchor, "nfs4", ""), (str(tmp_path), kind, options)]
    listed = [SimpleNamespace(mountpoint=at, fstype=fstype, opts=opts) for at, fstype, opts in mounts]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: listed)
    assert place.on_network(tmp_path / "a.hw") == remote


def test_a_path_on_a_server_makes_a_uri_that_sqlite_takes():
    assert schema.uri_of(PureWindowsPath(r"\\lab\ecg\a #1.hw")) == "file:////lab/ecg/a%20%231.hw"
    assert schema.uri_of(PureWindowsPath(r"C:\ecg\a.hw")) == "file:///C:/ecg/a.hw"


def test_little_room_is_warned_of_beforehand(writer):
    recorder = Recorder(writer, low_space_mb=1e12)
    assert "MB is free" in wait_for(lambda: recorder.warning)
    recorder.close()
    assert recorder.failure is None
