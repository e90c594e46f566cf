"""Serves the app, behind its guard, until it is told to stop."""

import asyncio
import mimetypes
import socket
import sys
import threading
from concurrent.futures import Future

import uvicorn
from starlette.types import ASGIApp

from heartwire_acquisition.bus.address import Bus
from heartwire_dashboard.beds import Bed
from heartwire_dashboard.front import Front
from heartwire_dashboard.guard import Guard
from heartwire_dashboard.review.library import Library
from heartwire_dashboard.site import Site

# Python takes these from Windows' registry, where installers change them. A browser runs no script of another type.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def serve(site: Site, listener: socket.socket, buses: list[Bus], library: Library, stop: threading.Event) -> None:
    for suffix, kind in _TYPES.items():
        mimetypes.add_type(kind, suffix)
    beds = [Bed(bus, library.settings) for bus in buses]
    pages: Future[ASGIApp] = Future()
    config = uvicorn.Config(
        Guard(Front(beds, pages), site),
        log_level="error",
        ws_max_size=1024,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=1,
    )
    server = uvicorn.Server(config)
    # Off the main thread, uvicorn leaves the signals alone.
    serving = threading.Thread(target=_run, args=(server, listener), daemon=True)
    threads = [serving, *(threading.Thread(target=bed.follow, args=(stop,), daemon=True) for bed in beds)]
    for thread in threads:
        thread.start()
    from heartwire_dashboard.app import build

    pages.set_result(build(beds, library).server)
    while not stop.wait(0.5):
        # A page that went on with a dead thread behind it would only look alive.
        if not all(thread.is_alive() for thread in threads) and not stop.is_set():
            raise SystemExit(1)
    server.should_exit = True
    serving.join(3)


def _run(server: uvicorn.Server, listener: socket.socket) -> None:
    if sys.platform == "win32":
        # Windows' usual loop closes its listener for good when a client resets too early (CPython issue 93821).
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(server.serve([listener]))
    else:
        server.run([listener])
