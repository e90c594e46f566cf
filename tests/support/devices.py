import functools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

import heartwire
from rig.confined import can_confine, is_confined
from tests.support.needs import need
from training.datasets import first_lead, reference_beats

RECORD = "mitdb/100"


def confined(test):
    """Runs the test again in a network namespace with loopback only, and nowhere else."""

    @functools.wraps(test)
    def inside(*arguments, **fixtures):
        if is_confined():
            return test(*arguments, **fixtures)
        need(can_confine(), "a network namespace of its own (unshare, on Linux)")
        name = os.environ["PYTEST_CURRENT_TEST"].rsplit(" ", 1)[0]
        command = [sys.executable, "-m", "rig.confined", sys.executable, "-m", "pytest", "-q", "-s", name]
        env = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
        done = subprocess.run(command, cwd=Path(__file__).parents[2], env=env, capture_output=True, text=True)
        print(done.stdout, done.stderr)
        if "1 skipped" in done.stdout:
            need(False, done.stdout.split("needs ")[-1].splitlines()[0])
        assert not done.returncode, "it failed in its namespace; see the captured output"
        assert "1 passed" in done.stdout
        return None

    return inside


def reference(fs, seconds=400):
    """The record in mV at `fs`, and the times of its annotated beats."""
    mv, rate = first_lead(RECORD)
    beats = reference_beats(RECORD)[0]
    return resample_poly(mv[: round(seconds * rate)], round(10 * fs), round(10 * rate)), beats[beats < seconds]


def rate_error(path, beats_s, began_s=0.0):
    """How far the recording's mean heart rate is from that of the annotated beats outside its gaps, as a share."""
    analysis = heartwire.analyze(path)
    result = analysis.to_json()
    inside = (beats_s[:-1] >= began_s) & (beats_s[1:] <= began_s + analysis.duration + 0.01)
    for gap in result["gaps"]:
        inside &= (beats_s[1:] - began_s < gap["time"]) | (beats_s[:-1] - began_s > gap["time"] + gap["duration"])
    error = result["hrv"]["mean_hr_bpm"] / (60 / np.diff(beats_s)[inside].mean()) - 1
    print(f"heart rate off by {error:.3%} over {inside.sum()} intervals")
    return abs(error)


def heard_mv(listener):
    """The first lead of the `raw` messages on the sample clock, with NaN in the gaps."""
    blocks = [(raw, np.frombuffer(raw["counts"], raw["dtype"])[:: len(raw["leads"])]) for raw in listener.of("raw")]
    mv = np.full(blocks[-1][0]["first"] + len(blocks[-1][1]), np.nan)
    for raw, counts in blocks:
        mv[raw["first"] : raw["first"] + len(counts)] = counts / raw["counts_per_mv"][0]
    return mv
