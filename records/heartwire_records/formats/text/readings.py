"""What a table's numbers are: samples, intervals or the times of beats.

`--as` decides, then what the file states. Failing both, each reading is tested against what a heart can do. If just
one holds, it is taken, and the result says that it was inferred. Otherwise the file is refused.
"""

from dataclasses import dataclass, replace

import numpy as np

from heartwire_records.formats.channels import listed, not_read
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.beat_times import read_beat_times
from heartwire_records.formats.text.cells import iso_moment
from heartwire_records.formats.text.complexes import traces_ecg
from heartwire_records.formats.text.headings import Column
from heartwire_records.formats.text.intervals import later_cells, notes_gaps, read_intervals, unit_of_intervals
from heartwire_records.formats.text.physiology import (
    could_be_beats,
    could_be_heart_rates,
    could_be_intervals,
    follows,
    paces,
)
from heartwire_records.formats.text.preamble import Stated
from heartwire_records.formats.text.roles import Roles, roles_of
from heartwire_records.formats.text.samples import Plan, read_leads
from heartwire_records.formats.text.table import Table
from heartwire_records.formats.text.texture import texture_of
from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals, Recording

_MICROS_TURN = 2.0**32  # where a microcontroller's clock starts again
HEART_RATES = "it holds heart rates, and variability cannot be had from those. Export the R-R intervals."


@dataclass(frozen=True)
class _Reading:
    kind: str  # as --as spells it
    column: Column | None = None  # of intervals or beats


def read_table(table: Table, stated: Stated, options: ReadOptions) -> Recording | Intervals:
    roles = roles_of(table)
    if not roles.seen:
        raise Refusal("it holds no rows of numbers. Give a file of ECG samples or of intervals between beats.")
    known = _asked(table, roles, options) or _stated(roles, stated, options)
    reading = known or _inferred(table, roles, stated, options)
    data: Recording | Intervals
    if not (column := reading.column):
        data = _read_signals(table, roles, stated, options)
    else:
        used = [column]
        if reading.kind == "beats":
            data = read_beat_times(table, column, stated, options)
        else:
            data, used = read_intervals(table, column, roles.time, stated, options), used + later_cells(table, column)
        others = [c.channel for c in roles.signals if c not in used and not options.wanted_leads]
        data = replace(data, warnings=(*data.warnings, *not_read(others)))
    inferred = not known and not (isinstance(data, Recording) and (stated.fs or options.fs))
    dated = (iso_moment(table.first_cells[c.index]) for c in roles.clocks if c.kind == "clock")
    started = next(filter(None, dated), stated.started)
    return replace(data, inferred=inferred, started=started)


def _chosen(roles: Roles, options: ReadOptions) -> list[Column]:
    wanted = set(map(str.casefold, options.wanted_leads))
    return [c for c in roles.seen if {str(c.index + 1), c.name.casefold()} & wanted]


def _asked(table: Table, roles: Roles, options: ReadOptions) -> _Reading | None:
    if options.read_as in (None, "samples"):
        return _Reading("samples") if options.read_as else None
    if options.read_as == "beats":
        fitting = [c for c in (*roles.clocks, *roles.signals) if np.sum(roles.steps(c) > 0) > 0.9 * len(roles.steps(c))]
        fitting = [c for c in fitting if c.says_beats] or fitting[:1]
    else:
        fitting = [c for c in roles.signals if unit_of_intervals(roles.seen[c], 230, 2500) in ("s", "ms")]
        fitting = [c for c in roles.signals if c.says_interval][:1] or _first_of_each(table, fitting)
    columns = _chosen(roles, options) or (fitting if not options.wanted_leads else []) or roles.signals
    if len(columns) != 1:
        every = listed([c.channel for c in roles.seen])
        raise Refusal(f"nothing shows which of its columns holds the {options.read_as}: {every}. Choose with --leads.")
    return _Reading(str(options.read_as), columns[0])


def _stated(roles: Roles, stated: Stated, options: ReadOptions) -> _Reading | None:
    """What the headings say."""
    seen, signals = roles.seen, roles.signals
    rising = [c for c in signals if (c.says_beats or len(seen[c]) >= 20) and could_be_beats(c, seen[c])]
    intervals = [c for c in signals if c.says_interval and c not in rising]
    if (chosen := _chosen(roles, options)) and chosen[0] in intervals:
        return _Reading("intervals", chosen[0])
    beats = [c for c in chosen or seen if c.says_beats and could_be_beats(c, seen[c])]
    leads = [c for c in signals if c not in intervals + beats and np.isfinite(seen[c]).any()]
    if len(seen) == 1:
        # The line above a lone column is as often a title as a name, so only a plain "ECG" is believed.
        leads = [c for c in leads if not could_be_beats(c, seen[c])]
        named = any(c.channel.spells_ecg and c.channel.says_ecg and " " not in c.name for c in leads)
    else:
        named = any(c.channel.says_ecg for c in leads)
    if named or (not intervals and not beats and any(c.channel.counts_per_mv or stated.in_volts for c in leads)):
        return _Reading("samples")
    if intervals:
        return _Reading("intervals", max(intervals, key=lambda c: bool(unit_of_intervals(seen[c], 60, 5000))))
    return _Reading("beats", beats[0]) if beats else None


