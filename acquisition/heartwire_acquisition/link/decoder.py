"""What every protocol's decoder takes and gives."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from heartwire_records.samples import Counts, Layout


@dataclass(frozen=True, slots=True)
class Run:
    """Consecutive samples that have no place on the sample clock yet."""

    layout: Layout
    counts: Counts  # samples × leads
    button: NDArray[np.bool_] | None = None
    counter: int | None = None  # the board's own number for the first of them, where it sends one
    counter_wrap: int = 2**32
    sizes: tuple[int, ...] | None = None  # the bytes that each took on the line, where they differ


@dataclass(frozen=True, slots=True)
class Loss:
    """Samples that damage took away. `length` is None when only the clock can tell how many."""

    length: int | None
    reason: str


class Decoder(Protocol):
    layout: Layout  # from the settings, until the stream has described itself
    rejected: int  # bytes that made no sense, since the last that did

    @property
    def held(self) -> int:
        """Samples that have arrived and are not yet given out."""

    def samples_in(self, data: bytes) -> float:
        """About how many samples `data` would hold."""

    def push(self, data: bytes) -> list[Run | Loss]: ...

    def flush(self, final: bool) -> list[Run | Loss]:
        """Gives out what is held, as the line is silent: all that is sound if `final`, else what is in little doubt."""

    def restart(self) -> None:
        """Forgets what is held, since the next byte does not follow the last."""
