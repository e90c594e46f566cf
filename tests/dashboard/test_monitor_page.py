import re
import time

import numpy as np
from playwright.sync_api import expect

from heartwire_records.recording.reader import open_recording
from rig.system import wait_for
from tests.support.signals import board_words

DIGIT = re.compile(r"\d")
COUNT_TONES = """
window.tones = window.urgentTones = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) {
  window.tones++;
  window.urgentTones += this.frequency.value > 800;
  start.call(this, at);
};
"""


def picture(page):
    return page.locator("#monitor-sweep").evaluate("canvas => canvas.toDataURL()")


def drawn(page):
    return page.locator("#monitor-sweep").evaluate("canvas => canvas.drawnUntil")


def test_the_controls_of_the_monitor(start, page, tmp_path):
    system = start("demo")
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(system.url)
    expect(page.locator(".monitor-rate")).to_have_text(DIGIT)
    expect(page.locator("#origin")).to_have_text("SIMULATED")
    expect(page.locator("#recording")).to_have_text("Not recording")

    page.get_by_role("button", name="Record").click()
    expect(page.locator("#recording")).to_have_text(re.compile(r"Recording \d\d:\d\d · .*\.hw"))
    page.get_by_role("button", name="Skip").click()
    page.keyboard.type("m<img src=x onerror=go()> mm from\nmslip\n")
    expect(page.get_by_label("Name of event 2")).to_have_value("slip")
    expect(page.locator(".monitor")).not_to_have_class(re.compile("frozen"))
    page.get_by_label("Delete event 2").click()
    page.get_by_role("button", name="Delete", exact=True).click()
    expect(page.locator("#monitor-events li")).to_have_count(1)
    page.get_by_label("Name of event 1").fill("<img src=x onerror=go()> mm")
    page.keyboard.press("Enter")
    page.get_by_label("More gain").click()
    expect(page.locator("#monitor-gain")).to_have_text("20 mm/mV")

    for name in ("Mains", "Baseline", "Muscle"):
        page.get_by_role("button", name=name).click()
        expect(page.get_by_role("button", name=name)).to_have_attribute("aria-pressed", "false")
    ecg = system.heard.wait("ecg", since=time.monotonic() + 0.3)
    shown = np.frombuffer(ecg["mv"], "<f4")
    unfiltered = (board_words(ecg["first"] / 500 + 60)[ecg["first"] :][: len(shown)] - 2048.0) / 1241
    assert np.allclose(shown, unfiltered, atol=1e-6)

    page.keyboard.press("f")
    expect(page.locator(".monitor")).to_have_class(re.compile("frozen"))
    page.evaluate("new Promise(requestAnimationFrame)")
    frozen, at = picture(page), drawn(page)
    system.heard.wait("ecg", since=time.monotonic() + 1)
    assert picture(page) == frozen
    page.keyboard.press("f")
    wait_for(lambda: drawn(page) > at + 400)

    second = page.context.new_page()
    second.set_viewport_size({"width": 768, "height": 1024})
    second.goto(system.url)
    expect(second.get_by_label("Name of event 1")).to_have_value("<img src=x onerror=go()> mm")
    expect(second.get_by_role("button", name="Muscle")).to_have_attribute("aria-pressed", "false")
    assert second.evaluate("document.documentElement.scrollWidth") == 768
    second.close()

    page.get_by_role("button", name="New subject", exact=True).click()
    page.get_by_role("button", name="Start new subject").click()
    expect(page.locator("#recording")).to_have_text("Not recording")
    expect(page.locator("#monitor-events li")).to_have_count(0)
    old = ecg["capture"]
    average = system.heard.wait("saecg", lambda saecg: saecg["capture"] != old)
    assert average["beats_accepted"] <= average["time"] * 72 / 60 + 1
    assert system.heard.wait("beat", lambda beat: beat["capture"] != old)["time"] < 2
    (path,) = (tmp_path / "recordings").glob("*.hw")
    assert [event.label for event in open_recording(path).events] == ["<img src=x onerror=go()> mm"]
    assert [url for url in requested if not url.startswith((system.url, "blob:", "data:"))] == []


