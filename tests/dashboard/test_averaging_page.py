import csv
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_dashboard.figures.averaging import average_figure, filtered_figure, noise_figure
from heartwire_dashboard.figures.averaging_maps import map_figure
from heartwire_dashboard.figures.theme import DARK
from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.engine import scan
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.plain import plain
from heartwire_records.recording.reader import open_recording, stored_averages
from heartwire_records.recording.writer import write_recording
from rig.system import wait_for


def plotted(page, graph, path):
    return page.evaluate(f"document.querySelector('#averaging-{graph} .js-plotly-plot')?.{path}")


def choose(page, name, option):
    page.click(f"#averaging-map-{name}")
    page.get_by_role("option", name=option, exact=True).click()


def test_a_three_lead_replay_is_averaged_to_its_target_steered_saved_and_recorded(start, page, tmp_path):
    recording, _ = simulated(SimulatorSettings(leads=3, late_potential_uv=8, ectopic_percent=5, noise_uv=6), 95)
    write_recording(tmp_path / "frank.hw", recording)
    system = start("run", "--replay", "frank.hw", "--speed", 8, "--record", "kept.hw")
    page.goto(f"{system.url}/averaging")
    state, findings = page.locator("#averaging-state"), page.locator("#averaging-findings")

    expect(state).to_have_text("Finished: the noise is low enough")
    expect(findings.locator(".positive")).to_contain_text("3 of 3 criteria")
    first = system.heard.wait("saecg", lambda fields: fields["state"] == "finished")
    expect(page.locator("#averaging-progress .reached .value")).to_have_text(f"{first['noise_uv']:.2f}")
    wait_for(lambda: plotted(page, "noise", "data[2]?.y") == first["noise_curve_uv"])
    assert first["noise_curve_uv"][0] > 3 > 0.55 > first["noise_uv"]
    assert [trace["name"] for trace in plotted(page, "leads", "data")] == ["vx", "vy", "vz"]

    with page.expect_download() as download:
        page.click("#averaging-save-noise")
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert [float(row["noise_uv"]) for row in rows] == first["noise_curve_uv"]

    # The offset is dragged back over the late potential, moved by a step, and found again.
    box = page.locator("#averaging-filtered .shapelayer > *").last.bounding_box()
    x, y, pixels_a_ms = (
        box["x"] + box["width"] / 2,
        box["y"] + box["height"] / 2,
        plotted(page, "filtered", "_fullLayout.xaxis._m"),
    )
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 42 * pixels_a_ms, y + 9, steps=4)
    page.mouse.up()
    expect(findings).to_contain_text("set by hand")
    expect(findings.locator(".negative")).to_be_visible()
    moved = system.heard.wait("saecg", lambda fields: fields["markers_by_hand"])["offset_ms"]
    assert moved == pytest.approx(first["offset_ms"] - 42, abs=1.5)
    page.click("#averaging-offset_ms-later")
    expect(findings.get_by_role("row", name=re.compile("^Offset"))).to_contain_text(f"{round(moved) + 1}.0 ms")
    page.click("#averaging-automatic")
    expect(findings.locator(".positive")).to_be_visible()
    wait_for(lambda: plotted(page, "filtered", "layout.shapes[1].x0") == first["offset_ms"])

    choose(page, "kind", "Smoothed pseudo Wigner")
    expect(page.locator("#averaging-map-smoothing_ms")).to_be_visible()
    wait_for(lambda: "smoothed" in (plotted(page, "map", "data[0]?.name") or "").lower())

    page.locator("#averaging-band").get_by_text("25 Hz").click()
    expect(findings).to_contain_text("2 of 2 criteria")
    target = page.locator("#averaging-target")
    for value, problem in ("0", re.compile("Bad setting")), ("0.02", ""):
        target.fill(value)
        target.press("Enter")
        expect(page.locator("#averaging-problem")).to_have_text(problem)
    page.click("#averaging-continue")
    expect(page.locator("#averaging-progress .needed")).to_contain_text("≈")
    for action, words in ("pause", "Paused"), ("reset", "Ready"), ("start", re.compile("Learning|Averaging")):
        page.click(f"#averaging-{action}")
        expect(state).to_contain_text(words)
    system.ask("averaging", target_uv=0.03)  # as from another browser
    expect(target).to_have_value("0.03")

    assert system.stop() == 0
    offline = plain(scan(open_recording(tmp_path / "kept.hw"), PipelineSettings()).average)
    assert plain(Average.from_plain(stored_averages(tmp_path / "kept.hw")[0])) == offline


@pytest.mark.parametrize("draw", [average_figure, noise_figure, filtered_figure, map_figure])
def test_with_no_average_a_figure_says_so(draw):
    figure = draw(Average(state="learning"), DARK)
    assert (figure["data"], "No average" in figure["layout"]["annotations"][0]["text"]) == ([], True)


def test_the_ideal_line_falls_as_the_root_of_the_beats():
    beats = np.arange(1, 101)
    flat = np.maximum(6 / np.sqrt(beats), 1.0)
    average = Average(noise_curve_uv=flat, noise_curve_beats=tuple(beats), target_uv=0.55)
    ideal, target, *_ = noise_figure(average, DARK)["data"]
    assert ideal["y"] == pytest.approx(6 / np.sqrt(ideal["x"]))
    assert target["y"] == [0.55, 0.55]


@pytest.mark.parametrize(("surface", "kind"), [(False, "contour"), (True, "surface")])
def test_the_map_is_drawn_in_decibels_with_time_across(surface, kind):
    t = np.arange(-300, 451) / 1000
    burst = np.exp(-0.5 * ((t - 0.07) / 0.01) ** 2) * np.cos(2 * np.pi * 140 * t)
    average = Average(fs=1000.0, first_ms=-300.0, beat=np.array([0 * t, burst]))
    (trace,) = map_figure(average, DARK, lead=1, surface=surface)["data"]
    rows, columns = np.nonzero(np.array(trace["z"]) > -1)
    assert (trace["type"], np.max(trace["z"]), np.min(trace["z"])) == (kind, 0, -60)
    assert (np.take(trace["x"], columns).mean(), np.take(trace["y"], rows).mean()) == pytest.approx((70, 140), abs=5)
