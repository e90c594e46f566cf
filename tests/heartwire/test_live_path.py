"""A real ECG, from a serial line through all three processes to a browser, and back out of the recording."""

import json
import re
import time

import numpy as np
import pytest
from playwright.sync_api import expect

from heartwire_records.recording.reader import open_recording, stored_averages
from rig.system import heartwire, wait_for
from tests.support.signals import raw_counts
from training.datasets import board_counts, reference_beats

SECONDS = 45
PRESS = slice(3_000, 3_150)


def test_record_100_from_the_wire_to_the_screen_and_back(start, wire, page, shared_data, tmp_path):
    counts = board_counts("mitdb/100").ravel()[: SECONDS * 500]
    reference, _ = reference_beats("mitdb/100")
    words = counts.copy()
    words[PRESS] |= 0x8000
    system = start("run", "--port", wire.port, "--record", "a.hw", "--counts-per-mv", 400)
    system.heard.wait("vitals")
    page.goto(system.url)
    expect(page.locator(".notice-title")).to_have_text("Waiting for a signal")
    expect(page.locator("#recording")).to_contain_text("a.hw")
    wire.play(words)

    def picture():
        return page.locator("#monitor-sweep").evaluate("canvas => canvas.toDataURL()")

    def noise_curve():
        return page.evaluate("document.querySelector('#monitor-noise .js-plotly-plot')?.data.map(t => t.y)")

    expect(page.locator(".notice")).to_be_hidden()
    for _ in range(3):
        before = picture()
        wait_for(lambda before=before: picture() != before, what="the trace to move")

    wait_for(lambda: wire.sent > 14 * 500)
    shown, at = int(page.locator(".monitor-rate").inner_text()), wire.sent / 500
    assert shown == pytest.approx(60 / np.diff(reference[reference < at])[-12:].mean(), abs=3)

    before = wire.sent / 500
    page.keyboard.press("m")
    after = wire.sent / 500
    assert before - 0.1 <= system.heard.wait("event", lambda event: event["id"] == 2)["time"] <= after + 0.1
    page.get_by_label("Name of event 2").fill("<b>stood up</b>")
    page.keyboard.press("Enter")
    system.heard.wait("event", lambda event: event["label"] == "<b>stood up</b>")

    wire.wait()
    stopped = time.monotonic()
    expect(page.locator(".notice-title")).to_have_text("No signal")
    expect(page.locator(".monitor-rate")).not_to_have_text(re.compile(r"\d"))
    expect(page.locator("[data-show=sdnn_ms]")).not_to_have_text(re.compile(r"\d"))
    curve = wait_for(lambda: max(noise_curve() or [[]], key=len)[20:] and max(noise_curve(), key=len))
    assert curve[-1] < 0.6 * max(curve[:4])
    assert (
        system.heard.wait("vitals", lambda vitals: "signal_lost" in vitals["alarms"], since=stopped)["heart_rate_bpm"]
        is None
    )
    assert system.stop() == 0
    system.heard.wait("vitals", lambda vitals: vitals.get("ended"))

    beats = [{"time": beat["time"], "label": beat["label"]} for beat in system.heard.of("beat")]
    found = [beat["time"] for beat in beats if 5 < beat["time"] < SECONDS - 0.3]
    assert found == pytest.approx(reference[(reference > 5) & (reference < SECONDS - 0.3)], abs=0.02)
    assert json.loads(heartwire("analyze", tmp_path / "a.hw", "--json").stdout)["beats"] == beats

    assert np.array_equal(raw_counts(system.heard.of("raw")).ravel(), counts)
    assert heartwire("export", tmp_path / "a.hw", tmp_path / "a.ecg").returncode == 0
    assert (tmp_path / "a.ecg").read_bytes() == words.tobytes()
    recording = open_recording(tmp_path / "a.hw")
    assert [event.label for event in recording.events] == ["button", "<b>stood up</b>"]
    assert (recording.events[0].time, recording.gaps) == (PRESS.start / 500, ())
    assert stored_averages(recording.path)[-1]["noise_curve_uv"] == system.heard.of("saecg")[-1]["noise_curve_uv"]
    assert [path.name for path in tmp_path.glob("a.hw*")] == ["a.hw"]


@pytest.mark.parametrize("record", ["mitdb/207", "ptbdb/s0301lre"])
def test_a_fast_replay_gives_the_beats_alarms_and_average_that_analyze_gives(start, shared_data, record):
    path = shared_data / f"{record}.hea"
    system = start("run", "--replay", path, "--speed", 300)
    system.heard.wait("vitals", lambda vitals: vitals.get("ended"), timeout_s=200)
    offline = json.loads(heartwire("analyze", path, "--json").stdout)
    labels = {message["time"]: message["label"] for topic in ("beat", "relabel") for message in system.heard.of(topic)}
    assert [{"time": time, "label": label} for time, label in labels.items()] == offline["beats"]
    raised = [(alarm["time"], alarm["kind"]) for alarm in system.heard.of("alarm") if alarm["active"]]
    assert sorted(raised) == sorted((alarm["start"], alarm["kind"]) for alarm in offline["alarms"])
    average = system.heard.of("saecg")[-1]
    for name in ("beats_accepted", "beats_rejected", "noise_uv", "noise_curve_uv", "fqrs_ms", "late_potentials"):
        assert average[name] == offline["saecg"][name]
