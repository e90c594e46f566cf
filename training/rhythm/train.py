"""Rebuilds the weights that find atrial fibrillation: `python -m training.rhythm.train`. No test record is read."""

import numpy as np

from heartwire_pipeline.rhythm.fibrillation import WEIGHTS, Networks
from training.rhythm.atrial import fit_atrial, with_noisy_copies
from training.rhythm.intervals import fit_intervals
from training.rhythm.sources import annotated, detected, names

_LABELLED = ("ltafdb", "vitaldb", "nsr2db", "mitdb", "svdb")
_WITH_ECG = ("cinc2017", "mitdb", "svdb")
_INTERVAL_STEPS, _ATRIAL_STEPS = 7000, 2000


def main() -> None:
    rng = np.random.default_rng(0)
    labelled = {folder: [*map(annotated, names(folder, "train", "tune"))] for folder in _LABELLED}
    found = {folder: [*map(detected, names(folder, "train", "tune"))] for folder in _WITH_ECG}
    intervals = fit_intervals(rng, labelled | {"cinc2017": found["cinc2017"]}, _INTERVAL_STEPS)
    noisy = {folder: with_noisy_copies(rng, cases) for folder, cases in found.items()}
    Networks(intervals, fit_atrial(rng, noisy, intervals, _ATRIAL_STEPS)).save()
    print(f"Wrote {WEIGHTS}")


if __name__ == "__main__":
    main()
