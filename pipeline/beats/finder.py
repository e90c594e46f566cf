"""Finds and labels beats in raw samples."""

from statistics import median

import numpy as np
from scipy.signal import butter, sosfilt

from acquisition.samples import Layout, Samples
from pipeline.beats.settings import BeatSettings
from pipeline.findings import Beat, Label, Quality, QualityChange


class BeatFinder:
    """An adaptive threshold on the QRS band, judged every tenth of a second."""

    def __init__(self, layout: Layout, settings: BeatSettings, first: int = 0) -> None:
        self.lead = layout.leads.index(settings.lead) if settings.lead in layout.leads else 0
        self._fs, self._first, self._step = layout.fs, first, round(layout.fs / 10)
        self._band = butter(2, (6, 25), "bandpass", fs=layout.fs, output="sos")
        self._state = np.zeros((2, 2))
        self._raw, self._size = np.empty(0), np.empty(0)
        self._dropped, self._judged = 0, 0
        self._origin: float | None = None
        self._last: float | None = None
        self._intervals: list[float] = []
        self._quality: Quality = "good"

    def push(self, mv: Samples) -> list[Beat | QualityChange]:
        if not len(mv):
            return []
        if self._origin is None:
            self._origin = mv[0, self.lead]
        raw = mv[:, self.lead] - self._origin
        band, self._state = sosfilt(self._band, raw, zi=self._state)
        self._raw, self._size = np.concatenate((self._raw, raw)), np.concatenate((self._size, np.abs(band)))
        found: list[Beat | QualityChange] = []
        while (now := max(self._judged + 3 * self._step, 25 * self._step)) <= self._dropped + len(self._raw):
            found += self._judge(self._judged - self._dropped, now - self._dropped)
            self._judged += self._step
        spent = max(self._judged - self._dropped - 30 * self._step, 0)
        self._raw, self._size, self._dropped = self._raw[spent:], self._size[spent:], self._dropped + spent
        return found

    def finish(self) -> list[Beat | QualityChange]:
        return []

    def _judge(self, at: int, now: int) -> list[Beat | QualityChange]:
        step, offset = self._step, self._first + self._dropped
        known_at, recent = (offset + now) / self._fs, slice(now - 25 * step, now)
        quality: Quality = "good" if np.ptp(self._raw[recent]) else "lead_off"
        if quality != self._quality:
            self._quality, self._last = quality, None
            return [QualityChange((offset + at) / self._fs, quality, known_at)]
        peak = at + int(self._size[at : at + step].argmax())
        size = self._size[peak]
        if size < max(0.04, 0.35 * self._size[recent].max(), self._size[max(peak - 2 * step, 0) : at + 3 * step].max()):
            return []
        start = max(peak - step, 0)
        near = self._raw[start : peak + step // 2]
        time = (offset + start + int(np.abs(near - np.median(near)).argmax())) / self._fs
        label: Label = "N"
        last, self._last = self._last, time
        if last is not None:
            self._intervals = [*self._intervals[-7:], time - last]
            label = "S" if time - last < 0.8 * median(self._intervals) else "N"
        return [Beat(time, label, last is None, known_at)]
