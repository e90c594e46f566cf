"""What the lines above a table state: Apple's `name,value` lines, BioSPPy's `# name:= value`, and their like."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from heartwire_records.formats.channels import units_per_mv
from heartwire_records.formats.text.cells import iso_moment, number, tidy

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
    tool: str = ""  # the program that wrote the file, if its form is known
    fs: float | None = None
    unit: str = ""
    leads: tuple[str, ...] = ()
    bits: int | None = None
    started: datetime | None = None


def stated_in(lines: Sequence[str]) -> Stated:
    lines = [tidy(line[:300]) for line in lines[:200]]
    fields = [(found[1].casefold(), found[2]) for line in lines if (found := _FIELD.fullmatch(line))]
    named = dict(fields)
    fs = next(filter(None, (_rate(name, value) for name, value in fields)), None)
    if fs is None and (found := _RATE_IN_WORDS.search("\n".join(lines))):
        fs = _rate("fs", f"{found[1]} {found[2]}")
    units = [at for at, (name, value) in enumerate(fields) if units_per_mv(value) and not _heads_a_column(name)]
    unit = fields[units[0]][1] if units else ""
    if any(":=" in line for line in lines):
        bits = named.get("resolution", "")
        leads = tuple(re.split(r"\t|[,;] ?", named["labels"])) if named.get("labels") else ()
        return Stated(
            "BioSPPy", fs, unit, leads, int(bits) if re.fullmatch("[1-3]?[0-9]", bits) else None, _date(lines)
        )
    # In every language, a watch ends its header with the rate, the lead and the unit.
    ends_so = bool(units) and units_per_mv(unit) == 1000 and any(unit in line for line in lines[-2:])
    if fs and (ends_so or any("hertz" in line.casefold() for line in lines)):
        return Stated("Apple Watch", fs, unit, ("I",), None, _date(lines))
    return Stated("", fs, unit, (), None, _date(lines))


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
