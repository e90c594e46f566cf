"""AcqKnowledge's text export: the time a sample, each channel's name and unit, and then `CH1 CH2` above the rows."""

import re
from dataclasses import replace

from heartwire_records.formats.channels import Channel
from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import number, tidy
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.headings import seconds_per
from heartwire_records.formats.text.preamble import stated_in
from heartwire_records.formats.text.samples import Plan, read_leads
from heartwire_records.formats.text.table import TextTable
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

_PERIOD = re.compile(r'"?([\d.,]+(?:e-?\d+)?) ?(\w+)/sample', re.IGNORECASE)
_COUNT = re.compile(r'"?(\d{1,3}) channels?\b', re.IGNORECASE)


def _period_line(lines: list[str]) -> int | None:
    return next((at for at in range(len(lines) - 1) if _PERIOD.match(lines[at]) and _COUNT.match(lines[at + 1])), None)


def read_biopac(text: Text, options: ReadOptions) -> Recording:
    lines = text.top(2100)
    at = _period_line(lines) or 0
    period, counted = _PERIOD.match(lines[at]), _COUNT.match(lines[at + 1])
    assert period
    assert counted
    count, seconds = int(counted[1]), number(period[1]) * (seconds_per(period[2]) or 0)
    skip = at + 2 + 2 * count
    described = [tidy(line.rstrip("\t;, ")) for line in lines[at + 2 : skip]]
    if not seconds > 0 or not count or len(lines) < skip + 2:
        raise Refusal("its Biopac header is damaged, or no rows follow it. Export it again.")
    if re.search(r"\bCH\d", lines[skip]):
        # Then comes each channel's number of samples, which must not be taken for its first sample.
        skip += 1 + bool(re.fullmatch(r'([\s,;"]*\d+\b( samples)?)+[\s,;"]*', lines[skip + 1]))
    table = TextTable(text, headings=(), skip=skip)
    # The time, if it was exported, comes first. It is rounded, and the header gives the rate exactly.
    timed = bool(re.match(r'[\s"]*(min|sec|milli|micro|hr|hour)', lines[at + 2 + 2 * count], re.IGNORECASE))
    leading = int(timed or sum(column.kind == "number" for column in table.columns) > count)
    if len(table.columns) < leading + count:
        raise Refusal(f"its header lists {count} channels, and its rows have fewer. Export it again.")
    channels = [Channel(leading + n + 1, described[2 * n], described[2 * n + 1]) for n in range(count)]
    recording = read_leads(table, channels, Plan("Biopac text", float(f"{1 / seconds:.6g}")), options)
    dated = [line for line in lines[:at] if "recording" in line.casefold()]
    return replace(recording, started=stated_in(dated).started)


READER = text_layout(lambda text: _period_line(text.top(12)) is not None, read_biopac)
