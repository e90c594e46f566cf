"""Breathing rate in two-minute stretches of bidmc, beside NeuroKit2: `python -m benchmarks.breathing`."""

import warnings

import numpy as np

from heartwire_records.samples import Samples
from training import splits
from training.datasets import BOARD
from training.scoring.breathing import heartwire_rate, stretches


def neurokit_rate(mv: Samples) -> float | None:
    import neurokit2

    fs = round(BOARD.fs)
    with warnings.catch_warnings(action="ignore"):
        _, peaks = neurokit2.ecg_peaks(neurokit2.ecg_clean(mv[:, 0], fs), fs)
        breathing = neurokit2.ecg_rsp(neurokit2.signal_rate(peaks, fs, len(mv)), fs)
        try:
            return float(np.median(neurokit2.rsp_rate(breathing, sampling_rate=fs)))
        except (ValueError, IndexError):
            return None


def main() -> None:
    for test, title in ((True, "people kept out of the tuning"), (False, "people tuned on")):
        cases = [case for record in splits.records("bidmc", test) for case in stretches(record)]
        print(f"bidmc, {title}: {len(cases)} stretches (targets: a rate in 70%, and 90% of those within 2 a minute)")
        for name, rate_of in (("Heartwire", heartwire_rate), ("NeuroKit2", neurokit_rate)):
            errors = np.abs(np.array([rate_of(mv) for mv, _ in cases], float) - [truth for _, truth in cases])
            given = errors[np.isfinite(errors)]
            close = np.mean(given <= 2)
            print(f"  {name}  a rate in {len(given) / len(cases):.0%}; {close:.0%} within 2; error {given.mean():.1f}")


if __name__ == "__main__":
    main()
