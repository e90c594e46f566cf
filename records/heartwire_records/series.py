"""What a file holds once it is read: an ECG, or only the intervals between beats."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np

from heartwire_records.samples import Block, Counts, Event, Gap, Layout, Samples

Origin = Literal["board", "replay", "simulator", "file"]

_CHUNK_S = 120


@dataclass(frozen=True)
class Recording:
    """An ECG from any file. Samples are fetched as they are asked for, so a day's record takes little memory."""

    name: str
    kind: str  # what the file was taken to be, in words
    layout: Layout
    length: int  # in samples, gaps included
    fetch: Callable[[int, int], Block] = field(repr=False)  # [start, stop), never asked for a sample in a gap
    events: tuple[Event, ...] = ()
    gaps: tuple[Gap, ...] = ()  # in order, never overlapping
    started: datetime | None = None
    origin: Origin = "file"
    path: Path | None = None
    warnings: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict, repr=False)  # those in force when it was recorded
    holes: tuple[tuple[Gap, ...], ...] = ()  # by lead, where it alone is missing; blocks hold a flat line there
    subject: str | None = None  # the identifier
    inferred: bool = False  # the file does not say what its numbers are, and `kind` was worked out from them

    @property
    def fs(self) -> float:
        return self.layout.fs

    @property
    def leads(self) -> tuple[str, ...]:
        return self.layout.leads

    @property
    def duration(self) -> float:
        return self.length / self.fs

    def stream(self, start: int = 0, stop: int | None = None) -> Iterator[Block | Gap]:
        """Blocks and gaps that cover the samples [start, stop) in order, with no hole."""
        at, stop = max(start, 0), self.length if stop is None else min(stop, self.length)
        for gap in self.gaps:
            first, end = max(gap.first, at), min(gap.end, stop)
            if first < end:
                yield from self._blocks(at, first)
                yield Gap(first, end - first, gap.estimated, gap.reason)
                at = end
        yield from self._blocks(at, stop)

    def mv(self, start: float = 0.0, end: float | None = None) -> Samples:
        """The unfiltered signal between two times in seconds, as samples × leads, with NaN where it is missing."""
        first = max(round(start * self.fs), 0)
        parts = [
            self.layout.to_mv(item.counts)
            if isinstance(item, Block)
            else np.full((item.length, len(self.leads)), np.nan)
            for item in self.stream(first, None if end is None else round(end * self.fs))
        ]
        mv = np.concatenate(parts) if parts else np.empty((0, len(self.leads)))
        for lead, holes in enumerate(self.holes):
            for hole in holes:
                mv[max(hole.first - first, 0) : max(hole.end - first, 0), lead] = np.nan
        return mv

    def _blocks(self, start: int, stop: int) -> Iterator[Block]:
        step = round(_CHUNK_S * self.fs)
        for first in range(start, stop, step):
            yield self.fetch(first, min(first + step, stop))


def in_memory(name: str, kind: str, layout: Layout, counts: Counts, **details: Any) -> Recording:
    """A recording over an array of samples × leads."""
    return Recording(name, kind, layout, len(counts), Block(0, counts).between, **details)


@dataclass(frozen=True)
class Intervals:
    """A list of intervals between beats, with no ECG behind it."""

    name: str
    kind: str
    rr_ms: Samples
    times: Samples  # in seconds, at which each interval ends; a step longer than the interval is a break in the list
    labels: tuple[str, ...] | None = None  # N, S, V or Q for the beat that ends each, where the file says
    events: tuple[Event, ...] = ()
    started: datetime | None = None
    path: Path | None = None
    warnings: tuple[str, ...] = ()
    origin: Origin = "file"
    settings: dict[str, Any] = field(default_factory=dict, repr=False)  # those in force when it was recorded
    holes: tuple[tuple[Gap, ...], ...] = ()  # by lead, where it alone is missing; blocks hold a flat line there
    subject: str | None = None  # the identifier
    inferred: bool = False  # the file does not say what its numbers are, and `kind` was worked out from them
    gaps: tuple[tuple[float, float], ...] = ()  # the start and end in seconds of each break that is a known loss

    @property
    def duration(self) -> float:
        return float(self.times[-1]) if len(self.times) else 0.0
