"""The wheel on Windows' own Python, driven from outside. `make test-windows` runs these."""

import json
import shutil
import signal
import socket
import struct
import subprocess
import time
import urllib.request
from contextlib import suppress

import numpy as np
import psutil
import pytest
from pypdf import PdfReader

from heartwire_records.recording.reader import open_recording
from rig import wine
from rig.system import heartwire, wait_for
from tests.support.signals import all_counts, board_words

HEARTWIRE = ("-P", "-m", "heartwire")
FIRST_START_S = 180  # Python may have every library still to compile


@pytest.fixture(scope="module", autouse=True)
def _wine():
    with wine.running():
        yield


@pytest.fixture
def on_windows(start, tmp_path):
    def on_windows(*arguments, python=HEARTWIRE, **options):
        return start(*arguments, program=wine.python(*python), env=wine.environment(), **options)

    yield on_windows
    for process in children(tmp_path):
        with suppress(psutil.Error):
            process.kill()


@pytest.fixture
def com3(wire):
    link = wine.PREFIX / "dosdevices" / "com3"
    link.unlink(missing_ok=True)
    link.symlink_to(wire.port)
    yield wire
    link.unlink()


def children(folder, command="--supervised"):
    """Wine's processes are not their parent's children here, so a test's own are known by its folder."""
    found = psutil.process_iter(["cmdline", "cwd"])
    ours = [each for each in found if each.info["cwd"] == str(folder)]
    return [each for each in ours if {command, "--supervised"} <= set(each.info["cmdline"] or ())]


def finished(folder, *arguments):
    options = {"env": wine.environment(), "stdin": subprocess.DEVNULL, "capture_output": True, "timeout": 240}
    done = subprocess.run(wine.python(*HEARTWIRE, *map(str, arguments)), cwd=folder, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode("utf-8")


def get(url):
    return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60)


def test_the_demo_gives_beats_serves_its_page_and_stops_on_ctrl_c(on_windows, tmp_path):
    system = on_windows("demo")
    system.heard.wait("beat", timeout_s=FIRST_START_S)
    vitals = system.heard.wait("vitals", lambda vitals: vitals["heart_rate_bpm"])
    assert vitals["heart_rate_bpm"] == pytest.approx(72, abs=8)
    host, port = system.http.split(":")
    for _ in range(20):
        with socket.create_connection((host, int(port))) as rude:
            rude.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))  # closes with a reset
    with get(system.url) as page:
        assert b"/assets/live/link.js" in page.read()
    with get(f"{system.url}/assets/live/link.js") as script:  # which this registry calls text/plain
        assert script.headers.get_content_type() == "text/javascript"
    assert len(children(tmp_path)) == 3
    assert system.stop(signal.SIGINT) == 0
    wait_for(lambda: not children(tmp_path), 10)
    assert "awake" not in system.output


def test_a_board_on_com3_is_recorded_whole_until_ctrl_c(on_windows, com3, tmp_path):
    system = on_windows("run", "--port", "COM3", "--record", "Übung 心.hw")
    system.heard.wait("vitals", timeout_s=FIRST_START_S)
    words = board_words(10)
    com3.play(words)
    com3.wait()
    system.heard.wait("beat")
    system.heard.wait("status", lambda status: "signal_lost" in status["alarms"], since=time.monotonic())
    assert all(status["connected"] for status in system.heard.of("status"))  # a silent port is not a lost one
    assert system.stop(signal.SIGINT) == 0
    assert [path.name for path in tmp_path.glob("*.hw*")] == ["Übung 心.hw"]
    assert np.array_equal(all_counts(open_recording(tmp_path / "Übung 心.hw")).ravel(), words)
    assert "Übung 心.hw" in system.output


