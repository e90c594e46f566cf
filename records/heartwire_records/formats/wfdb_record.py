"""A WFDB record, in one segment or many, as a recording.

The format is specified in PhysioNet's WFDB Applications Guide: header(5), signal(5) and annot(5).
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, takewhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heartwire_records.formats.channels import Channel, at_one_rate, choose, in_own_units, layout_of, listed
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.limits import check_extent
from heartwire_records.formats.missing import SCAN_SAMPLES, Missing
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.wfdb_annotations import read_events
from heartwire_records.formats.wfdb_beats import SUFFIXES, is_annotations, read_beats
from heartwire_records.formats.wfdb_header import Header, Signal, read_header
from heartwire_records.formats.wfdb_samples import MISSING, SignalFile
from heartwire_records.formats.words import looks_like_words
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Counts
from heartwire_records.series import Intervals, Recording

_Key = tuple[str, int]  # a signal's name, and how many of that name come before it


def read_wfdb(file: Probe, options: ReadOptions) -> Recording | Intervals:
    header = read_header(file.path)
    if header.segments:
        return _segmented(header, options)
    if not header.signals or options.read_as in ("beats", "intervals"):
        beside = (Probe(path) for suffix in SUFFIXES if (path := file.path.with_suffix(suffix)).is_file())
        if beats := next(filter(is_annotations, beside), None):
            return read_beats(beats, options)
    chosen, warnings = _chosen(header, options)
    leads = _Leads(header, chosen)
    empty = leads.empty()
    if empty and len(empty) < len(chosen) and not options.wanted_leads:
        warnings.append(f"These leads hold no sample and were left out: {listed(empty)}.")
        chosen = [channel for channel in chosen if channel not in empty]
        leads = _Leads(header, chosen)
    missing = Missing(len(chosen))
    for first, absent in leads.missing():
        missing.add(first, absent)
    recording = missing.applied_to(leads.unchecked(options))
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
        other = Probe(path.with_suffix(".ecg"))
        parts += [other.path] if is_annotations(other) or not looks_like_words(other.head) else []
    return parts


def _header_of(path: Path) -> Path | None:
    """The WFDB header that is meant by a bare record name or by one of its signal files."""
    if not path.name:
        return None
    if not path.exists():
        return header if (header := path.with_name(f"{path.name}.hea")).is_file() else None
    for header in (path.with_suffix(".hea"), path.with_suffix(".HEA")):
        try:
            if header.is_file() and header != path and path in files_of(header):
                return header
        except Refusal:  # then the header's fault is why its samples cannot be read
            if path.suffix.lower() == ".dat" and not Probe(path).encoding:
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

    @property
    def length(self) -> int:
        return self._frames * self._per_frame

    def missing(self) -> Iterator[tuple[int, NDArray[np.bool_]]]:
        """Stretch by stretch, the first sample and which values are missing."""
        for at in range(0, self._frames, self._step):
            yield at * self._per_frame, self._counts(at, self._frames) == MISSING

    def unchecked(self, options: ReadOptions) -> Recording:
        """With no gaps, so that a missing sample has any value."""
        header, warnings = self._header, []
        if header.frames and header.frames > self._frames:
            warnings.append(f"The record is cut short: it holds {self._frames} of its {header.frames} samples.")
        layout = layout_of(self._chosen, header.frame_rate * self._per_frame, self._dtype, options)
        recording = Recording("", "WFDB record", layout, self.length, self._fetch, started=header.started)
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
    """Segments may differ in gain and in the leads they hold, so the whole is given in mV, with every lead of any."""
    names = dict.fromkeys(name for name, _ in master.segments if name != "~")
    headers = {name: read_header(master.path.with_name(f"{name}.hea")) for name in names}
    if not headers:
        raise Refusal("none of its segments holds a signal. Get the record again.")
    signals = {name: _by_name(header) for name, header in headers.items()}
    held: Counter[_Key] = Counter()  # frames
    known: dict[_Key, Signal] = {}
    for name, frames in master.segments:
        for key, signal in signals.get(name, {}).items():
            held[key] += frames * (signal.file != "~")
            known[key] = known[key] if key in known and known[key].file != "~" else signal
    keys = dict(enumerate(known, 1))
    every = tuple(replace(known[key], channel=replace(known[key].channel, column=at)) for at, key in keys.items())
    chosen, warnings = _chosen(replace(master, signals=every), options)
    if not options.wanted_leads:  # the fullest lead comes first
        chosen = sorted((c for c in chosen if held[keys[c.column]]), key=lambda c: -held[keys[c.column]])
    if not any(held[keys[channel.column]] for channel in chosen):
        raise Refusal("none of its segments holds a sample of an ECG lead that it names. Choose with --leads.")
    per_frame = every[chosen[0].column - 1].per_frame
    starts = [0, *accumulate(frames * per_frame for _, frames in master.segments)]
    check_extent(master.frame_rate * per_frame, starts[-1])

    parts: dict[str, tuple[list[int], _Leads]] = {}  # which of the chosen leads each segment holds
    for name, header in headers.items():
        found = {at: signals[name].get(keys[channel.column]) for at, channel in enumerate(chosen)}
        there = {at: s.channel for at, s in found.items() if s and s.file != "~" and s.per_frame == per_frame}
        if there:
            parts[name] = list(there), _Leads(header, list(there.values()))
    missing = Missing(len(chosen))
    for (name, _), start, end in zip(master.segments, starts, starts[1:], strict=False):
        places, leads = parts.get(name, ([], None))
        for first, absent in takewhile(lambda part: part[0] < end - start, leads.missing()) if leads else ():  # noqa: B023
            in_all = np.ones((len(absent), len(chosen)), bool)
            in_all[:, places] = absent
            missing.add(start + first, in_all[: end - start - first])
        missing.add_gap(min(start + (leads.length if leads else 0), end), end)
    sources = {name: (places, leads.unchecked(options)) for name, (places, leads) in parts.items()}

    def fetch(start: int, stop: int) -> Block:
        mv, at = np.zeros((stop - start, len(chosen))), start
        while at < stop:
            segment = bisect_right(starts, at) - 1
            (places, part), first = sources[master.segments[segment][0]], starts[segment]
            end = min(stop, starts[segment + 1])
            mv[at - start : end - start, places] = part.layout.to_mv(part.fetch(at - first, end - first).counts)
            at = end
        return Block(start, mv)

    in_mv = [replace(c, unit="mV" if c.counts_per_mv or options.counts_per_mv else "", gain=1, zero=0) for c in chosen]
    layout = layout_of(in_mv, master.frame_rate * per_frame, "<f8", ReadOptions())
    if lost := sum(gap.length for gap in missing.gaps):
        warnings.append(
            f"For {lost / layout.fs:.4g} s of {starts[-1] / layout.fs:.4g} s, it holds none of these leads."
        )
    kind = f"WFDB record in {len(master.segments)} segments"
    return missing.applied_to(
        Recording("", kind, layout, starts[-1], fetch, started=master.started, warnings=(*warnings,))
    )


def _by_name(header: Header) -> dict[_Key, Signal]:
    names = [signal.channel.name for signal in header.signals]
    return {(name, names[:at].count(name)): header.signals[at] for at, name in enumerate(names)}


READER = Reader(
    read_wfdb,
    has_signature=lambda file: file.suffix == ".hea",
    misnamed={
        ".dat": "it is binary, and no WFDB header (.hea) beside it says how to read it. Put the two in one folder."
    },
    named_files=_named_files,
    header_of=_header_of,
)
