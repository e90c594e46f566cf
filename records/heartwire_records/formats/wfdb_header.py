"""The `.hea` file of a WFDB record, after PhysioNet's header(5).

The wfdb package is not used here: it brings pandas and scipy with it, which a replaying daemon must do without.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from heartwire_records.formats.channels import Channel
from heartwire_records.formats.limits import MAX_CHANNELS, MAX_HEADER_BYTES, check_count
from heartwire_records.refusal import Refusal

OUR_COMMENT = "# Exported by Heartwire"

_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([-+\d.eE]+)(?:\((-?\d+)\))?(?:/(.*))?")


@dataclass(frozen=True)
class Signal:
    channel: Channel
    file: str
    format: int
    per_frame: int
    skew: int  # in frames
    offset: int  # in bytes
    initial: int
    calibrated: bool


@dataclass(frozen=True)
class Header:
    path: Path
    frame_rate: float
    frames: int | None
    started: datetime | None
    signals: tuple[Signal, ...]
    segments: tuple[tuple[str, int], ...]  # the name and frames of each, in a record made of other records
    is_ours: bool = False


def read_header(path: Path) -> Header:
    check_count(path.stat().st_size, MAX_HEADER_BYTES, "bytes of header")
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
    try:
        return replace(_parse(path, lines[0].split(), lines[1:]), is_ours=OUR_COMMENT in text)
    except Refusal:
        raise
    except (ValueError, IndexError):
        raise Refusal(f"{path.name} is not a whole WFDB header. Get the record again, or repair it.") from None


def _parse(path: Path, record: list[str], lines: list[str]) -> Header:
    count = int(record[1])
    check_count(count, MAX_CHANNELS, "channels")
    frame_rate = float(re.split(r"[/(]", record[2])[0]) if len(record) > 2 else 250.0
    frames = int(record[3]) if len(record) > 3 else 0
    if frames < 0 or count < 0:
        raise ValueError
    started = None
    for pattern in ("%H:%M:%S %d/%m/%Y", "%H:%M:%S.%f %d/%m/%Y"):
        with suppress(ValueError):
            started = datetime.strptime(" ".join(record[4:6]), pattern)
    # After a slash comes the number of segments, unless the record is named with its folder.
    if (parts := re.fullmatch(r".+/(\d+)", record[0])) and not _names_signal(lines[0]):
        rows = [lines[index].split() for index in range(int(parts[1]))]
        segments = tuple((_plain_name(row[0]), max(int(row[1]), 0)) for row in rows)
        return Header(path, frame_rate, frames or None, started, (), segments)
    signals = tuple(_signal(index + 1, lines[index]) for index in range(count))
    return Header(path, frame_rate, frames or None, started, signals, ())


def _names_signal(line: str) -> bool:
    """A segment's line has two fields, and its name has no suffix."""
    return len(fields := line.split()) > 2 or "." in Path(fields[0]).name


def _signal(column: int, line: str) -> Signal:
    fields = line.split(maxsplit=8)
    file, spec, scale, _, adc_zero, initial, _, _, name = fields + ["", "", "0", "", "0", "", "", "", ""][len(fields) :]
    stored, stated = _FORMAT.fullmatch(spec), _GAIN.fullmatch(scale)
    if not stored or not stated or not abs(float(stated[1])) < 1e15 or not 0 < int(stored[2] or 1) <= 10_000:
        raise ValueError
    gain = float(stated[1])
    if 0 < abs(gain) < 1e-9 or not abs(float(stated[2] or adc_zero)) < 1e12:
        raise ValueError
    channel = Channel(column, name, (stated[3] or "mV"), gain or 200.0, float(stated[2] or adc_zero))
    per_frame, skew, offset = int(stored[2] or 1), int(stored[3] or 0), int(stored[4] or 0)
    return Signal(channel, _plain_name(file), int(stored[1]), per_frame, skew, offset, int(initial or 0), gain != 0)


def _plain_name(name: str) -> str:
    """A header that came from elsewhere must not lead to files outside its folder."""
    if re.search(r"[/\\:\0]", name) or name in (".", ".."):
        raise Refusal(f"its header names '{name[:60]}' in another folder. Put the files together and correct the name.")
    return name
