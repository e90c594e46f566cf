"""Lead-off detection: a lead that is saturated or dead flat. A baseline with a count of noise is neither."""

import numpy as np

from heartwire_records.samples import Layout, Samples

_FRAME_S = 0.25
_SATURATED_FRAMES = 6
STUCK_FRAMES = 10  # longer than the flat line between noiseless beats at 30 bpm, shorter than asystole
_AT_RAIL, _NEAR_RAIL = 0.001, 0.02  # shares of the converter's range; amplifiers stop a little short of it
_HUM_SWINGS = 15  # a frame: 30 Hz, far above fibrillation


class LeadOffDetector:
    """Watches one lead, frame by frame, until it comes loose."""

    def __init__(self, layout: Layout, lead: int) -> None:
        self._frame = frame_length(layout.fs)
        self._low, self._high, self._range = -np.inf, np.inf, 0.0
        if layout.rails:
            self._low, self._high = sorted(layout.to_mv(np.array(layout.rails, float)[:, None])[:, lead].tolist())
            self._range = self._high - self._low
        self._kept = np.empty(0)
        self._frames = 0
        self._suspect = -1  # the last frame that was flat or touched a rail
        self._level: float | None = None
        self._saturated = self._pinned = self._flat = 0
        self.began_dead = False  # whether the first frame was saturated or flat

    def push(self, mv: Samples) -> tuple[int, int] | None:
        """If the lead is loose: the sample at which that began, and how many samples it took to know."""
        signal = np.concatenate((self._kept, mv)) if len(self._kept) else mv
        count = len(signal) // self._frame
        self._kept = signal[count * self._frame :].copy()
        if not count:
            return None
        frames = signal[: count * self._frame].reshape(count, self._frame)
        first, self._frames = self._frames, self._frames + count
        margin = _NEAR_RAIL * self._range
        # Three samples rule out nearly every frame as flat, and a block's extremes rule out the rails.
        suspect = (frames[:, 0] == frames[:, -1]) & (frames[:, 0] == frames[:, self._frame // 2])
        if frames.min() < self._low + margin or frames.max() > self._high - margin:
            suspect |= ((frames < self._low + margin) | (frames > self._high - margin)).any(axis=1)
        for index in suspect.nonzero()[0].tolist():
            if run := self._judge(first + index, frames[index]):
                end = first + index + 1
                return (end - run) * self._frame, end * self._frame
        return None

    def _judge(self, index: int, frame: Samples) -> int:
        """The length in frames of the loose stretch that this frame completes, or 0."""
        if index != self._suspect + 1:
            self._saturated = self._pinned = self._flat = 0
        level = float(frame[0]) if frame.min() == frame.max() else None
        self._saturated = self._saturated + 1 if self._on_rail(frame, _AT_RAIL) or self._swings(frame) else 0
        self._pinned = self._pinned + 1 if self._on_rail(frame, _NEAR_RAIL) else 0
        self._flat = 0 if level is None else self._flat + 1 if level == self._level else 1
        self._suspect, self._level = index, level
        run = max(self._saturated, self._pinned, self._flat)
        self.began_dead |= index == 0 and run > 0
        return run if self._saturated >= _SATURATED_FRAMES or run >= STUCK_FRAMES else 0

    def _on_rail(self, frame: Samples, share: float) -> bool:
        margin = share * self._range
        return bool(max(np.mean(frame <= self._low + margin), np.mean(frame >= self._high - margin)) >= 0.9)

    def _swings(self, frame: Samples) -> bool:
        """An open input picks up hum from rail to rail."""
        margin = _NEAR_RAIL * self._range
        high = frame[(frame <= self._low + margin) | (frame >= self._high - margin)] >= self._high - margin
        return bool(np.count_nonzero(high[1:] != high[:-1]) >= _HUM_SWINGS)


def frame_length(fs: float) -> int:
    return round(_FRAME_S * fs)
