"""A WFDB annotation file as a list of beats."""

import re
from dataclasses import replace

import numpy as np

from heartwire_records.formats.beat_clock import between_beats
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.limits import MAX_INTERVALS
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.sampled import events_within
from heartwire_records.formats.wfdb_annotations import BEAT_LABELS, NOTE, read_annotations
from heartwire_records.formats.wfdb_header import read_header
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals

SUFFIXES = (".atr", ".qrs", ".ecg", ".ann", ".wqrs", ".gqrs", ".qrsc", ".ari")
_RESOLUTION = re.compile(r"## time resolution: (\d{1,9}(\.\d+)?)")
_LAST_CODE = 49


def is_annotations(file: Probe) -> bool:
    """There is no magic number, and normal beats pass for a board's words. But only the last word is zero."""
    if file.encoding or file.size % 2 or not 6 <= file.size <= 4 * MAX_INTERVALS:
        return False
    before, last = np.fromfile(file.path, "<u2", 2, offset=file.size - 4)
    if last or (not before and file.suffix == ".ecg" and b"## time" not in file.head):
        return False
    notes = read_annotations(file.path)
    beats = notes.samples[np.isin(notes.codes, list(BEAT_LABELS))]
    if not notes.is_whole or len(beats) < max(0.05 * len(notes.codes), 2) or notes.codes.max() > _LAST_CODE:
        return False
    return bool(np.mean(np.diff(beats) >= 15) > 0.9)


def read_beats(file: Probe, options: ReadOptions) -> Intervals:
    notes = read_annotations(file.path)
    is_beat = np.isin(notes.codes, list(BEAT_LABELS))
    if is_beat.sum() < 2:
        raise Refusal("it is a WFDB annotation file that marks no beats. Open the record's .hea.")
    header = read_header(path) if (path := file.path.with_suffix(".hea")).is_file() else None
    stated = (float(found[1]) for text in notes.texts.values() if (found := _RESOLUTION.match(text)))
    if not (fs := next(stated, None) or (header.frame_rate if header else options.fs)):
        raise Refusal(
            f"it is a WFDB annotation file, and {path.name}, which gives its rate, is not beside it. "
            "Put the two in one folder, or give the rate with --fs."
        )
    labels = [BEAT_LABELS[code] for code in notes.codes[is_beat].tolist()]
    intervals = between_beats(f"WFDB beat annotations at {fs:g} Hz", notes.samples[is_beat], fs, labels)
    comments = [(at, notes.texts.get(at, "")) for at in np.flatnonzero(notes.codes == NOTE).tolist()]
    marks = [(notes.samples[at] / fs, text) for at, text in comments if not text.startswith("## ")]
    events, warnings = events_within(marks, intervals.duration)
    if others := int(np.sum(~is_beat & (notes.codes != NOTE) & (notes.codes != 0))):
        warnings.append(f"Annotations of rhythm, noise or waves were left out: {others}.")
    if not notes.is_whole:
        warnings.append("The file is damaged or cut short, and only what is sound was read.")
    started = header.started if header else None
    return replace(intervals, events=events, started=started, warnings=(*intervals.warnings, *warnings))


READER = Reader(
    read_beats,
    has_signature=lambda file: file.suffix in SUFFIXES and is_annotations(file),
    has_layout=lambda file: file.suffix in (".atr", ".qrs") and not file.encoding,
    could_be=is_annotations,
)
