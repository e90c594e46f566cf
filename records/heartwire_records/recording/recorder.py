"""Feeds a capture to a recording from a thread of its own, so that a slow or full disk never holds up capture."""

import logging
import threading
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

from heartwire_records.plain import plain
from heartwire_records.recording import schema
from heartwire_records.recording.keeper import Keeper
from heartwire_records.recording.problems import Problem
from heartwire_records.recording.writer import Anchor, Deleted, Details, Entry, Identifier, StoredAverage, Writer
from heartwire_records.samples import Event, Gap, Item, Layout, shifted

_COMMIT_S = 0.2

log = logging.getLogger(__name__)


class Recorder:
    """Takes entries on the capture's clock and stores them on the recording's. `add` never blocks."""

    def __init__(self, writer: Writer, low_space_mb: float) -> None:
        self._writer = writer
        self._keeper = Keeper(writer, low_space_mb)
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
        self._subjects: list[str | None] = []
        self._incoming: deque[Entry] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder")
        self._thread.start()

    @property
    def path(self) -> Path:
        """Of the file that holds the whole recording now."""
        return self._keeper.path

    @property
    def failure(self) -> str | None:
        """Why samples are not reaching the disk."""
        return self._keeper.failure

    @property
    def warning(self) -> str | None:
        return self._keeper.warning

    @property
    def loss(self) -> str | None:
        """What was captured, and is not in the file."""
        return self._keeper.loss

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
        self._subjects.append(subject)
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
        keeper, closing = self._keeper, False
        try:
            while not closing:
                closing = self._closing.wait(1.0 if keeper.failure else _COMMIT_S)
                keeper.keep([self._incoming.popleft() for _ in range(len(self._incoming))])
            keeper.close(self._subjects)
        except Exception as error:  # the status must never say that a dead thread is recording
            keeper.failure = keeper.loss = f"Recording to {self.path.name} has stopped: {error}. Record anew."
            log.exception(keeper.failure)
