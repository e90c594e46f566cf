"""The header of an EDF or BDF file.

EDF: Kemp et al. 1992, doi:10.1016/0013-4694(92)90009-7. EDF+: Kemp and Olivan 2003, doi:10.1016/S1388-2457(03)00123-8.
BDF is BioSemi's variant with 24-bit samples.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate
from pathlib import Path

from heartwire_records.formats.channels import Channel
from heartwire_records.formats.limits import MAX_CHANNELS, MAX_FRAME_SAMPLES, check_count
from heartwire_records.refusal import Refusal

EDF_MAGIC, BDF_MAGIC = b"0       ", b"\xffBIOSEMI"
FILE_FIELDS = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
OUR_EQUIPMENT = "Heartwire"


@dataclass(frozen=True)
class Signal:
    channel: Channel
    offset: int  # in bytes, within a data record
    samples: int  # in each data record
    lowpass_hz: float | None

    @property
    def holds_annotations(self) -> bool:
        return self.channel.name.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    kind: str  # EDF, EDF+C, EDF+D, or the same with BDF
    sample_bytes: int
    size: int
    record_bytes: int
    record_s: float
    records: int  # as stated; −1 in a file that was never closed
    signals: tuple[Signal, ...]
    started: datetime | None
    is_ours: bool


def looks_like_edf(head: bytes) -> bool:
    """Text in columns of fixed width can begin with 0 too, but it has line ends."""
    is_edf = head.startswith(EDF_MAGIC) and len(head) >= 256 and not re.search(rb"[\r\n]", head[:256])
    return head.startswith(BDF_MAGIC) or (is_edf and bool(re.search(rb"\d", head[252:256])))


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        head = file.read(256)
        try:
            count = int(_text(head[252:256]))
            check_count(count, MAX_CHANNELS, "channels")
            return _parse(head, file.read(256 * max(count, 0)), count)
        except Refusal:
            raise
        except ValueError:
            raise Refusal("its EDF header is damaged or cut short. Get the file again, or repair it.") from None


def _parse(head: bytes, rest: bytes, count: int) -> Header:
    if count < 1 or len(rest) < 256 * count:
        raise ValueError
    _, _, recording, date, time, _, reserved, records, record_s, _ = (row[0] for row in _fields(head, FILE_FIELDS, 1))
    sample_bytes = 3 if head.startswith(BDF_MAGIC) else 2
    signals, offset = [], 0
    for column, row in enumerate(zip(*_fields(rest, SIGNAL_FIELDS, count), strict=True), 1):
        if (samples := int(row[8])) < 0:
            raise ValueError
        signals.append(Signal(_channel(column, *row[:7]), offset, samples, _lowpass_hz(row[7])))
        offset += samples * sample_bytes
    check_count(offset // sample_bytes, MAX_FRAME_SAMPLES, "samples in one data record")
    kind = ("BDF" if sample_bytes == 3 else "EDF") + (reserved[3:5] if reserved[3:5] in ("+C", "+D") else "")
    started = None
    with suppress(ValueError):
        day, month, year, hour, minute, second = map(int, re.split(r"\D+", f"{date} {time}"))
        if not recording.startswith("Startdate X") and (day, month, year) != (1, 1, 85):
            started = datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    ours = recording.split()[4:5] == [OUR_EQUIPMENT]
    return Header(
        kind, sample_bytes, 256 * (count + 1), offset, _number(record_s), int(records), (*signals,), started, ours
    )


def _channel(column: int, label: str, transducer: str, unit: str, *limits: str) -> Channel:
    """A signal whose limits give no scale is kept, in counts."""
    label = re.sub(r"^E[CK]G (?=v?[xyz]$)", "", label, flags=re.IGNORECASE)  # orthogonal leads are known by name
    with suppress(ValueError, ZeroDivisionError):
        low, high, digital_low, digital_high = map(_number, limits)
        gain = (digital_high - digital_low) / (high - low)
        if 1e-12 < abs(gain) < 1e15:
            return Channel(column, label, unit, gain, digital_low - low * gain, transducer)
    return Channel(column, label, sensor=transducer)


def _lowpass_hz(prefiltering: str) -> float | None:
    """EDF+ writes `HP:0.1Hz LP:75Hz`. Recorders also write `LP 75`, `LPF=1 kHz`, `low-pass: 35,5` and `0.05-40 Hz`."""
    number = r"(\d+(?:[.,]\d+)?)\s*(k?)"
    found = re.search(rf"(?:\bLPF?|low[ -]?pass|high[ -]?cut)\s*[:=]?\s*{number}", prefiltering, re.IGNORECASE)
    found = found or re.match(
        rf"(?:BP\W*)?(?:DC|[01]?(?:[.,]\d+)?)\s*(?:Hz)?\s*-\s*{number}Hz", prefiltering, re.IGNORECASE
    )
    return (_number(found[1]) * (1000 if found[2] else 1) or None) if found else None


def _fields(data: bytes, widths: tuple[int, ...], count: int) -> list[list[str]]:
    starts = [0, *accumulate(width * count for width in widths)]
    return [
        [_text(data[start + at * width : start + (at + 1) * width]) for at in range(count)]
        for start, width in zip(starts, widths, strict=False)
    ]


def decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _text(field: bytes) -> str:
    return decoded(field).strip(" \0")


def _number(field: str) -> float:
    if not math.isfinite(value := float(field.replace(",", "."))):
        raise ValueError
    return value
