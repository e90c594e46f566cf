"""Excel's `.xlsx`, through openpyxl. A sheet is read as the text that it would be saved as."""

import copy
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.libraries import guarded
from heartwire_records.formats.limits import MAX_CHANNELS, MAX_WORKBOOK_BYTES, check_count
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.table import FORMATS
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.read import read_text
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording

_MOST_ROWS = 2**20  # Excel's own limit


def _is_workbook(file: Probe) -> bool:
    if not file.head.startswith(b"PK\x03\x04"):
        return False
    try:
        with zipfile.ZipFile(file.path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def read_workbook(file: Probe, options: ReadOptions) -> Recording | Intervals:
    """The sheet that `--leads` names, or else the first that can be read among those of some length."""
    sheets = _sheets(file)
    wanted = {item.casefold() for item in options.wanted_leads}
    if named := [name for name in sheets if name.casefold() in wanted][:1]:
        options = replace(
            options, leads=[item for item in options.wanted_leads if item.casefold() != named[0].casefold()]
        )
    longest = max((text.size for text in sheets.values()), default=0)
    refusals = []
    for name in named or [name for name, text in sheets.items() if text.size >= min(0.1 * longest, 400)]:
        try:
            data = _read_sheet(file, sheets[name], options)
        except Refusal as refusal:
            refusals.append((sheets[name].size, f"in sheet {name}, {refusal}"))
            continue
        others = ", ".join(other for other in sheets if other != name)[:400]
        notes = [f"Only sheet {name} was read, and not {others}. Choose a sheet with --leads."] * bool(
            others and not named
        )
        return replace(data, kind=f"Excel workbook, {data.kind}", warnings=(*notes, *data.warnings))
    raise Refusal(max(refusals)[1] if refusals else "its sheets are empty. Export it again.")


def _sheets(file: Probe) -> dict[str, Text]:
    import openpyxl

    with guarded("Excel workbook", "openpyxl"), file.path.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        unpacked = sum(part.file_size for part in zipfile.ZipFile(stream).infolist())
        check_count(unpacked, MAX_WORKBOOK_BYTES, "bytes once unpacked")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        sheets = {sheet.title: Text.of_lines(_lines(sheet)) for sheet in book.worksheets}
    return {name: text for name, text in sheets.items() if text.head.strip()}


def _lines(sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # some writers state them wrongly, and rows past them would be dropped
    for at, row in enumerate(sheet.iter_rows(values_only=True)):
        check_count(at, _MOST_ROWS, "rows in a sheet")
        line = "\t".join(map(_cell, row)).rstrip("\t")
        check_count(line.count("\t"), MAX_CHANNELS, "columns")
        yield line


def _cell(value: object) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, float):  # with three decimals, 1.114 beside 975 would pass for a thousand
        return f"{value!r}0" if repr(value)[-4:-3] == "." and "e" not in repr(value) else repr(value)
    return "" if value is None else str(value).replace("\n", " ")


def _read_sheet(file: Probe, text: Text, options: ReadOptions) -> Recording | Intervals:
    sheet = copy.copy(file)
    sheet.encoding, sheet.text = "utf-8", text
    layouts = (format.load_reader() for format in FORMATS if format.reader.startswith("text.layouts."))
    return next((reader.read for reader in layouts if reader.has_layout(sheet)), read_text)(sheet, options)


READER = Reader(read_workbook, has_signature=_is_workbook)
