"""What goes wrong in a long night, with real processes."""

import json
import os
import signal
import sys
import time
from functools import partial

import numpy as np
import psutil
import pytest
import zmq

from heartwire_acquisition.bus.address import QUEUE_MESSAGES, Bus, Port
from heartwire_acquisition.bus.messages import pack
from heartwire_records.recording.reader import open_recording, rows
from rig.system import System, heartwire, wait_for
from tests.support.needs import need
from tests.support.signals import all_counts, board_words, raw_counts


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def kill_and_await_return(system, command):
    old = system.child(command)
    old.kill()
    killed = time.monotonic()
    wait_for(lambda: [child for child in system.children(command) if child.pid != old.pid], what=command)
    return killed


def assert_whole_simulation(path, **settings):
    recording = open_recording(path)
    assert recording.gaps == ()
    assert np.array_equal(all_counts(recording).ravel(), board_words(recording.duration, **settings))


def test_after_sigkill_of_every_process_the_recording_lacks_at_most_half_a_second(start, wire, tmp_path):
    system = start("run", "--port", wire.port, "--record", "a.hw")
    system.heard.wait("vitals")
    words = board_words(120)
    wire.play(words)
    wait_for(lambda: wire.sent > 2_300)
    sent = wire.sent
    system.kill()
    kept = all_counts(open_recording(tmp_path / "a.hw")).ravel()
    assert len(kept) >= sent - 250
    assert np.array_equal(kept, words[: len(kept)])


@pytest.mark.parametrize("how", ["ctrl-c", "sigterm", "sigterm to all", "terminal closed", "sigkill"])
def test_however_the_supervisor_ends_no_child_outlives_it_and_the_recording_is_one_file(start, tmp_path, how):
    heeds_hangup = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # even if the tests run under nohup
    system = start("run", "--simulate", "--record", "a.hw", preexec_fn=heeds_hangup)
    system.heard.wait("ecg")
    children = psutil.Process(system.process.pid).children(recursive=True)
    send, number = {
        "ctrl-c": (os.killpg, signal.SIGINT),
        "sigterm": (os.kill, signal.SIGTERM),
        "sigterm to all": (os.killpg, signal.SIGTERM),
        "terminal closed": (os.killpg, signal.SIGHUP),
        "sigkill": (os.kill, signal.SIGKILL),
    }[how]
    send(system.process.pid, number)
    assert system.process.wait(60) == (-signal.SIGKILL if how == "sigkill" else 0)
    wait_for(lambda: all(map(gone, children)), 60 if how == "sigkill" else 0, "the children to stop")
    assert len(children) == 3
    assert [path.name for path in tmp_path.glob("a.hw*")] == ["a.hw"]
    assert_whole_simulation(tmp_path / "a.hw")


def test_a_killed_pipeline_and_dashboard_come_back_and_cost_no_sample_beat_or_limit(start, tmp_path):
    system = start("run", "--simulate", "--speed", 3, "--record", "a.hw")
    system.heard.wait("beat")
    system.ask("alarms", tachycardia_bpm=60)
    system.heard.wait("alarm")
    kill_and_await_return(system, "dashboard")
    killed = kill_and_await_return(system, "process")
    controls = system.heard.wait("controls", since=killed)
    assert controls["alarms"]["tachycardia_bpm"] == 60
    system.heard.wait("beat", since=controls["heard_at"] + 1)
    assert system.wait_for_pages().stop() == 0
    system.heard.wait("vitals", lambda vitals: vitals.get("ended"))

    assert_whole_simulation(tmp_path / "a.hw")
    offline = json.loads(heartwire("analyze", tmp_path / "a.hw", "--json").stdout)["beats"]
    assert [beat["time"] for beat in system.heard.of("beat")] == [beat["time"] for beat in offline]
    assert [(alarm["kind"], alarm["active"]) for alarm in system.heard.of("alarm")] == [
        ("tachycardia", True),
        ("tachycardia", False),
    ]
    assert system.output.count("\a") == system.output.count("ALARM  Bed 1: Tachycardia") == 1


