"""RMSSD from raw MIT-BIH ECG, and from bare lists of its intervals, against RMSSD from the experts' normal beats."""

import warnings

import numpy as np

from heartwire_records.samples import Samples
from training.datasets import BOARD, DATA, board_counts, reference_beats
from training.scoring.hrv import SINUS, reference_rmssd, rmssd_from_ecg, rmssd_from_list

_RULED_OUT = ("(AFIB", "(AFL", "(VFL", "(P", "(BII")


def sinus_records() -> list[str]:
    """At least 90% normal or bundle-branch beats, and no atrial fibrillation, flutter, pacing or heart block."""
    import wfdb

    chosen = []
    for path in sorted((DATA / "mitdb").glob("*.atr")):
        rhythms = {note.strip("\0") for note in wfdb.rdann(str(path.with_suffix("")), "atr").aux_note}
        record = f"mitdb/{path.stem}"
        if rhythms.isdisjoint(_RULED_OUT) and np.isin(reference_beats(record)[1], SINUS).mean() >= 0.9:
            chosen.append(record)
    return chosen


def _neurokit(record: str) -> tuple[float, float, float]:
    """From the ECG; the same with its artefact correction; and from the bare list, corrected."""
    import neurokit2 as nk

    def rmssd(peaks: Samples) -> float:
        return 1000 * float(np.sqrt(np.mean((np.diff(peaks, 2) / BOARD.fs) ** 2)))

    def fixed(peaks: Samples) -> Samples:
        return np.asarray(nk.signal_fixpeaks(peaks, sampling_rate=BOARD.fs, method="Kubios")[1])

    clean = nk.ecg_clean(BOARD.to_mv(board_counts(record))[:, 0], sampling_rate=BOARD.fs)
    peaks = nk.ecg_peaks(clean, sampling_rate=BOARD.fs)[1]["ECG_R_Peaks"]
    return rmssd(peaks), rmssd(fixed(peaks)), rmssd(fixed(np.round(reference_beats(record)[0] * BOARD.fs).astype(int)))


def main() -> None:
    warnings.simplefilter("ignore")
    names = ("Heartwire, ECG", "NeuroKit2, ECG", "NeuroKit2, ECG, corrected", "NeuroKit2, list", "Heartwire, list")
    print("RMSSD in ms: the reference; then " + "; ".join(names))
    errors = []
    for record in sinus_records():
        truth = reference_rmssd(record)
        found = np.array([rmssd_from_ecg(record), *_neurokit(record), rmssd_from_list(record)], float)
        errors.append(np.nan_to_num(100 * np.abs(found / truth - 1), nan=100))
        print(f"  {record} {truth:7.1f} " + "".join(f"{value:8.1f}" for value in found))
    for name, error in zip(names, np.transpose(errors), strict=True):
        print(f"{name:26} median error {np.median(error):5.1f}%, within 10% on {(error <= 10).sum()} of {len(error)}")
    print("Aim, from the ECG: a median of at most 5%, and three records in four within 10%.")


if __name__ == "__main__":
    main()
