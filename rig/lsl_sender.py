"""An amplifier and an experiment on Lab Streaming Layer, in a process that can be killed. Only under `rig.confined`."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rig.confined import is_confined

NAME = "BioAmp"
_CLOCK_AHEAD_S = 1000  # as another computer's might be


class Sender:
    """Its channels are an EEG, the ECG in µV and a trigger. Its heart beats on while it is dead."""

    def __init__(self, folder: Path, mv: ArrayLike, fs: float, head_start_s: float = 0.0) -> None:
        """The first `head_start_s` are sent at once, when the first inlet opens."""
        self._folder = folder
        np.savez(folder / "sender.npz", mv=mv, fs=fs, head_start_s=head_start_s)

    def start(self) -> None:
        command = ["unshare", "--time", "--monotonic", str(_CLOCK_AHEAD_S), sys.executable, "-m", "rig.lsl_sender"]
        self._process = subprocess.Popen([*command, self._folder], stdin=subprocess.PIPE, bufsize=0)

    def mark(self, sample: int, label: str) -> None:
        """Sends a marker with that sample's stamp, once the sample is due and someone listens."""
        assert self._process.stdin
        self._process.stdin.write(f"{sample} {label}\n".encode())

    def kill(self) -> None:
        self._process.kill()
        self._process.communicate()


def _send(folder: Path) -> None:
    import threading

    import pylsl

    given, began = np.load(folder / "sender.npz"), folder / "sender.began"
    mv, fs = given["mv"], float(given["fs"])
    info = pylsl.StreamInfo(NAME, "ExG", 3, fs, "float32", "amp-1")
    info.set_channel_labels(["Cz", "ECG", "Trigger"])
    info.set_channel_units(["microvolts", "microvolts", ""])
    amplifier = pylsl.StreamOutlet(info)
    markers = pylsl.StreamOutlet(pylsl.StreamInfo("Experiment", "Markers", 1, 0, "string", "experiment-1"))
    amplifier.wait_for_consumers(300)
    if is_first := not began.exists():
        began.write_text(repr(pylsl.local_clock() - float(given["head_start_s"])))
    zero = float(began.read_text())

    def mark() -> None:
        for line in sys.stdin.buffer:
            sample, label = line.decode().rstrip().split(" ", 1)
            markers.wait_for_consumers(300)
            time.sleep(max(zero + int(sample) / fs - pylsl.local_clock(), 0))
            markers.push_sample([label], zero + int(sample) / fs)

    marking = threading.Thread(target=mark, daemon=True)
    marking.start()
    at = 0 if is_first else int((pylsl.local_clock() - zero) * fs)
    while at < len(mv) and marking.is_alive():
        time.sleep(0.02)
        due = np.arange(at, min(int((pylsl.local_clock() - zero) * fs), len(mv)))
        amplifier.push_chunk(np.column_stack([np.sin(due), 1000 * mv[due], 0 * due]), (zero + due / fs).tolist())
        at += len(due)


if __name__ == "__main__":
    if not is_confined():
        sys.exit("Run this under `python -m rig.confined`.")
    _send(Path(sys.argv[1]))
