"""OpenBCI's GUI and BrainFlow: a packet counter, channels in µV, other sensors, and the computer's clock."""

import re
from dataclasses import replace
from datetime import UTC, datetime

from heartwire_records.formats.channels import Channel
from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import number
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.dialect import split
from heartwire_records.formats.text.headings import Column
from heartwire_records.formats.text.preamble import stated_in
from heartwire_records.formats.text.samples import Plan, read_leads, with_counter
from heartwire_records.formats.text.table import TextTable
from heartwire_records.formats.text.timing import unit_since_1970, usual_step
from heartwire_records.series import Recording

# By the width of a BrainFlow row, with its marker column or without: Ganglion, Cyton, and Cyton with Daisy.
_CHANNELS = {14: 4, 15: 4, 23: 8, 24: 8, 31: 16, 32: 16}
_RATES = (125, 200, 250, 500, 1000, 1600, 2000)


def is_gui(text: Text) -> bool:
    return bool(re.match(r'[\s"]*%OpenBCI', text.head[:100]))


def read_gui(text: Text, options: ReadOptions) -> Recording:
    named = any("Sample Index" in line for line in text.top(20))
    table = TextTable(text, headings=None if named else ())
    columns = [column for column in table.columns if column.words.startswith(("exg", "eeg"))]
    if not columns:  # before version 5 no column has a name, and three of acceleration follow the channels
        count = sum(column.kind == "number" for column in table.columns)
        columns = table.columns[1 : 1 + (16 if count > 17 else 8 if count > 9 else 4)]
    return _read(table, columns, Plan("OpenBCI text", stated_in(table.preamble).fs), options)


def is_brainflow(text: Text) -> bool:
    rows = [re.split(r"[\t,]", line.strip()) for line in text.top(3)]
    if len(rows) < 3 or len({len(row) for row in rows}) > 1 or len(rows[0]) not in _CHANNELS:
        return False
    stamp = -1 if len(rows[0]) in (14, 23, 31) else -2
    return all(number(row[0]) in range(256) and 1e9 < number(row[stamp]) < 2.2e9 for row in rows)


def read_brainflow(text: Text, options: ReadOptions) -> Recording:
    table = TextTable(text, "\t" if "\t" in text.top(1)[0] else ",", ())
    width = len(split(text.top(1)[0].strip(), table.separator))
    return _read(table, table.columns[1 : 1 + _CHANNELS.get(width, 4)], Plan("BrainFlow text"), options)


def _read(table: TextTable, columns: list[Column], plan: Plan, options: ReadOptions) -> Recording:
    numbers = [column for column in table.columns if column.kind == "number"]
    seen = dict(zip(numbers, next(table.rows(numbers)).values.T, strict=True))
    clock = next((column for column in numbers if unit_since_1970(seen[column])), None)
    unit = clock and unit_since_1970(seen[clock])
    started = None
    if clock and unit:
        stamps = seen[clock] * unit
        started = datetime.fromtimestamp(first, UTC) if 1e9 < (first := stamps[0]) < 2.2e9 else None
        # Stamps come in bursts, and a board runs at one of a few rates.
        fs = 1 / usual_step(stamps)
        nominal = min(_RATES, key=lambda rate: abs(rate - fs))
        plan = replace(plan, fs=plan.fs or (nominal if abs(nominal / fs - 1) < 0.05 else None), time=clock)
    channels = [Channel(c.index + 1, c.name or f"EXG {at}", "µV") for at, c in enumerate(columns)]
    marker = next((c for c in numbers if "marker" in c.words), None)
    if clock and not clock.name and clock.index == len(table.columns) - 2 and table.columns[-1].kind == "number":
        marker = table.columns[-1]
    plan = replace(plan, events=marker)
    counted = with_counter(table, plan, 256) if plan.fs or options.fs else plan
    recording = read_leads(table, channels, counted, options)
    if clock and unit and counted != plan:
        # The counter shows each lost sample, but only the clock shows a loss of a whole turn of it.
        ends = [rows.values[[0, -1], 0] for rows in table.rows([clock]) if len(rows.values)]
        if (ends[-1][1] - ends[0][0]) * unit > 1.005 * recording.duration + 1:
            recording = read_leads(table, channels, plan, options)
    return replace(recording, started=started)


GUI = text_layout(is_gui, read_gui)
BRAINFLOW = text_layout(is_brainflow, read_brainflow)
