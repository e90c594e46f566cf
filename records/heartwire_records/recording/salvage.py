"""Saves the rows of a recording that SQLite refuses to read.

SQLite reaches rows through a tree, so one lost page hides all below it, and a truncated file does not open at all.
The leaves still hold whole rows (see "B-tree Pages" and "Record Format" in SQLite's file format), so each page is
read by itself, and a row's column types say which table it came from.
"""

import sqlite3
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from heartwire_records.recording import schema

_PAGE = 4096
_LEAF = 0x0D
_LARGEST_LOCAL_ROW = _PAGE - 35

# By column: - null (an integer key is stored so), n number, t text, b blob.
_TABLE_OF = {
    "tt": "meta",
    "-tn": "events",
    "-nnt": "gaps",
    "-n": "clock",
    "-t": "averages",
    "-nt": "edits",
    "-nn": "intervals",
    "-ttnn": "problems",
    "-nb-n": "blocks",
    "-nbbn": "blocks",
}
_LETTER = {type(None): "-", int: "n", float: "n", str: "t", bytes: "b"}


def salvage(path: Path) -> sqlite3.Connection:
    """A temporary database with every row that can still be found. The file is only read."""
    saved = sqlite3.connect("", check_same_thread=False)
    saved.executescript(schema.TABLES)
    with path.open("rb") as file, saved:
        header = file.read(_PAGE)
        if header[68:72] == schema.APPLICATION_ID.to_bytes(4):
            schema.check_version(path, int.from_bytes(header[60:64]))
        while page := file.read(_PAGE):
            for key, row in _rows(page):
                if table := _TABLE_OF.get("".join(_LETTER[type(value)] for value in row)):
                    values = [key, *row[1:]] if row[0] is None else row
                    if key < 2**40 and _is_sound(table, values):
                        saved.execute(f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(row))})", values)
    return saved


def _is_sound(table: str, values: list[Any]) -> bool:
    if table == "intervals":
        return schema.is_sound(values[0], values[1], b"", None, values[2])
    return table != "blocks" or schema.is_sound(*values)


def _rows(page: bytes) -> Iterator[tuple[int, list[Any]]]:
    if page[0] != _LEAF:
        return
    for cell in range(min(int.from_bytes(page[3:5]), _PAGE // 4)):
        try:
            size, at = _varint(page, int.from_bytes(page[8 + 2 * cell : 10 + 2 * cell]))
            key, at = _varint(page, at)
            if 0 < size <= min(_LARGEST_LOCAL_ROW, len(page) - at):
                yield key, _record(page[at : at + size])
        except (IndexError, ValueError, struct.error):
            continue


def _record(data: bytes) -> list[Any]:
    body, at = _varint(data, 0)
    header_end = body
    values: list[Any] = []
    while at < header_end:
        kind, at = _varint(data, at)
        size = (kind - 12) // 2 if kind >= 12 else (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)[kind]
        field, body = data[body : body + size], body + size
        if kind >= 12:
            values.append(field.decode() if kind % 2 else field)
        elif kind == 7:
            values.append(struct.unpack(">d", field)[0])
        else:
            values.append(int.from_bytes(field, signed=True) if size else {0: None, 8: 0, 9: 1}[kind])
    if body != len(data):
        raise ValueError("the columns do not fill the row")
    return values


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for index in range(at, at + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[at + 8], at + 9
