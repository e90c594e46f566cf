"""WFDB's annotation file, after PhysioNet's annot(5): beats and events out, and our own events back in."""

import struct
from collections.abc import Iterable
from pathlib import Path

from heartwire_records.formats.limits import MAX_INTERVALS, check_count
from heartwire_records.samples import Event

BEAT_CODES = {"N": 1, "V": 5, "S": 9, "Q": 13}
NOTE = 22
MAX_NOTE_BYTES = 255
_SKIP, _AUX = 59, 63


def encoded(annotations: Iterable[tuple[int, int, str]]) -> bytes:
    """(sample, code, text) in order of sample. Text is UTF-8, cut at a whole character if it is too long."""
    data, last = bytearray(), 0
    for sample, code, text in annotations:
        step, last = sample - last, sample
        while step > 1023:
            skip = min(step, 2**31 - 1)
            data += struct.pack("<3H", _SKIP << 10, skip >> 16, skip & 0xFFFF)
            step -= skip
        data += struct.pack("<H", code << 10 | step)
        if note := text.encode(errors="replace")[:MAX_NOTE_BYTES].decode(errors="ignore").encode():
            data += struct.pack("<H", _AUX << 10 | len(note)) + note + bytes(len(note) % 2)
    return bytes(data + bytes(2))


def read_events(path: Path, fs: float) -> tuple[Event, ...]:
    """The comment annotations, as far as the file can be read."""
    if not path.is_file():
        return ()
    check_count(path.stat().st_size // 4, MAX_INTERVALS, "annotations")
    data = path.read_bytes()
    marks: list[tuple[int, str]] = []
    at = sample = last_code = 0
    while at + 2 <= len(data) and (word := int.from_bytes(data[at : at + 2], "little")):
        code, value, at = word >> 10, word & 1023, at + 2
        if code == _SKIP:
            sample += int.from_bytes(data[at + 2 : at + 4] + data[at : at + 2], "little", signed=True)
            at += 4
        elif code == _AUX:
            if last_code == NOTE:
                marks[-1] = (sample, data[at : at + value].decode(errors="replace"))
            at += value + value % 2
        elif code < _SKIP:
            sample, last_code = sample + value, code
            if code == NOTE:
                marks.append((sample, ""))
    return tuple(Event(number, sample / fs, label) for number, (sample, label) in enumerate(marks, 1))
