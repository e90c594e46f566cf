"""The `chords` protocol, of Upside Down Labs' firmware for BioAmp front ends."""

import struct

from heartwire_acquisition.link.packets import Packet, PacketDecoder
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_records.refusal import Refusal

_SYNC, _END = b"\xc7\x7c", 0x01
# A board's name alone gives its channels, bits and samples a second.
_BOARDS = {
    **dict.fromkeys(("UNO-R3", "UNO-CLONE", "GENUINO-UNO"), (6, 10, 250)),
    **dict.fromkeys(("NANO-CLASSIC", "NANO-CLONE"), (8, 10, 250)),
    **dict.fromkeys(("MEGA-2560-R3", "MEGA-2560-CLONE"), (16, 10, 250)),
    **dict.fromkeys(("RPI-PICO-RP2040", "NPG-LITE", "NPG-LITE-3CH"), (3, 12, 500)),
    "NPG-LITE-6CH": (6, 12, 500),
    "UNO-R4": (6, 14, 500),
    "GIGA-R1": (6, 16, 500),
    "STM32F4-BLACK-PILL": (8, 12, 500),
    "STM32G4-CORE-BOARD": (16, 12, 500),
}


class ChordsDecoder(PacketDecoder):
    title, bauds = "Chords board", (230_400, 115_200)
    ask, stop, start = b"WHORU\n", b"STOP\n", (b"START\n",)
    wrap, proof = 256, 2

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__()
        self._settings, self._inputs = settings, settings.channels or (1,)
        self._take_format(*_BOARDS["STM32G4-CORE-BOARD"])  # a stand-in that has every input, until the board is named

    def recognises(self, answer: bytes) -> bool:
        lines = [line.strip() for line in answer.decode("latin-1").split("\n")[:-1]]
        name = next((name for line in lines for name in _BOARDS if line.endswith(name)), None)
        if name is None:
            return False
        channels = _BOARDS[name][0]
        if max(self._inputs) > channels:
            raise Refusal(f"The {name} has {channels} inputs. Set channels in [board] from 1 to {channels}.")
        self._take_format(*_BOARDS[name])
        return True

    def unpacked(self, data: bytes) -> Packet | None:
        if not data.startswith(_SYNC) or data[-1] != _END:
            return None
        counter, *values = self._fields.unpack(data)
        return (counter, [values[number - 1] for number in self._inputs]) if max(values) <= self._top else None

    def _take_format(self, channels: int, bits: int, fs: float) -> None:
        self._fields, self._top = struct.Struct(f">2xB{channels}Hx"), 2**bits - 1
        self.size, settings = self._fields.size, self._settings
        board = settings.or_else(zero=2.0 ** (bits - 1), rails=(0.0, float(self._top)))
        self.layout = board.layout(len(self._inputs), settings.fs if settings.states("fs") else float(fs))
