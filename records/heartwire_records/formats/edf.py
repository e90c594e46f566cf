"""EDF, EDF+ and BDF files, continuous or not, as recordings.

edfio is not used here: it holds a BDF signal in memory whole, and a day's record must fit a small computer.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heartwire_records.formats.channels import at_one_rate, choose, in_own_units, layout_of
from heartwire_records.formats.edf_header import Header, Signal, decoded, looks_like_edf, read_header
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.limits import MAX_EVENTS, MAX_SECONDS, check_count, check_extent
from heartwire_records.formats.missing import add_gaps
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.wfdb_samples import unpack
from heartwire_records.refusal import Refusal
from heartwire_records.samples import MAX_LABEL_LENGTH, Block, Counts, Event, Gap
from heartwire_records.series import Recording

GAP, PADDING = "gap", "padding"  # the annotations, each with a duration, that mark samples which are only filling

_TAL = re.compile(rb"([-+]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\0]*)")
_BEAT = re.compile(r"[NLRAVSQFJE]|QRS|R[- ]?(peak|wave)|beat", re.IGNORECASE)
_FEW = 20
_ROUNDING_S = 0.001  # start times are often written to the millisecond
_READ_BYTES = 4 * 2**20


@dataclass(frozen=True, slots=True)
class _Run:
    """Data records that follow each other without a gap."""

    first: int  # on the sample clock
    record: int


@dataclass(frozen=True, slots=True)
class _Annotation:
    onset: float
    duration: float | None
    text: str


def read_edf(file: Probe, options: ReadOptions) -> Recording:
    path = file.path
    header = read_header(path)
    if header.record_s <= 0:
        raise Refusal("its data records have no duration, so it holds no signal. Open the file that has the ECG.")
    channels = [signal.channel for signal in header.signals if signal.samples and not signal.holds_annotations]
    chosen, warnings = choose(channels, options)
    chosen, left_out = at_one_rate(chosen, [signal.samples for signal in header.signals], options)
    signals = [header.signals[channel.column - 1] for channel in chosen]
    per_record = signals[0].samples
    fs = float(f"{per_record / header.record_s:.12g}")
    records = (file.size - header.size) // header.record_bytes
    if header.records > records:
        warnings.append(f"The file is cut short: it holds {records} of its {header.records} data records.")
    records = min(records, header.records) if header.records > 0 else records
    check_extent(fs, records * per_record)

    index = _AnnotationIndex(header, fs, per_record)
    for record, data in enumerate(_annotation_bytes(path, header, records)):
        index.add(record, data)
    runs = index.runs
    check_extent(fs, index.index_of(records))

    def fetch(start: int, stop: int) -> Block:
        run = runs[bisect_right(runs, start, key=lambda run: run.first) - 1]
        record, skip = divmod(run.record * per_record + start - run.first, per_record)
        chunks = _records(path, header, record, record + math.ceil((skip + stop - start) / per_record))
        counts = np.concatenate([np.stack([_counts(c, s, header) for s in signals], axis=1) for c in chunks])
        return Block(start, counts[skip : skip + stop - start])

    length, gaps = index.length_and_gaps(records)
    names = index.lead_names()
    chosen = [c if options.wanted_leads else replace(c, name=names.get(c.column, c.name)) for c in chosen]
    layout = layout_of(chosen, fs, "<i2" if header.sample_bytes == 2 else "<i4", options)
    layout = replace(layout, bandwidth_hz=min(filter(None, (each.lowpass_hz for each in signals)), default=None))
    started = header.started and header.started + timedelta(seconds=index.offset)
    events = index.events(length / fs + header.record_s)
    recording = Recording("", header.kind, layout, length, fetch, events, gaps, started)
    return replace(in_own_units(recording, chosen), warnings=(*warnings, *left_out))


class _AnnotationIndex:
    """What the annotations say: where each data record lies, which samples are only filling, and the events."""

    def __init__(self, header: Header, fs: float, per_record: int) -> None:
        self._header, self._fs, self._per_record = header, fs, per_record
        self._notes: list[_Annotation] = []
        self._beats: list[_Annotation] = []
        self._gaps: list[Gap] = []
        self.runs = [_Run(0, 0)]
        self.offset = 0.0  # of the first sample, from the start time in the header

    def add(self, record: int, data: bytes) -> None:
        lists = _TAL.findall(data)
        start = float(lists[0][0]) if lists and lists[0][2][:1] in (b"\x14", b"") else None
        if record == 0 and start is not None and abs(start) < MAX_SECONDS:
            self.offset = start
        elif self._header.kind.endswith("+D"):
            self._place(record, start)
        for onset, duration, texts in lists:
            for text in (decoded(text)[:MAX_LABEL_LENGTH] for text in texts.split(b"\x14") if text):
                note = _Annotation(round(float(onset) - self.offset, 9), float(duration) if duration else None, text)
                if not _BEAT.fullmatch(text) or (self._header.is_ours and not duration):
                    self._notes.append(note)
                elif len(self._beats) <= _FEW:
                    self._beats.append(note)
            check_count(len(self._notes), MAX_EVENTS, "annotations")

    def index_of(self, record: int) -> int:
        """Where a record begins if it follows on from the last run."""
        return self.runs[-1].first + (record - self.runs[-1].record) * self._per_record

    def length_and_gaps(self, records: int) -> tuple[int, tuple[Gap, ...]]:
        length, found = self.index_of(records), list(self._gaps)
        for note in filter(_marks_filling, self._notes):
            first, end = (max(round(time * self._fs), 0) for time in (note.onset, note.onset + (note.duration or 0)))
            if note.text != GAP and first < length <= end:
                length = first
            else:
                found.append(Gap(first, end - first, False, "missing in the file"))
        gaps: list[Gap] = []
        inside = [replace(gap, length=min(gap.end, length) - gap.first) for gap in found if gap.first < length]
        add_gaps(gaps, sorted(inside, key=lambda gap: gap.first))
        return length, tuple(gaps)

    def events(self, until: float) -> tuple[Event, ...]:
        # A few lone letters are someone's marks. Many are another program's beats, and we find our own.
        notes = self._notes + (self._beats if len(self._beats) <= _FEW else [])
        notes = [note for note in notes if not _marks_filling(note) and 0 <= note.onset <= until]
        marks = [note for note in notes if note.duration is None or not self._header.is_ours]
        marks.sort(key=lambda note: note.onset)
        return tuple(Event(number, note.onset, note.text) for number, note in enumerate(marks, 1))

    def lead_names(self) -> dict[int, str]:
        """By column, the names that our own export could not spell in the header."""
        ours = (note.text for note in self._notes if self._header.is_ours and note.duration is not None)
        return {int(found[1]): found[2] for text in ours if (found := re.fullmatch(r"lead (\d\d?): (.+)", text))}

    def _place(self, record: int, start: float | None) -> None:
        expected = self.index_of(record)
        late = 0 if start is None else round((start - self.offset) * self._fs) - expected
        if start is None or late < -_ROUNDING_S * self._fs - 1:
            raise Refusal(f"data record {record + 1} has no start time, or overlaps the one before. Export it again.")
        if late > _ROUNDING_S * self._fs:
            add_gaps(self._gaps, [Gap(expected, late, False, "not recorded")])
            self.runs.append(_Run(expected + late, record))


def _marks_filling(note: _Annotation) -> bool:
    return bool(note.duration) and note.text in (GAP, PADDING, "BAD_ACQ_SKIP")  # the last is MNE's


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


READER = Reader(
    read_edf,
    has_signature=lambda file: looks_like_edf(file.head),
    misnamed={
        ".edf": "it does not begin with an EDF header. Get the file again.",
        ".bdf": "it does not begin with a BDF header. Get the file again.",
    },
)
