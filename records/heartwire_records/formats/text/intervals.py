"""A column of intervals, with whatever clock, labels and events stand beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np

from heartwire_records.formats.beat_clock import LEAST_BREAK_S, ends_of, garbage_in, lost_before
from heartwire_records.formats.limits import MAX_EVENTS, MAX_INTERVALS, check_count
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.beat_labels import label_column, labels_of
from heartwire_records.formats.text.cells import number
from heartwire_records.formats.text.dialect import is_comment
from heartwire_records.formats.text.headings import Column, seconds_per
from heartwire_records.formats.text.preamble import Stated
from heartwire_records.formats.text.samples import events_of, onsets
from heartwire_records.formats.text.table import Table
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event, Samples
from heartwire_records.series import Intervals

MS_PER = {"s": 1000.0, "ms": 1.0, "µs": 1e-3, "ns": 1e-6}
_GAP_NOTE = re.compile(r"# ?gap ([\d.,]+) ms")
# 812,500 alone is a decimal number, so a bare comma parts intervals only within brackets.
_SEVERAL = re.compile(r"\d{3,4}((, |[ ;|/]) *\d{3,4})+|\[\d{3,4}(, ?\d{3,4})*\]")
CLOCK_START_S = 3600  # a clock that starts later than this is a date, or a device's uptime


@dataclass(frozen=True)
class Whole:
    values: Samples
    texts: dict[int, str]
    notes: list[tuple[int, str]]

    @property
    def remarks_between(self) -> int:
        return sum(row < len(self.values) and not is_comment(note) for row, note in self.notes)


def unit_of_intervals(values: Samples, shortest_ms: float, longest_ms: float) -> str | None:
    """The unit in which the usual value is an interval of this length."""
    values = values[values > 0]
    usual = float(np.median(values)) if len(values) else 0.0
    return next((unit for unit, ms in MS_PER.items() if shortest_ms <= usual * ms <= longest_ms), None)


def read_intervals(
    table: Table, column: Column, time: Column | None, stated: Stated, options: ReadOptions
) -> Intervals:
    later = later_cells(table, column)
    wanted = [*(replace(c, kind="number") for c in (column, *later)), *filter(None, [time])]
    read = whole_columns(table, wanted, None if later and not column.name else label_column(table, column))
    is_field = not column.says_interval and table.columns[0].kind == "text" and len(read.values) < 5
    if is_field or sum(not is_comment(note) for _, note in read.notes) > len(read.values) + 3:
        raise Refusal("it is text with a few numbers in it. Give a file of ECG samples or of intervals between beats.")
    if later:
        cells = read.values[:, : 1 + len(later)]
        rows, places = np.nonzero((cells > 0) | (np.arange(cells.shape[1]) == 0))
        rr = cells[rows, places]
    else:
        rr, rows = _unpacked(table, column, read.values[:, 0])
    unit, ms, warnings = _unit(column, rr, stated, options)
    rr = np.round(rr * ms, 6)
    spoilt, notes = garbage_in(rr)
    kept = np.flatnonzero((rr > 0) & ~spoilt)
    empty = ~(rr > 0) & ~spoilt
    skipped, after_garbage = (np.diff(np.cumsum(m)[kept], prepend=m[: kept[0]].sum()) for m in (empty, spoilt))
    rr, rows, warnings = rr[kept], rows[kept], warnings + notes

    lost = np.zeros(len(rr))
    if time:
        stamps = read.values[rows, -1]
        stamps[:-1][np.diff(rows) == 0] = np.nan  # a row's stamp is that of its last interval
        if unit == "ms" and _counts_1024ths(rr, stamps):
            unit, rr = "1/1024 s", np.round(rr / 1.024, 6)
            warnings.append(
                "By the time column, the intervals are in a strap's 1/1024 s and not in ms, and were read so."
            )
        lost, notes = _lost_by_clock(rr, stamps, time)
        warnings += notes
    by_the_second = time is not None and (empty.sum() > 0.1 * len(rr) + 1 or not np.diff(rows).all())
    if empty.any() and not by_the_second:
        lost = np.where(lost > 0, lost, skipped * np.median(rr) / 1000)
        warnings.append(f"Rows without an interval were taken as breaks in the list: {empty.sum()}.")
    lost = np.maximum(lost, LEAST_BREAK_S * (after_garbage > 0))
    for row, note in read.notes:
        if (gap := _GAP_NOTE.match(note.strip('"'))) and (at := np.searchsorted(rows, row)) < len(rr):
            lost[at] += np.nan_to_num(number(gap[1])) / 1000
    if between := read.remarks_between:
        warnings.append(f"Lines of text between the intervals were skipped: {between}.")
    if flagged := _flagged_by_sensor(table):
        warnings.append(f"The sensor marked {flagged} intervals as unreliable; they were left for the RR filter.")
    times = ends_of(rr, lost)
    is_ours = time and time.words == "time" and time.seconds_per_unit == 1 and time.kind == "number" and time.unit
    if is_ours and 0 < (offset := read.values[rows[0], -1] - times[0]) < CLOCK_START_S:
        times += offset  # on the clock of the ECG that it came from
    labels = labels_of(read.texts, len(read.values))
    kind = f"intervals in {unit}" + (f", with times in column {time.index + 1}" if time else "")
    ending = tuple(labels[row] for row in rows) if labels else None
    return Intervals("", kind, rr, times, ending, _events(table, column, rows, times), warnings=tuple(warnings))


def notes_gaps(table: Table, column: Column) -> bool:
    """Whether it has the notes that Heartwire writes where intervals were removed from a list."""
    return any(_GAP_NOTE.match(note.strip('"')) for _, note in next(table.rows([column])).notes)


def later_cells(table: Table, column: Column) -> list[Column]:
    """The columns for a row's second and later intervals, as a strap sends when several beats fall in one second."""

    def goes_on(other: Column) -> bool:
        stems = {re.sub(r"[\d\W_]", "", c.words) for c in (column, other)}
        return other.kind in ("number", "missing") and (not other.name or len(stems) == 1)

    later = list(takewhile(goes_on, table.columns[column.index + 1 :][:8]))
    if not later:
        return []
    cells = next(table.rows([replace(c, kind="number") for c in (column, *later)])).values
    alike = 0
    for before, values in pairwise(cells.T):
        there = values > 0
        with np.errstate(invalid="ignore"):
            if there.any() and np.mean(np.abs(values - before)[there] < 0.6 * before[there]) < 0.7:
                break
        alike += 1
    counts = (cells[:, : alike + 1] > 0).sum(axis=1)
    # Columns that are full from the top, to whatever length, are lists side by side.
    return later[:alike] if (np.diff(counts) > 0).any() and counts.max() > 1 else []


