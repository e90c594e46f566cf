"""The tables of a .hw file, and the way to connect to one."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from heartwire_records.refusal import Refusal

APPLICATION_ID = 0x48574952  # "HWIR"
FORMAT_VERSION = 1

# No two tables have the same column types in the same order: that is how `salvage` tells their rows apart.
TABLES = """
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


def open_connection(path: Path, write: bool = False) -> sqlite3.Connection:
    """Connects to an existing recording, after checking what it is. Damage raises `sqlite3.DatabaseError`."""
    uri = path.resolve().as_uri()
    try:
        return _checked(path, f"{uri}?mode={'rw' if write else 'ro'}")
    except sqlite3.OperationalError as error:
        # A recording that was never closed needs files beside it, which a read-only folder cannot take.
        if write or not error.sqlite_errorname.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
            raise
        return _checked(path, f"{uri}?immutable=1")


@contextmanager
def connect(path: Path, write: bool = False) -> Iterator[sqlite3.Connection]:
    """One transaction on a short-lived connection: the recorder cannot leave WAL mode while another is open."""
    with closing(open_connection(path, write)) as connection, connection:
        yield connection


def _checked(path: Path, uri: str) -> sqlite3.Connection:
    connection = sqlite3.connect(uri, uri=True, timeout=5, check_same_thread=False)
    connection.text_factory = lambda text: text.decode(errors="replace")
    try:
        if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise sqlite3.DatabaseError("not a Heartwire recording")
        check_version(path, connection.execute("PRAGMA user_version").fetchone()[0])
    except BaseException:
        connection.close()
        raise
    return connection
