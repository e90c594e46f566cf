"""The experts' rhythm labels in vfdb and mitdb."""

from benchmarks.records import DATA
from heartwire_pipeline.findings import Stretch
from heartwire_records.samples import Samples

FIBRILLATION = ("VF", "VFIB", "VFL")
VENTRICULAR = (*FIBRILLATION, "VT")
NORMAL = ("N", "NSR")


def names_in(folder: str) -> list[str]:
    return [f"{folder}/{header.stem}" for header in sorted((DATA / folder).glob("*.hea"))]


def rhythms(record: str) -> list[Stretch]:
    import wfdb

    notes = wfdb.rdann(str(DATA / record), "atr")
    changes = [(at, note.strip("(\0")) for at, note in zip(notes.sample, notes.aux_note, strict=True) if "(" in note]
    ends = [at for at, _ in changes[1:]] + [wfdb.rdheader(str(DATA / record)).sig_len]
    return [Stretch(at / notes.fs, end / notes.fs, kind) for (at, kind), end in zip(changes, ends, strict=True)]


def all_leads(record: str) -> tuple[Samples, float]:
    """Millivolts as samples × leads, and their rate."""
    import numpy as np
    import wfdb

    signal = wfdb.rdrecord(str(DATA / record))
    return np.nan_to_num(signal.p_signal), signal.fs
