"""A file under review, as the page's script takes it in."""

import zlib
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from heartwire_pipeline.edits import SAME_BEAT_S, Edit, Edits, nearest_beats
from heartwire_pipeline.findings import alarm_kind
from heartwire_pipeline.hrv.flags import Flag
from heartwire_pipeline.hrv.segments import between_events
from heartwire_records.plain import plain
from heartwire_records.samples import Samples
from heartwire_records.series import Intervals, Recording

if TYPE_CHECKING:
    from heartwire_dashboard.review.open_file import OpenFile
    from heartwire_dashboard.review.reviewed import Reviewed

_MOST_PARTS = 500
_EDIT_NAMES = {
    "add_beat": "Add {label} beat",
    "delete_beat": "Delete beat",
    "move_beat": "Move beat",
    "relabel_beat": "Relabel beat as {label}",
    "relabel_group": "Relabel {count:,} beats as {label}",
    "flag_interval": "Flag interval",
    "restore_interval": "Restore interval",
    "reset_interval": "Leave interval to the filter",
    "exclude": "Exclude a part",
    "include": "Include a part again",
    "add_event": "Add event “{label}”",
    "rename_event": "Rename event “{was}” to “{label}”",
    "delete_event": "Delete event “{was}”",
    "set_qt": "Set QT by hand",
    "reset_qt": "Leave QT to the measurement",
}


def status_json(file: "OpenFile") -> dict[str, Any]:
    reviewed, task = file.latest, file.work.current
    return {
        "state": "failed" if file.error else "open" if reviewed else "reading",
        "error": file.error,
        "revision": reviewed and reviewed.revision,
        "doing": task and task.doing,
        "fraction": task and task.fraction,
        "changed": file.has_changed(),
        "options": plain(file.options),
    }


def record_json(reviewed: "Reviewed") -> dict[str, Any]:
    data, edits, history = reviewed.data, reviewed.edits, reviewed.history
    recording = data if isinstance(data, Recording) else None
    redo = Edits.from_entries(history.undone[-1:], reviewed.fs).made
    return {
        "revision": reviewed.revision,
        "source": reviewed.source,
        "steps": history.length,
        "hrv_settings": zlib.crc32(reviewed.settings.hrv.model_dump_json().encode()),
        "scanned": reviewed.scanned,
        "kind": data.kind,
        "inferred": data.inferred,
        "duration": data.duration,
        "started": data.started and data.started.isoformat(),
        "fs": reviewed.fs,
        "leads": recording.leads if recording else (),
        "calibrated": bool(recording and recording.layout.calibrated),
        "origin": data.origin,
        "warnings": [*data.warnings, *reviewed.analysis.notes, *edits.warnings],
        "beats": _beats(reviewed),
        "events": plain(reviewed.analysis.events),
        "parts": list(islice(between_events(reviewed.analysis.events, data.duration), _MOST_PARTS)),
        "alarms": [plain(alarm) | {"name": alarm_kind(alarm.kind).name} for alarm in reviewed.analysis.alarms],
        "stretches": plain(reviewed.analysis.unusable),
        "edits": [_described(edit) for edit in edits.made],
        "undo_step": history.undo_step,
        "redo_step": history.redo_step,
        "can_undo": bool(history.done),
        "can_redo": bool(history.undone),
        "redo": _described(redo[0]) if redo else None,
    }


def _beats(reviewed: "Reviewed") -> dict[str, Any]:
    """Columns, since a day has 100,000 beats; each string holds one letter a beat."""
    data = reviewed.data
    if isinstance(data, Intervals):
        times, labels, listed = data.times, "".join(data.labels or "N" * len(data.times)), plain(data.rr_ms)
    else:
        times, labels, listed = reviewed.analysis.beat_times, "".join(reviewed.analysis.beat_labels.tolist()), None
    edited = np.full(len(times), b" ")
    for edit in reviewed.edits.made:
        if edit.op == "relabel_group":
            meant = nearest_beats(times, np.array(edit.times))
            edited[meant[meant >= 0]] = b"e"
        elif edit.op in ("add_beat", "move_beat", "relabel_beat"):
            edited[_near(times, edit.to if edit.op == "move_beat" else edit.time)] = b"e"
    return {
        "times": np.round(times, 6).tolist(),
        "labels": labels,
        "rr_ms": listed,
        "edited": edited.tobytes().decode(),
        "intervals": _interval_states(reviewed, times),
    }


def _interval_states(reviewed: "Reviewed", times: Samples) -> str:
    """For the interval that each beat ends: - none, n normal, o out for its beats or its signal, f flagged by the
    filter, x excluded or across a gap, F flagged by hand, R restored by hand.
    """
    series = reviewed.analysis.series
    states = np.full(len(times), b"-")
    by_flag = {Flag.NORMAL: b"n", Flag.MANUAL: b"F", Flag.GAP: b"x", Flag.EXCLUDED: b"x", Flag.NOISY: b"o"}
    letters = np.array([by_flag.get(flag, b"f") for flag in Flag])[series.flags]
    if isinstance(reviewed.data, Intervals):
        states[:] = letters
        for stretch in reviewed.edits.excluded:
            states[(times > stretch.start) & (times - reviewed.data.rr_ms / 1000 < stretch.end)] = b"x"
    else:
        ends = np.searchsorted(times, series.times)
        unusual = reviewed.analysis.beat_labels != "N"
        states[ends] = np.where((letters == b"f") & (unusual[ends] | unusual[ends - 1]), b"o", letters)
    for time, flagged in reviewed.edits.interval_flags.items():
        near = states[_near(times, time)]
        near[(near == b"n") & (not flagged)] = b"R"
    return states.tobytes().decode()


def _near(times: Samples, time: float) -> slice:
    return slice(*np.searchsorted(times, [time - SAME_BEAT_S, time + SAME_BEAT_S]))


def _described(edit: Edit) -> dict[str, Any]:
    words = _EDIT_NAMES[edit.op].format(label=edit.label, was=edit.was, count=len(edit.times))
    return {
        "time": min(edit.times, default=edit.start if edit.end else edit.time),
        "end": edit.end or None,
        "words": words,
    }
