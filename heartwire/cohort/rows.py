"""A cohort's table: one row for each file, and one for each of its segments."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from heartwire.cohort.beats import BEAT_COLUMNS
from heartwire.cohort.columns import FIRST, hrv_tables, stage_columns
from heartwire.cohort.replacing import begins_with, refuse_to_replace
from heartwire_pipeline.hrv.result import Hrv
from heartwire_records.formats.spreadsheet import as_cell
from heartwire_records.plain import plain
from heartwire_records.refusal import Refusal

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis

Row = dict[str, Any]

_COUNTS = ("beats", "beats_s", "beats_v", "beats_q", "alarms")
_OF_AN_ECG, _OF_THE_WHOLE = ("qt", "saecg"), ("saecg",)


def rows_of(analysis: "Analysis", subject: str = "") -> list[Row]:
    file = {"source": analysis.source, "kind": analysis.kind, "origin": analysis.origin, "subject": subject}
    file["path"] = str(analysis.data.path or "")
    whole = _values(analysis, analysis.hrv, analysis.warnings) | {"edits": len(analysis.edits)}
    rows = [file | whole | {"start": analysis.start, "end": analysis.end}]
    for segment in analysis.segments:
        part = analysis.between(segment.start, segment.end) if segment.start < segment.end else None
        place = {"segment": segment.label, "start": segment.start, "end": segment.end}
        rows.append(file | _values(part, segment.hrv, (*analysis.data.warnings, *segment.hrv.warnings)) | place)
    return plain(rows)


def failed_row(source: str, path: Path, reason: str) -> Row:
    return {"source": source, "path": str(path), "error": reason}


def _values(analysis: "Analysis | None", hrv: Hrv, warnings: Iterable[str]) -> Row:
    values: Row = dict(hrv_tables(hrv)) | {"warnings": " ".join(warnings)}
    for key, named in stage_columns().items():
        if key == "hrv":
            result = hrv
        elif not analysis or (key in _OF_AN_ECG and not analysis.scanned) or (key in _OF_THE_WHOLE and analysis.whole):
            continue
        else:
            result = analysis.result(key)
        values |= {column: getattr(result, name, None) for name, column in named.items()}
    if analysis and analysis.scanned:
        counts = analysis.beat_counts
        numbers = len(analysis.beats), counts["S"], counts["V"], counts["Q"], len(analysis.alarms)
        values |= dict(zip(_COUNTS, numbers, strict=True))
    return values


def is_table(path: Path) -> bool:
    """Whether this is a table that an earlier run wrote, of results or of beats."""
    return begins_with(path, FIRST[:4]) or begins_with(path, BEAT_COLUMNS)


class CsvTable:
    """Rows reach the disk file by file, so a run that is cut short keeps what it had."""

    def __init__(self, path: Path, flag: str, head: Sequence[str]) -> None:
        refuse_to_replace(path, flag, begins_with(path, head[:4]))
        self._path, self._flag = path, flag
        try:
            self._file = path.open("w", encoding="utf-8", errors="backslashreplace", newline="")
        except OSError as error:
            raise self._refusal(error) from None
        self._writer = csv.DictWriter(self._file, head)
        self._writer.writeheader()

    def add(self, rows: Iterable[Row]) -> None:
        try:
            self._writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
            self._file.flush()
        except OSError as error:
            raise self._refusal(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._file.close()
        except OSError as error:
            raise self._refusal(error) from None

    def _refusal(self, error: OSError) -> Refusal:
        return Refusal(f"Cannot write {self._path}: {error.strerror}. Give {self._flag} a place that can be written.")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return as_cell(value) if isinstance(value, str) else value
