"""Small files with known contents, for the tests of `analyze` and its reports."""

from dataclasses import replace

import numpy as np

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.recording.writer import write_recording
from heartwire_records.samples import Layout
from heartwire_records.series import Intervals, in_memory

BOARD = Layout(500.0, ("ECG",), "<u2", (1241.0,), (2048.0,), rails=(0, 4095))


def ecg(seconds=40, simulator=None, **details):
    """A simulated recording and its true beats."""
    recording, truth = simulated(SimulatorSettings(**(simulator or {})), seconds)
    return replace(recording, **details), truth


def flat(samples):
    return in_memory("flat", "board words", BOARD, np.full((samples, 1), 2048, "<u2"))


def intervals(rr_ms, **details):
    rr_ms = np.asarray(rr_ms, float)
    return Intervals("rr.txt", "intervals in ms", rr_ms, np.cumsum(rr_ms) / 1000, **details)


def breathing(count, mean_ms=800):
    """Intervals that swing by 40 ms, once in ten beats."""
    return np.round(mean_ms + 40 * np.sin(2 * np.pi * np.arange(count) / 10))


def write_list(path, rr_ms):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{value:g}\n" for value in rr_ms))
    return path


def write_hw(path, recording):
    write_recording(path, recording)
    return path
