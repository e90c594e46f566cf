"""Finds out what a board sends, by listening alone: its baud rate, its protocol and its sampling rate."""

from dataclasses import dataclass

from heartwire_acquisition.link.decoder import Decoder, Loss, Run
from heartwire_acquisition.link.dropouts import Arrival
from heartwire_acquisition.link.protocols import DECODERS, UNPROMPTED, diagnosis
from heartwire_acquisition.link.rate import Rate, RateMeter
from heartwire_acquisition.link.settings import USUAL_BAUDS, BoardSettings, Protocol

_SILENCE_S = 1.25  # longer than between any board's bursts: what has come is all there is to judge by
_SHORT_SILENCE_S, _FEW_BYTES = 0.4, 80  # no board that is silent for so long sends so little at a time
_FIRST_DWELL_S, _DWELL_S = 1.5, 0.5  # of unreadable bytes at one baud rate. The first outlasts a bootloader's chatter
_UNREADABLE = 256
_KEPT_S = 10.0  # of bytes that have made no sense so far
_JUDGE_EVERY_S = 0.1
_PROMISING_WORDS, _FEWEST_LINES = 8, 32
_TEXT = bytes(range(32, 127)) + b"\r\n\t"


@dataclass(frozen=True)
class Finding:
    protocol: Protocol
    rate: Rate
    reads: list[Arrival]  # every read since the signal may have begun, the empty ones too


@dataclass
class _Trial:
    decoder: Decoder
    meter: RateMeter
    samples: int = 0

    def count(self, pieces: list[Run | Loss]) -> None:
        for piece in pieces:
            if isinstance(piece, Run):
                self.samples += len(piece.counts)
                self.meter.line_sizes += piece.sizes or ()
            elif self.samples:
                self.samples += piece.length or 0


