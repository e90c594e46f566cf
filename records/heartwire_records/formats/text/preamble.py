"""What the lines above a table state: a rate, a unit or a date, as `name: value` or in words."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from heartwire_records.formats.channels import units_per_mv
from heartwire_records.formats.text.cells import iso_moment, number, tidy, unit_in
from heartwire_records.formats.text.headings import seconds_per

_FIELD = re.compile(r"""[#%/\s"']*([^\d,;:=\t][^,;:=\t]*?)["']?\s*(?::=|[,;:=\t])[\s"',;]*(.*?)["',;\s]*""")
_HERTZ = r"(k?hz|k?hertz\w*|herc\w*|hercios?|герц\w*|гц|ヘルツ|赫兹|赫茲|헤르츠|sps|samples? ?(?:/|per ) ?s\w*)"
_RATE = re.compile(r"(\d[\d., ]*?) ?" + _HERTZ + r"?\.?", re.IGNORECASE)
_RATE_NAME = re.compile(
    r"sampl\w*[ _]?(rate|freq)|^(fs|sr|sfreq|srate|rate|frequency)\b|abtast|échant|muestreo|amostra"
)
_NOT_RATE = re.compile(r"filt|notch|pass|mains|band|cut|line|power|netz|heart|pulse|resp|acc|hpf|lpf")
_RATE_IN_WORDS = re.compile(r"(?:sampl\w+(?: rate| frequency)?(?: at| of)?|\bfs) ?[=:]? ?(\d[\d.,]*) ?(k?hz)", re.I)
_BIRTH = re.compile(r"birth|dob|geb|naiss|naci|nasc|рожд|生|föd|fød|urodz|syntym")


@dataclass(frozen=True)
class Stated:
    fs: float | None = None
    unit: str = ""  # of the columns that name none
    started: datetime | None = None

    @property
    def in_volts(self) -> bool:
        return bool(units_per_mv(self.unit))


def stated_in(lines: Sequence[str]) -> Stated:
    lines = [tidy(line[:300]) for line in lines[:200]]
    fields = fields_in(lines)
    fs = next(filter(None, (_rate(name, value) or _rate_of_period(name, value) for name, value in fields)), None)
    if fs is None and (found := _RATE_IN_WORDS.search("\n".join(lines))):
        fs = _rate("fs", f"{found[1]} {found[2]}")
    units = [value for name, value in fields if units_per_mv(value) and not _heads_a_column(name)]
    counted = (value.casefold() for name, value in fields if re.fullmatch(r"(\w+ )?units?", name.strip("- ")))
    units += [value for value in counted if seconds_per(value) or value in ("index", "samples")]
    return Stated(fs, units[0] if units else "", _date(lines))


def fields_in(lines: Sequence[str]) -> list[tuple[str, str]]:
    """The names, in lower case, and the values of the lines that have both."""
    return [(found[1].casefold(), found[2]) for line in lines if (found := _FIELD.fullmatch(tidy(line[:300])))]


def _rate_of_period(name: str, value: str) -> float | None:
    if not re.fullmatch(r"sampl\w*[ _]?(interval|period)|d(elta)?[ _]?t", name):
        return None
    seconds = number(value) * (seconds_per(unit_in(value)) or 0)
    return float(f"{1 / seconds:.9g}") if 0 < seconds <= 0.1 else None


def _heads_a_column(name: str) -> bool:
    return bool(re.fullmatch(r"(time|t|s|ms|sec\w*|sample\w*|index)\b.*", name))


def _rate(name: str, value: str) -> float | None:
    found = _RATE.fullmatch(value)
    if not found or _NOT_RATE.search(name) or not (_RATE_NAME.search(name) or found[2] or "hz" in name):
        return None
    scale = 1000 if (found[2] or "").lower().startswith("k") or "khz" in name else 1
    rate = number(found[1]) * scale
    if rate < 10:  # 1,000 Hz
        rate = number(found[1], thousands=True) * scale
    return rate if rate > (0 if _RATE_NAME.search(name) else 99) else None


def _date(lines: Sequence[str]) -> datetime | None:
    """The first date that has a time of day, in a form that leaves no doubt about the month."""
    for line in lines:
        if _BIRTH.search(line.casefold()):
            continue
        found = re.search(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?( ?[-+]\d\d:?\d\d|Z)?", line)
        if found and (moment := iso_moment(found[0])):
            return moment
        if found := re.search(r"\d\d? [A-Z][a-z]+ \d{4} \d\d:\d\d:\d\d", line):
            with suppress(ValueError):
                return datetime.strptime(found[0], "%d %B %Y %H:%M:%S")
    return None
