"""How often bare numbers are taken for the wrong thing: intervals for a waveform, or an ECG for intervals.

Each case is written as a text file with no heading, and opened with no flag. The shipped weights were fitted on
these people, so the count is made again with weights fitted on half of them, and on the other half.
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
from numpy.random import Generator

from heartwire_records.formats.read import read
from heartwire_records.formats.text import texture
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Samples
from heartwire_records.series import Intervals
from training.texture import LISTS, as_counts, deep_breathing, ecg_of, fit, intervals_ms, records

RATES = (40, 50, 55, 64, 100, 125, 250, 360, 500, 1000)
SECONDS = (10, 30, 60)
BEATS = (100, 300, 1000)
SEEDS = (1, 2)


def taken_for(values: Samples, path: Path) -> str:
    path.write_text("\n".join(f"{value:.8g}" for value in values.tolist()))
    try:
        return "intervals" if isinstance(read(path), Intervals) else "samples"
    except Refusal as refusal:
        return "samples" if "it holds samples" in str(refusal) else "undecided"


def lists(folder: str, half: int | None, random: Generator) -> Iterator[tuple[str, Samples]]:
    for rr in map(intervals_ms, records(folder, half)):
        yield f"{folder}, whole lists", rr
        for count in (count for count in BEATS if count < len(rr)):
            yield f"{folder}, parts of lists", rr[(start := random.integers(len(rr) - count)) : start + count]


def ecgs(folder: str, half: int | None, random: Generator) -> Iterator[tuple[str, Samples]]:
    """Every offset is one at which the values lie in the range of intervals, in ms or in s."""
    for mv, fs in map(ecg_of, records(folder, half)):
        for rate in RATES:
            for seconds in SECONDS:
                counts = as_counts(mv, fs, rate, rate * seconds, random)
                yield f"{folder}, ECG", counts / random.choice([1, 1000])


def count(half: int | None, seed: int) -> int:
    """Prints a line for each set, and returns the number of mistakes."""
    random, wrong = np.random.default_rng(seed), 0
    sources = [lists(folder, half, random) for folder in LISTS]
    sources += [ecgs(folder, half, random) for folder in ("mitdb", "svdb")]
    sources.append(("simulated deep breathing", deep_breathing(beats, random)) for beats in BEATS * 300)
    tally: dict[str, Counter[str]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, values in (case for source in sources for case in source):
            tally.setdefault(name, Counter())[taken_for(values, Path(scratch) / "bare.txt")] += 1
    print(f" Seed {seed}")
    for name, counts in tally.items():
        mistake = "intervals" if name.endswith("ECG") else "samples"
        wrong += counts[mistake]
        print(f"  {name}: of {counts.total()}, {counts[mistake]} taken for {mistake}, {counts['undecided']} undecided")
    return wrong


def main() -> None:
    print("The shipped weights, on everyone")
    wrong = sum(count(None, seed) for seed in SEEDS)
    print("Weights fitted on half of the people, on the other half", flush=True)
    with mock.patch.object(texture, "_weights", return_value=fit(0)):
        for seed in SEEDS:
            count(1, seed)
    sys.exit(f"With the shipped weights, {wrong} were taken for the wrong thing." if wrong else 0)


if __name__ == "__main__":
    main()
