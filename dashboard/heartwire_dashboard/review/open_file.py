"""A file under review. It is read and scanned in the background, and every edit goes to disk before it is shown."""

import logging
import secrets
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from heartwire_dashboard.review.reviewed import Reviewed
from heartwire_dashboard.review.work import Superseded, Task, Work
from heartwire_pipeline import chosen
from heartwire_pipeline.analysis import Analysis
from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.averager import average_of
from heartwire_pipeline.beats.shapes import sorted_by_shape
from heartwire_pipeline.edits import Edit, Edits
from heartwire_pipeline.engine import scan
from heartwire_pipeline.qt.series import QtSeries
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.resampling import within_rate
from heartwire_records.recording import edit_log, reader, schema
from heartwire_records.recording.subject import Subject, load_subject, merged_notes, save_subject
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording

Reader = Callable[[Path, ReadOptions], Recording | Intervals]

_log = logging.getLogger(__name__)


class OpenFile:
    def __init__(
        self,
        path: Path,
        folder: Path,
        settings: PipelineSettings,
        options: ReadOptions | None,
        reader: Reader,
        check_access: Callable[[], None],
    ) -> None:
        self.path, self.folder = path, folder
        self.work = Work()
        self.used_at = 0.0
        self.options = None if options == ReadOptions() else options
        self.error: str | None = None
        self.latest: Reviewed | None = None
        self._given = self._settings = settings
        self._reader, self._check_access = reader, check_access
        self._lock = threading.RLock()
        self._qt_lock = threading.Lock()
        self._qt: tuple[Any, QtSeries] | None = None
        self._average: tuple[Any, Average] | None = None
        self._signature: Any = None
        self._source = ""
        self.reopen()

    @property
    def reviewed(self) -> Reviewed:
        if self.latest is None:
            raise Refusal(self.error or f"{self.path.name} is still being read. Try again in a moment.")
        return self.latest

    def change_settings(self, changes: dict[str, Any]) -> None:
        """For the settings that need no new scan. They are stored with the file's edits."""
        with self._lock:
            reviewed, changed = self.reviewed, self._settings.changed(changes)
            if changed.model_dump() == self._settings.model_dump():
                return
            found = reviewed.scan
            if (
                found
                and isinstance(reviewed.data, Recording)
                and dict(changed.averaging) != dict(self._settings.averaging)
            ):
                with self.work.task("Averaging") as task:
                    recording, mains = task.watching(reviewed.data), changed.filters.mains
                    found = replace(found, average=average_of(recording, found.beats, changed.averaging, mains))
            self._settings, self.latest = changed, replace(reviewed, settings=changed, scan=found)
            try:
                self._save_settings()
            except Refusal as refusal:  # they still hold while the file is open
                data, words = reviewed.data, f"The settings were not saved. {refusal}"
                warnings = tuple(dict.fromkeys((*data.warnings, words)))
                self.latest = replace(self.latest, data=replace(data, warnings=warnings))

    def has_changed(self) -> bool:
        """Whether the file holds something else than when it was read, as one that is being recorded does."""
        return self._signature is not None and self._signature != self._current_signature()

    def reopen(self, options: ReadOptions | None = None) -> None:
        """Reads the file again. What was shown stays until the new beats are there."""
        with self._lock:
            self.error, self._signature, self._source = None, None, secrets.token_hex(8)
            if options:
                self.options, self.latest = options, None
            self._loading = threading.Thread(target=self._load, args=(self._source, bool(options)), daemon=True)
            self._loading.start()

    def once_read(self) -> Reviewed:
        """Waits until its beats have been found."""
        self._loading.join()
        if not self.reviewed.scanned:
            raise Refusal(f"{self.path.name} was closed before it had been read. Try again.")
        return self.reviewed

    def catch_up(self) -> None:
        """For a new visit: tries a failed file again, and takes in new samples, and edits made by another process."""
        with self._lock:
            if self.error or self.has_changed():
                self.reopen()
            elif self.latest and self.latest.history != self._history():
                self.latest = replace(self.latest, history=self._history())

    def close(self) -> None:
        self._source = ""

    def subject(self) -> Subject:
        return load_subject(self._checked_path(), self.folder)

    def change_subject(self, fields: dict[str, str]) -> Subject:
        with self._lock:
            stored = asdict(self.subject())
            # The page says what notes it began with, so that what another tab wrote meanwhile is kept.
            if (before := fields.pop("notes_before", None)) is not None and "notes" in fields:
                fields["notes"] = merged_notes(before, fields["notes"], stored["notes"])
            if unknown := fields.keys() - stored.keys():
                raise Refusal(f"A subject has no {min(unknown)!r:.40}. Use {', '.join(stored)}.")
            save_subject(self.path, self.folder, subject := Subject(**stored | fields))
        return subject

    def edit(self, entry: edit_log.Entry) -> None:
        edit, reviewed = Edit.from_entry(entry), self.reviewed
        if not reviewed.scanned:
            raise Refusal("The beats are still being found. Edit once they are shown.")
        if reviewed.fs is None and (edit.changes_beats or edit.op.endswith("_qt")):
            raise Refusal("An RR list has no ECG to correct. Flag the interval instead.")
        if max(edit.time, edit.to, edit.end, edit.t_end, *edit.times[-1:]) > reviewed.data.duration + 1e-3:
            raise Refusal(f"That lies after the end of the record, at {reviewed.data.duration:.1f} s.")
        place = {"add_beat": edit.time, "move_beat": edit.to}.get(edit.op)
        if place is not None and any(gap.start <= place < gap.end for gap in reviewed.analysis.gaps):
            raise Refusal("There are no samples in a gap, so no beat can be placed there.")
        self._append(edit.to_entry(reviewed.fs))

    def undo(self, steps: int | None = None) -> None:
        """`steps` is the length of the log as the page knows it."""
        with self._lock:
            if self._history_at(steps).done:
                self._append(edit_log.UNDO)

    def redo(self, steps: int | None = None) -> None:
        with self._lock:
            if self._history_at(steps).undone:
                self._append(edit_log.REDO)

    @contextmanager
    def working(self, doing: str, analysis: Analysis, wanted: Callable[[], bool] = lambda: True) -> Iterator[Analysis]:
        """A copy of `analysis` whose passes over the samples show as progress, and stop once they are not wanted."""
        whole = analysis.whole or analysis
        with self.work.task(doing, lambda: bool(self._source) and wanted()) as task:
            if isinstance(whole.data, Recording):
                whole = replace(whole, data=task.watching(whole.data, analysis.start, analysis.end))
            yield whole.between(analysis.start, analysis.end) if analysis.whole else whole

    def qt(self) -> QtSeries:
        """Measured when it is first asked for, and again only after the beats have changed."""
        with self._qt_lock:
            reviewed = self.reviewed
            if self._qt is None or self._qt[0] != _qt_key(reviewed):
                key = _qt_key(reviewed)
                uncorrected = replace(reviewed.analysis, edits=Edits(key[-1]))
                with self.working("Measuring QT", uncorrected, lambda: _qt_key(self.reviewed) == key) as analysis:
                    if reviewed.scan is None or analysis.qt_series is None:
                        raise Refusal("QT needs an ECG whose beats have been found.")
                    self._qt = key, analysis.qt_series
            return self._qt[1].corrected(reviewed.edits.qt_corrections)

    def average(self, analysis: Analysis) -> Average:
        """The last one is kept, since its figures and its map ask for it in turn."""
        key = (analysis.whole or analysis, analysis.start, analysis.end)
        kept = self._average
        if kept is None or kept[0] != key:
            with self.working("Averaging", analysis) as watched:
                kept = self._average = key, watched.saecg
        return kept[1]

    def stored_averages(self) -> list[Average]:
        """Those that were finished while it was recorded."""
        stored = reader.stored_averages(self._checked_path()) if self.path.suffix.lower() == ".hw" else []
        return [Average.from_plain(fields) for fields in stored]

    def _checked_path(self) -> Path:
        self._check_access()
        return self.path

    def _append(self, entry: edit_log.Entry) -> None:
        with self._lock:
            reviewed = self.reviewed
            self._save_settings()
            edit_log.append(self._checked_path(), self.folder, entry)
            self.latest = replace(reviewed, history=self._history())

    def _save_settings(self) -> None:
        chosen.save_settings(self.reviewed.data, self._checked_path(), self.folder, self._given, self._settings)

    def _history(self) -> edit_log.History:
        return edit_log.load_history(self.path, self.folder)

    def _history_at(self, steps: int | None) -> edit_log.History:
        reviewed, history = self.reviewed, self._history()
        if history != reviewed.history:
            self.latest = replace(reviewed, history=history)
        if steps not in (None, history.length):
            raise Refusal("This file has just been edited in another tab, so nothing was changed here.")
        return history

    def _load(self, source: str, keep_options: bool) -> None:
        try:
            with self.work.task("Reading the file", lambda: self._source == source) as task:
                self._read_and_scan(source, keep_options, task)
        except Superseded:
            pass
        except Exception as error:
            if not isinstance(error, Refusal):
                _log.exception("Reading %s failed", self.path.name)
            with self._lock:
                if self._source == source:
                    self.error = (
                        str(error) if isinstance(error, Refusal) else f"Cannot open {self.path.name}: {error!r}"
                    )
                    self.latest = None

    def _read_and_scan(self, source: str, keep_options: bool, task: Task) -> None:
        self._check_access()
        signature = self._current_signature()
        if self.options is None and (stored := chosen.load_options(self.path, self.folder)) != ReadOptions():
            self.options = stored
        original = self._reader(self.path, self.options or ReadOptions())
        data = within_rate(original) if isinstance(original, Recording) else original
        if data.path and data.path != self.path:
            raise Refusal(f"{self.path.name} is a part of a record. Open {data.path.name}.")
        if keep_options and self.options:
            chosen.save_options(self.path, self.folder, self.options)
        if self.latest is None:
            self._settings = chosen.load_settings(data, self.path, self.folder, self._given)
        found = shapes = None
        if isinstance(data, Recording):
            with self._lock:
                task.report(0.0)
                self.latest = self.latest or Reviewed(data, original, None, self._history(), self._settings, source)
            task.doing = "Finding beats"
            found = scan(data, self._settings, task.report)
            task.doing = "Grouping beats"  # now, as it adds a fiftieth to this wait, and the groups then open at once
            shapes = sorted_by_shape(task.watching(data), found.beats, found.lead)
        with self._lock:
            task.report(1.0)
            self.latest, self._signature = (
                Reviewed(data, original, found, self._history(), self._settings, source, shapes),
                signature,
            )

    def _current_signature(self) -> Any:
        try:
            if self.path.suffix.lower() != ".hw":
                return self.path.stat().st_size, self.path.stat().st_mtime_ns
            with schema.connect(self.path) as database:  # its size and date change with every edit too
                return schema.stream_end(database), database.execute("SELECT * FROM events").fetchall()
        except (OSError, sqlite3.Error):
            return "unreadable"


def _qt_key(reviewed: Reviewed) -> tuple[Any, ...]:
    """All that the measurement depends on, with the edits among it last."""
    edits = [edit for edit in reviewed.edits.made if edit.changes_beats or edit.op in ("exclude", "include")]
    return reviewed.source, reviewed.settings.qt, edits
