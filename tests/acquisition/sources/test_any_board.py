"""Boards that nobody described, on real pseudo-terminals and in real time."""

import subprocess
import sys
import time
from contextlib import closing

import pytest
import serial

import heartwire
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_acquisition.sources.board import BoardSource
from heartwire_records.refusal import Refusal
from rig.system import wait_for
from rig.wire import Wire
from tests.support.boards import Bitalino, sketch, timed_words
from tests.support.link import Heard

READS = """
import contextlib, serial, sys
port = serial.Serial(sys.argv[1], 115200)
while True:
    with contextlib.suppress(OSError):
        port.read(8)
"""


def test_with_no_flag_the_heart_rate_is_true_live_and_afterwards(start, tmp_path):
    with closing(Wire()) as first, closing(Wire()) as second:
        boards = {74: (first, sketch(120, bpm=74)), 60: (second, timed_words(120, 250, bpm=60))}
        systems = {bpm: start("run", "--port", boards[bpm][0].port, "--record", f"{bpm}.hw") for bpm in boards}
        for bpm, (wire, sent) in boards.items():
            systems[bpm].heard.wait("status")
            wire.play_bytes(*sent)
        for bpm, system in systems.items():
            vitals = system.heard.wait("vitals", lambda vitals: vitals["heart_rate_bpm"] and vitals["time"] > 7)
            assert vitals["heart_rate_bpm"] == pytest.approx(bpm, rel=0.02)
            assert (system.stop(), boards[bpm][0].received()) == (0, b"")
    for bpm in boards:
        analysis = heartwire.analyze(tmp_path / f"{bpm}.hw")
        assert analysis.hrv.mean_hr_bpm == pytest.approx(bpm, rel=0.02)
        assert not [warning for warning in analysis.warnings if "--fs" in warning]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who has a port open")
def test_a_second_reader_is_named(wire):
    with closing(BoardSource(BoardSettings(port=wire.port))) as source:
        other = subprocess.Popen([sys.executable, "-c", READS, wire.port])
        try:
            wire.play_bytes(*timed_words(90, 500))
            wait_for(lambda: [source.read(0.01)] and f"process {other.pid}" in (source.health().problem or ""))
        finally:
            other.kill()
            other.wait()


def test_a_bitalino_is_started_and_stopped_through_the_port():
    board, heard = Bitalino(), Heard()
    with closing(Wire()) as wire:
        source = BoardSource(BoardSettings(port=wire.port, protocol="bitalino"))
        deadline = time.monotonic() + 60
        while heard.end < 100 and time.monotonic() < deadline:
            wire.write(board.hear(wire.received()) + b"".join(board.packet() for _ in range(10 * board.running)))
            heard.add(source.read(0.01))
        source.close()
        wait_for(lambda: board.hear(wire.received()) or not board.running)
    assert heard.counts[:100, 0].tolist() == [*range(100, 200)]


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        ("PermissionError(13, 'A device attached to the system is not functioning.', None, 31)", "driver"),
        ("PermissionError(13, 'Access is denied.', None, 5)", "busy"),
    ],
)
@pytest.mark.parametrize("words", ["could not open port 'COM31': ", "Cannot configure port. Original message: "])
def test_windows_errors_are_told_apart(monkeypatch, words, error, cause):
    def fails(*_, **__):
        raise serial.SerialException(words + error)

    monkeypatch.setattr(serial, "Serial", fails)
    with pytest.raises(Refusal, match=cause):
        BoardSource(BoardSettings(port="COM31"))
