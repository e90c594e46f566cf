"""Boards that are asked for their name, and then send one packet of a fixed size for each sample."""

from abc import ABC, abstractmethod

import numpy as np

from heartwire_acquisition.link.decoder import Loss, Run
from heartwire_records.samples import Layout

Packet = tuple[int, list[int]]  # its counter, and a count for each lead


class PacketDecoder(ABC):
    """Their checks are weak, so a packet is given out only when a sound one follows it."""

    title: str
    bauds: tuple[int, ...]
    ask: bytes
    stop: bytes
    start: tuple[bytes, ...]
    wrap: int  # of the counter
    proof: int  # packets in a row that show where packets begin
    size: int
    layout: Layout

    def __init__(self) -> None:
        self.rejected = 0
        self.restart()

    @abstractmethod
    def recognises(self, answer: bytes) -> bool:
        """Whether the board has named itself. Raises `Refusal` if the settings do not suit that board."""

    @abstractmethod
    def unpacked(self, data: bytes) -> Packet | None:
        """None unless it is sound."""

    def restart(self) -> None:
        self._bytes = b""
        self._chain: list[Packet] = []  # sound and in order; the last, or all before the proof is whole, are held
        self._in_step = False
        self._skipped = 0

    @property
    def held(self) -> int:
        return len(self._chain)

    def samples_in(self, data: bytes) -> float:
        return len(data) / self.size

    def push(self, data: bytes) -> list[Run | Loss]:
        data, at = self._bytes + data, 0
        pieces: list[Run | Loss] = []
        while at + self.size <= len(data):
            packet = self.unpacked(data[at : at + self.size])
            if packet and (not self._chain or packet[0] == (self._chain[-1][0] + 1) % self.wrap):
                self._chain.append(packet)
                at += self.size
                self._in_step = self._in_step or len(self._chain) >= self.proof
            elif self._in_step:
                pieces += self._given(keep=0 if packet else 1)
                self._skipped, self._chain, self._in_step = self.size * len(self._chain), [], False
            else:
                at += 1 - self.size * len(self._chain)
                self._skipped, self.rejected, self._chain = self._skipped + 1, self.rejected + 1, []
        if self._in_step:
            pieces += self._given(keep=1)
        else:  # read again when more has come
            at, self._chain = at - self.size * len(self._chain), []
        self._bytes = data[at:]
        return pieces

    def flush(self, final: bool) -> list[Run | Loss]:
        if not (final and self._in_step):
            return []
        self._in_step = False
        return self._given(keep=0)

    def _given(self, keep: int) -> list[Run | Loss]:
        count = len(self._chain) - keep
        given, self._chain = self._chain[:count], self._chain[count:]
        if not given:
            return []
        losses = [Loss(round(self._skipped / self.size), "packets damaged")] if self._skipped else []
        self._skipped = self.rejected = 0
        counts = np.array([values for _, values in given], "<u2")
        return [*losses, Run(self.layout, counts, counter=given[0][0], counter_wrap=self.wrap)]
