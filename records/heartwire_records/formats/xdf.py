"""LabRecorder's XDF, through pyxdf: a stream of ECG or of intervals, with every stream of markers as events.

pyxdf puts all streams on one clock. Its smoothing of the stamps is left off, as it spreads a gap over the samples
around it.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from heartwire_records.formats.channels import Channel, choose, listed, not_read
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.libraries import guarded
from heartwire_records.formats.limits import MAX_CHANNELS, MAX_EVENTS, MAX_LOADED_BYTES, check_count
from heartwire_records.formats.missing import with_pauses
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.sampled import events_within, sampled
from heartwire_records.formats.text.headings import Column
from heartwire_records.formats.text.intervals import read_intervals
from heartwire_records.formats.text.preamble import Stated
from heartwire_records.formats.text.spool import Spool
from heartwire_records.formats.text.timing import timing_of
from heartwire_records.formats.variables import ArrayTable
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Gap, Samples
from heartwire_records.series import Intervals, Recording

_SAME_RATE = 1e-3  # a stream's stated rate stands if its stamps agree this well
_NEAR_S = 2.0


@dataclass(frozen=True)
class _Stream:
    name: str
    type: str
    fs: float  # as stated; 0 if it is irregular
    channels: list[Channel]  # numbered through the whole file; none in a stream of markers
    stamps: Samples
    values: Any


def read_xdf(file: Probe, options: ReadOptions) -> Recording | Intervals:
    import pyxdf

    check_count(file.size, MAX_LOADED_BYTES, "bytes")
    with guarded("XDF file", "pyxdf") as warnings, file.path.open("rb") as opened, np.errstate(all="ignore"):
        loaded, header = pyxdf.load_xdf(opened, dejitter_timestamps=False)
        streams = list(_streams(loaded))
    stream, chosen, are_intervals = _choose(streams, options)
    if not options.wanted_leads:
        warnings += not_read(
            [c for each in streams for c in each.channels if c.column not in {c.column for c in chosen}]
        )
    data, delays = _intervals(stream, chosen[0], options) if are_intervals else _ecg(stream, chosen, options)
    marks = [mark for each in streams if not each.channels for mark in _marks(each)]
    check_count(len(marks), MAX_EVENTS, "events")
    events, outside = events_within(_on_sample_clock(marks, stream.stamps, delays), data.duration)
    started = None
    with suppress(ValueError, OverflowError):  # the header is written when the recorder starts
        started = datetime.fromisoformat(_text(header["info"] if header else None, "datetime"))
    kind = f"XDF stream {stream.name[:60]}" + (f", {data.kind.partition(',')[0]}" if are_intervals else "")
    return replace(data, kind=kind, events=events, started=started, warnings=(*warnings, *data.warnings, *outside))


def _child(element: Any, name: str) -> Any:
    return (element.get(name) or [None])[0] if isinstance(element, dict) else None


def _text(element: Any, name: str) -> str:
    return text.strip() if isinstance(text := _child(element, name), str) else ""


def _streams(loaded: list[dict[str, Any]]) -> Iterator[_Stream]:
    column = 0
    for stream in sorted(loaded, key=lambda stream: _text(stream["info"], "name")):
        info, values = stream["info"], stream["time_series"]
        name, kind = _text(info, "name"), _text(info, "type")
        is_markers = isinstance(values, list) or re.search("marker|event|trigger", kind.casefold())
        width = 0 if is_markers else values.shape[1]
        check_count(column + width, MAX_CHANNELS, "channels")
        described = (_child(_child(info, "desc"), "channels") or {}).get("channel", []) if width else []
        channels = []
        for at in range(width):
            about = described[at] if at < len(described) else None
            label = _text(about, "label") or _text(about, "name") or f"{name} {at + 1 if width > 1 else ''}".strip()
            channels.append(Channel(column + at + 1, label, _text(about, "unit"), sensor=_text(about, "type") or kind))
        column += width
        yield _Stream(name, kind, float(_text(info, "nominal_srate") or 0), channels, stream["time_stamps"], values)


def _says_interval(stream: _Stream, channel: Channel) -> bool:
    words = [channel.name, *([channel.sensor, stream.name] if len(stream.channels) == 1 else [])]
    return stream.fs < 20 and any(Column(0, "number", word).says_interval for word in words)


def _choose(streams: list[_Stream], options: ReadOptions) -> tuple[_Stream, list[Channel], bool]:
    """A stream, some of its channels, and whether they hold intervals."""
    stream_of = {c.column: stream for stream in streams for c in stream.channels if len(stream.stamps) > 1}
    held = [c for stream in streams for c in stream.channels if c.column in stream_of]
    if options.wanted_leads:
        whole = [s for s in stream_of.values() if [s.name.casefold()] == [w.casefold() for w in options.wanted_leads]]
        chosen = (
            choose(whole[0].channels, replace(options, leads=None))[0]
            if whole and len(whole[0].channels) > 1
            else (whole[0].channels if whole else choose(held, options)[0])
        )
        stream = stream_of[chosen[0].column]
        if any(stream_of[channel.column] is not stream for channel in chosen):
            raise Refusal(f"{listed(chosen)} are in different streams. Choose leads of one stream.")
        return stream, chosen, options.read_as == "intervals" or _says_interval(stream, chosen[0])
    leads = [
        c for c in held if c.says_ecg and (c.spells_ecg or c.counts_per_mv) and not 0 < stream_of[c.column].fs < 20
    ]
    intervals = [c for c in held if _says_interval(stream_of[c.column], c)]
    if intervals and (not leads or options.read_as == "intervals"):
        return stream_of[intervals[0].column], intervals[:1], True
    if not leads:
        names = ", ".join(f"{s.name[:40]} ({s.type[:20]}{'' if len(s.stamps) else ', empty'})" for s in streams[:20])
        advice = f"If one of its channels is, choose it with --leads: {listed(held)}." if held else "Record it again."
        raise Refusal(f"it holds no stream that is named as an ECG or as intervals, only: {names or 'none'}. {advice}")
    stream = stream_of[leads[0].column]
    return stream, choose([c for c in leads if stream_of[c.column] is stream], options)[0], False


def _ecg(stream: _Stream, chosen: list[Channel], options: ReadOptions) -> tuple[Recording, Samples]:
    """With it, how far each stamp lies ahead of its sample's time."""
    spool, length, warnings = Spool(1), len(stream.stamps), []
    spool.append(np.where(np.abs(stream.stamps) < 1e15, stream.stamps, np.nan)[:, None])
    fs, lost = stream.fs or options.fs or 0.0, []
    if timing := timing_of(spool):
        measured, lost = 1 / timing.step, timing.lost
        if not abs(fs / measured - 1) <= max(_SAME_RATE, 2 * timing.jitter / timing.step / length):
            warnings += [f"The stream states {fs:g} Hz, but its stamps show {measured:.6g} Hz, which was used."] * bool(
                fs
            )
            fs = float(f"{measured:.7g}")
    values = stream.values[:, [channel.column - stream.channels[0].column for channel in chosen]]
    recording = sampled("", chosen, fs, length, lambda start, stop: values[start:stop], options)
    pauses = [Gap(row, max(round(seconds * fs), 1), True, "missing in the file") for row, seconds in lost]
    recording = with_pauses(replace(recording, warnings=(*warnings, *recording.warnings)), pauses)
    steps = np.ones(length)
    steps[[pause.first for pause in pauses]] += [pause.length for pause in pauses]
    return recording, stream.stamps - (np.cumsum(steps) - 1) / fs


