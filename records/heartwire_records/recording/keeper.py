"""Keeps a recording whole in one file, whatever becomes of the file, and knows exactly what it could not keep."""

import logging
import sqlite3
import tempfile
import time
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from heartwire_records.recording import place, schema
from heartwire_records.recording.reader import listed_spans, unexplained_holes
from heartwire_records.recording.rebuild import Contents, rebuild
from heartwire_records.recording.writer import Details, Entry, Writer, with_subject
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Gap, Item, coalesced

HOLD_S = 600
UNWRITTEN = "the disk could not be written"
_CHECKPOINT_S = 3.0
_PATIENCE_S = 5.0  # Review locks the file for moments; only a lock that lasts is a failure
_REBUILD_EVERY_S = 10.0
_NOTICE_S = 30.0
_STALE = ("SQLITE_IOERR", "SQLITE_CORRUPT")  # a drive that has come back needs the file opened anew
_TROUBLE = (sqlite3.Error, OSError, Refusal)

log = logging.getLogger(__name__)


class Keeper:
    """One thread calls it. Any may read `path`, `failure`, `warning` and `loss`, which never wait for the disk."""

    def __init__(self, writer: Writer, low_space_mb: float) -> None:
        self.path = writer.path
        self.failure: str | None = None
        self.loss: str | None = None
        self._writer, self._low_space_mb = writer, low_space_mb
        self._meta = schema.read_meta(writer.connection)
        self._written = schema.stream_end(writer.connection)
        self._recent: deque[tuple[int, list[Entry]]] = deque()  # each commit, with where it ends
        self._series: list[Item] = []  # these two are held until the disk takes them
        self._others: list[Entry] = []
        self._lost: list[Gap] = []
        self._earlier_file: Path | None = None
        self._low_space: str | None = None
        self._notice, self._notice_until = "", 0.0
        self._last_look: object = None
        self._committed_at = time.monotonic()
        self._tend_due = self._rebuild_due = 0.0

    @property
    def warning(self) -> str | None:
        return self._notice if time.monotonic() < self._notice_until else self._low_space or self.loss

    def keep(self, entries: Iterable[Entry], last: bool = False) -> None:
        for entry in entries:
            if isinstance(entry, Item):
                self._series.append(entry)
            else:
                self._others.append(entry)
            if isinstance(entry, Details):
                self._meta |= entry.values
        try:
            if accident := self._writer.accident():
                self._after(accident, wait=not last)
            else:
                self._commit()
        except _TROUBLE as error:
            self._fail(error, last)

    def close(self, subjects: Sequence[str | None] = ()) -> None:
        """Leaves one file that holds everything, and reads it back to be sure.

        The last of the `subjects` that it was given goes into a dated name now: Windows cannot rename an open file.
        """
        self.keep((), last=True)
        if not self.failure:
            try:
                unexplained_holes(self._writer.connection)
                whole = self._writer.finish()
            except _TROUBLE:
                whole = False
            # Another program's view of the file keeps the newest samples out of it.
            if not whole and not (self._rebuild([self.path, *self._elsewhere()]) and self._writer.finish()):
                self.loss = f"The end of {self.path} is in {self.path.name}-wal. Keep the two files together."
        else:
            self.failure = None
            self._lose([Gap(self._written, self._end - self._written, False, UNWRITTEN)], unsaved=True)
            self._writer.finish()
        self._writer.abandon()
        self._low_space = None
        if not self.loss:
            with suppress(OSError):
                if (named := with_subject(self.path, subjects)) != self.path:
                    self.path = self.path.rename(named)
            log.info("Saved %.1f s in %s", self._written / self._fs, self.path)

    @property
    def _fs(self) -> float:
        return float(self._meta["layout"]["fs"])

    @property
    def _end(self) -> int:
        return self._series[-1].end if self._series else self._written

    def _held(self) -> list[Entry]:
        length = [Details({"length": self._end})] if self._series else []
        return [*coalesced(self._series), *self._others, *length]

    def _commit(self) -> None:
        if self.failure:
            with suppress(sqlite3.Error):
                self._writer.checkpoint()  # lets the log be used again from its start
        if held := self._held():
            self._writer.write(held)
        self._taken(held)
        if self.failure or time.monotonic() > self._tend_due:
            self._tend_due = time.monotonic() + _CHECKPOINT_S
            free_mb = psutil.disk_usage(str(self.path.parent)).free / 1e6
            low = free_mb < self._low_space_mb
            self._low_space = f"Only {free_mb:.0f} MB is free on the recording's disk. Make room." if low else None
            self._writer.checkpoint()
        self.failure = None

    def _taken(self, held: list[Entry]) -> None:
        self._lose([item for item in self._series if isinstance(item, Gap) and item.reason == UNWRITTEN])
        self._written, self._committed_at, self._last_look = self._end, time.monotonic(), None
        if held:
            self._recent.append((self._written, held))
        while self._recent and self._recent[0][0] < self._written - HOLD_S * self._fs:
            self._recent.popleft()
        self._series, self._others = [], []

    def _after(self, accident: str, wait: bool) -> None:
        look, before = (accident, self._writer.look()), self._last_look
        self._last_look = look
        if wait and look != before:  # whatever is copying or deleting may not have finished
            raise BlockingIOError("another program is changing it")
        name, renamed = self.path.name, place.renamed_to(self._writer.identity)
        if renamed and not self.path.exists():
            accident, home = "moved", renamed
        else:
            home = self.path
        homes = [home, *self._elsewhere()]
        kept = self._rebuild(homes, hurry=not wait)
        if not (kept or (accident == "overwritten" and self._rebuild(homes, from_memory=True))):
            raise OSError("it is out of reach")
        where = f" in {self.path}" if self.path != home or accident == "moved" else ""
        self._tell(f"{name} was {accident} while it was being recorded. The recording goes on{where}.")

    def _fail(self, error: Exception, last: bool) -> None:
        code = getattr(error, "sqlite_errorname", "")
        locked = code.startswith("SQLITE_BUSY")
        cause = "another program has locked it" if locked else getattr(error, "strerror", None) or str(error)
        name, old = self.path.name, self.path
        if last or self._end - self._written > HOLD_S * self._fs:
            homes = [self.path if locked and not place.on_network(old) else place.free_name(old), *self._elsewhere()]
            if not self._held() and not self._writer.accident():
                self.failure = None
                return
            due = last or time.monotonic() > self._rebuild_due
            if due and (self._rebuild(homes) or self._rebuild(homes, from_memory=True)):
                self._tell(f"{name} could not be written: {cause}. The recording is now in {self.path}.")
                return
        elif self.failure and code.startswith(_STALE) and self._rebuild([self.path], hurry=False):
            return
        passing = locked or isinstance(error, BlockingIOError)
        if last or not passing or time.monotonic() - self._committed_at > _PATIENCE_S:
            advice = "Close that program" if passing else "Make room" if "full" in cause else "Check the disk"
            self.failure = (
                f"Cannot write {name}: {cause}. {advice}. "
                f"The last {HOLD_S // 60} minutes are held in memory until then."
            )
        self._series = _newest(self._series, round(HOLD_S * self._fs))

    def _elsewhere(self) -> list[Path]:
        folders = []
        for folder in (Path.home, tempfile.gettempdir):
            with suppress(RuntimeError, OSError):
                folders.append(Path(folder()))
        return [place.free_name(folder / self.path.name) for folder in folders if folder.is_dir()]

    def _rebuild(self, targets: list[Path], from_memory: bool = False, hurry: bool = True) -> bool:
        """Tries each target in turn. A try copies the whole file, so one that failed is not soon repeated."""
        if not hurry and time.monotonic() < self._rebuild_due:
            return False
        held, old = self._held(), self.path
        contents = Contents(self._meta, [entry for _, commit in self._recent for entry in commit], self._written, held)
        for target in targets:
            with suppress(*_TROUBLE):
                self._writer, lost = rebuild(self._writer, target, contents, from_memory)
                self.path, self.failure = self._writer.path, None
                self._earlier_file = old if lost and old != self.path else self._earlier_file
                self._lose(lost)
                self._taken(held)
                return True
        self.path, self._rebuild_due = self._writer.path, time.monotonic() + _REBUILD_EVERY_S
        return False

    def _lose(self, gaps: list[Gap], unsaved: bool = False) -> None:
        if not (gaps or unsaved):
            return
        self._lost += [gap for gap in gaps if gap.length]
        fs, lost = self._fs, sorted(self._lost, key=lambda gap: gap.first)
        if lost:
            times = listed_spans([(gap.first, gap.end) for gap in lost], fs)
            reasons = ", and ".join(dict.fromkeys(gap.reason for gap in lost))
            self.loss = f"{self.path.name} lacks {sum(gap.length for gap in lost) / fs:.1f} s, at {times}: {reasons}."
        else:
            self.loss = f"{self.path.name} could not be finished, and may lack its last marks."
        if self._earlier_file:
            self.loss += f" Look for the earlier part in {self._earlier_file}."

    def _tell(self, notice: str) -> None:
        self._notice = f"{notice} {self.loss or 'No sample was lost.'}"
        self._notice_until = time.monotonic() + _NOTICE_S


def _newest(series: list[Item], limit: int) -> list[Item]:
    """At most `limit` samples, the oldest giving way to one gap."""
    kept: list[Item] = []
    for item in reversed(list(coalesced(series))):
        if isinstance(item, Block):
            if len(item.counts) >= limit:
                cut, first = item.end - limit, series[0].first
                lost = [Gap(first, cut - first, False, UNWRITTEN)] if cut > first else []
                return [*lost, item.between(cut, item.end), *reversed(kept)]
            limit -= len(item.counts)
        kept.append(item)
    return kept[::-1]
