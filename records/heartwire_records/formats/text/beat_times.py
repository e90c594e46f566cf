"""A column of beat times, or of the beats' sample numbers, as a list of intervals."""

import numpy as np

from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.beat_labels import label_column, labels_of
from heartwire_records.formats.text.headings import Column, seconds_per
from heartwire_records.formats.text.intervals import CLOCK_START_S, MS_PER, unit_of_intervals, whole_columns
from heartwire_records.formats.text.preamble import Stated
from heartwire_records.formats.text.table import Table
from heartwire_records.formats.text.timing import unit_since_1970
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Samples
from heartwire_records.series import Intervals

_AT_REST_MS = 600, 1500


def read_beat_times(table: Table, column: Column, stated: Stated, options: ReadOptions) -> Intervals:
    read = whole_columns(table, [column], label_column(table, column))
    values = read.values[:, 0]
    labels = labels_of(read.texts, len(values))
    steps, timed = np.diff(values), np.flatnonzero(~np.isnan(values))
    if (back := timed[1:][np.diff(values[timed]) <= 0]).size:
        raise Refusal(f"its beat times do not rise at row {back[0] + 1} ({values[back[0]]:.12g}). Correct that row.")
    if not (steps > 0).any():
        raise Refusal("it holds no two beats in a row, and so no interval. Export more of it.")
    unit, ms, warnings = _unit(column, values, stated, options)
    if not 60 <= (usual := float(np.nanmedian(steps)) * ms) <= 5000:
        raise Refusal(f"as {unit}, its beats would lie {usual:.4g} ms apart, which no heart does. Check the rate.")
    kept = np.flatnonzero(steps * ms >= 0.001)
    start = float(np.nanmin(values))
    start = 0.0 if column.kind == "number" and 0 <= start * ms < 1000 * CLOCK_START_S else start
    times = np.round((values[kept + 1] - start) * ms / 1000, 9)
    ending = labels and tuple(labels[row + 1] for row in kept)
    if empty := int(np.isnan(values).sum()):
        warnings.append(f"Rows without a time were taken as breaks in the list: {empty}.")
    if remarks := read.remarks_between:
        warnings.append(f"Lines of text between the beats were skipped: {remarks}.")
    rr = np.round(steps[kept] * ms, 3)
    return Intervals("", f"beat times in {unit}", rr, times, ending or None, warnings=tuple(warnings))


def _unit(column: Column, values: Samples, stated: Stated, options: ReadOptions) -> tuple[str, float, list[str]]:
    """Its name, its length in ms, and warnings."""
    steps, fs = np.diff(values), stated.fs or options.fs
    fitting = unit_of_intervals(steps, 250, 2500)
    seconds = column.seconds_per_unit or seconds_per(stated.unit)
    if seconds and 60 <= 1000 * seconds * np.nanmedian(steps) <= 5000:
        names = (name for name, ms in MS_PER.items() if np.isclose(ms, 1000 * seconds, atol=0))
        return next(names, column.unit or stated.unit), 1000 * seconds, []
    counted = column.says_sample_numbers or stated.unit in ("index", "samples")
    in_time = seconds or np.nansum(values % 1) or unit_since_1970(values) or (column.says_time and not options.fs)
    if counted or not in_time:
        if fs:
            return f"samples at {fs:g} Hz", 1000 / fs, []
        if counted or column.says_beats:
            raise Refusal("it holds the sample numbers of beats, and nothing gives their rate. Give it with --fs.")
        if fitting != "µs" and not _AT_REST_MS[0] <= np.nanmedian(steps) <= _AT_REST_MS[1]:
            raise Refusal(
                "it holds the places of beats, as sample numbers or in ms, and nothing says which. "
                "Give the rate with --fs, which is 1000 for ms."
            )
    if not fitting:
        raise Refusal("its times are not spaced like beats in s or ms. If they are sample numbers, give --fs.")
    warnings = []
    if seconds:
        warnings.append(f"The heading's unit does not fit a heart, so the times were read in {fitting}.")
    elif not in_time:
        warnings.append(f"The beats' times were taken to be in {fitting}. If they are sample numbers, give --fs.")
    return fitting, MS_PER[fitting], warnings
