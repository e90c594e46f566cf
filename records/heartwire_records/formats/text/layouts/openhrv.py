"""OpenHRV's log: `event,value,timestamp`, with intervals among rows of other types."""

import re
from dataclasses import replace

from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.mixed_rows import read_mixed_rows
from heartwire_records.formats.text.preamble import Stated
from heartwire_records.formats.text.table import TextTable
from heartwire_records.series import Intervals, Recording


def is_openhrv(text: Text) -> bool:
    return re.findall(r"\w+", text.top(1)[0]) == ["event", "value", "timestamp"]


def read_openhrv(text: Text, options: ReadOptions) -> Recording | Intervals:
    table = TextTable(text)
    data = read_mixed_rows(table, replace(table.columns[0], name="event"), Stated(), options)
    return replace(data, kind=f"OpenHRV, {data.kind}")


READER = text_layout(is_openhrv, read_openhrv)
