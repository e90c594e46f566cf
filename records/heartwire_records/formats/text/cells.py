"""What one cell of a table holds: a number, a clock time, a missing value or words."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from heartwire_records.samples import Samples

Kind = Literal["number", "clock", "missing", "text"]

_PLAIN = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
_ONE_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_ACCOUNTANTS_MINUS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_WITH_UNIT = re.compile(r"(.*\d) ?([mμun]?s|m?secs?|bpm|[mμu]?v)", re.IGNORECASE)
_MISSING = re.compile(r"|[-+]?(nan|inf|infinity|∞)|n/?a|<na>|null|none|missing|[-.?!–—]+|#[a-z/0]+[!?]|#n/a", re.I)
_CLOCK = re.compile(
    r"\[?(?P<date>\S*\d\S*(?: \S+ \d{2,4})?,?[ T]|[a-z]+ \d+,? \d{4},? )?"
    r"(?P<a>\d{1,3}):(?P<b>\d\d)(?::(?P<c>\d\d?))?(?:[.,:](?P<part>\d+))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|(?P<zone>[-+]\d\d):?(?P<minutes>\d\d)?)?(?: [\d/]{8,10})?\]?",
    re.IGNORECASE | re.ASCII,
)
_DAY_S = 86_400.0
_LONGEST_VALUE = 64


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").strip("\u200e\u200f")
    return cell.strip().strip("\"'").strip()


def kind_of(cell: str) -> Kind:
    cell = tidy(cell)
    if len(cell) > _LONGEST_VALUE:
        return "text"
    if _PLAIN.fullmatch(cell) or not math.isnan(number(cell)):
        return "number"
    return "missing" if _MISSING.fullmatch(cell) else "clock" if _CLOCK.fullmatch(cell) else "text"


def unit_in(cell: str) -> str:
    typed = _WITH_UNIT.fullmatch(tidy(cell)[:_LONGEST_VALUE])
    return typed[2] if typed else ""


def number(cell: str, thousands: bool = False) -> float:
    """The value of a cell, or NaN. `thousands` says that 1,234 and 1.234 stand for 1234."""
    if not thousands and _PLAIN.fullmatch(cell):
        return float(cell.replace(",", "."))
    cell = tidy(cell)
    if len(cell) > _LONGEST_VALUE:
        return math.nan
    if cell[-1:].isalpha() and (typed := _WITH_UNIT.fullmatch(cell)):
        cell = typed[1]
    if cell[-1:] in (")", "-") and (owed := _ACCOUNTANTS_MINUS.fullmatch(cell)):
        cell = f"-{owed[1] or owed[2]}"
    if _PLAIN.fullmatch(cell) and not (thousands and _ONE_MARK.fullmatch(cell)):
        return float(cell.replace(",", "."))
    if grouped := _GROUPED.fullmatch(cell):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    return math.nan


def groups_thousands(cells: Sequence[str]) -> bool:
    """Whether a column's lone marks part thousands, as where 1.114 stands beside 975 and never beside 1.12."""
    if any(_PLAIN.fullmatch(cell) and cell.lstrip("-").startswith("0.") for cell in cells[:200]):
        return False
    cells = [tidy(cell) for cell in cells]
    marked = [cell for cell in cells if ("." in cell or "," in cell) and _PLAIN.fullmatch(cell)]
    if not marked:
        return False
    several = {found[2] for cell in cells if not _PLAIN.fullmatch(cell) and (found := _GROUPED.fullmatch(cell))}
    undecided = {cell[-4] for cell in marked if _ONE_MARK.fullmatch(cell)}
    if several & {".", ","}:
        return bool(undecided) and undecided <= several
    hundreds = any(len(cell.lstrip("-")) == 3 and cell.lstrip("-").isdigit() for cell in cells)
    return hundreds and all(map(_ONE_MARK.fullmatch, marked))


class Clock:
    """Turns one column of clock times into seconds that go on past midnight.

    Only ISO dates are interpreted. Any other is merely seen to change, so 01/02 needs no guess at its month.
    """

    def __init__(self) -> None:
        self._date: str | None = None
        self._day_starts = 0.0
        self._last = -math.inf

    def seconds(self, cells: Sequence[str]) -> Samples:
        return np.array([self._one(cell) for cell in cells], np.float64)

    def _one(self, cell: str) -> float:
        if (moment := iso_moment(cell)) is not None:
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        found = _CLOCK.fullmatch(tidy(cell)[:_LONGEST_VALUE])
        if not found:
            return math.nan
        a, b = int(found["a"]), int(found["b"])
        if found["half"]:
            a = a % 12 + 12 * (found["half"].lower() == "pm")
        has_hours = found["c"] or found["date"] or found["half"]
        time = (3600 * a + 60 * b + int(found["c"] or 0) if has_hours else 60 * a + b) + float(f".{found['part'] or 0}")
        turn = _DAY_S if has_hours else 3600.0
        if (self._date and found["date"] != self._date) or self._last - time > turn / 2:
            self._day_starts += turn
        self._date, self._last = found["date"], time
        return self._day_starts + time


def iso_moment(cell: str) -> datetime | None:
    cell = cell.strip(" \"'")
    if cell[4:5] != "-" or cell[13:14] != ":":
        return None
    try:
        return datetime.fromisoformat(cell[:19] + cell[19:].replace(" ", ""))
    except ValueError:
        return None
