"""Tables in which one column says what each row holds, as in `time,source,value`."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import kind_of, tidy
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.dialect import split
from heartwire_records.formats.text.headings import Column, name_and_unit
from heartwire_records.formats.text.preamble import Stated
from heartwire_records.formats.text.readings import read_table
from heartwire_records.formats.text.table import TextTable
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording

_SOURCE = re.compile(
    r"(data |sensor |signal |device )?(source|sensor|channel|signal|device|stream|lead)( ?(id|name|type))?"
)
_VALUE = re.compile(r"val(ue)?s?|data|reading|measurement")
_NOTE = re.compile(r"annotation|marker|event|comment|note", re.IGNORECASE)
_MOST_TYPES = 40


def type_column(table: TextTable) -> Column | None:
    """A column of a few words that take turns, and that name signals or stand under a heading for them."""
    numbers = [column for column in table.columns if column.kind == "number"]
    is_named = any(column.says_interval or column.channel.spells_ecg for column in numbers)
    has_value = any(_VALUE.fullmatch(column.words) for column in numbers)
    texts = [column for column in table.columns if column.kind == "text"][:8]
    rows = [split(line, table.separator) for line in islice(table.lines(), 20_000 if texts else 0)]
    for column in texts:
        types = [tidy(row[column.index]) for row in rows if column.index < len(row)]
        types = [name for name in types if name and name != column.name]
        distinct = set(types)
        if len(types) < 0.9 * len(rows) or not 1 < len(distinct) <= _MOST_TYPES:
            continue
        take_turns = sum(a != b for a, b in pairwise(types)) > 2 * len(distinct)
        names_signals = not is_named and any(len(name) > 1 and _rank(name) for name in distinct)
        if (names_signals and (take_turns or has_value)) or (take_turns and _SOURCE.fullmatch(column.words)):
            return column
    return None


def read_mixed_rows(table: TextTable, key: Column, stated: Stated, options: ReadOptions) -> Recording | Intervals:
    """The rows of one type, as a table of their own. Notes become events."""
    counts = Counter(name for name, _ in _typed(table, key))
    wanted = _wanted(counts, options)
    data = [c for c in table.columns if c.kind == "number" and not (c.says_time or c.says_counter)]
    value = next((c for c in data if _VALUE.fullmatch(c.words)), data[-1] if data else None)
    if value is None:
        raise Refusal("it holds times, but no samples or intervals beside them. Export it again with its values.")

    def lines() -> Iterator[str]:
        notes: list[str] = []
        for name, cells in _typed(table, key):
            if name == wanted:
                cells[key.index] = " | ".join(notes)
                yield "\t".join(tidy(cell).replace("\t", " ") for cell in cells)
                notes.clear()
            elif _NOTE.search(name) and value.index < len(cells) and len(notes) < 100:
                notes.append(tidy(cells[value.index]))

    headings = [(column.name, column.unit) for column in table.columns]
    headings[key.index] = "event", ""
    if _rank(wanted) and not (value.says_interval or value.channel.says_ecg):
        name, unit = name_and_unit(wanted)
        headings[value.index] = name, unit or value.unit
    rest = replace(options, leads=None) if wanted.casefold() in map(str.casefold, options.wanted_leads) else options
    result = read_table(TextTable(Text.of_lines(lines()), "\t", headings), stated, rest)
    others = Counter({name: count for name, count in counts.items() if name != wanted and not _NOTE.search(name)})
    warning = f"Only the rows of {wanted[:40]} were read, and not those of {_counted(others)}. Choose with --leads."
    return replace(result, warnings=(warning, *result.warnings)) if others else result


def _typed(table: TextTable, key: Column) -> Iterator[tuple[str, list[str]]]:
    for line in table.lines():
        cells = split(line, table.separator)
        if key.index < len(cells) and (name := tidy(cells[key.index])) != key.name:
            yield name, cells


def _rank(name: str) -> int:
    """2 for the name of an ECG, 1 for that of intervals."""
    column = Column(0, "number", *name_and_unit(name))
    return 0 if kind_of(name) != "text" else 1 if column.says_interval else 2 * column.channel.says_ecg


def _wanted(counts: Counter[str], options: ReadOptions) -> str:
    names = [name for name, _ in counts.most_common(_MOST_TYPES)]
    if asked := [name for name in names if name.casefold() in map(str.casefold, options.wanted_leads)]:
        return asked[0]
    for rank in (1,) if options.read_as == "intervals" else (2, 1):
        if fitting := [name for name in names if _rank(name) == rank]:
            return fitting[0]
    raise Refusal(f"no type of row in it is named as an ECG or as intervals: {_counted(counts)}. Choose with --leads.")


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{name[:40]} ({count})" for name, count in counts.most_common(10)) or "none"
