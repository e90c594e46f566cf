"""Columns of samples as a recording."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from heartwire_records.formats.channels import Channel, layout_of
from heartwire_records.formats.limits import MAX_EVENTS, MAX_TEXT_VALUES, check_count, check_extent
from heartwire_records.formats.missing import add_gaps, gaps_in
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.spreadsheet import from_cell
from heartwire_records.formats.text.dialect import is_comment
from heartwire_records.formats.text.headings import Column
from heartwire_records.formats.text.spool import Spool
from heartwire_records.formats.text.table import Table
from heartwire_records.formats.text.timing import Timing, timing_of
from heartwire_records.refusal import Refusal
from heartwire_records.samples import MAX_LABEL_LENGTH, Block, Event, Gap, Samples
from heartwire_records.series import Recording

EVENT_JOINER = " | "  # between the labels of events that fall on one row
_SAME_RATE = 0.02


@dataclass(frozen=True)
class Plan:
    """Which columns to read, and what is known beforehand."""

    kind: str
    channels: Sequence[Channel]
    fs: float | None = None  # as the file states it
    time: Column | None = None
    counts_rows: bool = False  # the time column numbers the samples
    wraps_at: float | None = None
    events: Column | None = None


def read_samples(table: Table, plan: Plan, options: ReadOptions) -> Recording:
    if not (plan.fs or options.fs or (plan.time and not plan.counts_rows)):
        raise _no_rate()
    wanted = [replace(table.columns[channel.column - 1], kind="number") for channel in plan.channels]
    check_count(table.row_estimate * len(wanted), MAX_TEXT_VALUES, "samples")
    values, stamps, unwrap = Spool(len(wanted)), Spool(1), _unwrapper(plan.wraps_at)
    missing: list[Gap] = []
    labels: dict[int, str] = {}
    earlier: dict[int, str] = {}
    remarks, whole = 0, True
    for rows in table.rows([*wanted, *filter(None, [plan.time])], plan.events.index if plan.events else None):
        samples = rows.values[:, : len(wanted)]
        absent = np.isnan(samples.sum(axis=1))
        add_gaps(missing, gaps_in(absent, rows.first))
        whole = whole and bool(((samples == np.round(samples)) & (np.abs(samples) < 2**31))[~absent].all())
        values.append(samples)
        if plan.time:
            stamps.append(unwrap(rows.values[:, -1]))
        labels |= onsets(rows.texts, earlier)
        earlier = rows.texts
        remarks += sum(not is_comment(note) for row, note in rows.notes if row < values.length)
        check_count(len(labels), MAX_EVENTS, "events")
        check_count(values.length * len(wanted), MAX_TEXT_VALUES, "samples")

    timing = timing_of(stamps) if plan.time else None
    fs, how, warnings = _rate(plan, timing, options, values.length)
    lost = [(row, round(size / timing.step)) for row, size in timing.lost] if timing else []
    breaks, shifts = [0, *(row for row, _ in lost)], [0, *accumulate(count for _, count in lost)]
    starts = [row + shift for row, shift in zip(breaks, shifts, strict=True)]
    check_extent(fs, values.length + shifts[-1])

    def index_of(row: int) -> int:
        return row + shifts[bisect_right(breaks, row) - 1]

    def fetch(start: int, stop: int) -> Block:
        row = start - shifts[bisect_right(starts, start) - 1]
        return Block(start, values.rows(row, row + stop - start).astype(dtype))

    estimated = bool(plan.wraps_at and plan.counts_rows) or bool(timing and timing.jitter > 0.25 * timing.step)
    found = [Gap(index_of(row) - count, count, estimated, "rows missing in the file") for row, count in lost]
    found += [
        replace(gap, first=index_of(gap.first), length=index_of(gap.end - 1) + 1 - index_of(gap.first))
        for gap in missing
    ]
    gaps: list[Gap] = []
    add_gaps(gaps, sorted(found, key=lambda gap: gap.first))
    if missing:
        warnings.append(f"Rows without a value in every lead were taken as gaps: {sum(g.length for g in missing)}.")
    if remarks:
        warnings.append(f"Lines of text between the samples were skipped: {remarks}.")
    dtype = "<i4" if whole else "<f8"
    events = events_of({index_of(row) / fs: label for row, label in labels.items()})
    layout = layout_of(plan.channels, fs, dtype, options)
    length = values.length + shifts[-1]
    return Recording("", plan.kind + how, layout, length, fetch, events, tuple(gaps), warnings=tuple(warnings))


def events_of(labels: dict[float, str]) -> tuple[Event, ...]:
    marks = [(time, from_cell(part.strip())) for time, cell in labels.items() for part in cell.split(EVENT_JOINER)]
    return tuple(Event(number, time, label[:MAX_LABEL_LENGTH]) for number, (time, label) in enumerate(marks, 1))


def onsets(labels: dict[int, str], earlier: dict[int, str]) -> dict[int, str]:
    """A label that repeats row after row names a phase, and counts only where it begins."""
    return {row: label for row, label in labels.items() if label != labels.get(row - 1, earlier.get(row - 1))}


def _no_rate() -> Refusal:
    return Refusal(
        "it holds samples, and nothing in it gives their rate. Give it with --fs, such as --fs 500. "
        "If these are intervals between beats, put the line RR above them."
    )


def _rate(plan: Plan, timing: Timing | None, options: ReadOptions, rows: int) -> tuple[float, str, list[str]]:
    """The rate, how it is known, and warnings."""
    given = plan.fs or options.fs
    if not plan.time or plan.counts_rows or not timing:
        if not given:
            raise _no_rate()
        return given, "", []
    stated_unit = plan.time.seconds_per_unit
    # Units lie a thousandfold apart, so just one of them gives a rate between 30 Hz and 30 kHz.
    unit = stated_unit or 1000.0 ** -min(max(math.ceil(math.log(30 * timing.step, 1000)), 0), 3)
    fs = 1 / (timing.step * unit)
    warnings = []
    if (stray := (timing.stray - timing.jitter) * unit) > 0.05:
        warnings.append(f"The time column strays up to {stray:.2g} s from an even rate, so times may be that far off.")
    if given and abs(given / fs - 1) < _SAME_RATE:
        return given, "", warnings
    if given and (plan.fs or not stated_unit):
        return given, "", [*warnings, f"The time column suggests {fs:.5g} Hz, but {given:g} Hz was used as stated."]
    for tidy in (round(fs), round(fs, 1), round(fs, 3), float(f"{fs:.9g}")):
        if abs(tidy / fs - 1) * rows <= max(min(timing.jitter / timing.step, 1.0), 0.01):  # the stamps cannot tell
            break
    name = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", 60.0: "minutes"}[float(f"{unit:.1g}")]
    return tidy, f", timed in {name} by column {plan.time.index + 1}", warnings


def _unwrapper(wraps_at: float | None) -> Callable[[Samples], Samples]:
    """Undoes the turning over of a counter, chunk after chunk."""
    last, turns = math.nan, 0

    def unwrap(stamps: Samples) -> Samples:
        nonlocal last, turns
        known = np.flatnonzero(np.isfinite(stamps))
        if not wraps_at or not len(known):
            return stamps
        values = stamps[known]
        steps = np.diff(values, prepend=last)
        turned = turns + np.cumsum((steps < 0) & (steps > -wraps_at) & (steps + wraps_at < max(2**16, wraps_at / 100)))
        last, turns = values[-1], turned[-1]
        stamps[known] += turned * wraps_at
        return stamps

    return unwrap
