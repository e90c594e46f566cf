"""From bytes and the times at which they came, to blocks and gaps. It knows no port and reads no clock."""

from heartwire_acquisition.link.board_clock import BoardClock
from heartwire_acquisition.link.dropouts import Arrival, Break, DropoutDetector
from heartwire_acquisition.link.protocols import DECODERS, diagnosis
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_acquisition.link.timeline import Timeline
from heartwire_records.samples import Block, Gap, Layout

Placed = list[tuple[Layout, Block | Gap]]

_PAUSE_S, _SILENCE_S = 0.05, 0.4  # after these the decoder gives out what is in little doubt, and then all it can
_UNREADABLE = 256  # bytes in a row, for the settings to be blamed
_DIAGNOSED = 1024  # bytes that a diagnosis looks at
_RATE_TOLERANCE = 0.01  # twice that of the ceramic resonator on an Uno


class Receiver:
    def __init__(self, settings: BoardSettings) -> None:
        self._settings = settings
        self._decoder = DECODERS[settings.protocol](settings)
        self._dropouts = DropoutDetector(lambda data: self._decoder.samples_in(data) / self.clock.fs)
        self._timeline = Timeline(self._decoder.layout)
        self._pushed_at: float | None = None
        self._arrived_at = 0.0
        self._unreadable = b""
        self._diagnosis: str | None = None
        self._zeros_only: int | None = 0  # how many bytes have come, for as long as all have been zero

    @property
    def clock(self) -> BoardClock:
        return self._timeline.clock

    @property
    def problem(self) -> str | None:
        if self._diagnosis:
            return self._diagnosis
        if self._zeros_only and self._zeros_only >= _UNREADABLE:
            # A far slower line reads as this, and so does an input at the bottom rail, whose samples must be kept.
            return "Only zero bytes arrive: the baud rate is too high, or the input is at 0 V. Check --baud."
        pace, nominal = self.clock.pace, self.clock.nominal_fs
        if pace is None or abs(pace / nominal - 1) <= _RATE_TOLERANCE:
            return None
        fix = "check the board's crystal" if self._settings.protocol == "frames" else "set fs in [board] to match"
        return (
            f"{pace:.1f} samples a second arrive, far from the nominal rate of {nominal:g} Hz. "
            f"If the board samples at that rate, times and heart rates are wrong: {fix}."
        )

    def push(self, data: bytes, now: float) -> Placed:
        """Takes the result of each read, the empty ones too."""
        unread_s = 0.0 if self._pushed_at is None else now - self._pushed_at
        self._pushed_at = now
        placed = self._follow(self._dropouts.push(data, now, unread_s))
        if not data and not self._dropouts.waiting and now - self._arrived_at > _PAUSE_S:
            placed += self._flush(final=now - self._arrived_at > _SILENCE_S)
        return placed

    def interrupt(self, reason: str) -> Placed:
        """Gives out all that is held: whatever comes next does not follow it."""
        placed = self._follow([*self._dropouts.decide(), Break(reason)])
        self._dropouts.restart()
        return placed

    def _follow(self, items: list[Arrival | Break]) -> Placed:
        placed: Placed = []
        for item in items:
            if isinstance(item, Break):
                placed += self._flush(final=True)
                self._decoder.restart()
                self._timeline.interrupt(item)
            else:
                self._arrived_at = item.at
                placed += self._timeline.place(self._decoder.push(item.data), self._decoder.held, item.at)
                self._diagnose(item.data)
        return placed

    def _flush(self, final: bool) -> Placed:
        pieces = self._decoder.flush(final)
        return self._timeline.place(pieces, self._decoder.held, self._arrived_at) if pieces else []

    def _diagnose(self, data: bytes) -> None:
        if self._zeros_only is not None:
            self._zeros_only = None if any(data) else self._zeros_only + len(data)
        if not self._decoder.rejected:
            self._unreadable, self._diagnosis = b"", None
            return
        self._unreadable += data
        due = len(self._unreadable) >= (_DIAGNOSED if self._diagnosis else _UNREADABLE)
        if due and self._decoder.rejected >= _UNREADABLE:
            self._unreadable, self._diagnosis = b"", diagnosis(self._unreadable[-_DIAGNOSED:], self._settings)
        self._unreadable = self._unreadable[-_DIAGNOSED:]
