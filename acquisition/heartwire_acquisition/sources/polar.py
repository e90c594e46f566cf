"""The ECG of a Polar H10: the commands of its measurement service, and its frames."""

from collections import deque
from statistics import median

import numpy as np

from heartwire_acquisition.sources.threaded import Track
from heartwire_records.samples import Block, Gap, Item, Layout

CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
START = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00")  # ECG, 130 Hz, 14 bits
STOP = bytes.fromhex("03 00")
DONE, ALREADY, MTU_TOO_SMALL = 0, 6, 10
LAYOUT = Layout(130.0, ("ECG",), "<i4", (1000.0,), (0.0,), bandwidth_hz=40.0)

_HEADER = 10  # the kind of measurement, the stamp of the last sample in ns, and the format
_RATE_RANGE = 0.05  # Polar states 2%
_LATE_S = 5.0  # how much later than its stamp says a frame may come after a reconnection
_AHEAD_S = 60.0  # stamps that leap further than this beyond the computer's clock have been set


def has_ecg(features: bytes) -> bool:
    return len(features) > 1 and bool(features[1] & 1)


class PolarTrack(Track):
    """Frames have no counter, so losses are found from the strap's stamps, which also give its true rate."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._stamp_ns = 0
        self._arrived = 0.0
        self._rates: deque[float] = deque(maxlen=120)
        self._rate: float | None = None

    @property
    def fs_measured(self) -> float | None:
        return self._rate

    def place(self, frame: bytes, arrived: float) -> list[Item]:
        """A frame of another kind, or one cut short, is left out. The next stamp then shows it as a gap."""
        count, spare = divmod(len(frame) - _HEADER, 3)
        if count < 1 or spare or frame[0] or frame[9]:
            return []
        stamp_ns = int.from_bytes(frame[1:9], "little")
        if self.end and stamp_ns == self._stamp_ns:  # delivered twice
            return []
        microvolts = [int.from_bytes(frame[at : at + 3], "little", signed=True) for at in range(_HEADER, len(frame), 3)]
        gap = self._gap_before(count, (stamp_ns - self._stamp_ns) / 1e9, arrived) if self.end else None
        block = Block(gap.end if gap else self.end, np.array(microvolts, self.layout.dtype)[:, None])
        self.end, self._stamp_ns, self._arrived, self.broken = block.end, stamp_ns, arrived, False
        self.clock.note(self.end - 1, arrived)
        return [gap, block] if gap else [block]

    def _gap_before(self, count: int, step_s: float, arrived: float) -> Gap | None:
        waited_s = arrived - self._arrived
        reason = "disconnected" if self.broken else "frames lost"
        if max(waited_s - _LATE_S if self.broken else 0, 0) < step_s < waited_s + _AHEAD_S:
            missing = round(step_s * (self._rate or LAYOUT.fs)) - count
            if self.broken or missing > count / 2:
                return Gap(self.end, max(missing, 1), False, reason)
            if abs(count / step_s / LAYOUT.fs - 1) < _RATE_RANGE:
                self._rates.append(count / step_s)
                self._rate = median(self._rates) if len(self._rates) >= 3 else None
                self.clock.pace = self.clock.pace or self._rate  # arrivals take a minute to tell it
            return None
        # The strap's clock was reset or ran backwards, so only the computer's can tell.
        missing = round(self.clock.position(arrived)) + 1 - count - self.end
        if not self.broken and missing < count / 2:
            return None
        self.clock.restart()
        return Gap(self.end, max(missing, 1), True, reason)
