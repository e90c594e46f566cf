"""CPU time for an hour of ECG, beside the peers: all of `analyze`, the beats alone, and the beats live."""

import json
import warnings
from collections.abc import Callable
from time import process_time

import numpy as np

import heartwire
from benchmarks.detection import neurokit2, sleepecg
from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_records.samples import Samples
from training.datasets import BOARD, DATA, board_counts, first_lead, names_in
from training.scoring.beats import found_beats

_HOURS = {"clean": ("100", "101"), "ectopic and noisy": ("200", "203")}
_LIVE_S, _LIVE_BLOCK = 300, 33


def live(mv: Samples) -> None:
    finder = BeatFinder(BOARD, BeatSettings())
    for start in range(0, round(_LIVE_S * BOARD.fs), _LIVE_BLOCK):
        finder.push(mv[start : start + _LIVE_BLOCK])


def cpu_s(detect: Callable[[Samples], object], mv: Samples) -> float:
    start = process_time()
    detect(mv)
    return process_time() - start


def whole_analysis() -> None:
    """Every fourth MIT-BIH record, from its file to its JSON. SleepECG gets the samples ready read."""
    from sleepecg import detect_heartbeats

    costs, hours = [], []
    for record in names_in("mitdb")[::4]:
        mv, fs = first_lead(record)
        start = process_time()
        json.dumps(heartwire.analyze(DATA / f"{record}.hea").to_json())
        between = process_time()
        detect_heartbeats(mv, fs)
        costs.append((between - start, process_time() - between))
        hours.append(len(mv) / fs / 3600)
    ours, theirs = np.sum(costs[1:], axis=0) / sum(hours[1:])  # the first loads the libraries
    print(f"All of analyze, CPU for an hour: {ours:.1f} s, {ours / theirs:.0f} times SleepECG's detection (aim: 25)")


def main() -> None:
    warnings.simplefilter("ignore")  # the peers'
    whole_analysis()
    detectors: dict[str, Callable[[Samples], object]] = {
        "Heartwire": found_beats,
        "NeuroKit2": neurokit2,
        "SleepECG": sleepecg,
    }
    for kind, names in _HOURS.items():
        counts = np.concatenate([board_counts(f"mitdb/{name}") for name in names])
        mv = BOARD.to_mv(counts[: round(3600 * BOARD.fs)])
        best = np.min([[cpu_s(detect, mv) for detect in detectors.values()] for _ in range(3)], axis=0)
        figures = ", ".join(f"{name} {1000 * seconds:.0f} ms" for name, seconds in zip(detectors, best, strict=True))
        print(f"Beat detection, CPU for an hour ({kind}; best of 3): {figures}")
    print(f"Beat detection, live: {cpu_s(live, mv) / _LIVE_S:.2%} of a core")


if __name__ == "__main__":
    main()
