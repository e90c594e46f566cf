"""The names and units of a table's columns, and what those names mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from heartwire_records.formats.channels import Channel, units_per_mv
from heartwire_records.formats.spreadsheet import from_cell
from heartwire_records.formats.text.cells import Kind, kind_of, tidy
from heartwire_records.formats.text.dialect import LOOSE, WHOLE, split

_SECONDS = {
    r"s|secs?|seconds?|seg|sek": 1.0,
    r"ms|msecs?|millis|millisec(ond)?s?": 1e-3,
    r"[uμ]s|[uμ]secs?|micros|microseconds?": 1e-6,
    r"ns|nanos|nanoseconds?": 1e-9,
    r"min|minutes?": 60.0,
    r"(1/1024|1024ths?) ?(s|secs?|seconds?)?|s/1024": 1 / 1024,
}
_OTHER_UNITS = re.compile(
    r"bpm|hz|counts?|adc|a\.?u\.?|mmhg|%|m?g|m/s\^?2|[uμ]s|°c|[hms:.]{5,}|samples?|index|no.?units?|-"
)
_TIME = re.compile(r"time|stamp|elapsed|zeit|temps|tiempo|tempo|czas|время|时间|時間|since|^(t|date|hora)$")
_COUNTER = re.compile(r"(n|i|no|nr|#|id|idx|index|row|n?seq\w*|count(er)?|(sample|beat|packet|frame)s?( ?\w+| #)?)")
_INTERVAL = re.compile(r"(?<![a-z])(r ?r ?i?s?|n ?n ?i?|ibis?|p ?p ?i?)(?![a-z])|inter ?beat|interval|heart period|^rr")
_NOT_INTERVAL = re.compile(r"error|rmssd|sdnn|mean|avg|diff|resp|breath|(?<![a-z])(qtc?|pr|qrs|sd|count)(?![a-z])")
_STATES_A_FACT = re.compile(
    r"^\W*units?\W+[^,;\t]*[,;\s]*$|^\W*lead[,;\t]lead\b|[,;\t]\W*[\d.,]+ ?(hz|hertz)\W*$", re.I
)
_BEATS = re.compile(
    r"peak|(?<![a-z])(r ?(waves?|locs?|pos\w*|times?|idx|index)|qrs|beat ?(times?|ind\w+|samples?))|fiducial"
)
_HEART_RATE = re.compile(r"(?<![a-z])(hr|bpm|fc|hf)(?![a-z])|heart ?rate|puls")


@dataclass(frozen=True)
class Column:
    index: int  # from 0
    kind: Kind
    name: str = ""
    unit: str = ""

    @property
    def channel(self) -> Channel:
        return Channel(self.index + 1, self.name, self.unit)

    @property
    def words(self) -> str:
        return re.sub(r"[-_–\s]+", " ", self.name.casefold())

    @property
    def seconds_per_unit(self) -> float | None:
        return 1.0 if self.kind == "clock" else seconds_per(self.unit) or seconds_per(self.name)

    @property
    def says_time(self) -> bool:
        named = _TIME.search(self.words) or seconds_per(self.name)
        return self.kind == "clock" or (bool(named) and not _INTERVAL.search(self.words))

    @property
    def says_counter(self) -> bool:
        return bool(_COUNTER.fullmatch(self.words))

    @property
    def says_interval(self) -> bool:
        return bool(_INTERVAL.search(self.words)) and not _NOT_INTERVAL.search(self.words) and self.kind != "clock"

    @property
    def says_beats(self) -> bool:
        return bool(_BEATS.search(self.words))

    @property
    def says_sample_numbers(self) -> bool:
        return bool(re.search(r"sample|index|indices|idx", f"{self.words} {self.unit.casefold()}"))

    @property
    def says_heart_rate(self) -> bool:
        return bool(_HEART_RATE.search(f"{self.words} {self.unit.casefold()}"))


def seconds_per(unit: str) -> float | None:
    return next((size for pattern, size in _SECONDS.items() if re.fullmatch(pattern, unit.casefold())), None)


def name_and_unit(heading: str) -> tuple[str, str]:
    """`ECG [uV]`, `ecg_uv` and `ECG in uV` are all ECG, in uV."""
    heading = tidy(from_cell(heading.strip()))[:200]
    if found := re.fullmatch(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]", heading):
        if _is_unit(unit := found[2].replace(" ", "")):
            return found[1].strip(), unit
    elif (found := re.fullmatch(r"(.+?)(?: in |[ _/,]+)([^ _/,]+)", heading)) and _is_suffix_unit(found[1], found[2]):
        return found[1], found[2]
    return ("", heading) if units_per_mv(heading) and heading != "V" else (heading, "")


def headings_in(preamble: Sequence[str], separator: str, width: int) -> list[tuple[str, str]]:
    """The name and unit of each column, from the lines above the rows; empty if none of them is a header."""
    preamble = [line for line in preamble[-8:] if not _STATES_A_FACT.search(line[:300])]
    rows = [_cells(line, separator, width) for line in reversed(preamble)]
    units: list[str] = []
    if len(rows) > 1 and len(rows[1]) >= len(rows[0]) >= width and _is_units_row(rows[0]) and _names_something(rows[1]):
        units, rows = [tidy(cell).strip("()[]") for cell in rows[0]], rows[1:]
    worded = [row for row in rows if any(row) and not any(kind_of(cell) in ("number", "clock") for cell in row)]
    fitting = [row for row in worded if len(row) >= width and (separator != LOOSE or len(row) == width)]
    header = next((row for row in fitting if _names_something(row)), None)
    if header is None and rows and rows[0] in worded:
        is_plain_header = rows[0] in fitting and not preamble[-1].lstrip().startswith(("#", "%", "//", "```"))
        if (is_plain_header and width > 1) or (len(rows[0]) > 1 and _names_something(rows[0]) and separator != LOOSE):
            header = rows[0]
    named = [name_and_unit(cell) for cell in header or []]
    return [(name, unit or (units[at] if at < len(units) else "")) for at, (name, unit) in enumerate(named)]


def _cells(line: str, separator: str, width: int) -> list[str]:
    line = re.sub(r"^\s*(#+|%+|//)(?![,;\t]) *", "", line[:20_000])
    if separator not in (LOOSE, WHOLE):
        return [cell.strip() for cell in split(line, separator)]
    if width == 1:
        cells = [line.strip(" \t;,")]
        parts = re.split(r"[,;\t]", cells[0])  # the rows may leave out a last column that is mostly empty
        is_title = len(cells[0].split()) > 4 or re.search(r"[:=]|\d{3}", cells[0].replace("1024", ""))
        return [] if is_title else cells if len(parts) == 1 or _is_unit(parts[-1].strip()) else parts[:1]
    words = re.findall(r'"[^"]*"|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+', line)
    ways = (words, re.split(r"\s{2,}|\t", line.strip()), re.split(r"[,;]", line))
    return next((way for way in ways if len(way) == width), words)


def _names_something(row: Sequence[str]) -> bool:
    """Whether a line is the header itself, rather than a title or a `name: value` line above it."""
    if any(re.search(r"[:=]\s*\S", cell) for cell in row):
        return False
    columns = [Column(0, "number", *name_and_unit(cell)) for cell in row]
    return any(
        column.says_time or column.says_interval or column.says_heart_rate or column.channel.says_ecg or column.unit
        for column in columns
        if len(row) == 1 or not column.words.startswith("date")
    ) or (len(row) == 1 and (columns[0].says_counter or columns[0].channel.says_other))


def _is_unit(text: str) -> bool:
    return bool(units_per_mv(text) or seconds_per(text) or _OTHER_UNITS.fullmatch(text.casefold()))


def _is_suffix_unit(name: str, suffix: str) -> bool:
    return bool(
        seconds_per(suffix) or suffix.casefold() == "bpm" or (units_per_mv(suffix) and name.casefold() != "lead")
    )


def _is_units_row(row: Sequence[str]) -> bool:
    cells = [tidy(cell).strip("()[]") for cell in row]
    return any(cells) and 2 * sum(map(_is_unit, filter(None, cells))) > len(list(filter(None, cells)))
