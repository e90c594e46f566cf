"""A WFDB record, in one segment or many, as a recording.

The format is specified in PhysioNet's WFDB Applications Guide: header(5), signal(5) and annot(5).
"""

from bisect import bisect_right
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from heartwire_records.formats.channels import Channel, at_one_rate, choose, in_own_units, layout_of, listed
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.limits import check_extent
from heartwire_records.formats.missing import SCAN_SAMPLES, add_gaps, gaps_in
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.wfdb_annotations import read_events
from heartwire_records.formats.wfdb_header import Header, Signal, read_header
from heartwire_records.formats.wfdb_samples import MISSING, SignalFile
from heartwire_records.formats.words import looks_like_words
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Counts, Gap, joined
from heartwire_records.series import Recording


def read_wfdb(file: Probe, options: ReadOptions) -> Recording:
    header = read_header(file.path)
    if header.segments:
        return _segmented(header, options)
    chosen, warnings = _chosen(header, options)
    leads = _Leads(header, chosen)
    empty = leads.empty()
    if empty and len(empty) < len(chosen) and not options.wanted_leads:
        warnings.append(f"These leads hold no sample and were left out: {listed(empty)}.")
        chosen = [channel for channel in chosen if channel not in empty]
        leads = _Leads(header, chosen)
    recording = leads.recording(options)
    events = read_events(file.path.with_suffix(".atr"), recording.fs) if header.is_ours else ()
    return replace(recording, events=events, warnings=(*warnings, *recording.warnings))


def files_of(path: Path) -> list[Path]:
    """The files that a header names."""
    header = read_header(path)
    names = [signal.file for signal in header.signals] + [f"{name}.hea" for name, _ in header.segments]
    return [path.with_name(name) for name in names]


def _named_files(path: Path) -> list[Path]:
    parts: list[Path] = []
    with suppress(Refusal, OSError):
        named = files_of(path)
        parts += named + [file for part in named if part.suffix == ".hea" for file in files_of(part)]
    with suppress(OSError):  # some databases name annotations so
        parts += [] if looks_like_words(Probe(path.with_suffix(".ecg")).head) else [path.with_suffix(".ecg")]
    return parts


def _header_of(path: Path) -> Path | None:
    """The WFDB header that is meant by a bare record name or by one of its signal files."""
    if not path.name:
        return None
    if not path.exists():
        return header if (header := path.with_name(f"{path.name}.hea")).is_file() else None
    for header in (path.with_suffix(".hea"), path.with_suffix(".HEA")):
        with suppress(Refusal):
            if header.is_file() and header != path and path in files_of(header):
                return header
    return None


def _chosen(header: Header, options: ReadOptions) -> tuple[list[Channel], list[str]]:
    channels = [signal.channel for signal in header.signals]
    if options.counts_per_mv:  # a gain of 0 means that none is known, and 200 is only WFDB's guess
        for at in (at for at, signal in enumerate(header.signals) if not signal.calibrated):
            channels[at] = replace(channels[at], unit="", gain=1, zero=channels[at].zero * (options.zero is None))
    chosen, warnings = choose(channels, options)
    chosen, left_out = at_one_rate(chosen, [signal.per_frame for signal in header.signals], options)
    return chosen, warnings + left_out


