"""Columns of samples as a recording."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heartwire_records.formats.channels import Channel, choose, layout_of, listed
from heartwire_records.formats.limits import MAX_EVENTS, MAX_TEXT_VALUES, check_count, check_extent
from heartwire_records.formats.missing import Missing, with_pauses
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.spreadsheet import from_cell
from heartwire_records.formats.text.cells import number
from heartwire_records.formats.text.complexes import traces_ecg
from heartwire_records.formats.text.dialect import is_comment
from heartwire_records.formats.text.headings import Column
from heartwire_records.formats.text.spool import Spool
from heartwire_records.formats.text.table import Table
from heartwire_records.formats.text.timing import Timing, timing_of, unit_since_1970
from heartwire_records.refusal import Refusal
from heartwire_records.samples import MAX_FS, MAX_LABEL_LENGTH, Block, Event, Gap, Samples
from heartwire_records.series import Recording

EVENT_JOINER = " | "  # between the labels of events that fall on one row
_SAME_RATE = 0.02


@dataclass(frozen=True)
class Plan:
    """What is known of a table's samples beforehand."""

    kind: str
    fs: float | None = None  # as the file states it
    time: Column | None = None
    counts_rows: bool = False  # the time column numbers the samples
    wraps_at: float | None = None
    events: Column | None = None


def read_leads(table: Table, channels: Sequence[Channel], plan: Plan, options: ReadOptions) -> Recording:
    """The channels that are an ECG by their names, or else by their shape."""
    kept, warnings = list(channels), []
    if not options.wanted_leads and len(channels) > 1:
        seen = dict(zip(channels, next(table.rows(_columns(table, channels))).values.T, strict=True))
        kept = [channel for channel in channels if np.isfinite(seen[channel]).any()] or kept
        if not any(channel.says_ecg for channel in kept):
            shown = [c for c in kept[:64] if not c.says_other and traces_ecg(seen[c])]
            kept = shown + [c for c in kept if c.says_other] if shown else kept
    others = [channel for channel in channels if channel not in kept]
    others += [c.channel for c in table.columns if c.kind == "text" and c.channel.counts_per_mv]
    if others and not options.wanted_leads:
        warnings.append(f"These columns show no ECG and were left out: {listed(others)}. Choose with --leads.")
    chosen, notes = choose(kept, options)
    recording = read_samples(table, chosen, plan, options)
    return replace(recording, warnings=(*warnings, *notes, *recording.warnings))


def read_samples(table: Table, channels: Sequence[Channel], plan: Plan, options: ReadOptions) -> Recording:
    if not (plan.fs or options.fs or (plan.time and not plan.counts_rows)):
        raise _no_rate()
    wanted = _columns(table, channels)
    check_count(table.row_estimate * len(wanted), MAX_TEXT_VALUES, "samples")
    values, stamps, unwrap = Spool(len(wanted)), Spool(1), _unwrapper(plan.wraps_at)
    missing = Missing(len(wanted))
    labels: dict[int, str] = {}
    earlier: dict[int, str] = {}
    remarks, whole = 0, True
    for rows in table.rows([*wanted, *filter(None, [plan.time])], plan.events.index if plan.events else None):
        missing.add(rows.first, np.isnan(rows.values[:, : len(wanted)]))
        samples = np.nan_to_num(rows.values[:, : len(wanted)])
        whole = whole and bool(((samples == np.round(samples)) & (np.abs(samples) < 2**31)).all())
        values.append(samples)
        if plan.time:
            stamps.append(unwrap(rows.values[:, -1]))
        labels |= {row: text for row, text in onsets(rows.texts, earlier).items() if number(text) != 0}
        earlier = rows.texts
        remarks += sum(not is_comment(note) for row, note in rows.notes if row < values.length)
        check_count(len(labels), MAX_EVENTS, "events")
        check_count(values.length * len(wanted), MAX_TEXT_VALUES, "samples")

    timing = timing_of(stamps) if plan.time else None
    unit = (plan.time.seconds_per_unit or unit_since_1970(stamps.rows(0, 20_000)[:, 0])) if plan.time else None
    fs, how, warnings = _rate(plan, timing, unit, options, values.length)
    check_extent(fs, values.length)
    if missing.gaps:
        warnings.append(f"Rows without a value were taken as gaps: {sum(gap.length for gap in missing.gaps)}.")
    if remarks:
        warnings.append(f"Lines of text between the samples were skipped: {remarks}.")
    layout = layout_of(channels, fs, "<i4" if whole else "<f8", options)
    if how and not unit and not any(channel.says_ecg for channel in channels):
        warnings += _check_beats(values, fs)

    def fetch(start: int, stop: int) -> Block:
        return Block(start, values.rows(start, stop).astype(layout.dtype))

    events = events_of({row / fs: label for row, label in labels.items()})
    recording = Recording("", plan.kind + how, layout, values.length, fetch, events, warnings=tuple(warnings))
    pauses = []
    if timing:
        estimated = bool(plan.wraps_at and plan.counts_rows) or timing.jitter > 0.25 * timing.step
        pauses = [Gap(row, round(s / timing.step), estimated, "rows missing in the file") for row, s in timing.lost]
    return with_pauses(missing.applied_to(recording), pauses)


