"""Arduino's serial monitor and plotter: `label:value` pairs, or a time and `->` before each line."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.headings import name_and_unit
from heartwire_records.formats.text.preamble import stated_in
from heartwire_records.formats.text.readings import read_table
from heartwire_records.formats.text.table import TextTable
from heartwire_records.series import Intervals, Recording

_STAMP = re.compile(r"(\d\d:\d\d:\d\d[.:]\d{3}) ?-> ?")
_PAIR = re.compile(
    r"[>\s,;\"]{0,9}([^\W\d][\w ()./-]{0,30}?) ?[:=] ?([-+]?\d+(?:\.\d+)?|nan)(?: ?([mu]?[sV])\b)?(?![\d.:])"
)
_BARE = re.compile(r"[-+\d.,;\s]{1,200}")
_SEEN = 400


def _parsed(line: str) -> tuple[str, list[tuple[str, str]]]:
    """The monitor's time, and the labels and values. Values with no label are known by their place."""
    stamp = _STAMP.match(line)
    at, pairs = stamp.end() if stamp else 0, []
    if stamp and _BARE.fullmatch(line, at):
        return stamp[1], [(f"#{n}", value) for n, value in enumerate(re.findall(r"[^,;\s]+", line[at:]))]
    while found := _PAIR.match(line, at):
        pairs.append((f"{found[1]} ({found[3]})" if found[3] else found[1], found[2]))
        at = found.end()
    return stamp[1] if stamp else "", [] if line[at:].strip(' \t,;"') else pairs


def _labels(text: Text, count: int) -> list[str]:
    """In order of appearance, if most lines have some. One that is rare is from a cut line, or is a setting."""
    rows = [_parsed(line.strip())[1] for line in text.top(count) if line.strip()]
    counts = Counter(label for pairs in rows for label, _ in pairs)
    is_log = sum(map(bool, rows)) > 0.5 * len(rows) and max(counts.values(), default=0) > 0.1 * len(rows)
    return [label for label, seen in counts.items() if seen > 2][:32] if is_log else []


def read_arduino(text: Text, options: ReadOptions) -> Recording | Intervals:
    labels = _labels(text, 20_000) or _labels(text, _SEEN)
    skipped: list[str] = []
    stamped = any(_STAMP.match(line.strip()) for line in text.top(_SEEN))

    def rows() -> Iterator[str]:
        """Labels may share a line or have one each: a row ends when a label comes again."""
        row: dict[str, str] = {}
        began = ""
        for line in chain(text.lines(), [None]):
            stamp, pairs = _parsed(line) if line else ("", [])
            is_off = bool(line and line.endswith("!") and len(_STAMP.sub("", line)) == 1)  # an AD8232's loose lead
            pairs = [(label, "NaN") for label in labels] if is_off else [pair for pair in pairs if pair[0] in labels]
            if row and (line is None or any(label in row for label, _ in pairs)):
                yield "\t".join([began] * stamped + [row.get(label, "") for label in labels])
                row = {}
            began = began if row else stamp
            row.update(pairs)
            if line and not pairs:
                skipped.append(line[:200] if len(skipped) < 200 else "")

    headings = [("", "") if label.startswith("#") else name_and_unit(label) for label in labels]
    table = TextTable(Text.of_lines(rows()), "\t", [("time", "")] * stamped + headings)
    data = read_table(table, stated_in([_STAMP.sub("", line) for line in skipped[:200]]), options)
    warnings = [f"Lines without a labelled value were skipped: {len(skipped)}."] if skipped else []
    return replace(data, kind=f"Arduino log, {data.kind}", warnings=(*warnings, *data.warnings))


READER = text_layout(lambda text: bool(_labels(text, _SEEN)), read_arduino)
