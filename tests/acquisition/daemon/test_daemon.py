import json
import signal
import time
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from heartwire_acquisition.bus.client import mark
from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.recording.reader import open_recording, rows
from heartwire_records.recording.writer import write_recording
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Event, Gap
from rig.system import heartwire
from tests.support.signals import all_counts, board_words, raw_counts


def test_status_comes_with_no_data_and_says_what_the_source_is(start, wire):
    daemon = start("acquire", "--port", wire.port, "--bed", "Liège 2")
    first = daemon.heard.wait("status")
    status = daemon.heard.wait("status", since=first["heard_at"] + 0.5)
    assert wire.port in status["source"]
    expected = {"bed": "Liège 2", "live": True, "connected": True, "samples_lost": 0, "recording": None}
    assert expected.items() <= status.items()
    assert status["fs_measured"] is None
    assert datetime.fromisoformat(status["started"]).utcoffset().total_seconds() == 0
    assert (daemon.heard.of("alarm"), daemon.heard.of("gap"), daemon.stop(signal.SIGINT)) == ([], [], 0)


def test_a_subscriber_that_was_waiting_gets_the_simulators_first_sample(start):
    assert start("acquire", "--simulate").heard.wait("raw")["first"] == 0


def test_a_mark_lands_on_the_sample_of_its_moment_and_can_be_named_afterwards(start, tmp_path):
    daemon = start("acquire", "--simulate", "--record", "a.hw")
    status = daemon.heard.wait("status", lambda status: status["samples"] > 1000)
    started = datetime.fromisoformat(status["started"]).timestamp()
    assert (status["live"], status["recording"]) == (False, "a.hw")

    def marked(how):
        before = time.time() - started
        return before, how(), time.time() - started

    before, event, after = marked(lambda: mark("from Python", daemon.bus))
    assert before - 0.02 <= event.time <= after + 0.02
    before, late, after = marked(lambda: daemon.ask("mark", age_s=1.5))
    assert before - 0.02 <= late["time"] + 1.5 <= after + 0.02
    before, done, after = marked(lambda: heartwire("mark", "größer", "--bus", daemon.bus))
    assert done.returncode == 0
    assert before - 0.02 <= daemon.heard.wait("event", lambda event: event["label"] == "größer")["time"] <= after

    daemon.ask("rename", id=late["id"], label="named")
    assert daemon.heard.wait("event", lambda event: event["label"] == "named")["id"] == late["id"]
    with pytest.raises(Refusal, match="1000 characters"):
        mark("x" * 1001, daemon.bus)
    assert daemon.stop() == 0
    events = open_recording(tmp_path / "a.hw").events
    assert {event.id: event.label for event in events} == {1: "from Python", 2: "named", 3: "größer"}


def test_record_takes_in_the_minute_before_the_click(start, tmp_path):
    daemon = start("acquire", "--simulate", "--speed", "40")
    daemon.heard.wait("status", lambda status: status["samples"] > 70 * 500)
    event = daemon.ask("mark", label="just before")
    clicked = daemon.ask("record")
    assert daemon.ask("stop")["recording"] is None
    assert daemon.stop() == 0

    (path,) = (tmp_path / "recordings").iterdir()
    assert path.name == clicked["recording"]
    (joins,) = json.loads(rows(path, "SELECT value FROM meta WHERE key = 'captures'")[0][0])
    first, recording = joins["capture_first"], open_recording(path)
    assert event["time"] * 500 - 4000 <= first + 30_000 <= clicked["samples"]
    assert np.array_equal(all_counts(recording).ravel(), board_words((first + recording.length) / 500)[first:])
    assert recording.events[0].time == pytest.approx(event["time"] - first / 500)
    assert recording.origin == "simulator"


def test_a_new_subject_closes_the_recording_and_starts_the_clock_again(start, tmp_path):
    daemon = start("acquire", "--simulate", "--record", "kept")
    old = daemon.heard.wait("raw")["capture"]
    daemon.ask("mark", label="of the first subject")
    status = daemon.ask("new_subject")
    assert (status["capture"] != old, status["recording"]) == (True, None)
    assert daemon.heard.wait("raw", lambda raw: raw["capture"] != old)["first"] == 0
    assert daemon.ask("state")["events"] == []
    with pytest.raises(Refusal, match="capture that has ended"):
        daemon.ask("mark", capture=old)
    assert daemon.stop() == 0
    (path,) = (tmp_path / "kept").iterdir()
    assert [event.label for event in open_recording(path).events] == ["of the first subject"]


def test_a_replayed_recording_keeps_its_leads_gaps_and_named_presses(start, tmp_path):
    recording, _ = simulated(SimulatorSettings(leads=3), 20)
    counts, button = all_counts(recording), np.arange(20_000) // 100 == 30
    events, gaps = (Event(1, 3.0, "a named press"), Event(2, 15.0, "a key")), (Gap(8_000, 2_000, True, "unplugged"),)
    write_recording(
        tmp_path / "a.hw", replace(recording, fetch=Block(0, counts, button).between, events=events, gaps=gaps)
    )
    daemon = start("run", "--replay", "a.hw", "--speed", "20", "--record", "b.hw")
    assert daemon.heard.wait("status", lambda status: status["ended"])["samples_lost"] == 2_000
    assert daemon.stop() == 0

    assert np.array_equal(raw_counts([raw for raw in daemon.heard.of("raw") if raw["first"] < 8_000]), counts[:8_000])
    assert [(gap["time"], gap["duration"], gap["estimated"]) for gap in daemon.heard.of("gap")] == [(8, 2, True)]
    assert daemon.heard.of("ecg")[-1]["leads"] == ["vx", "vy", "vz"]
    copy = open_recording(tmp_path / "b.hw")
    assert (copy.events, copy.gaps, copy.layout, copy.origin) == (events, gaps, recording.layout, "replay")


def test_resume_goes_on_after_a_gap_but_never_with_another_source(start, tmp_path, wire):
    for flags in ([], ["--resume"]):
        daemon = start("acquire", "--simulate", "--record", "a.hw", *flags)
        daemon.heard.wait("raw", lambda raw: raw["first"] > 100)
        assert daemon.stop() == 0
    assert [gap.reason for gap in open_recording(tmp_path / "a.hw").gaps] == ["the recording was resumed"]
    refused = start("acquire", "--port", wire.port, "--record", "a.hw", "--resume")
    assert refused.process.wait(60) == 2
    assert "another source" in refused.output


def test_resume_in_a_folder_goes_on_only_in_a_recording_that_was_interrupted(start, tmp_path):
    names = []
    for how in (signal.SIGKILL, signal.SIGTERM, signal.SIGTERM):
        daemon = start("acquire", "--simulate", "--record", "bed", "--resume")
        names.append(daemon.heard.wait("status", lambda status: status["samples"] > 300)["recording"])
        daemon.stop(how)
    assert names[0] == names[1] != names[2]
