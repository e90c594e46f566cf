"""Beats with the truth about fibrillation, split by person."""

import csv
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.engine import Engine
from heartwire_pipeline.findings import Beat
from heartwire_pipeline.rhythm.atria import FEATURES, AtrialReader
from heartwire_pipeline.settings import PipelineSettings
from heartwire_pipeline.stage import Step
from heartwire_records.samples import Layout, Samples
from training.datasets import DATA, all_leads, names_in

Part = Literal["train", "tune", "test"]
UNKNOWN = -1
_BEAT_CODES = {*range(1, 14), 25, 30, 34, 35, 38, 41}  # of the WFDB annotation format
_NORMAL, _SKIP, _NOTE = 1, 59, 63
# The monitor's rules were worked out on these, so they cannot test it. 201 and 202 are one man.
_STUDIED = {f"mitdb/{number}" for number in (107, 201, 202, 207, 208, 232)}


@dataclass(frozen=True)
class Case:
    name: str
    times: Samples  # of the beats
    truth: NDArray[np.int8]  # for each beat: 1 in fibrillation, 0 outside it, or UNKNOWN
    atria: NDArray[np.float32] | None = None  # beats × features, from an ECG; NaN where there are none


def part_of(name: str) -> Part:
    """Half of the people train, a fifth tune, and the rest test. CinC 2017 does not say whose each strip is."""
    if name in _STUDIED:
        return "train"
    person = name.rpartition("_")[0] if name.startswith("cpsc2021") else name
    tenth = zlib.crc32(person.encode()) % 10
    return "test" if tenth < 3 else "tune" if tenth < 5 else "train"


@cache
def strip_labels() -> dict[str, str]:
    """CinC 2017: `A` fibrillation, `N` normal, `O` other, `~` noisy."""
    with (DATA / "cinc2017" / "labels.csv").open(encoding="utf-8") as file:
        return {f"cinc2017/{name}": label for name, label in csv.reader(file)}


def names(folder: str, *parts: Part) -> list[str]:
    every = [f"vitaldb/{path.stem}" for path in sorted((DATA / folder).glob("*.csv"))] if folder == "vitaldb" else []
    return [name for name in every or names_in(folder) if part_of(name) in parts]


def annotated(name: str) -> Case:
    """The experts' beats. Flutter is neither right nor wrong, since fibrillation and flutter pass into each other.

    Nor is what comes before the first rhythm that they named, which can be most of a day.
    """
    if name.startswith("vitaldb"):
        return _operation(name)
    fs = float((DATA / f"{name}.hea").read_text(encoding="utf-8").split()[2].split("/")[0])
    samples, codes, rhythms = _annotations(DATA / f"{name}.{'ecg' if name.startswith('nsr2db') else 'atr'}")
    truths = {"(AFIB": 1, "(AFL": UNKNOWN, "": UNKNOWN if any(rhythms) else 0}
    truth = [truths.get(rhythm, 0) for rhythm in rhythms]
    case = Case(name, np.array(samples) / fs, np.array(truth, np.int8))
    if name.startswith("svdb"):
        case.truth[_unexplained(case.times, np.array(codes) == _NORMAL)] = UNKNOWN
    return case


def _unexplained(times: Samples, normal: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """svdb names no rhythms, yet holds flutter and fibrillation: there, beats labelled normal come irregularly."""
    steps = (np.abs(np.diff(np.log(np.diff(times)))) > 0.1) & normal[2:] & normal[1:-1] & normal[:-2]
    return np.convolve(np.pad(steps, 1), np.ones(61) / 61, "same") > 0.12


def detected(name: str) -> Case:
    """The beats that Heartwire finds in the first lead, with what it sees before each."""
    mv, fs = all_leads(name)
    mv = mv[:, :1]
    stage = Engine(Layout(fs, ("ECG",), "<f8", (1.0,), (0.0,)), PipelineSettings()).stages["beats"]
    found = [*stage.push(Step(0, mv)), *stage.push(Step(len(mv), mv[:0], last=True))]
    times = np.array([each.time for each in found if isinstance(each, Beat)])
    return Case(name, times, truth_at(name, times), atria_of(mv[:, 0], fs, times))


def atria_of(mv: Samples, fs: float, times: Samples) -> NDArray[np.float32]:
    atria = np.full((len(times), FEATURES), np.nan, np.float32)
    for wave in AtrialReader(fs, 0).push(mv, times.tolist()):
        atria[np.searchsorted(times, wave.time)] = wave.features
    return atria


def truth_at(name: str, times: Samples) -> NDArray[np.int8]:
    if name.startswith("cinc2017"):
        return np.full(len(times), strip_labels()[name] == "A", np.int8)
    experts = annotated(name)
    return experts.truth[np.minimum(np.searchsorted(experts.times, times - 0.1), len(experts.times) - 1)]


def _operation(name: str) -> Case:
    with (DATA / f"{name}.csv").open(encoding="utf-8-sig") as file:
        rows = {float(row["time_second"]): row for row in csv.DictReader(file) if row["beat_type"]}
    times = sorted(rows)
    truth = [
        UNKNOWN
        if row["bad_signal_quality"] == "True" or row["rhythm_label"] in ("", "Noise")
        else row["rhythm_label"] == "AFIB/AFL"
        for row in map(rows.__getitem__, times)
    ]
    return Case(name, np.array(times) - times[0], np.array(truth, np.int8))


def _annotations(path: Path) -> tuple[list[int], list[int], list[str]]:
    """Each beat's sample, code and rhythm. The wfdb package would take minutes over these nine million beats."""
    data = path.read_bytes()
    words = np.frombuffer(data, "<u2", len(data) // 2).tolist()
    samples: list[int] = []
    codes: list[int] = []
    rhythms: list[str] = []
    at, sample, rhythm = 0, 0, ""
    while at < len(words):
        code, value = divmod(words[at], 1024)
        at += 1
        if code == _SKIP:
            sample += ((words[at] << 16 | words[at + 1]) ^ 2**31) - 2**31
            at += 2
        elif code == _NOTE:
            note = data[2 * at : 2 * at + value].decode("latin-1").strip("\0 ")
            rhythm = note if note.startswith("(") else rhythm
            at += (value + 1) // 2
        elif code < _SKIP:
            sample += value
            if code in _BEAT_CODES and not (samples and sample <= samples[-1]):
                samples.append(sample)
                codes.append(code)
                rhythms.append(rhythm)
    return samples, codes, rhythms