def _intervals(stream: _Stream, channel: Channel, options: ReadOptions) -> tuple[Intervals, Samples]:
    values = stream.values[:, channel.column - stream.channels[0].column]
    if stream.fs and np.mean(np.diff(values) == 0) > 0.3:
        raise Refusal(f"stream {stream.name[:40]} repeats each interval at an even rate. Record it beat by beat.")
    table = ArrayTable([("stamp", "s"), ("RR", channel.unit)], [stream.stamps, values])
    intervals = read_intervals(table, table.columns[1], table.columns[0], Stated(), options)
    rows = np.flatnonzero(values > 0)[: len(intervals.times)]
    return intervals, np.interp(np.arange(len(values)), rows, stream.stamps[rows] - intervals.times)


def _marks(stream: _Stream) -> list[tuple[float, str]]:
    rows = np.arange(len(stream.stamps))
    if isinstance(stream.values, list):
        labels = [" ".join(filter(None, cells)).strip() for cells in stream.values]
    else:
        if stream.fs:  # a trigger line, on which a marker is a change to a value other than zero
            rows = rows[np.diff(stream.values, axis=0, prepend=0).any(axis=1) & stream.values.any(axis=1)]
        labels = [" ".join(f"{value:g}" for value in cells) for cells in stream.values[rows].tolist()]
    return [(stamp, label) for stamp, label in zip(stream.stamps[rows].tolist(), labels, strict=True) if label]


def _on_sample_clock(marks: list[tuple[float, str]], stamps: Samples, delays: Samples) -> Iterator[tuple[float, str]]:
    """By the samples around each marker, so that it stays on its own however the clocks drift."""
    steps, in_order = np.diff(stamps), np.fmax.accumulate(stamps)
    # Where samples are stamped as they arrive, in bursts, the least late stamp is the true one.
    usual = np.min if np.mean(steps < 0.25 * steps.mean()) > 0.25 else np.median
    for stamp, label in marks:
        start, stop = np.searchsorted(in_order, [stamp - _NEAR_S, stamp + _NEAR_S])
        time = stamp - float(usual(delays[max(start - 1, 0) : stop + 1]))
        yield (0.0 if -0.005 < time < 0 else round(time, 6)), label


READER = Reader(read_xdf, has_signature=lambda file: file.head.startswith(b"XDF:"))
