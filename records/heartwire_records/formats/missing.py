"""Missing samples: gaps in all leads, holes in some, and pauses that the file leaves out."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache
from itertools import accumulate, islice, pairwise, takewhile

import numpy as np
from numpy.typing import NDArray

from heartwire_records.formats.limits import MAX_GAPS, check_count, check_extent
from heartwire_records.samples import Block, Gap
from heartwire_records.series import Recording

SCAN_SAMPLES = 2**18  # how many samples a reader looks at in one go


def gaps_in(missing: NDArray[np.bool_], first: int, reason: str = "missing in the file") -> list[Gap]:
    """One gap for each run of missing samples, in a stretch that starts at `first`."""
    if not missing.any():
        return []
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    check_count(len(edges), MAX_GAPS, "gaps")
    return [Gap(first + start, end - start, False, reason) for start, end in edges.tolist()]


def add_gaps(gaps: list[Gap], later: Iterable[Gap]) -> None:
    """Appends gaps that are in order, joining those that touch."""
    for gap in later:
        if gaps and gap.first <= gaps[-1].end:
            last = gaps[-1]
            length = max(gap.end, last.end) - last.first
            gaps[-1] = Gap(last.first, length, last.estimated or gap.estimated, last.reason)
        elif gap.length > 0:
            gaps.append(gap)
    check_count(len(gaps), MAX_GAPS, "gaps")


class Missing:
    """Collects, in order, where all leads are missing and where only some are."""

    def __init__(self, leads: int) -> None:
        self.gaps: list[Gap] = []
        self.holes: list[list[Gap]] = [[] for _ in range(leads)]

    def add(self, first: int, missing: NDArray[np.bool_]) -> None:
        """`missing` is samples × leads."""
        if missing.any():
            in_all = np.asarray(missing.all(axis=1))
            add_gaps(self.gaps, gaps_in(in_all, first))
            for holes, in_lead in zip(self.holes, missing.T, strict=True):
                add_gaps(holes, gaps_in(in_lead & ~in_all, first))

    def add_gap(self, first: int, end: int) -> None:
        add_gaps(self.gaps, [Gap(first, end - first, False, "missing in the file")] * (end > first))

    def applied_to(self, recording: Recording) -> Recording:
        """A hole holds its lead's last value. The stages see a lead that has come off, and go on with another."""
        if not any(self.holes):
            return replace(recording, gaps=tuple(self.gaps))
        gap_ends = {0, *(gap.end for gap in self.gaps)}

        @cache
        def level(lead: int, first: int) -> float:
            if first in gap_ends:
                return recording.layout.zero[lead] or 0
            return recording.fetch(first - 1, first).counts[0, lead]

        def fetch(start: int, stop: int) -> Block:
            counts = recording.fetch(start, stop).counts.copy()
            for lead, holes in enumerate(self.holes):
                later = islice(holes, bisect_right(holes, start, key=lambda hole: hole.end), None)
                for hole in takewhile(lambda hole: hole.first < stop, later):
                    counts[max(hole.first - start, 0) : hole.end - start, lead] = level(lead, hole.first)
            return Block(start, counts)

        lost = ", ".join(
            f"{name} for {sum(hole.length for hole in holes) / recording.fs:.4g} s"
            for name, holes in zip(recording.leads, self.holes, strict=True)
            if holes
        )
        warnings = (*recording.warnings, f"Some leads are missing while others go on, and count as flat: {lost}.")
        holes = tuple(map(tuple, self.holes))
        return replace(recording, fetch=fetch, gaps=tuple(self.gaps), holes=holes, warnings=warnings)


def with_pauses(recording: Recording, pauses: Sequence[Gap]) -> Recording:
    """Puts in time that the file leaves out. Each pause comes before its `first`, as counted without pauses."""
    if not pauses:
        return recording
    check_count(len(pauses), MAX_GAPS, "gaps")
    rows, shifts = [0, *(pause.first for pause in pauses)], [0, *accumulate(pause.length for pause in pauses)]
    starts = [row + shift for row, shift in zip(rows, shifts, strict=True)]
    check_extent(recording.fs, recording.length + shifts[-1])

    def shift_at(row: float) -> int:
        return shifts[bisect_right(rows, row) - 1]

    def moved(gap: Gap) -> Gap:
        shift = shift_at(gap.first)
        return replace(gap, first=gap.first + shift, length=gap.length + shift_at(gap.end - 1) - shift)

    def fetch(start: int, stop: int) -> Block:
        shift = shifts[bisect_right(starts, start) - 1]
        return Block(start, recording.fetch(start - shift, stop - shift).counts)

    found = [replace(pause, first=start - pause.length) for pause, start in zip(pauses, starts[1:], strict=True)]
    gaps: list[Gap] = []
    add_gaps(gaps, sorted([*found, *map(moved, recording.gaps)], key=lambda gap: gap.first))
    fs = recording.fs
    return replace(
        recording,
        length=recording.length + shifts[-1],
        fetch=fetch,
        gaps=tuple(gaps),
        holes=tuple(tuple(map(moved, holes)) for holes in recording.holes),
        events=tuple(replace(e, time=(e.time * fs + shift_at(e.time * fs + 1e-3)) / fs) for e in recording.events),
    )


def pauses_between(starts: Sequence[tuple[int, datetime | None]], fs: float) -> list[Gap]:
    """For parts recorded apart, each with its first sample and its date. With no date, a pause is one sample."""
    pauses = []
    for (first, began), (end, resumed) in pairwise(starts):
        lost = round((resumed - began).total_seconds() * fs) - (end - first) if began and resumed else 0
        pauses.append(Gap(end, max(lost, 1), True, "not recorded"))
    return pauses
