"""Writes a recording anew, when its file was moved, replaced, deleted or damaged while it was being made.

The samples come from the first of these that is sound: the file that is still open, even if it has no name any more;
a copy that has taken its name; whatever can be salvaged from that copy. The last minutes come from memory.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heartwire_records.recording import place, schema
from heartwire_records.recording.reader import unexplained_holes
from heartwire_records.recording.salvage import salvage
from heartwire_records.recording.writer import Entry, Writer, store
from heartwire_records.samples import Gap, Item

MISSING = "the file was overwritten or out of reach"
_UNREADABLE = (sqlite3.Error, OSError, ValueError)


@dataclass(frozen=True)
class Contents:
    """What the recorder knows without the file."""

    meta: dict[str, Any]
    recent: Sequence[Entry]  # the last that were written
    written: int  # where those end
    held: Sequence[Entry]  # not yet written


def rebuild(old: Writer, target: Path, contents: Contents, from_memory: bool = False) -> tuple[Writer, list[Gap]]:
    """The writer to go on with, and what could not be found. Unless `from_memory`, the old file must be readable.

    A file at `target` is replaced only if it is an earlier state of this recording.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    part = place.free_name(place.beside(target, ".part"))
    try:
        with closing(schema.connect_to(part, "mode=rwc")) as new:
            lost = _fill(new, old, contents, from_memory)
            replaces = not from_memory and _is_earlier_state(target, new, contents.meta["id"])
            if not place.is_shared(target):
                new.execute("PRAGMA journal_mode = WAL")  # now, while no reader can be in the way
    except BaseException:
        with suppress(OSError):
            part.unlink()
            place.remove_logs(part)
        raise
    old.abandon()
    if not from_memory and place.identity(old.path) != old.identity:
        with suppress(OSError):
            place.remove_logs(old.path)
    target = target if replaces else place.free_name(target)
    try:
        _put(part, target)
    except OSError:  # Windows keeps a file that another program has open
        _put(part, target := place.free_name(target))
    try:
        return Writer(target, schema.connect_to(target, "mode=rw")), lost
    except sqlite3.Error:
        old.path = target  # where the next try finds it
        raise


def _fill(new: sqlite3.Connection, old: Writer, contents: Contents, from_memory: bool) -> list[Gap]:
    current = False
    for source in () if from_memory else _sources(old):
        if _is_sound(source, contents.meta["id"]):
            source.backup(new)
            current = source is old.connection and schema.stream_end(new) == contents.written
            break
    else:
        if not from_memory:
            raise OSError("it can no longer be read")
        new.executescript(schema.TABLES)
    new.execute("PRAGMA journal_mode = DELETE")
    if not schema.is_stamped(new):
        new.executescript(schema.STAMP)
    schema.upgrade(new)
    with new:
        if not current:
            first = next((entry.first for entry in contents.recent if isinstance(entry, Item)), contents.written)
            for table in ("blocks", "intervals", "gaps"):
                new.execute(f"DELETE FROM {table} WHERE first >= ?", (first,))
            schema.write_meta(new, **contents.meta | schema.read_meta(new))
            store(new, contents.recent)
        store(new, contents.held)
        lost = [Gap(first, end - first, False, MISSING) for first, end in unexplained_holes(new)]
        store(new, lost)
    return lost


def _sources(old: Writer) -> Iterator[sqlite3.Connection]:
    if not old.overwritten():
        try:
            with suppress(sqlite3.Error):
                old.connection.execute("BEGIN")  # keeps the state that is checked until it has been copied
            yield old.connection
        finally:
            with suppress(sqlite3.Error):
                old.connection.rollback()
    for opened in (schema.main_file, salvage):
        with suppress(*_UNREADABLE), closing(opened(old.path)) as source:
            yield source


def _is_sound(source: sqlite3.Connection, recording_id: str) -> bool:
    try:
        unexplained_holes(source)
        return schema.read_meta(source).get("id") == recording_id
    except _UNREADABLE:
        return False


def _is_earlier_state(path: Path, new: sqlite3.Connection, recording_id: str) -> bool:
    """A copy that was edited on another computer is not."""
    for opened in (schema.main_file, salvage):
        with suppress(*_UNREADABLE), closing(opened(path)) as there:
            edits = set(schema.select(there, "edits"))
            return schema.read_meta(there).get("id") == recording_id and edits <= set(schema.select(new, "edits"))
    return False


def _put(part: Path, target: Path) -> None:
    place.remove_logs(target)  # SQLite would lay them over the new file
    part.replace(target)
