import csv
import re
import shutil

import openpyxl
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.recording.writer import write_recording
from rig.strap import Radio
from rig.system import wait_for
from tests.dashboard.review.test_page import shown, wait_until_shown
from tests.support.devices import reference

PHASES = "Lying", "=Standing", "Paced"


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HEARTWIRE_HOME", str(tmp_path / "home"))


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def stop_and_review(page):
    click(page, "Stop")
    click(page, "Stop recording")
    page.get_by_role("link", name="Open it in Review").click()
    wait_until_shown(page)


def downloaded(page, name, tmp_path):
    with page.expect_download() as download:
        click(page, name)
    return shutil.copy(download.value.path(), tmp_path / download.value.suggested_filename)


def test_two_subjects_go_through_three_phases_and_into_one_table(start, page, tmp_path):
    system = start("run", "--simulate", "--speed", 8)
    page.goto(system.url + "/trends")
    expect(page.locator("#origin")).to_have_text("SIMULATED")
    click(page, "Protocol")
    page.get_by_label("Name of the protocol").fill("Tilt")
    page.get_by_label("Phases, one on each line").fill("Lying 0:12\n=Standing 12 s\nPaced 0:12 at 6/min")
    click(page, "Use it")
    for subject in ("=S01", "S02"):
        if subject == "S02":
            click(page, "New subject")
            page.keyboard.type("S02\n")
            expect(page.locator("#subject")).to_have_text("S02")
        for phase in PHASES:
            expect(page.locator("#next-phase")).to_have_text(f"Start {phase} (N)")
            page.keyboard.press("n")
            if (subject, phase) == ("=S01", "Lying"):
                page.keyboard.type("=S01\n")
            expect(page.locator("#protocol-bar [aria-current]")).to_contain_text(phase)
            page.keyboard.type("mcough and frown\n")
            expect(page.locator("#phase-timer")).to_contain_text("Time is up")
        expect(page.locator("#pacer")).to_contain_text("Breathe")
        if subject != "S02":
            page.keyboard.press("n")
            expect(page.locator("#phase-timer")).to_have_text("Finished")
    expect(page.locator("#trends-graph")).to_contain_text("cough and frown")

    stop_and_review(page)
    expect(page.locator("#review-phases tbody td:first-child")).to_have_text(list(PHASES))
    expect(page.locator("#review-phases tbody tr").nth(1)).to_contain_text(re.compile(r"\([+−]\d"))
    inside = shown(page, "record.parts")[1][1] + 5
    page.evaluate(f"heartwireReview.viewer.pickBeatNear({inside})")
    page.keyboard.press("v")
    expect(page.locator("#review-counts")).to_contain_text("1 V")
    page.keyboard.type("mseen from afar\n")
    wait_for(lambda: "seen from afar" in [event["label"] for event in shown(page, "record.events")])
    assert len(shown(page, "record.edits")) == 3  # the beat, the mark and its name

    page.get_by_role("link", name="Recordings").click()
    expect(page.locator("#review-files td:nth-child(3)")).to_have_text(["S02", "=S01"])
    page.get_by_label("Search").fill("s01")
    expect(page.locator("#review-files tbody tr:visible")).to_have_count(1)
    page.get_by_label("Search").fill("")
    page.get_by_label("Tick all").check()
    page.locator(".field", has_text="RR filter").locator(".dash-dropdown").click()
    with page.expect_response(lambda response: "update-component" in response.url and "malik" in response.text()):
        page.get_by_role("option", name="Malik").click()
    with downloaded(page, "Download CSV", tmp_path).open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    segments = ["", "Lying", "'=Standing", "Paced"]
    assert [(row["subject"], row["segment"]) for row in rows] == [(s, p) for s in ("S02", "'=S01") for p in segments]
    assert [row["beats_v"] for row in rows[:4]] == ["1", "0", "1", "0"]
    assert all(row["source"].endswith(row["subject"][-3:] + ".hw") for row in rows)
    assert [float(row["mean_hr_bpm"]) for row in rows] == pytest.approx([72] * 8, abs=2)
    sheet = openpyxl.load_workbook(downloaded(page, "Download Excel", tmp_path))["Results"]
    assert (sheet["A8"].value, sheet["A8"].data_type, sheet["C8"].value) == ("=S01", "s", "=Standing")
    column = [cell.value for cell in sheet[1]].index("rr_filter")
    assert {row[column].value for row in sheet.iter_rows(min_row=2)} == {"malik"}


