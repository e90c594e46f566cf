"""What a desktop does to a running system: it freezes terminals, goes to sleep, and has its own ideas of text."""

import os
import shutil
import subprocess
import sys
import time
import urllib.request

import pytest

from rig.system import HEARTWIRE, wait_for
from tests.support.needs import need
from tests.support.signals import board_words


def changed(code):
    """The `heartwire` command, after this code has run."""
    return [sys.executable, "-P", "-c", f"{code}\nfrom heartwire.__main__ import main\nmain()"]


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_pipe_in_an_old_code_page_gets_plain_rules_and_units(tmp_path, encoding):
    board_words(70).tofile(tmp_path / "心.ecg")
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([*HEARTWIRE, "analyze", "心.ecg"], cwd=tmp_path, env=environment, stdout=subprocess.PIPE)
    text = done.stdout.decode(encoding)
    assert "\\u5fc3.ecg" in text
    assert "\\" not in text.replace("\\u5fc3", "")
    assert "-----" in text or "─────" in text


def test_scripts_keep_their_type_whatever_the_system_calls_them(start):
    wrong = "import mimetypes\nfor suffix in '.js', '.css': mimetypes.add_type('text/plain', suffix)"
    system = start("review", program=changed(wrong))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for path, kind in {
        "assets/live/link.js": "text/javascript",
        "assets/base.css": "text/css",
        "_dash-component-suites/dash/dcc/dash_core_components.js": "text/javascript",
    }.items():
        with opener.open(f"{system.url}/{path}") as answer:
            assert answer.headers.get_content_type() == kind


@pytest.mark.posix
def test_with_the_terminal_frozen_a_child_is_restarted_and_the_alarm_is_printed_afterwards(start, wire):
    import termios

    terminal = os.open(wire.port, os.O_RDWR | os.O_NOCTTY)
    termios.tcflow(terminal, termios.TCOOFF)
    to_terminal = f"import os\nfor stream in 1, 2: os.dup2({terminal}, stream)"
    system = start("run", "--simulate", "--speed", 3, program=changed(to_terminal), pass_fds=[terminal])
    system.heard.wait("beat")
    system.ask("alarms", tachycardia_bpm=60)
    system.heard.wait("alarm")
    system.child("process").kill()
    system.heard.wait("controls", since=time.monotonic() + 0.5)

    termios.tcflow(terminal, termios.TCOON)
    shown = b""
    while b"Tachycardia" not in shown:
        shown += os.read(wire._master, 4096)
    termios.tcflow(terminal, termios.TCOOFF)
    system.child("dashboard").kill()
    assert system.stop() == 0
    os.close(terminal)


FAILS_AT_THE_END = """
import atexit, os, sys
if "acquire" in sys.orig_argv:
    atexit.register(os._exit, 3)
"""


def test_run_ends_with_the_status_of_a_daemon_that_fails_as_it_stops(start, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(FAILS_AT_THE_END)
    system = start("run", "--simulate", "--record", "a.hw", env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    system.heard.wait("raw")
    assert system.stop() == 3


@pytest.mark.posix
def test_run_fails_and_says_so_when_its_daemon_is_killed_as_it_stops(start):
    system = start("run", "--simulate", "--record", "a.hw")
    system.heard.wait("vitals")
    daemon = system.child("acquire")
    daemon.suspend()
    dashboard = system.child("dashboard")
    system.process.terminate()
    dashboard.wait(60)
    daemon.kill()
    assert system.process.wait(60) == 1
    assert "a.hw was not closed" in system.output


@pytest.fixture
def session_bus(tmp_path):
    """A D-Bus of the test's own, with no services."""
    need(shutil.which("dbus-daemon"), "Debian's package dbus-daemon")
    policy = (
        '<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>'
    )
    (tmp_path / "bus.xml").write_text(f"<busconfig><listen>unix:dir={tmp_path}</listen>{policy}</busconfig>")
    command = ["dbus-daemon", f"--config-file={tmp_path / 'bus.xml'}", "--print-address"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as bus:
        yield {"DBUS_SESSION_BUS_ADDRESS": bus.stdout.readline().strip(), "XDG_CURRENT_DESKTOP": "GNOME"}
        bus.terminate()


@pytest.mark.linux
def test_the_desktop_is_asked_not_to_sleep_for_as_long_as_capture_runs(start, session_bus):
    from jeepney import HeaderFields, MessageType, message_bus, new_method_return
    from jeepney.io.blocking import open_dbus_connection

    with open_dbus_connection(session_bus["DBUS_SESSION_BUS_ADDRESS"]) as desktop:

        def asked():
            while (message := desktop.receive(timeout=60)).header.message_type != MessageType.method_call:
                pass
            return message

        desktop.send_and_get_reply(message_bus.RequestName("org.gnome.SessionManager"))
        daemon = start("acquire", "--simulate", env=os.environ | session_bus)
        inhibit = asked()
        assert (inhibit.header.fields[HeaderFields.member], inhibit.body[-1]) == ("Inhibit", 4)  # 4 is suspending
        daemon.heard.wait("raw")  # an answer that is slow delays nothing
        desktop.send(new_method_return(inhibit, "u", (7,)))
        daemon.process.terminate()
        assert daemon.process.wait(60) == 0


@pytest.mark.linux
def test_a_desktop_that_cannot_be_kept_awake_is_named_and_capture_goes_on(start, session_bus):
    daemon = start("acquire", "--simulate", env=os.environ | session_bus)
    wait_for(lambda: "Turn off sleep" in daemon.output)
    daemon.heard.wait("raw", since=time.monotonic())
    assert daemon.stop() == 0


@pytest.mark.linux
def test_children_get_more_sockets_than_macos_starts_with(start):
    import resource

    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    few = f"import resource\nresource.setrlimit(resource.RLIMIT_NOFILE, (256, {hard}))"
    system = start("demo", program=changed(few))
    assert system.child("dashboard").rlimit(resource.RLIMIT_NOFILE) == (min(4096, hard), hard)