def test_the_page_says_which_process_is_missing_and_comes_back_by_itself(start, page):
    daemon = start("acquire", "--simulate", "--record", "a.hw")
    pipeline, dashboard = start("process", bus=daemon.bus), start("dashboard", bus=daemon.bus)
    page.goto(dashboard.url)
    for running, says, again in (
        (pipeline, "Analysis is not running", lambda: start("process", bus=daemon.bus)),
        (dashboard, "No connection", lambda: start("dashboard", bus=daemon.bus, http=dashboard.http)),
        (daemon, "Acquisition is not running", lambda: start("acquire", "--simulate", bus=daemon.bus)),
    ):
        expect(page.locator(".monitor-rate")).to_have_text(DIGIT)
        running.kill()
        expect(page.locator(".notice-title")).to_contain_text(says)
        expect(page.locator("#alarms")).to_contain_text(says)
        expect(page.locator(".monitor-rate")).not_to_have_text(DIGIT)
        expect(page.locator("#recording")).to_contain_text("a.hw" if running is pipeline else "Recording unknown")
        again()
        expect(page.locator(".notice")).to_be_hidden()
        at = drawn(page)
        wait_for(lambda at=at: drawn(page) != at)


def test_an_alarm_is_raised_sounded_silenced_and_acknowledged(start, page, wire):
    system = start("run", "--port", wire.port)
    system.heard.wait("vitals")
    page.add_init_script(COUNT_TONES)
    page.goto(system.url)
    wire.play(board_words(300))
    page.get_by_label("Alarm below").fill("90")
    page.keyboard.press("Enter")
    expect(page.locator("#alarms .medium")).to_have_text("Bradycardia")
    expect(page.locator("#sound-blocked")).to_be_hidden()
    wait_for(lambda: page.evaluate("tones"))
    page.get_by_label("Alarm below").fill("200")
    page.keyboard.press("Enter")
    expect(page.locator("#toast")).to_contain_text("must be above")
    page.get_by_label("Alarm below").fill("20")
    page.keyboard.press("Enter")
    expect(page.locator("#alarms > *")).to_have_count(0)

    wire.pause()
    wire.play(np.random.default_rng(0).normal(2048, 8, 150_000).round())
    expect(page.locator("#alarms .high")).to_have_text("Asystole")
    page.get_by_role("button", name="Silence").click()
    expect(page.locator("#alarms .high")).to_contain_text("silenced 01:5")
    tones = page.evaluate("urgentTones")
    wire.pause()
    wire.play(board_words(300))
    expect(page.locator("#alarms .high")).to_contain_text("ended")
    assert page.evaluate("urgentTones") == tones
    page.reload()
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#alarms .high")).to_have_count(0)
    expect(page.locator("#monitor-log li", has_text="Asystole")).to_contain_text("acknowledged")
    assert re.search("\a.*ALARM  Bed 1: Asystole", system.output)


def test_the_page_says_so_while_the_browser_blocks_sound(start, page):
    # Automation lifts the browser's own block and counts as a touch, so the block is put back until a real click.
    page.add_init_script("""
        let clicked = false;
        addEventListener("click", () => (clicked = true), true);
        window.AudioContext = class extends AudioContext {
          get state() { return this.allowed ? super.state : "suspended"; }
          resume() { this.allowed ||= clicked; return super.resume(); }
        };
    """)
    page.goto(start("dashboard").url)
    expect(page.locator(".notice-title")).to_have_text("Waiting for acquisition")
    assert not page.url.endswith("/source")
    page.get_by_role("button", name="Sound is blocked").click()
    expect(page.locator("#sound-blocked")).to_be_hidden()


def test_a_ward_of_four_with_one_bed_in_alarm_and_one_gone_silent(start, page):
    system = start("demo", "--beds", 4)
    page.goto(system.url)
    tiles = page.locator(".ward-tile")
    for index, bpm in enumerate((72, 61, 84, 134)):
        rate = tiles.nth(index).locator(".ward-rate")
        wait_for(lambda rate=rate, bpm=bpm: rate.inner_text().isdigit() and abs(int(rate.inner_text()) - bpm) < 8, 120)
    expect(tiles.nth(3).locator(".ward-alarm")).to_have_text("Tachycardia")
    expect(tiles.nth(3)).to_contain_text("Not recording")

    system.children("acquire")[1].suspend()
    expect(tiles.nth(1)).to_contain_text("Acquisition is not running")
    expect(tiles.nth(1).locator(".ward-rate")).not_to_have_text(DIGIT)
    expect(page.locator(".ward-tile.silent")).to_have_count(1)
    expect(page.locator("#alarms")).to_contain_text("Bed 4: Tachycardia")
    at = tiles.nth(0).locator("canvas").evaluate("canvas => canvas.drawnUntil")
    wait_for(lambda: tiles.nth(0).locator("canvas").evaluate("canvas => canvas.drawnUntil") > at)

    tiles.nth(2).click()
    expect(page.locator("#bed-name")).to_have_text("Bed 3")
    page.get_by_role("button", name="Record").click()
    page.get_by_role("link", name="Ward").click()
    expect(page.locator(".ward-tile[data-recording=on]")).to_contain_text("Bed 3")
