"""All that is said on the link: first whatever tells what the board is, then its samples. It knows no port."""

from heartwire_acquisition.link.board_clock import BoardClock
from heartwire_acquisition.link.handshake import Handshake
from heartwire_acquisition.link.packets import PacketDecoder
from heartwire_acquisition.link.protocols import DECODERS, UNPROMPTED
from heartwire_acquisition.link.rate import Rate
from heartwire_acquisition.link.receiver import Placed, Receiver
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_acquisition.link.survey import Finding, Survey


class Listener:
    """After each call the port is to be set to `baud`, and `outgoing()` written to it."""

    def __init__(self, settings: BoardSettings) -> None:
        self._settings = settings
        self._survey: Survey | None = None
        self._handshake: Handshake | None = None
        self._receiver: Receiver | None = None
        self._outgoing = b""
        self._early_clock = BoardClock(settings.fs)
        self.layout, self.baud = settings.layout(), settings.baud  # a guess, and the first to try
        if settings.protocol == "auto" or settings.protocol in UNPROMPTED:
            self._survey = Survey(settings)
            return
        board = DECODERS[settings.protocol](settings)
        assert isinstance(board, PacketDecoder)
        self._handshake = Handshake(board, (settings.baud,) if settings.states("baud") else board.bauds)
        self._receiver = Receiver(settings, board, Rate(board.layout.fs))
        self.layout, self.baud = board.layout, self._handshake.baud

    @property
    def clock(self) -> BoardClock:
        return self._receiver.clock if self._receiver else self._early_clock

    @property
    def problem(self) -> str | None:
        parts = (self._survey, self._handshake, self._receiver)
        return next((part.problem for part in parts if part and part.problem), None)

    def outgoing(self) -> bytes:
        """Nothing, unless the settings name a protocol whose board must be asked."""
        data, self._outgoing = self._outgoing, b""
        return data

    def distrust_pace(self) -> None:
        if self._survey:
            self._survey.shared = True

    def push(self, data: bytes, now: float) -> Placed:
        """Takes the result of each read, the empty ones too."""
        if survey := self._survey:
            finding = survey.push(data, now)
            if survey.began is not None:
                self._early_clock.note(0, survey.began)  # so that a mark made meanwhile has its time
            self.baud = survey.baud
            return self._adopt(finding)
        if handshake := self._handshake:
            if not handshake.started:
                self._outgoing += handshake.reply(data, now)
                self.baud = handshake.baud
                return []
            if handshake.has_stopped(data, now):
                return self.interrupt("no data")
        assert self._receiver
        return self._receiver.push(data, now)

    def interrupt(self, reason: str) -> Placed:
        """Gives out all that is held, and tells the board to stop: whatever comes next does not follow."""
        placed = self._adopt(self._survey.conclude()) if self._survey else []
        if self._handshake:
            self._outgoing += self._handshake.farewell
            self._handshake.restart()
        return placed + (self._receiver.interrupt(reason) if self._receiver else [])

    def _adopt(self, finding: Finding | None) -> Placed:
        if finding is None:
            return []
        settings = self._settings.speaking(finding.protocol, fs=finding.rate.fs, baud=self.baud)
        receiver = Receiver(settings, DECODERS[finding.protocol](settings), finding.rate)
        placed = [item for read in finding.reads for item in receiver.push(read.data, read.at)]
        self._receiver, self._survey = receiver, None
        return placed
