"""Every format that was ever released opens whole. These files are never made again, and these values never change."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest

import heartwire
from heartwire_records.recording import schema
from heartwire_records.recording.problems import Problem
from heartwire_records.recording.reader import stored_averages
from heartwire_records.recording.recorder import Recorder
from heartwire_records.recording.subject import load_subject
from heartwire_records.recording.writer import Anchor, Writer
from heartwire_records.samples import Block

HERE = Path(__file__).parent
# Of the words that were recorded, twice: 12 s of a simulated heart at a steady 72 bpm, with a button press at 2 s.
WORDS_SHA256 = "a34c669c45158700b7fe508f4a2ddfb6a262fc28cc5d2404ea5573eabc9905e3"


def test_there_is_a_kept_recording_of_every_format_version():
    kept = sorted(path.name for path in HERE.glob("format_*.hw"))
    assert kept == [f"format_{version}.hw" for version in range(1, schema.FORMAT_VERSION + 1)]


def test_format_1_opens_whole_and_unchanged(tmp_path):
    path = Path(shutil.copy(HERE / "format_1.hw", tmp_path))
    recording = heartwire.read(path)
    blocks = [item for item in recording.stream() if isinstance(item, Block)]
    words = [block.counts.ravel() | block.button.astype("<u2") << 15 for block in blocks]
    assert [hashlib.sha256(part.tobytes()).hexdigest() for part in words] == [WORDS_SHA256] * 2
    assert (recording.fs, recording.layout.counts_per_mv, recording.layout.zero) == (500, (1241,), (2048,))
    assert [(gap.first, gap.length, gap.estimated) for gap in recording.gaps] == [(6000, 2625, True)]
    assert recording.started.isoformat(timespec="seconds") == "2026-12-21T16:22:35+00:00"
    assert (recording.settings, recording.warnings) == ({"filters": {"mains": "50"}}, ())
    assert [average["beats_accepted"] for average in stored_averages(path)] == [13, 13]
    assert load_subject(path, tmp_path).identifier == "SIM-1"

    analysis = heartwire.analyze(path)
    assert [(event.time, event.label) for event in analysis.events] == [(2, "début"), (5, "added"), (19.25, "button")]
    assert [beat.time for beat in analysis.beats if beat.label == "V"] == [8.0]
    assert np.median(np.diff([beat.time for beat in analysis.beats])) == pytest.approx(60 / 72, abs=0.002)
    assert path.read_bytes() == (HERE / "format_1.hw").read_bytes()


LINK_WARNING = "Reported while recording, at 0:00:12–0:00:17: The link was lost."


@pytest.mark.parametrize("name", ["format_2.hw", "intervals_2.hw"])
def test_format_2_keeps_its_subject_problems_marks_and_edits(tmp_path, name):
    path = Path(shutil.copy(HERE / name, tmp_path))
    analysis = heartwire.analyze(path)
    found = analysis.to_json()
    assert (found["subject"], found["origin"], heartwire.read(path).subject) == ("SIM-2", "simulator", "SIM-2")
    assert LINK_WARNING in found["warnings"]
    assert [(event.time, event.label) for event in analysis.events] == [(2, "début"), (5, "added")]
    assert [(gap.start, gap.end) for gap in analysis.gaps] == [(12, 17.25)]
    assert analysis.data.started.timestamp() == 1.8e9
    assert path.read_bytes() == (HERE / name).read_bytes()


def test_format_2_holds_the_same_words():
    blocks = [item for item in heartwire.read(HERE / "format_2.hw").stream() if isinstance(item, Block)]
    words = [block.counts.ravel() | block.button.astype("<u2") << 15 for block in blocks]
    assert [hashlib.sha256(part.tobytes()).hexdigest() for part in words] == [WORDS_SHA256] * 2


def test_format_2_holds_intervals_with_a_break_at_each_gap_even_when_its_first_page_is_lost(tmp_path):
    damaged = tmp_path / "damaged.hw"
    damaged.write_bytes(bytes(4096) + (HERE / "intervals_2.hw").read_bytes()[4096:])
    for path in (HERE / "intervals_2.hw", damaged):
        analysis = heartwire.analyze(path)
        assert analysis.data.rr_ms.tolist() == [968.75, 1031.25] * 36
        assert analysis.data.times[[11, 13]].tolist() == [12, 19.25]
        assert np.flatnonzero(~analysis.series.joined).tolist() == [0, 12]
        assert analysis.hrv.rr_filter == "none"
        assert LINK_WARNING in analysis.warnings


def test_format_1_is_resumed_with_all_that_it_held(tmp_path):
    path = Path(shutil.copy(HERE / "format_1.hw", tmp_path))
    before = heartwire.read(HERE / "format_1.hw")
    recorder = Recorder(Writer.resume(path), low_space_mb=0)
    recorder.begin(before.layout, "c", Anchor(0, before.started.timestamp() + 40))
    recorder.add(before.fetch(0, 1000))
    recorder.add(Problem(1, "source", "Late.", 0.0, 1.0))
    recorder.close()
    after = heartwire.analyze(path)
    assert np.array_equal(after.data.mv(0, before.duration), before.mv(), equal_nan=True)
    assert np.array_equal(after.data.mv(after.duration - 2), before.mv(0, 2))
    assert [event.label for event in after.events] == ["début", "added", "button"]
    assert (after.data.subject, len(after.data.warnings)) == ("SIM-1", 1)
