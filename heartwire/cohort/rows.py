"""A cohort's table: one row for each file, and one for each of its segments."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from heartwire_pipeline.hrv.result import QUANTITIES, Hrv
from heartwire_records.formats.spreadsheet import as_cell
from heartwire_records.plain import plain
from heartwire_records.refusal import Refusal

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis

Row = dict[str, Any]

_HRV = (*QUANTITIES, "rr_filter", "correction", "spectrum")
_QT = ("qt_ms", "qtc_bazett_ms", "qtc_fridericia_ms")
_SAECG = ("beats_accepted", "noise_uv", "fqrs_ms", "rms40_uv", "las40_ms", "late_potentials")
_COUNTS = ("beats", "beats_s", "beats_v", "beats_q", "alarms")
COLUMNS = (
    *("source", "segment", "start", "end", *_COUNTS, *_HRV, *_QT, *_SAECG),
    *("edits", "kind", "origin", "path", "warnings", "error"),
)


def rows_of(analysis: "Analysis") -> list[Row]:
    file = {"source": analysis.source, "kind": analysis.kind, "origin": analysis.origin}
    file["path"] = str(analysis.data.path or "")
    whole = _values(analysis, analysis.hrv, analysis.warnings) | {"edits": len(analysis.edits)}
    if analysis.scanned:
        whole |= {key: getattr(analysis.saecg, key) for key in _SAECG}
    rows = [file | whole | {"start": analysis.start, "end": analysis.end}]
    for segment in analysis.segments:
        part = analysis.between(segment.start, segment.end) if segment.start < segment.end else None
        place = {"segment": segment.label, "start": segment.start, "end": segment.end}
        rows.append(file | _values(part, segment.hrv, segment.hrv.warnings) | place)
    return plain(rows)


def failed_row(source: str, path: Path, reason: str) -> Row:
    return {"source": source, "path": str(path), "error": reason}


def _values(analysis: "Analysis | None", hrv: Hrv, warnings: Iterable[str]) -> Row:
    values = {key: getattr(hrv, key) for key in _HRV} | {"warnings": " ".join(warnings)}
    if analysis and analysis.scanned:
        counts = analysis.beat_counts
        numbers = len(analysis.beats), counts["S"], counts["V"], counts["Q"], len(analysis.alarms)
        values |= dict(zip(_COUNTS, numbers, strict=True)) | {key: getattr(analysis.qt, key) for key in _QT}
    return values


def is_table(path: Path) -> bool:
    """Whether this is a table that an earlier run wrote."""
    start = ",".join(COLUMNS[:4]).encode()
    try:
        with path.open("rb") as file:
            return file.read(len(start)) == start
    except OSError:
        return False


class CsvTable:
    """Rows reach the disk file by file, so a run that is cut short keeps what it had."""

    def __init__(self, path: Path) -> None:
        if path.is_file() and path.stat().st_size and not is_table(path):
            raise Refusal(f"{path} exists and is not a table of results, so it may be data. Give --csv another name.")
        self._path = path
        try:
            self._file = path.open("w", encoding="utf-8", errors="backslashreplace", newline="")
        except OSError as error:
            raise self._refusal(error) from None
        self._writer = csv.DictWriter(self._file, COLUMNS)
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
        return Refusal(f"Cannot write {self._path}: {error.strerror}. Give --csv a place that can be written.")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return as_cell(value) if isinstance(value, str) else value
