"""How long Review takes over a day's record, in a browser: `python -m benchmarks.holter`.

The record is MIT-BIH 208, which has a thousand ventricular beats, 48 times over.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from playwright.sync_api import Locator, expect

from heartwire_records.recording.writer import write_recording
from heartwire_records.samples import Block
from heartwire_records.series import Recording
from rig.browser import chromium
from rig.system import System
from training.datasets import BOARD, board_counts

_PATIENCE_MS = 900_000


def write_day(path: Path) -> None:
    counts = board_counts("mitdb/208")

    def fetch(start: int, stop: int) -> Block:
        return Block(start, counts[np.arange(start, stop) % len(counts)])

    write_recording(path, Recording(path.name, "a day", BOARD, round(24 * 3600 * BOARD.fs), fetch))


def timed(what: str, act: Callable[[], object], result: Locator) -> None:
    began = time.monotonic()
    act()
    result.first.wait_for(timeout=_PATIENCE_MS)
    print(f"{what}: {time.monotonic() - began:.1f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_day(Path(folder) / "day.hw")
        with System(Path(folder), "review", "day.hw") as system, chromium() as browser:
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.add_init_script("sessionStorage['review:day.hw'] ??= JSON.stringify({tab: 'subject'})")
            address, counts = f"{system.wait_for_pages().url}/review?file=day.hw", page.locator("#review-counts")
            timed("Finding the beats, once", lambda: page.goto(address), counts.filter(has_text="beats"))
            print(f"  {counts.inner_text()}")
            expect(page.locator("#review-progress")).to_be_hidden(timeout=_PATIENCE_MS)
            cards = page.locator(".review-cards article")
            timed("Opening the groups (target 2 s)", page.get_by_role("button", name="Beat groups").click, cards)
            print(f"  {cards.count()} groups; the first: {' '.join(cards.first.inner_text().split()[:3])}")
            relabel = cards.first.get_by_role("button", name="S", exact=True).click
            size = cards.first.inner_text().split()[1]
            timed(
                "Relabelling it (target 2 s)", relabel, cards.filter(has_text="Supraventricular").filter(has_text=size)
            )
            page.get_by_role("button", name="Undo").click()
            cards.first.filter(has_text=size).filter(has_not_text="Supra").wait_for()
            rows = page.locator(".review-episode-list tr")
            timed("Opening the episodes (target 2 s)", page.get_by_role("button", name="Episodes").click, rows)
            print(f"  {page.locator('#review-episodes [role=status]').inner_text()}")


if __name__ == "__main__":
    main()
