"""Feeds a capture to a recording from a thread of its own, so that a slow or full disk never holds up capture."""

import logging
import shutil
import sqlite3
import tempfile
import threading
import time
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

from heartwire_records.plain import plain
from heartwire_records.recording import schema
from heartwire_records.recording.problems import Problem
from heartwire_records.recording.writer import (
    Anchor,
    Deleted,
    Details,
    Entry,
    Identifier,
    StoredAverage,
    Writer,
    dated_path,
)
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Event, Gap, Item, Layout, coalesced, shifted

HOLD_S = 600
_COMMIT_S = 0.2
_CHECKPOINT_S = 3.0

log = logging.getLogger(__name__)


class Recorder:
    """Takes entries on the capture's clock and stores them on the recording's. `add` never blocks."""

    def __init__(self, writer: Writer, low_space_mb: float) -> None:
        self.path = writer.path
        self.failure: str | None = None
        self.warning: str | None = None
        self._writer = writer
        self._low_space_mb = low_space_mb
        self._meta = schema.read_meta(writer.connection)
        self.layout = Layout.from_plain(self._meta["layout"])
        self.origin: str = self._meta["origin"]
        self.subject = schema.identifier_in(self._meta)
        self.length = schema.stream_end(writer.connection)
        # An edit may name a deleted event, so its id is never given again.
        self._last_deleted: int = self._meta.get("last_deleted", 0)
        self._last_event: int = max(self._one("SELECT max(id) FROM events") or 0, self._last_deleted)
        self._last_problem: int = max((row[0] for row in schema.select(writer.connection, "problems")), default=0)
        self._ended_at: float | None = self._one(
            "SELECT unix_time + (? - sample) / ? FROM clock ORDER BY sample DESC LIMIT 1", self.length, self.layout.fs
        )
        self._first: int | None = None  # in the capture
        self._shift = 0
        self._incoming: deque[Entry] = deque()
        self._series: list[Item] = []
        self._others: list[Entry] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder")
        self._thread.start()

    @property
    def begun(self) -> bool:
        return self._first is not None

    @property
    def writing(self) -> bool:
        return self._thread.is_alive()

    def takes(self, layout: Layout) -> bool:
        """Whether samples of this layout can go in the file: it holds one only."""
        return not self.length or layout == self.layout

    def begin(self, layout: Layout, capture: str, start: Anchor) -> None:
        """Says where in the capture the first sample lies. A resumed recording gets a gap for the time between."""
        if self.length:
            missed_s = start.unix_time - (self._ended_at or start.unix_time)
            gap = Gap(self.length, max(round(missed_s * layout.fs), 1), True, "the recording was resumed")
            self._incoming.append(gap)
            self.length = gap.end
        self.layout, self._first, self._shift = layout, start.sample, self.length - start.sample
        joins = {"first": self.length, "capture": capture, "capture_first": start.sample}
        self._incoming.append(Details({"layout": plain(layout), "captures": [*self._meta.get("captures", []), joins]}))
        self.add(start)

    def identify(self, subject: str | None) -> None:
        self.subject = subject
        self._incoming.append(Identifier(subject or ""))

    def add(self, entry: Item | Event | Deleted | Problem | Anchor | StoredAverage) -> None:
        if self._first is None:
            return
        if isinstance(entry, Item):
            entry = shifted(entry, self._shift)
            self.length = entry.end
        elif isinstance(entry, Anchor):
            entry = replace(entry, sample=entry.sample + self._shift)
        elif isinstance(entry, Deleted):
            entry = Deleted(entry.id + self._last_event)
            self._last_deleted = max(self._last_deleted, entry.id)
            self._incoming.append(Details({"last_deleted": self._last_deleted}))
        elif isinstance(entry, Problem):
            first_s, shift_s = self._first / self.layout.fs, self._shift / self.layout.fs
            if entry.end < first_s:
                return
            start, end = max(entry.start, first_s) + shift_s, entry.end + shift_s
            entry = replace(entry, id=entry.id + self._last_problem, start=start, end=end)
        elif isinstance(entry, Event):
            sample = round(entry.time * self.layout.fs)
            if sample < self._first:
                return
            entry = Event(entry.id + self._last_event, (sample + self._shift) / self.layout.fs, entry.label)
        self._incoming.append(entry)

    def close(self, wait_s: float | None = None) -> None:
        self._closing.set()
        self._thread.join(wait_s)

    def _one(self, query: str, *values: float) -> Any:
        row = self._writer.connection.execute(query, values).fetchone()
        return row and row[0]

    def _run(self) -> None:
        tended = 0.0
        while not self._closing.wait(1.0 if self.failure else _COMMIT_S):
            due = time.monotonic() - tended > _CHECKPOINT_S
            self._commit(tend=due or self.failure is not None)
            if due:
                tended = time.monotonic()
        self._commit(tend=True)
        if any(not isinstance(item, Gap) for item in self._series):
            self._rescue()
        self._writer.close()

    def _commit(self, tend: bool) -> None:
        for _ in range(len(self._incoming)):
            entry = self._incoming.popleft()
            if isinstance(entry, Item):
                self._series.append(entry)
            else:
                self._others.append(entry)
        try:
            if tend:
                self._tend()
            if self._series or self._others:
                length = [Details({"length": self._series[-1].end})] if self._series else []
                self._writer.write([*self._series, *self._others, *length])
        except (sqlite3.Error, OSError) as error:
            # Review's edits lock the file for moments; only a lock that lasts is a failure.
            held_s = (self._series[-1].end - self._series[0].first) / self.layout.fs if self._series else 0
            if getattr(error, "sqlite_errorname", "") != "SQLITE_BUSY" or held_s > 5:
                cause = getattr(error, "strerror", None) or error
                self.failure = (
                    f"Cannot write {self.path.name}: {cause}. Check the disk and make room on it. "
                    f"The last {HOLD_S // 60} minutes are held in memory until then."
                )
            self._series = _newest(self._series, round(HOLD_S * self.layout.fs))
        else:
            self._series, self._others, self.failure = [], [], None

    def _tend(self) -> None:
        # Asking about the file itself also notices that it was deleted, which SQLite would not.
        self.path.stat()
        free_mb = shutil.disk_usage(self.path.parent).free / 1e6
        low = free_mb < self._low_space_mb
        self.warning = f"Only {free_mb:.0f} MB is free on the recording's disk. Make room." if low else None
        self._writer.checkpoint()

    def _rescue(self) -> None:
        """Saves elsewhere what the disk never took."""
        blocks = [item for item in self._series if not isinstance(item, Gap)]
        shift, fs = -blocks[0].first, self.layout.fs
        entries: list[Entry] = [shifted(item, shift) for item in self._series if item.first + shift >= 0]
        for other in self._others:
            if isinstance(other, Event):
                entries.append(replace(other, time=other.time + shift / fs))
            elif isinstance(other, Anchor):
                entries.append(replace(other, sample=other.sample + shift))
            elif isinstance(other, Deleted):
                entries.append(other)
        entries.append(Identifier(self.subject or ""))
        details = {key: value for key, value in self._meta.items() if key in ("origin", "source", "bed", "settings")}
        for folder in (self.path.parent, Path.home(), Path(tempfile.gettempdir())):
            try:
                writer = Writer.create(dated_path(folder, self.subject), self.layout, details)
            except Refusal:
                continue
            try:
                writer.write(entries)
            except sqlite3.Error:
                writer.close()
                writer.path.unlink()
                continue
            writer.close()
            self.failure = (
                f"{self.path.name} could not be written from {-shift / fs:.1f} s on. The rest is in {writer.path}."
            )
            break
        else:
            self.failure = f"{self.path.name} could not be written from {-shift / fs:.1f} s on, and the rest is lost."
        log.error(self.failure)


def _newest(series: list[Item], limit: int) -> list[Item]:
    """At most `limit` samples, the oldest giving way to one gap."""
    kept: list[Item] = []
    for item in reversed(list(coalesced(series))):
        if isinstance(item, Block):
            if len(item.counts) >= limit:
                cut, first = item.end - limit, series[0].first
                lost = [Gap(first, cut - first, False, "the disk could not be written")] if cut > first else []
                return [*lost, item.between(cut, item.end), *reversed(kept)]
            limit -= len(item.counts)
        kept.append(item)
    return kept[::-1]
