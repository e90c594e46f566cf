"""Opens any file that Heartwire reads. The content decides what a file is; its suffix only breaks ties."""

from dataclasses import replace
from pathlib import Path

from acquisition.formats.options import ReadOptions
from acquisition.formats.wfdb_record import read_wfdb
from acquisition.formats.words import read_words
from acquisition.refusal import Refusal
from acquisition.series import Intervals, Recording


def read(path: str | Path, options: ReadOptions | None = None) -> Recording | Intervals:
    """The ECG or the intervals in a file, or a refusal that names the file, the cause and the fix."""
    path, options = Path(path), options or ReadOptions()
    header = path.with_name(f"{path.name}.hea") if not path.is_file() else path.with_suffix(".hea")
    try:
        if header.is_file() and (path.suffix in (".hea", ".dat") or not path.is_file()):
            return replace(read_wfdb(header, options), path=header)
        if path.suffix == ".ecg":
            return replace(read_words(path, options), path=path)
        from acquisition.recording.reader import open_recording

        return open_recording(path)
    except (Refusal, OSError) as error:
        raise Refusal(f"Cannot read {path.name}: {error}") from None


def files_in(folder: str | Path) -> list[Path]:
    """One path for each record in a folder."""
    known = (".hw", ".ecg", ".hea", ".edf", ".bdf", ".txt", ".csv", ".hrm", ".irr", ".onr")
    return sorted(path for path in Path(folder).iterdir() if path.is_file() and path.suffix.lower() in known)