class _Leads:
    """Some signals of a record in one segment, all at one rate."""

    def __init__(self, header: Header, chosen: list[Channel]) -> None:
        self._header, self._chosen = header, chosen
        self._signals = [header.signals[channel.column - 1] for channel in chosen]
        self._per_frame = self._signals[0].per_frame
        self._files = {signal.file: SignalFile(header, signal.file) for signal in self._signals}
        held = min(file.frames for file in self._files.values())
        self._frames = min(held, header.frames or held)
        self._step = max(SCAN_SAMPLES // max(file.width for file in self._files.values()), 1)
        self._dtype = "<i4" if any(signal.format in (24, 32, 524) for signal in self._signals) else "<i2"
        check_extent(header.frame_rate * self._per_frame, self._frames * self._per_frame)

    def empty(self) -> list[Channel]:
        empty = np.full(len(self._chosen), True)
        for at in range(0, self._frames, self._step):
            empty &= (self._counts(at, self._frames) == MISSING).all(axis=0)
            if not empty.any():
                break
        return [channel for channel, is_empty in zip(self._chosen, empty, strict=True) if is_empty]

    def recording(self, options: ReadOptions) -> Recording:
        header, warnings = self._header, []
        if header.frames and header.frames > self._frames:
            warnings.append(f"The record is cut short: it holds {self._frames} of its {header.frames} samples.")
        gaps: list[Gap] = []
        for at in range(0, self._frames, self._step):
            missing = self._counts(at, self._frames) == MISSING
            if missing.any():
                add_gaps(gaps, gaps_in(missing.any(axis=1), at * self._per_frame))
        layout = layout_of(self._chosen, header.frame_rate * self._per_frame, self._dtype, options)
        length = self._frames * self._per_frame
        recording = Recording("", "WFDB record", layout, length, self._fetch, (), tuple(gaps), header.started)
        return replace(in_own_units(recording, self._chosen), warnings=tuple(warnings))

    def _fetch(self, start: int, stop: int) -> Block:
        first, last = start // self._per_frame, -(-stop // self._per_frame)
        parts = [self._counts(at, last).astype(self._dtype) for at in range(first, last, self._step)]
        return Block(first * self._per_frame, np.concatenate(parts)).between(start, stop)

    def _counts(self, start: int, limit: int) -> Counts:
        """One step of frames from `start`, or fewer if `limit` comes first."""
        columns: dict[Signal, Counts] = {}
        for name, file in self._files.items():
            held = [signal for signal in self._signals if signal.file == name]
            columns.update(zip(held, file.read(held, start, min(start + self._step, limit)), strict=True))
        return np.stack([columns[signal] for signal in self._signals], axis=1)


def _segmented(master: Header, options: ReadOptions) -> Recording:
    """Segments may differ in gain and in the signals they hold, so the whole is given in mV."""
    names = dict.fromkeys(name for name, _ in master.segments if name != "~")
    headers = {name: read_header(master.path.with_name(f"{name}.hea")) for name in names}
    if not headers:
        raise Refusal("none of its segments holds a signal. Get the record again.")
    model = next(iter(headers.values()))
    chosen, warnings = _chosen(model, options)
    wanted = [model.signals[channel.column - 1] for channel in chosen]
    per_frame = wanted[0].per_frame
    starts = [0, *accumulate(frames * per_frame for _, frames in master.segments)]
    check_extent(master.frame_rate * per_frame, starts[-1])
    parts = {name: _segment(header, model, wanted, options) for name, header in headers.items()}
    gaps: list[Gap] = []
    for (name, _), start, end in zip(master.segments, starts, starts[1:], strict=False):
        part = parts.get(name)
        held = min(part.length, end - start) if part else 0
        inside = [gap for gap in part.gaps if gap.first < held] if part else []
        add_gaps(gaps, [Gap(start + g.first, min(g.end, held) - g.first, False, g.reason) for g in inside])
        if start + held < end:
            add_gaps(gaps, [Gap(start + held, end - start - held, False, "missing in the file")])

    def fetch(start: int, stop: int) -> Block:
        blocks = []
        while start < stop:
            at = bisect_right(starts, start) - 1
            part, end = parts[master.segments[at][0]], min(stop, starts[at + 1])
            assert part is not None  # such a segment is a gap
            blocks.append(Block(start, part.layout.to_mv(part.fetch(start - starts[at], end - starts[at]).counts)))
            start = end
        return joined(blocks)

    in_mv = [replace(c, unit="mV" if c.counts_per_mv or options.counts_per_mv else "", gain=1, zero=0) for c in chosen]
    layout = layout_of(in_mv, master.frame_rate * per_frame, "<f8", ReadOptions())
    kind = f"WFDB record in {len(master.segments)} segments"
    return Recording("", kind, layout, starts[-1], fetch, (), tuple(gaps), master.started, warnings=tuple(warnings))


def _segment(header: Header, model: Header, wanted: list[Signal], options: ReadOptions) -> Recording | None:
    """None if the segment lacks one of the leads."""
    by_name = {signal.channel.name: signal for signal in header.signals}
    same_order = [s.channel.name for s in header.signals] == [s.channel.name for s in model.signals]
    found = [header.signals[s.channel.column - 1] if same_order else by_name.get(s.channel.name) for s in wanted]
    signals = [signal for signal in found if signal and signal.file != "~" and signal.per_frame == wanted[0].per_frame]
    return _Leads(header, [s.channel for s in signals]).recording(options) if len(signals) == len(wanted) else None


READER = Reader(
    read_wfdb,
    has_signature=lambda file: file.suffix == ".hea",
    misnamed={
        ".dat": "it is binary, and no WFDB header (.hea) beside it says how to read it. Put the two in one folder."
    },
    named_files=_named_files,
    header_of=_header_of,
)
