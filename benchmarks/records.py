"""The reference records in ../shared/data, as the board would feed them, with their experts' labels."""

from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heartwire_records.samples import Counts, Layout, Samples

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
BOARD = Layout(500.0, ("ECG",), "<u2", (400.0,), (2048.0,), rails=(0, 4095))

_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


def first_lead(record: str) -> tuple[Samples, float]:
    """Millivolts and their rate, for a name such as `mitdb/100`."""
    import wfdb

    signal = wfdb.rdrecord(str(DATA / record), channels=[0])
    return np.nan_to_num(signal.p_signal[:, 0]), signal.fs


def as_board(mv: Samples, fs: float) -> Counts:
    """12-bit counts at 500 Hz around the median, as samples × 1."""
    from scipy.signal import resample_poly

    ratio = Fraction(BOARD.fs / fs).limit_denominator(1000)
    resampled = resample_poly(mv - np.median(mv), ratio.numerator, ratio.denominator)
    return np.clip(np.round(resampled * 400 + 2048), 0, 4095).astype("<u2")[:, None]


def board_counts(record: str) -> Counts:
    return as_board(*first_lead(record))


def reference_beats(record: str) -> tuple[Samples, NDArray[np.str_]]:
    """The time in seconds and the PhysioNet symbol of each annotated beat."""
    import wfdb

    notes = wfdb.rdann(str(DATA / record), "atr")
    symbols = np.array(notes.symbol)
    is_beat = np.isin(symbols, _BEAT_SYMBOLS)
    return notes.sample[is_beat] / notes.fs, symbols[is_beat]
