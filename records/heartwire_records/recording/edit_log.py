"""The log of manual edits. It only grows: undo and redo are entries too, so every step stays on record."""

import json
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heartwire_records.recording import review_store

Entry = dict[str, Any]

UNDO: Entry = {"op": "undo"}
REDO: Entry = {"op": "redo"}


@dataclass(frozen=True)
class History:
    """The entries in force, oldest first, and those that redo would bring back, the next one last."""

    done: tuple[Entry, ...] = ()
    undone: tuple[Entry, ...] = ()
    length: int = 0  # of the whole log, which grows with every step
    undo_step: int = 0  # the step, counted from 1, that put the last of `done` there
    redo_step: int = 0  # and the last of `undone`


def load_history(path: Path, recordings_folder: Path) -> History:
    done: list[tuple[Entry, int]] = []
    undone: list[tuple[Entry, int]] = []
    log = review_store.rows(path, recordings_folder, "SELECT edit FROM edits ORDER BY id")
    for step, (text,) in enumerate(log, 1):
        entry = _parsed(text)
        if entry.get("op") == "undo":
            if done:
                undone.append((done.pop()[0], step))
        elif entry.get("op") == "redo":
            if undone:
                done.append((undone.pop()[0], step))
        else:
            done.append((entry, step))
            undone.clear()
    entries = [tuple(entry for entry, _ in stack) for stack in (done, undone)]
    return History(entries[0], entries[1], len(log), *(stack[-1][1] if stack else 0 for stack in (done, undone)))


def append(path: Path, recordings_folder: Path, entry: Entry) -> None:
    text = json.dumps(entry, allow_nan=False)
    with review_store.writing(path, recordings_folder) as database:
        database.execute("INSERT INTO edits(made, edit) VALUES (?, ?)", (time.time(), text))


def _parsed(text: Any) -> Entry:
    """A damaged entry keeps its place as an empty one, so that each later undo still means the same edit."""
    try:
        entry = json.loads(text)
    except (TypeError, ValueError):
        return {}
    return entry if isinstance(entry, dict) else {}
