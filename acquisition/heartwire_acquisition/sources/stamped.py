"""Places samples that each bear a time stamp, with a gap wherever the stamps step ahead and stay ahead.

A sample's lag is its stamp less its place on the sample clock. Senders stamp late and in bursts, which raises the lag
for a moment. Only a loss raises it for good, and only jitter ever lowers it, so its falls measure the jitter.
"""

import numpy as np
from numpy.typing import NDArray

from heartwire_acquisition.sources.threaded import Track
from heartwire_records.samples import Block, Counts, Gap, Item, Layout, Samples

_HOLD_S = 0.5  # after a step, for late samples to catch up
_PAST_S = 2.0
_NOTE_S = 0.1
_ROUNDED_S = 0.0015  # some devices stamp in whole milliseconds
_EVEN_S = 2e-5  # stamps that stray further than this, again and again, come from a program and not from a device
_HICCUP_S = 0.025  # such a program can be held up for this long, and never catch up


class StampedTrack(Track):
    def __init__(self, layout: Layout, wrap: int = 1) -> None:
        """With a counter that wraps, the stamps need tell only how many whole turns were lost."""
        super().__init__(layout)
        self._wrap = wrap
        self._counts: Counts = np.empty((0, len(layout.leads)), layout.dtype)  # these three are still to be placed
        self._stamps: Samples = np.empty(0)
        self._skipped: NDArray[np.int64] = np.empty(0, np.int64)
        self._past: Samples = np.empty((0, 2))  # the index and stamp of the latest samples
        self._held_since: float | None = None
        self._lost = 0  # since the last sample that was kept

    def place(self, counts: Counts, stamps: Samples, arrived: float, skipped: Counts | None = None) -> list[Item]:
        """Stamps are on `clock.now()`. `skipped` is how many samples a counter says were lost before each."""
        # A sample that is not a number was lost too.
        kept = np.isfinite(counts).all(axis=1)
        lost = np.cumsum(np.concatenate([[self._lost], ~kept + (0 if skipped is None else skipped)]))
        totals = np.concatenate([[0], lost[1:][kept]])
        self._lost = int(lost[-1] - totals[-1])
        self._counts = np.concatenate([self._counts, counts[kept].astype(self.layout.dtype)])
        self._stamps = np.concatenate([self._stamps, stamps[kept]])
        self._skipped = np.concatenate([self._skipped, np.diff(totals)])
        return self._release(arrived)

    def flush(self) -> list[Item]:
        return self._release(None)

    def _release(self, arrived: float | None) -> list[Item]:
        items: list[Item] = []
        hold = round(_HOLD_S * self.layout.fs)
        while len(self._stamps):
            if not self.end:
                self._skipped[0], self.broken = 0, False
                items.append(self._take(1))
                continue
            # However many samples a burst holds, all of it has its chance to catch up.
            soon = int(np.searchsorted(np.maximum.accumulate(self._stamps), self._stamps[0] + _HOLD_S))
            past, ahead = len(self._past), max(soon, hold)
            index = np.concatenate([self._past[:, 0], self.end - 1 + np.cumsum(self._skipped[: 2 * ahead] + 1)])
            stamps = np.concatenate([self._past[:, 1], self._stamps[: 2 * ahead]])
            period = self._period(stamps)
            lag = (stamps - stamps[0]) / period - index  # in samples
            is_rough = np.count_nonzero(np.abs(np.diff(lag)) * period > _EVEN_S) > 4
            least = max((_HICCUP_S if is_rough else _ROUNDED_S) / period, 0.5)
            steps = np.diff(lag[past - 1 :]) > max(least + _jitter(lag[:past]), self._wrap / 2)
            steps |= self._skipped[: 2 * ahead] > 0
            if not (steps[0] or self.broken):
                items.append(self._take(int(steps.argmax()) if steps.any() else len(steps)))
                continue
            if arrived is not None and len(self._stamps) <= ahead:
                self._held_since = self._held_since or arrived
                if arrived - self._held_since < _HOLD_S:
                    break
            rise = lag[past : past + ahead].min() - lag[:past][-hold:].min()
            if gap := self._gap(rise, least + min(_jitter(lag[: past + hold]), hold)):
                items.append(gap)
                self.end = gap.end
            self._skipped[0], self.broken, self._held_since = 0, False, None
            items.append(self._take(1))
        return items

    def _period(self, stamps: Samples) -> float:
        """Even stamps tell the true rate at once, so that a false nominal rate makes no gaps."""
        low, usual, high = np.percentile(np.diff(stamps), (25, 50, 75))
        even = len(stamps) > 8 and high - low < usual / 10 and usual * self.layout.fs > 0.1
        return float(usual) if even else 1 / self.clock.fs

    def _gap(self, rise: float, least: float) -> Gap | None:
        counted = int(self._skipped[0])
        if self.broken:
            self.clock.restart()
            return Gap(self.end, max(counted + round(rise), 1), True, "disconnected")
        stamped = self._wrap * round(rise / self._wrap) if rise > least else 0
        return Gap(self.end, counted + stamped, bool(stamped), "samples lost") if counted + stamped else None

    def _take(self, count: int) -> Block:
        block, stamps = Block(self.end, self._counts[:count]), self._stamps[:count]
        self._counts, self._stamps, self._skipped = self._counts[count:], self._stamps[count:], self._skipped[count:]
        self.end = block.end
        placed = np.column_stack([block.first + np.arange(count), stamps])
        self._past = np.concatenate([self._past, placed])[-round(_PAST_S * self.layout.fs) :]
        for at in range(count - 1, -1, -round(_NOTE_S * self.layout.fs))[::-1]:
            self.clock.note(block.first + at, float(stamps[at]))
        return block


def _jitter(lag: Samples) -> float:
    return float((np.maximum.accumulate(lag) - lag).max())
