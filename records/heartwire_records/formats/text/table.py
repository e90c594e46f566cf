"""A table found in text: where its rows start, what its columns are, and its values a chunk at a time."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Protocol

import numpy as np

from heartwire_records.formats.limits import MAX_CHANNELS, check_count
from heartwire_records.formats.text.cells import Clock, Kind, groups_thousands, kind_of, number, unit_in
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.dialect import LOOSE, WHOLE, is_comment, sample_of, separator_of, split
from heartwire_records.formats.text.headings import Column, headings_in
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Samples

_VALUES = ("number", "clock")
_SUMMARY = re.compile(r"""(^|[,;\t])["' ]*(totals?|sum|summe|mean|average)["' :]*([,;\t ]|$)""", re.IGNORECASE)
_LARGEST = 1e30


@dataclass(frozen=True)
class Rows:
    """Consecutive rows. Row numbers count from the table's first row."""

    first: int
    values: Samples  # rows × the columns that were asked for; NaN where a cell has no value
    texts: dict[int, str] = field(default_factory=dict)  # the text column's cells that are not empty
    notes: list[tuple[int, str]] = field(default_factory=list)  # lines that are no row, by the row that follows


class Table(Protocol):
    """Columns of numbers, from text or from an array."""

    columns: list[Column]
    first_cells: list[str]
    event_column: Column | None
    row_estimate: int

    def rows(self, wanted: Sequence[Column], text_column: int | None = None) -> Iterator[Rows]: ...


class TextTable:
    """A layout gives the `separator`, the `headings` and the lines to `skip` that it knows. The rest is found."""

    def __init__(
        self, text: Text, separator: str | None = None, headings: Sequence[tuple[str, str]] | None = None, skip: int = 0
    ) -> None:
        self.text = text
        lines = [""] * skip + text.head.split("\n")[skip:]
        self.separator = separator or separator_of(lines[skip:])
        sample = [split(line, self.separator) for line in sample_of(lines[skip:])]
        kinds = _column_kinds(sample)
        self._valued = {index: kind for index, kind in enumerate(kinds) if kind in _VALUES}
        self._start = self._first_row(lines, sample)
        self.preamble = [line for line in lines[: self._start] if line.strip(" \t;,")]
        width = max(self._valued) + 1
        if headings is None:
            headings = headings_in(self.preamble, self.separator, width)
            if 0 < len(headings) < width:
                headings = self._widened(headings, width, lines[self._start :])
        headings = list(headings)
        self._named_width = len(headings)
        first = split(lines[self._start], self.separator)
        count = max(len(kinds), len(headings), min(self._widest(lines[self._start :]), width + 8))
        check_count(count, MAX_CHANNELS, "columns")
        kinds += ["missing"] * (count - len(kinds))
        headings += [("", "")] * (count - len(headings))
        first += [""] * (count - len(first))
        self.columns = [
            Column(index, kinds[index], name, unit or unit_in(first[index]))
            for index, (name, unit) in enumerate(headings)
        ]
        self.first_cells = first
        noted = (c for c in self.columns if c.words in ("event", "events", "marker") and c.kind != "number")
        self.event_column: Column | None = next(noted, None)
        self.row_estimate = round((len(lines) - self._start) * max(text.size / len(text.head) / 2, 1))

    def rows(self, wanted: Sequence[Column], text_column: int | None = None) -> Iterator[Rows]:
        clocks = {column.index: Clock() for column in wanted if column.kind == "clock"}
        thousands: set[int] = set()
        first = 0
        for at, chunk in enumerate(self.text.chunks()):
            if at == 0:
                chunk = chunk.split("\n", self._start)[-1]
            lines = list(filter(None, chunk.split("\n")))
            notes: list[tuple[int, str]] = []
            values = None if thousands else self._quickly(lines, chunk, wanted)
            if values is None:
                lines, notes = self._sorted_out(lines, first)
                values = self._carefully(lines, wanted, thousands)
            for place, column in enumerate(wanted):
                if column.index in clocks:
                    values[:, place] = clocks[column.index].seconds(self._cells(lines, column.index))
            values[~(np.abs(values) < _LARGEST)] = np.nan
            texts = {}
            if text_column is not None and (self._has_cells(text_column) or re.search(r"[^\d\s.,;-]", chunk)):
                texts = self._texts(lines, text_column, first)
            yield Rows(first, values, texts, notes)
            first += len(values)

    def _has_cells(self, index: int) -> bool:
        return index < self._named_width or index in self._valued

    def lines(self) -> Iterator[str]:
        """Every line from the first row on that is not blank."""
        return filter(str.strip, islice(self.text.raw_lines(), self._start, None))

    def _widest(self, lines: list[str]) -> int:
        """Of the rows that end in a number. The few with an extra cell may all lie between the sampled lines."""
        rows = (line for line in lines[:10_000] if line[-1:].isdigit() and not line.isdigit() and not is_comment(line))
        return max((len(split(line, self.separator)) for line in rows), default=0)

    def _cells(self, lines: list[str], index: int) -> list[str]:
        rows = (split(line, self.separator) for line in lines)
        return [row[index] if index < len(row) else "" for row in rows]

    def _texts(self, lines: list[str], index: int, first: int) -> dict[int, str]:
        rows: Iterable[int] = range(len(lines))
        if (
            index == len(self.columns) - 1 and self.columns[index].name and self.separator not in (LOOSE, WHOLE)
        ):  # most rows end in an empty cell
            rows = [row for row, line in enumerate(lines) if line[-1] != self.separator]
        cells = self._cells([lines[row] for row in rows], index)
        return {first + row: cell for row, cell in zip(rows, cells, strict=True) if cell.strip()}

    def _quickly(self, lines: list[str], chunk: str, wanted: Sequence[Column]) -> Samples | None:
        """The numbers, by numpy's parser, if every line is a plain row."""
        places = [place for place, column in enumerate(wanted) if column.kind != "clock"]
        loose = self.separator in (LOOSE, WHOLE)
        if not places or not lines or not lines[0].strip() or "#" in chunk or (loose and not chunk.isascii()):
            return None
        if _SUMMARY.search(lines[-1][:200]) or (self.separator == WHOLE and " " in chunk):
            return None
        if self.separator == "," and 0 < len(lines) * (self._named_width - 1) < chunk.count(","):
            return None
        pointed = [line.replace(",", ".") for line in lines] if self.separator != "," and "," in chunk else lines
        columns, delimiter = [wanted[place].index for place in places], None if loose else self.separator
        try:
            numbers = np.loadtxt(pointed, delimiter=delimiter, usecols=columns, comments=None, quotechar='"', ndmin=2)
        except ValueError:
            return None
        if len(numbers) != len(lines):
            return None
        for index, column in zip(columns, numbers.T, strict=True):
            if groups_thousands(self._cells([lines[row] for row in _telling_rows(column)], index)):
                return None
        values = np.empty((len(lines), len(wanted)))
        values[:, places] = numbers
        return values

    def _sorted_out(self, lines: list[str], first: int) -> tuple[list[str], list[tuple[int, str]]]:
        """The lines that are rows, if only damaged ones, and those that are comments, titles or totals."""
        rows: list[str] = []
        notes = []
        for line in lines:
            if line[0].isdigit() and (line[-1].isdigit() or line[-1] == self.separator != LOOSE):
                rows.append(line)
            elif line.strip(" \t;,|\xa0") and not re.fullmatch(r'\s*""([,;\t]"")+\s*', line):
                cells = split(line, self.separator)
                held = [cells[index] for index in self._valued if index < len(cells)]
                kinds = set(map(kind_of, held))
                only_words = not kinds.intersection(_VALUES) and "text" in kinds and not _is_damaged_value(held, cells)
                if is_comment(line) or only_words or ("text" in kinds and _SUMMARY.search(line[:200])):
                    notes.append((first + len(rows), line.strip()[:200]))
                else:
                    rows.append(line)
        return rows, notes

    def _carefully(self, lines: list[str], wanted: Sequence[Column], thousands: set[int]) -> Samples:
        rows = [split(line, self.separator) for line in lines]
        width = self._named_width
        is_named = all(column.index < width for column in wanted)
        if self.separator == "," and width and is_named and self.columns[width - 1].kind == "number":
            rows = [[] if len(row) > width and kind_of(row[width]) == "number" else row for row in rows]
        values = np.empty((len(rows), len(wanted)))
        for place, column in enumerate(wanted):
            if column.kind != "clock":
                cells = [row[column.index] if column.index < len(row) else "" for row in rows]
                if groups_thousands(distinct := list(set(cells))):
                    thousands.add(column.index)
                known = {cell: number(cell, column.index in thousands) for cell in distinct}
                values[:, place] = [known[cell] for cell in cells]
        return values

    def _first_row(self, lines: list[str], sample: list[list[str]]) -> int:
        for at, line in enumerate(lines[:10_000] if self._valued else []):
            if line.strip(" \t;,") and not is_comment(line) and self._is_row(split(line, self.separator), sample):
                return at
        raise Refusal("it holds no rows of numbers. Give a file of ECG samples or of intervals between beats.")

    def _is_row(self, cells: list[str], sample: list[list[str]]) -> bool:
        kinds = {index: kind_of(cells[index]) for index in self._valued if index < len(cells)}
        right = sum(kind == self._valued[index] for index, kind in kinds.items())
        wrong = [cells[index] for index, kind in kinds.items() if kind not in (self._valued[index], "missing")]
        if cells[0].rstrip().endswith(("=", ":")):
            return False
        if not right:  # a row may lack every value, but only if it says so
            return not wrong and any(re.search("[a-z]", cells[index], re.IGNORECASE) for index in kinds)
        if len(cells) > 1 and cells in (
            [str(n) for n in range(max(len(cells), 3))],
            ["", *map(str, range(len(cells) - 1))],
        ):
            return False  # the numbers that pandas gives to columns with no name
        if self.separator == LOOSE and any(kind_of(cell) == "text" for cell in cells):
            # "1330, ESV" is a row, but "5 minutes at rest" is a title.
            index = min(self._valued)
            others = [number(row[index]) for row in sample if index < len(row) and row != cells]
            others = [value for value in others if not np.isnan(value)]
            usual = any(len(row) == len(cells) and row != cells for row in sample[len(sample) // 2 :])
            in_range = not others or min(others) / 3 <= number(cells[min(index, len(cells) - 1)]) <= 1.5 * max(others)
            return not wrong and (in_range or (usual and len(self._valued) > 1)) and (usual or len(cells) <= 3)
        return right > len(wrong) or (right == len(wrong) and _is_damaged_value(wrong, wrong))

    def _widened(self, headings: list[tuple[str, str]], width: int, lines: list[str]) -> list[tuple[str, str]]:
        """For a header with too few names. R leaves out that of its row numbers."""
        first = [number(split(line, self.separator)[0]) for line in lines[:10] if line.strip()]
        if len(headings) == width - 1 and first == list(range(1, len(first) + 1)):
            return [("row", ""), *headings]
        rows = [split(line, self.separator)[len(headings) - 1 :] for line in lines[:200]]
        ratios = [number(row[1]) / (number(row[0]) or np.nan) for row in rows if len(row) > 1 and row[1].strip()]
        holds_several = Column(0, "number", *headings[-1]).says_interval and np.mean(
            [0.6 < ratio < 1.6 for ratio in ratios] or 0
        )
        if holds_several > 0.8:  # a strap's packet, with each of its intervals in a cell
            return headings + headings[-1:] * (width - len(headings))
        if self.separator == ",":
            raise Refusal(
                f"its header names {len(headings)} columns but its rows have {width}, as when commas are also the "
                "decimal mark. Save it with semicolons between the columns, or name every column."
            )
        return headings


def _column_kinds(sample: list[list[str]]) -> list[Kind]:
    """The usual kind of each column, judged below the titles."""
    rows = [held for row in sample if set(held := list(map(kind_of, row))).intersection(_VALUES)]
    rows = rows[len(rows) // 2 :] if len(rows) > 3 else rows[-1:] if len(rows) < 3 else rows[1:]
    kinds: list[Kind] = []
    for index in range(max(map(len, rows), default=0)):
        seen = Counter(row[index] for row in rows if index < len(row) and row[index] != "missing")
        kind: Kind = max(seen, key=lambda kind: (seen[kind], kind != "text"), default="missing")
        kinds.append(kind if seen[kind] >= 0.25 * len(rows) or kind == "text" else "missing")
    return kinds


def _is_damaged_value(held: list[str], cells: list[str]) -> bool:
    """Whether words where a value belongs are more likely a spoilt value than a remark."""
    return len(cells) <= len(held) + 1 and all(len(c) < 30 for c in cells) and bool(re.search(r"\d\W*$", cells[-1]))


def _telling_rows(values: Samples) -> list[int]:
    """Some rows that would show it if 1.114 stood for 1114; none if the values rule that out."""
    size = np.abs(values)
    broken = size > np.floor(size)
    if not broken.any() or size[broken].min() < 1:
        return []
    hundreds = np.flatnonzero(~broken & (size >= 100) & (size < 1000))[:20].tolist()
    return hundreds and hundreds + np.flatnonzero(broken)[:50].tolist()
