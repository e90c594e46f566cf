"""BrainVision's header (`.vhdr`), samples (`.eeg`) and markers (`.vmrk`), after Brain Products' Core Data Format 1.0.

Its makers' library only writes the format, and MNE, which reads it, is larger than all of Heartwire.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from heartwire_records.formats.channels import Channel, choose
from heartwire_records.formats.edf_header import decoded
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.limits import MAX_CHANNELS, MAX_FRAME_SAMPLES, MAX_LINE_LENGTH, check_count
from heartwire_records.formats.missing import pauses_between, with_pauses
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.sampled import events_within, sampled
from heartwire_records.formats.text.cells import number
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Counts
from heartwire_records.series import Recording

_MARK = re.compile(rb"(\xef\xbb\xbf)?Brain ?Vision [\w -]{0,40}Header File")
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_PARTS = {"datafile": ".eeg", "markerfile": ".vmrk"}
_DAMAGED = "its BrainVision header is damaged. Get the file again."


def _fields(path: Path) -> dict[str, str]:
    """By name in lower case. Later sections use `Ch1` again for other things, so the first of a name counts."""
    check_count(path.stat().st_size, MAX_LINE_LENGTH, "bytes of header or markers")
    pairs = re.findall(r"^(\w+) ?=(.*)$", decoded(path.read_bytes()).replace("\r", "\n"), re.MULTILINE)
    return {name.casefold(): value.strip() for name, value in reversed(pairs)}


def _parts(path: Path, fields: dict[str, str]) -> list[Path]:
    """The samples and the markers, always in the header's folder. A renamed set still names its old files."""
    parts = []
    for field, suffix in _PARTS.items():
        name = re.split(r"[/\\:\0]", fields.get(field, "").replace("$b", path.stem))[-1][:200]
        named = path.parent / name
        parts.append(named if name and named.is_file() else path.with_suffix(suffix))
    return parts


def read_brainvision(file: Probe, options: ReadOptions) -> Recording:
    fields = _fields(file.path)
    count, period_us = number(fields.get("numberofchannels", "")), number(fields.get("samplinginterval", ""))
    if not (count >= 1 and 0 < period_us < 1e12):
        raise Refusal(_DAMAGED)
    check_count(int(min(count, 1e9)), MAX_CHANNELS, "channels")
    if fields.get("dataformat", "BINARY").upper() != "BINARY" or "FREQ" in fields.get("datatype", "").upper():
        raise Refusal("it is a BrainVision export of text or spectra. Export it again as binary samples, or as EDF.")
    samples, markers = _parts(file.path, fields)
    if not samples.is_file():
        named = fields.get("datafile", samples.name)[:80]
        raise Refusal(f"its samples are in {named}, which is not beside it. Put the files in one folder.")
    chosen, warnings = choose([_channel(at, fields.get(f"ch{at}", "")) for at in range(1, int(count) + 1)], options)
    fs = float(f"{1e6 / period_us:.7g}")
    length, rows = _rows(samples, fields, int(count), [channel.column - 1 for channel in chosen])
    recording = sampled("BrainVision", chosen, fs, length, rows, options)

    marks: list[tuple[float, str]] = []
    starts: dict[int, datetime | None] = {0: None}
    if fields.get("markerfile") and not markers.is_file():
        warnings.append(f"Its markers are in {fields['markerfile'][:80]}, which is not beside it.")
    for name, line in reversed(_fields(markers).items()) if markers.is_file() else ():
        kind, text, place, _, _, date, *_ = [cell.replace(r"\1", ",") for cell in line.split(",")] + [""] * 5
        if name.startswith("mk") and re.fullmatch(r"[0-9]{1,15}", place.strip()):
            row = max(int(place) - 1, 0)
            if kind != "New Segment":
                marks.append((row / fs, " ".join(text.split()) or kind))
            elif row < length:
                starts[row] = _date(date)
    events, outside = events_within(marks, recording.duration)
    joined = [f"Its {len(starts)} segments were joined, with a gap between each and the next."] * (len(starts) > 1)
    notes = (*warnings, *recording.warnings, *outside, *joined)
    recording = replace(recording, events=events, started=starts[0], warnings=notes)
    return with_pauses(recording, pauses_between(sorted(starts.items()), fs))


def _channel(column: int, line: str) -> Channel:
    name, _, step, unit, *_ = line.split(",") + [""] * 3
    if not 1e-15 < abs(resolution := number(step.strip() or "1")) < 1e15:
        raise Refusal(_DAMAGED)
    return Channel(column, name.replace(r"\1", ","), unit.strip() or "µV", 1 / resolution)


def _rows(path: Path, fields: dict[str, str], width: int, places: list[int]) -> tuple[int, Callable[..., Counts]]:
    """How many samples there are, and how to get some."""
    if (stored := fields.get("binaryformat", "INT_16").upper()) not in _TYPES:
        raise Refusal(f"BrainVision's format {stored[:20]} is not read. Export it as INT_16 or IEEE_FLOAT_32.")
    dtype = np.dtype((">" if fields.get("usebigendianorder", "").upper() == "YES" else "<") + _TYPES[stored])
    length, step = path.stat().st_size // (dtype.itemsize * width), MAX_FRAME_SAMPLES // width

    def values(first: int, count: int) -> Counts:
        return np.fromfile(path, dtype, count, offset=first * dtype.itemsize)

    def by_channel(start: int, stop: int) -> Counts:
        return np.column_stack([values(place * length + start, stop - start) for place in places])

    def by_sample(start: int, stop: int) -> Counts:
        parts = (values(at * width, min(step, stop - at) * width) for at in range(start, max(stop, 1), step))
        return np.concatenate([part.reshape(-1, width)[:, places] for part in parts])

    if fields.get("dataorientation", "").upper() != "VECTORIZED":
        return length, by_sample
    if number(fields.get("datapoints", str(length))) != length:  # then no channel begins where it should
        raise Refusal(f"{path.name} does not hold as many samples as its header says. Get it again.")
    return length, by_channel


def _date(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(text.strip(), "%Y%m%d%H%M%S%f")
    return None


def _named_files(path: Path) -> list[Path]:
    with suppress(Refusal, OSError):
        return _parts(path, _fields(path))
    return []


def _header_of(path: Path) -> Path | None:
    header = path.with_suffix(".vhdr") if path.suffix.lower() in (".eeg", ".vmrk", ".dat") else None
    return header if header and path in _named_files(header) else None


READER = Reader(
    read_brainvision,
    has_signature=lambda file: bool(_MARK.match(file.head)),
    misnamed={".eeg": "it is binary, and no BrainVision header (.vhdr) beside it says how to read it. Open that file."},
    named_files=_named_files,
    header_of=_header_of,
)
