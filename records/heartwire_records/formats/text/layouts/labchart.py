"""LabChart's text export: blocks, each with `Name=` lines above its rows. Comments follow a row, after `#`."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import islice, zip_longest

from heartwire_records.formats.channels import Channel
from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.limits import MAX_CHANNELS, MAX_EVENTS, MAX_GAPS, check_count
from heartwire_records.formats.missing import pauses_between, with_pauses
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import number, tidy
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.dialect import split
from heartwire_records.formats.text.headings import seconds_per
from heartwire_records.formats.text.samples import EVENT_JOINER, Plan, events_of, read_leads
from heartwire_records.formats.text.table import TextTable
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

_FIELD = re.compile(r'"?([A-Z][A-Za-z]+)="?([\t;,]|$)')


@dataclass
class _Block:
    first_row: int
    fields: dict[str, list[str]] = field(default_factory=dict)

    @property
    def fs(self) -> float | None:
        value, _, unit = self.fields.get("Interval", [""])[0].partition(" ")
        seconds = number(value) * (seconds_per(unit or "s") or math.nan)
        return float(f"{1 / seconds:.7g}") if seconds > 0 else None

    @property
    def channels(self) -> list[Channel]:
        """A channel is in the unit of its range, unless it was converted to a named one."""
        ranges, units = self.fields.get("Range", []), self.fields.get("UnitName", [])
        titles = self.fields.get("ChannelTitle") or [""] * len(ranges)
        stated = zip_longest(titles, ranges, units, fillvalue="")
        return [
            Channel(at, title, unit.strip("*") or span.partition(" ")[2])
            for at, (title, span, unit) in enumerate(islice(stated, len(titles)), 1)
        ]

    @property
    def started(self) -> datetime | None:
        days = number(self.fields.get("ExcelDateTime", [""])[0])
        return datetime(1899, 12, 30) + timedelta(milliseconds=round(days * 86_400_000)) if 1 < days < 1e5 else None


def is_labchart(text: Text) -> bool:
    names = {found[1] for line in text.top(12) if (found := _FIELD.match(line))}
    return "Interval" in names and bool(names & {"ChannelTitle", "Range"})


def read_labchart(text: Text, options: ReadOptions) -> Recording:
    separator = next(filter(None, (found[2] for line in text.top(12) if (found := _FIELD.match(line)))), "\t")
    blocks: list[_Block] = []
    unlike: list[_Block] = []
    comments: dict[int, str] = {}
    rows = Text.of_lines(_rows(text, separator, blocks, unlike, comments))
    if not blocks or not blocks[0].fs or not blocks[0].channels:
        raise Refusal("its LabChart header is damaged, or no rows follow it. Export it again.")
    channels = blocks[0].channels
    table = TextTable(rows, "\t", [(channel.name, channel.unit) for channel in channels])
    recording = read_leads(table, channels, Plan("LabChart text", blocks[0].fs), options)
    events = events_of({row / recording.fs: comment for row, comment in comments.items()})
    warnings = list(recording.warnings)
    if unlike:
        warnings.append(f"Blocks with another rate, unit or channel were left out: {len(unlike)}. Export them apart.")
    if len(blocks) > 1:
        warnings.append(f"Its {len(blocks)} blocks were joined, with a gap between each and the next.")
    starts = [(block.first_row, block.started) for block in blocks]
    recording = replace(recording, events=events, started=blocks[0].started, warnings=tuple(warnings))
    return with_pauses(recording, pauses_between(starts, recording.fs))


def _rows(
    text: Text, separator: str, blocks: list[_Block], unlike: list[_Block], comments: dict[int, str]
) -> Iterator[str]:
    """The channels' cells alone, from every block that is like the first. Fills the lists as it goes."""
    opened: _Block | None = None
    row = width = leading = 0
    for line in filter(str.strip, text.raw_lines()):
        if not line[0].isdigit() and (found := _FIELD.match(line)):
            opened = opened or _Block(row)
            cells = [tidy(cell) for cell in split(line.rstrip(separator), separator)[1:]]
            check_count(len(cells), MAX_CHANNELS, "channels")
            opened.fields[found[1]] = cells or [""]
            continue
        values, _, comment = line.partition("#")
        cells = split(values.rstrip(' "').removesuffix(separator), separator)
        if opened:
            is_like = not blocks or (opened.fs, opened.channels) == (blocks[0].fs, blocks[0].channels)
            (blocks if is_like else unlike).append(opened)
            check_count(len(blocks) + len(unlike), MAX_GAPS, "blocks")
            width = len(opened.channels) * is_like
            # A date and a time may come before the channels, and only the first row is sure to have every channel.
            leading = max(len(split(values.rstrip(f' "{separator}'), separator)) - width, 0)
            opened = None
        if width:
            if comment:
                comments[row] = re.sub(r"\s+#(\*|\d+) ", EVENT_JOINER, re.sub(r"^(\*|\d+) ", "", comment).strip('" \t'))
                check_count(len(comments), MAX_EVENTS, "events")
            yield (
                "\t".join(
                    cell if cell.strip() and not cell.isalpha() else "NaN" for cell in cells[leading : leading + width]
                )
                or "NaN"
            )
            row += 1


READER = text_layout(is_labchart, read_labchart)
