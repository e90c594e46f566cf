"""PhysioZoo's text: a header between two `---` lines that gives the rate, and each column's type and unit."""

import re
from dataclasses import replace

from heartwire_records.formats.channels import Channel
from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.preamble import Stated, fields_in, stated_in
from heartwire_records.formats.text.readings import HEART_RATES, read_table
from heartwire_records.formats.text.table import TextTable
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording

_NAMES = {"peak": "R peaks", "interval": "RR", "time": "time", "beating rate": "heart rate"}


def is_physiozoo(text: Text) -> bool:
    top = "\n".join(text.top(12)).strip()
    return top.startswith("---") and bool(re.search(r"^\W{0,9}(mammal|integration_level)\W", top, re.I | re.M))


def read_physiozoo(text: Text, options: ReadOptions) -> Recording | Intervals:
    lines = text.top(6000)
    rules = [at for at, line in enumerate(lines) if line.strip(" \t,;") == "---"]
    if len(rules) < 2:
        raise Refusal("its PhysioZoo header has no closing line of ---. Save it again.")
    header = [line.strip(" \t") for line in lines[: rules[1]]]
    channels: list[dict[str, str]] = []
    for line in header:
        channels += [{}] * (line.startswith("-") and not line.startswith("--"))
        if channels:
            channels[-1].update(fields_in([line.lstrip("- ")]))
    types = [channel.get("type", "").casefold().replace("_", " ") for channel in channels]
    if types and not {"peak", "interval", "electrography"}.intersection(types):
        held = f"it holds {', '.join(types[:5])[:80]}, and no ECG or beats. Open the file of the ECG or of its peaks."
        raise Refusal(HEART_RATES if "beating rate" in types else held)
    headings = [_heading(kind, channel) for kind, channel in zip(types, channels, strict=True)]
    table = TextTable(text, headings=headings, skip=rules[1] + 1)
    read_as = "samples" if "electrography" in types else "intervals" if "interval" in types else "beats"
    asked = replace(options, read_as=options.read_as or (read_as if types else None))
    data = read_table(table, Stated(stated_in(header).fs), asked)
    return replace(data, kind=f"PhysioZoo, {data.kind}")


def _heading(kind: str, channel: dict[str, str]) -> tuple[str, str]:
    name, unit = channel.get("name", ""), channel.get("unit", "").casefold()
    if channel.get("enable", "").casefold() == "no":
        return "status (disabled)", ""
    if kind == "electrography":
        return name if Channel(0, name, "mV").says_ecg else f"ECG {name}".strip(), unit
    return _NAMES.get(kind, kind), unit


READER = text_layout(is_physiozoo, read_physiozoo)
