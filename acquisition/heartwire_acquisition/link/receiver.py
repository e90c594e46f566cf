"""From bytes and the times at which they came, to blocks and gaps. It knows no port and reads no clock."""

from collections import deque

from heartwire_acquisition.link.board_clock import BoardClock
from heartwire_acquisition.link.decoder import Decoder, Loss, Run
from heartwire_acquisition.link.dropouts import Arrival, Break, DropoutDetector
from heartwire_acquisition.link.even_clock import EvenClock
from heartwire_acquisition.link.protocols import diagnosis
from heartwire_acquisition.link.rate import Rate
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_acquisition.link.steps import StepDetector
from heartwire_acquisition.link.timeline import Timeline
from heartwire_records.recording.clock import OFF_RATE, RATE_TOLERANCE
from heartwire_records.samples import Block, Gap, Layout

Placed = list[tuple[Layout, Block | Gap]]

_PAUSE_S, _SILENCE_S = 0.05, 0.4  # after these the decoder gives out what is in little doubt, and then all it can
_UNREADABLE = 256  # bytes in a row, for the settings to be blamed
_DIAGNOSED = 1024  # bytes that a diagnosis looks at
_NOTABLE_LOSS_S, _LOSSES_S = 0.02, 30  # two such losses within this time are a fault of the link
_SLOWEST_SKETCH_FS, _ROUGH_S = 90, 0.005


class Receiver:
    """For a board whose protocol and rate are known."""

    def __init__(self, settings: BoardSettings, decoder: Decoder, rate: Rate) -> None:
        self._settings, self._decoder, self._rate = settings, decoder, rate
        self._dropouts = DropoutDetector(self._seconds_in)
        self._steps = None if settings.protocol == "frames" else StepDetector(self._seconds_in)
        self._even = EvenClock(rate) if rate.untimed_fs else None
        self._losses: deque[tuple[float, float]] = deque(maxlen=100)  # when each of the latest came, and its length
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
        lost = [length_s for at, length_s in list(self._losses) if self._arrived_at - at < _LOSSES_S]
        if len(lost) > 1:
            return (
                f"The link is losing samples: {sum(lost):.2f} s in the last {_LOSSES_S} s, marked as gaps. "
                "Try another cable or socket, and close any other program that reads the port."
            )
        if self._rate.untimed_fs and self._rate.untimed_fs < _SLOWEST_SKETCH_FS:
            return (
                f"The sketch prints only {self._rate.untimed_fs:.0f} lines a second, so beats may be missed and waves "
                "are distorted. Shorten its delay, or raise its baud rate."
            )
        if self._even and self._even.roughness_s > _ROUGH_S:
            return (
                "The sketch has no timer and its lines arrive unevenly, so intervals are uncertain by about "
                f"{1000 * self._even.roughness_s:.0f} ms and HRV reads too high. Pace the sketch with micros()."
            )
        pace, nominal = self.clock.pace, self.clock.nominal_fs
        if pace is None or abs(pace / nominal - 1) <= RATE_TOLERANCE:
            return None
        fix = "check its crystal"
        if self._settings.protocol in ("words", "lines"):
            fix = f"start again with --fs {pace:.0f}, which sets fs in [board]"
        return (
            f"{pace:.1f} samples a second arrive, {OFF_RATE} of {nominal:g} Hz. "
            f"If the board samples at that rate, times and heart rates are wrong: {fix}."
        )

    def push(self, data: bytes, now: float) -> Placed:
        """Takes the result of each read, the empty ones too."""
        unread_s = 0.0 if self._pushed_at is None else now - self._pushed_at
        self._pushed_at = now
        placed = self._follow(self._dropouts.push(data, now, unread_s), now)
        waiting = self._dropouts.waiting or (self._steps and self._steps.waiting)
        if not data and not waiting and now - self._arrived_at > _PAUSE_S:
            placed += self._flush(final=now - self._arrived_at > _SILENCE_S)
        return placed

    def interrupt(self, reason: str) -> Placed:
        """Gives out all that is held: whatever comes next does not follow it."""
        placed = self._follow([*self._dropouts.decide(), Break(reason)], self._arrived_at)
        self._dropouts.restart()
        return placed

    def _seconds_in(self, data: bytes) -> float:
        if self._rate.bytes_per_s:
            return len(data) / self._rate.bytes_per_s
        return self._decoder.samples_in(data) / (self._rate.untimed_fs or self.clock.fs)

    def _follow(self, items: list[Arrival | Break], now: float) -> Placed:
        placed: Placed = []
        for item in self._steps.push(items, now) if self._steps else items:
            if isinstance(item, Break):
                placed += self._flush(final=True)
                self._decoder.restart()
                self._timeline.interrupt(item)
            else:
                self._arrived_at = item.at
                placed += self._place(self._evened(self._decoder.push(item.data)))
                self._diagnose(item.data)
        return placed

    def _flush(self, final: bool) -> Placed:
        pieces = self._evened(self._decoder.flush(final))
        if final and self._even:
            pieces += self._even.flush()
        return self._place(pieces) if pieces else []

    def _evened(self, pieces: list[Run | Loss]) -> list[Run | Loss]:
        return self._even.push(pieces, self._arrived_at) if self._even else pieces

    def _place(self, pieces: list[Run | Loss]) -> Placed:
        held = self._decoder.held + (self._even.held if self._even else 0)
        placed = self._timeline.place(pieces, held, self._arrived_at)
        for layout, item in placed:
            if isinstance(item, Gap) and _NOTABLE_LOSS_S <= item.length / layout.fs < 1:
                self._losses.append((self._arrived_at, item.length / layout.fs))
        return placed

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
