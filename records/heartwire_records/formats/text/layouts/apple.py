"""An Apple Watch's ECG, in any language: `name,value` lines, then one value a line."""

import re
from dataclasses import replace

from heartwire_records.formats.channels import Channel, units_per_mv
from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import kind_of, tidy
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.dialect import WHOLE
from heartwire_records.formats.text.preamble import stated_in
from heartwire_records.formats.text.samples import Plan, read_leads
from heartwire_records.formats.text.table import TextTable
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

_ONLY_NUMBERS = re.compile(r"[-+−\d\s.,;\"'eE]+")
_SPLIT_DECIMAL = re.compile(r'"?[-−]?\d+"?([,;\t] ?"?\d{0,3}"?)?[,;\s]*')


def _parts(text: Text) -> tuple[list[str], list[str]]:
    """The header, and the first rows."""
    top = [line for line in text.top(200) if line.strip(" \t,;")]
    start = next((at for at, line in enumerate(top) if _ONLY_NUMBERS.fullmatch(line[:200])), 0)
    return top[:start], top[start:]


def _are_values(rows: list[str]) -> bool:
    return sum(kind_of(line.strip(" \t,;")) == "text" for line in rows) <= 0.1 * len(rows)


def is_apple(text: Text) -> bool:
    """In every language, a watch ends its header with the rate, the lead and the unit."""
    header, rows = _parts(text)
    stated = stated_in(header)
    ends_so = units_per_mv(stated.unit) == 1000 and any(stated.unit in tidy(line) for line in header[-2:])
    if not stated.fs or not (ends_so or any("hertz" in line.casefold() for line in header)):
        return False
    are_numbered = len(rows) > 2 and all(line.startswith(f"{at},") for at, line in enumerate(rows))
    return not are_numbered and (_are_values(rows) or all(map(_SPLIT_DECIMAL.fullmatch, rows)))


def read_apple(text: Text, options: ReadOptions) -> Recording:
    header, rows = _parts(text)
    if not _are_values(rows):
        raise Refusal("a spreadsheet has split its values at their decimal commas. Use the watch's own file.")
    stated = stated_in(header)
    table = TextTable(text, WHOLE, ())  # so a comma in a line is a decimal mark
    recording = read_leads(table, [Channel(1, "I", stated.unit)], Plan("Apple Watch ECG", stated.fs), options)
    return replace(recording, started=stated.started)


READER = text_layout(is_apple, read_apple)
