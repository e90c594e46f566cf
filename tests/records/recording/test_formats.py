"""Every format that was ever released opens whole. These files are never made again, and these values never change."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest

import heartwire
from heartwire_records.recording import schema
from heartwire_records.recording.reader import stored_averages
from heartwire_records.recording.subject import load_subject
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
