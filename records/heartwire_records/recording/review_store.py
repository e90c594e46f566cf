"""Where the edits and the subject of a file are kept: in a recording itself, or else in the recordings folder."""

import glob
import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from heartwire_records.recording import reader, schema
from heartwire_records.refusal import Refusal

SUBFOLDER = "edits"
SUFFIX = ".hwedits"
_FINGERPRINT_BYTES = 2**20
_BUSY_S = 10.0
_TABLES = """
CREATE TABLE IF NOT EXISTS edits(id INTEGER PRIMARY KEY, made REAL, edit TEXT);
CREATE TABLE IF NOT EXISTS meta(key TEXT PRIMARY KEY, value TEXT);
"""


def rows(path: Path, folder: Path, query: str) -> list[Any]:
    """The answer to a query on the store of `path`. Reading creates no store."""
    with _as_refusal(path, "read"):
        if _is_recording(path):
            return reader.rows(path, query)
        store = _side_store(path, folder)
        if not store.exists() or not store.stat().st_size:
            return []
        with closing(sqlite3.connect(store, timeout=_BUSY_S)) as database:
            return database.execute(query).fetchall()


@contextmanager
def writing(path: Path, folder: Path) -> Iterator[sqlite3.Connection]:
    """One short transaction on the store of `path`; the daemon may be writing to the same recording."""
    with _as_refusal(path, "save"):
        if _is_recording(path):
            with schema.connect(path, write=True) as database:
                yield database
            return
        store = _side_store(path, folder, claim=True)
        store.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(store, timeout=_BUSY_S)) as database, database:
            database.executescript(f"BEGIN IMMEDIATE; {_TABLES}")
            database.execute("REPLACE INTO meta VALUES ('source', ?)", (json.dumps(_place(path, folder)),))
            yield database


def load_value(path: Path, folder: Path, key: str) -> dict[str, Any]:
    """The JSON object under `key` in the `meta` table; empty if there is none."""
    found = dict(rows(path, folder, "SELECT key, value FROM meta"))
    try:
        value = json.loads(found.get(key, "{}"))
    except (TypeError, ValueError):
        value = None
    if not isinstance(value, dict):
        raise Refusal(f"The stored '{key}' of {path.name} is damaged. Restore the file from a copy.")
    return value


def save_value(path: Path, folder: Path, key: str, fields: dict[str, Any]) -> None:
    """Lays `fields` over what is stored, so that fields which a later version wrote are kept."""
    value = json.dumps(load_value(path, folder, key) | fields)
    with writing(path, folder) as database:
        database.execute("REPLACE INTO meta(key, value) VALUES (?, ?)", (key, value))


@contextmanager
def _as_refusal(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise Refusal(
            f"Cannot {verb} the edits of {path.name}: {reason}. Check the file and the recordings folder."
        ) from None


def _is_recording(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0" or path.suffix.lower() == ".hw"


def _place(path: Path, folder: Path) -> str:
    """Relative inside the recordings folder, so that the folder can be moved with its edits."""
    path, folder = path.resolve(), folder.resolve()
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _side_store(path: Path, folder: Path, claim: bool = False) -> Path:
    """Named for the file's content and its place: neither a namesake nor a successor inherits its edits."""
    with path.open("rb") as file:
        content = hashlib.sha256(file.read(_FINGERPRINT_BYTES)).hexdigest()[:16]
    place = _place(path, folder)
    stem = f"{path.resolve().name[:40]}-{content}"
    stores = folder.resolve() / SUBFOLDER
    own = stores / f"{stem}-{hashlib.sha256(os.fsencode(place)).hexdigest()[:8]}{SUFFIX}"
    if own.resolve() != own:
        raise Refusal(f"The edits of {path.name} are behind a link. Make {stores} a plain folder of plain files.")
    if own.exists():
        return own
    # A file that was moved takes its edits along; a copy, whose original is still there, starts afresh.
    for other in sorted(stores.glob(f"{glob.escape(stem)}-*{SUFFIX}")):
        if not other.is_symlink() and other.stat().st_size:
            with closing(sqlite3.connect(other, timeout=_BUSY_S)) as database:
                source = json.loads(database.execute("SELECT value FROM meta WHERE key = 'source'").fetchone()[0])
            if not (folder / source).exists():
                return other.rename(own) if claim else other
    return own
