"""A board on a serial port."""

import numpy as np
import serial

from acquisition import clock
from acquisition.link.settings import BoardSettings
from acquisition.refusal import Refusal
from acquisition.samples import Block, Event, Gap, Layout
from acquisition.series import Origin
from acquisition.sources.source import Health


class BoardSource:
    origin: Origin = "board"

    def __init__(self, settings: BoardSettings) -> None:
        self.name = settings.port or "auto"
        zero = 2048.0 if settings.zero is None else settings.zero
        self.layout = Layout(settings.fs, ("ECG",), "<u2", (settings.counts_per_mv or 1241.0,), (zero,), (0, 4095))
        try:
            self._port = serial.Serial(self.name, settings.baud, exclusive=True)
        except OSError as error:
            raise Refusal(f"Cannot open {self.name}: {error}. See `heartwire ports`.") from None
        self._bytes, self._next, self._at, self._connected = b"", 0, clock.now(), True

    def read(self, timeout_s: float) -> list[Block | Gap | Event]:
        try:
            self._port.timeout = timeout_s
            self._bytes += self._port.read(max(2, self._port.in_waiting))
        except OSError:
            self._connected = False
        words = np.frombuffer(self._bytes, "<u2", len(self._bytes) // 2)
        if not len(words):
            return []
        self._bytes = self._bytes[2 * len(words) :]
        block = Block(self._next, (words & 0xFFF)[:, None], words >= 0x8000)
        self._next, self._at = block.end, clock.now()
        return [block]

    def position(self, moment: float) -> float:
        return self._next - 1 + (moment - self._at) * self.layout.fs

    def moment(self, position: float) -> float:
        return self._at + (position - self._next + 1) / self.layout.fs

    def health(self) -> Health:
        return Health(self._connected)

    def close(self) -> list[Block | Gap | Event]:
        self._port.close()
        return []
