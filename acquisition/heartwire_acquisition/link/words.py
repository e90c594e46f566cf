"""The `words` protocol: 16-bit little-endian words with no framing, kept in step across lost bytes."""

import numpy as np

from heartwire_acquisition.link import alignment
from heartwire_acquisition.link.alignment import (
    BUTTON,
    GUARD,
    SAMPLE,
    SMOOTH_STEP,
    ZERO_BITS,
    as_words,
    could_be_swapped,
    step,
)
from heartwire_acquisition.link.decoder import Loss, Run
from heartwire_acquisition.link.settings import BoardSettings

# Valid words in a row that make a signal: after a loss, on an unproven line, and there when they look like no signal.
_SYNC_AFTER_LOSS, _SYNC, _SYNC_IF_ODD = 12, 64, 500
_LONGEST_DOUBT = 2000  # words of a flat start that are held when they read more plausibly out of step
_EVIDENCE = 10  # words that are enough to compare the two alignments
_GARBAGE = 200  # bytes rejected in a row, after which the line must prove itself again
_MID_SCALE = 2048


class WordDecoder:
    """Gives out a word only once no single lost byte could have made it. In a healthy stream that is at once."""

    def __init__(self, settings: BoardSettings) -> None:
        self.layout = settings.layout()
        self.rejected = 0
        self._pieces: list[Run | Loss] = []
        self._words: list[int] = []  # vouched for, and not yet in a piece
        self.restart()

    def restart(self) -> None:
        self._bytes = bytearray()  # held; while in step, they begin with a low byte
        self._in_step = False
        self._last: int | None = None  # the last word given out
        self._skipped = 0  # bytes thrown away since then
        self._read = 0  # held bytes that have been looked at
        self._run_starts = [0, 1]  # while seeking: where each alignment's valid words begin
        self._previous = self._smooth = 0  # while in step: the last word looked at, and the smooth steps that led to it
        self._from_smooth = False  # whether the held words broke off a smooth signal

    @property
    def held(self) -> int:
        return len(self._bytes) // 2

    def samples_in(self, data: bytes) -> float:
        return len(data) / 2

    def push(self, data: bytes) -> list[Run | Loss]:
        self._bytes += data
        while self._follow() if self._in_step else self._seek():
            pass
        return self._taken()

    def flush(self, final: bool) -> list[Run | Loss]:
        if final and not self._in_step and self._choose(len(self._bytes), final=True):
            self._follow()
        if self._in_step and self.held:
            # A sender stops on a whole word, so a byte left over hints at a loss among the words that are held.
            whole = len(self._bytes) % 2 == 0
            if whole and (final or self._smooth >= self.held):
                self._release(self.held)
            elif final:
                self._release(alignment.smooth_prefix(self._last or 0, as_words(self._bytes)))
        return self._taken()

    def _follow(self) -> bool:
        """Reads on in the known alignment. Returns whether that was lost."""
        data = self._bytes
        while self._pass_smooth() + 1 < len(data):
            low, high = data[self._read], data[self._read + 1]
            if high & ZERO_BITS:
                self._skip(self._read + 1)
                self._in_step, self._read, self._run_starts = False, 0, [0, 1]
                return True
            word, previous = low | high << 8, self._previous
            # Among zero bytes a loss passes unseen, so the step off the bottom rail proves nothing.
            if step(word, previous) <= SMOOTH_STEP and (previous or not word):
                self._smooth += 1
            else:
                self._from_smooth = self._smooth >= _EVIDENCE or (self._from_smooth and self._read > 0)
                self._smooth = 0
            self._previous, self._read = word, self._read + 2
            waiting = self._read // 2
            unproven = 1 if self._smooth else 2  # of two words far apart, both may be line noise
            if low & ZERO_BITS and waiting > unproven:  # only a low byte looks like this: the words before are in step
                self._release(waiting - unproven)
                waiting = self._read // 2
            if self._smooth > waiting and not could_be_swapped(word):
                self._release(waiting)
            elif self._smooth >= waiting >= 2 * GUARD:  # out of step, so many words would not all have stayed smooth
                self._release(GUARD)
            elif waiting >= 2 * _EVIDENCE and waiting % _EVIDENCE == 0:
                self._weigh(waiting)
        return False

    def _pass_smooth(self) -> int:
        """The short way for words that vouch for themselves, as most do. Returns where to read on."""
        if self._read or not self._smooth:
            return self._read
        data, previous, at = self._bytes, self._previous, 0
        while at + 1 < len(data):
            word = data[at] | data[at + 1] << 8
            invalid = data[at + 1] & ZERO_BITS
            if invalid or not previous or abs(word - previous) > SMOOTH_STEP or could_be_swapped(word):
                break
            self._words.append(word)
            previous, at = word, at + 2
        self._last = self._previous = previous
        self._smooth += at // 2
        del data[:at]
        return 0

    def _weigh(self, waiting: int) -> None:
        """Settles by continuity the older part of a stretch that is valid in both alignments."""
        data, last = self._bytes[: self._read], self._last or 0
        stay, shift = [last, *as_words(data)], [last, *as_words(data, 1)]
        slip = max(alignment.likeliest_slip(stay, shift) - 1, 0)  # the held words that came before it
        slipped, stayed = [stay[slip], *shift[slip + 1 :]], stay[slip:]
        judged = slip < waiting - _EVIDENCE
        if judged and alignment.much_smoother(slipped, stayed):
            self._skip(2 * (slip + GUARD) + 1)
            self._resume()
        elif not judged or waiting > _SYNC or not alignment.smoother(slipped, stayed):
            self._release(waiting - _EVIDENCE - GUARD)

    def _seek(self) -> bool:
        """Looks for a run of valid words. Returns whether one was found."""
        data, starts = self._bytes, self._run_starts
        while self._read < len(data):
            at = self._read
            self._read += 1
            if at and data[at] & ZERO_BITS:
                starts[(at - 1) % 2] = at + 1
            length = self._read - min(starts)
            if length and length % 8 == 0 and self._choose(self._read, final=False):
                return True
        useless = min(starts) & ~1
        self._skip(useless)
        self._read, self._run_starts = self._read - useless, [start - useless for start in starts]
        return False

    def _choose(self, end: int, final: bool) -> bool:
        """Takes up an alignment if the held bytes up to `end` are proof enough."""
        start, rival = sorted(self._run_starts)
        length = (end - start) // 2
        untouched = start <= 1 and not self._skipped
        trusted = self._last is not None and self._skipped + start < _GARBAGE
        needed = _SYNC_AFTER_LOSS if trusted else _SYNC
        if length < (GUARD + 1 if final and (trusted or (untouched and not start)) else needed):
            return False
        if length > _SYNC and length % _SYNC and not final:
            return False
        if rival == start + 1:
            shifted = self._prefers_shifted(self._bytes[start:end], final)
            if shifted is None:
                return False
            start += shifted
        words = as_words(self._bytes[start:end])
        if not trusted and length < _SYNC_IF_ODD and not (final and untouched) and not alignment.is_signal(words):
            return False
        if len(set(words[:_SYNC])) == 1:  # a flat front hides no loss, whatever follows it
            end = min(end, start + 2 * _SYNC)
        start += 2 * alignment.ambiguous_prefix(self._bytes[start:end], not start and not self._skipped)
        if start + 2 > end:
            return False
        self._skip(start)
        self._resume()
        return True

    def _prefers_shifted(self, data: bytearray, final: bool) -> bool | None:
        """Decides between two valid alignments, or returns None to wait."""
        words, shifted = as_words(data), as_words(data, 1)
        for part in (slice(None), slice(-_EVIDENCE, None)):
            if not shifted or alignment.much_smoother(words[part], shifted[part]):
                return False
            if alignment.much_smoother(shifted[part], words[part]):
                return True
        level = _MID_SCALE if self._last is None else self._last
        nearer_by = step(words[0], level) - step(shifted[0], level)
        if self._last is not None:
            return nearer_by > 0
        if nearer_by <= 0 or not alignment.is_smooth(shifted):
            return False
        if final and len(set(words)) == 1:
            return len(data) % 2 == 1  # a sender stops on a whole word
        if final or len(words) >= _LONGEST_DOUBT:
            return len(set(words[:_SYNC])) == 1 and nearer_by > _MID_SCALE // 4
        return None

    def _resume(self) -> None:
        """Goes on in step from the first held byte."""
        if self._skipped:
            short = self._skipped < _GARBAGE
            self._add(Loss(self._skipped // 2 + 1 if short else None, "bytes lost" if short else "unreadable bytes"))
        self._previous = self._last = self._bytes[0] | self._bytes[1] << 8
        self._in_step, self._read, self._smooth, self._skipped, self.rejected = True, 0, 0, 0, 0

    def _release(self, count: int) -> None:
        data = self._bytes
        if count == 1:
            self._words.append(data[0] | data[1] << 8)
        elif self._from_smooth and (false := alignment.between_two_losses(self._last or 0, data[: self._read])):
            count = false
            self._add(Loss(count + 1, "bytes lost"))
        else:
            self._words += as_words(data[: 2 * count])
        if self._words:
            self._last = self._words[-1]
        del data[: 2 * count]
        self._read -= 2 * count

    def _skip(self, size: int) -> None:
        del self._bytes[:size]
        self._skipped += size
        self.rejected += size

    def _add(self, loss: Loss) -> None:
        self._pieces = [*self._taken(), loss]

    def _taken(self) -> list[Run | Loss]:
        pieces, self._pieces = self._pieces, []
        if self._words:
            words = np.array(self._words, "<u2")
            if max(self._words) < BUTTON:
                pieces.append(Run(self.layout, words[:, None]))
            else:
                pieces.append(Run(self.layout, (words & SAMPLE)[:, None], words >= BUTTON))
            self._words = []
        return pieces
