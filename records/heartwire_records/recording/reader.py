"""Reads a .hw file: whole, still growing, or damaged."""

import json
import sqlite3
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from heartwire_records.recording import place, schema
from heartwire_records.recording.clock import OFF_RATE, clock_rate, rate_warnings
from heartwire_records.recording.problems import Problem, problem_warnings
from heartwire_records.recording.salvage import salvage
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Event, Gap, Layout
from heartwire_records.series import Intervals, Recording

DAMAGED = "the file is damaged"

_Connect = Callable[[], AbstractContextManager[sqlite3.Connection]]


def open_recording(path: Path) -> Recording:
    """For a caller that needs an ECG."""
    data = open_stream(path)
    if isinstance(data, Intervals):
        raise Refusal(f"{data.name} holds only intervals, with no ECG. Name a recording of an ECG.")
    return data


def open_stream(path: Path, fs: float | None = None) -> Recording | Intervals:
    """What the file holds now, at the rate `fs` if one is given. Unreadable samples become gaps, with a warning."""
    path = Path(path)
    try:
        try:
            return _recording(path, partial(schema.connect, path), fs, salvaged=False)
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            _refuse_if_locked(path, error)
            saved = salvage(path)
            return _recording(path, lambda: nullcontext(saved), fs, salvaged=True)
    except OSError as error:
        raise Refusal(f"Cannot read {path}: {error.strerror}. Check the name and the permissions.") from None


def rows(path: Path, query: str) -> list[Any]:
    """The rows of one query, or in a damaged file those that are left."""
    try:
        with schema.connect(path) as connection:
            return connection.execute(query).fetchall()
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        _refuse_if_locked(path, error)
        with closing(salvage(path)) as saved:
            return saved.execute(query).fetchall()


def stored_averages(path: Path) -> list[dict[str, Any]]:
    """The signal averages that were made while it was recorded, oldest first."""
    return [json.loads(text) for (text,) in rows(path, "SELECT average FROM averages ORDER BY id")]


def unexplained_holes(connection: sqlite3.Connection) -> list[tuple[int, int]]:
    """Reads every sample. Returns the spans that are neither there nor a stated gap; damage raises."""
    holes, _ = _holes(connection)
    stated = {row[0]: Gap(*row) for row in schema.select(connection, "gaps")}
    return [(gap.first, gap.end) for gap in _gaps_from(holes, stated) if gap.first not in stated]


def reads_log(path: Path, connection: sqlite3.Connection) -> bool:
    """Whether there is a `-wal` with something in it, which the connection sees."""
    log = place.beside(path.resolve(), "-wal")
    return connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal" and log.exists() and log.stat().st_size > 0


def listed_spans(spans: list[tuple[int, int]], fs: float) -> str:
    times = [f"{start / fs:.1f}–{end / fs:.1f} s" for start, end in spans]
    return ", ".join(times[:5]) + (f" and {len(times) - 5} more stretches" if len(times) > 5 else "")


def _refuse_if_locked(path: Path, error: Exception) -> None:
    if getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
        raise Refusal(f"Another program has locked {path.name}. Close that program, and try again.") from None


