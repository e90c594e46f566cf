"""Decides what a table is, from the names of its columns and else from their values."""

from dataclasses import replace

import numpy as np

from heartwire_records.formats.channels import Channel, choose, listed
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import iso_moment
from heartwire_records.formats.text.headings import Column
from heartwire_records.formats.text.intervals import read_beat_times, read_intervals, unit_of_intervals
from heartwire_records.formats.text.preamble import Stated
from heartwire_records.formats.text.samples import Plan, read_samples
from heartwire_records.formats.text.table import Table
from heartwire_records.formats.text.timing import usual_step
from heartwire_records.formats.text.waveform import traces_ecg, traces_waveform
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Samples
from heartwire_records.series import Intervals, Recording

_MICROS_TURN = 2.0**32  # where a microcontroller's clock starts again

Seen = dict[Column, Samples]  # the first values of each column


def read_table(table: Table, stated: Stated, options: ReadOptions) -> Recording | Intervals:
    columns = [c for c in table.columns if c.kind in ("number", "clock") or _says_signal(c)]
    if len(columns) == 1 and not columns[0].name:
        only = columns[0]
        columns = [replace(only, unit=only.unit or stated.unit)]
    seen = dict(zip(columns, next(table.rows(columns)).values.T, strict=True))
    times = [c for c in columns if len(columns) > 1 and _is_time(c, seen[c], first=c is columns[0])]
    if len(times) == len(columns) and not times[-1].says_time:
        times.pop()
    counters = [c for c in columns if len(columns) > 1 and _counts_rows(c, seen[c])]
    signals = [c for c in columns if c not in times and c not in counters]
    clocks = sorted((c for c in times if c not in counters), key=lambda c: (c.kind == "clock", _unevenness(seen[c])))
    if clocks and _unevenness(seen[clocks[0]]) > 0.5:
        clocks.sort(key=lambda c: _unevenness(seen[c]))
    time = clocks[0] if clocks else None

    data: Recording | Intervals
    if column := _interval_column(signals, seen, time, stated, options):
        data = read_intervals(table, column, time)
        if not column.name and not time and len(data.rr_ms) > 2000 and data.rr_ms.std() < 0.01 * data.rr_ms.mean():
            doubt = "These numbers hardly vary. If they are samples of a flat signal and not intervals, give --fs."
            data = replace(data, warnings=(*data.warnings, doubt))
    elif column := _beat_time_column(signals, clocks, seen, stated):
        data = read_beat_times(table, column, options)
    else:
        counter = next((c for c in counters if c in times), None)
        data = _read_signals(table, signals, seen, time or counter, time is None, stated, options)
    dated = (iso_moment(table.first_cells[c.index]) for c in times if c.kind == "clock")
    return replace(data, started=next(filter(None, dated), stated.started))


def _read_signals(
    table: Table,
    signals: list[Column],
    seen: Seen,
    time: Column | None,
    counts_rows: bool,
    stated: Stated,
    options: ReadOptions,
) -> Recording:
    if signals and all(c.says_heart_rate for c in signals) and not options.wanted_leads:
        raise Refusal("it holds heart rates, and variability cannot be had from those. Export the R-R intervals.")
    if not signals:
        raise Refusal("it holds times, but no samples or intervals beside them. Export it again with its values.")
    channels, notes = _channels(table, signals, seen, stated, options)
    chosen, warnings = choose(channels, options)
    kind = f"{stated.tool} ECG" if stated.tool else "ECG samples in text"
    wraps_at = None if counts_rows else _MICROS_TURN
    recording = read_samples(
        table, Plan(kind, chosen, stated.fs, time, counts_rows, wraps_at, table.event_column), options
    )
    if stated.bits and recording.layout.dtype == "<i4" and all(np.nanmin(seen[c], initial=0) >= 0 for c in signals):
        recording = replace(recording, layout=replace(recording.layout, rails=(0, 2**stated.bits - 1)))
    is_bare = not time and not stated.tool and len(signals) == 1 and not signals[0].name
    if is_bare and _could_be_intervals(values := seen[signals[0]]) and np.nanstd(values) > 0.01 * np.nanmean(values):
        notes.append("The values were read as samples, as a rate is given. If they are intervals, put RR above them.")
    return replace(recording, warnings=(*notes, *warnings, *recording.warnings))


