"""Writes a recording in the format that a suffix names: all of its files or none, and never over its source."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from heartwire_records.formats.read import companions
from heartwire_records.formats.table import WRITABLE, Holds, either, holding
from heartwire_records.formats.writers.contents import BeatMark, Extras, Span
from heartwire_records.formats.writers.text import has_intervals
from heartwire_records.recording.subject import Subject
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording


def export(
    recording: Recording | Intervals,
    out: str | Path,
    beats: Sequence[BeatMark] = (),
    subject: Subject | None = None,
    *,
    unusable: Sequence[Span] = (),
    counts_per_mv: float | None = None,
    zero: float | None = None,
    overwrite: bool = False,
    warn: Callable[[str], None] = lambda warning: None,
) -> list[Path]:
    """Returns the files written. All of `subject` is written, so pass `subject.anonymous()` unless more was asked.

    `warn` is told of whatever the format cannot keep. `counts_per_mv` and `zero` set the scale of an `.ecg`.
    """
    out = Path(out)
    paths, suffix = checked_paths(recording, out, overwrite), out.suffix.lower()
    format, extras = WRITABLE[suffix], Extras(out, beats, unusable, subject or Subject(), warn, counts_per_mv, zero)
    has_samples = isinstance(recording, Recording) and format.holds & (Holds.LEADS | Holds.ONE_LEAD)
    if not has_samples and not has_intervals(extras):
        warn("No interval between two beats was found, so the list is empty.")
    if (extras.subject.name or extras.subject.birth_date) and Holds.SUBJECT not in format.holds:
        others = either(holding(Holds.SUBJECT))
        warn(f"A {suffix} file has no place for the subject's details. Export to {others} to keep them.")
    if isinstance(recording, Recording) and not recording.layout.calibrated and Holds.LEADS in format.holds:
        warn("The signal has no known scale, so it is in its own units and not in mV. Give --counts-per-mv.")
    with _all_or_none(paths) as files:
        format.load_writer().write(recording, extras, *files)
    return paths


def checked_paths(recording: Recording | Intervals, out: Path, overwrite: bool) -> list[Path]:
    """The files that an export would write. Refuses one that cannot be made, before any long work is done."""
    suffix = out.suffix.lower()
    if suffix not in WRITABLE:
        raise Refusal(f"Cannot export to '{out.name}'. End its name in one of {', '.join(WRITABLE)}.")
    format = WRITABLE[suffix]
    if isinstance(recording, Intervals) and Holds.INTERVALS not in format.holds:
        others = either(holding(Holds.INTERVALS))
        raise Refusal(f"{recording.name} holds intervals and no ECG, so it cannot be a {suffix}. Export to {others}.")
    if isinstance(recording, Recording) and not recording.length:
        raise Refusal(f"{recording.name} holds no sample yet, so there is nothing to export. Record first.")
    beside = format.load_writer().companions
    paths = [out, *(beside(out) if beside else map(out.with_suffix, format.companions))]
    sources = [recording.path, *companions(recording.path)] if recording.path else []
    with _as_refusal(out):
        if not out.parent.is_dir():
            raise Refusal(f"There is no folder {out.parent}. Make it, or choose another.")
        for path in paths:
            if path.exists() and any(source.exists() and source.samefile(path) for source in sources):
                raise Refusal(f"{path} is part of what is being exported. Choose another name.")
            if path.exists() and not path.is_file():
                raise Refusal(f"{path} is not a plain file. Choose another name.")
            if os.path.lexists(path) and not overwrite:
                raise Refusal(f"{path} already exists. Choose another name, or add --force to replace it.")
    return paths


@contextmanager
def _all_or_none(paths: list[Path]) -> Iterator[list[BinaryIO]]:
    """Hidden files that take their names only once every one is whole on the disk."""
    parts = [path.with_name(f".{os.urandom(6).hex()}.part") for path in paths]
    try:
        with _as_refusal(paths[0]):
            with ExitStack() as stack:
                files: list[BinaryIO] = [stack.enter_context(part.open("xb")) for part in parts]
                yield files
                for file in files:
                    file.flush()
                    os.fsync(file.fileno())
            for part, path in reversed(list(zip(parts, paths, strict=True))):  # the one that is opened comes last
                part.replace(path)
    finally:
        for part in parts:
            with suppress(OSError):
                part.unlink()


@contextmanager
def _as_refusal(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
        raise Refusal(
            f"Cannot write {out}: {reason}. Choose a folder that you can write to and that has room."
        ) from None
