import os
import sys

import numpy as np
import pytest

from heartwire_dashboard.review import library as limits
from heartwire_dashboard.review.library import Library
from heartwire_dashboard.review.strip import tile
from heartwire_pipeline.settings import FilterSettings, PipelineSettings
from heartwire_records.formats.words import WORDS
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Gap, Layout
from heartwire_records.series import in_memory
from rig.system import wait_for

RR = "RR\n" + "800\n820\n" * 20
HEADER = "{} 1 500 1000\n{} 16 200 16 0 0 0 0 ECG\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "secret.txt").write_text(RR)
    (tmp_path / "secret.dat").write_bytes(bytes(2000))
    (tmp_path / "secret.hea").write_text(HEADER.format("secret", "secret.dat"))
    (folder := tmp_path / "recordings").mkdir()
    (folder / "rr.txt").write_text(RR)
    return folder


@pytest.fixture
def opened_outside(folder):
    """The secret files that Python opens from now on."""
    seen, watching = [], [str(folder.parent.resolve() / "secret")]

    def note(event, arguments):
        named = watching and event == "open" and isinstance(arguments[0], str)
        if named and os.path.realpath(arguments[0]).startswith(watching[0]):
            seen.append(arguments[0])

    sys.addaudithook(note)
    yield seen
    watching.clear()  # a hook cannot be removed


def settled(file):
    wait_for(lambda: file.error or (file.latest and file.latest.scanned))
    return file


@pytest.mark.posix
def test_no_name_leads_out_of_the_recordings_folder(folder):
    secret = folder.parent / "secret.txt"
    (folder / "link.txt").symlink_to(secret)
    (folder / "uploads").symlink_to(folder.parent)
    (folder / "loop.txt").symlink_to(folder / "loop.txt")
    library = Library(folder, PipelineSettings())
    names = ["../secret.txt", str(secret), f"/{secret}", "link.txt", "uploads/secret.txt", "x/../../secret.txt"]
    for name in [*names, "..\\secret.txt", "loop.txt", "", ".", "rr.txt\0", "x" * 5000, "\ud800"]:
        with pytest.raises(Refusal, match="no file"):
            library.file(name)
    assert [item.name for item in library.listing()] == ["rr.txt"]


@pytest.mark.posix
def test_no_file_of_a_record_is_read_from_outside(folder, opened_outside):
    outside = folder.parent
    (folder / "linked.dat").symlink_to(outside / "secret.dat")
    (folder / "part.hea").symlink_to(outside / "secret.hea")
    (folder / "words.evn").symlink_to(outside / "secret.dat")
    (folder / "words.ecg").write_bytes(bytes(2000))
    (folder / "up.hea").write_text(HEADER.format("up", "../secret.dat"))
    (folder / "other.hea").write_text(HEADER.format("other", "linked.dat"))
    (folder / "whole.hea").write_text("whole/1 1 500 1000\npart 1000\n")
    library = Library(folder, PipelineSettings())
    assert "part.hea" not in [item.name for item in library.listing()]
    for name in ("up.hea", "other.hea", "whole.hea", "words.ecg"):
        file = settled(library.file(name))
        assert "outside" in file.error or "another folder" in file.error
    assert not opened_outside
    (folder / "linked.dat").read_bytes()
    assert opened_outside


def test_the_opened_file_is_reached_but_not_its_neighbours_and_it_hides_no_namesake(folder):
    (opened := folder.parent / "rr.txt").write_text("RR\n" + "900\n" * 5)
    library = Library(folder, PipelineSettings(), opened)
    assert [len(settled(library.file(item.name)).reviewed.data.rr_ms) for item in library.listing()] == [5, 40]
    with pytest.raises(Refusal):
        library.file("secret.txt")


def test_only_a_few_files_stay_in_memory_and_the_others_come_back_with_their_edits(folder, monkeypatch):
    library = Library(folder, PipelineSettings())
    clock = [0.0]
    monkeypatch.setattr(limits, "now", lambda: clock[0])
    first = settled(library.file("rr.txt"))
    first.edit({"op": "flag_interval", "time": 1.62})
    for count, idle_s in ((limits.MAX_OPEN_FILES, 0), (limits.FILES_KEPT, 60)):
        for number in range(count):
            (folder / f"{number}.txt").write_text(RR)
            clock[0] += idle_s
            settled(library.file(f"{number}.txt"))
        again = settled(library.file("rr.txt"))
        assert again is not first
        assert again.reviewed.edits.interval_flags == {1.62: True}
        first = again


def test_tiles_meet_without_a_step_keep_peaks_in_place_and_show_gaps():
    seconds = np.arange(40_000) / 500
    pulses = np.exp(-(((seconds % 1 - 0.5) / 0.012) ** 2))
    mv = 5 + pulses + 0.2 * np.sin(2 * np.pi * 50 * seconds)
    layout = Layout(500.0, ("I",), "<f8", (1.0,), (0.0,))
    recording = in_memory("a", "test", layout, mv[:, None], gaps=(Gap(39_000, 100, False, "test"),))

    def samples(first, count, **switches):
        return np.frombuffer(tile(recording, first, count, FilterSettings(**switches)), "<f4")

    shown = np.concatenate([samples(10_000, 5000), samples(15_000, 5000)])
    assert np.abs(shown - samples(10_000, 10_000)).max() < 0.005
    assert set(shown.reshape(-1, 500).argmax(axis=1)) == {250}
    assert np.ptp(shown.reshape(-1, 500)[:, :100]) < 0.03  # neither the hum nor the offset is left
    raw = samples(38_000, 5000, notch=False, highpass=False, lowpass=False)
    assert list(np.flatnonzero(np.isnan(raw))) == list(range(1000, 1100))
    assert np.array_equal(raw[:1000], mv[38_000:39_000].astype("<f4"))
    assert len(raw) == 2000


def test_a_request_for_a_day_of_samples_at_once_is_refused():
    with pytest.raises(Refusal):
        tile(in_memory("a", "test", WORDS, np.zeros((10, 1), "<u2")), 0, 500 * 86_400, FilterSettings())
