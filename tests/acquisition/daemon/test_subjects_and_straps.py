import csv
from pathlib import Path

import pytest

import heartwire
from heartwire_records.refusal import Refusal
from rig import system
from tests.extending import extended


def test_a_subject_is_stored_named_safely_and_never_passed_on_to_the_next(start, tmp_path):
    daemon = start("acquire", "--simulate", "--record", "here", "--subject", "../P 07:é")
    daemon.heard.wait("raw")
    first = Path(daemon.ask("state")["status"]["recording_path"])
    assert (first.parent, first.name[19:]) == (tmp_path / "here", "_P-07-é.hw")
    with pytest.raises(Refusal, match="is being recorded"):
        daemon.ask("record", subject="another")
    kept, slip = daemon.ask("mark", label="kept"), daemon.ask("mark", label="slip")
    daemon.ask("delete", id=slip["id"])
    assert daemon.heard.wait("event", lambda event: event["deleted"])["id"] == slip["id"]
    assert daemon.ask("state")["events"] == [kept]

    assert daemon.ask("new_subject")["subject"] is None
    second = daemon.ask("record")["recording_path"]
    assert daemon.ask("subject", subject="P08")["subject"] == "P08"
    assert daemon.ask("new_subject", subject="P09")["subject"] == "P09"
    assert daemon.ask("record")["recording"].endswith("_P09.hw")
    assert daemon.stop() == 0
    second = Path(second.replace(".hw", "_P08.hw"))  # it takes the subject's name as it is closed
    assert [heartwire.read(path).subject for path in (first, second)] == ["../P 07:é", "P08"]
    assert [event.label for event in heartwire.read(first).events] == ["kept"]

    other = start("acquire", "--simulate", "--record", first, "--resume", "--subject", "P08")
    assert other.process.wait(60) != 0
    assert "is of the subject" in other.output


def test_a_straps_intervals_are_recorded_resumed_analysed_and_exported(start, tmp_path):
    env = extended(tmp_path, "adding-a-source.md")
    (tmp_path / "a.toml").write_text("[metronome]\nrr_ms = 400\n")
    sent = 0
    for flag in (("--subject", "S1"), ("--resume",)):
        daemon = start("acquire", "--metronome", "--config", "a.toml", "--record", "a.hw", *flag, env=env)
        daemon.heard.wait("interval", lambda interval: interval["time"] > 1)
        daemon.ask("mark", label="stand", age_s=0.5)
        assert daemon.stop() == 0
        sent += round(daemon.heard.wait("status", lambda status: status["ended"])["samples"] / 400)
    strap = heartwire.read(tmp_path / "a.hw")
    assert strap.rr_ms.tolist() == [400] * sent
    assert (len(strap.gaps), [event.label for event in strap.events]) == (1, ["stand"] * 2)

    done = system.heartwire("analyze", "a.hw", "--csv", "a.csv", "--report", "a.html", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert next(csv.DictReader((tmp_path / "a.csv").read_text("utf-8").splitlines()))["subject"] == "S1"
    assert system.heartwire("export", "a.hw", "out.csv", cwd=tmp_path).returncode == 0
    assert heartwire.read(tmp_path / "out.csv").rr_ms.tolist() == [400] * sent
