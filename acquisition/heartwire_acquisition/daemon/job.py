"""What the daemon was asked to do, and the opening of its source and its recording."""

import logging
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from heartwire_acquisition.settings import BusSettings, RecordingSettings
from heartwire_acquisition.sources.settings import SourceSettings
from heartwire_acquisition.sources.source import Source
from heartwire_records.formats.table import SUFFIXES
from heartwire_records.recording.reader import rows
from heartwire_records.recording.recorder import Recorder
from heartwire_records.recording.subject import checked_identifier
from heartwire_records.recording.writer import Writer, dated_path
from heartwire_records.refusal import Refusal

log = logging.getLogger(__name__)


class Job(SourceSettings):
    recording: RecordingSettings
    bus: BusSettings
    stored_settings: dict[str, Any] = Field(default_factory=dict)  # kept in each recording
    source: str = "board"  # a name in the table of sources
    target: str | None = None  # what followed its flag: a port, a file or a device's name
    leads: str | None = None  # those to take, of a source that has its own
    speed: float = Field(1.0, ge=0.01, le=10_000)
    record: Path | None = None
    resume: bool = False
    subject: str | None = None  # an identifier
    await_pipeline: bool = False  # hold a replay until the pipeline is there to hear it
    restarted: bool = False  # after a crash, when monitoring matters more than any one file

    @field_validator("subject")
    @classmethod
    def _identifier(cls, subject: str | None) -> str | None:
        return checked_identifier(subject)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.speed != 1 and self.source not in ("replay", "simulator"):
            raise ValueError("--speed paces --replay or --simulate; a board sets its own pace. Leave it out")
        if self.resume and not self.record:
            raise ValueError("--resume needs --record FILE.hw, to name the recording that it goes on in")
        if self.record and self.record.suffix.lower() != ".hw" and _names_a_file(self.record):
            raise ValueError(f"--record takes a name that ends in .hw, or a folder, and not {self.record.name}")
        return self


def _names_a_file(path: Path) -> bool:
    return path.is_file() or (path.suffix.lower() in SUFFIXES and not path.is_dir())


def new_recording(job: Job, source: Source, path: Path) -> Recorder:
    details = {
        "origin": source.origin,
        "source": source.name,
        "bed": job.bus.bed,
        "settings": job.stored_settings,
        "heartwire": version("heartwire"),
    }
    return Recorder(Writer.create(path, source.layout, details), job.recording.low_space_mb)


def first_recording(job: Job, source: Source) -> Recorder | None:
    """The recording that --record and --resume ask for."""
    if job.record is None:
        return None
    in_folder = job.record.suffix.lower() != ".hw" or job.record.is_dir()
    path = _interrupted(job.record) if in_folder and job.resume else job.record
    if job.resume and path and path.is_file() and not path.stat().st_size:
        with suppress(OSError):
            path.unlink()  # its daemon died while making it
    if not (job.resume and path and path.is_file()):
        return new_recording(job, source, dated_path(job.record, job.subject) if in_folder else job.record)
    try:
        return _resumed(job, source, path)
    except Refusal as refusal:
        if not (in_folder or job.restarted):
            raise
        log.warning("%s", refusal)
        return new_recording(job, source, dated_path(path.parent, job.subject))


def _resumed(job: Job, source: Source, path: Path) -> Recorder:
    recorder = Recorder(Writer.resume(path), job.recording.low_space_mb)
    # A device's layout is not known before it has spoken, but a serial board's settings rule some out.
    fits = source.origin == "board" and (job.source != "board" or job.board.may_give(recorder.layout))
    if job.subject and recorder.subject not in (None, job.subject) and not job.restarted:
        recorder.close()
        raise Refusal(
            f"{path.name} is of the subject {recorder.subject}, not {job.subject}. Record under another name."
        )
    if recorder.origin != source.origin or not (fits or recorder.takes(source.layout)):
        recorder.close()
        raise Refusal(f"{path.name} was recorded from another source, rate, lead or gain. Record under another name.")
    return recorder


def _interrupted(folder: Path) -> Path | None:
    """The folder's newest recording, if it was never closed. One that was closed may be another person's."""
    newest = max(folder.glob("*.hw"), key=lambda path: path.stat().st_mtime, default=None)
    return newest if newest and rows(newest, "SELECT 1 FROM meta WHERE key = 'closed' AND value = 'false'") else None
