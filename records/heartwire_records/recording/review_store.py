"""Where the edits and the subject of a file are kept: in a recording itself, or else in a store of their own."""

import glob
import hashlib
import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import platformdirs

from heartwire_records.recording import place, reader, schema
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
        if not place.identity(store) or not store.stat().st_size:
            return []
        with closing(sqlite3.connect(store, timeout=_BUSY_S)) as database:
            return database.execute(query).fetchall()


@contextmanager
def writing(path: Path, folder: Path) -> Iterator[sqlite3.Connection]:
    """One short transaction on the store of `path`; the daemon may be writing to the same recording."""
    with _as_refusal(path, "save"):
        if _is_recording(path):
            if place.beside(path, "-wal").exists() and place.on_network(path):
                raise Refusal(
                    f"{path.name} is on a network drive, and is still being recorded or was not closed. "
                    "Edit it on the computer that records it, or copy it here with its -wal file."
                )
            with schema.connect(path, write=True) as database:
                database.execute("BEGIN IMMEDIATE")
                if reader.reads_log(path, database):  # which SQLite folds into the file, if its recorder has crashed
                    schema.write_meta(database, log_read_to=schema.stream_end(database))
                yield database
            return
        store = _side_store(path, folder, claim=True)
        store.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(store, timeout=_BUSY_S)) as database, database:
            database.executescript(f"BEGIN IMMEDIATE; {_TABLES}")
            base = store.parent.parent
            source = path.resolve().as_posix() if base == data_folder() else _place(path, base)
            found = {"source": source, "file": _mark(path), "folder": str(folder.resolve())}
            database.executemany("REPLACE INTO meta VALUES (?, ?)", [(key, json.dumps(found[key])) for key in found])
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
            f"Cannot {verb} the edits of {path.name}: {reason}. Check the file and the folder of its edits."
        ) from None


def _is_recording(path: Path) -> bool:
    if path.suffix.lower() == ".hw":  # not opened here: closing it would drop the locks of this process's connections
        return bool(path.stat())
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def _place(path: Path, folder: Path) -> str:
    """Relative inside the recordings folder, so that the folder can be moved with its edits."""
    path, folder = path.resolve(), folder.resolve()
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def data_folder() -> Path:
    return Path(os.environ.get("HEARTWIRE_HOME") or platformdirs.user_data_path("heartwire", appauthor=False)).resolve()


def _mark(path: Path) -> list[int]:
    """What a file keeps when it is moved on its disk, and no copy has."""
    return [path.stat().st_ino, path.stat().st_mtime_ns]


def _side_store(path: Path, folder: Path, claim: bool = False) -> Path:
    """Named for the file's content and its place: neither a namesake nor a successor inherits its edits.

    A file in a recordings folder has them in that folder, so that it can be moved as a whole. Any other has them in
    the user's data folder. `claim` brings them there from wherever they are found.
    """
    path, folder, data = path.resolve(), folder.resolve(), data_folder()
    with path.open("rb") as file:
        stem = f"{path.name[:40]}-{hashlib.sha256(file.read(_FINGERPRINT_BYTES)).hexdigest()[:16]}"

    def store_in(base: Path) -> Path:
        where = path.as_posix() if base == data else _place(path, base)
        return base / SUBFOLDER / f"{stem}-{hashlib.sha256(os.fsencode(where)).hexdigest()[:8]}{SUFFIX}"

    own = store_in(folder if path.is_relative_to(folder) else data)
    if own.resolve() != own:
        raise Refusal(f"The edits of {path.name} are behind a link. Make {own.parent} a plain folder of plain files.")
    for base in (data, *path.parents):
        if _is_plain(store := store_in(base)):
            return store
    # The first release kept all edits in the recordings folder, which as a rule is `recordings` near the file.
    older = [store_in(base) for base in (folder, *(parent / "recordings" for parent in path.parents))]
    found = next(filter(_is_plain, older), None) or _before_move(path, folder, stem)
    if found and claim:
        own.parent.mkdir(parents=True, exist_ok=True)
        Path(shutil.copyfile(found, own.with_suffix(".part"))).replace(own)
        with suppress(OSError):
            found.unlink()
    return found if found and not claim else own


def _before_move(path: Path, folder: Path, stem: str) -> Path | None:
    """A file that was moved takes its edits along; a copy, whose original is still there, starts afresh."""
    for base in (data_folder(), folder):
        stores = base / SUBFOLDER
        for store in sorted(stores.glob(f"{glob.escape(stem)}-*{SUFFIX}")) if place.identity(stores) else ():
            if _is_plain(store) and store.stat().st_size:
                with closing(sqlite3.connect(store, timeout=_BUSY_S)) as database:
                    meta = schema.read_meta(database)
                # The data folder serves every project, and one's deleted copy must not pass its edits to another's.
                related = base == folder or meta.get("folder") == str(folder) or meta.get("file") == _mark(path)
                if related and not (base / meta.get("source", "")).exists():
                    return store
    return None


def _is_plain(store: Path) -> bool:
    return bool(place.identity(store)) and store.resolve() == store
