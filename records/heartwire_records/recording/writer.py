"""Writes a .hw file. Every index and time here is on the recording's own clock."""

import json
import re
import sqlite3
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from heartwire_records.plain import plain
from heartwire_records.recording import schema
from heartwire_records.recording.problems import Problem
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Event, Gap, Interval, Item, Layout, coalesced
from heartwire_records.series import Recording
from heartwire_records.wording import one_line

# A row that fits in one SQLite page can be saved from a damaged file.
_ROW_BYTES = 1800


@dataclass(frozen=True, slots=True)
class Anchor:
    """The wall time of one sample."""

    sample: int
    unix_time: float


@dataclass(frozen=True, slots=True)
class Details:
    """Entries for the `meta` table."""

    values: dict[str, Any]


@dataclass(frozen=True, slots=True)
class StoredAverage:
    """A `saecg` message, kept as it was published."""

    fields: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Identifier:
    """The subject's. Review keeps the rest of the subject beside it."""

    text: str


@dataclass(frozen=True, slots=True)
class Deleted:
    """Takes an event away."""

    id: int


Entry = Item | Event | Deleted | Problem | Anchor | Details | Identifier | StoredAverage


class Writer:
    """Appends to a recording in WAL mode, so that it can be read while it grows and survives a crash."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path = path
        self.connection = connection
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("PRAGMA cache_size = -256")
        connection.execute("PRAGMA secure_delete = ON")  # or `salvage` could bring a deleted event back
        self._set_closed(False)

    @classmethod
    def create(cls, path: Path, layout: Layout, details: dict[str, Any]) -> Self:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(exist_ok=False)
        except OSError as error:
            if path.exists():
                raise Refusal(
                    f"{path} already exists, and a recording never overwrites. "
                    "Choose another name, or add --resume to go on in it."
                ) from None
            raise _unwritable(path, error.strerror) from None
        connection = sqlite3.connect(path, timeout=1, check_same_thread=False)
        try:
            connection.executescript(
                f"BEGIN; PRAGMA application_id = {schema.APPLICATION_ID};"
                f"PRAGMA user_version = {schema.FORMAT_VERSION}; {schema.TABLES}"
            )
            with connection:
                schema.write_meta(connection, layout=plain(layout), **details)
            return cls(path, connection)
        except sqlite3.Error as error:
            connection.close()
            path.unlink(missing_ok=True)
            raise _unwritable(path, str(error)) from None

    @classmethod
    def resume(cls, path: Path) -> Self:
        try:
            connection = schema.open_connection(path, write=True)
            connection.execute("PRAGMA busy_timeout = 1000")
            if not _leave_wal(connection, patience_s=1.5):
                connection.close()
                raise Refusal(f"{path} is open in another program. Stop that one, or record under another name.")
            return cls(path, connection)
        except sqlite3.Error as error:
            raise Refusal(f"Cannot go on in {path}: {error}. Record under another name.") from None

    def write(self, entries: Iterable[Entry]) -> None:
        """Stores all of the entries, or raises `sqlite3.Error` and stores none."""
        schema.upgrade(self.connection)
        with self.connection:
            series: list[Item] = []
            for entry in entries:
                if isinstance(entry, Item):
                    series.append(entry)
                else:
                    self._store(entry)
            for item in coalesced(series):
                self._store(item)

    def checkpoint(self) -> None:
        """Moves what is in the log into the main file, and both onto the disk."""
        self.connection.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def close(self) -> None:
        """Leaves a single file, unless a reader never lets go or the disk is full."""
        with suppress(sqlite3.Error):
            self._set_closed(True)
            self.checkpoint()
            _leave_wal(self.connection, patience_s=3)
        self.connection.close()

    def _set_closed(self, closed: bool) -> None:
        with self.connection:
            schema.write_meta(self.connection, closed=closed)

    def _store(self, entry: Entry) -> None:
        execute = self.connection.execute
        match entry:
            case Block():
                step = _ROW_BYTES // (entry.counts.shape[1] * entry.counts.itemsize)
                rows = (_row(entry.between(first, first + step)) for first in range(entry.first, entry.end, step))
                self.connection.executemany("INSERT INTO blocks VALUES (?, ?, ?, ?, ?)", rows)
            case Gap(first, length, estimated, reason):
                execute("INSERT INTO gaps VALUES (?, ?, ?, ?)", (first, length, estimated, reason))
            case Interval(first, length):
                span = int(first), int(length)
                execute("INSERT INTO intervals VALUES (?, ?, ?)", (*span, schema.checksum(*span, b"", None)))
            case Problem(number, kind, message, start, end):
                text = one_line(message)
                execute("INSERT OR REPLACE INTO problems VALUES (?, ?, ?, ?, ?)", (number, kind, text, start, end))
            case Identifier(text):
                execute("UPDATE meta SET key = key WHERE 0")  # takes the lock first, since Review may be saving too
                stored = schema.read_meta(self.connection).get("subject")
                subject = stored if isinstance(stored, dict) else {}
                schema.write_meta(self.connection, subject=subject | {"identifier": text})
            case Deleted(number):
                execute("DELETE FROM events WHERE id = ?", (number,))
            case Event(number, at, label):
                execute("INSERT OR REPLACE INTO events VALUES (?, ?, ?)", (number, label, at))
            case Anchor(sample, unix_time):
                execute("INSERT OR REPLACE INTO clock VALUES (?, ?)", (sample, unix_time))
            case Details(values):
                schema.write_meta(self.connection, **values)
            case StoredAverage(fields):
                execute("INSERT INTO averages (average) VALUES (?)", (json.dumps(fields),))


def write_recording(path: Path, recording: Recording) -> None:
    """Writes a whole recording as a new .hw file."""
    writer = Writer.create(path, recording.layout, {"origin": recording.origin, "source": recording.name})
    try:
        for item in recording.stream():
            writer.write([item])
        writer.write([*recording.events, Details({"length": recording.length, "settings": recording.settings})])
        if recording.subject:
            writer.write([Identifier(recording.subject)])
        if recording.started:
            writer.write([Anchor(0, recording.started.timestamp())])
    finally:
        writer.close()


def dated_path(folder: Path, subject: str | None = None) -> Path:
    """A name in `folder` that no file has, from the local date and time, and what every system allows of `subject`."""
    stem = datetime.now(UTC).astimezone().strftime("%Y-%m-%d_%H-%M-%S")
    if safe := re.sub(r"[^\w]+", "-", subject or "")[:40].strip("-"):
        stem += f"_{safe}"
    path, copy = folder / f"{stem}.hw", 1
    while path.exists():
        copy += 1
        path = folder / f"{stem}_{copy}.hw"
    return path


def _row(block: Block) -> tuple[int, int, bytes, bytes | None, int]:
    button = np.packbits(block.button).tobytes() if block.button is not None and block.button.any() else None
    values = (int(block.first), len(block.counts), block.counts.tobytes(), button)
    return (*values, schema.checksum(*values))


def _leave_wal(connection: sqlite3.Connection, patience_s: float) -> bool:
    deadline = time.monotonic() + patience_s
    while True:
        try:
            connection.execute("PRAGMA journal_mode = DELETE")
            return True
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)


def _unwritable(path: Path, cause: str | None) -> Refusal:
    return Refusal(f"Cannot record in {path.parent}: {cause}. Choose a folder that you can write to and that has room.")
