"""A column of intervals, or of beat times, as a list of intervals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heartwire_records.formats.beat_clock import ends_of, lost_before
from heartwire_records.formats.limits import MAX_EVENTS, MAX_INTERVALS, check_count
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import number, tidy
from heartwire_records.formats.text.dialect import is_comment
from heartwire_records.formats.text.headings import Column, seconds_per
from heartwire_records.formats.text.samples import events_of, onsets
from heartwire_records.formats.text.table import Table
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event, Samples
from heartwire_records.series import Intervals

_UNITS = {"s": 1000.0, "ms": 1.0, "µs": 1e-3, "ns": 1e-6}  # in ms
_LABELS = {
    "N": r"|n|l|r|nn|normal|sinus|ok|good|valid",
    "V": r"v|e|pvc|vpc|vpb|ves|veb|esv|ev|ventric\w*",
    "S": r"s|a|j|pac|apc|apb|sves|sveb|svpb|essv|esa|atrial|supra\w*",
    "Q": r"q|z|f|x|\?|art[ei]fa\w+|noise|bad|unknown|ectop\w+",
}
_GAP_NOTE = re.compile(r"# ?gap ([\d.,]+) ms")
# 812,500 alone is a decimal number, so a bare comma parts intervals only within brackets.
_SEVERAL = re.compile(r"\d{3,4}((, |[ ;|/]) *\d{3,4})+|\[\d{3,4}(, ?\d{3,4})*\]")
_CLOCK_START_S = 3600  # a clock that starts later than this is a date, or a device's uptime


@dataclass(frozen=True)
class _Read:
    values: Samples
    texts: dict[int, str]
    notes: list[tuple[int, str]]


def unit_of_intervals(values: Samples, shortest_ms: float, longest_ms: float) -> str | None:
    """The unit in which the usual value is an interval of this length."""
    values = values[values > 0]
    usual = float(np.median(values)) if len(values) else 0.0
    return next((unit for unit, ms in _UNITS.items() if shortest_ms <= usual * ms <= longest_ms), None)


def read_intervals(table: Table, column: Column, time: Column | None) -> Intervals:
    label = _label_column(table, column)
    read = _whole(table, [replace(column, kind="number"), *filter(None, [time])], label)
    remarks = [row for row, note in read.notes if not is_comment(note)]
    is_field = not column.says_interval and table.columns[0].kind == "text" and len(read.values) < 5
    if is_field or len(remarks) > len(read.values) + 3:
        raise Refusal("it is text with a few numbers in it. Give a file of ECG samples or of intervals between beats.")
    rr, rows = _unpacked(table, column, read.values[:, 0])
    if (unit := unit_of_intervals(rr, 60, 5000)) is None:
        raise Refusal(f"column {column.index + 1} holds no intervals of a heart, in ms or s. Check what was exported.")
    rr = np.round(rr * _UNITS[unit], 6)
    skipped = np.diff(np.flatnonzero(rr > 0), prepend=np.argmax(rr > 0) - 1) - 1
    empty = len(rr) - len(skipped)
    rr, rows = rr[rr > 0], rows[rr > 0]

    lost, warnings = _lost_by_clock(rr, read.values[rows, 1], time) if time else (np.zeros(len(rr)), [])
    by_the_second = time is not None and (empty > 0.1 * len(rr) + 1 or not np.diff(rows).all())
    if empty and not by_the_second:
        lost = np.where(lost > 0, lost, skipped * np.median(rr) / 1000)
        warnings.append(f"Rows without an interval were taken as breaks in the list: {empty}.")
    for row, note in read.notes:
        if (gap := _GAP_NOTE.match(note.strip('"'))) and (at := np.searchsorted(rows, row)) < len(rr):
            lost[at] += np.nan_to_num(number(gap[1])) / 1000
    if between := sum(row < len(read.values) for row in remarks):
        warnings.append(f"Lines of text between the intervals were skipped: {between}.")
    if flagged := _flagged_by_sensor(table):
        warnings.append(f"The sensor marked {flagged} intervals as unreliable; they were left for the RR filter.")
    times = ends_of(rr, lost)
    if (
        time
        and time.words == "time"
        and time.seconds_per_unit == 1
        and time.kind == "number"
        and time.unit
        and 0 < read.values[rows[0], 1] - times[0] < _CLOCK_START_S
    ):
        times += read.values[rows[0], 1] - times[0]  # as in our own CSV, on the clock of the ECG that it came from
    labels = _labels(read.texts, len(read.values))
    kind = f"intervals in {unit}" + (f", with times in column {time.index + 1}" if time else "")
    ending = tuple(labels[row] for row in rows) if labels else None
    return Intervals("", kind, rr, times, ending, _events(table, column, rows, times), warnings=tuple(warnings))


def read_beat_times(table: Table, column: Column, options: ReadOptions) -> Intervals:
    label = _label_column(table, column)
    read = _whole(table, [column], label)
    values = read.values[:, 0]
    labels = _labels(read.texts, len(values))
    steps = np.diff(values)
    if (back := np.flatnonzero(steps <= 0)).size:
        raise Refusal(
            f"its beat times do not rise at row {back[0] + 2} ({values[back[0] + 1]:.12g}). Correct that row."
        )
    whole = column.kind == "number" and not np.nansum(values % 1)
    if whole and not column.seconds_per_unit and (options.fs or "sample" in f"{column.words} {column.unit}"):
        if not options.fs:
            raise Refusal("it holds the sample numbers of beats, and nothing gives their rate. Give it with --fs.")
        unit, ms = f"samples at {options.fs:g} Hz", 1000 / options.fs
    elif found := unit_of_intervals(steps, 250, 2500):
        unit, ms = found, _UNITS[found]
    else:
        raise Refusal("its times are not spaced like beats in s or ms. If they are sample numbers, give --fs.")
    kept = np.flatnonzero(steps * ms >= 0.001)
    start = float(np.nanmin(values))
    start = 0.0 if column.kind == "number" and 0 <= start * ms < 1000 * _CLOCK_START_S else start
    times = np.round((values[kept + 1] - start) * ms / 1000, 9)
    ending = labels and tuple(labels[row + 1] for row in kept)
    empty = int(np.isnan(values).sum())
    warnings = (f"Rows without a time were taken as breaks in the list: {empty}.",) if empty else ()
    rr = np.round(steps[kept] * ms, 3)
    return Intervals("", f"beat times in {unit}", rr, times, ending or None, warnings=warnings)


def _whole(table: Table, wanted: Sequence[Column], text_column: int | None) -> _Read:
    check_count(table.row_estimate, MAX_INTERVALS, "intervals")
    texts: dict[int, str] = {}
    values, notes = [], []
    for rows in table.rows(wanted, text_column):
        values.append(rows.values)
        texts |= rows.texts
        notes += rows.notes
        check_count(rows.first + len(rows.values) + len(notes), MAX_INTERVALS, "intervals")
    return _Read(np.concatenate(values), texts, notes)


def _unpacked(table: Table, column: Column, rr: Samples) -> tuple[Samples, np.ndarray]:
    """The intervals and the row of each. A strap that reports once a second puts two in a cell when two beats fall."""
    as_they_are = rr, np.arange(len(rr))
    if not column.name or (rr < 10).all() or ((rr < 1e5) & (rr == np.floor(rr))).all():
        return as_they_are
    cells = _whole(table, [replace(column, kind="number")], column.index).texts
    packed = {row: re.findall(r"\d+", cell) for row, cell in cells.items() if _SEVERAL.fullmatch(cell.strip())}
    if not packed or any(not 0.2 < int(b) / (int(a) or 1) < 5 for a, *rest in packed.values() for b in rest):
        return as_they_are
    parts = [[float(part) for part in packed.get(row, [value])] for row, value in enumerate(rr.tolist())]
    return np.concatenate(parts), np.repeat(np.arange(len(rr)), [len(part) for part in parts])


def _events(table: Table, column: Column, rows: np.ndarray, times: Samples) -> tuple[Event, ...]:
    if table.event_column is None:
        return ()
    texts = _whole(table, [replace(column, kind="number")], table.event_column.index).texts
    texts = onsets(texts, {}) if len(texts) > 0.5 * len(rows) else texts
    check_count(len(texts), MAX_EVENTS, "events")
    places = np.minimum(np.searchsorted(rows, list(texts)), len(rows) - 1)
    return events_of(dict(zip(times[places].tolist(), texts.values(), strict=True)))


def _flagged_by_sensor(table: Table) -> int:
    blockers = [column for column in table.columns if column.words == "blocker" and column.kind == "number"]
    return int((_whole(table, blockers[:1], None).values > 0).sum()) if blockers else 0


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


def _label_column(table: Table, column: Column) -> int | None:
    if not any(other.name for other in table.columns[1:]):
        texts = [other.index for other in table.columns if other.kind == "text" and other.index > column.index]
        return texts[0] if texts else max(other.index for other in table.columns if other.kind != "missing") + 1
    names = r"(beat ?)?(label|type|class|annotation|symbol)s?|beat|ectopic"
    return next((c.index for c in table.columns if c.kind != "number" and re.fullmatch(names, c.words)), None)


def _labels(texts: dict[int, str], count: int) -> list[str] | None:
    """Any word beside an interval marks an ectopic beat, unless such words are the rule and so name something else."""
    words = {text: tidy(text).casefold() for text in set(texts.values())}
    words = {
        text: "" if is_comment(word) or (seconds_per(word) and word != "s") else word for text, word in words.items()
    }
    known = {
        text: next((k for k, form in _LABELS.items() if re.fullmatch(form, word)), None) for text, word in words.items()
    }
    strange = sum(known[text] is None for text in texts.values())
    is_unit = len(texts) == count > 1 and set(words.values()) == {"s"}
    if not any(words.values()) or is_unit or (strange > 0.5 * count and count > 2):
        return None
    return [known[texts[row]] or "Q" if row in texts else "N" for row in range(count)]
