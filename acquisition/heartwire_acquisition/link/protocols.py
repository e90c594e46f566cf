"""The protocols by name, and what to tell someone whose board speaks another."""

from collections.abc import Callable

from heartwire_acquisition.link.bitalino import BitalinoDecoder
from heartwire_acquisition.link.chords import ChordsDecoder
from heartwire_acquisition.link.decoder import Decoder, Run
from heartwire_acquisition.link.frames import FrameDecoder
from heartwire_acquisition.link.lines import LineDecoder
from heartwire_acquisition.link.settings import BoardSettings, Protocol
from heartwire_acquisition.link.words import WordDecoder

DECODERS: dict[str, Callable[[BoardSettings], Decoder]] = {
    "words": WordDecoder,
    "frames": FrameDecoder,
    "lines": LineDecoder,
    "bitalino": BitalinoDecoder,
    "chords": ChordsDecoder,
}
UNPROMPTED: tuple[Protocol, ...] = ("words", "frames", "lines")  # the others say nothing until they are asked


def diagnosis(unreadable: bytes, settings: BoardSettings) -> str:
    """The likeliest reason why the chosen protocol can make nothing of these bytes, and the fix."""
    for name in ("frames", "lines", "words"):  # from the one that is hardest to meet by chance to the easiest
        pieces = [] if name == settings.protocol else DECODERS[name](settings).push(unreadable)
        if any(isinstance(piece, Run) and piece.counts.any() for piece in pieces):
            return f"Wrong protocol: the board sends {name}, not {settings.protocol}. Start with --protocol {name}."
    return (
        f"Wrong baud rate or protocol: the bytes that arrive are not {settings.protocol} at {settings.baud} baud. "
        "Set --baud and --protocol as the board's firmware has them."
    )
