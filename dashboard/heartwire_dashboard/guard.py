"""Stands before every request, so that neither another web page nor another machine can read or control a bed."""

import secrets
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heartwire_acquisition.bus.address import is_loopback
from heartwire_dashboard.site import Site

MAX_REQUEST_BYTES = 16 * 2**20  # uploads have their own route, and their own limit

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'; base-uri 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app, self._token = app, site.token
        self._cookie = f"heartwire_{site.port}"  # cookies are shared between the ports of a host

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = HTTPConnection(scope)
        instead = self._foreign(request) or self._signed_out(request) or _too_large(request)
        if instead is None:
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await instead(scope, receive, send_with_headers)

    def _foreign(self, request: HTTPConnection) -> Response | None:
        headers = request.headers
        host = headers.get("host", "").lower()
        try:
            name, origin = urlsplit(f"//{host}").hostname or "", urlsplit(headers.get("origin", f"//{host}")).netloc
        except ValueError:
            name = origin = ""
        # A page can point its own name at 127.0.0.1. With a token that gains it nothing, so then any name will do.
        if not name or not (self._token or is_loopback(name)):
            return PlainTextResponse("Open Heartwire as 127.0.0.1 or localhost, or start it with --keys.", 403)
        followed_link = headers.get("sec-fetch-dest") == "document" and request.scope.get("method") == "GET"
        other_site = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if origin.lower() != host or (other_site and not followed_link):
            return PlainTextResponse("Another web page may not use Heartwire.", 403)
        return None

    def _signed_out(self, request: HTTPConnection) -> Response | None:
        if self._token is None:
            return None
        if request.scope.get("method") == "GET" and self._is_token(request.query_params.get("token", "")):
            # The token moves into a cookie, and out of the address bar.
            url = request.url.remove_query_params("token")
            response = RedirectResponse("/" + url.path.lstrip("/\\") + (f"?{url.query}" if url.query else ""), 303)
            response.set_cookie(self._cookie, self._token, httponly=True, samesite="lax", secure=url.scheme == "https")
            return response
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        if self._is_token(bearer) or self._is_token(request.cookies.get(self._cookie, "")):
            return None
        return PlainTextResponse("Add ?token= and the text of dashboard.token to this page's address.", 401)

    def _is_token(self, given: str) -> bool:
        return self._token is not None and secrets.compare_digest(given.encode(), self._token.encode())


def _too_large(request: HTTPConnection) -> Response | None:
    if request.scope["path"].endswith("/upload"):
        return None
    if "transfer-encoding" in request.headers:
        return PlainTextResponse("State the request's length.", 411)
    if int(request.headers.get("content-length", "0")) > MAX_REQUEST_BYTES:
        return PlainTextResponse(f"A request may have {MAX_REQUEST_BYTES // 2**20} MiB.", 413)
    return None
