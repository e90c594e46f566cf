"""WFDB's annotation file, after PhysioNet's annot(5): beats and events, in and out."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heartwire_records.formats.limits import MAX_INTERVALS, check_count
from heartwire_records.samples import Event

BEAT_CODES = {"N": 1, "V": 5, "S": 9, "Q": 13}
# PhysioNet's beat codes, by where the beat arises. Fusion and paced beats count as unclassified.
BEAT_LABELS = dict.fromkeys((1, 2, 3, 25), "N") | dict.fromkeys((4, 7, 8, 9, 11, 34, 35), "S")
BEAT_LABELS |= dict.fromkeys((5, 10, 41), "V") | dict.fromkeys((6, 12, 13, 30, 38), "Q")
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


@dataclass(frozen=True)
class Annotations:
    samples: NDArray[np.int64]
    codes: NDArray[np.int64]
    texts: dict[int, str]  # by place in the list
    is_whole: bool  # it ends with the end mark, and nothing follows


def read_annotations(path: Path) -> Annotations:
    """As far as the file can be read."""
    check_count(path.stat().st_size // 4, MAX_INTERVALS, "annotations")
    data = path.read_bytes()
    words = np.frombuffer(data, "<u2", len(data) // 2).tolist()
    codes: list[int] = []
    samples, texts = [], {}
    at = sample = 0
    while at < len(words) and (word := words[at]):
        code, value, at = word >> 10, word & 1023, at + 1
        if code == _SKIP:
            sample += int.from_bytes(data[2 * at + 2 : 2 * at + 4] + data[2 * at : 2 * at + 2], "little", signed=True)
            at += 2
        elif code == _AUX:
            texts[len(codes) - 1] = data[2 * at : 2 * at + value].decode(errors="replace")
            at += (value + 1) // 2
        elif code < _SKIP:
            sample += value
            samples.append(sample)
            codes.append(code)
    is_whole = at < len(words) and not any(words[at:])
    return Annotations(np.array(samples, np.int64), np.array(codes, np.int64), texts, is_whole)


def read_events(path: Path, fs: float) -> tuple[Event, ...]:
    """The comment annotations."""
    if not path.is_file():
        return ()
    notes = read_annotations(path)
    places = np.flatnonzero(notes.codes == NOTE).tolist()
    return tuple(Event(n, int(notes.samples[at]) / fs, notes.texts.get(at, "")) for n, at in enumerate(places, 1))
