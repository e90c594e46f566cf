"""From a file to its analysis, in the one way that the command and the Python API share."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from heartwire.settings import Settings
from heartwire_pipeline.analysis import Analysis, analyze
from heartwire_pipeline.chosen import as_chosen, load_options
from heartwire_pipeline.edits import load_edits
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.read import read
from heartwire_records.recording.subject import load_subject
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording


def opened(path: Path, settings: Settings, options: ReadOptions) -> Recording | Intervals:
    return read_as_reviewed(read, path, settings, options)


def read_as_reviewed(
    reader: Callable[[Path, ReadOptions], Recording | Intervals], path: Path, settings: Settings, options: ReadOptions
) -> Recording | Intervals:
    """With no flag on how to read it, a file is read at the rate, leads and scale that it was given in Review."""
    stored = ReadOptions()
    if options == stored:
        with suppress(Refusal):  # the reader says better what is wrong with the file
            options = stored = load_options(path, settings.recording.folder)
    data = reader(path, with_board(path, options, settings))
    words = ", ".join(f"{name} = {value}" for name, value in asdict(stored).items() if value is not None)
    return replace(data, warnings=(*data.warnings, f"Read as it was set in Review: {words}.")) if words else data


def with_board(path: Path, options: ReadOptions, settings: Settings) -> ReadOptions:
    """What a preset says about the board stands in for what neither the file nor a flag says."""
    # A rate changes what bare numbers are taken to be, so the board's is only for its own words.
    stated = {"counts_per_mv", "zero"} | ({"fs"} if path.suffix.lower() == ".ecg" else set())
    board = settings.board.model_dump(exclude_unset=True, include=stated)
    return replace(options, **{key: value for key, value in board.items() if getattr(options, key) is None})


def with_bandwidth(data: Recording | Intervals, settings: Settings) -> Recording | Intervals:
    if isinstance(data, Recording) and data.layout.bandwidth_hz is None and settings.board.bandwidth_hz:
        return replace(data, layout=replace(data.layout, bandwidth_hz=settings.board.bandwidth_hz))
    return data


def analyzed(
    data: Recording | Intervals, settings: Settings, progress: Callable[[float], None] | None = None
) -> Analysis:
    """With the edits and settings that its file was given on the Review page."""
    data = as_chosen(with_bandwidth(data, settings), settings, settings.recording.folder)
    fs = data.fs if isinstance(data, Recording) else None
    edits = load_edits(data.path, settings.recording.folder, fs) if data.path else None
    if data.path and not data.subject:
        with suppress(Refusal):
            data = replace(data, subject=load_subject(data.path, settings.recording.folder).identifier or None)
    return analyze(data, settings, edits, progress=progress)
