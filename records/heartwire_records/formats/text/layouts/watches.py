"""Withings's and Fitbit's exports: a row for each ECG, with all its samples in one cell."""

import re
from dataclasses import replace
from itertools import islice

from heartwire_records.formats.channels import Channel, one_of
from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import iso_moment, number, tidy
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.dialect import WHOLE, split
from heartwire_records.formats.text.samples import Plan, read_samples
from heartwire_records.formats.text.table import TextTable
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

_FITBIT_FS = 250.0  # its export leaves out the rate, which its Web API gives


def _names(text: Text) -> tuple[list[str], str]:
    line = text.top(1)[0]
    separator = max(",;\t", key=line.count)
    return [tidy(cell).casefold() for cell in split(line, separator)], separator


def is_watch(text: Text) -> bool:
    names = set(_names(text)[0])
    return {"frequency", "wearposition", "signal"} <= names or "waveform_samples" in names


def read_watch(text: Text, options: ReadOptions) -> Recording:
    names, separator = _names(text)
    count = sum("[" in line for line in text.lines())
    if not count:
        raise Refusal("none of its rows holds an ECG. Record one, and export again.")
    at, warnings = one_of(count, "ECGs", options)
    before, _, rest = next(islice((line for line in text.lines() if "[" in line), at, None)).partition("[")
    fields = dict(zip(names, map(tidy, split(before.rstrip('"'), separator)), strict=False))
    table = TextTable(Text.of_lines(re.findall(r"[^\s,;]+", rest.partition("]")[0])), WHOLE, ())
    if "waveform_samples" in names:
        plan, unit = Plan("Fitbit ECG", options.fs or _FITBIT_FS), ""
        warnings += [] if options.fs else [f"The file gives no rate, so Fitbit's usual {_FITBIT_FS:g} Hz was taken."]
    else:
        fs = number(fields.get("frequency", ""))
        plan, unit = Plan("Withings ECG", fs if fs > 0 else None), "µV"
    recording = read_samples(table, [Channel(1, "I", unit)], plan, options)
    started = iso_moment(fields.get("date", ""))
    return replace(recording, started=started, warnings=(*warnings, *recording.warnings))


READER = text_layout(is_watch, read_watch)
