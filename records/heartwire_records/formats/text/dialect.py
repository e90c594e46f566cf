"""How a table's lines divide into cells."""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from heartwire_records.formats.text.cells import kind_of

LOOSE = " "  # blanks, semicolons, and commas that are not inside a number
WHOLE = "\n"  # a line is one cell

_LOOSE = re.compile(r"[ \t]*(?:;|,(?!\d))\s*|[ \t]+")
_COMMENT = re.compile(r"""\s*["']?(#(?![A-Z/0]+[!?]|N/A)|%|//|```)""")
_PAIR = re.compile(r"(-?\d{1,18})(?:,(\d{1,18}))?")
_LONGEST_SAMPLE = 2000


def split(line: str, separator: str) -> list[str]:
    if separator == WHOLE:
        return [line.strip(" \t;,")]
    if line.isdigit():
        return [line]
    if separator != LOOSE and '"' not in line:
        return line.split(separator)
    if '"' in line:
        try:
            return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
    return _LOOSE.split(line.strip())


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def sample_of(lines: Sequence[str]) -> list[str]:
    """Some lines from the top and some from all over, leaving out blanks and comments."""
    picked = [*lines[:30], *lines[30 :: max(len(lines) // 40, 1)]]
    return [line[:_LONGEST_SAMPLE] for line in picked if line.strip() and not is_comment(line)]


def separator_of(lines: Sequence[str]) -> str:
    """The separator that puts the most digits into cells that are values."""
    sample = sample_of(lines)
    present = [mark for mark in "\t;|," if any(mark in line for line in sample)]
    if all(re.fullmatch(r"\d \d{3}|\d{3}", line.strip()) for line in sample[-20:]) and not _rises(sample[-20:], " "):
        return WHOLE if any(" " in line.strip() for line in sample[-20:]) else LOOSE
    if not present:
        return LOOSE
    scores = {mark: sum(_digits_in_values(line, mark) for line in sample) for mark in [*present, LOOSE]}
    best = max(scores.values())
    # A title or two may split better in another way; they must not outvote the rows.
    rows = [
        line for line in sample if _digits_in_values(line, LOOSE) or any(_digits_in_values(line, m) for m in present)
    ]
    rows = rows[len(rows) // 3 :]
    near = [mark for mark, score in scores.items() if score >= 0.9 * best]
    for mark in near:
        if mark not in (",", LOOSE) and 2 * sum(mark in line for line in rows) > len(rows):
            return mark
    if "," in near and any("," in line for line in rows) and (LOOSE not in near or _comma_separates(lines, rows)):
        return ","
    return LOOSE if LOOSE in near else max(scores, key=lambda mark: scores[mark])


def _digits_in_values(line: str, separator: str) -> int:
    cells = split(line, separator)
    if len(cells) == 1 and (line.count(",") > 1 or " " in line.strip()) and kind_of(cells[0]) == "number":
        return 0  # 246,196,616 is three values, and not one with its thousands marked
    return sum(sum(map(str.isdigit, cell)) for cell in cells if kind_of(cell) in ("number", "clock"))


def _comma_separates(lines: Sequence[str], rows: Sequence[str]) -> bool:
    """Whether `12,345` is two columns or one decimal number."""
    above = [line.lstrip("#% ") for line in lines[:200] if re.search(r"[^\W\d_]", line) and line not in rows]
    names = [cell for cell in split(above[-1], ",") if cell.strip()] if above else []
    pairs = [found for line in rows if (found := _PAIR.fullmatch(line.strip()))]
    if len(pairs) < 0.8 * len(rows):
        mostly_single = sum(
            len([cell for cell in split(line, ",") if kind_of(cell) != "text" and cell]) for line in rows
        )
        return len(names) > 1 or mostly_single > 1.5 * len(rows) or any('"' in line for line in rows)
    pairs = [found for line in lines[:2000] if (found := _PAIR.fullmatch(line.strip()))] or pairs
    second = [found[2] for found in pairs if found[2]]
    if any(found[1] == "-0" for found in pairs) or any(len(part) > 1 and part[0] == "0" for part in second):
        return False
    if len(second) < 0.98 * len(pairs) - 1 or not second:
        return False
    if len(pairs) == 1:
        return len(pairs[0][1]) >= 3 and len(second[0]) >= 3
    if _rises([found[0] for found in pairs], ","):
        return True
    if max(abs(int(found[1])) for found in pairs) < 3:  # intervals in seconds
        return False
    values = np.array(second, np.float64)
    smooth = len(values) > 20 and np.diff(values).var() < values.var()
    return bool(smooth) or (len(names) == 2 and not any(kind_of(name) == "number" for name in names))


def _rises(lines: Sequence[str], separator: str) -> bool:
    first = [int(line.strip().split(separator)[0]) for line in lines]
    return len(first) > 1 and sum(b > a for a, b in pairwise(first)) >= 0.95 * (len(first) - 1)
