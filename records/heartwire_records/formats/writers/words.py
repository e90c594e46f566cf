"""Board words (`.ecg`) and their event times (`.evn`)."""

import math
from typing import BinaryIO

import numpy as np

from heartwire_records.formats.interface import Writer
from heartwire_records.formats.resampling import resampled
from heartwire_records.formats.words import BUTTON_BIT, DEFAULT_GAIN, DEFAULT_ZERO, SAMPLE_BITS, WORDS
from heartwire_records.formats.writers.contents import Extras, count_range
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block
from heartwire_records.series import Recording

_GAP_WORDS_AT_ONCE = 2**20


def write_words(recording: Recording, extras: Extras, ecg: BinaryIO, evn: BinaryIO) -> None:
    if len(recording.leads) > 1:
        extras.warn(f"An .ecg holds one lead, so only {recording.leads[0]} was written. Choose another with --leads.")
    if recording.fs != WORDS.fs:
        extras.warn(f"An .ecg is always at {WORDS.fs:g} Hz, so the signal was resampled from {recording.fs:g} Hz.")
        recording = resampled(recording, WORDS.fs)
    factor, shift = _scale(recording, extras)

    def words_of(block: Block) -> np.ndarray:
        words = np.clip(np.round(block.counts[:, 0] * factor + shift), 0, SAMPLE_BITS).astype("<u2")
        if block.button is not None:
            words[block.button] |= BUTTON_BIT
        return words

    # A gap repeats the last word, bit 15 included, so that the button seems neither to rise nor to fall in it.
    first = next((item for item in recording.stream() if isinstance(item, Block)), None)
    held = words_of(first)[0] & SAMPLE_BITS if first else DEFAULT_ZERO
    for item in recording.stream():
        if isinstance(item, Block):
            words = words_of(item)
            ecg.write(words.tobytes())
            held = words[-1]
        else:
            for at in range(0, item.length, _GAP_WORDS_AT_ONCE):
                ecg.write(np.full(min(_GAP_WORDS_AT_ONCE, item.length - at), held, "<u2").tobytes())
    if recording.gaps:
        seconds = sum(gap.length for gap in recording.gaps) / WORDS.fs
        extras.warn(f"An .ecg cannot mark gaps, so {seconds:g} s of them were filled with a flat line.")
    evn.write(np.array(sorted(event.time for event in recording.events), "<f4").tobytes())


def _scale(recording: Recording, extras: Extras) -> tuple[float, float]:
    """word = count × factor + shift. The file cannot state its scale, so the user is told of any but the usual."""
    layout = recording.layout
    low, high = (float(extreme[0]) for extreme in count_range(recording))
    gain, zero = layout.counts_per_mv[0], layout.zero[0] or 0.0
    fits = low >= 0 and high <= SAMPLE_BITS
    if gain is None:
        extras.warn("The signal has no known scale, so amplitudes read from the .ecg are not true millivolts.")
        if fits and (np.dtype(layout.dtype).kind != "f" or high - low > 100):
            return 1.0, 0.0
        factor = 0.9 * SAMPLE_BITS / ((high - low) or 1.0)
        return factor, DEFAULT_ZERO - factor * (low + high) / 2
    if fits and layout.dtype == WORDS.dtype:  # a board's own words
        to_gain, to_zero = gain, zero
    else:
        low_mv, high_mv = sorted(((low - zero) / gain, (high - zero) / gain))
        to_gain, to_zero = _fitting(low_mv, high_mv, extras)
    if (to_gain, to_zero) != (DEFAULT_GAIN, DEFAULT_ZERO):
        extras.warn(f"An .ecg does not state its scale. Read it with --counts-per-mv {to_gain:g} --zero {to_zero:g}.")
    return to_gain / gain, to_zero - zero * to_gain / gain


def _fitting(low_mv: float, high_mv: float, extras: Extras) -> tuple[float, float]:
    """The gain and zero that were asked for, or the usual ones, or else the nearest that clip nothing."""
    gain, zero = extras.counts_per_mv or DEFAULT_GAIN, DEFAULT_ZERO if extras.zero is None else extras.zero
    if all(-0.5 <= mv * gain + zero <= SAMPLE_BITS + 0.5 for mv in (low_mv, high_mv)):
        return gain, zero
    most = (SAMPLE_BITS - 2) / ((high_mv - low_mv) or 1e-9)
    if extras.counts_per_mv or extras.zero is not None:
        raise Refusal(
            f"The signal spans {low_mv:.3g} to {high_mv:.3g} mV, which 12 bits cannot hold at {gain:g} counts per mV "
            f"around {zero:g}. Leave out --counts-per-mv and --zero, and a scale that fits is chosen."
        )
    digit = 10.0 ** (math.floor(math.log10(most)) - 1)
    gain = min(gain, math.floor(most / digit) * digit)
    return gain, round(SAMPLE_BITS / 2 - gain * (low_mv + high_mv) / 2)


WRITER = Writer(write_words)