def with_counter(table: Table, plan: Plan, turns_at: float = 2.0**16) -> Plan:
    """The plan with the first column as a packet counter, if it steps by one. It shows every lost sample."""
    numbers = next(table.rows(table.columns[:1])).values[:, 0]
    if len(numbers) < 2 or np.mean(np.diff(numbers) == 1) <= 0.8:
        return plan
    if (np.diff(numbers) < 0).any() and np.nanmax(numbers) < turns_at:
        turns_at = max(float(np.nanmax(numbers)), 1) + 1
    return replace(plan, time=table.columns[0], counts_rows=True, wraps_at=turns_at)


def _columns(table: Table, channels: Sequence[Channel]) -> list[Column]:
    return [replace(table.columns[channel.column - 1], kind="number") for channel in channels]


def _check_beats(values: Spool, fs: float) -> list[str]:
    """Neither the signal nor the clock's unit is named, so the guess at both must give beats."""
    span, seconds = max(round(fs / 250), 1), values.length / fs
    for start in {0, values.length // 3, 2 * values.length // 3}:
        part = values.rows(start, start + round(20 * fs))
        means = part[: len(part) // span * span].reshape(-1, span, part.shape[1]).mean(axis=1)
        if seconds >= 1 and any(traces_ecg(lead) for lead in means.T):
            return []
    if seconds < 5 or fs > MAX_FS:
        raise Refusal(
            f"as samples it lasts {seconds:.2g} s at {fs:.5g} Hz, or {1000 * seconds:.4g} s at {fs / 1000:.3g} Hz, and "
            "neither is an ECG. Give the rate with --fs, or --as intervals or --as beats if it holds those."
        )
    return [f"No beats show at the {fs:.5g} Hz that the time column suggests. Check that this is an ECG at that rate."]


def events_of(labels: dict[float, str]) -> tuple[Event, ...]:
    marks = [(time, from_cell(part.strip())) for time, cell in labels.items() for part in cell.split(EVENT_JOINER)]
    return tuple(Event(number, time, label[:MAX_LABEL_LENGTH]) for number, (time, label) in enumerate(marks, 1))


def onsets(labels: dict[int, str], earlier: dict[int, str]) -> dict[int, str]:
    """A label that repeats row after row names a phase, and counts only where it begins."""
    return {row: label for row, label in labels.items() if label != labels.get(row - 1, earlier.get(row - 1))}


def _no_rate() -> Refusal:
    return Refusal(
        "it holds samples, and nothing in it gives their rate. Give it with --fs, such as --fs 500. "
        "If these are intervals between beats, give --as intervals."
    )


def _rate(
    plan: Plan, timing: Timing | None, stated_unit: float | None, options: ReadOptions, rows: int
) -> tuple[float, str, list[str]]:
    """The rate, how it is known, and warnings."""
    given = plan.fs or options.fs
    if not plan.time or plan.counts_rows or not timing:
        if not given:
            raise _no_rate()
        return given, "", []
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
    name = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", 60.0: "minutes"}.get(float(f"{unit:.3g}"), "1/1024 s")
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
