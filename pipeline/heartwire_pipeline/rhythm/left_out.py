"""Which rhythms HRV leaves out, and what it says of them. HRV describes the sinus node, which paces none of these."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.findings import Stretch
from heartwire_pipeline.rhythm.names import FIBRILLATION, PACED, V_RUN, VF, VT
from heartwire_records.samples import Samples


class Origin(IntEnum):
    """Of an interval. The names after the first are also those of its `Flag`."""

    SINUS = 0
    FIBRILLATION = 1
    PACED = 2
    VENTRICULAR = 3


ORIGINS = {FIBRILLATION: Origin.FIBRILLATION, PACED: Origin.PACED} | dict.fromkeys((V_RUN, VT, VF), Origin.VENTRICULAR)
WORDS = {Origin.FIBRILLATION: "atrial fibrillation", Origin.PACED: "pacing", Origin.VENTRICULAR: "ventricular rhythm"}
HOW_TO_KEEP = "To keep them, set keep_in_hrv under [rhythm], or use --rr-filter none."


def origins(ends: Samples, rr_ms: Samples, rhythms: Sequence[Stretch]) -> NDArray[np.uint8]:
    found = np.zeros(len(ends), np.uint8)
    starts = np.maximum.accumulate(ends - np.nan_to_num(rr_ms, posinf=0, neginf=0) / 1000)
    for rhythm in (each for each in rhythms if each.kind in ORIGINS):
        part = slice(np.searchsorted(ends, rhythm.start + 1e-6), np.searchsorted(starts, rhythm.end - 1e-6))
        found[part] = np.maximum(found[part], int(ORIGINS[rhythm.kind]))
    return found


def described(found: NDArray[np.uint8], of: int) -> str:
    """Such as `atrial fibrillation (38% of intervals)`."""
    shares = {origin: 100 * np.count_nonzero(found == origin) / max(of, 1) for origin in WORDS}
    return " and ".join(
        f"{WORDS[origin]} ({'under 1' if share < 1 else round(share)}% of intervals)"
        for origin, share in shares.items()
        if share
    )
