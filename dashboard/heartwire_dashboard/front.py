"""Answers from the server's first moment. Dash takes over a second to load, and the trace does not wait for it."""

import asyncio
from concurrent.futures import Future
from pathlib import Path

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocket

from heartwire_dashboard import feed
from heartwire_dashboard.beds import Bed

_HERE = Path(__file__).parent
_SCRIPTS = ("assets/live/link.js", "assets/live/sweep.js", "opening.js")
_HEADERS = [(b"content-type", b"text/html; charset=utf-8"), (b"cache-control", b"no-store")]


class Front:
    """Serves the live feed itself, and passes all else to Dash's app once `pages` has it."""

    def __init__(self, beds: list[Bed], pages: Future[ASGIApp]) -> None:
        self._beds, self._pages = beds, pages
        self._started = asyncio.Event()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._lifespan(scope, receive, send)
        elif scope["type"] == "websocket" and scope["path"] == "/live" and self._beds:
            await feed.follow(WebSocket(scope, receive, send), self._beds)
        else:
            if not self._started.is_set() and len(self._beds) == 1 and _opens_monitor(scope):
                send = await _after_opening(send)
            await self._started.wait()
            await self._pages.result()(scope, receive, send)

    async def _lifespan(self, scope: Scope, receive: Receive, send: Send) -> None:
        """The server is told at once that all has started. Dash hears of the start when it is there."""
        unheard = [await receive()]
        await send({"type": "lifespan.startup.complete"})

        async def receive_again() -> Message:
            return unheard.pop() if unheard else await receive()

        async def send_but_start(message: Message) -> None:
            if message["type"] == "lifespan.startup.complete":
                self._started.set()
            else:
                await send(message)

        pages = await asyncio.wrap_future(self._pages)
        await pages(scope, receive_again, send_but_start)


def _opens_monitor(scope: Scope) -> bool:
    wants_page = "text/html" in Headers(scope=scope).get("accept", "")
    return scope["type"] == "http" and (scope["method"], scope["path"]) == ("GET", "/") and wants_page


async def _after_opening(send: Send) -> Send:
    """Begins the document with a bare sweep. Dash's page will follow in the same document, so no reload blanks it."""
    scripts = "".join(f"<script>{(_HERE / name).read_text('utf-8')}</script>" for name in _SCRIPTS)
    opening = (_HERE / "opening.html").read_text("utf-8") + scripts
    await send({"type": "http.response.start", "status": 200, "headers": list(_HEADERS)})
    await send({"type": "http.response.body", "body": opening.encode(), "more_body": True})

    async def send_body(message: Message) -> None:
        if message["type"] == "http.response.body":
            await send(message)

    return send_body
