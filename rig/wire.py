"""A pseudo-terminal with words going down it at a board's pace."""

import os
import select
import threading
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike


class Wire:
    def __init__(self) -> None:
        import tty  # which Windows lacks

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        self.sent = 0  # words
        self.writes: list[tuple[int, float]] = []  # (words sent so far, monotonic time just before the write)
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    def play(self, words: ArrayLike, fs: float = 500.0, every_s: float = 0.004) -> None:
        """Sends the words from a thread, each as it falls due."""
        data = np.asarray(words, "<u2").ravel()

        def send() -> None:
            start, at = time.monotonic(), 0
            while at < len(data) and not self._stop.wait(every_s):
                due = min(int((time.monotonic() - start) * fs), len(data))
                if due > at:
                    self.writes.append((self.sent + due - at, time.monotonic()))
                    self.write(data[at:due].tobytes())
                    self.sent, at = self.sent + due - at, due

        self._start(send)

    def play_bytes(self, data: bytes, times: ArrayLike, every_s: float = 0.004) -> None:
        """Sends each byte at its own time, in seconds from now."""
        moments = np.asarray(times, float)

        def send() -> None:
            start, at = time.monotonic(), 0
            while at < len(data) and not self._stop.wait(every_s):
                due = int(np.searchsorted(moments, time.monotonic() - start, "right"))
                self.write(data[at:due])
                at = due

        self._start(send)

    def write(self, data: bytes) -> None:
        with os.fdopen(self._master, "wb", closefd=False) as wire:
            wire.write(data)

    def received(self) -> bytes:
        """What has been written to the board since the last call."""
        return os.read(self._master, 4096) if select.select([self._master], [], [], 0)[0] else b""

    def _start(self, send: Callable[[], None]) -> None:
        self._stop.clear()
        self._thread = threading.Thread(target=send, daemon=True)
        self._thread.start()

    def wait(self, timeout_s: float | None = None) -> None:
        if self._thread:
            self._thread.join(timeout_s)

    def pause(self) -> None:
        self._stop.set()
        self.wait(5)

    def unplug(self) -> None:
        """Hangs the line up, and leaves `close` something to close."""
        with Path(os.devnull).open("wb") as nothing:
            os.dup2(nothing.fileno(), self._master)

    def close(self) -> None:
        self.pause()
        os.close(self._slave)
        os.close(self._master)
