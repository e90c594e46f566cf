"""Why an interval is not an NN interval, and what an RR filter hands back."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from heartwire_records.samples import Samples

Mask = NDArray[np.bool_]
Flags = NDArray[np.uint8]


class Flag(IntEnum):
    """The lower-case names are what users see."""

    NORMAL = 0
    ECTOPIC = 1  # touches a beat that is labelled S or V, or that the filter took for ectopic
    UNKNOWN = 2  # touches a beat that is labelled Q
    MISSED = 3
    EXTRA = 4
    LONG = 5
    SHORT = 6
    NOISY = 7
    MANUAL = 8
    GAP = 9  # spans lost samples or a loose lead
    EXCLUDED = 10
    FIBRILLATION = 11  # these three lie in a rhythm that is not the sinus node's
    PACED = 12
    VENTRICULAR = 13


@dataclass(frozen=True)
class Artefacts:
    """For each interval: its flag, and the limits that it was held against."""

    flags: Flags
    low_ms: Samples
    high_ms: Samples
    replacement_ms: Samples | None = None  # where the filter has its own way to replace; NaN for what it drops


def long_or_short(flagged: Mask, rr_ms: Samples, expected_ms: Samples | float) -> Flags:
    return (flagged * np.where(rr_ms > expected_ms, Flag.LONG, Flag.SHORT)).astype(np.uint8)
