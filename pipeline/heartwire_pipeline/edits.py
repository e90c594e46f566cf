"""Manual corrections, laid over what the detector found.

An edit says something about the signal ("the beat here is ventricular"), and names its place by time alone. It
therefore still holds when another detector puts that beat a little earlier, finds it unaided, or misses it.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.findings import Beat, Label, Stretch
from heartwire_records.recording.edit_log import Entry, load_history
from heartwire_records.refusal import Refusal
from heartwire_records.samples import MAX_LABEL_LENGTH, Event, Samples

SAME_BEAT_S = 0.08  # wider than from R to S, and under half of the 200 ms between beats at 300 bpm
SAME_EVENT_S = 0.01

# The stored form: every operation with its fields. Recordings hold these for ever, so add and never change.
OPERATIONS = {
    "add_beat": ("time", "label"),
    "delete_beat": ("time",),
    "move_beat": ("time", "to", "label"),
    "relabel_beat": ("time", "label"),
    "relabel_group": ("times", "label"),
    "flag_interval": ("time",),
    "restore_interval": ("time",),
    "reset_interval": ("time",),
    "exclude": ("start", "end"),
    "include": ("start", "end"),
    "add_event": ("time", "label"),
    "rename_event": ("time", "was", "label"),
    "delete_event": ("time", "was"),
    "set_qt": ("time", "onset", "t_end"),
    "reset_qt": ("time",),
}
_TEXTS = ("label", "was")


@dataclass(frozen=True, slots=True)
class Edit:
    """One correction. `OPERATIONS` says which fields its `op` uses; times are in seconds on the sample clock."""

    op: str
    time: float = 0.0
    to: float = 0.0
    start: float = 0.0
    end: float = 0.0
    onset: float = 0.0
    t_end: float = 0.0
    label: Any = ""  # a beat's or an event's
    times: tuple[float, ...] = ()
    was: str = ""  # the label of the event that is meant, where several share a time

    @classmethod
    def from_entry(cls, entry: Entry, fs: float | None = None) -> "Edit":
        """Checks a stored or requested edit. One made while the file was read at another rate is rescaled to `fs`."""
        op = entry.get("op")
        if not isinstance(op, str) or op not in OPERATIONS:
            raise Refusal(f"Unknown edit {op!r:.40}. Use one of {', '.join(OPERATIONS)}.")
        scale = _number(entry, "fs") / fs if fs and entry.get("fs") else 1.0
        values = {key: _field(entry, key, scale) for key in OPERATIONS[op]}
        edit = cls(op, **values)
        if edit.changes_beats and "label" in values and edit.label not in get_args(Label):
            raise Refusal("A beat's label is N, S, V or Q.")
        if "end" in values and edit.start >= edit.end:
            raise Refusal("A stretch must end after it starts.")
        if "t_end" in values and edit.onset >= edit.t_end:
            raise Refusal("The end of the T wave must come after the QRS onset.")
        return edit

    @property
    def changes_beats(self) -> bool:
        return self.op.endswith(("_beat", "_group"))

    def to_entry(self, fs: float | None = None) -> Entry:
        return {"op": self.op, **{key: getattr(self, key) for key in OPERATIONS[self.op]}, **({"fs": fs} if fs else {})}


class Edits:
    """The edits in force, in the order in which they were made."""

    def __init__(self, edits: Iterable[Edit] = (), unreadable: int = 0) -> None:
        self.made = tuple(edits)
        self.excluded: list[Stretch] = []
        self.interval_flags: dict[float, bool] = {}  # by the time at which the interval ends; False is restored
        self.qt_corrections: dict[float, tuple[float, float]] = {}  # a beat's time: its QRS onset and T end
        self.warnings: tuple[str, ...] = ()
        if unreadable:
            self.warnings = (f"{unreadable} stored edits are damaged or from a newer Heartwire, and were not applied.",)
        for edit in self.made:
            self._note(edit)

    @classmethod
    def from_entries(cls, entries: Sequence[Entry], fs: float | None = None) -> "Edits":
        edits = []
        for entry in entries:
            try:
                edits.append(Edit.from_entry(entry, fs))
            except Refusal:
                continue
        return cls(edits, unreadable=len(entries) - len(edits))

    def __len__(self) -> int:
        return len(self.made)

    def beats(self, detected: Iterable[Beat]) -> list[Beat]:
        beats = list(detected)
        for edit in self.made:
            if edit.op == "relabel_group":
                _relabel(beats, edit.times, edit.label)
            if not edit.op.endswith("_beat"):
                continue
            at = beat_at(beats, edit.time)
            if edit.op == "relabel_beat" and at is not None:
                beats[at] = replace(beats[at], label=edit.label)
                continue
            if edit.op in ("delete_beat", "move_beat") and at is not None:
                after_break = beats[at].after_break
                before = beats[at - 1].time if at else -math.inf
                after = beats[at + 1].time if at + 1 < len(beats) else math.inf
                if edit.op == "move_beat" and before + SAME_BEAT_S < edit.to < after - SAME_BEAT_S:
                    beats[at] = Beat(edit.to, edit.label, after_break, edit.to)
                    continue
                del beats[at]
                if after_break and at < len(beats):
                    beats[at] = replace(beats[at], after_break=True)
            if edit.op != "delete_beat":
                _put(beats, edit.to if edit.op == "move_beat" else edit.time, edit.label)
        return beats

    def events(self, original: Iterable[Event]) -> list[Event]:
        events = list(original)
        next_id = max((event.id for event in events), default=0) + 1
        for edit in self.made:
            if edit.op == "add_event":
                events.append(Event(next_id, edit.time, edit.label))
                next_id += 1
            elif edit.op.endswith("_event"):
                near = [
                    (event.label != edit.was, abs(event.time - edit.time), index)
                    for index, event in enumerate(events)
                    if abs(event.time - edit.time) <= SAME_EVENT_S
                ]
                if near and edit.op == "rename_event":
                    events[min(near)[2]] = replace(events[min(near)[2]], label=edit.label)
                elif near:
                    del events[min(near)[2]]
        return sorted(events, key=lambda event: event.time)

    def _note(self, edit: Edit) -> None:
        if edit.op in ("exclude", "include"):
            self.excluded = _with_stretch(self.excluded, edit.start, edit.end, edit.op == "exclude")
        if edit.op.endswith("_interval") or edit.op in ("move_beat", "delete_beat"):
            flag = _take(self.interval_flags, edit.time)
            if edit.op in ("flag_interval", "restore_interval"):
                self.interval_flags[edit.time] = edit.op == "flag_interval"
            elif edit.op == "move_beat" and flag is not None:
                self.interval_flags[edit.to] = flag
        if edit.op.endswith("_qt") or edit.op in ("move_beat", "delete_beat"):
            marks = _take(self.qt_corrections, edit.time)
            if edit.op == "set_qt":
                self.qt_corrections[edit.time] = (edit.onset, edit.t_end)
            elif edit.op == "move_beat" and marks is not None and marks[0] < edit.to < marks[1]:
                self.qt_corrections[edit.to] = marks


def load_edits(path: Path, recordings_folder: Path, fs: float | None = None) -> Edits:
    """The edits of a file. Give the rate at which it is read, and they follow their samples if that rate changed."""
    return Edits.from_entries(load_history(Path(path), Path(recordings_folder)).done, fs)


def beat_at(beats: Sequence[Beat], time: float) -> int | None:
    """The index of the nearest beat, if it is near enough to be the one that is meant."""
    after = bisect_left(beats, time, key=lambda beat: beat.time)
    near = [(abs(beats[index].time - time), index) for index in (after - 1, after) if 0 <= index < len(beats)]
    return min(near)[1] if near and min(near)[0] <= SAME_BEAT_S else None


def nearest_beats(beat_times: Samples, times: Samples) -> NDArray[np.intp]:
    """Like `beat_at` for many times at once, with -1 where no beat is near enough."""
    if not len(beat_times):
        return np.full(len(times), -1)
    nearest = np.searchsorted((beat_times[1:] + beat_times[:-1]) / 2, times)
    return np.where(np.abs(beat_times[nearest] - times) <= SAME_BEAT_S, nearest, -1)


def _relabel(beats: list[Beat], times: Sequence[float], label: Label) -> None:
    meant = nearest_beats(np.array([beat.time for beat in beats]), np.array(times))
    for at in meant[meant >= 0].tolist():
        beat = beats[at]
        beats[at] = Beat(beat.time, label, beat.after_break, beat.known_at, paced=beat.paced)


def _put(beats: list[Beat], time: float, label: Label) -> None:
    if (at := beat_at(beats, time)) is not None:
        beats[at] = Beat(time, label, beats[at].after_break, time)
        return
    at = bisect_left(beats, time, key=lambda beat: beat.time)
    # Next to a break, it is not known on which side the new beat lies, so neither of its intervals is trusted.
    beats.insert(at, Beat(time, label, at == 0 or (at < len(beats) and beats[at].after_break), time))


def _take(by_beat: dict[float, Any], time: float) -> Any:
    nearest = min(by_beat, key=lambda other: abs(other - time), default=math.inf)
    return by_beat.pop(nearest) if abs(nearest - time) <= SAME_BEAT_S else None


def _with_stretch(stretches: list[Stretch], start: float, end: float, excluded: bool) -> list[Stretch]:
    """The union with, or the difference from, [start, end): in order and never overlapping."""
    touched = [old for old in stretches if old.start <= end and old.end >= start]
    first, last = min([start, *(old.start for old in touched)]), max([end, *(old.end for old in touched)])
    spans = [(first, last)] if excluded else [(first, start), (end, last)]
    kept = [old for old in stretches if old not in touched] + [Stretch(a, b, "excluded") for a, b in spans if a < b]
    return sorted(kept, key=lambda stretch: stretch.start)


def _field(entry: Entry, key: str, scale: float) -> Any:
    if key != "times":
        return _text(entry, key) if key in _TEXTS else _number(entry, key) * scale
    times = entry.get(key)
    if times and isinstance(times, list | tuple) and set(map(type, times)) <= {int, float}:
        with suppress(OverflowError):
            ordered = np.sort(np.array(times, float))  # which puts NaN last
            if ordered[0] >= 0 and ordered[-1] < 1e12:
                return tuple((ordered * scale).tolist())
    raise Refusal("An edit's 'times' must be a list of numbers from 0 up.")


def _number(entry: Entry, key: str) -> float:
    value = entry.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1e12:
        raise Refusal(f"An edit's '{key}' must be a number from 0 up.")
    return float(value)


def _text(entry: Entry, key: str) -> str:
    value = entry.get(key)
    if not isinstance(value, str) or (key == "label" and len(value) > MAX_LABEL_LENGTH):
        raise Refusal(f"An edit's '{key}' must be text of at most {MAX_LABEL_LENGTH} characters.")
    if value.encode(errors="ignore").decode() != value:
        raise Refusal(f"An edit's '{key}' holds half of a character. Type it again.")
    return value
