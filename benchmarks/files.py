"""CPU time and peak memory to write and to read a day of ECG in each form, and to read lists beside pandas."""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from heartwire_records.formats.export import export
from heartwire_records.formats.read import read
from heartwire_records.samples import Block
from heartwire_records.series import Recording
from training.datasets import BOARD

HOURS = {".ecg": 25.0, ".edf": 25.0, ".hea": 25.0, ".csv": 2.5}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for suffix in HOURS:
            path = Path(folder) / f"day{suffix}"
            for step in (_write, _read, _read_with_pandas) if suffix == ".csv" else (_write, _read):
                with multiprocessing.get_context("spawn").Pool(1) as pool:  # a fresh process has its own peak
                    seconds, mib = pool.apply(_measured, (step.__name__, path))
                name = step.__name__.strip("_").replace("_", " ")
                print(f"{HOURS[suffix]:g} h {suffix} {name}: {seconds:.1f} s of CPU, {mib:.0f} MiB")
        _lists(Path(folder) / "rr.txt")


def _measured(step: str, path: Path) -> tuple[float, float]:
    began = time.process_time()
    globals()[step](path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.process_time() - began, peak


def _write(path: Path) -> None:
    def fetch(start: int, stop: int) -> Block:
        since = np.arange(start, stop) % 400 - 200
        return Block(start, (2048 + 400 * np.exp(-((since / 7) ** 2)) + since % 7).astype("<u2")[:, None])

    length = round(HOURS[path.suffix] * 3600 * BOARD.fs)
    beats = [(sample / BOARD.fs, "N", False) for sample in range(200, length, 400)]
    export(Recording("day", "", BOARD, length, fetch), path, beats)


def _read(path: Path) -> None:
    recording = read(path)
    assert isinstance(recording, Recording)
    assert sum(item.end - item.first for item in recording.stream()) == round(HOURS[path.suffix] * 3600 * BOARD.fs)


def _read_with_pandas(path: Path) -> None:
    import pandas

    pandas.read_csv(path, dtype={"beat": str, "event": str})


def _lists(path: Path) -> None:
    import pandas

    np.savetxt(path, np.random.default_rng(0).normal(800, 40, 1900), "%d")
    for name, reader in (("Heartwire", read), ("pandas", pandas.read_csv)):
        began = time.process_time()
        for _ in range(171):
            reader(path)
        print(f"171 lists of 1,900 intervals, {name}: {time.process_time() - began:.2f} s of CPU")


if __name__ == "__main__":
    main()
