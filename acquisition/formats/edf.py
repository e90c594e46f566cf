"""EDF, EDF+ and BDF files, continuous or not, as recordings.

edfio is not used here: it holds a BDF signal in memory whole, and a day's record must fit a small computer.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from acquisition.formats.channels import at_one_rate, choose, layout_of
from acquisition.formats.edf_header import Header, Signal, read_header
from acquisition.formats.limits import MAX_EVENTS, MAX_GAPS, MAX_SECONDS, check_count, check_extent
from acquisition.formats.missing import add_gaps
from acquisition.formats.options import ReadOptions
from acquisition.formats.wfdb_samples import unpack
from acquisition.refusal import Refusal
from acquisition.samples import MAX_LABEL_LENGTH, Block, Counts, Event, Gap
from acquisition.series import Recording

GAP, PADDING = "gap", "padding"  # the annotations, each with a duration, that mark samples which are only filling

_TAL = re.compile(rb"([-+]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\0]*)")
_BEAT = re.compile(r"[NLRAVSQFJE]|QRS|R[- ]?(peak|wave)|beat", re.IGNORECASE)
_READ_BYTES = 4 * 2**20


@dataclass(frozen=True, slots=True)
class _Note:
    onset: float
    duration: float | None
    text: str


def read_edf(path: Path, options: ReadOptions) -> Recording:
    header = read_header(path)
    chosen, warnings = choose([s.channel for s in header.signals if s.samples and not s.holds_annotations], options)
    chosen, left_out = at_one_rate(chosen, [signal.samples for signal in header.signals], options)
    signals = [header.signals[channel.column - 1] for channel in chosen]
    if header.record_s <= 0:
        raise Refusal("its data records have no duration, so its rate is unknown. Export it again.")
    per_record = signals[0].samples
    fs = float(f"{per_record / header.record_s:.12g}")
    records = (path.stat().st_size - header.size) // header.record_bytes
    if header.records > records:
        warnings.append(f"The file is cut short: it holds {records} of its {header.records} data records.")
    records = min(records, header.records) if header.records > 0 else records
    check_extent(fs, records * per_record)

    runs, offset, notes = _timeline(path, header, records, per_record, fs)
    firsts = [first for first, _ in runs]
    length = firsts[-1] + records * per_record - runs[-1][1]
    check_extent(fs, length)

    def fetch(start: int, stop: int) -> Block:
        first, stored = runs[bisect_right(firsts, start) - 1]
        record, skip = divmod(stored + start - first, per_record)
        chunks = _records(path, header, record, record - (-(skip + stop - start) // per_record))
        counts = np.concatenate([np.stack([_counts(c, s, header) for s in signals], axis=1) for c in chunks])
        return Block(start, counts[skip : skip + stop - start])

    found = [
        Gap(first + next_stored - stored, next_first - first - (next_stored - stored), False, "not recorded")
        for (first, stored), (next_first, next_stored) in zip(runs, runs[1:], strict=False)
    ]
    events = []
    for note in notes:
        first, end = round(note.onset * fs), round((note.onset + (note.duration or 0)) * fs)
        if note.duration and note.text in (PADDING, "BAD_ACQ_SKIP") and end >= length > first >= 0:
            length = first
        elif note.duration and note.text in (GAP, "BAD_ACQ_SKIP"):
            found.append(Gap(max(first, 0), end - max(first, 0), False, "missing in the file"))
        elif not (header.is_ours and note.duration is not None):
            events.append(note)
        elif (lead := re.fullmatch(r"lead (\d\d?): (.+)", note.text)) and header.is_ours:
            renamed = (
                {(int(lead[1]), header.signals[int(lead[1]) - 1].channel.name): lead[2]}
                if int(lead[1]) < len(header.signals)
                else {}
            )
            chosen = [replace(c, name=renamed.get((c.column, c.name), c.name)) for c in chosen]
    gaps: list[Gap] = []
    inside = [replace(gap, length=min(gap.end, length) - gap.first) for gap in found if gap.first < length]
    add_gaps(gaps, sorted(inside, key=lambda gap: gap.first))
    layout = layout_of(chosen, fs, "<i2" if header.sample_bytes == 2 else "<i4", options)
    started = header.started and header.started + timedelta(seconds=offset)
    marks = sorted((note for note in events if 0 <= note.onset <= length / fs + header.record_s), key=lambda n: n.onset)
    numbered = tuple(Event(number, note.onset, note.text) for number, note in enumerate(marks, 1))
    return Recording(
        "", header.kind, layout, length, fetch, numbered, (*gaps,), started, warnings=(*warnings, *left_out)
    )


def _timeline(
    path: Path, header: Header, records: int, per_record: int, fs: float
) -> tuple[list[tuple[int, int]], float, list[_Note]]:
    """Unbroken runs as (index on the sample clock, index among the stored samples), the first one's onset, and notes."""
    runs, offset, notes, beats = [(0, 0)], 0.0, [], []
    for record, data in enumerate(_annotation_bytes(path, header, records)):
        lists = _TAL.findall(data)
        keeps_time = bool(lists) and lists[0][2][:1] in (b"\x14", b"")
        if record == 0 and keeps_time and abs(float(lists[0][0])) < MAX_SECONDS:
            offset = float(lists[0][0])
        elif header.kind.endswith("+D"):
            late = (
                round((float(lists[0][0]) - offset) * fs) - (runs[-1][0] + record * per_record - runs[-1][1])
                if keeps_time
                else None
            )
            if late is None or late < -1:
                raise Refusal(
                    f"data record {record + 1} has no start time, or overlaps the one before. Export it again."
                )
            if late > 1 or (late == 1 and fs <= 1000):
                runs.append((runs[-1][0] + record * per_record - runs[-1][1] + late, record * per_record))
                check_count(len(runs), MAX_GAPS, "gaps")
        for onset, duration, texts in lists:
            for text in filter(None, texts.split(b"\x14")):
                note = _Note(round(float(onset) - offset, 9), float(duration) if duration else None, _decoded(text))
                if not _BEAT.fullmatch(note.text) or (header.is_ours and not duration):
                    notes.append(note)
                elif len(beats) <= 20:
                    beats.append(note)
            check_count(len(notes), MAX_EVENTS, "annotations")
    # A few lone letters are someone's marks. Many are another program's beats, and we find our own.
    return runs, offset, notes + (beats if len(beats) <= 20 else [])