def test_killed_children_come_back_and_the_recording_goes_on(on_windows, com3, tmp_path):
    system = on_windows("run", "--port", "COM3", "--record", "a.hw")
    system.heard.wait("vitals", timeout_s=FIRST_START_S)
    words = board_words(280)
    com3.play(words)
    old = system.heard.wait("beat")["capture"]
    for command in "process", "acquire":
        (child,) = children(tmp_path, command)
        child.kill()
    system.heard.wait("beat", lambda beat: beat["capture"] != old, 120)
    assert system.stop(signal.SIGINT) == 0

    assert [path.name for path in tmp_path.glob("*.hw*")] == ["a.hw"]
    recording = open_recording(tmp_path / "a.hw")
    first, last = recording.gaps[0], recording.gaps[-1]
    assert np.array_equal(recording.fetch(0, first.first).counts.ravel(), words[: first.first])
    after = recording.fetch(last.end, recording.length).counts
    assert len(after) > 100
    assert after.tobytes() in words.tobytes()


# Wine has no console to close. This does as Windows does: calls the handlers on a new thread, then ends the process.
CLOSES_THE_CONSOLE = """
import ctypes, os, threading, time
def close():
    while not os.path.exists("close"):
        time.sleep(0.05)
    ctypes.windll.kernel32.CtrlRoutine(2)
    os._exit(9)
threading.Thread(target=close, daemon=True).start()
from heartwire.__main__ import main
main()
"""


@pytest.mark.parametrize(("command", "ending"), [("acquire", "closed"), ("run", "closed"), ("run", "killed")])
def test_closing_the_console_closes_the_recording(on_windows, tmp_path, command, ending):
    system = on_windows(command, "--simulate", "--record", "a.hw", python=("-P", "-c", CLOSES_THE_CONSOLE))
    heard = system.heard.wait("status", lambda status: status["samples"] > 500)["samples"]
    if ending == "closed":
        (tmp_path / "close").touch()
        assert system.process.wait(60) == 0
    else:  # as Windows does when five seconds were not enough
        system.process.kill()
    wait_for(lambda: not children(tmp_path))
    assert [path.name for path in tmp_path.glob("a.hw*")] == ["a.hw"]
    recording = open_recording(tmp_path / "a.hw")
    assert recording.length >= heard
    assert np.array_equal(all_counts(recording).ravel(), board_words(recording.duration))


def test_a_bus_with_keys_takes_a_mark_as_it_was_typed(on_windows, tmp_path):
    finished(tmp_path, "keys", "keys")
    system = on_windows("acquire", "--simulate", "--record", "a.hw", "--keys", "keys", listen=False)
    mark = ("mark", "stood up", "--bus", system.bus, "--keys", "keys")
    wait_for(lambda: heartwire(*mark, cwd=tmp_path).returncode == 0, what=lambda: system.output)
    finished(tmp_path, "mark", "~5 min at 50%%", *mark[2:])
    assert system.stop(signal.SIGINT) == 0
    assert open_recording(tmp_path / "a.hw").events[-1].label == "~5 min at 50%%"


def test_analyze_gives_what_linux_gives_with_a_pdf_and_a_table_that_survives_a_pipe(tmp_path):
    heartwire("simulate", "Ruhe ü.hw", cwd=tmp_path)
    for copy in "Ruhe ü[1].hw", "Ruhe ü1.hw":
        shutil.copy(tmp_path / "Ruhe ü.hw", tmp_path / copy)
    table = finished(tmp_path, "analyze", "Ruhe ü[1].hw", "--report", "rest.pdf")
    assert "───" in table
    assert "\\u" not in table
    assert "Ruhe ü[1].hw" in "".join(page.extract_text() for page in PdfReader(tmp_path / "rest.pdf").pages)

    here = json.loads(heartwire("analyze", "Ruhe ü.hw", "--json", cwd=tmp_path).stdout)
    cohort = finished(tmp_path, "analyze", "Ruhe*.hw", "--json", "--jobs", 2).splitlines()
    assert len(cohort) == 3
    for there in map(json.loads, cohort):
        assert len(there["beats"]) > 30
        assert [beat["time"] for beat in there["beats"]] == pytest.approx([beat["time"] for beat in here["beats"]])
