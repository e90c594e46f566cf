import shutil
from pathlib import Path

import numpy as np
import pytest

from heartwire_acquisition.settings import RecordingSettings
from heartwire_records.formats.words import WORDS
from heartwire_records.recording import review_store, schema
from heartwire_records.recording.edit_log import REDO, UNDO, append, load_history
from heartwire_records.recording.reader import open_recording
from heartwire_records.recording.subject import Subject, load_subject, save_subject
from heartwire_records.recording.writer import Writer, write_recording
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block
from heartwire_records.series import in_memory

A, B, C = ({"op": "delete_beat", "time": time} for time in (1, 2, 3))
COUNTS = np.arange(2000, dtype="<u2")[:, None]
SUBJECT = Subject("S-01", "Zoë 李 <img src=x onerror=go()>", "1970-12-31", "female", "=1+1\nsecond line")


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "recordings"


def rr_list(path, text="800\n810\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture(params=["a.hw", "a.txt"])
def file(request, tmp_path):
    path = rr_list(tmp_path / "data" / request.param)
    if path.suffix == ".hw":
        path.unlink()
        write_recording(path, in_memory("a", "test", WORDS, COUNTS))
    return path


def test_undo_and_redo_outlast_the_program_and_a_new_edit_ends_redo(file, folder):
    def after(*entries):
        for entry in entries:
            append(file, folder, entry)
        history = load_history(file, folder)
        return list(history.done), list(history.undone)

    assert after(UNDO, REDO) == ([], [])
    assert after(A, B, UNDO, UNDO) == ([], [B, A])
    assert after(REDO) == ([A], [B])
    assert after(C, REDO) == ([A, C], [])


def test_a_damaged_entry_does_not_turn_the_undo_after_it_on_another_edit(file, folder):
    for entry in (A, B, UNDO):
        append(file, folder, entry)
    with review_store.writing(file, folder) as database:
        database.execute("UPDATE edits SET edit = '{\"op' WHERE id = 2")
    assert load_history(file, folder).done == (A,)


def test_reading_creates_nothing_and_writing_leaves_nothing_beside_the_file(file, folder):
    before = file.read_bytes()
    assert (load_history(file, folder).done, load_subject(file, folder)) == ((), Subject())
    assert not folder.exists()
    append(file, folder, A)
    save_subject(file, folder, SUBJECT)
    assert load_subject(file, folder) == SUBJECT
    assert list(file.parent.iterdir()) == [file]
    assert not folder.exists()
    if file.suffix == ".hw":
        assert np.array_equal(open_recording(file).fetch(0, 2000).counts, COUNTS)
    else:
        assert file.read_bytes() == before


def test_a_recording_takes_edits_while_it_is_being_written(tmp_path, folder):
    path = tmp_path / "growing.hw"
    writer = Writer.create(path, WORDS, {})
    writer.write([Block(0, COUNTS[:1000])])
    append(path, folder, A)
    save_subject(path, folder, SUBJECT)
    writer.write([Block(1000, COUNTS[1000:])])
    writer.close()
    assert (load_history(path, folder).done, load_subject(path, folder)) == ((A,), SUBJECT)
    assert np.array_equal(open_recording(path).fetch(0, 2000).counts, COUNTS)
    assert list(tmp_path.iterdir()) == [path]


def test_neither_a_namesake_nor_a_copy_nor_a_successor_shares_the_edits(tmp_path, folder):
    first = rr_list(tmp_path / "one" / "rr.txt")
    append(first, folder, A)
    assert not load_history(rr_list(tmp_path / "two" / "rr.txt", "900\n"), folder).done
    assert not load_history(rr_list(tmp_path / "three" / "rr.txt"), folder).done
    assert load_history(first, folder).done == (A,)
    assert not load_history(rr_list(first, "700\n"), folder).done


def test_edits_follow_a_file_that_is_moved_and_a_recordings_folder_that_is_copied(tmp_path, folder):
    append(rr_list(tmp_path / "old" / "rr.txt"), folder, A)
    append(rr_list(folder / "inside.txt"), folder, C)
    moved = (tmp_path / "old").rename(tmp_path / "new") / "rr.txt"
    append(moved, folder, B)
    assert load_history(moved, folder).done == (A, B)
    assert not load_history(rr_list(tmp_path / "old" / "rr.txt"), folder).done
    copy = shutil.copytree(folder, tmp_path / "copy")
    assert load_history(copy / "inside.txt", copy).done == (C,)


@pytest.mark.parametrize("name", ["data/rr.txt", "recordings/uploads/1/rr.txt"])
def test_edits_are_found_from_any_working_folder(tmp_path, folder, name):
    append(file := rr_list(tmp_path / name), folder, A)
    append(file, tmp_path / "elsewhere", B)
    assert load_history(file, folder).done == load_history(file, tmp_path / "third").done == (A, B)


def test_edits_that_the_first_release_kept_in_its_recordings_folder_are_found_and_brought_along(tmp_path, monkeypatch):
    file, old = rr_list(tmp_path / "data" / "rr.txt"), tmp_path / "work" / "recordings"
    with monkeypatch.context() as then:
        then.setenv("HEARTWIRE_HOME", str(old))  # the same name, in the same subfolder
        append(file, old, A)
    assert load_history(file, old).done == (A,)
    append(file, old, B)
    assert load_history(file, tmp_path / "elsewhere").done == (A, B)


def test_a_folder_in_the_settings_may_begin_with_a_tilde():
    assert RecordingSettings.checked({"folder": "~/ecg"}).folder == Path.home() / "ecg"


def test_a_deleted_copy_passes_no_edits_to_another_projects_file(tmp_path, folder):
    other = rr_list(tmp_path / "other" / "rr.txt")
    append(file := rr_list(tmp_path / "data" / "rr.txt"), folder, A)
    moved = file.parent.rename(tmp_path / "moved") / "rr.txt"
    assert load_history(moved, tmp_path / "elsewhere").done == (A,)
    assert not load_history(other, tmp_path / "elsewhere").done


@pytest.mark.posix
def test_edits_are_not_written_through_a_link(tmp_path, folder):
    (outside := tmp_path / "outside").mkdir()
    file = rr_list(folder / "rr.txt")
    (folder / "edits").symlink_to(outside)
    with pytest.raises(Refusal, match="link"):
        append(file, folder, A)
    assert not list(outside.iterdir())


def test_saving_a_subject_keeps_fields_that_a_later_version_wrote(tmp_path, folder):
    write_recording(path := tmp_path / "a.hw", in_memory("a", "test", WORDS, COUNTS))
    with schema.connect(path, write=True) as database:
        schema.write_meta(database, subject={"name": "old", "height_cm": 170})
    save_subject(path, folder, SUBJECT)
    with schema.connect(path) as database:
        assert schema.read_meta(database)["subject"]["height_cm"] == 170


@pytest.mark.parametrize(
    "bad",
    [{"birth_date": "31/12/1970"}, {"birth_date": "2970-01-01"}, {"sex": "?"}, {"name": "x" * 201}, {"name": "\ud800"}],
)
def test_a_bad_subject_is_refused(tmp_path, folder, bad):
    with pytest.raises(Refusal):
        save_subject(rr_list(tmp_path / "rr.txt"), folder, Subject(**bad))
