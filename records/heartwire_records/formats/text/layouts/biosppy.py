"""BioSPPy's text: `# name:= value` lines, then a column for each label."""

import re
from dataclasses import replace

from heartwire_records.formats.channels import Channel
from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.preamble import fields_in, stated_in
from heartwire_records.formats.text.samples import Plan, read_leads
from heartwire_records.formats.text.table import TextTable
from heartwire_records.series import Recording


def is_biosppy(text: Text) -> bool:
    return any(re.match(r"""["' ]*#.{0,9}sampling rate.{0,9}:=""", line, re.IGNORECASE) for line in text.top(20))


def read_biosppy(text: Text, options: ReadOptions) -> Recording:
    table = TextTable(text, headings=())
    stated, fields = stated_in(table.preamble), dict(fields_in(table.preamble[:200]))
    columns = [column for column in table.columns if column.kind == "number"]
    labels = re.split(r"\t|[,;] ?", fields.get("labels", ""))
    labels = labels if len(labels) == len(columns) else [""] * len(columns)
    channels = [Channel(c.index + 1, label, stated.unit) for c, label in zip(columns, labels, strict=True)]
    recording = read_leads(table, channels, Plan("BioSPPy ECG", stated.fs), options)
    layout, bits = recording.layout, fields.get("resolution", "")
    if re.fullmatch("[1-3]?[0-9]", bits) and layout.dtype == "<i4" and not (next(table.rows(columns)).values < 0).any():
        layout = replace(layout, rails=(0, 2 ** int(bits) - 1))
    return replace(recording, layout=layout, started=stated.started)


READER = text_layout(is_biosppy, read_biosppy)
