"""The `lines` protocol: text with one sample a line, as an Arduino sketch prints it for the serial plotter."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import numpy as np

from heartwire_acquisition.link.decoder import Loss, Run
from heartwire_acquisition.link.settings import BoardSettings
from heartwire_records.samples import MAX_LEADS

_FIELD = re.compile(rb"(?:([A-Za-z][\w-]*) ?[:=] *)?([-+]?\d{1,10}(?:\.\d+)?)(?:[ \t]*[,;][ \t]*|[ \t]+|$)")
_LEAD_OFF = b"!"  # what the usual AD8232 sketch prints in place of a number
_PROOF = 8  # lines in a row of one shape that make a signal
_LONGEST_LINE = 512
_DTYPES = ("<u2", "<i4", "<f8")  # each holds all that those before it hold


@dataclass(frozen=True, slots=True)
class _Line:
    labels: tuple[bytes | None, ...] | None  # one a number; None for a lead-off line, which fits any shape
    texts: tuple[bytes, ...] = ()
    values: tuple[float, ...] = ()
    size: int = 0  # in bytes, with its line end


class LineDecoder:
    """Text has no checksum, so a line that has lost a character is known only by its shape and its neighbours."""

    def __init__(self, settings: BoardSettings) -> None:
        self.layout = settings.layout()
        self.rejected = 0
        self._settings = settings
        self._labels: tuple[bytes | None, ...] | None = None
        self._pieces: list[Run | Loss] = []
        self._rows: list[tuple[float, ...]] = []
        self._sizes: list[int] = []
        self._size = 0  # of the line ends and blanks since the last line
        self._line_end = b"\r"
        self._last: _Line | None = None  # the last line of numbers given out
        self._usual_step = 0.0
        self.restart()

    def restart(self) -> None:
        self._text = b""
        self._proof: list[_Line] = []  # lines of a shape that is not yet believed
        self._suspect: _Line | None = None  # waits for the line after it
        self._proven = False
        self._bad_lines = 0
        self._may_be_cut = True  # the first line may have begun before the port was opened

    @property
    def held(self) -> int:
        return len(self._proof) + (self._suspect is not None)

    def samples_in(self, data: bytes) -> float:
        if b"\n" in data:
            self._line_end = b"\n"
        return data.count(self._line_end)

    def push(self, data: bytes) -> list[Run | Loss]:
        *lines, self._text = (self._text + data).replace(b"\r", b"\n").split(b"\n")
        for text in lines:
            self._size += len(text) + 1
            if text.strip():
                self._take(text.strip(), self._size)
                self._size = 0
        if len(self._text) > _LONGEST_LINE:
            self.rejected += len(self._text)
            self._text, self._bad_lines = b"?", _PROOF
        return self._taken()

    def flush(self, final: bool) -> list[Run | Loss]:
        if final and self._suspect:
            self._suspect, self._bad_lines = None, self._bad_lines + 1
        return []

    def _take(self, text: bytes, size: int) -> None:
        line = _parsed(text, size)
        if line and self._proven and line.labels in (None, self._labels):
            self._bad_lines += len(self._proof)
            self._proof = []
            self._weigh(line)
            return
        self.rejected += len(text) + 1
        shapes = {other.labels for other in self._proof} - {None}
        if not line or (line.labels and shapes - {line.labels}):
            self._bad_lines, self._proof, self._may_be_cut = self._bad_lines + len(self._proof), [], False
        if line:
            self._proof.append(line)
        else:
            self._bad_lines += 1
        if self._bad_lines >= _PROOF:
            self._proven = False
        if len(self._proof) == _PROOF:
            self._believe()

    def _believe(self) -> None:
        lines, self._proof, self._proven = self._proof, [], True
        numbers = [line for line in lines if line.labels]
        if numbers and numbers[0].labels != self._labels:
            self._close_run()
            self._labels, self._last = numbers[0].labels, None
            self.layout = self._settings.layout(len(numbers[0].values))
        if self._may_be_cut and len(numbers) > 1 and _is_cut(lines[0], numbers[1:]):
            del lines[0]
        self._may_be_cut = False
        self._usual_step = median([_step(a, b) for a, b in pairwise(numbers)] or [0.0])
        for line in lines:
            self._weigh(line)

    def _weigh(self, line: _Line) -> None:
        suspect, self._suspect = self._suspect, None
        if suspect and line.labels and self._is_damaged(suspect, line):
            self._bad_lines += 1
        elif suspect:
            self._give(suspect)
        if line.labels and self._last and self._is_damaged(line, self._last):
            self._suspect = line
        else:
            self._give(line)

    def _is_damaged(self, line: _Line, neighbour: _Line) -> bool:
        """Whether a number leaps from its neighbour, and is as long as a lost digit or line end would leave it."""
        for text, value, other, other_value in zip(
            line.texts, line.values, neighbour.texts, neighbour.values, strict=True
        ):
            odd_length = len(text) == len(other) - 1 or len(text) >= max(2 * len(other) - 1, len(other) + 2)
            if odd_length and abs(value - other_value) > 8 * self._usual_step + max(abs(other_value) / 4, 16):
                return True
        return False

    def _give(self, line: _Line) -> None:
        if self._bad_lines:
            self._close_run()
            self._pieces.append(Loss(self._bad_lines if self._bad_lines < _PROOF else None, "unreadable lines"))
        self._bad_lines = self.rejected = 0
        self._sizes.append(line.size)
        if line.labels:
            if self._last:
                self._usual_step += (_step(line, self._last) - self._usual_step) / 8
            self._last = line
            self._rows.append(line.values)
        elif self.layout.rails or not self._last:
            self._rows.append((self.layout.rails[1] if self.layout.rails else 0.0,) * len(self.layout.leads))
        else:
            self._rows.append(self._last.values)  # a dead flat line, which the stages know for a loose lead

    def _close_run(self) -> None:
        if self._rows:
            rows, self._rows = np.array(self._rows), []
            low, high = min(rows.min(), self.layout.rails[0] if self.layout.rails else 0), rows.max()
            decimal = (self._last and any(b"." in text for text in self._last.texts)) or (rows % 1).any()
            needed = 2 if decimal or low < -(2**31) or high >= 2**31 else 1 if low < 0 or high >= 2**16 else 0
            if needed > _DTYPES.index(self.layout.dtype):
                self.layout = replace(self.layout, dtype=_DTYPES[needed])
            self._pieces.append(Run(self.layout, rows.astype(self.layout.dtype), sizes=tuple(self._sizes)))
            self._sizes = []

    def _taken(self) -> list[Run | Loss]:
        self._close_run()
        pieces, self._pieces = self._pieces, []
        return pieces


def _parsed(text: bytes, size: int) -> _Line | None:
    if text == _LEAD_OFF:
        return _Line(None, size=size)
    fields, at = [], 0
    while at < len(text) and (field := _FIELD.match(text, at)):
        fields.append(field.groups())
        at = field.end()
    if at < len(text) or len(fields) > MAX_LEADS:
        return None
    labels, texts = zip(*fields, strict=True)
    return _Line(labels, texts, tuple(map(float, texts)), size)


def _step(a: _Line, b: _Line) -> float:
    return max(abs(x - y) for x, y in zip(a.values, b.values, strict=True))


def _is_cut(first: _Line, rest: list[_Line]) -> bool:
    """Whether the first line's first number is shorter than the next, and too far from it to have led there."""
    if not first.labels:
        return False
    following = [line.values[0] for line in rest]
    reach = 2 * (max(following) - min(following)) + abs(following[0]) / 8
    return len(first.texts[0]) < len(rest[0].texts[0]) and abs(first.values[0] - following[0]) > reach
