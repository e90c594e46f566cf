"""The docs' examples of a new stage and a new source, each one file and one line."""

import json
import subprocess
import sys

import pytest

from rig.system import HEARTWIRE, heartwire
from tests.extending import extended


def output(env, *command):
    return subprocess.run([*map(str, command)], env=env, capture_output=True, text=True, check=True).stdout


def test_a_new_stage_has_settings_a_topic_a_late_joiners_state_and_a_key(tmp_path, start):
    env, config = extended(tmp_path, "adding-a-stage.md"), tmp_path / "a.toml"
    config.write_text("[simulator]\nheart_rate_bpm = 60\nlf_ms = 0\nhf_ms = 0\n[long_intervals]\nabove_ms = 900\n")
    daemon = start("acquire", "--simulate", "--speed", 4, "--record", "a.hw", "--config", config, env=env)
    start("process", "--bus", daemon.bus, "--config", config, env=env, listen=False)
    heard = daemon.heard.wait("long_interval")
    assert heard["rr_ms"] == pytest.approx(1000, abs=4)
    assert heard["time"] in [kept["time"] for kept in daemon.ask("state")["recent"]["long_interval"]]
    assert daemon.stop() == 0

    found = json.loads(output(env, *HEARTWIRE, "analyze", tmp_path / "a.hw", "--json"))
    assert [each["time"] for each in found["long_intervals"]] == [beat["time"] for beat in found["beats"][1:]] != []
    assert "Unknown setting 'long_intervals'" in heartwire("analyze", tmp_path / "a.hw", "--config", config).stderr


def test_a_new_source_of_intervals_has_a_flag_settings_and_a_device_and_gives_a_rate_and_its_alarm(tmp_path, start):
    env, config = extended(tmp_path, "adding-a-source.md"), tmp_path / "a.toml"
    config.write_text("[metronome]\nrr_ms = 400\n[alarms]\nrate_delay_s = 1\n")
    daemon = start("acquire", "--metronome", "--config", config, env=env)
    start("process", "--bus", daemon.bus, "--config", config, env=env, listen=False)
    assert daemon.heard.wait("interval")["duration"] == 0.4
    assert daemon.heard.wait("vitals", lambda vitals: vitals["heart_rate_bpm"])["heart_rate_bpm"] == pytest.approx(150)
    assert daemon.heard.wait("alarm", lambda alarm: alarm["active"])["kind"] == "tachycardia"
    assert daemon.heard.wait("hrv", lambda hrv: hrv["mean_nn_ms"])["mean_nn_ms"] == pytest.approx(400)
    assert [beat[0] for beat in daemon.ask("state")["beats"][:3]] == [0, 0.4, 0.8]
    assert daemon.heard.of("raw") == daemon.heard.of("ecg") == []

    listing = "from heartwire_acquisition.sources.table import devices; print(devices())"
    assert "A steady beat" in output(env, sys.executable, "-P", "-c", listing)