def _channels(
    table: Table, signals: list[Column], seen: Seen, stated: Stated, options: ReadOptions
) -> tuple[list[Channel], list[str]]:
    """The columns that may be leads, and warnings about those that may not."""
    is_ours = [column.name for column in (table.columns[0], *table.columns[-2:])] == ["time", "beat", "event"]
    channels = [Channel(c.index + 1, c.name, c.unit or stated.unit, sensor="ECG" * is_ours) for c in signals]
    if len(stated.leads) == len(channels) and not any(channel.name for channel in channels):
        channels = [replace(channel, name=name) for channel, name in zip(channels, stated.leads, strict=True)]
    if options.wanted_leads:
        return channels, []
    kept = [channel for channel, c in zip(channels, signals, strict=True) if np.isfinite(seen[c]).any()] or channels
    if len(kept) > 1 and not any(channel.says_ecg for channel in kept):
        tracing = {c.index + 1 for c in signals[:64] if not c.channel.says_other and traces_ecg(seen[c])}
        kept = [channel for channel in kept if channel.column in tracing] or kept
    unreadable = [c.channel for c in table.columns if c.kind == "text" and c.channel.counts_per_mv]
    others = [channel for channel in channels if channel not in kept and not channel.says_other] + unreadable
    warning = f"These columns show no ECG and were left out: {listed(others)}. Choose with --leads."
    return kept, [warning] if others else []


def _interval_column(
    signals: list[Column], seen: Seen, time: Column | None, stated: Stated, options: ReadOptions
) -> Column | None:
    named = [c for c in signals if c.says_interval]
    asked = [c for c in signals if {str(c.index + 1), c.name.casefold()} & set(map(str.casefold, options.wanted_leads))]
    if asked and asked[0] in named:
        return asked[0]
    if len(seen) == 1 and signals and not named and not (stated.fs or options.fs):
        # The line above a lone column is as often a title as a name, so only a plain "ECG" or a voltage is believed.
        (only,) = signals
        if not only.channel.counts_per_mv and (" " in only.name or not only.channel.spells_ecg):
            return only if _could_be_intervals(seen[only]) and not _are_beat_times(only, seen[only]) else None
    if stated.tool or any(c.channel.says_ecg and c not in named and np.isfinite(seen[c]).any() for c in signals):
        return None
    if named:
        return max(named, key=lambda c: bool(unit_of_intervals(seen[c], 60, 5000)))
    unknown = [c for c in asked or signals if c.channel.counts_per_mv is None and not c.says_heart_rate]
    unknown = [c for c in unknown if not c.channel.says_other or c.seconds_per_unit]
    if time:
        return next((c for c in unknown if _paces(seen[c], seen[time], time)), None)
    if stated.fs or options.fs:
        return None
    likely = [c for c in unknown if _could_be_intervals(seen[c]) and not _are_beat_times(c, seen[c])]
    if len(likely) > 1:
        raise Refusal(
            f"columns {listed([c.channel for c in likely])} could each hold intervals. Choose one with --leads, "
            "or give --fs if they are samples."
        )
    return likely[0] if likely and not any(traces_ecg(seen[c]) for c in signals if c not in likely) else None


