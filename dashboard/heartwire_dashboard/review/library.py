"""The files that the Review page may reach: those in the recordings folder, just recorded, or opened by the user."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from heartwire_acquisition.clock import now
from heartwire_dashboard.review.work import Work
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.table import FORMATS, SUFFIXES
from heartwire_records.recording.subject import load_subject
from heartwire_records.refusal import Refusal

if TYPE_CHECKING:  # it brings in scipy, which the live pages do without
    from heartwire_dashboard.review.open_file import OpenFile, Reader

UPLOADS, ELSEWHERE = "uploads", "elsewhere-"
FILES_KEPT = 3
MAX_OPEN_FILES = 8
_IDLE_S = 10.0  # a page that shows a file asks about it more often than this
_BESIDE = {".hea", ".vhdr", ".ecg", *(suffix for format in FORMATS for suffix in format.companions)}


@dataclass(frozen=True)
class FileEntry:
    name: str  # as in /review?file=NAME
    path: Path
    size_bytes: int
    changed: datetime


class Library:
    """Turns names from a browser into files, and keeps the last few that were used in memory."""

    def __init__(
        self,
        folder: Path,
        settings: PipelineSettings,
        opened: Path | None = None,
        options: ReadOptions | None = None,
        reader: "Reader | None" = None,
    ) -> None:
        """`options` are for the opened file. `reader` stands in for `read_as_stored`, to bring in a board's preset."""
        self.folder = Path(folder).absolute()
        self.settings = settings
        self.opened = Path(opened).absolute() if opened else None
        self.page_hrv: dict[str, Any] = {}  # the HRV settings that were last chosen on any page
        self.work = Work()  # on several files at once
        self._admitted: dict[str, Path] = {}
        self._about: dict[Path, tuple[FileEntry, dict[str, Any]]] = {}
        self._options, self._reader = options, reader
        self._open: dict[Path, OpenFile] = {}  # in order of last use
        self._lock = threading.Lock()

    def listing(self) -> list[FileEntry]:
        """The opened file, then the others, newest first."""
        folders = [self.folder, *(() if (self.folder / UPLOADS).is_symlink() else self.folder.glob(f"{UPLOADS}/*"))]
        paths = [path for folder in folders for path in self._records_in(folder) if path != self.opened]
        listed = sorted(filter(None, map(self._listed, paths)), key=lambda item: item.changed, reverse=True)
        outside = [*filter(None, [self.opened]), *self._admitted.values()]
        return [*filter(None, map(self._listed, outside)), *listed]

    def admit(self, path: Path) -> str | None:
        """The name of a recording that a bed's daemon made, wherever that lies. None if it is on another computer."""
        if path.suffix != ".hw" or not path.is_file():
            return None
        if self._inside(path):
            return path.resolve().relative_to(self.folder.resolve()).as_posix()
        name = next((name for name, known in self._admitted.items() if known == path), None)
        self._admitted[name := name or f"{ELSEWHERE}{len(self._admitted) + 1}/{path.name}"] = path
        return name

    def about(self, name: str) -> dict[str, Any]:
        """What the list shows of a file, which is read but not analysed."""
        from heartwire_dashboard.review.about import about
        from heartwire_records.formats.read import read_as_stored

        path = self.path_of(name)
        self._check_companions(path)
        entry, known = self._listed(path), self._about.get(path)
        if entry and not (known and known[0] == entry and path.suffix != ".hw"):
            options = self._options if path == self.opened else None
            known = self._about[path] = entry, about(path, self.folder, options, self._reader or read_as_stored)
        identifier = load_subject(path, self.folder).identifier
        return (known[1] if known else {}) | ({"subject": identifier} if identifier else {})

    def name_of(self, path: Path) -> str:
        if path == self.opened:
            return path.name
        if admitted := [name for name, known in self._admitted.items() if known == path]:
            return admitted[0]
        name = path.relative_to(self.folder).as_posix()
        return f"./{name}" if self.opened and name == self.opened.name else name

    def path_of(self, name: str) -> Path:
        """The file that a name stands for. One refusal covers all else, so it tells nothing of what lies outside."""
        if self.opened and name == self.opened.name:
            return self.opened
        if name in self._admitted:
            return self._admitted[name]
        parts = PurePosixPath(name).parts
        # Checked before the disk is touched: on Windows, even to look at \\host\share is to call that host.
        plain = parts and parts[0].strip("/") and ".." not in parts and not any(Path(part).anchor for part in parts)
        path = self.folder.joinpath(*parts)
        try:
            if plain and self._inside(path) and path.is_file():
                return path
        except OSError:
            pass
        raise Refusal(f"There is no file '{name[:200]}' in the recordings folder. Choose one from the list.")

    def file(self, name: str) -> "OpenFile":
        from heartwire_dashboard.review.open_file import OpenFile
        from heartwire_records.formats.read import read_as_stored

        path = self.path_of(name)
        with self._lock:
            file = self._open.pop(path, None)
            if file is None:
                options = self._options if path == self.opened else None
                check = partial(self._check_companions, path)
                file = OpenFile(path, self.folder, self.settings, options, self._reader or read_as_stored, check)
            self._open[path] = file
            file.used_at = now()
            for oldest, other in list(self._open.items()):
                if len(self._open) > (FILES_KEPT if now() - other.used_at > _IDLE_S else MAX_OPEN_FILES):
                    self._open.pop(oldest).close()
        return file

    def _inside(self, path: Path) -> bool:
        try:
            return path.resolve().is_relative_to(self.folder.resolve())
        except (OSError, RuntimeError, ValueError):  # a loop of links, or a null character
            return False

    def _records_in(self, folder: Path) -> list[Path]:
        """Like `files_in`, but it reads no header that is a link to a place outside."""
        from heartwire_records.formats.read import companions

        found = folder.glob("[!.]*") if self._inside(folder) else ()
        paths = [path for path in found if path.suffix.lower() in SUFFIXES and self._inside(path) and path.is_file()]
        headers = [path for path in paths if path.suffix.lower() in (".hea", ".vhdr")]
        safe = [path for path in headers if all(map(self._inside, _record_files(path, self._inside)))]
        parts = {part for header in safe for part in companions(header)}
        return [path for path in paths if path not in parts]

    def _check_companions(self, path: Path) -> None:
        """A record's other files are read with it, so none of them may be a link that leads out of the folder."""
        if path == self.opened or path in self._admitted.values():
            return
        for companion in _record_files(path, follow=self._inside):
            if not self._inside(companion):
                raise Refusal(
                    f"{companion.name} is a link to a place outside the recordings folder. "
                    "Copy the file in, or open the record with: heartwire review FILE"
                )

    def _listed(self, path: Path) -> FileEntry | None:
        try:
            parts = [path, path.with_suffix(".dat")] if path.suffix == ".hea" else [path]
            trusted = path == self.opened or path in self._admitted.values()
            size = sum(part.stat().st_size for part in parts if (trusted or self._inside(part)) and part.exists())
            return FileEntry(self.name_of(path), path, size, datetime.fromtimestamp(path.stat().st_mtime))
        except OSError:
            return None


def _record_files(path: Path, follow: Callable[[Path], bool]) -> set[Path]:
    """Every file that a reader might open for `path`: those that go by its name, and whatever a header names."""
    from heartwire_records.formats.read import companions
    from heartwire_records.formats.wfdb_record import files_of

    found: set[Path] = set()
    waiting = {path, *(path.with_suffix(suffix) for beside in _BESIDE for suffix in (beside, beside.upper()))}
    while waiting:
        found.add(file := waiting.pop())
        if file.suffix.lower() == ".hea" and follow(file) and file.is_file():
            with suppress(ValueError, OSError):
                waiting |= set(files_of(file)) - found
        elif file.suffix.lower() == ".vhdr" and follow(file):
            found |= set(companions(file))
    return found
