"""Asks a board for its name and starts it, and does so again whenever it falls silent."""

from heartwire_acquisition.link.packets import PacketDecoder
from heartwire_records.refusal import Refusal

_COMMAND_S = 0.15  # between commands: a BITalino takes one at a time
_ANSWER_S = 0.8
_SILENCE_S = 3.0
_PATIENCE_S = 5.0  # an Arduino restarts when its port is opened, and takes about two seconds over it


class Handshake:
    def __init__(self, board: PacketDecoder, bauds: tuple[int, ...]) -> None:
        self._board, self._bauds = board, bauds
        self.baud = bauds[0]
        self.restart()

    def restart(self) -> None:
        self.started = False
        self.problem: str | None = None
        self._commands: list[bytes] = []  # that are still to be sent, to a board that has named itself
        self._answer = b""
        self._asked = self._hushed = False
        self._began: float | None = None
        self._due = self._heard_at = 0.0

    @property
    def farewell(self) -> bytes:
        return self._board.stop if self.started else b""

    def has_stopped(self, data: bytes, now: float) -> bool:
        """Whether a board that was started has been silent for so long that it must have been reset."""
        if data:
            self._heard_at = now
        return now - self._heard_at > _SILENCE_S

    def reply(self, data: bytes, now: float) -> bytes:
        """What to send, on hearing `data` from a board that is not yet started."""
        if self._began is None:
            self._began, self._due = now, now + _COMMAND_S
        self._answer = (self._answer + data)[-256:]
        if not self._commands and self._asked and self._is_named():
            self._commands, self._due, self.problem = [*self._board.start], now, None
        if now < self._due:
            return b""
        self._due = now + _COMMAND_S
        if self._commands:
            self.started, self._heard_at = len(self._commands) == 1, now
            return self._commands.pop(0)
        if now - self._began > _PATIENCE_S and not self.problem:
            self.problem = f"No {self._board.title} that Heartwire knows answers. Switch it on, and check --port."
        if self._asked:
            self.baud = self._bauds[(self._bauds.index(self.baud) + 1) % len(self._bauds)]
            self._asked, self._answer = False, b""
            return b""
        if self._answer and not self._hushed:  # another program left it running
            self._hushed = True
            return self._board.stop
        self._asked, self._hushed, self._answer, self._due = True, False, b"", now + _ANSWER_S
        return self._board.ask

    def _is_named(self) -> bool:
        try:
            return self._board.recognises(self._answer)
        except Refusal as refusal:
            self.problem = str(refusal)
            return False
