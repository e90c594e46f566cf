"""A recording over any evenly sampled rows of numbers."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from heartwire_records.formats.channels import Channel, in_own_units, layout_of
from heartwire_records.formats.limits import MAX_EVENTS, check_count, check_extent
from heartwire_records.formats.missing import SCAN_SAMPLES, Missing
from heartwire_records.formats.options import ReadOptions
from heartwire_records.samples import MAX_LABEL_LENGTH, Block, Counts, Event
from heartwire_records.series import Recording

_LARGEST = 1e30


def sampled(
    kind: str,
    chosen: Sequence[Channel],
    fs: float,
    length: int,
    rows: Callable[[int, int], Counts],
    options: ReadOptions,
    invalid: int | None = None,
) -> Recording:
    """`rows` gives the chosen channels in [start, stop). A value that is not finite, or is `invalid`, is missing."""
    check_extent(fs, length)
    dtype = "<i4" if np.can_cast(rows(0, min(length, 1)).dtype, "<i4") else "<f8"
    missing = Missing(len(chosen))
    with np.errstate(invalid="ignore"):
        for start in range(0, length if dtype == "<f8" or invalid else 0, SCAN_SAMPLES):
            values = rows(start, min(start + SCAN_SAMPLES, length))
            missing.add(start, values == invalid if invalid else ~(np.abs(values.astype(dtype)) < _LARGEST))

    def fetch(start: int, stop: int) -> Block:
        with np.errstate(invalid="ignore"):
            return Block(start, rows(start, stop).astype(dtype))

    recording = Recording("", kind, layout_of(chosen, fs, dtype, options), length, fetch)
    return in_own_units(missing.applied_to(recording), chosen)


def events_within(marks: Iterable[tuple[float, str]], duration: float) -> tuple[tuple[Event, ...], list[str]]:
    """Events from times and labels, and a warning for those that lie outside the recording."""
    marks = list(marks)
    check_count(len(marks), MAX_EVENTS, "events")
    inside = sorted((mark for mark in marks if 0 <= mark[0] <= duration), key=lambda mark: mark[0])
    events = tuple(Event(n, float(time), label[:MAX_LABEL_LENGTH]) for n, (time, label) in enumerate(inside, 1))
    outside = len(marks) - len(inside)
    return events, [f"Markers from before or after the recording were left out: {outside}."] if outside else []