def _annotation_bytes(path: Path, header: Header, records: int) -> Iterator[bytes]:
    signals = [signal for signal in header.signals if signal.holds_annotations]
    for chunk in _records(path, header, 0, records) if signals else ():
        parts = [chunk[:, signal.offset : signal.offset + signal.samples * header.sample_bytes] for signal in signals]
        for row in range(len(chunk)):
            yield b"\0".join(part[row].tobytes().rstrip(b"\0") for part in parts)


def _records(path: Path, header: Header, start: int, stop: int) -> Iterator[NDArray[np.uint8]]:
    step = max(_READ_BYTES // header.record_bytes, 1)
    for first in range(start, stop, step):
        size = min(step, stop - first) * header.record_bytes
        data = np.fromfile(path, np.uint8, size, offset=header.size + first * header.record_bytes)
        yield data.reshape(-1, header.record_bytes)


def _counts(chunk: NDArray[np.uint8], signal: Signal, header: Header) -> Counts:
    data = chunk[:, signal.offset : signal.offset + signal.samples * header.sample_bytes].tobytes()
    return unpack(data, 8 * header.sample_bytes)


def _decoded(text: bytes) -> str:
    try:
        return text.decode()[:MAX_LABEL_LENGTH]
    except UnicodeDecodeError:
        return text.decode("latin-1")[:MAX_LABEL_LENGTH]