def _unit(column: Column, values: Samples, stated: Stated, options: ReadOptions) -> tuple[str, float, list[str]]:
    """Its name, its length in ms, and warnings."""
    named, fs = column.unit or stated.unit, stated.fs or options.fs
    seconds = 1 / 1024 if "1024" in column.name else column.seconds_per_unit or seconds_per(named)
    by_flags = options.read_as and options.fs and not seconds and not np.nansum(values % 1)
    if by_flags or named.casefold() in ("index", "sample", "samples") or column.words.endswith("samples"):
        if not fs:
            raise Refusal("its intervals are counted in samples, and nothing gives their rate. Give it with --fs.")
        named, seconds = f"samples at {fs:g} Hz", 1 / fs
    if seconds and unit_of_intervals(values * seconds, 60, 5000) == "s":
        names = (name for name, ms in MS_PER.items() if np.isclose(ms, 1000 * seconds, atol=0))
        return next(names, "1/1024 s" if seconds == 1 / 1024 else named), 1000 * seconds, []
    if (unit := unit_of_intervals(values, 60, 5000)) is None:
        raise Refusal(f"column {column.index + 1} holds no intervals of a heart, in ms or s. Check what was exported.")
    warnings = [f"The stated unit does not fit a heart, so the intervals were read in {unit}."] if seconds else []
    if not (column.name or options.read_as) and len(values) > 2000 and np.nanstd(values) < 0.01 * np.nanmean(values):
        warnings.append("These numbers hardly vary. If they are samples of a flat signal, give --fs.")
    return unit, MS_PER[unit], warnings


