"""A column of intervals, or of beat times, as a list of intervals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from acquisition.formats.beat_clock import ends_of, lost_before
from acquisition.formats.limits import MAX_INTERVALS, check_count
from acquisition.formats.options import ReadOptions
from acquisition.formats.text.cells import number
from acquisition.formats.text.dialect import is_comment
from acquisition.formats.text.headings import Column, seconds_per
from acquisition.formats.text.samples import events_of
from acquisition.formats.text.table import Table
from acquisition.refusal import Refusal
from acquisition.samples import Event, Samples
from acquisition.series import Intervals

_UNITS = {"s": 1000.0, "ms": 1.0, "µs": 1e-3, "ns": 1e-6}  # in ms
_LABELS = {
    "N": r"|n|l|r|nn|normal|sinus|ok|good|valid",
    "V": r"v|e|pvc|vpc|vpb|ves|veb|esv|ev|ventric\w*",
    "S": r"s|a|j|pac|apc|apb|sves|sveb|svpb|essv|esa|atrial|supra\w*",
    "Q": r"q|z|f|x|\?|art[ei]fa\w+|noise|bad|unknown|ectop\w+",
}
_GAP_NOTE = re.compile(r"# ?gap ([\d.,]+) ms")
_SEVERAL = re.compile(r"\[?\d{3,4}([ ,;|/]+\d{3,4})+\]?|\[\d{3,4}\]")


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
    wanted = [replace(column, kind="number"), *filter(None, [time])]
    read = _whole(table, wanted, label)
    rr, stamps = read.values[:, 0], read.values[:, 1] if time else None
    labels = _labels(
        read.texts, len(rr), label is not None and label < len(table.columns) and table.columns[label].name
    )
    rows = np.arange(len(rr))
    if column.name and (
        np.isnan(rr).any() or (rr > 1e5).any() or (np.ptp(rr) > 0 and rr.max() > 200 and (rr % 1).any())
    ):
        rr, rows = _unpacked(rr, _whole(table, wanted[:1], column.index).texts)
    unit = unit_of_intervals(rr, 60, 5000)
    if unit is None:
        raise Refusal(f"column {column.index + 1} holds no intervals of a heart, in ms or s. Check what was exported.")
    rr = rr * _UNITS[unit] if unit == "ms" else np.round(rr * _UNITS[unit], 6)
    kept = np.flatnonzero(rr > 0)
    lost = np.zeros(len(kept))
    warnings: list[str] = []
    if stamps is not None and time:
        lost, warnings = _lost_by_clock(rr[kept], stamps[rows[kept]], time)
    if 0 < len(rr) - len(kept) < (0.1 if time else 0.5) * len(rr) + 1:  # else the rows are not beats, but seconds
        skipped = np.diff(kept, prepend=kept[0] - 1) - 1
        lost = np.where((skipped > 0) & (lost == 0), skipped * np.median(rr[kept]) / 1000, lost)
        warnings.append(f"Rows without an interval were taken as breaks in the list: {len(rr) - len(kept)}.")
    for row, note in read.notes:
        if (gap := _GAP_NOTE.match(note.strip('"'))) and (at := np.searchsorted(rows[kept], row)) < len(kept):
            lost[at] += np.nan_to_num(number(gap[1])) / 1000
    if remarks := sum(not is_comment(note) and row < len(read.values) for row, note in read.notes):
        warnings.append(f"Lines of text between the intervals were skipped: {remarks}.")
    times = ends_of(rr[kept], lost)
    kind = f"intervals in {unit}" + (f", with times in column {time.index + 1}" if time else "")
    events: tuple[Event, ...] = ()
    if event_column := next((c for c in table.columns if c.words in ("event", "events") and c.kind != "number"), None):
        texts = _whole(table, wanted[:1], event_column.index).texts
        places = np.minimum(np.searchsorted(rows[kept], list(texts)), len(kept) - 1)
        events = events_of(dict(zip(times[places].tolist(), texts.values(), strict=True)))
    ending = labels and tuple(labels[row] for row in rows[kept])
    return Intervals("", kind, rr[kept], times, ending or None, events, warnings=tuple(warnings))


def read_beat_times(table: Table, column: Column, options: ReadOptions) -> Intervals:
    label = _label_column(table, column)
    read = _whole(table, [column], label)
    values = read.values[:, 0]
    labels = _labels(read.texts, len(values), True)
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
    kept = np.flatnonzero(np.isfinite(steps))
    start = float(np.nanmin(values))
    start = 0.0 if column.kind == "number" and 0 <= start * ms < 3.6e6 else start  # else a date, or a device's uptime
    times = np.round((values[kept + 1] - start) * ms / 1000, 9)
    ending = labels and tuple(labels[row + 1] for row in kept)
    return Intervals("", f"beat times in {unit}", np.round(steps[kept] * ms, 3), times, ending or None)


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


def _unpacked(rr: Samples, cells: dict[int, str]) -> tuple[Samples, np.ndarray]:
    """A strap that reports once a second puts two intervals in one cell when two beats fall in that second."""
    packed = {row: re.findall(r"\d+", cell) for row, cell in cells.items() if _SEVERAL.fullmatch(cell.strip())}
    decimals = all(re.fullmatch(r"\d+,\d{3}", cell.strip()) for cell in cells.values())
    if decimals or not packed or any(abs(int(a) / (int(b) or 1) - 1) > 9 for a, *rest in packed.values() for b in rest):
        return rr, np.arange(len(rr))
    parts = [[float(part) for part in packed.get(row, [value])] for row, value in enumerate(rr.tolist())]
    return np.concatenate(parts), np.repeat(np.arange(len(rr)), [len(part) for part in parts])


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


def _labels(texts: dict[int, str], count: int, strict: object) -> list[str] | None:
    """Any word beside an interval marks an ectopic beat, unless such words are the rule and so name something else."""
    words = {text: text.strip(" \"'").casefold() for text in set(texts.values())}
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