@pytest.mark.parametrize("started_by", ["flag", "button"])
def test_a_killed_daemon_goes_on_in_the_same_recording_after_a_true_gap(start, wire, tmp_path, started_by):
    system = start("run", "--port", wire.port, *(["--record", "recordings"] if started_by == "flag" else []))
    system.heard.wait("vitals")
    words = board_words(200)
    wire.play(words)
    old = system.heard.wait("beat")["capture"]
    name = system.ask("record")["recording"]
    system.heard.wait("status", since=time.monotonic() + 0.3)
    kill_and_await_return(system, "acquire")
    system.heard.wait("beat", lambda beat: beat["capture"] != old)
    assert system.stop() == 0

    assert [path.name for path in (tmp_path / "recordings").iterdir()] == [name]
    recording = open_recording(tmp_path / "recordings" / name)
    (gap,) = recording.gaps
    assert np.array_equal(recording.fetch(0, gap.first).counts.ravel(), words[: gap.first])
    truly_at = words.tobytes().index(recording.fetch(gap.end, recording.length).counts.tobytes()) // 2
    assert gap.end == pytest.approx(truly_at, abs=150)


def test_a_daemon_killed_as_it_makes_its_recording_still_records_under_that_name(tmp_path):
    with System(tmp_path, "run", "--simulate", "--record", "a.hw") as system:
        (daemon := system.child("acquire")).suspend()
        system.wait_for_pages()  # so the supervisor has given its orders
        (tmp_path / "a.hw").touch()  # as far as it had got
        daemon.kill()
        status = system.heard.wait("status", lambda status: status["samples"])
        assert (status["recording"], status["alarms"]) == ("a.hw", [])


def test_a_daemon_killed_before_it_could_refuse_never_goes_on_in_an_older_recording(start, tmp_path):
    older = start("acquire", "--simulate", "--record", "a.hw")
    older.heard.wait("raw")
    assert older.stop() == 0
    before = (tmp_path / "a.hw").read_bytes()
    with System(tmp_path, "run", "--simulate", "--record", "a.hw") as system:
        system.child("acquire").kill()
        assert system.heard.wait("status", lambda status: status["samples"])["alarms"] == ["recording_failed"]
    assert (tmp_path / "a.hw").read_bytes() == before


@pytest.mark.parametrize("ending", ["unplugged", "both stopped at once"])
def test_the_last_beat_is_published_when_no_sample_can_follow_it(start, wire, tmp_path, ending):
    words = board_words(10)
    words = words[: 4_000 + int(np.argmax(words[4_000:4_500])) + 45]  # to 90 ms after an R peak
    words.tofile(tmp_path / "sent.ecg")
    offline = [
        beat["time"] for beat in json.loads(heartwire("analyze", tmp_path / "sent.ecg", "--json").stdout)["beats"]
    ]
    daemon = start("acquire", "--port", wire.port)
    pipeline = start("process", bus=daemon.bus, listen=False)
    daemon.heard.wait("vitals")
    wire.play(words, fs=50_000)
    daemon.heard.wait("vitals", lambda vitals: vitals["time"] == len(words) / 500)
    assert len(daemon.heard.of("beat")) < len(offline)
    if ending == "unplugged":
        wire.unplug()
    else:
        pipeline.process.terminate()
        assert daemon.stop() == 0
    daemon.heard.wait("beat", lambda beat: beat["time"] == offline[-1])
    assert [beat["time"] for beat in daemon.heard.of("beat")] == offline


def test_a_stopped_recording_is_not_taken_up_again_by_a_restarted_daemon(start):
    system = start("run", "--simulate", "--record", "a.hw")
    old = system.heard.wait("beat")["capture"]
    system.ask("stop")
    system.heard.wait("status", since=time.monotonic() + 0.3)
    kill_and_await_return(system, "acquire")
    assert system.heard.wait("status", lambda status: status["capture"] != old)["recording"] is None


def test_a_stalled_subscriber_and_a_stalled_pipeline_cost_nobody_else_anything(start, tmp_path):
    system = start("run", "--simulate", "--speed", 10, "--record", "a.hw")
    bus = Bus.at(system.bus)
    with bus.connect(zmq.Context.instance(), zmq.SUB, Port.SUBSCRIBE, queue=1) as stalled:
        stalled.subscribe("")
        capture = system.heard.wait("beat")["capture"]
        pipeline = system.child("process")
        pipeline.suspend()
        # Far more than the queues hold, so that the stalled subscriber's overflows.
        flood = 5 * QUEUE_MESSAGES
        with bus.connect(zmq.Context.instance(), zmq.PUSH, Port.PUBLISH) as push:
            filler = {"bed": "filler", "capture": "other", "time": 0, "mean_nn_ms": None, "padding": bytes(2_000)}
            for _ in range(flood):
                push.send_multipart([b"hrv", pack(filler)])
            push.send_multipart([b"hrv", pack(filler | {"time": -1})])
            system.heard.wait("hrv", lambda hrv: hrv["time"] == -1)
        pipeline.resume()
        system.heard.wait("beat", since=time.monotonic() + 1)
        assert system.stop() == 0
        backlog = 0
        while stalled.poll(200):
            backlog += bool(stalled.recv_multipart())
    assert backlog < flood / 2
    assert {raw["capture"] for raw in system.heard.of("raw")} == {capture}
    raw_counts(system.heard.of("raw"))
    assert_whole_simulation(tmp_path / "a.hw")


