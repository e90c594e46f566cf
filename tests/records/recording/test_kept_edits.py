"""Edits and notes that the first release stored still apply. The files in `edited_1/` are never made again.

Both hold a simulated heart that beats at 0.5 s, 1.5 s and so on for 18 s. The recording then has a gap, and the same
again with a loose lead. The EDF's edits are in its `.hwedits`. `intervals.txt` is there for `tests/test_released.py`.
These steps, which use every operation, were made on each through the Review page's routes:

    relabel 2.5 as V; delete 4.5; add an S at 5; move 6.5 to 6.6
    flag the interval that ends at 8.5; restore 3.5; flag 9.5, and reset it
    exclude 14–17, and include 15–17
    add an event at 1, and rename it; add one at 7, and delete it
    set the QT of 10.5 to 10.45–10.9; set that of 11.5, and reset it
    add an event at 12; delete the beat at 12.5; undo twice; redo once
"""

import hashlib
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import heartwire
from heartwire_records.recording.subject import load_subject
from heartwire_records.samples import Block

KEPT = Path(__file__).with_name("edited_1")
RECORDING, EDF = Path("edited.hw"), Path("recordings/edited.edf")
WORDS_SHA256 = "3c69178c101301165b5be9da05c27053dcafa3fc829c5a67a0b6b11c845dd402"  # of the words that were played to it
SUBJECT = {
    "identifier": "SIM-2",
    "name": "Simulated Ω",
    "birth_date": "2000-01-31",
    "sex": "other",
    "notes": "At rest, 5 µV.\nSecond line.",
}


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(KEPT, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_the_edited_recording_has_every_sample():
    recording = heartwire.read(RECORDING)
    words = b"".join(item.counts.tobytes() for item in recording.stream() if isinstance(item, Block))
    assert hashlib.sha256(words).hexdigest() == WORDS_SHA256
    assert [(gap.first, gap.length) for gap in recording.gaps] == [(9000, 6868)]
    assert [(event.time, event.label) for event in recording.events] == [(17.998, "marked")]


def test_the_edited_edf_has_the_same_samples():
    assert heartwire.read(EDF).mv() == pytest.approx(heartwire.read(RECORDING).mv(0, 18), abs=0.001)


@pytest.mark.parametrize("path", [RECORDING, EDF], ids=str)
def test_every_kind_of_edit_still_applies(path):
    analysis = heartwire.analyze(path, rr_filter="none")
    beats = [beat for beat in analysis.beats if beat.time < 18]
    times = [0.5, 1.5, 2.5, 3.5, 5, 5.5, 6.6, *np.arange(7.5, 18)]
    assert [beat.time for beat in beats] == pytest.approx(times, abs=0.01)
    assert "".join(beat.label for beat in beats) == "NNVNS" + "N" * 13
    assert [(event.time, event.label) for event in analysis.events if event.time < 17] == [(1, "début"), (12, "redone")]
    assert [(each.start, each.end) for each in analysis.unusable if each.kind == "excluded"] == [(14, 15)]

    series = analysis.series
    left_out = series.times[np.isnan(series.nn_ms) & (series.times < 18)]
    assert left_out == pytest.approx([2.5, 5, 5.5, 8.5, 14.5, 15.5], abs=0.01)
    assert analysis.qt.beats_by_hand == 1
    assert analysis.qt_series.qt_ms[analysis.qt_series.by_hand] == pytest.approx([450])

    assert asdict(load_subject(path, Path("recordings"))).items() >= SUBJECT.items()
    for kept in KEPT.rglob("edited.*"):
        assert kept.relative_to(KEPT).read_bytes() == kept.read_bytes()
