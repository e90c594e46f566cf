import io
import json
import socket
import zipfile

import numpy as np
import pytest

from heartwire_dashboard.review.uploads import MAX_UPLOAD_BYTES
from heartwire_records.formats.words import WORDS
from heartwire_records.recording.writer import write_recording
from heartwire_records.samples import Gap
from heartwire_records.series import in_memory
from rig.system import heartwire, wait_for

RR = b"RR\n" + b"800\n820\n" * 20


def upload(review, files):
    query = {"name": list(files), "size": [len(content) for content in files.values()]}
    return review.send("POST", "upload", query, b"".join(files.values()))


def everything_in(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file() or path.name.startswith("."))


def test_an_upload_never_overwrites_and_keeps_the_files_of_a_record_together(review):
    words, event = np.full(2000, 2048, "<u2").tobytes(), np.array([1.5], "<f4").tobytes()
    first = upload(review, {"twice.ecg": words, "twice.evn": event})[1]["files"]
    second = upload(review, {"twice.ecg": words * 2})[1]["files"]
    assert (first, second) == (["uploads/twice/twice.ecg"], ["uploads/twice-2/twice.ecg"])
    assert (review.recordings / first[0]).read_bytes() == words
    assert [event["time"] for event in review.record(first[0])["events"]] == [1.5]
    assert review.record(second[0])["duration"] == 8


@pytest.mark.parametrize("name", ["../up.txt", "/up.txt", "..\\up.txt", "..", "C:up.txt", "a\0.txt", "NUL.txt", ""])
def test_an_upload_with_a_path_for_a_name_is_refused(review, name):
    before = everything_in(review.folder)
    assert upload(review, {name: RR})[0] == 400
    assert everything_in(review.folder) == before


@pytest.mark.parametrize("stated", [len(RR) - 1, len(RR) + 1])
def test_an_upload_of_another_length_than_it_stated_leaves_nothing(review, stated):
    before = everything_in(review.folder)
    assert review.send("POST", "upload", {"name": "cut.txt", "size": stated}, RR)[0] == 400
    assert everything_in(review.folder) == before


@pytest.mark.parametrize("stated", [MAX_UPLOAD_BYTES + 1, 10])
def test_an_upload_past_the_limit_is_refused_before_its_first_byte(review, stated):
    headers = {"Content-Length": str(MAX_UPLOAD_BYTES + 1)}
    status, answer = review.send("POST", "upload", {"name": "big.txt", "size": stated}, None, headers)
    assert status == 413
    assert "2 GB" in answer["error"]


def test_an_upload_goes_to_disk_as_it_arrives_and_is_removed_if_the_browser_leaves(review):
    def arriving():
        return sum(path.stat().st_size for path in review.recordings.glob(".arriving-*/*"))

    host, port = review.http.split(":")
    with socket.create_connection((host, int(port))) as connection:
        head = f"POST /api/review/upload?name=left.ecg&size=9000000 HTTP/1.1\r\nHost: {review.http}\r\n"
        connection.sendall(f"{head}Content-Length: 9000000\r\n\r\n".encode() + bytes(1_000_000))
        wait_for(lambda: arriving() > 900_000)
    wait_for(lambda: not list(review.recordings.glob(".arriving-*")))
    assert not list(review.recordings.rglob("left*"))


def test_no_route_reaches_a_file_outside_the_recordings_folder(review):
    (review.folder / "outside.txt").write_bytes(RR)
    (review.recordings / "shortcut.txt").symlink_to(review.folder / "outside.txt")
    before = everything_in(review.folder)
    reads = [("GET", route, None) for route in ("status", "record", "samples", "subject", "report", "export")]
    writes = [("POST", route, {}) for route in ("edits", "undo", "redo", "reopen", "subject")]
    for file in ("../outside.txt", str(review.folder / "outside.txt"), "shortcut.txt"):
        for method, route, body in reads + writes:
            status, answer = review.send(method, route, {"file": file, "first": 0, "count": 1, "format": "csv"}, body)
            assert (status, answer["error"][:16]) == (400, "There is no file")
    assert everything_in(review.folder) == before


def test_edits_that_do_not_fit_the_file_are_refused_and_not_stored(review):
    (review.recordings / "list.txt").write_bytes(RR)
    review.record("list.txt")
    for edit in ({"op": "delete_beat", "time": 0.8}, {"op": "add_event", "time": 99, "label": ""}, {"op": "undo"}):
        assert review.send("POST", "edits", {"file": "list.txt"}, edit)[0] == 400
    assert review.send("GET", "export", {"file": "list.txt", "format": "txt/../../x"})[0] == 400
    assert review.record("list.txt")["steps"] == 0


def test_no_beat_can_be_put_in_a_gap(review):
    counts = np.full((5000, 1), 2048, "<u2")
    write_recording(review.recordings / "gap.hw", in_memory("", "", WORDS, counts, gaps=(Gap(1000, 1000, False, ""),)))
    review.record("gap.hw")
    answers = [
        review.send("POST", "edits", {"file": "gap.hw"}, {"op": "add_beat", "time": time, "label": "N"})[0]
        for time in (3.0, 5.0)
    ]
    assert answers == [400, 200]


def test_analyze_and_the_exports_use_the_edits_and_keep_the_name_back_unless_asked(review):
    review.simulate("out.hw", 20)
    times = review.record("out.hw")["beats"]["times"]
    review.answer("edits", "out.hw", {"op": "relabel_beat", "time": times[5], "label": "V"})
    review.answer("edits", "out.hw", {"op": "add_event", "time": 3.0, "label": "Ωμέγα"})
    review.answer("subject", "out.hw", {"identifier": "S17", "name": "Quill", "birth_date": "1970-12-31"})

    result = json.loads(heartwire("analyze", "recordings/out.hw", "--json", cwd=review.folder).stdout)
    assert (result["beats"][5]["label"], result["events"]) == ("V", [{"time": 3.0, "label": "Ωμέγα"}])
    plain, personal = (review.answer("export", "out.hw", format="edf", personal=asked) for asked in (False, True))
    assert "Ωμέγα".encode() in plain
    assert [word in plain[:256] for word in (b"S17", b"Quill", b"1970")] == [True, False, False]
    assert all(word in personal[:256] for word in (b"S17", b"Quill", b"1970"))
    archive = zipfile.ZipFile(io.BytesIO(review.answer("export", "out.hw", format="hea")))
    assert archive.namelist() == ["out.atr", "out.dat", "out.hea"]
    wait_for(lambda: not list(review.recordings.glob(".leaving-*")))