def test_a_full_disk_raises_the_alarm_monitoring_goes_on_and_nothing_is_lost(start, tmp_path):
    need(hasattr(psutil, "RLIMIT_FSIZE"), "Linux, to limit a file's size")
    system = start("run", "--simulate", "--speed", 10, "--record", "a.hw")
    system.heard.wait("beat")
    daemon = system.child("acquire")
    unlimited = daemon.rlimit(psutil.RLIMIT_FSIZE)
    daemon.rlimit(psutil.RLIMIT_FSIZE, (2_000, unlimited[1]))
    raised = system.heard.wait("alarm", lambda alarm: alarm["kind"] == "recording_failed")
    assert "held in memory" in system.heard.wait("status", since=raised["heard_at"])["recording_problem"]
    vitals = system.heard.wait("vitals", lambda vitals: vitals["alarms"] and vitals["time"] > raised["time"] + 20)
    assert (vitals["alarms"], vitals["heart_rate_bpm"]) == (["recording_failed"], pytest.approx(72, abs=4))
    daemon.rlimit(psutil.RLIMIT_FSIZE, unlimited)
    system.heard.wait("alarm", lambda alarm: not alarm["active"])
    assert system.stop() == 0
    assert open_recording(tmp_path / "a.hw").duration > vitals["time"]
    assert_whole_simulation(tmp_path / "a.hw")


def test_a_computer_that_sleeps_leaves_a_true_gap(start, wire, tmp_path):
    daemon = start("acquire", "--port", wire.port, "--record", "a.hw")
    daemon.heard.wait("status")
    words = board_words(120)
    wire.play(words)
    wait_for(lambda: wire.sent > 1_500)
    # Asleep, no process runs and the board's bytes go nowhere.
    wire.pause()
    asleep = time.monotonic()
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(4)
    daemon.process.send_signal(signal.SIGCONT)
    slept_s = time.monotonic() - asleep
    wire.play(words[10_000:])
    gap = daemon.heard.wait("gap")
    daemon.heard.wait("raw", since=gap["heard_at"])
    assert daemon.stop() == 0
    assert (gap["duration"], gap["estimated"]) == (pytest.approx(slept_s, abs=0.3), True)
    assert [each.length / 500 for each in open_recording(tmp_path / "a.hw").gaps] == [gap["duration"]]


SETS_THE_DATE = """
import pathlib, time
true_time = time.time
time.time = lambda: true_time() + 3600 * pathlib.Path("set").exists()
from heartwire.cli import main
main()
"""


def test_setting_the_date_leaves_no_gap(start, wire, tmp_path):
    daemon = start(
        "acquire", "--port", wire.port, "--record", "a.hw", program=[sys.executable, "-P", "-c", SETS_THE_DATE]
    )
    daemon.heard.wait("status")
    words = board_words(13)
    wire.play(words)
    wait_for(lambda: wire.sent > 1_000)
    (tmp_path / "set").touch()
    daemon.heard.wait("status", lambda status: status["samples"] == len(words))
    assert daemon.stop() == 0
    assert_whole_simulation(tmp_path / "a.hw")
    starts = rows(tmp_path / "a.hw", "SELECT unix_time - sample / 500.0 FROM clock ORDER BY sample")
    assert starts[-1][0] - starts[0][0] == pytest.approx(3600, abs=1)


INTERRUPTS_THE_START = """
import os, signal, sys
interrupt = lambda: os.kill(os.getpid(), signal.SIGINT)
sys.addaudithook(lambda event, details: event == "import" and details[0] == "typer" and interrupt())
from heartwire.__main__ import main
main()
"""


def test_ctrl_c_while_starting_is_a_clean_stop(start):
    daemon = start("acquire", "--simulate", program=[sys.executable, "-P", "-c", INTERRUPTS_THE_START])
    assert daemon.process.wait(60) == 0
