"""A text file in no tool's own layout, as a table of samples or intervals."""

import re
from itertools import islice

from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import kind_of
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.dialect import LOOSE, separator_of, split
from heartwire_records.formats.text.mixed_rows import read_mixed_rows, type_column
from heartwire_records.formats.text.preamble import stated_in
from heartwire_records.formats.text.readings import read_table
from heartwire_records.formats.text.table import TextTable
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording

_STARTS_WITH_NUMBER = re.compile(r"""[\s"'\[]*[-+−]?[.,]?\d""")
_WORD = re.compile(r"[^\W\d_]{4}")
_WIDE = 100  # more values on a line than any table has columns


def read_text(file: Probe, options: ReadOptions) -> Recording | Intervals:
    text = file.text
    top = [line for line in text.head.split("\n", 200)[:200] if line.strip(" \t,;")]
    table = TextTable(_as_column(text, top) or text)
    stated = stated_in(table.preamble)
    if key := type_column(table):
        return read_mixed_rows(table, key, stated, options)
    return read_table(table, stated, options)


def _as_column(text: Text, top: list[str]) -> Text | None:
    """Values that all stand on one line, set one below the other."""
    numeric = (at for at, line in enumerate(top) if _STARTS_WITH_NUMBER.match(line) and not _WORD.search(line[:200]))
    rows = list(islice(numeric, 21))
    if not rows or len(rows) > 20:
        return None
    line = top[rows[0]].strip().strip("[]")
    start = line[:2000]
    separator = separator_of([start])
    cells = [cell for cell in split(start, separator) if cell.strip()]
    if len(rows) > 1:
        if len(cells) > _WIDE:
            raise Refusal("its values run along several long lines. Save it with one column for each lead.")
        return None
    above = top[: rows[0]]
    headed = bool(above) and len(split(above[-1].rstrip(" \t,;"), separator)) >= len(cells) and separator != LOOSE
    if len(cells) < 2 or headed or any(kind_of(cell) in ("text", "clock") for cell in cells[:2]):
        return None
    if len(text.head) < 0.2 * text.size - 100:
        raise Refusal("its values run along several long lines. Save it with one column for each lead.")
    if '"' in line:
        return Text.of_lines([*above, *split(line, separator)])
    return Text.of_lines([*above, *(re.split(r"[ \t]+", line) if separator == LOOSE else line.split(separator))])


READER = Reader(read_text, could_be=lambda file: bool(file.encoding))
