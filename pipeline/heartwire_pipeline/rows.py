"""A table of results: one row for each file, and one for each of its segments."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heartwire_pipeline.columns import hrv_tables, stage_columns
from heartwire_pipeline.hrv.result import Hrv
from heartwire_records.formats.spreadsheet import as_cell
from heartwire_records.plain import plain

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


def csv_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return as_cell(value) if isinstance(value, str) else value