class Survey:
    """Tries every protocol on the same bytes and keeps those, so that the winner can read them from the start."""

    _size: int
    _busy_s: float
    _latest: bytes
    _only_zeros: bool

    def __init__(self, settings: BoardSettings) -> None:
        self._settings = settings
        self._bauds = (settings.baud,) if settings.states("baud") else USUAL_BAUDS
        self._changes = 0
        self.problem: str | None = None
        self.shared = False  # another program takes some of the bytes, so their pace is not the board's
        self._reads: list[Arrival] = []
        self._zeros: list[Arrival] = []  # what came at the first baud rate, if that was nothing but zeros
        self._zeros_are_signal = False
        self._heard_at = 0.0
        self._begin()

    @property
    def baud(self) -> int:
        return self._bauds[self._changes % len(self._bauds)]

    @property
    def began(self) -> float | None:
        """About when the first sample came, once there is one."""
        return self._reads[0].at if self._reads and self._leader(final=False) else None

    def push(self, data: bytes, now: float) -> Finding | None:
        if data or self._reads:
            self._reads.append(Arrival(data, now))
        if not data:
            return self.conclude() if self._reads and self._has_ended(now - self._heard_at) else None
        self._busy_s += min(now - self._heard_at, 0.1) if self._size else 0.0
        self._heard_at, self._size, self._latest = now, self._size + len(data), (self._latest + data)[-1024:]
        # A far slower line reads as zeros, with at most the last bit set. So does a board whose input is at 0 V.
        self._only_zeros = self._only_zeros and not data.strip(b"\x00\x80")
        if self._changes and not self._only_zeros:
            self._zeros = []
        elif self._changes and self._zeros and self._size >= _FEW_BYTES // 4:  # and no line is slower than this one
            self._zeros_are_signal, self._changes = True, 0
        for name, trial in self._trials.items():
            trial.count(trial.decoder.push(data))
            if name == "words":  # whose pace shows before the decoder is sure of them
                trial.meter.note(self._size // 2, self._size, now)
            elif trial.samples:
                trial.meter.note(trial.samples + trial.decoder.held, self._size, now)
        protocol = self._leader(final=False)
        if protocol and not self._zeros_in_doubt():
            self.problem = None
            return self._finding(protocol, final=False)
        self._look_further(now)
        return None

    def conclude(self) -> Finding | None:
        """Decides on what has come, or forgets it."""
        for trial in self._trials.values():
            trial.count(trial.decoder.flush(final=True))
        if protocol := self._leader(final=True):
            return self._finding(protocol, final=True)
        self._changes, self._reads, self._zeros = 0, [], []
        self._begin()
        return None

    def _begin(self) -> None:
        settings = self._settings
        names = UNPROMPTED if settings.protocol == "auto" else (settings.protocol,)
        self._trials = {name: _Trial(DECODERS[name](settings.speaking(name)), RateMeter(settings.fs)) for name in names}
        self._size, self._busy_s, self._latest, self._only_zeros = 0, 0.0, b"", True
        self._judged_at: float | None = None

    def _has_ended(self, silent_s: float) -> bool:
        if self._size < _UNREADABLE and self._zeros_in_doubt():
            return False  # a slower sketch's last bytes, before opening the port restarted it
        return silent_s > (_SHORT_SILENCE_S if self._size < _FEW_BYTES else _SILENCE_S)

    def _leader(self, final: bool) -> Protocol | None:
        """Words come first, and text waits while it could be words: 2613 as a word is "5" and a line end."""
        for name, trial in self._trials.items():
            in_doubt = name == "lines" and not final and (trial.samples < _FEWEST_LINES or self._may_be_words())
            if trial.samples and not in_doubt:
                return name
        return None

    def _may_be_words(self) -> bool:
        return "words" in self._trials and self._trials["words"].decoder.held >= _PROMISING_WORDS

    def _zeros_in_doubt(self) -> bool:
        """Zeros are a signal if they come at a board's pace, at the slowest baud rate too, or when all have failed."""
        if not self._only_zeros or self._zeros_are_signal or "words" not in self._trials or len(self._bauds) == 1:
            return False
        return bool(self._changes) or not self._trials["words"].meter.is_nominal

    def _finding(self, protocol: Protocol, final: bool) -> Finding | None:
        rate: Rate | None = Rate(self._settings.fs)
        if protocol != "frames" and not self._settings.states("fs") and not (self.shared and protocol == "words"):
            rate = self._measured(protocol, final)
        return Finding(protocol, rate, self._zeros + self._reads) if rate else None

    def _measured(self, protocol: Protocol, final: bool) -> Rate | None:
        meter = self._trials[protocol].meter
        if protocol == "words" and meter.looks_nominal:
            return Rate(self._settings.fs)
        if final or meter.is_hurried or self._judged_at is None or self._heard_at - self._judged_at >= _JUDGE_EVERY_S:
            self._judged_at = self._heard_at
            return meter.rate(final)
        return None

    def _look_further(self, now: float) -> None:
        if self._zeros_are_signal if self._only_zeros else self._may_be_words():
            return
        while now - self._reads[0].at > _KEPT_S:
            del self._reads[0]
        is_text = len(self._latest.translate(None, _TEXT)) < len(self._latest) / 50  # so the baud rate is right
        stays = len(self._bauds) == 1 or is_text
        if self._size >= _UNREADABLE and (stays or not self._only_zeros):
            self.problem = self.problem or self._complaint(is_text)
        if not stays and self._busy_s >= (_DWELL_S if self._changes else _FIRST_DWELL_S) and self._size >= 64:
            self._zeros = self._reads if self._only_zeros and not self._changes and "words" in self._trials else []
            self._changes, self._reads = self._changes + 1, []
            self._zeros_are_signal = self._changes == len(self._bauds)
            self._begin()

    def _complaint(self, is_text: bool) -> str:
        if self._settings.protocol != "auto":
            return diagnosis(self._latest, self._settings)
        if is_text:
            return "The board sends text that is not samples. Make its sketch print one number a line, and no more."
        if len(self._bauds) == 1:
            return f"The bytes fit no protocol at {self.baud} baud. Leave --baud out, or set it as the board has it."
        return "The bytes fit no protocol yet: trying the usual baud rates. If this lasts, set --baud and --protocol."
