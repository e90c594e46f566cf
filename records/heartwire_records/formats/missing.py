"""Missing samples, as gaps."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from heartwire_records.formats.limits import MAX_GAPS, check_count
from heartwire_records.samples import Gap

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
