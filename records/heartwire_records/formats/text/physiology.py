"""Tests of whether numbers fit a heart, when they are read in one way or another."""

import numpy as np

from heartwire_records.formats.text.headings import Column
from heartwire_records.formats.text.intervals import unit_of_intervals
from heartwire_records.formats.text.timing import unit_since_1970, usual_step
from heartwire_records.samples import Samples


def could_be_intervals(values: Samples) -> bool:
    """By their size alone."""
    values = values[np.isfinite(values) & (values != 0)]
    unit = unit_of_intervals(values, 230, 2000)
    if unit not in ("s", "ms"):
        return False
    ms = values * (1000 if unit == "s" else 1)
    is_flag = unit == "s" and not (values % 1).any() and np.ptp(values) > 0
    return bool(np.mean((ms >= 150) & (ms <= 5000)) >= 0.9) and not is_flag


def could_be_heart_rates(values: Samples, stamps: Samples | None) -> bool:
    """Beats a minute, with no clock or with one that can be read as a few rows a second at most."""
    values = values[np.isfinite(values) & (values != 0)]
    if stamps is not None and usual_step(stamps) * (unit_since_1970(stamps) or 1) < 0.2:
        return False
    return len(values) > 2 and bool(np.mean((values >= 30) & (values < 230)) >= 0.95 and np.ptp(values) > 0)


def could_be_beats(column: Column, values: Samples) -> bool:
    """Whether the values rise by a beat's length, in a unit of time or in samples at some rate."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if not len(steps) or np.mean(steps > 0) < 0.95:
        return False
    if unit_of_intervals(steps, 250, 2500) in (None, "ns"):
        return bool(np.median(steps) >= 20 and (column.says_beats or (len(steps) >= 20 and np.ptp(steps) > 0)))
    return column.says_time or column.says_beats or not _are_lengthening_intervals(values)


def _are_lengthening_intervals(values: Samples) -> bool:
    """Intervals rise as times do only by chance in a few values, or in a made-up ramp, whose steps are even."""
    ms = values * (1000 if values[0] < 10 else 1)
    if not 230 <= ms.min() <= ms.max() <= 2000:
        return False
    steps = np.diff(ms)
    return bool((steps < 0.65 * ms[:-1]).all()) and (len(steps) < 10 or len(np.unique(steps.round(6))) <= 2)


def paces(values: Samples, stamps: Samples, time: Column, packed: bool) -> bool:
    """Whether the values, as intervals, fill the time that the clock shows. `packed` rows hold several each."""
    unit, step = unit_of_intervals(values, 230, 2500), usual_step(stamps)
    if unit not in ("s", "ms") or not step:
        return False
    usual = float(np.median(values[values > 0]))
    beats = step / usual * (1 if unit == "s" else 1000)
    known = time.seconds_per_unit or unit_since_1970(stamps)
    if not any(0.7 < beats * size < (3.5 if packed else 1.4) for size in ([known] if known else [1, 1e-3])):
        return False
    is_even = np.ptp(np.diff(stamps[np.isfinite(stamps)])) < 0.01 * step
    return packed or not (is_even and np.ptp(values[values > 0]) > 0.02 * usual)


def follows(values: Samples, stamps: Samples) -> bool:
    """Whether each step of the clock is as long as the value at its end, or at its start."""
    known = np.isfinite(values) & np.isfinite(stamps)
    values, steps = values[known], np.diff(stamps[known])
    if len(steps) < 10 or not np.ptp(steps):
        return False
    return any(np.ptp(part) and np.corrcoef(part, steps)[0, 1] > 0.7 for part in (values[1:], values[:-1]))
