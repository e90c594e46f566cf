"""Opens any file that Heartwire reads. The content decides what a file is; its suffix only breaks ties."""

import stat
from dataclasses import replace
from pathlib import Path

from heartwire_records.formats.foreign import foreign_reason
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.limits import MAX_DAYS, MAX_SECONDS
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.resampling import within_rate
from heartwire_records.formats.table import FORMATS, SUFFIXES, formats_of
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording

_READERS = [format.load_reader() for format in FORMATS]
_MISNAMED = {suffix: reason for reader in _READERS for suffix, reason in reader.misnamed.items()}


def read(path: str | Path, options: ReadOptions | None = None) -> Recording | Intervals:
    """The ECG or the intervals in a file, or a refusal that names the file, the cause and the fix."""
    data = read_as_stored(path, options)
    return within_rate(data) if isinstance(data, Recording) else data


def read_as_stored(path: str | Path, options: ReadOptions | None = None) -> Recording | Intervals:
    """Like `read`, but at the file's own rate even where that is too high to analyse."""
    path, options = Path(path), options or ReadOptions()
    try:
        path = next(filter(None, (reader.header_of(path) for reader in _READERS)), path)
        data = _read(path, options)
        if isinstance(data, Intervals) and not data.duration <= MAX_SECONDS:
            raise Refusal(f"it spans more than the limit of {MAX_DAYS} days. Check its values, or split it.")
    except Refusal as refusal:
        is_whole = str(refusal).startswith((path.name, "Cannot"))
        raise Refusal(str(refusal) if is_whole else f"Cannot read {path.name}: {refusal}") from None
    except OSError as error:
        name = Path(error.filename).name if error.filename else path.name
        raise Refusal(f"Cannot read {name}: {(error.strerror or str(error)).lower()}. Check the path.") from None
    if isinstance(data, Recording) and options.fs and abs(options.fs / data.fs - 1) > 1e-6:
        data = replace(
            data, warnings=(*data.warnings, f"The file gives its rate as {data.fs:g} Hz; --fs was not used.")
        )
    return replace(data, name=path.name, path=path)


def files_in(folder: str | Path) -> list[Path]:
    """One path for each record in a folder: no hidden files, and none that only go with another."""
    try:
        paths = sorted(path for path in Path(folder).iterdir() if path.suffix.lower() in SUFFIXES and path.is_file())
    except OSError as error:
        raise Refusal(f"Cannot list {folder}: {(error.strerror or str(error)).lower()}. Check the path.") from None
    parts = {part for path in paths for part in companions(path)}
    return [path for path in paths if path not in parts and not path.name.startswith((".", "~$"))]


def companions(path: Path) -> list[Path]:
    """The other files that belong to a record, whether they exist or not."""
    parts: list[Path] = []
    for format in formats_of(path):
        parts += [*map(path.with_suffix, format.companions), *format.load_reader().named_files(path)]
    return [part for part in parts if part != path]


def _read(path: Path, options: ReadOptions) -> Recording | Intervals:
    if not stat.S_ISREG(path.stat().st_mode):
        raise Refusal("it is not a plain file. Name one recording or list of intervals.")
    file = Probe(path)
    if not file.head:
        raise Refusal("it is empty. Record or export it again.")
    return _reader_of(file).read(file, options)


def _reader_of(file: Probe) -> Reader:
    """The reader with the strongest evidence."""
    if found := next((reader for reader in _READERS if reader.has_signature(file)), None):
        return found
    if reason := foreign_reason(file):
        raise Refusal(reason)
    if found := next((reader for reader in _READERS if reader.has_layout(file)), None):
        return found
    if not file.encoding and file.suffix in _MISNAMED:
        raise Refusal(_MISNAMED[file.suffix])
    if found := next((reader for reader in _READERS if reader.could_be(file)), None):
        return found
    raise Refusal("it is neither text nor a binary form that is read. Export it as EDF or CSV.")
