"""Exports a file as the user left it: with the edited beats and events, and without what was excluded."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from heartwire_pipeline.analysis import settings_for
from heartwire_pipeline.edits import Edits, beat_at
from heartwire_pipeline.engine import Scan, scan
from heartwire_pipeline.filters import FilterSettings, without_delay
from heartwire_pipeline.findings import Beat, Label
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.formats.export import checked_paths, export
from heartwire_records.formats.resampling import within_rate
from heartwire_records.formats.table import WRITABLE, Holds
from heartwire_records.formats.writers.contents import Span
from heartwire_records.recording.subject import Subject
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block
from heartwire_records.series import Intervals, Recording

_LABELS: dict[str, Label] = {"N": "N", "S": "S", "V": "V"}
_SAME_TIME_S = 0.001
_SETTLING_S, _SETTLING_CYCLES = 12, 3  # read on either side and thrown away, so that blocks meet without a step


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
    filtered: bool = False,
    overwrite: bool = False,
    warn: Callable[[str], None] = lambda warning: None,
    progress: Callable[[float], None] | None = None,
) -> list[Path]:
    """Returns the files written. Beats are looked for only if the format holds them and `scanned` is not given."""
    checked_paths(data, out, overwrite)
    has_samples = WRITABLE[out.suffix.lower()].holds & (Holds.LEADS | Holds.ONE_LEAD)
    if filtered and not (isinstance(data, Recording) and has_samples):
        raise Refusal(
            f"--filtered is for an ECG, and {out.name} would hold none. For intervals, use analyze --filtered."
        )
    beats: list[Beat] = []
    unusable = list(edits.excluded)
    if isinstance(data, Intervals):
        beats = _beats_of(data)
    elif Holds.BEATS in WRITABLE[out.suffix.lower()].holds:
        scanned = scanned or scan(within_rate(data), settings_for(data, settings), progress)
        beats = edits.beats(scanned.beats)
        unusable += [stretch for stretch in scanned.unusable if stretch.kind != "gap"]
    if filtered and isinstance(data, Recording):
        filters = settings_for(data, settings).filters
        warn(f"The ECG is filtered ({_described(filters, data.fs)}). Keep the original for analysis.")
        data = _filtered(data, filters)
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


def _filtered(recording: Recording, filters: FilterSettings) -> Recording:
    """As Review's strip shows it. Counts stay on their scale, and are not rounded."""
    layout = recording.layout
    margin = round(max(_SETTLING_S, _SETTLING_CYCLES / filters.highpass_hz * filters.highpass) * layout.fs)
    zero = np.array([each or 0.0 for each in layout.zero])

    def fetch(start: int, stop: int) -> Block:
        first = max(start - margin, 0, *(gap.end for gap in recording.gaps if gap.end <= start))
        end = min(stop + margin, recording.length, *(gap.first for gap in recording.gaps if gap.first >= stop))
        block = recording.fetch(first, end)
        counts = without_delay(block.counts - zero, layout.fs, filters) + zero
        return replace(block, counts=counts).between(start, stop)

    limits = [hz for hz in (layout.bandwidth_hz, filters.lowpass and filters.lowpass_hz) if hz]
    layout = replace(layout, dtype="<f8", rails=None, bandwidth_hz=min(limits, default=None))
    return replace(recording, layout=layout, fetch=fetch)


def _described(filters: FilterSettings, fs: float) -> str:
    parts = {
        f"{filters.highpass_hz:g} Hz high-pass": filters.highpass,
        f"{filters.lowpass_hz:g} Hz low-pass": filters.lowpass and filters.lowpass_hz < fs / 2,
        "mains notch": filters.notch and filters.mains != "off",
    }
    return ", ".join(words for words, used in parts.items() if used) or "but [filters] turns every filter off"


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
