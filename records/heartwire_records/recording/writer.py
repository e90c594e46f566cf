"""Writes a .hw file. Every index and time here is on the recording's own clock."""

import json
import re
import secrets
import sqlite3
import time
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from heartwire_records.plain import plain
from heartwire_records.recording import place, schema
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
    """Appends to a recording, which can be read while it grows and survives a crash.

    On a local disk it uses SQLite's write-ahead log, so that no reader holds it up. That log needs memory that is
    shared on one computer, and a sync client would copy it apart from the file. So in a shared folder every commit
    goes into the file itself.
    """

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path = path.resolve()
        self.connection = connection
        self.identity = place.identity(self.path)
        self._guard: sqlite3.Connection | None = None
        connection.execute("PRAGMA cache_size = -256")
        connection.execute("PRAGMA secure_delete = ON")  # or `salvage` could bring a deleted event back
        shared = place.is_shared(self.path)
        self._id = schema.read_meta(connection).get("id") or secrets.token_hex(8)
        self._note(id=self._id, closed=False, journal="rollback" if shared else "wal")
        if connection.execute(f"PRAGMA journal_mode = {'TRUNCATE' if shared else 'WAL'}").fetchone()[0] == "wal":
            connection.execute("PRAGMA synchronous = NORMAL")
            self._note(opened=time.time())  # an empty log would look like one that was left behind
            self._guard = schema.connect_to(self.path, "mode=rw")
            schema.is_stamped(self._guard)  # opens the log now, while its name is sure to be right
        self._logs, self._end = self._find_logs(), schema.stream_end(connection)
        self._settle()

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
        connection = schema.connect_to(path, "mode=rw")
        try:
            connection.executescript(f"BEGIN; {schema.STAMP} {schema.TABLES}")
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
            store(self.connection, entries)
            end = schema.stream_end(self.connection)
        self._end = end
        if not self._guard:
            self._settle()

    def checkpoint(self) -> bool:
        """Moves what is in the log into the main file, and both onto the disk. False if a reader holds some back.

        Before 3.51.3, SQLite can lose a commit that another connection makes during a checkpoint (its "WAL-reset
        bug"). So no other connection makes checkpoints, and a second one holds the write lock during each of these.
        """
        if not self._guard:
            return True
        self._guard.execute("BEGIN IMMEDIATE")
        try:
            busy, logged, moved = self.connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
        finally:
            self._guard.rollback()
            self._seen = self.look()
        if whole := not busy and logged == moved:
            self._settle()
        return whole

    def look(self) -> tuple[int, int] | None:
        """Changes whenever the main file is written."""
        with suppress(OSError):
            found = self.path.stat()
            return found.st_size, found.st_mtime_ns
        return None

    def accident(self) -> str | None:
        """What has been done to the file. SQLite would write on, to a file that no name leads to."""
        found = place.identity(self.path)
        if found != self.identity:
            return "replaced" if found else "deleted"
        if self.overwritten():
            return "overwritten"
        return "parted from its log" if self._find_logs() != self._logs else None

    def overwritten(self) -> bool:
        """Whether something else, or an earlier state, has been copied into the very file."""
        look = self.look()
        if look == self._seen or place.identity(self.path) != self.identity:
            return False
        with suppress(sqlite3.Error, ValueError), closing(schema.main_file(self.path)) as file:
            if schema.read_meta(file).get("id") == self._id and schema.stream_end(file) >= self._settled:
                self._seen = look
                return False
        return True

    def finish(self) -> bool:
        """Marks the recording as closed. True if the main file then holds all of it."""
        with suppress(sqlite3.Error):
            if self.accident():
                return False
            self._note(closed=True)
            deadline = time.monotonic() + 2
            while not self.checkpoint():
                if time.monotonic() > deadline:
                    return False
                time.sleep(0.05)
            if self._guard:
                self._guard.close()
                self._guard = None
            _leave_wal(self.connection, patience_s=2)
            self._settle()
            return True
        return False

    def abandon(self) -> None:
        """Lets go of the file. SQLite empties its log into a file that it closes, unless that has another name."""
        aside = None
        if self.overwritten():
            with suppress(OSError):
                aside = self.path.rename(place.free_name(place.beside(self.path, ".aside")))
        for connection in filter(None, (self._guard, self.connection)):
            connection.close()
        if aside:
            aside.rename(self.path)
            place.remove_logs(self.path)

    def close(self) -> None:
        self.finish()
        self.abandon()

    def _note(self, **values: Any) -> None:
        with self.connection:
            schema.write_meta(self.connection, **values)

    def _settle(self) -> None:
        """The main file holds all that has been written."""
        self._seen, self._settled = self.look(), self._end

    def _find_logs(self) -> list[place.Identity | None]:
        return [place.identity(place.beside(self.path, ending)) for ending in ("-wal", "-shm") if self._guard]


def store(connection: sqlite3.Connection, entries: Iterable[Entry]) -> None:
    """Adds entries within the caller's transaction."""
    series: list[Item] = []
    for entry in entries:
        if isinstance(entry, Item):
            series.append(entry)
        else:
            _store(connection, entry)
    for item in coalesced(series):
        _store(connection, item)


def _store(connection: sqlite3.Connection, entry: Entry) -> None:
    execute = connection.execute
    match entry:
        case Block():
            step = _ROW_BYTES // (entry.counts.shape[1] * entry.counts.itemsize)
            rows = (_row(entry.between(first, first + step)) for first in range(entry.first, entry.end, step))
            connection.executemany("INSERT INTO blocks VALUES (?, ?, ?, ?, ?)", rows)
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
            stored = schema.read_meta(connection).get("subject")
            subject = stored if isinstance(stored, dict) else {}
            schema.write_meta(connection, subject=subject | {"identifier": text})
        case Deleted(number):
            execute("DELETE FROM events WHERE id = ?", (number,))
        case Event(number, at, label):
            execute("INSERT OR REPLACE INTO events VALUES (?, ?, ?)", (number, label, at))
        case Anchor(sample, unix_time):
            execute("INSERT OR REPLACE INTO clock VALUES (?, ?)", (sample, unix_time))
        case Details(values):
            schema.write_meta(connection, **values)
        case StoredAverage(fields):
            execute(
                "INSERT INTO averages (average) SELECT ? EXCEPT SELECT average FROM averages", (json.dumps(fields),)
            )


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
    return place.free_name(with_subject(folder / f"{stem}.hw", [subject]))


def with_subject(path: Path, subjects: Sequence[str | None]) -> Path:
    """A free name with the last subject in it, for a file that is named by a date and perhaps an earlier one."""
    *earlier, last = [f"_{safe}" if (safe := _in_a_name(each)) else "" for each in (None, *subjects)]
    dated = re.fullmatch(r"(\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d)(.*)", path.stem)
    if not dated or dated[2] == last or dated[2] not in earlier:
        return path
    return place.free_name(path.with_stem(dated[1] + last))


def _in_a_name(subject: str | None) -> str:
    return re.sub(r"[^\w]+", "-", subject or "")[:40].strip("-")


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
