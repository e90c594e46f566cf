"""Opens any file that Heartwire reads. The content decides what a file is; its suffix only breaks ties."""

import stat
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from heartwire_records.formats.channels import Channel, choose
from heartwire_records.formats.ecglab import looks_like_irr, looks_like_onr, read_irr, read_onr
from heartwire_records.formats.edf import read_edf
from heartwire_records.formats.edf_header import looks_like_edf
from heartwire_records.formats.limits import MAX_DAYS, MAX_SECONDS
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.resampling import within_rate
from heartwire_records.formats.text.decoding import Text, encoding_of
from heartwire_records.formats.text.read import read_text
from heartwire_records.formats.wfdb_record import files_of, read_wfdb
from heartwire_records.formats.words import looks_like_words, read_words
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block
from heartwire_records.series import Intervals, Recording

_BINARY_SUFFIXES = (".hw", ".ecg", ".edf", ".bdf", ".rec", ".irr", ".onr")
SUFFIXES = (*_BINARY_SUFFIXES, ".hea", ".hrm", ".txt", ".csv", ".tsv", ".dat", ".asc", ".rr", ".rri", ".ibi", ".nn")

_HEAD_BYTES = 65_536
_FOREIGN = {
    b"PK\x03\x04": "it is a workbook or a zip archive. Save the sheet as CSV, or unpack the archive.",
    b"\xd0\xcf\x11\xe0": "it is a workbook. Save the sheet as CSV.",
    b"\x1f\x8b\x08": "it is compressed. Unpack it first.",
    b"%PDF": "it is a PDF, which holds a picture and not samples. Export the ECG as EDF or CSV.",
    b"\x89HDF": "it is an HDF5 file. Export it as EDF or text.",
    b"MATLAB": "it is a MATLAB file with no WFDB header beside it. Export it as EDF or text.",
    b"ISHNE1.0": "it is an ISHNE Holter file. Export it as EDF.",
    b"<?xml": "it is XML. Export it as EDF or CSV.",
}
_MISNAMED = {
    ".dat": "it is binary, and no WFDB header (.hea) beside it says how to read it. Put the two in one folder.",
    ".evn": "it holds only event times. Open the .ecg that it belongs to.",
    ".irr": "its size is not what its first four numbers say, so it is not a whole .irr. Save it again.",
    ".edf": "it does not begin with an EDF header. Get the file again.",
    ".bdf": "it does not begin with a BDF header. Get the file again.",
}


def read(path: str | Path, options: ReadOptions | None = None) -> Recording | Intervals:
    """The ECG or the intervals in a file, or a refusal that names the file, the cause and the fix."""
    data = read_as_stored(path, options)
    return within_rate(data) if isinstance(data, Recording) else data


def read_as_stored(path: str | Path, options: ReadOptions | None = None) -> Recording | Intervals:
    """Like `read`, but at the file's own rate even where that is too high to analyse."""
    path, options = Path(path), options or ReadOptions()
    try:
        path = _header_of(path) or path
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
    parts = {part for path in paths if path.suffix.lower() == ".hea" for part in companions(path)}
    return [path for path in paths if path not in parts and not path.name.startswith((".", "~$"))]


def companions(path: Path) -> list[Path]:
    """The other files that belong to a record, whether they exist or not."""
    if path.suffix.lower() != ".hea":
        return [path.with_suffix(".evn")] if path.suffix.lower() in (".ecg", ".onr", ".irr") else []
    parts = [path.with_suffix(".dat"), path.with_suffix(".atr")]
    with suppress(Refusal, OSError):
        named = files_of(path)
        parts += named + [file for part in named if part.suffix == ".hea" for file in files_of(part)]
    with suppress(OSError), path.with_suffix(".ecg").open("rb") as file:  # some databases name annotations so
        parts += [] if looks_like_words(file.read(_HEAD_BYTES)) else [path.with_suffix(".ecg")]
    return [part for part in parts if part != path]


def _header_of(path: Path) -> Path | None:
    """The WFDB header that is meant by a bare record name or by one of its signal files."""
    if not path.name:
        return None
    if not path.exists():
        return header if (header := path.with_name(f"{path.name}.hea")).is_file() else None
    for header in (path.with_suffix(".hea"), path.with_suffix(".HEA")):
        with suppress(Refusal):
            if header.is_file() and header != path and path in files_of(header):
                return header
    return None


def _read(path: Path, options: ReadOptions) -> Recording | Intervals:
    status, suffix = path.stat(), path.suffix.lower()
    if not stat.S_ISREG(status.st_mode):
        raise Refusal("it is not a plain file. Name one recording or list of intervals.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise Refusal("it is empty. Record or export it again.")
    if head.startswith(b"SQLite format 3\0"):
        return _read_recording(path, options)
    if looks_like_edf(head):
        return read_edf(path, options)
    if suffix == ".hea":
        return read_wfdb(path, options)
    encoding = encoding_of(head)
    if suffix == ".ecg" and looks_like_words(head) and not (encoding or "").startswith("utf-16"):
        return read_words(path, options)
    if reason := next((reason for magic, reason in _FOREIGN.items() if head.startswith(magic)), None):
        raise Refusal(reason)
    if looks_like_irr(head, status.st_size) and (suffix == ".irr" or any(head[:2])):
        return read_irr(path)
    if encoding:
        return read_text(Text.of_file(path, encoding), options)
    if suffix == ".onr" or looks_like_onr(head, status.st_size):
        return read_onr(path, options)
    if suffix == ".hw":
        return _read_recording(path, options)
    if suffix not in _MISNAMED and len(set(head)) > 16 and looks_like_words(head):
        words = read_words(path, options)
        return replace(words, warnings=(*words.warnings, f"The file was taken as board words at {words.fs:g} Hz."))
    if suffix == ".ecg":
        raise Refusal("its words have bits 12 to 14 set, which a board's never do. Export it as EDF or text.")
    raise Refusal(_MISNAMED.get(suffix, "it is neither text nor a binary form that is read. Export it as EDF or CSV."))


def _read_recording(path: Path, options: ReadOptions) -> Recording:
    from heartwire_records.recording.reader import open_recording

    recording = open_recording(path)
    layout = recording.layout
    if not options.wanted_leads and (layout.calibrated or (options.counts_per_mv is None and options.zero is None)):
        return recording
    chosen, _ = choose([Channel(at, name, sensor="ECG") for at, name in enumerate(layout.leads, 1)], options)
    columns = [channel.column - 1 for channel in chosen]

    def fetch(start: int, stop: int) -> Block:
        block = recording.fetch(start, stop)
        return replace(block, counts=block.counts[:, columns])

    narrowed = replace(
        layout,
        leads=tuple(channel.name for channel in chosen),
        counts_per_mv=tuple(layout.counts_per_mv[at] or options.counts_per_mv for at in columns),
        zero=tuple(options.zero if layout.zero[at] is None else layout.zero[at] for at in columns),
    )
    return replace(recording, layout=narrowed, fetch=fetch)