def _counts_1024ths(rr: Samples, stamps: Samples) -> bool:
    """Whether the clock runs 1024/1000 slower than the intervals all along, which no loss of beats can cause."""
    known = np.flatnonzero(np.isfinite(stamps))
    ends, stamps, reach = ends_of(rr)[known], stamps[known], len(known) // 2
    if not reach or ends[-1] < 120:
        return False
    pace = np.median((stamps[reach:] - stamps[:-reach]) / (ends[reach:] - ends[:-reach]))
    return any(abs(1.024 * pace * unit - 1) < 0.005 for unit in (1, 1e-3))


def whole_columns(table: Table, wanted: Sequence[Column], text_column: int | None) -> Whole:
    check_count(table.row_estimate, MAX_INTERVALS, "intervals")
    texts: dict[int, str] = {}
    values, notes = [], []
    for rows in table.rows(wanted, text_column):
        values.append(rows.values)
        texts |= rows.texts
        notes += rows.notes
        check_count(rows.first + len(rows.values) + len(notes), MAX_INTERVALS, "intervals")
    return Whole(np.concatenate(values), texts, notes)


def _unpacked(table: Table, column: Column, rr: Samples) -> tuple[Samples, np.ndarray]:
    """The intervals and the row of each. A strap that reports once a second puts two in a cell when two beats fall."""
    as_they_are = rr, np.arange(len(rr))
    if not column.name or (rr < 10).all() or ((rr < 1e5) & (rr == np.floor(rr))).all():
        return as_they_are
    cells = whole_columns(table, [replace(column, kind="number")], column.index).texts
    packed = {row: re.findall(r"\d+", cell) for row, cell in cells.items() if _SEVERAL.fullmatch(cell.strip())}
    if not packed or any(not 0.2 < int(b) / (int(a) or 1) < 5 for a, *rest in packed.values() for b in rest):
        return as_they_are
    parts = [[float(part) for part in packed.get(row, [value])] for row, value in enumerate(rr.tolist())]
    return np.concatenate(parts), np.repeat(np.arange(len(rr)), [len(part) for part in parts])


def _events(table: Table, column: Column, rows: np.ndarray, times: Samples) -> tuple[Event, ...]:
    if table.event_column is None:
        return ()
    texts = whole_columns(table, [replace(column, kind="number")], table.event_column.index).texts
    texts = onsets(texts, {}) if len(texts) > 0.5 * len(rows) else texts
    check_count(len(texts), MAX_EVENTS, "events")
    places = np.minimum(np.searchsorted(rows, list(texts)), len(rows) - 1)
    return events_of(dict(zip(times[places].tolist(), texts.values(), strict=True)))


def _flagged_by_sensor(table: Table) -> int:
    blockers = [column for column in table.columns if column.words == "blocker" and column.kind == "number"]
    return int((whole_columns(table, blockers[:1], None).values > 0).sum()) if blockers else 0


def _lost_by_clock(rr_ms: Samples, stamps: Samples, time: Column) -> tuple[Samples, list[str]]:
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < 2:
        return np.zeros(len(rr_ms)), []
    reach = max(min(len(known) // 4, 20), 1)
    ends = ends_of(rr_ms)[known]
    pace = float(np.median((stamps[known[reach:]] - stamps[known[:-reach]]) / (ends[reach:] - ends[:-reach])))
    unit = next((unit for unit in (1, 1e-3, 1e-6, 1e-9, 60) if 0.8 < pace * unit < 1.25), None)
    steps = np.diff(stamps[known])
    if len(known) > 20 and steps.min() > 0 and np.ptp(steps) < 0.01 * steps.min() and np.ptp(rr_ms) > 20 and not unit:
        raise Refusal("its rows are evenly spaced in time, so it is not a list of beats. Export it beat by beat.")
    if unit is None:
        return np.zeros(len(rr_ms)), [
            f"The times in column {time.index + 1} do not fit the intervals, and were ignored."
        ]
    return lost_before(rr_ms, stamps * unit), []
