"""ISHNE's Holter format, and the beat annotations that the THEW project adds to it.

Badilini 1998, doi:10.1111/j.1542-474X.1998.tb00353.x. The patient's name and birth date are not read.
"""

import struct
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from heartwire_records.formats.beat_clock import between_beats
from heartwire_records.formats.channels import Channel, choose
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.limits import MAX_INTERVALS, check_count
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.sampled import sampled
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Counts
from heartwire_records.series import Intervals, Recording

_ECG, _BEATS = b"ISHNE1.0", b"ANN  1.0"
_HEADER_BYTES = 522
_LEAD_FAULT = -32768
_LEADS = ("", "", "X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS")
_LEADS_BY_CODE = dict(enumerate((*_LEADS, "AI")))
_LABELS = {"N": "N", "B": "N", "V": "V", "S": "S"}
_NO_BEAT = (b"!", b"C")  # a timeout, which only carries time, and a calibration pulse


@dataclass(frozen=True)
class _Header:
    samples: int  # of each lead, or in some files of all together
    offset: int
    channels: list[Channel]
    fs: float
    started: datetime | None


def _header(file: Probe) -> _Header:
    head = file.head.ljust(_HEADER_BYTES, b"\0")
    samples, _, offset = struct.unpack_from("<3i", head, 14)
    day, month, year, _, _, _, hour, minute, second, count = struct.unpack_from("<10h", head, 138)
    codes, nanovolts = (struct.unpack_from("<12h", head, at)[:count] for at in (158, 206))
    (fs,) = struct.unpack_from("<h", head, 272)
    if not _HEADER_BYTES <= offset <= file.size or not 0 < count <= 12 or fs <= 0:
        raise Refusal("its ISHNE header is damaged or cut short. Get the file again.")
    started = None
    with suppress(ValueError):
        started = datetime(year, month, day, hour, minute, second) if year > 1900 else None
    channels = [
        Channel(at, _LEADS_BY_CODE.get(code, ""), "mV" * (step > 0), 1e6 / step if step > 0 else 1, sensor="ECG")
        for at, (code, step) in enumerate(zip(codes, nanovolts, strict=True), 1)
    ]
    return _Header(samples, offset, channels, float(fs), started)


def read_ishne(file: Probe, options: ReadOptions) -> Recording | Intervals:
    header = _header(file)
    if file.head.startswith(_BEATS):
        return replace(_read_beats(file, header), started=header.started)
    chosen, warnings = choose(header.channels, options)
    width, places = len(header.channels), [channel.column - 1 for channel in chosen]
    length = (file.size - header.offset) // (2 * width)
    if length < header.samples and not 0 <= header.samples - length * width < width:
        warnings.append("The file is cut short: it holds fewer samples than its header says.")

    def rows(start: int, stop: int) -> Counts:
        counts = np.fromfile(file.path, "<i2", (stop - start) * width, offset=header.offset + 2 * start * width)
        return counts.reshape(-1, width)[:, places]

    recording = sampled("ISHNE Holter", chosen, header.fs, length, rows, options, _LEAD_FAULT)
    return replace(recording, started=header.started, warnings=(*warnings, *recording.warnings))


def _read_beats(file: Probe, header: _Header) -> Intervals:
    """After the first sample's number comes, for each beat, a letter and the samples since the one before."""
    count = max(file.size - header.offset - 4, 0) // 4
    check_count(count, MAX_INTERVALS, "beats")
    data = file.path.read_bytes()[header.offset :]
    notes = np.frombuffer(data[4:], [("label", "S1"), ("internal", "u1"), ("step", "<u2")], count)
    samples = int.from_bytes(data[:4], "little") + np.cumsum(notes["step"], dtype=np.int64)
    is_beat = ~np.isin(notes["label"], _NO_BEAT)
    labels = [_LABELS.get(letter.decode("latin-1"), "Q") for letter in notes["label"][is_beat].tolist()]
    return between_beats("ISHNE beat annotations", samples[is_beat], header.fs, labels)


READER = Reader(read_ishne, has_signature=lambda file: file.head.startswith((_ECG, _BEATS)))
