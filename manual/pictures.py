"""Takes the tutorials' screenshots by following them on the simulator: `python -m manual.pictures`."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect

from manual import DOCS
from rig.browser import chromium
from rig.system import System

IMAGES = DOCS / "images"
_SPEED = 8


def first_recording(page: Page, folder: Path) -> None:
    with System(folder, "run") as system:
        page.goto(system.wait_for_pages().url)
        page.get_by_role("button", name="Use the simulator").wait_for()
        _shoot(page, "source")
    with System(folder, "run", "--simulate", "--speed", _SPEED) as system:
        page.goto(system.wait_for_pages().url)
        _play(system, 20)
        _press(page, "Record")
        page.keyboard.type("S01\n")
        _play(system, 100)
        page.keyboard.type("mstood up\n")
        _play(system, 180)
        _shoot(page, "monitor")
        _stop_and_review(page)
        page.get_by_text("Phases side by side").click()
        _shoot(page, "review")
        with page.expect_download() as download:
            _press(page, "PDF report")
        subprocess.run(["pdftoppm", "-png", "-r", "90", "-singlefile", download.value.path(), folder / "a"], check=True)
        _save(folder / "a.png", "report")


def study(page: Page, folder: Path) -> None:
    with System(folder, "run", "--simulate", "--speed", _SPEED) as system:
        page.goto(system.wait_for_pages().url)
        _press(page, "Protocol")
        page.get_by_label("Start from").select_option("Paced breathing")
        _shoot(page, "protocol")
        lines = page.get_by_label("Phases, one on each line")
        lines.fill(lines.input_value().replace("5:00", "2:00"))
        _press(page, "Use it")
        for phase in ("Rest", "Paced breathing", "Recovery"):
            expect(page.locator("#next-phase")).to_contain_text(phase)
            page.keyboard.type("nS01\n" if phase == "Rest" else "n")
            _play(system, 60)
            if phase == "Paced breathing":
                _shoot(page, "phase")
            expect(page.locator("#phase-timer")).to_contain_text("Time is up")
        page.keyboard.press("n")
        _stop_and_review(page)
        page.locator("#review-phases .scatterlayer .trace").first.wait_for()
        _shoot(page, "phases")


def averaging(page: Page, folder: Path) -> None:
    with System(folder, "run", "--simulate", "--speed", 3, "--config", "simulator-three-leads") as system:
        page.goto(system.wait_for_pages().url + "/averaging")
        assert system.heard
        system.heard.wait("saecg", lambda average: average["beats_accepted"] > 40)
        _shoot(page, "averaging-early")
        system.heard.wait("saecg", lambda average: average["state"] == "finished", timeout_s=180)
        _shoot(page, "averaging")


def _press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).click()


def _play(system: System, seconds: float) -> None:
    assert system.heard
    system.heard.wait("vitals")
    until = system.heard.of("vitals")[-1]["time"] + seconds
    system.heard.wait("vitals", lambda vitals: vitals["time"] > until, timeout_s=120)


def _stop_and_review(page: Page) -> None:
    _press(page, "Stop")
    _press(page, "Stop recording")
    page.get_by_role("link", name="Open it in Review").click()
    expect(page.locator("#review-counts")).to_contain_text(re.compile(r"\d"))


def _shoot(page: Page, name: str) -> None:
    page.mouse.move(0, 0)
    page.wait_for_timeout(2500)  # plots are drawn a moment after their numbers
    page.screenshot(path=IMAGES / f"{name}.png")
    _save(IMAGES / f"{name}.png", name)


def _save(picture: Path, name: str) -> None:
    """A palette makes it a third of the size."""
    with Image.open(picture) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(IMAGES / f"{name}.png", optimize=True)


def main() -> None:
    expect.set_options(timeout=60_000)
    with chromium() as browser:
        for tutorial in (first_recording, study, averaging):
            with tempfile.TemporaryDirectory() as folder:
                os.environ["HEARTWIRE_HOME"] = folder
                with browser.new_page(viewport={"width": 1366, "height": 860}) as page:
                    tutorial(page, Path(folder))


if __name__ == "__main__":
    main()
