"""Samples, events and gaps: the truth from which all else is derived."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]
Counts = NDArray[Any]

MIN_FS, MAX_FS = 100.0, 2000.0
MAX_LEADS = 15
MAX_LABEL_LENGTH = 1000
SIGNAL_LOST_S = 1.5  # without samples for this long, the signal counts as lost


@dataclass(frozen=True)
class Layout:
    """What a stream of counts means. `counts_per_mv` and `zero` hold one value a lead, None where unknown."""

    fs: float
    leads: tuple[str, ...]
    dtype: str
    counts_per_mv: tuple[float | None, ...]
    zero: tuple[float | None, ...]
    rails: tuple[float, float] | None = None  # the lowest and highest count that the converter can give
    bandwidth_hz: float | None = None  # the front end's upper limit, where it is stated

    @classmethod
    def of_intervals(cls, fs: float) -> "Layout":
        """For a source with no samples, whose intervals are whole steps of a clock at `fs`."""
        return cls(fs, (), "<u2", (), ())

    @property
    def signal_lost_s(self) -> float:
        """A strap speaks once a second, and only after a beat."""
        return SIGNAL_LOST_S if self.leads else 5.0

    @property
    def calibrated(self) -> bool:
        return None not in self.counts_per_mv

    def to_mv(self, counts: Counts) -> Samples:
        """Millivolts, as samples × leads. A lead of unknown gain stays in its own units."""
        zero, gain = self._scale
        return (counts - zero) / gain

    @cached_property
    def _scale(self) -> tuple[Samples, Samples]:
        zeros, gains = [zero or 0.0 for zero in self.zero], [gain or 1.0 for gain in self.counts_per_mv]
        return np.array(zeros, float), np.array(gains, float)

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "Layout":
        rails = values.get("rails")
        return cls(
            float(values["fs"]),
            tuple(values["leads"]),
            values["dtype"],
            tuple(values["counts_per_mv"]),
            tuple(values["zero"]),
            (rails[0], rails[1]) if rails else None,
            values.get("bandwidth_hz"),
        )


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive samples, all finite. `first` is an index on the sample clock, on which gaps count."""

    first: int
    counts: Counts  # samples × leads, without the event bit
    button: NDArray[np.bool_] | None = None  # the event bit of each sample; None when it is never set

    @property
    def end(self) -> int:
        return self.first + len(self.counts)

    def between(self, start: int, stop: int) -> "Block":
        """The part that lies in [start, stop), which may be empty."""
        part = slice(max(start - self.first, 0), max(stop - self.first, 0))
        return Block(self.first + part.start, self.counts[part], None if self.button is None else self.button[part])


@dataclass(frozen=True, slots=True)
class Gap:
    """Samples that were lost. `estimated` says that their number comes from a clock and not from a counter."""

    first: int
    length: int
    estimated: bool
    reason: str

    @property
    def end(self) -> int:
        return self.first + self.length


@dataclass(frozen=True, slots=True)
class Interval:
    """From one beat to the next, as a chest strap reports it. It stands in the stream where a block would."""

    first: int
    length: int

    @property
    def end(self) -> int:
        return self.first + self.length


Item = Block | Gap | Interval  # a stream is these, one after another with no hole
AnyItem = TypeVar("AnyItem", bound=Item)


@dataclass(frozen=True, slots=True)
class Event:
    """A moment that someone marked, in seconds on the sample clock."""

    id: int
    time: float
    label: str


def joined(blocks: list[Block]) -> Block:
    """One block from several that follow each other with no gap."""
    if len(blocks) == 1:
        return blocks[0]
    button = None
    if any(block.button is not None for block in blocks):
        button = np.concatenate([np.zeros(len(b.counts), bool) if b.button is None else b.button for b in blocks])
    return Block(blocks[0].first, np.concatenate([block.counts for block in blocks]), button)


def presses(button: NDArray[np.bool_], held_before: bool = False) -> NDArray[np.intp]:
    """Where the event bit rises. A press is one event, however long it is held."""
    return np.flatnonzero(button & ~np.concatenate(([held_before], button[:-1])))


def coalesced(items: Iterable[AnyItem]) -> Iterator[AnyItem]:
    """The same stream, with each run of blocks between gaps joined into one."""
    for is_block, run in groupby(items, lambda item: isinstance(item, Block)):
        if is_block:
            yield cast(AnyItem, joined(cast(list[Block], list(run))))
        else:
            yield from run


def shifted(item: AnyItem, by: int) -> AnyItem:
    """The same samples on a clock that starts `by` samples earlier."""
    return cast(AnyItem, replace(cast(Item, item), first=item.first + by)) if by else item


def from_index(item: AnyItem, first: int) -> AnyItem:
    """What is left of `item` from the sample `first`, which lies before its end. An interval is never cut."""
    if first <= item.first or isinstance(item, Interval):
        return item
    if isinstance(item, Block):
        return cast(AnyItem, item.between(first, item.end))
    return cast(AnyItem, replace(cast(Gap, item), first=first, length=item.end - first))
