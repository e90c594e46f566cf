"""What a bed costs, and how many fit on this machine. `python -m benchmarks.beds 1 16 32` names the counts."""

import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import psutil

from benchmarks.live_bed import FS, SETTLING_S, beat_delays_ms, ecg_words, spread
from rig.system import Listener, System, heartwire
from rig.wire import Wire

_SECONDS = 60


def _cpu_s(systems: list[System]) -> float:
    return sum(sum(psutil.Process(system.process.pid).cpu_times()[:2]) for system in systems)


def _own_mib(systems: list[System]) -> float:
    """Memory that a further process would add: shared libraries count once, so they are left out."""
    return sum(psutil.Process(system.process.pid).memory_full_info().uss for system in systems) / 2**20


def measure(beds: int, folder: Path) -> None:
    words = ecg_words(_SECONDS + SETTLING_S + beds)
    with ExitStack() as stack:
        wires = [stack.enter_context(closing(Wire())) for _ in range(beds)]
        daemons, pipelines, listeners = [], [], []
        for bed, wire in enumerate(wires):
            daemon = System(folder, "acquire", "--port", wire.port, "--record", f"{bed}.hw", listen=False)
            daemons.append(stack.enter_context(daemon))
            pipelines.append(stack.enter_context(System(folder, "process", bus=daemon.bus, listen=False)))
            listeners.append(stack.enter_context(closing(Listener(daemon.bus, ("beat", "vitals")))))
            listeners[-1].wait("vitals")
        flags = [word for daemon in daemons for word in ("--bus", daemon.bus)]
        dashboard = stack.enter_context(System(folder, "dashboard", *flags, listen=False)).wait_for_pages()

        sent = [words[bed * FS :][: (_SECONDS + SETTLING_S) * FS] for bed in range(beds)]
        for wire, part in zip(wires, sent, strict=True):
            wire.play(part, every_s=0.002 if beds == 1 else 0.008)
        time.sleep(SETTLING_S)
        groups = {"daemon": daemons, "pipeline": pipelines, "dashboard": [dashboard]}
        before = {name: _cpu_s(group) for name, group in groups.items()}
        time.sleep(_SECONDS)
        percent = {name: (_cpu_s(group) - before[name]) / _SECONDS * 100 / beds for name, group in groups.items()}
        memory = {name: _own_mib(group) / len(group) for name, group in groups.items()}
        for wire in wires:
            wire.wait()
        delays = np.concatenate(
            [beat_delays_ms(w, heard.of("beat")) for w, heard in zip(wires, listeners, strict=True)]
        )
        time.sleep(1)
        whole = 0
        for bed, daemon in enumerate(daemons):
            daemon.stop()
            heartwire("export", folder / f"{bed}.hw", folder / f"{bed}.ecg")
            whole += (folder / f"{bed}.ecg").read_bytes() == sent[bed].tobytes()

    print(f"{beds} recording: {whole} of {beds} hold every word sent; R peak to beat {spread(delays)}")
    print(f"  daemon and pipeline {percent['daemon'] + percent['pipeline']:.1f}% of a core a bed (at most 10, aim 5)")
    for name in groups:
        print(f"  {name:9} {percent[name]:.1f}% of a core a bed, {memory[name]:.0f} MiB a process")


def main() -> None:
    for beds in map(int, sys.argv[1:] or (1, 16, 32)):
        with tempfile.TemporaryDirectory() as name:
            measure(beds, Path(name))


if __name__ == "__main__":
    main()
