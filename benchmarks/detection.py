"""Scores Heartwire's beats beside SleepECG, NeuroKit2 and XQRS on the same samples.

`python -m benchmarks.detection` takes some minutes, most of them in XQRS; name peers to run only those, or `none`.
"""

import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartwire_records.samples import Counts, Samples
from training.datasets import BOARD, board_counts, names_in, reference_beats
from training.noise import recorded_noise, with_noise
from training.scoring.beats import (
    NORMAL,
    Score,
    flutter_spans,
    found_beats,
    outside,
    rmssd_ms,
    score_beats,
    score_label,
)

_MIXED_S = 480  # of each record: two minutes clean and two with noise, twice
_MIXES = [(kind, snr_db) for snr_db in (0, 6, 12) for kind in ("em", "ma", "em", "bw")]


@dataclass(frozen=True)
class Case:
    group: str
    name: str
    counts: Counts
    times: Samples
    symbols: NDArray[np.str_]
    unscored: Sequence[tuple[float, float]] = ()

    def score(self, detected: Samples) -> Score:
        return score_beats(self.times[outside(self.times, self.unscored)], detected[outside(detected, self.unscored)])


def cases() -> Iterator[Case]:
    noises = {kind: recorded_noise(kind) for kind, _ in _MIXES}
    for index, record in enumerate(names_in("mitdb")):
        name = record.removeprefix("mitdb/")
        counts, (times, symbols), flutter = board_counts(record), reference_beats(record), flutter_spans(record)
        yield Case("MIT-BIH", name, counts, times, symbols, flutter)
        kind, snr_db = _MIXES[index % len(_MIXES)]
        early, noise = times < _MIXED_S, np.roll(noises[kind], index * 18_000)
        mixed = with_noise(counts[: round(_MIXED_S * BOARD.fs)], times[early], noise, snr_db)
        yield Case("MIT-BIH with noise", f"{name}+{kind}{snr_db}", mixed, times[early], symbols[early], flutter)
    for name in ("118e00", "118e06", "118e12"):
        yield Case("Noise stress", name, board_counts(f"nstdb/{name}"), *reference_beats(f"nstdb/{name}"))


def sleepecg(mv: Samples) -> Samples:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(mv[:, 0], BOARD.fs) / BOARD.fs


def neurokit2(mv: Samples) -> Samples:
    from neurokit2 import ecg_clean, ecg_findpeaks

    fs = round(BOARD.fs)
    return ecg_findpeaks(ecg_clean(mv[:, 0], sampling_rate=fs), sampling_rate=fs)["ECG_R_Peaks"] / fs


def emrich2023(mv: Samples) -> Samples:
    from neurokit2 import ecg_clean, ecg_findpeaks

    fs = round(BOARD.fs)
    clean = ecg_clean(mv[:, 0], sampling_rate=fs, method="emrich2023")
    return np.asarray(ecg_findpeaks(clean, sampling_rate=fs, method="emrich2023")["ECG_R_Peaks"]) / fs


def xqrs(mv: Samples) -> Samples:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(mv[:, 0], BOARD.fs, verbose=False) / BOARD.fs


# emrich2023 raises an IndexError on at least one of these cases, so only `unseen` scores it.
PEERS = {"SleepECG": sleepecg, "NeuroKit2": neurokit2, "XQRS": xqrs}


def report(peers: Sequence[str]) -> None:
    scores: dict[str, dict[str, dict[str, Score]]] = {}
    labels: dict[str, dict[str, Score]] = {"label V": {}, "label S": {}}
    rmssd_errors, delays = [], []
    for case in cases():
        mv = BOARD.to_mv(case.counts)
        beats = found_beats(mv)
        times, given = np.array([beat.time for beat in beats]), np.array([beat.label for beat in beats])
        for name, detected in {"Heartwire": times, **{peer: PEERS[peer](mv) for peer in peers}}.items():
            scores.setdefault(case.group, {}).setdefault(name, {})[case.name] = case.score(detected)
        if case.group == "MIT-BIH":
            scored = outside(times, case.unscored)
            for name, by_record in labels.items():
                by_record[case.name] = score_label(case.times, case.symbols, times[scored], given[scored], name[-1])
            true_rmssd = rmssd_ms(case.times, np.isin(case.symbols, NORMAL))
            rmssd_errors.append(abs(rmssd_ms(times, given == "N") / true_rmssd - 1))
            delays += [beat.known_at - beat.time for beat in beats]
    for group, rows in {**scores, "MIT-BIH labels": labels}.items():
        print(group)
        for name, by_record in rows.items():
            worst = sorted(by_record.items(), key=lambda item: -item[1].errors)[:5]
            print(f"  {name:10} {sum(by_record.values(), Score())}")
            print(f"  {'':10} worst:", ", ".join(f"{record} (-{s.missed} +{s.false})" for record, s in worst))
    print(f"RMSSD of N beats against the experts' normal beats: median error {np.nanmedian(rmssd_errors):.1%}")
    median, late = 1000 * np.quantile(delays, (0.5, 0.99))
    print(f"R peak to decision: median {median:.0f} ms, 99th percentile {late:.0f} ms")


def main() -> None:
    warnings.simplefilter("ignore")  # the peers'
    asked = [name.lower() for name in sys.argv[1:]]
    report([peer for peer in PEERS if not asked or peer.lower() in asked])


if __name__ == "__main__":
    main()
