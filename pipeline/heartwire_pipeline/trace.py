"""The filtered trace of one capture, which goes out as `ecg` messages. It needs none of the stages."""

import time
from collections.abc import Callable

from heartwire_acquisition.bus.messages import Fields
from heartwire_pipeline.filters import DisplayFilter, Lfilter, scipy_lfilter
from heartwire_pipeline.findings import Trace
from heartwire_pipeline.settings import FilterSettings
from heartwire_records.plain import plain
from heartwire_records.samples import Block, Gap, Item, Layout, from_index, joined

BEHIND_S = 12.0  # how much of a backlog is worth drawing


class LiveTrace:
    def __init__(self, layout: Layout, settings: FilterSettings, publish: Callable[[str, Fields], None]) -> None:
        self.lfilter: Lfilter = scipy_lfilter
        self.layout, self._settings, self._publish = layout, settings, publish
        self._display = DisplayFilter(layout.fs, settings)
        self._waiting: list[Block] = []
        self._end = 0
        self.sent_at = 0.0

    @property
    def mains_hz(self) -> float | None:
        return self._display.notch.mains_hz

    def change(self, settings: FilterSettings) -> None:
        if settings != self._settings:
            self._settings = settings
            self._start_afresh()

    def push(self, item: Item, newest: int) -> None:
        """`newest` is the capture's last sample so far. What has been pushed before is left out."""
        first = max(self._end, newest - round(BEHIND_S * self.layout.fs))
        if first > self._end:
            self.send()
        if isinstance(item, Gap) and item.end > self._end:
            self._start_afresh()
        elif isinstance(item, Block) and item.end > first:
            self._waiting.append(from_index(item, first))
        self._end = max(self._end, item.end)

    def send(self) -> None:
        if self._waiting:
            self.sent_at = time.monotonic()
            layout, block, self._waiting = self.layout, joined(self._waiting), []
            mv = self._display.push(layout.to_mv(block.counts), self.lfilter).astype("<f4").tobytes()
            self._publish("ecg", plain(Trace(block.first, layout.fs, layout.leads, mv, layout.calibrated)))

    def _start_afresh(self) -> None:
        self.send()
        self._display = DisplayFilter(self.layout.fs, self._settings)
