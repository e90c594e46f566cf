"""The trace is drawn while Dash is still loading."""

import threading
from concurrent.futures import Future

import pytest
import uvicorn
from playwright.sync_api import expect

from heartwire.settings import Settings
from heartwire_acquisition.bus.address import Bus
from heartwire_dashboard.app import build
from heartwire_dashboard.beds import Bed
from heartwire_dashboard.front import Front
from heartwire_dashboard.review.library import Library
from heartwire_dashboard.site import Site
from rig.system import free_ports


@pytest.fixture
def held_back(start, tmp_path):
    """A server's address, and a call that lets its pages finish loading."""
    settings, pages, stop = Settings(), Future(), threading.Event()
    beds = [Bed(Bus.at(start("demo", listen=False).bus), settings)]
    port = free_ports(1)
    listener = Site.at(f"127.0.0.1:{port}", None).listen()
    server = uvicorn.Server(uvicorn.Config(Front(beds, pages), log_level="error", timeout_graceful_shutdown=1))
    serving = threading.Thread(target=server.run, args=([listener],), daemon=True)
    serving.start()
    threading.Thread(target=beds[0].follow, args=(stop,), daemon=True).start()
    yield f"http://127.0.0.1:{port}/", lambda: pages.set_result(build(beds, Library(tmp_path, settings)).server)
    server.should_exit = True
    stop.set()
    serving.join(10)


def test_the_opening_says_what_it_lacks_and_gives_way_to_the_monitor(held_back, page):
    url, finish_loading = held_back
    page.goto(url, wait_until="commit")
    page.wait_for_function("document.getElementById('opening-sweep')?.drawnUntil > 0")
    expect(page.locator("#opening")).to_contain_text("SIMULATED")
    expect(page.locator("#opening")).to_contain_text("The heart rate and alarms are not shown yet")
    finish_loading()
    page.wait_for_function("document.getElementById('monitor-sweep')?.drawnUntil > 0")
    expect(page.locator("#opening")).to_have_count(0)
    expect(page.locator("#origin")).to_have_text("SIMULATED")