def _recording(path: Path, connect: _Connect, fs: float | None, salvaged: bool) -> Recording | Intervals:
    with connect() as connection:
        connection.execute("BEGIN")  # one view of a file that may be growing
        holes, end = _holes(connection)
        meta = schema.read_meta(connection)
        layout = _layout(path, meta)
        whole = meta.get("closed") or meta.get("journal") == "rollback" or meta.get("log_read_to", -1) >= end
        lacks_log = not (whole or reads_log(path, connection))
        intervals = np.array([row[:2] for row in schema.select(connection, "intervals")], float).reshape(-1, 2)
        problems = [Problem(*row) for row in schema.select(connection, "problems") if _is_problem(*row)]
        stated = connection.execute("SELECT first, length, estimated, reason FROM gaps ORDER BY first").fetchall()
        events = connection.execute(
            "SELECT id, time, label FROM events WHERE time BETWEEN 0 AND 1e9 AND typeof(label) = 'text' "
            "ORDER BY time, id"
        ).fetchall()
        anchors = connection.execute(
            "SELECT sample, unix_time FROM clock WHERE unix_time BETWEEN 1e5 AND 1e10 AND sample BETWEEN 0 AND ? "
            "ORDER BY sample",
            (end,),
        ).fetchall()
        connection.rollback()

    gaps = _gaps_from(holes, {row[0]: Gap(row[0], row[1], bool(row[2]), str(row[3])) for row in stated})
    lost = [(gap.first, gap.end) for gap in gaps if gap.reason == DAMAGED]
    accounted = end
    for first, length, *_ in stated:  # a stream may end in a gap
        accounted += length if first == accounted and isinstance(length, int) else 0
    if isinstance(meta.get("length"), int) and meta["length"] > accounted:
        lost.append((end, meta["length"]))
    origin = meta.get("origin", "file")
    kind = "Heartwire recording" + {"simulator": " of the simulator", "replay": " of a replay"}.get(origin, "")
    stored_fs, fs = layout.fs, fs if fs and layout.leads else layout.fs
    layout, scale = replace(layout, fs=fs), stored_fs / fs
    by_clock = clock_rate(anchors, gaps, fs) if origin == "board" and layout.leads else None
    of_rate = rate_warnings(stored_fs, fs, by_clock)
    problems = [
        replace(problem, start=problem.start * scale, end=problem.end * scale)
        for problem in problems
        if not (of_rate and OFF_RATE in problem.message)
    ]
    damage = [_damage_warning(lost, fs)] if lost or salvaged else []
    if lacks_log:
        damage.append(
            f"The recording was not closed, and is read without {path.name}-wal, which holds its end. "
            f"Whatever was recorded after {end / fs:.1f} s is missing, as a rule up to 3 s. "
            "Copy the two files together, to a folder that you can write to."
        )
    details: dict[str, Any] = {
        "events": tuple(Event(number, time * scale, label) for number, time, label in events),
        "started": datetime.fromtimestamp(anchors[0][1] - anchors[0][0] / fs, UTC) if anchors else None,
        "origin": origin,
        "path": path,
        "warnings": (*damage, *of_rate, *problem_warnings(problems)),
        "settings": meta.get("settings", {}),
        "subject": schema.identifier_in(meta),
    }
    if layout.leads:
        fetch = partial(_fetch, path, connect, layout)
        return Recording(path.name, kind, layout, end, fetch, gaps=tuple(gaps), **details)
    rr_ms, times = intervals[:, 1] * 1000 / fs, intervals.sum(axis=1) / fs
    breaks = tuple((gap.first / fs, gap.end / fs) for gap in gaps)
    return Intervals(path.name, f"{kind}, intervals only", rr_ms, times, gaps=breaks, **details)


def _is_problem(_: Any, kind: Any, message: Any, *times: Any) -> bool:
    return isinstance(message, str) and all(isinstance(time, float) and 0 <= time < 1e9 for time in times)


def _layout(path: Path, meta: dict[str, Any]) -> Layout:
    try:
        layout = Layout.from_plain(meta["layout"])
        layout.to_mv(np.zeros((1, len(layout.leads)), layout.dtype))
    except (KeyError, TypeError, ValueError):
        raise Refusal(
            f"{path.name} is not a Heartwire recording, or is so damaged that its rate and leads are lost. "
            "Restore it from a copy."
        ) from None
    return layout


def _holes(connection: sqlite3.Connection) -> tuple[list[tuple[int, int]], int]:
    """The spans that no block or interval covers, and the end of the last one."""
    if connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
        raise sqlite3.DatabaseError("the tree is damaged")
    holes, end = [], 0
    for first, length, counts, button, crc in schema.stream_rows(connection):
        if not schema.is_sound(first, length, counts, button, crc):
            raise sqlite3.DatabaseError("a block is damaged")
        if first > end:
            holes.append((end, first))
        end = first + length
    return holes, end


def _gaps_from(holes: list[tuple[int, int]], stated: dict[int, Gap]) -> list[Gap]:
    """The gaps that were recorded as such; what they leave of the holes is damage."""
    gaps = []
    for at, end in holes:
        while (gap := stated.get(at)) and isinstance(gap.length, int) and at < gap.end <= end:
            gaps.append(gap)
            at = gap.end
        if at < end:
            gaps.append(Gap(at, end - at, False, DAMAGED))
    return gaps


def _damage_warning(lost: list[tuple[int, int]], fs: float) -> str:
    samples = (
        f"The samples at {listed_spans(lost, fs)} cannot be read." if lost else "No hole was found among its samples."
    )
    return f"The file is damaged or cut short. {samples} Events and edits may be missing too."


def _fetch(path: Path, connect: _Connect, layout: Layout, start: int, stop: int) -> Block:
    try:
        with connect() as connection:
            found = connection.execute(
                "SELECT first, length, counts, button FROM blocks "
                "WHERE first >= (SELECT max(first) FROM blocks WHERE first <= ?) AND first < ? ORDER BY first",
                (start, stop),
            ).fetchall()
        origin = found[0][0]
        counts = np.frombuffer(b"".join(row[2] for row in found), layout.dtype).reshape(-1, len(layout.leads))
        button = np.zeros(len(counts), bool) if any(row[3] for row in found) else None
        for first, length, _, bits in found:
            if bits and button is not None:
                button[first - origin :][:length] = np.unpackbits(np.frombuffer(bits, np.uint8), count=length)
        block = Block(origin, counts, button).between(start, stop)
        if (block.first, block.end) != (start, stop):
            raise ValueError("samples are missing")
    except (sqlite3.Error, IndexError, TypeError, ValueError) as error:
        raise Refusal(f"{path.name} changed or went away while it was being read ({error}). Open it again.") from None
    return block