def _inferred(table: Table, roles: Roles, stated: Stated, options: ReadOptions) -> _Reading:
    if beats := _beat_column(roles):  # what only ever rises can be nothing else
        return _Reading("beats", beats)
    chosen = [c for c in _chosen(roles, options) if c in roles.signals] or roles.signals
    unknown = [c for c in chosen if not c.says_heart_rate and (not c.channel.says_other or c.seconds_per_unit)]
    intervals, could_be_samples = (_by_clock if roles.time else _by_values)(table, roles, unknown, stated, options)
    names = listed([c.channel for c in intervals])
    if len(intervals) > 1:
        raise Refusal(
            f"columns {names} could each hold intervals. Choose one with --leads, or give --fs if they are samples."
        )
    if intervals and could_be_samples:
        raise Refusal(
            f"column {names} could hold intervals between beats, or samples of an ECG. "
            f"Give --as intervals, or {'--as samples' if stated.fs else 'give the rate of the samples with --fs'}."
        )
    if intervals:
        return _Reading("intervals", intervals[0])
    if chosen and not any(traces_ecg(roles.seen[c]) for c in chosen[:64]):
        if all(c.says_heart_rate for c in chosen) and not options.wanted_leads:
            raise Refusal(HEART_RATES)
        stamps = roles.seen[roles.time] if roles.time else None
        if not (stated.fs or options.fs) and all(could_be_heart_rates(roles.seen[c], stamps) for c in chosen):
            raise Refusal(
                "its values look like heart rates, and variability cannot be had from those. Export the R-R "
                "intervals. If they are something else, say so with --as."
            )
    return _Reading("samples")


def _beat_column(roles: Roles) -> Column | None:
    """A rising column with nothing beside it but other clocks, or the codes of the beats."""
    if not roles.time:
        lone = roles.signals[0] if len(roles.signals) == 1 else None
        return lone if lone and could_be_beats(lone, roles.seen[lone]) else None
    if not could_be_beats(roles.time, roles.seen[roles.time]):
        return None
    data = [roles.seen[c] for c in roles.signals if not could_be_beats(c, roles.seen[c])]
    are_codes = all(((values % 1 == 0) & (values >= 0) & (values < 25)).all() for values in data)
    return roles.time if not data or (are_codes and np.ptp(roles.steps(roles.time)) > 0) else None


def _by_clock(
    table: Table, roles: Roles, columns: list[Column], stated: Stated, options: ReadOptions
) -> tuple[list[Column], bool]:
    """The column of intervals, if the clock advances by one. Samples never make it do so."""
    assert roles.time
    stamps = roles.seen[roles.time]
    for column in columns:
        values = roles.seen[column]
        if paces(values, stamps, roles.time, packed=bool(later_cells(table, column))) and (
            follows(values, stamps) or texture_of(values) != "waveform"
        ):
            return [column], False
    return [], True


def _by_values(
    table: Table, roles: Roles, columns: list[Column], stated: Stated, options: ReadOptions
) -> tuple[list[Column], bool]:
    """The columns that could hold intervals, and whether the table could hold samples."""
    if options.fs:
        return [], True
    in_range = _first_of_each(table, [c for c in columns[:64] if could_be_intervals(roles.seen[c])])
    if len(in_range) == 1 and notes_gaps(table, in_range[0]):
        return in_range, False
    textures = {c: texture_of(roles.seen[c]) for c in in_range}
    intervals = [c for c in in_range if textures[c] != "waveform"]
    if not intervals or any(traces_ecg(roles.seen[c]) for c in roles.signals[:64] if c not in in_range):
        return [], True
    if stated.fs:  # a list may name the rate of the ECG that it came from; a flat line names its own
        return [c for c in intervals if textures[c] == "intervals" and _varies(roles, c)][:1], True
    return intervals, "doubtful" in textures.values() or len(intervals) < len(in_range)


def _first_of_each(table: Table, columns: list[Column]) -> list[Column]:
    """Without the columns that only hold the second and later intervals of a row."""
    later = {cell for column in columns[:8] for cell in later_cells(table, column)}
    return [column for column in columns if column not in later]


def _varies(roles: Roles, column: Column) -> bool:
    return bool(np.nanstd(roles.seen[column]) > 0.01 * np.nanmean(roles.seen[column]))


def _read_signals(table: Table, roles: Roles, stated: Stated, options: ReadOptions) -> Recording:
    signals, notes = roles.signals, []
    if not signals:
        raise Refusal("it holds times, but no samples or intervals beside them. If they are beats, give --as beats.")
    is_ours = [column.name for column in (table.columns[0], *table.columns[-2:])] == ["time", "beat", "event"]
    channels = [replace(c.channel, unit=c.unit or stated.unit, sensor="ECG" * is_ours) for c in signals]
    if all(c.says_heart_rate for c in signals) and not options.wanted_leads:
        waves = [c.channel for c in signals if traces_ecg(roles.seen[c])] or channels
        notes.append(f"Column {listed(waves)} is named as a heart rate, but was read as an ECG.")
        options = replace(options, leads=[str(channel.column) for channel in waves])
    only = signals[0]
    is_bare = len(roles.seen) == 1 and not (only.name or options.read_as) and could_be_intervals(roles.seen[only])
    if is_bare and _varies(roles, only) and texture_of(roles.seen[only]) != "waveform":
        notes.append("The values were read as samples, as a rate is given. If they are intervals, give --as intervals.")
    plan = Plan("ECG samples in text", stated.fs, roles.counter, counts_rows=True, events=table.event_column)
    if roles.time:
        plan = replace(plan, time=roles.time, counts_rows=False, wraps_at=_MICROS_TURN)
    recording = read_leads(table, channels, plan, options)
    return replace(recording, warnings=(*notes, *recording.warnings))
