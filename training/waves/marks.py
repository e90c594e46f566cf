"""The experts' wave boundaries in `ludb` and `qtdb`, and which network is kept from each person."""

import numpy as np

from heartwire_pipeline.qt.delineation import MARKS, ONSET, P_ONSET, QRS_END, T_APEX, T_END
from heartwire_records.samples import Samples
from training.datasets import DATA, names_in

FOLDS = 3
LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")


def fold_of(record: str) -> int:
    """The one network that never learns from this person. Only the first fold was looked at while tuning."""
    return names_in(record.partition("/")[0]).index(record) % FOLDS


def experts_marks(record: str, annotator: str) -> tuple[Samples, Samples]:
    """The time of each marked beat, and beats × MARKS, in seconds; NaN where the expert put none."""
    import wfdb

    notes = wfdb.rdann(str(DATA / record), annotator)
    times, symbols = notes.sample / wfdb.rdheader(str(DATA / record)).fs, ["", *notes.symbol, ""]
    beats: list[float] = []
    rows: list[Samples] = []
    p_onset = np.nan
    for at, (before, symbol, after) in enumerate(zip(symbols, symbols[1:], symbols[2:], strict=False)):
        start, end = times[at - 1] if before == "(" else np.nan, times[at + 1] if after == ")" else np.nan
        if symbol == "p":
            p_onset = start
        elif symbol == "t" and beats and times[at] - beats[-1] < 0.8:
            rows[-1][[T_APEX, T_END]] = times[at], end
        elif symbol not in "()tu":
            beats.append(times[at])
            rows.append(np.full(MARKS, np.nan))
            rows[-1][[P_ONSET, ONSET, QRS_END]] = p_onset if times[at] - p_onset < 0.45 else np.nan, start, end
            p_onset = np.nan
    return np.array(beats), np.array(rows).reshape(-1, MARKS)
