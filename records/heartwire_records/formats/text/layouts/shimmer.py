"""Shimmer's exports: names that end in `CAL` or `UNCAL`, in one row or several, above a row of units."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from itertools import zip_longest

from heartwire_records.formats.channels import choose, not_read
from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import number, tidy
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.dialect import split
from heartwire_records.formats.text.preamble import Stated
from heartwire_records.formats.text.readings import read_table
from heartwire_records.formats.text.samples import Plan, read_samples
from heartwire_records.formats.text.table import TextTable
from heartwire_records.series import Intervals, Recording

_MARK = re.compile(r"(?:_|^|[\t,;])(?:UN)?CAL\"?(?:[\t,;]|$)")
_LEAD = re.compile(r"ECG[_ ](LA|LL|RA|Vx)|EXG\d[_ ]CH", re.IGNORECASE)


def is_shimmer(text: Text) -> bool:
    top = text.top(5)
    return any(map(_MARK.search, top)) and any("timestamp" in line.casefold() for line in top)


def read_shimmer(text: Text, options: ReadOptions) -> Recording | Intervals:
    bare = TextTable(text, headings=())
    header = [line for line in bare.preamble[-5:] if not re.match(r'"?sep=', line)]
    rows = [[tidy(cell) for cell in split(line.rstrip("\t,; "), bare.separator)] for line in header]
    units = rows.pop() if len(rows) > 1 and not _MARK.search(header[-1]) else []
    names = ["_".join(filter(None, parts)) for parts in zip_longest(*rows, fillvalue="")]
    table = TextTable(text, bare.separator, list(zip_longest(names, units[: len(names)], fillvalue="")))
    signals = [column.channel for column in table.columns if column.name and not column.says_time]
    leads = [channel for channel in signals if _LEAD.search(channel.name)]
    leads = [channel for channel in leads if channel.counts_per_mv] or leads
    clocks = [column for column in table.columns if column.says_time and column.seconds_per_unit]
    if not leads or not clocks or options.wanted_leads or options.read_as:
        return read_table(table, Stated(), options)
    chosen, warnings = choose([replace(channel, sensor="ECG") for channel in leads], options)
    recording = read_samples(table, chosen, Plan("Shimmer text", time=clocks[0]), options)
    warnings += not_read([channel for channel in signals if channel not in leads])
    first = number(table.first_cells[clocks[0].index]) / 1000
    started = datetime.fromtimestamp(first, UTC) if 1e9 < first < 2.2e9 else None
    return replace(recording, started=started, warnings=(*warnings, *recording.warnings))


READER = text_layout(is_shimmer, read_shimmer)
