"""Exports a file as the user left it: with the edited beats and events, and without what was excluded."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from heartwire_pipeline.analysis import settings_for
from heartwire_pipeline.edits import Edits, beat_at
from heartwire_pipeline.engine import Scan, scan
from heartwire_pipeline.findings import Beat, Label
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.formats.export import checked_paths, export
from heartwire_records.formats.resampling import within_rate
from heartwire_records.formats.table import WRITABLE, Holds
from heartwire_records.formats.writers.contents import Span
from heartwire_records.recording.subject import Subject
from heartwire_records.series import Intervals, Recording

_LABELS: dict[str, Label] = {"N": "N", "S": "S", "V": "V"}
_SAME_TIME_S = 0.001


def export_edited(
    data: Recording | Intervals,
    out: Path,
    settings: PipelineSettings,
    edits: Edits,
    subject: Subject,
    *,
    scanned: Scan | None = None,
    counts_per_mv: float | None = None,
    zero: float | None = None,
    overwrite: bool = False,
    warn: Callable[[str], None] = lambda warning: None,
    progress: Callable[[float], None] | None = None,
) -> list[Path]:
    """Returns the files written. Beats are looked for only if the format holds them and `scanned` is not given."""
    checked_paths(data, out, overwrite)
    beats: list[Beat] = []
    unusable = list(edits.excluded)
    if isinstance(data, Intervals):
        beats = _beats_of(data)
    elif Holds.BEATS in WRITABLE[out.suffix.lower()].holds:
        scanned = scanned or scan(within_rate(data), settings_for(data, settings), progress)
        beats = edits.beats(scanned.beats)
        unusable += [stretch for stretch in scanned.unusable if stretch.kind != "gap"]
    return export(
        replace(data, events=tuple(edits.events(data.events))),
        out,
        [(beat.time, beat.label, beat.after_break) for beat in beats],
        subject,
        unusable=[(stretch.start, stretch.end, stretch.kind) for stretch in unusable] + _flagged(beats, edits),
        counts_per_mv=counts_per_mv,
        zero=zero,
        overwrite=overwrite,
        warn=warn,
    )


def _beats_of(intervals: Intervals) -> list[Beat]:
    beats: list[Beat] = []
    labels = intervals.labels or "N" * len(intervals.times)
    for end, rr_ms, label in zip(intervals.times.tolist(), intervals.rr_ms.tolist(), labels, strict=True):
        if not beats or abs(end - rr_ms / 1000 - beats[-1].time) > _SAME_TIME_S:
            beats.append(Beat(end - rr_ms / 1000, "N", after_break=True))
        beats.append(Beat(end, _LABELS.get(label, "Q")))
    return beats


def _flagged(beats: Sequence[Beat], edits: Edits) -> list[Span]:
    ends = [beat_at(beats, time) for time, flagged in edits.interval_flags.items() if flagged]
    return [(beats[at - 1].time, beats[at].time, "flagged") for at in ends if at]
