"""The `bitalino` protocol, of PLUX's BITalino boards."""

import re

from heartwire_acquisition.link.packets import Packet, PacketDecoder
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_records.refusal import Refusal

_SET_RATE = {100.0: b"\x83", 1000.0: b"\xc3"}
_INPUTS, _ECG_INPUT = 6, 2  # as the (r)evolution board is wired
_BITS, _HEADER_BITS = 10, 12  # the header is a counter, a CRC and the digital lines, of 4 bits each
_COUNTS_PER_MV, _BANDWIDTH_HZ = 1024 * 1100 / 3300, 40.0  # the ECG sensor's gain of 1100, into 10 bits across 3.3 V


def _remainder(value: int) -> int:
    """Of a 12-bit value, by x⁴ + x + 1."""
    for shift in range(7, -1, -1):
        if value >> shift & 0x10:
            value ^= 0x13 << shift
    return value


_REMAINDERS = bytes(map(_remainder, range(1 << 12)))


class BitalinoDecoder(PacketDecoder):
    title, bauds = "BITalino", (115_200,)
    ask, stop = b"\x07", b"\x00"
    wrap, proof = 16, 6

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__()
        inputs, fs = settings.channels or (_ECG_INPUT,), settings.fs if settings.states("fs") else 1000.0
        if fs not in _SET_RATE:
            raise Refusal(f"A BITalino cannot sample at {fs:g} Hz. Leave the rate out for 1000 Hz, or set it to 100.")
        if max(inputs) > _INPUTS:
            raise Refusal(f"A BITalino has no input A{max(inputs)}. Set channels in [board] from 1 to {_INPUTS}.")
        sent = sorted(set(inputs))
        self.start = (_SET_RATE[fs], bytes([1 + 4 * sum(1 << number - 1 for number in sent)]))
        self.size = (_HEADER_BITS + _BITS * len(sent) + 7) // 8
        self._shifts = [8 * self.size - _HEADER_BITS - _BITS * (sent.index(number) + 1) for number in inputs]
        board = settings.or_else(
            counts_per_mv=_COUNTS_PER_MV, zero=512.0, rails=(0.0, 1023.0), bandwidth_hz=_BANDWIDTH_HZ
        )
        self.layout = board.layout(len(inputs), fs)

    def recognises(self, answer: bytes) -> bool:
        return re.search(rb"BITalino.*\n", answer) is not None

    def unpacked(self, data: bytes) -> Packet | None:
        crc = 0
        for byte in (*data[:-1], data[-1] & 0xF0):
            crc = _REMAINDERS[crc << 8 | byte]
        if crc != data[-1] & 0x0F:
            return None
        frame = int.from_bytes(data, "little")
        return data[-1] >> 4, [frame >> shift & (1 << _BITS) - 1 for shift in self._shifts]
