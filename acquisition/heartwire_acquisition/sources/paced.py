"""A source that makes its own pace, for a replayed file and the simulator."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator

from heartwire_acquisition.clock import now
from heartwire_acquisition.sources.source import Health
from heartwire_records.samples import Block, Event, Gap, Layout, from_index, shifted
from heartwire_records.series import Origin

_ASLEEP_S = 3.0  # this long between two reads, and the computer was asleep
_LONGEST_PAUSE_S = 5.0  # a longer gap in a file is not sat through
_MOST_VALUES = 2**16  # in one read, which keeps messages small however fast the pace


class PacedSource:
    """Gives out a stream as its samples fall due, from the first read on."""

    def __init__(
        self,
        name: str,
        origin: Origin,
        layout: Layout,
        stream: Iterator[Block | Gap],
        speed: float,
        events: Iterable[Event] = (),
        clock: Callable[[], float] = now,
    ) -> None:
        self.name, self.origin, self.layout = name, origin, layout
        self._stream, self._clock = stream, clock
        self._rate = layout.fs * speed
        self._events = deque(sorted(events, key=lambda event: event.time))
        self._next = next(stream, None)
        self._problem: str | None = None
        self._start: float | None = None  # the moment of sample 0
        self._last_read = 0.0
        self._end = self._slept = 0

    def read(self, timeout_s: float) -> list[Block | Gap | Event]:
        moment = self._clock()
        items: list[Block | Gap | Event] = []
        if self._start is None:
            self._start = moment
        elif moment - self._last_read > _ASLEEP_S:
            items += self._wake(moment - self._last_read)
        self._last_read = moment
        due = min(int(self.position(moment)), self._end + _MOST_VALUES // len(self.layout.leads))
        while self._next is not None and (item := self._take(shifted(self._next, self._slept), due)):
            items.append(item)
        while self._events and self._events[0].time * self.layout.fs < self._end - 0.5:
            items.append(self._events.popleft())
        if self._next is None and not items:
            time.sleep(timeout_s)
        return items

    def position(self, moment: float) -> float:
        if self._start is None or self._next is None:
            return max(self._end - 1, 0)
        return (moment - self._start) * self._rate

    def moment(self, position: float) -> float:
        return (self._start or self._clock()) + position / self._rate

    def health(self) -> Health:
        return Health(connected=self._next is not None, problem=self._problem, ended=self._next is None)

    def close(self) -> list[Block | Gap | Event]:
        return []

    def _wake(self, slept_s: float) -> list[Gap]:
        """The simulator stands for a board, whose samples would have been lost. A file just waits."""
        assert self._start is not None
        if self.origin != "simulator" or not self._end:
            self._start += slept_s
            return []
        gap = Gap(self._end, round(slept_s * self._rate), True, "the computer was asleep")
        self._end, self._slept = gap.end, self._slept + gap.length
        return [gap]

    def _take(self, item: Block | Gap, due: int) -> Block | Gap | None:
        """The part of the next item that is due."""
        assert self._start is not None
        if isinstance(item, Gap):
            skipped = max(item.length - _LONGEST_PAUSE_S * self._rate, 0)
            if self.position(self._last_read) + skipped < item.end:
                return None
            self._start -= skipped / self._rate
            part: Block | Gap = item
        elif due <= item.first:
            return None
        else:
            part = item.between(item.first, due)
        self._end = part.end
        try:
            rest = shifted(from_index(item, part.end), -self._slept) if part.end < item.end else None
            self._next = rest or next(self._stream, None)
        except (ValueError, OSError) as error:
            self._next, self._problem = None, f"The replay stopped: {error}"
        return part
