"""MATLAB's `.mat` up to version 7, through SciPy: any arrays, and the layout that LabChart exports."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import accumulate

import numpy as np

from heartwire_records.formats.channels import Channel, at_one_rate, choose
from heartwire_records.formats.interface import Probe, Reader
from heartwire_records.formats.libraries import guarded
from heartwire_records.formats.limits import MAX_LOADED_BYTES, check_count
from heartwire_records.formats.missing import pauses_between, with_pauses
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.sampled import events_within, sampled
from heartwire_records.formats.variables import Variables, read_variables
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording

_LABCHART = {"data", "datastart", "dataend", "samplerate", "titles"}


def read_mat(file: Probe, options: ReadOptions) -> Recording | Intervals:
    from scipy.io import loadmat, whosmat

    check_count(file.size, MAX_LOADED_BYTES, "bytes")
    with guarded("MATLAB file", "scipy.io"), file.path.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="scipy.io")
        check_count(sum(8 * math.prod(shape) for _, shape, _ in whosmat(stream)), MAX_LOADED_BYTES, "bytes in arrays")
        stream.seek(0)
        loaded = {name: value for name, value in loadmat(stream, simplify_cells=True).items() if name[:2] != "__"}
        variables = dict(_flattened("", loaded))
        if variables.keys() >= _LABCHART:
            return _read_labchart(variables, options)
    if not any(value.dtype.kind in "iuf" and value.size > 1 for value in variables.values()) and b"MCOS" in file.head:
        raise Refusal("it holds a MATLAB table or other object, which only MATLAB reads. Save it with writetable.")
    return read_variables("MATLAB file", variables, options)


def _flattened(name: str, value: object) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flattened(f"{name}.{field}".lstrip("."), inner)
    elif not isinstance(value, list) or all(isinstance(item, str) for item in value):
        yield name, np.asarray(value)
    elif all(isinstance(item, dict) and isinstance(item.get("labels"), str) for item in value):  # EEGLAB's channels
        yield f"{name}.labels", np.array([item["labels"] for item in value])
    else:
        for at, item in enumerate(value[:100], 1):
            yield from _flattened(f"{name}{{{at}}}", item)


def _read_labchart(variables: Variables, options: ReadOptions) -> Recording:
    """All samples lie in one vector. Tables of channels × blocks give each part's place, rate and unit."""
    titles = [title.strip() for title in variables["titles"].ravel().tolist()]
    starts, ends, rates = (variables[name].reshape(len(titles), -1) for name in ("datastart", "dataend", "samplerate"))
    units = ["", *(unit.strip() for unit in variables.get("unittext", np.array([])).ravel().tolist())]
    unit_of = np.maximum(variables.get("unittextmap", 0 * starts).reshape(starts.shape), 0).astype(int)
    first = (starts > 0).argmax(axis=1)  # the first block in which each channel is on
    channels = [Channel(at + 1, titles[at], units[unit_of[at, block]]) for at, block in enumerate(first)]
    chosen, notes = choose([channel for channel in channels if starts[channel.column - 1].max() > 0], options)
    chosen, left_out = at_one_rate(chosen, [rates[at, block] for at, block in enumerate(first)], options)
    places = [channel.column - 1 for channel in chosen]
    fs = float(rates[places[0], first[places[0]]])
    alike = (starts > 0) & (rates == fs) & (unit_of == unit_of[np.arange(len(titles)), first, None])
    blocks = np.flatnonzero(alike[places].all(axis=0)).tolist()
    if not blocks:
        raise Refusal("no block holds all of its ECG leads. Choose one with --leads.")
    if unlike := starts.shape[1] - len(blocks):
        notes.append(f"Blocks with another rate, unit or channel were left out: {unlike}. Export them apart.")
    if len(blocks) > 1:
        notes.append(f"Its {len(blocks)} blocks were joined, with a gap between each and the next.")
    data = variables["data"]
    scale, offset = (
        variables.get(n, v + 0 * starts).reshape(starts.shape) for n, v in (("scaleunits", 1), ("scaleoffset", 0))
    )
    parts = [
        np.column_stack(
            [(data[int(starts[at, b]) - 1 : int(ends[at, b])] + offset[at, b]) * scale[at, b] for at in places]
        )
        for b in blocks
    ]
    values, rows = np.concatenate(parts), dict(zip(blocks, accumulate(map(len, parts), initial=0), strict=False))
    recording = sampled("LabChart's MATLAB export", chosen, fs, len(values), lambda a, b: values[a:b], options)

    texts, ticks = (variables.get(name, np.array([])).ravel().tolist() for name in ("comtext", "tickrate"))
    comments = (
        variables.get("com", np.array([])).reshape(-1, 5).astype(int).tolist()
    )  # channel, block, tick, type, text
    marks = [(rows[b - 1] / fs + t / ticks[b - 1], texts[n - 1].strip()) for _, b, t, _, n in comments if b - 1 in rows]
    events, outside = events_within(marks, recording.duration)
    days = variables.get("blocktimes", 0 * starts[0]).ravel()  # from the year 0
    dates = [
        datetime.min + timedelta(milliseconds=round((days[b] - 367) * 864e5)) if days[b] > 7e5 else None for b in blocks
    ]
    recording = replace(
        recording, events=events, started=dates[0], warnings=(*notes, *left_out, *recording.warnings, *outside)
    )
    return with_pauses(recording, pauses_between(list(zip(rows.values(), dates, strict=True)), fs))


def _is_mat(file: Probe) -> bool:
    """Version 4 has no magic number, and begins with a small code."""
    code = min(int.from_bytes(file.head[:4], "little"), int.from_bytes(file.head[:4], "big"))
    return bool(re.match(rb"MATLAB 5\.0", file.head)) or (file.suffix == ".mat" and code < 1100)


READER = Reader(read_mat, has_signature=_is_mat)
