"""Which of a table's columns are clocks, which only number its rows, and which hold data."""

from dataclasses import dataclass

import numpy as np

from heartwire_records.formats.text.headings import Column
from heartwire_records.formats.text.table import Table
from heartwire_records.formats.text.timing import unit_since_1970, usual_step
from heartwire_records.samples import Samples


@dataclass(frozen=True)
class Roles:
    seen: dict[Column, Samples]  # the first values of each column
    signals: list[Column]
    clocks: list[Column]  # the most even first
    counter: Column | None  # numbers the rows, and so shows those that are lost

    @property
    def time(self) -> Column | None:
        return self.clocks[0] if self.clocks else None

    def steps(self, column: Column) -> Samples:
        return _steps(self.seen[column])


def roles_of(table: Table) -> Roles:
    columns = [c for c in table.columns if c.kind in ("number", "clock") or _says_signal(c)]
    seen = dict(zip(columns, next(table.rows(columns)).values.T, strict=True))
    times = [c for c in columns if len(columns) > 1 and _is_time(c, seen[c], first=c is columns[0])]
    if times and len(times) == len(columns) and not times[-1].says_time:
        times.pop()
    counters = [c for c in columns if len(columns) > 1 and _counts_rows(c, seen[c])]
    signals = [c for c in columns if c not in times and c not in counters]
    clocks = sorted((c for c in times if c not in counters), key=lambda c: (c.kind == "clock", _unevenness(seen[c])))
    if clocks and _unevenness(seen[clocks[0]]) > 0.5:
        clocks.sort(key=lambda c: _unevenness(seen[c]))
    return Roles(seen, signals, clocks, next((c for c in counters if c in times), None))


def _steps(values: Samples) -> Samples:
    return np.diff(values[np.isfinite(values)])


def _says_signal(column: Column) -> bool:
    """A column that is named for what we want counts even if its first cells are empty."""
    return column.says_interval or (column.kind == "missing" and (column.channel.says_ecg or bool(column.unit)))


def _is_time(column: Column, values: Samples, first: bool) -> bool:
    if column.says_time:
        return True
    steps = _steps(values)
    if column.says_interval or column.says_heart_rate or not len(steps):
        return False
    if len(steps) < 20:
        return first and bool((steps > 0).all()) and not column.channel.says_ecg
    if steps[1:-1].sum() <= 0:  # a log's first and last lines may be cut
        return False
    by_the_packet = first or unit_since_1970(values)
    rising = np.mean(steps > 0) > (0.005 if by_the_packet else 0.9) and (steps > 0).sum() > 3
    return bool(np.mean(steps[1:-1] >= 0) > 0.99 and rising)


def _counts_rows(column: Column, values: Samples) -> bool:
    """A column that goes up by one is a count of rows, unless it is named as a time."""
    steps = _steps(values)
    if column.says_time or column.says_interval or column.says_heart_rate or unit_since_1970(values):
        return False
    if not len(steps):
        return column.says_counter and not column.channel.says_ecg
    return bool(np.mean(steps == 1) > 0.8) and (len(steps) >= 20 or column.index == 0 or column.says_counter)


def _unevenness(stamps: Samples) -> float:
    step = usual_step(stamps)
    return round(float(np.minimum(np.abs(_steps(stamps) / step - 1), 1).mean()), 2) if step else 9.0
