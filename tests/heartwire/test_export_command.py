from dataclasses import replace

import numpy as np
import pyedflib
import pytest
import wfdb

import heartwire_pipeline.export
from heartwire_pipeline.edits import Edit, Edits
from heartwire_pipeline.export import export_edited
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.formats.read import read
from heartwire_records.recording import edit_log
from heartwire_records.recording.subject import Subject, save_subject
from heartwire_records.recording.writer import write_recording
from heartwire_records.samples import Event, Gap, Layout
from heartwire_records.series import in_memory
from rig.system import heartwire
from tests.support.files import ecg_mv, marks

LAYOUT = Layout(500.0, ("ECG",), "<u2", (1241.0,), (2048.0,), rails=(0, 4095))
COUNTS = np.round(2048 + 1241 * ecg_mv(500, 30)).astype("<u2")[:, None]
RECORDING = in_memory("a", "", LAYOUT, COUNTS, events=(Event(1, 3.0, "button"),))


def test_the_command_exports_a_recording_with_its_edits_and_no_name_unless_asked(tmp_path):
    path = tmp_path / "a.hw"
    write_recording(path, RECORDING)
    save_subject(path, tmp_path, Subject("P07", "Zoë Иванова", "1970-12-31"))
    for edit in (
        Edit("delete_beat", 8.5),
        Edit("relabel_beat", 10.1, label="V"),
        Edit("rename_event", 3.0, label="tilt", was="button"),
    ):
        edit_log.append(path, tmp_path, edit.to_entry())

    assert heartwire("export", path, "out.hea", cwd=tmp_path).returncode == 0
    notes = wfdb.rdann(str(tmp_path / "out"), "atr")
    found = {round(sample / 500, 1): symbol for sample, symbol in zip(notes.sample, notes.symbol, strict=True)}
    assert [found.get(time) for time in (7.7, 8.5, 9.3, 10.1)] == ["N", None, "N", "V"]
    assert marks(read(tmp_path / "out.hea")) == [(3.0, "tilt")]
    header = (tmp_path / "out.hea").read_text("utf-8")
    assert ("P07" in header, "Zoë" in header, "1970-12-31" in header) == (True, False, False)

    again = heartwire("export", path, "out.hea", "--personal", cwd=tmp_path)
    assert (again.returncode != 0, "--force" in again.stderr, "Traceback" in again.stderr) == (True, True, False)
    assert heartwire("export", path, "out.hea", "--personal", "--force", cwd=tmp_path).returncode == 0
    assert "Zoë Иванова" in (tmp_path / "out.hea").read_text("utf-8")


def test_the_flags_give_a_bare_table_its_rate_lead_and_scale(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.hstack([COUNTS // 2, COUNTS]), "%d")
    flags = ["--fs", "500", "--leads", "II=2", "--counts-per-mv", "1241", "--zero", "2048"]
    done = heartwire("export", "a.txt", "a.edf", *flags, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as file:
        assert (file.getSignalLabels(), file.getSampleFrequency(0)) == (["II"], 500)
        assert file.readSignal(0) == pytest.approx(RECORDING.mv()[:, 0], abs=0.5 / 1241)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.edf", "a.txt"]


def test_rr_text_leaves_out_gaps_and_what_was_excluded_or_flagged(tmp_path):
    recording = replace(RECORDING, gaps=(Gap(5000, 1000, False, "lost"),))
    edits = Edits([Edit("exclude", start=20, end=22), Edit("flag_interval", 26.1)])
    intervals = read(export_edited(recording, tmp_path / "a.txt", PipelineSettings(), edits, Subject())[0])
    assert intervals.rr_ms == pytest.approx(800, abs=2)
    lost = np.diff(intervals.times) - 0.8
    assert lost[lost > 0.1][1:] == pytest.approx([2.4, 0.8], abs=0.01)
    assert lost[lost > 0.1][0] > 2


@pytest.mark.parametrize("suffix", [".txt", ".csv"])
def test_a_list_keeps_its_intervals_labels_and_breaks(tmp_path, suffix):
    (tmp_path / "a.rr").write_text("800\n512.5, ESV\n1100\n# gap 3000 ms\n790\n805\n")
    source = read(tmp_path / "a.rr")
    back = read(export_edited(source, tmp_path / f"b{suffix}", PipelineSettings(), Edits(), Subject())[0])
    assert (back.rr_ms.tolist(), back.labels) == ([800, 512.5, 1100, 790, 805], ("N", "V", "N", "N", "N"))
    assert back.times == pytest.approx([0.8, 1.3125, 2.4125, 6.2025, 7.0075])


def test_no_beats_are_looked_for_where_the_form_holds_none(tmp_path, monkeypatch):
    monkeypatch.setattr(heartwire_pipeline.export, "scan", pytest.fail)
    export_edited(RECORDING, tmp_path / "a.ecg", PipelineSettings(), Edits(), Subject())
    assert (tmp_path / "a.ecg").read_bytes() == COUNTS.tobytes()