def test_a_newcomer_goes_from_run_to_a_straps_trace_a_recording_and_its_report(start, page, tmp_path, shared_data):
    mv, beats_s = reference(130)
    radio = Radio(tmp_path)
    radio.add("Polar H10 0A1B", beats_s, mv, fs=130, head_start_s=40)
    radio.add("HRM-Dual", beats_s, head_start_s=40)
    system = start("run", env=radio.env)
    page.goto(system.url)
    expect(page.locator("#source-now")).to_contain_text("Choose a source")
    page.get_by_label("A port that is not listed").fill(str(tmp_path / "absent"))
    click(page, "Use this port")
    expect(page.locator("#source-now .warning")).to_contain_text("absent")
    click(page, "Search for straps")
    page.get_by_role("button", name=re.compile("Polar H10 0A1B")).click()
    expect(page.locator(".monitor-rate")).to_have_text(re.compile(r"^7\d$"))
    wait_for(lambda: page.locator("#monitor-sweep").evaluate("canvas => canvas.drawnUntil"))
    click(page, "Record")
    page.keyboard.type("P7\n")
    expect(page.locator("#subject")).to_have_text("P7")
    stop_and_review(page)
    first_page = PdfReader(downloaded(page, "PDF report", tmp_path)).pages[0].extract_text()
    assert re.search(r"P7.*Mean heart rate\s+7\d bpm", first_page, re.DOTALL)

    page.get_by_role("link", name="Source").click()
    expect(page.locator("#source-last")).to_contain_text("again")
    page.get_by_role("button", name=re.compile("HRM-Dual")).click()
    expect(page.locator(".monitor.strap .monitor-rate")).to_have_text(re.compile(r"^7\d$"))
    expect(page.locator("#monitor-sweep")).to_be_hidden()
    expect(page.locator("[data-show=rmssd_ms]")).to_have_text(re.compile(r"\d"))
    expect(page.locator("#monitor-tachogram .scatterlayer .trace").first).to_be_visible()
    system.child("acquire").kill()
    system.heard.wait("status", lambda status: status["restarted"] and status["choice"]["source"] == "ble")


def test_a_finished_replay_keeps_its_figures_looks_back_prints_to_scale_and_plays_again(start, page, tmp_path):
    write_recording(tmp_path / "a.hw", simulated(SimulatorSettings(lf_ms=0, hf_ms=0), 100)[0])
    system = start("run", "--replay", "a.hw", "--speed", 10)
    page.goto(system.url)
    expect(page.locator(".monitor-rate")).to_have_text(re.compile(r"\d"))
    seen_from = system.ask("state")["status"]["samples"] / 500
    system.heard.wait("vitals", lambda vitals: vitals["time"] > seen_from + 10 or vitals["ended"])
    marked = system.ask("mark", label="here")["time"]
    page.get_by_label("Alarm below").fill("45")
    page.keyboard.press("Enter")
    expect(page.locator("#alarms")).to_contain_text("Replay ended")
    expect(page.locator("[data-show=mean_nn_ms]")).to_have_text("833")
    expect(page.locator("[data-show=qrs_ms]")).to_have_text(re.compile(r"^(8|9)\d$"))
    page.locator(".tile", has_text="RMSSD").hover()
    expect(page.get_by_role("tooltip")).to_contain_text("vagus")

    page.locator("#monitor-events [data-action=look-back]").click()
    expect(page.locator(".monitor")).to_have_class(re.compile("frozen"))
    assert (
        0
        <= page.locator("#monitor-sweep").evaluate(
            "async c => (await new Promise(requestAnimationFrame), c.drawnUntil)"
        )
        / 500
        - marked
        + 1
        < 5
    )
    box = page.locator("#monitor-sweep").bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 100)
    page.mouse.up()
    ms, bpm = map(int, re.findall(r"\d+", page.locator(".callipers").inner_text()))
    assert bpm == pytest.approx(60_000 / ms, abs=1)

    def printed_beats_mm():
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        labels = page.locator("#print-sheet text", has_text=re.compile("^N$"))
        return len(places := labels.evaluate_all("all => all.map(each => +each.getAttribute('x'))")) >= 11 and places

    places = wait_for(printed_beats_mm)
    assert places[10] - places[0] == pytest.approx(10 * 25 * 60 / 72, abs=0.3)
    expect(page.locator("#print-sheet svg")).to_have_attribute("width", "260mm")

    click(page, "Save settings for next time")
    click(page, "Save")
    expect(page.get_by_role("dialog")).to_have_count(0)
    page.keyboard.press("f")
    capture = system.heard.of("status")[-1]["capture"]
    click(page, "Play again")
    assert system.heard.wait("beat", lambda beat: beat["capture"] != capture)["time"] < 2
    assert system.stop() == 0
    assert start("run", "--simulate").heard.wait("controls")["alarms"]["bradycardia_bpm"] == 45
