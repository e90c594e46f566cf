"""One table of several recordings and their phases, all analysed with the same HRV settings."""

import csv
import io
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from heartwire_dashboard.review.library import Library
from heartwire_pipeline.columns import columns
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.rows import Row, csv_cell, failed_row, rows_of
from heartwire_records.refusal import Refusal
from heartwire_records.wording import one_line

FORMATS = ("csv", "xlsx")
MOST_FILES = 1000

_LEADING = ("subject", "source", "segment")
_LONGEST_CELL = 32_000  # Excel's limit


def study_table(
    library: Library, names: Sequence[str], changes: dict[str, Any], format: str
) -> tuple[bytes, list[str]]:
    """The file's content, and why any recording has only a row with its error."""
    if format not in FORMATS or not 0 < len(names) <= MOST_FILES:
        raise Refusal(f"Tick from 1 to {MOST_FILES} recordings, and choose CSV or Excel.")
    settings = library.settings.hrv.changed(changes)
    with library.work.task("Analysing") as task:
        rows: list[Row] = []
        for done, name in enumerate(names):
            task.doing = f"Analysing {done + 1} of {len(names)}"
            task.report(done / len(names))
            rows += _rows(library, name, settings)
    head = list(dict.fromkeys((*_LEADING, *columns())))
    content = _as_csv(head, rows) if format == "csv" else _as_workbook(head, rows, settings)
    return content, [f"{row['source']}: {row['error']}" for row in rows if row.get("error")]


def _rows(library: Library, name: str, settings: HrvSettings) -> list[Row]:
    path = library.path_of(name)
    try:
        file = library.file(name)
        file.catch_up()
        reviewed = file.once_read()
        chosen = reviewed.settings.changed({"hrv": settings.model_dump()})
        return rows_of(replace(reviewed, settings=chosen).analysis, file.subject().identifier)
    except Refusal as refusal:
        return [failed_row(path.name, path, str(refusal))]


def _as_csv(head: list[str], rows: list[Row]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([head, *([csv_cell(row.get(name)) for name in head] for row in rows)])
    return text.getvalue().encode("utf-8-sig", "backslashreplace")  # without the mark, Excel guesses another encoding


def _as_workbook(head: list[str], rows: list[Row], settings: HrvSettings) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)

    def cells(sheet: Any, values: Sequence[Any]) -> Iterator[Any]:
        for value in values:
            if isinstance(value, str) and value:
                cell = WriteOnlyCell(sheet, one_line(value)[:_LONGEST_CELL].replace("\ufffe", "").replace("\uffff", ""))
                cell.data_type, cell.quotePrefix = "s", value.startswith(("=", "+", "-", "@"))  # never a formula
                yield cell
            else:
                yield None if value == "" else value

    table: list[Any] = [head, *([row.get(name) for name in head] for row in rows)]
    used: list[Any] = [
        ("setting", "value"),
        *((key, json.dumps(value)) for key, value in settings.model_dump(mode="json").items()),
    ]
    for title, lines in (("Results", table), ("HRV settings", used)):
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "D2" if lines is table else "A2"
        for letter, width in zip("ABC", (24, 34, 20), strict=True):
            sheet.column_dimensions[letter].width = width
        for line in lines:
            sheet.append(list(cells(sheet, line)))
    book.save(content := io.BytesIO())
    return content.getvalue()
