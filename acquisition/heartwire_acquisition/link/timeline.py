"""Gives decoded samples their places on the sample clock, with a gap wherever some are missing."""

from heartwire_acquisition.link.board_clock import BoardClock
from heartwire_acquisition.link.decoder import Loss, Run
from heartwire_acquisition.link.dropouts import Break
from heartwire_records.samples import Block, Gap, Layout

_SHORT_WRAP = 256  # a counter of so few values cannot tell a long loss from a short one
_SURE_WRAP_S = 0.5  # the clock tells for certain how often a counter this slow went round
_LONGEST_BURST_S = 1.25
_COUNTER_SLACK_S = 60.0  # how much more than the clock a counter may say has gone, on a line that never broke


class Timeline:
    """A gap is given out with the first samples after it, so silence at either end of a capture is none."""

    def __init__(self, layout: Layout) -> None:
        self.clock = BoardClock(layout.fs)
        self._layout = layout
        self._end = 0
        self._counter: int | None = None  # the board's number for the next sample
        self._last_at = 0.0  # when the last samples arrived
        self._break: Break | None = None
        self._resumed_at: float | None = None  # when the first bytes after the break arrived
        self._loss: Loss | None = None

    def interrupt(self, new: Break) -> None:
        self._break, self._resumed_at = Break(self._break.reason) if self._break else new, None

    def place(self, pieces: list[Run | Loss], held: int, arrived: float) -> list[tuple[Layout, Block | Gap]]:
        """`held` more samples have arrived along with `pieces`, and are still with the decoder."""
        if self._resumed_at is None:
            self._resumed_at = arrived
        placed: list[tuple[Layout, Block | Gap]] = []
        to_come = held + sum(len(piece.counts) for piece in pieces if isinstance(piece, Run))
        for piece in pieces:
            if isinstance(piece, Loss):
                self._loss = piece if self._loss is None else _joined(self._loss, piece)
                continue
            if piece.layout is not self._layout and piece.layout != self._layout:
                self._layout, self.clock = piece.layout, BoardClock(piece.layout.fs)
            elif self._end and (gap := self._gap_before(piece, to_come, arrived)):
                placed.append((self._layout, gap))
                self._end = gap.end
            placed.append((self._layout, Block(self._end, piece.counts, piece.button)))
            self._end += len(piece.counts)
            to_come -= len(piece.counts)
            self._counter = None if piece.counter is None else piece.counter + len(piece.counts)
            self._break, self._loss, self._last_at = None, None, arrived
        if placed:
            self.clock.note(self._end + held - 1, arrived)
        return placed

    def _gap_before(self, run: Run, to_come: int, arrived: float) -> Gap | None:
        broke, loss = self._break, self._loss
        if run.counter is not None and self._counter is not None:
            missing = (run.counter - self._counter) % run.counter_wrap
            if run.counter_wrap <= _SHORT_WRAP:
                return self._by_short_counter(missing, run.counter_wrap, to_come, arrived)
            if not missing:
                return None
            missing_s, elapsed_s = missing / self.clock.fs, arrived - self._last_at
            if broke and abs(missing_s - elapsed_s) < 2 * _LONGEST_BURST_S + elapsed_s / 100:
                return Gap(self._end, missing, False, broke.reason)
            if missing_s < elapsed_s + (0 if broke else _COUNTER_SLACK_S) and not (broke and broke.lost_s is None):
                return Gap(self._end, missing, False, "frames damaged or lost")
            return self._estimate(broke.reason if broke else "the board restarted", to_come, arrived)
        if broke:
            return self._estimate(broke.reason, to_come, arrived)
        if loss:
            if loss.length is None:
                return self._estimate(loss.reason, to_come, arrived)
            return Gap(self._end, loss.length, True, loss.reason)
        return None

    def _by_short_counter(self, missing: int, wrap: int, to_come: int, arrived: float) -> Gap | None:
        broke, loss, fs = self._break, self._loss, self.clock.fs
        if broke and broke.lost_s is None:  # the board was started again, and its counter with it
            return self._estimate(broke.reason, to_come, arrived)
        about = (broke.lost_s * fs if broke and broke.lost_s else 0) + (loss.length if loss and loss.length else 0)
        missing += wrap * max(round((about - missing) / wrap), 0)
        estimated = wrap / fs < _SURE_WRAP_S or missing > wrap
        if estimated and broke:
            self.clock.restart()
        return Gap(self._end, missing, estimated, broke.reason if broke else "packets lost") if missing else None

    def _estimate(self, reason: str, to_come: int, arrived: float) -> Gap:
        clock, broke, loss = self.clock, self._break, self._loss
        if broke and broke.lost_s is not None and (loss is None or loss.length is not None):
            length = broke.lost_s * clock.fs + (loss.length if loss and loss.length else 0)
        else:
            began = arrived - (to_come - 1) / clock.fs
            if broke and self._resumed_at is not None and began < self._resumed_at - _LONGEST_BURST_S:
                began = self._resumed_at  # these came faster than any board sends, so their number tells no time
            length = clock.position(began) - self._end
        clock.restart()
        return Gap(self._end, max(round(length), 1), True, reason)


def _joined(first: Loss, second: Loss) -> Loss:
    return Loss(None if first.length is None or second.length is None else first.length + second.length, first.reason)
