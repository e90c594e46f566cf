"""An OpenBCI Cyton on a pseudo-terminal, for BrainFlow's own driver to read."""

import os
import select
import threading
import time
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

FS = 250
_UV_A_COUNT = 4.5e6 / 24 / (2**23 - 1)  # the reference voltage, the gain and the converter's range


class Cyton:
    """The ECG is on its first input. The first `head_start_s` are sent at once, and the rest on time."""

    def __init__(self, mv: ArrayLike, head_start_s: float = 0.0) -> None:
        import tty  # which Windows lacks

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self.in_reach = True  # of its dongle; out of it, packets are lost and commands go unanswered
        self.lost = range(0)  # the samples of packets that never arrive
        self._counts = np.round(1000 * np.asarray(mv) / _UV_A_COUNT).astype(int).tolist()
        self._head_start_s = head_start_s
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        began, at, streaming, unsent = None, 0, False, b""
        while not self._stop.is_set():
            asked = os.read(self._master, 100) if select.select([self._master], [], [], 0.004)[0] else b""
            for command in asked.decode() if self.in_reach else "":
                unsent += {"v": b"OpenBCI V3 8-16 channel\n$$$", "d": b"default$$$"}.get(command, b"")
                streaming = command == "b"
                began = began or (time.monotonic() - self._head_start_s if streaming else None)
            due = min(int((time.monotonic() - began) * FS), len(self._counts)) if began else 0
            if streaming and self.in_reach:
                unsent += b"".join(self._packet(sample) for sample in range(at, due) if sample not in self.lost)
            at = due
            with suppress(BlockingIOError):
                unsent = unsent[os.write(self._master, unsent) :]

    def _packet(self, sample: int) -> bytes:
        return bytes([0xA0, sample % 256]) + self._counts[sample].to_bytes(3, signed=True) + bytes(27) + b"\xc0"

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        os.close(self._slave)
        os.close(self._master)
