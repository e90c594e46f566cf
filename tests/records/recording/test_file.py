import sqlite3
import sys
import threading
from contextlib import closing

import numpy as np
import pytest

from heartwire_records.recording import schema
from heartwire_records.recording.reader import open_recording
from heartwire_records.recording.writer import Anchor, Details, Writer
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Event, Gap, Layout

LAYOUT = Layout(500.0, ("a", "b"), "<u2", (400.0, 400.0), (2048.0, 2048.0), rails=(0, 4095))
COUNTS = np.random.default_rng(1).integers(0, 4096, (60_000, 2)).astype("<u2")
BUTTON = np.arange(60_000) % 7001 < 150
GAP = Gap(20_000, 1_000, True, "unplugged")
EVENTS = (Event(1, 2.0, "début '; DROP TABLE events; --"), Event(2, 70.25, "心"))


@pytest.fixture(scope="module")
def sound_bytes(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "sound.hw"
    writer = Writer.create(path, LAYOUT, {"origin": "board"})
    whole = Block(0, COUNTS, BUTTON)
    for first in range(0, 60_000, 100):
        if not GAP.first <= first < GAP.end:
            writer.write([whole.between(first, first + 100)])
    writer.write([GAP, *EVENTS, Anchor(0, 1.7e9), Details({"length": 60_000})])
    writer.close()
    return path.read_bytes()


def opened(folder, data):
    path = folder / ("a #1 %é.hw" if sys.platform == "win32" else "a #1 ?%é.hw")  # Windows allows no ?
    path.write_bytes(data)
    return open_recording(path)


def sound_samples(recording):
    """How many samples it gives, all of which must be the true ones."""
    blocks = [item for item in recording.stream() if isinstance(item, Block)]
    for block in blocks:
        assert np.array_equal(block.counts, COUNTS[block.first : block.end])
        button = np.zeros(len(block.counts), bool) if block.button is None else block.button
        assert np.array_equal(button, BUTTON[block.first : block.end])
    return sum(len(block.counts) for block in blocks)


def test_a_recording_gives_back_its_samples_button_events_gaps_and_wall_time(tmp_path, sound_bytes):
    recording = opened(tmp_path, sound_bytes)
    assert sound_samples(recording) == 59_000
    assert (recording.layout, recording.gaps, recording.events, recording.warnings) == (LAYOUT, (GAP,), EVENTS, ())
    assert recording.started.timestamp() == 1.7e9
    assert np.array_equal(recording.fetch(7_003, 7_207).counts, COUNTS[7_003:7_207])
    assert len(list(tmp_path.iterdir())) == 1


def test_it_never_overwrites(tmp_path):
    (tmp_path / "a.hw").write_text("precious")
    with pytest.raises(Refusal, match="never overwrites"):
        Writer.create(tmp_path / "a.hw", LAYOUT, {})
    with pytest.raises(Refusal, match="Cannot go on"):
        Writer.resume(tmp_path / "a.hw")
    assert (tmp_path / "a.hw").read_text() == "precious"


def test_it_can_be_read_while_it_grows_and_closes_to_one_file_though_a_reader_lingers(tmp_path):
    path = tmp_path / "a.hw"
    writer = Writer.create(path, LAYOUT, {"origin": "board"})
    assert open_recording(path).length == 0
    writer.write([Block(0, COUNTS[:500])])
    assert open_recording(path).length == 500
    with pytest.raises(Refusal, match="open in another program"):
        Writer.resume(path)
    threading.Timer(0.2, schema.open_connection(path).close).start()
    writer.close()
    assert [file.name for file in tmp_path.iterdir()] == ["a.hw"]


def test_a_truncated_file_gives_all_that_is_left_and_says_what_is_not(tmp_path, sound_bytes):
    recording = opened(tmp_path, sound_bytes[: len(sound_bytes) * 6 // 10 + 123])
    assert sound_samples(recording) > 0.53 * 59_000
    assert (recording.events, recording.gaps[0]) == (EVENTS, GAP)
    assert f"{recording.duration:.1f}–120.0 s cannot be read" in recording.warnings[0]


@pytest.mark.parametrize("page", [0, 8, 9, 30])
def test_a_wiped_page_costs_at_most_the_samples_on_it(tmp_path, sound_bytes, page):
    data = bytearray(sound_bytes)
    data[page * 4096 : (page + 1) * 4096] = bytes(4096)
    recording = opened(tmp_path, data)
    assert sound_samples(recording) >= 59_000 - 1024
    assert "damaged" in recording.warnings[0]
    assert recording.path.read_bytes() == data


def test_one_flipped_bit_becomes_a_gap_and_never_a_sample(tmp_path, sound_bytes):
    data = bytearray(sound_bytes)
    data[data.index(COUNTS[5_010:5_020].tobytes())] ^= 1
    recording = opened(tmp_path, data)
    assert sound_samples(recording) == 58_900
    assert "10.0–10.2 s cannot be read" in recording.warnings[0]


@pytest.mark.parametrize("seed", range(40))
def test_any_damage_gives_true_samples_or_a_refusal(tmp_path, sound_bytes, seed):
    chance, data = np.random.default_rng(seed), bytearray(sound_bytes)
    size = chance.choice([1, 20, 3000])
    at = chance.integers(40_000 if seed % 2 else len(data) - size)
    data[at : at + size] = chance.bytes(size)
    try:
        recording = opened(tmp_path, data)
    except Refusal:
        assert at < 2 * 4096  # only the loss of the rate and leads, or of the version, is fatal
    else:
        assert sound_samples(recording) >= 59_000 - 2048


def test_a_recording_from_a_newer_version_is_refused_and_left_untouched(tmp_path, sound_bytes):
    path = opened(tmp_path, sound_bytes).path
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA user_version = {schema.FORMAT_VERSION + 1}")
    before = path.read_bytes()
    for attempt in (open_recording, Writer.resume):
        with pytest.raises(Refusal, match=r"newer Heartwire.*Upgrade"):
            attempt(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("data", [b"", b"hello", bytes(10_000)])
def test_a_file_that_is_no_recording_is_refused(tmp_path, data):
    with pytest.raises(Refusal, match="not a Heartwire recording"):
        opened(tmp_path, data)
