"""The board's source on real pseudo-terminals, alone and inside the daemon."""

import os
import signal
import time
import tty
from contextlib import closing

import numpy as np
import pytest
import serial

from heartwire_acquisition.link import devices
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_acquisition.sources.board import BoardSource
from heartwire_records.recording.reader import open_recording
from heartwire_records.refusal import Refusal
from rig.system import wait_for
from rig.wire import Wire
from tests.support.link import Heard, as_frames, as_words, ecg, pressed

WORDS = pressed(ecg(20), 300)


class Socket:
    """A name behind which a pseudo-terminal comes and goes, as a USB device's does."""

    def __init__(self, path):
        self.path, self._ends = path, ()

    def plug(self):
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        self.path.symlink_to(os.ttyname(self._ends[1]))

    def write(self, data):
        assert os.write(self._ends[0], data) == len(data)

    def unplug(self):
        self.path.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()


@pytest.fixture
def socket(tmp_path):
    socket = Socket(tmp_path / "board")
    socket.plug()
    yield socket
    socket.unplug()


class Bench(Heard):
    """A source whose clock moves only when the test moves it."""

    def __init__(self, socket, port=None, **settings):
        super().__init__()
        self.now, self.socket = 100.0, socket
        self.source = BoardSource(BoardSettings(port=port or str(socket.path), **settings), lambda: self.now)

    def read_until(self, condition):
        wait_for(lambda: self.add(self.source.read(0.01)) or condition())

    def stream(self, words):
        for first in range(0, len(words), 50):
            self.socket.write(as_words(words[first : first + 50]))
            self.now += 0.1
            self.add(self.source.read(10))


def refusal(port):
    with pytest.raises(Refusal) as raised:
        BoardSource(BoardSettings(port=str(port)))
    assert "\n" not in str(raised.value)
    assert str(port) in str(raised.value)
    return str(raised.value)


def test_a_missing_device_a_plain_file_and_a_busy_port_are_refused(tmp_path, socket):
    assert "not found" in refusal(tmp_path / "nothing")
    (tmp_path / "file").touch()
    assert "not a serial port" in refusal(tmp_path / "file")
    assert "not a serial port" in refusal(tmp_path)
    with closing(Bench(socket).source):
        assert "busy" in refusal(socket.path)
    Bench(socket).source.close()


def test_no_permission_is_refused_with_the_group_to_join(socket, monkeypatch):
    def denied(*_, **__):
        raise serial.SerialException(13, "could not open port")

    if os.geteuid() == 0:  # whom no file refuses
        monkeypatch.setattr(serial, "Serial", denied)
    socket.path.chmod(0)
    assert "usermod -aG" in refusal(socket.path)


def test_closing_gives_out_what_was_unread_or_held(socket):
    bench = Bench(socket)
    socket.write(as_words(WORDS[:40]))
    bench.add(bench.source.read(10))
    assert not bench.blocks
    socket.write(as_words(WORDS[40:50]))
    bench.add(bench.source.close())
    assert np.array_equal(bench.words, WORDS[:50])


def test_the_computer_sleeping_is_a_gap_and_a_key_press_lands_after_it(socket):
    bench = Bench(socket)
    bench.stream(WORDS[:500])
    bench.now += 3600
    bench.stream(WORDS[500:1000])
    assert [(gap.first, gap.length, gap.estimated) for gap in bench.gaps] == [(500, 1_800_000, True)]
    assert bench.source.position(bench.now - 0.5) == pytest.approx(1_800_749, abs=0.5)
    assert bench.source.moment(1_800_749) == pytest.approx(bench.now - 0.5, abs=0.001)
    bench.source.close()


def test_a_usb_board_is_chosen_and_then_followed_to_another_name(socket, tmp_path, monkeypatch):
    def present():
        return [devices.Device(str(socket.path), "Uno", (0x2341, 0x43), "A1", "1-2")] if socket.path.exists() else []

    monkeypatch.setattr(devices, "devices", present)
    bench = Bench(socket, "auto")
    bench.stream(WORDS[:500])
    socket.unplug()
    bench.read_until(lambda: bench.source.health().problem)
    assert not bench.source.health().connected
    bench.now += 4
    socket.path = tmp_path / "another name"
    socket.plug()
    bench.read_until(lambda: bench.source.health().connected)
    bench.stream(WORDS[2500:3000])
    bench.add(bench.source.close())
    assert bench.source.name == str(socket.path)
    assert [(gap.first, gap.length) for gap in bench.gaps] == [(500, 2000)]
    assert np.array_equal(bench.words, WORDS[bench.places])


def test_a_link_that_is_pointed_elsewhere_is_followed(socket, tmp_path):
    bench, other = Bench(socket, fs=500), Socket(tmp_path / "other")
    other.plug()
    other.path.replace(socket.path)
    bench.read_until(lambda: not bench.source.health().connected)
    bench.read_until(lambda: bench.source.health().connected)
    other.write(as_words(WORDS[:100]))
    bench.read_until(lambda: bench.end > 90)
    bench.source.close()
    other.unplug()


def test_each_read_has_one_layout(socket):
    bench, seen = Bench(socket, protocol="frames"), []
    socket.write(b"".join(as_frames(np.full((8, 3), 7)) + as_frames(np.full((8, 1), 7), fs=500)))
    while len(seen) < 2:
        seen += [(block.counts.shape[1], bench.source.layout.fs) for block in bench.source.read(1)]
    bench.source.close()
    assert seen == [(3, 1000), (1, 500)]


def test_a_port_that_stays_mute_is_named(socket):
    bench = Bench(socket)
    assert bench.source.health().problem is None
    bench.now += 6
    assert "Nothing arrives" in bench.source.health().problem
    bench.source.close()


def test_the_daemon_goes_on_in_the_same_recording_after_unplugging_and_after_a_pause(start, tmp_path):
    link, wire = tmp_path / "board", Wire()
    link.symlink_to(wire.port)
    daemon = start("acquire", "--port", link, "--record", "one.hw")
    daemon.heard.wait("status")
    wire.play(WORDS[:500])
    daemon.heard.wait("raw", lambda raw: raw["first"] + len(raw["counts"]) // 2 == 500)
    link.unlink()
    wire.close()
    unplugged = wire.writes[-1][1]
    daemon.heard.wait("alarm", lambda alarm: alarm["active"])
    time.sleep(max(unplugged + 4 - time.monotonic(), 0))

    with closing(Wire()) as wire:
        plugged = time.monotonic()
        link.symlink_to(wire.port)
        daemon.heard.wait("status", lambda s: s["connected"], since=plugged)
        wire.play(WORDS[2500:4000])
        daemon.heard.wait("alarm", lambda alarm: not alarm["active"])
        daemon.process.send_signal(signal.SIGSTOP)
        time.sleep(1.2)
        daemon.process.send_signal(signal.SIGCONT)
        wire.wait()
        assert daemon.stop() == 0

    recording = open_recording(tmp_path / "one.hw")
    (gap,) = recording.gaps
    assert (gap.first, gap.estimated) == (500, True)
    assert gap.length / 500 == pytest.approx(wire.writes[0][1] - unplugged, abs=0.5)
    heard = Heard()
    heard.add(recording.stream())
    assert np.array_equal(heard.words, np.concatenate([WORDS[:500], WORDS[2500:4000]]))
    assert {alarm["kind"] for alarm in daemon.heard.of("alarm")} == {"signal_lost"}
