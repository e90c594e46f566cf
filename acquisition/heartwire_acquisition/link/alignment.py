"""Byte alignment: which way a stream of bytes pairs into the board's words.

Read one byte out of step, a word's high byte is really a low one. Seven low bytes in eight give that away by the three
zero bits. The rest are caught by continuity: a step of one count becomes a step of 256.
"""

from itertools import accumulate, pairwise
from statistics import median

ZERO_BITS = 0x70  # of a word's high byte
SAMPLE = 0x0FFF
BUTTON = 0x8000
SMOOTH_STEP = 48  # far enough below 256 that a word's low byte settles what its high byte must be
GUARD = 3  # words beside a possible loss that are not vouched for

_BUTTON_STEP = 128
_SWAPPED_IDLE = (0x0008, 0x0088)  # mid-scale, read out of step: what a flat line most often turns into


def as_words(data: bytes | bytearray, offset: int = 0) -> list[int]:
    return [low | high << 8 for low, high in zip(data[offset::2], data[offset + 1 :: 2], strict=False)]


def step(a: int, b: int) -> int:
    return abs((a & SAMPLE) - (b & SAMPLE)) + (_BUTTON_STEP if (a ^ b) & BUTTON else 0)


def could_be_swapped(word: int) -> bool:
    """Whether the low byte could be the high byte of a sample near this one."""
    return not word & ZERO_BITS and abs((word & 0x0F) - (word >> 8 & 0x0F)) <= 1


def smooth_prefix(last: int, words: list[int]) -> int:
    """How many of the words go on smoothly from `last`."""
    return next((i for i, pair in enumerate(pairwise([last, *words])) if step(*pair) > SMOOTH_STEP), len(words))


def is_smooth(words: list[int]) -> bool:
    return len(words) < 2 or median(step(a, b) for a, b in pairwise(words)) <= SMOOTH_STEP


def is_signal(words: list[int]) -> bool:
    """Smooth, or varied as noise is. A wrong baud rate that yields valid words leaps between a few bit patterns."""
    return 2 * len(set(words)) > len(words) or is_smooth(words)


def smoother(words: list[int], other: list[int], times: int = 1) -> bool:
    own, others = (sum(_cost(a, b) for a, b in pairwise(reading)) for reading in (words, other))
    return times * own + SMOOTH_STEP < others


def much_smoother(words: list[int], other: list[int]) -> bool:
    return smoother(words, other, times=3) and is_smooth(words)


def likeliest_slip(before: list[int], after: list[int]) -> int:
    """The k for which `before[:k] + after[k:]` is smoothest: where one reading of the bytes gives way to the other."""
    heads = [0, 0, *accumulate(_cost(a, b) for a, b in pairwise(before))]
    tails = [0, *accumulate(_cost(a, b) for b, a in pairwise(reversed(after)))][::-1]
    places = range(min(len(before) + 1, len(after)))
    return min(places, key=lambda k: heads[k] + (_cost(before[k - 1], after[k]) if k else 0) + tails[k], default=0)


def ambiguous_prefix(data: bytes | bytearray, is_very_first: bool) -> int:
    """How many words at the front of a valid run may still belong to the alignment before it."""
    words = as_words(data)
    proof = next((i for i, word in enumerate(words) if word & ZERO_BITS), len(words))
    if proof <= 2 * GUARD:
        # The end of a burst of noise may be valid by chance, but seldom lies beside the signal as well.
        leaps = [i + 1 for i, pair in enumerate(pairwise(words[: GUARD + 1])) if step(*pair) > SMOOTH_STEP]
        return 0 if is_very_first else max([proof, *leaps])
    words, before = words[: proof + 1], as_words(data[: 2 * proof], 1)
    slip = likeliest_slip(before, words)
    return 0 if is_very_first and not much_smoother(before[:slip] + words[slip:], words) else slip + GUARD


def between_two_losses(last: int, data: bytes | bytearray) -> int:
    """How many words leap away from `last` and back, yet stay beside it when read out of step. Mostly none."""
    words = as_words(data)
    leaps = [i for i, word in enumerate(words) if step(word, last) > 2 * SMOOTH_STEP]
    if len(leaps) < 2 or step(words[-1], last) > SMOOTH_STEP:
        return 0
    shifted = as_words(data[2 * leaps[0] + 1 : 2 * leaps[-1] + 1])
    return leaps[-1] + 1 if all(step(word, last) <= SMOOTH_STEP for word in shifted) else 0


def _cost(a: int, b: int) -> int:
    suspect = (b in _SWAPPED_IDLE and a in (b, 0)) or (a, b) == (0, BUTTON >> 8)
    # A signal may come off the bottom rail by any step, so that step is no evidence.
    return (step(a, b) if a else 0) + (SAMPLE if suspect else 0)
