"""Writes the tables of `analyze` as CSV."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Self

from heartwire.cohort.beats import BEAT_COLUMNS
from heartwire.cohort.replacing import begins_with, refuse_to_replace
from heartwire_pipeline.columns import FIRST
from heartwire_pipeline.rows import Row, csv_cell
from heartwire_records.refusal import Refusal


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
            self._writer.writerows({key: csv_cell(value) for key, value in row.items()} for row in rows)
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
