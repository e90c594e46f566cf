"""The reference records in the folder `HEARTWIRE_DATA`, as the board would feed them, with their experts' labels."""

import os
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.findings import Stretch
from heartwire_records.samples import Counts, Layout, Samples

DATA = (
    Path(os.environ.get("HEARTWIRE_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
    .expanduser()
    .absolute()
)
BOARD = Layout(500.0, ("ECG",), "<u2", (400.0,), (2048.0,), rails=(0, 4095))

FIBRILLATION = ("VF", "VFIB", "VFL")
VENTRICULAR = (*FIBRILLATION, "VT")
NORMAL = ("N", "NSR")
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


def first_lead(record: str) -> tuple[Samples, float]:
    """Millivolts and their rate, for a name such as `mitdb/100`."""
    mv, fs = all_leads(record)
    return mv[:, 0], fs


def as_board(mv: Samples, fs: float) -> Counts:
    """12-bit counts at 500 Hz around the median, as samples × 1."""
    from scipy.signal import resample_poly

    ratio = Fraction(BOARD.fs / fs).limit_denominator(1000)
    resampled = resample_poly(mv - np.median(mv), ratio.numerator, ratio.denominator)
    return np.clip(np.round(resampled * 400 + 2048), 0, 4095).astype("<u2")[:, None]


def in_mv(fs: float, leads: int = 1) -> Layout:
    """The layout of a file that holds millivolts."""
    return Layout(float(fs), tuple(f"ECG {n + 1}" for n in range(leads)), "<f8", (1.0,) * leads, (0.0,) * leads)


def board_counts(record: str) -> Counts:
    return as_board(*first_lead(record))


def reference_beats(record: str) -> tuple[Samples, NDArray[np.str_]]:
    """The time in seconds and the PhysioNet symbol of each annotated beat."""
    import wfdb

    notes = wfdb.rdann(str(DATA / record), "atr")
    symbols = np.array(notes.symbol)
    is_beat = np.isin(symbols, _BEAT_SYMBOLS)
    return notes.sample[is_beat] / notes.fs, symbols[is_beat]


def names_in(folder: str) -> list[str]:
    if not (headers := sorted((DATA / folder).glob("*.hea"))):
        raise FileNotFoundError(f"{DATA / folder} holds no records. Run `make data`, or set HEARTWIRE_DATA.")
    return [f"{folder}/{header.stem}" for header in headers]


def rhythms(record: str) -> list[Stretch]:
    import wfdb

    notes = wfdb.rdann(str(DATA / record), "atr")
    changes = [(at, note.strip("(\0")) for at, note in zip(notes.sample, notes.aux_note, strict=True) if "(" in note]
    ends = [at for at, _ in changes[1:]] + [wfdb.rdheader(str(DATA / record)).sig_len]
    return [Stretch(at / notes.fs, end / notes.fs, kind) for (at, kind), end in zip(changes, ends, strict=True)]


def all_leads(record: str) -> tuple[Samples, float]:
    """Millivolts as samples × leads, and their rate."""
    import wfdb

    signal = wfdb.rdrecord(str(DATA / record))
    return np.nan_to_num(signal.p_signal), signal.fs