def _beat_time_column(signals: list[Column], clocks: list[Column], seen: Seen, stated: Stated) -> Column | None:
    if stated.tool or any(c.channel.says_ecg or c.channel.counts_per_mv for c in signals):
        return None
    if len(signals) == 1 and not clocks:
        column = signals[0]
        steps = np.diff(seen[column][np.isfinite(seen[column])])
        long_rise = len(steps) >= 20 and np.mean(steps > 0) > 0.95 and np.median(steps) >= 20 and np.ptp(steps) > 0
        return column if _are_beat_times(column, seen[column]) or long_rise else None
    return clocks[0] if clocks and not signals and _are_beat_times(clocks[0], seen[clocks[0]]) else None


def _says_signal(column: Column) -> bool:
    """A column that is named for what we want counts even if its first cells are empty."""
    return column.says_interval or (column.kind == "missing" and (column.channel.says_ecg or bool(column.unit)))


def _is_time(column: Column, values: Samples, first: bool) -> bool:
    if column.says_time:
        return True
    steps = np.diff(values[np.isfinite(values)])
    if column.says_interval or column.says_heart_rate or not len(steps) or steps.sum() <= 0:
        return False
    if len(steps) < 20:
        return first and bool((steps > 0).all()) and not column.channel.says_ecg
    return bool(np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > (0.005 if first else 0.9) and (steps > 0).sum() > 3)


def _counts_rows(column: Column, values: Samples) -> bool:
    """A column that goes up by one is a count of rows, unless it is named as a time."""
    steps = np.diff(values[np.isfinite(values)])
    if column.says_time or column.says_interval or column.says_heart_rate:
        return False
    if not len(steps):
        return column.says_counter and not column.channel.says_ecg
    return bool(np.mean(steps == 1) > 0.8) and (len(steps) >= 20 or column.index == 0 or column.says_counter)


def _unevenness(stamps: Samples) -> float:
    step = usual_step(stamps)
    return (
        round(float(np.nanmean(np.minimum(np.abs(np.diff(stamps[np.isfinite(stamps)]) / step - 1), 1))), 2)
        if step
        else 9.0
    )


def _could_be_intervals(values: Samples) -> bool:
    values = values[np.isfinite(values) & (values != 0)]
    unit = unit_of_intervals(values, 230, 2000)
    if unit not in ("s", "ms"):
        return False
    ms = values * (1000 if unit == "s" else 1)
    is_flag = unit == "s" and not (values % 1).any() and np.ptp(values) > 0
    return bool(np.mean((ms >= 150) & (ms <= 5000)) >= 0.9) and not is_flag and not traces_waveform(values)


def _are_beat_times(column: Column, values: Samples) -> bool:
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if not len(steps) or np.mean(steps > 0) < 0.95 or unit_of_intervals(steps, 250, 2500) in (None, "ns"):
        return False
    return column.says_time or not _are_lengthening_intervals(values)


def _are_lengthening_intervals(values: Samples) -> bool:
    """Intervals rise as times do only by chance in a few values, or in a made-up ramp, whose steps are even."""
    ms = values * (1000 if values[0] < 10 else 1)
    if not 230 <= ms.min() <= ms.max() <= 2000:
        return False
    steps = np.diff(ms)
    return bool((steps < 0.65 * ms[:-1]).all()) and (len(steps) < 10 or len(np.unique(steps.round(6))) <= 2)


def _paces(values: Samples, stamps: Samples, time: Column) -> bool:
    """Whether the clock advances by these values, as it does beside intervals and never beside samples."""
    unit, step = unit_of_intervals(values, 230, 2500), usual_step(stamps)
    if unit not in ("s", "ms") or not step:
        return False
    usual_s = float(np.mean(values[values > 0])) / (1 if unit == "s" else 1000)
    units = [time.seconds_per_unit] if time.seconds_per_unit else [1, 1e-3]
    if not any(0.7 < step * size / usual_s < 1.4 for size in units):
        return False
    steps = np.diff(stamps[np.isfinite(stamps)])
    even = np.ptp(steps) < 0.01 * step and np.ptp(values[values > 0]) > 0.02 * np.mean(values[values > 0])
    return not even and not traces_waveform(values)
