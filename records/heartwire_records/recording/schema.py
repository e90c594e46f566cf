"""The tables of a .hw file, and the way to connect to one."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from heartwire_records.refusal import Refusal

APPLICATION_ID = 0x48574952  # "HWIR"
FORMAT_VERSION = 2

# No two tables have the same column types in the same order: that is how `salvage` tells their rows apart.
_FORMAT_1 = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE events (id INTEGER PRIMARY KEY, label TEXT NOT NULL, time REAL NOT NULL);
CREATE TABLE gaps (
    first INTEGER PRIMARY KEY, length INTEGER NOT NULL, estimated INTEGER NOT NULL, reason TEXT NOT NULL
);
CREATE TABLE clock (sample INTEGER PRIMARY KEY, unix_time REAL NOT NULL);
CREATE TABLE averages (id INTEGER PRIMARY KEY, average TEXT NOT NULL);
CREATE TABLE edits (id INTEGER PRIMARY KEY, made REAL NOT NULL, edit TEXT NOT NULL);
CREATE TABLE blocks (
    first INTEGER PRIMARY KEY, length INTEGER NOT NULL, counts BLOB NOT NULL, button BLOB, crc INTEGER NOT NULL
);
"""
_FORMAT_2 = """
CREATE TABLE intervals (first INTEGER PRIMARY KEY, length INTEGER NOT NULL, crc INTEGER NOT NULL);
CREATE TABLE problems (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, message TEXT NOT NULL, start REAL NOT NULL, end REAL NOT NULL
);
"""
TABLES = _FORMAT_1 + _FORMAT_2
STAMP = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};"


def is_stamped(connection: sqlite3.Connection) -> bool:
    return bool(connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID)


def upgrade(connection: sqlite3.Connection) -> None:
    """Brings an earlier format up to this one, in one transaction. No row changes."""
    if connection.execute("PRAGMA user_version").fetchone()[0] < FORMAT_VERSION:
        with connection:
            connection.executescript(f"BEGIN IMMEDIATE; {_FORMAT_2} PRAGMA user_version = {FORMAT_VERSION};")


def select(connection: sqlite3.Connection, table: str) -> Iterable[Any]:
    """A table's rows in the order of its key. One that the file's format lacks is empty."""
    there = connection.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (table,)).fetchone()
    return connection.execute(f"SELECT * FROM {table} ORDER BY 1") if there else ()


def stream_rows(connection: sqlite3.Connection) -> Iterator[tuple[Any, ...]]:
    """The rows of `blocks`, and those of `intervals` as blocks with no samples. A file has only one of the two."""
    yield from select(connection, "blocks")
    yield from ((first, length, b"", None, crc) for first, length, crc in select(connection, "intervals"))


def stream_end(connection: sqlite3.Connection) -> int:
    """Where the last block, interval or gap ends."""
    tables = connection.execute("SELECT name FROM sqlite_master WHERE name IN ('blocks', 'intervals', 'gaps')")
    queries = [f"SELECT first + length FROM {table} ORDER BY first DESC LIMIT 1" for (table,) in tables.fetchall()]
    return max((end for query in queries for (end,) in connection.execute(query).fetchall()), default=0)


def identifier_in(meta: dict[str, Any]) -> str | None:
    subject = meta.get("subject")
    return str(subject.get("identifier") or "") or None if isinstance(subject, dict) else None


def checksum(first: int, length: int, counts: bytes, button: bytes | None) -> int:
    return zlib.crc32(b"%d %d " % (first, length) + counts + (button or b""))


def is_sound(first: Any, length: Any, counts: Any, button: Any, crc: Any) -> bool:
    """Whether a row of `blocks` is as it was written."""
    try:
        return bool(checksum(first, length, counts, button) == crc)
    except (TypeError, ValueError, OverflowError):
        return False


def read_meta(connection: sqlite3.Connection) -> dict[str, Any]:
    """Every entry that can be decoded."""
    meta = {}
    for key, value in connection.execute("SELECT key, value FROM meta"):
        try:
            meta[key] = json.loads(value)
        except (ValueError, TypeError):
            continue
    return meta


def write_meta(connection: sqlite3.Connection, **values: Any) -> None:
    connection.executemany(
        "INSERT INTO meta VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value",
        [(key, json.dumps(value)) for key, value in values.items()],
    )


def check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise Refusal(
            f"{path.name} was made by a newer Heartwire (format {version}; this one reads up to {FORMAT_VERSION}). "
            "Upgrade Heartwire to open it."
        )


def uri_of(path: PurePath) -> str:
    """SQLite takes no host in a URI, so a network path keeps its server in the path: `file:////server/share`."""
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{text}" if text.startswith("/") else f"file:///{text}"


def connect_to(path: Path, query: str, timeout_s: float = 1) -> sqlite3.Connection:
    uri = f"{uri_of(path.resolve())}?{query}"
    connection = sqlite3.connect(uri, uri=True, timeout=timeout_s, check_same_thread=False)
    connection.text_factory = lambda text: text.decode(errors="replace")
    connection.execute("PRAGMA wal_autocheckpoint = 0")  # see `Writer.checkpoint`
    return connection


def main_file(path: Path) -> sqlite3.Connection:
    """The file as a copy of it would be: without its log, and heedless of locks."""
    return connect_to(path, "mode=ro&immutable=1")


def open_connection(path: Path, write: bool = False) -> sqlite3.Connection:
    """Connects to an existing recording, after checking what it is. Damage raises `sqlite3.DatabaseError`."""
    try:
        return _checked(path, connect_to(path, "mode=rw" if write else "mode=ro", timeout_s=5))
    except sqlite3.OperationalError as error:
        # A recording that was never closed needs files beside it, which a read-only folder cannot take.
        if write or not error.sqlite_errorname.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
            raise
        return _checked(path, main_file(path))


@contextmanager
def connect(path: Path, write: bool = False) -> Iterator[sqlite3.Connection]:
    """One transaction on a short-lived connection: the recorder cannot leave WAL mode while another is open."""
    with closing(open_connection(path, write)) as connection, connection:
        yield connection


def _checked(path: Path, connection: sqlite3.Connection) -> sqlite3.Connection:
    try:
        if not is_stamped(connection):
            raise sqlite3.DatabaseError("not a Heartwire recording")
        check_version(path, connection.execute("PRAGMA user_version").fetchone()[0])
    except BaseException:
        connection.close()
        raise
    return connection
