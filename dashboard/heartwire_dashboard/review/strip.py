"""The samples that the strip draws."""

import numpy as np

from heartwire_pipeline.filters import without_delay
from heartwire_pipeline.settings import FilterSettings
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

MAX_TILE_S = 30
_SETTLING_S = 12  # read on either side and thrown away, so that tiles meet without a step


def tile(recording: Recording, first: int, count: int, filters: FilterSettings) -> bytes:
    """Little-endian float32 millivolts, one lead after another, with NaN in gaps."""
    if first < 0 or not 0 < count <= MAX_TILE_S * recording.fs:
        raise Refusal(f"Ask for up to {MAX_TILE_S} s of samples at a time, from sample 0 on.")
    margin = round(_SETTLING_S * recording.fs) if filters.notch or filters.highpass or filters.lowpass else 0
    start = max(first - margin, 0)
    mv = recording.mv(start / recording.fs, (first + count + margin) / recording.fs)
    if margin:
        edges = np.flatnonzero(np.diff(np.isfinite(mv[:, 0]), prepend=False, append=False))
        for begin, end in edges.reshape(-1, 2):
            mv[begin:end] = without_delay(mv[begin:end], recording.fs, filters)
    return mv[first - start :][:count].T.astype("<f4").tobytes()
