"""Where the pages are served, and the token that they need off loopback."""

import errno
import re
import socket
import sys
import threading
import webbrowser
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heartwire_acquisition.bus import keys
from heartwire_acquisition.bus.address import is_loopback, reachable
from heartwire_records.refusal import Refusal


class _Listener(socket.socket):
    def accept(self) -> tuple[socket.socket, Any]:
        """A client that left before it was accepted is no fault. asyncio knows only Linux's word for that."""
        try:
            return super().accept()
        except OSError as error:
            if error.errno in (errno.ECONNRESET, errno.ENOTCONN):
                raise ConnectionAbortedError from None
            raise


@dataclass(frozen=True)
class Site:
    host: str
    port: int
    token: str | None = field(default=None, repr=False)

    @classmethod
    def at(cls, address: str, keys_folder: Path | None) -> "Site":
        found = re.fullmatch(r"(?:http://)?(\[[0-9a-fA-F:]+\]|[\w.-]+):(\d{1,5})/?", address.strip())
        if not found or not 0 < int(found[2]) <= 65535:
            raise Refusal(f"'{address}' is not an address for the pages. Write it like --http 127.0.0.1:8050.")
        if keys_folder is None and not is_loopback(found[1]):
            raise Refusal(
                f"The pages at {address} would be open to other machines. "
                "Make a token with `heartwire keys FOLDER` and add --keys FOLDER, or use 127.0.0.1."
            )
        return cls(found[1], int(found[2]), keys.read(keys_folder, keys.TOKEN).decode() if keys_folder else None)

    @property
    def url(self) -> str:
        return f"http://{reachable(self.host)}:{self.port}"

    def announce(self, page: str, open_browser: bool) -> None:
        """Prints the page's address, but never the token, which would end up in logs."""
        hint = " (add ?token= and the text of dashboard.token)" if self.token else ""
        print(f"Heartwire is at {self.url}{page}{hint}. Press Ctrl-C to stop.", file=sys.stderr, flush=True)
        if open_browser:
            token = f"{'&' if '?' in page else '?'}token={self.token}" if self.token else ""
            threading.Thread(target=webbrowser.open, args=(self.url + page + token,), daemon=True).start()

    def is_listening(self) -> bool:
        try:
            # Windows takes two seconds to say that a port is closed.
            socket.create_connection((reachable(self.host).strip("[]"), self.port), timeout=0.2).close()
        except OSError:
            return False
        return True

    def listen(self) -> socket.socket:
        # Naming the protocol makes asyncio turn Nagle's algorithm off, which would hold the trace back by 40 ms.
        family = socket.AF_INET6 if self.host.startswith("[") else socket.AF_INET
        listener = _Listener(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        if sys.platform != "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((self.host.strip("[]"), self.port))
            listener.listen(128)
        except OSError as error:
            listener.close()
            cause = "it is in use, perhaps by another Heartwire" if error.errno == errno.EADDRINUSE else error.strerror
            raise Refusal(
                f"Cannot serve on port {self.port} of {self.host}: {cause}. Choose another with --http."
            ) from None
        return listener
