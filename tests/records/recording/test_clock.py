"""A rate that the `clock` table contradicts, and its correction."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import heartwire
from heartwire_pipeline.rows import rows_of
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.read import read
from heartwire_records.recording.clock import clock_rate
from heartwire_records.recording.problems import Problem
from heartwire_records.recording.writer import Anchor, Writer
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Event, Gap, Layout
from rig.system import heartwire as command
from tests.support.boards import timed_words

LIVE = "250.0 samples a second arrive, far from the nominal rate of 500 Hz."


def recorded(path, true_fs, origin="board"):
    """A minute of a heart at 60, stated to be at 500 Hz, with a mark after 20 true seconds."""
    counts = np.frombuffer(timed_words(60, true_fs)[0], "<u2")[:, None]
    writer = Writer.create(path, Layout(500.0, ("ECG",), "<u2", (600.0,), (2048.0,)), {"origin": origin})
    anchors = [Anchor(min(round(second * true_fs), len(counts) - 1), 1.7e9 + second) for second in range(0, 61, 10)]
    problems = [Problem(1, "source", LIVE, 2.0, 30.0)] if true_fs == 250 and origin == "board" else []
    writer.write([Block(0, counts), Event(1, 20 * true_fs / 500, "stand"), *anchors, *problems])
    writer.close()
    return path


def test_every_row_of_the_results_says_that_the_clock_disagrees(tmp_path):
    rows = rows_of(heartwire.analyze(recorded(tmp_path / "a.hw", 250)))
    assert len(rows) > 1
    assert all("--fs 250" in row["warnings"] for row in rows)


def test_fs_corrects_the_heart_rate_and_the_marks_in_analyze_and_export(tmp_path):
    path = recorded(tmp_path / "a.hw", 250)
    analysis = heartwire.analyze(path, fs=250)
    assert analysis.hrv.mean_hr_bpm == pytest.approx(60, abs=0.1)
    assert analysis.data.warnings == ("Read at 250 Hz, as --fs says, and not at the recorded 500 Hz.",)
    assert command("export", path, tmp_path / "b.edf", "--fs", 250).returncode == 0
    exported = read(tmp_path / "b.edf")
    assert (exported.fs, exported.duration, [event.time for event in exported.events]) == (250, 60, [20])


def test_a_correction_that_the_clock_contradicts_is_named_and_one_out_of_range_refused(tmp_path):
    path = recorded(tmp_path / "a.hw", 500.6)
    assert not read(path).warnings
    assert "--fs 501" in read(path, ReadOptions(250)).warnings[1]
    with pytest.raises(Refusal, match="its rate is 5 Hz"):
        read(path, ReadOptions(5))


def test_a_replay_at_another_speed_is_no_wrong_rate(tmp_path):
    assert not read(recorded(tmp_path / "a.hw", 250, "replay")).warnings


def test_a_recording_of_the_first_format_is_checked_and_corrected(tmp_path):
    path = shutil.copy(Path(__file__).with_name("format_1.hw"), tmp_path)
    before = read(path)
    fs = before.length / 40
    with closing(sqlite3.connect(path)) as file, file:
        file.execute("UPDATE meta SET value = '\"board\"' WHERE key = 'origin'")
        file.execute("DELETE FROM clock")
        file.executemany("INSERT INTO clock VALUES (?, ?)", [(round(fs * s), 1.7e9 + s) for s in range(41)])
    assert "by the computer's clock" in read(path).warnings[0]
    after = read(path, ReadOptions(2 * before.fs))
    assert np.array_equal(after.mv(), before.mv(), equal_nan=True)
    assert [event.time for event in after.events] == [event.time / 2 for event in before.events]


def test_the_first_wall_time_does_not_bend_the_rate():
    assert clock_rate([(0, 0.13), (2500, 10.0), (5000, 20.0)], [], 500) == 250
    assert clock_rate([(0, 0.13), (2000, 8.0)], [], 500) == pytest.approx(250, rel=0.02)
    assert clock_rate([(0, 0.13), (2000, 8.0)], [], 250) is None


@pytest.mark.parametrize(
    ("seconds", "gaps"),
    [
        ([0, 10, 3620, 3630, 3640], []),  # the date was set
        ([0, 10, -3580, -3570, -3560], []),
        ([0, 10, 15, 20, 25], [Gap(5100, 4000, True, ""), Gap(10_100, 9000, True, "")]),
        ([0, 2], []),
        ([0, 1, 2, 3, 4, 5, 6], []),  # a program in a hurry
        ([], []),
    ],
)
def test_the_clock_is_not_held_against_a_rate_on_poor_evidence(seconds, gaps):
    assert clock_rate([(5000 * step, 1.7e9 + second) for step, second in enumerate(seconds)], gaps, 500) is None
