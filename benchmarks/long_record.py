"""Peak memory and CPU of `heartwire analyze --json` on 25 hours, beside 2.5 hours of the same signal.

Each runs as a process of its own, start-up included, on a recording of the simulator with ectopic beats and bursts of
muscle noise.
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.recording.writer import write_recording
from heartwire_records.samples import Block

_LOOP_S = 1800


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    peak_mib: float
    beats: int


def write_long_record(path: Path, hours: float) -> None:
    """Half an hour, over and over."""
    part, _ = simulated(SimulatorSettings(ectopic_percent=2, noise_uv=25, muscle_uv=40), _LOOP_S)
    counts = part.fetch(0, part.length).counts

    def fetch(start: int, stop: int) -> Block:
        return Block(start, counts[np.arange(start, stop) % len(counts)])

    write_recording(path, replace(part, length=round(hours * 3600 * part.fs), fetch=fetch))


def cost_of(path: Path) -> Cost:
    command = [sys.executable, "-m", "heartwire", "analyze", str(path), "--json"]
    with tempfile.TemporaryFile() as out, subprocess.Popen(command, stdout=out, cwd=path.parent) as process:
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"analyze failed on {path.name}")
        out.seek(0)
        beats = len(json.load(out)["beats"])
    return Cost(
        usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), beats
    )


def main() -> None:
    costs = {}
    # Linux counts a parent's peak towards its child's, so the records are made in another process.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as maker:
        for hours in (2.5, 25):
            path = Path(folder) / f"{hours}h.hw"
            maker.submit(write_long_record, path, hours).result()
            cost = costs[hours] = cost_of(path)
            print(f"analyze on {hours:g} h: {cost.cpu_s:.1f} s of CPU, {cost.peak_mib:.0f} MiB, {cost.beats:,} beats")
    print(f"Peak memory on 25 h: {costs[25].peak_mib:.0f} MiB (aim: at most 250)")
    print(f"CPU against 2.5 h: {costs[25].cpu_s / costs[2.5].cpu_s:.1f} times (must be at most 12; the aim is 10)")


if __name__ == "__main__":
    main()
