"""The recordings that the waveform network learns from, each with what is known of it from moment to moment."""

import csv
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.network import Networks
from heartwire_records.samples import Samples
from training import splits
from training.beats import sources
from training.beats.sources import FS, Source
from training.datasets import FIBRILLATION, names_in, rhythms
from training.scoring.beats import NORMAL, SUPRAVENTRICULAR, VENTRICULAR
from training.waveform.machine_labels import machine_labels

TRACK_HZ = 25
UNKNOWN, N, S, V, PACED = -1, 0, 1, 2, 3
_ALARM_S = 104, 120  # of a record in cinc2015: the time that its verdict speaks for


@dataclass
class Tape:
    """The tracks have TRACK_HZ values a second: 1, 0 or UNKNOWN."""

    mv: NDArray[np.float32]  # samples × leads, at FS
    times: Samples
    kinds: NDArray[np.int8]
    pacing_known: bool = False  # whether every paced beat is of that kind
    marked: NDArray[np.int8] = field(init=False)  # whether every beat here is among `times`
    run: NDArray[np.int8] = field(init=False)
    fibrillation: NDArray[np.int8] = field(init=False)
    wanted: list[float] = field(default_factory=list)  # moments that clips should often hold

    def __post_init__(self) -> None:
        length = len(self.mv) * TRACK_HZ // FS + 1
        self.marked, self.run, self.fibrillation = (np.full(length, value, np.int8) for value in (1, 0, 0))

    def mark_runs(self) -> None:
        """Four quick V beats in a row are a run. Three, or a slow run, are neither one thing nor the other."""
        edges = np.flatnonzero(np.diff(np.concatenate(([0], self.kinds == V, [0])))).reshape(-1, 2)
        for first, end in edges[edges[:, 1] - edges[:, 0] >= 3]:
            start, stop = self.times[first], self.times[end - 1]
            quick = end - first >= 4 and (stop - start) / (end - first - 1) < 0.63
            self.run[during(start - 0.1, stop + 0.2)] = 1 if quick else UNKNOWN
            self.wanted.append(start)


def during(start: float, end: float) -> slice:
    return slice(max(round(start * TRACK_HZ), 0), max(round(min(end, 1e6) * TRACK_HZ), 0))


def from_source(source: Source) -> Tape:
    groups = [np.isin(source.symbols, group) for group in (NORMAL, SUPRAVENTRICULAR, VENTRICULAR, ["/"])]
    kinds = np.select(groups, [N, S, V, PACED], UNKNOWN).astype(np.int8)
    tape = Tape(source.mv.astype(np.float32), source.times, kinds, pacing_known=True)
    tape.mark_runs()
    for start, end in source.unscored:
        _fibrillating(tape, start, end)
    return tape


def twelve_leads(networks: Networks) -> list[Tape]:
    """Every lead of LUDB is scaled to 1 mV. Beats are those of two leads, and hold for all."""
    return [_machine_labelled(sources.read(record)[0], networks, (1, 7)) for record in names_in("ludb")]


def hand_held(networks: Networks) -> list[Tape]:
    tapes = [_machine_labelled(sources.read(record)[0], networks, (0,)) for record in names_in("cinc2017")]
    for tape in tapes:
        tape.pacing_known = True  # so few of these people have a pacemaker
    return [tape for tape in tapes if tape.marked.mean() > 0.4]


def intensive_care(records: list[str], networks: Networks) -> tuple[list[Tape], list[Tape]]:
    """The records with a marked ventricular run, and the rest."""
    with Path(__file__).with_name("runs.csv").open() as file:
        runs = list(csv.DictReader(line for line in file if not line.startswith("#")))
    with_run: list[Tape] = []
    others: list[Tape] = []
    for record in records:
        kind, true = splits.alarm_verdicts()[record]
        tape = _machine_labelled(sources.read(record)[0], networks, (0, 1))
        ventricular = kind.startswith("Ventricular")
        own = [(float(run["start"]), float(run["end"])) for run in runs if record.endswith(run["record"])]
        if true and ventricular:
            tape.run[:] = tape.fibrillation[:] = UNKNOWN
        elif true and kind == "Asystole":  # what passed for beats may be P waves or pacing spikes
            tape.marked[:] = 0
        elif not true and kind != "Tachycardia":
            tape.run[during(*_ALARM_S)] = tape.fibrillation[during(*_ALARM_S)] = 0
            tape.wanted += [112.0, 116.0]
        if own:
            tape.run[during(_ALARM_S[0], own[0][0] - 0.5)] = tape.fibrillation[during(_ALARM_S[0], own[0][0])] = 0
        for start, end in own:
            tape.run[during(start, end)] = 1
            tape.kinds[(tape.times > start - 0.5) & (tape.times < end + 0.5)] = UNKNOWN
            tape.wanted.append(start)
        (with_run if own else others).append(tape)
    return with_run, others


def malignant(networks: Networks) -> list[Tape]:
    tapes = []
    for record in names_in("vfdb"):
        tape = _machine_labelled(sources.read(record)[0], networks, (0, 1))
        for span in rhythms(record):
            if span.kind in FIBRILLATION:
                _fibrillating(tape, span.start, span.end)
            elif span.kind == "VT":
                tape.run[during(span.start, span.end)] = 1
                tape.fibrillation[during(span.start, span.end)] = UNKNOWN
                tape.kinds[(tape.times > span.start) & (tape.times < span.end)] = V
                tape.wanted += np.arange(span.start, span.end, 30).tolist()
            elif span.kind not in ("NOISE", "ASYS", "VER", "HGEA"):
                tape.run[during(span.start + 1, span.end - 1)] = 0
                tape.fibrillation[during(span.start + 1, span.end - 1)] = 0
        tapes.append(tape)
    return tapes


def arrests(records: list[str]) -> list[Tape]:
    """The Creighton records mark every beat outside fibrillation, but not its kind."""
    tapes = []
    for record in records:
        mv, times, episodes = sources.creighton(record)
        tape = Tape(mv.astype(np.float32), times, np.full(len(times), UNKNOWN, np.int8))
        for before, after in zip([0, *times], [*times, len(mv) / FS], strict=True):
            if after - before < 0.55 or after - before > 2.5:
                tape.run[during(before - 0.5, after + 0.5)] = UNKNOWN
            if after - before < 0.35 or after - before > 2.5:
                tape.fibrillation[during(before, after)] = UNKNOWN
            if after - before > 2.5:
                tape.marked[during(before, after)] = 0
        for start, end in episodes:
            _fibrillating(tape, start, end)
        tapes.append(tape)
    return tapes


def _fibrillating(tape: Tape, start: float, end: float) -> None:
    tape.marked[during(start - 0.2, end + 0.2)] = 0
    tape.run[during(start, end)] = tape.fibrillation[during(start, end)] = 1
    tape.wanted += np.arange(start, end, 20).tolist()


def _machine_labelled(mv: Samples, networks: Networks, leads: tuple[int, ...]) -> Tape:
    times, labels, spans = machine_labels(mv[:, list(leads)], networks)
    tape = Tape(mv.astype(np.float32), times, np.select([labels == "N", labels == "V"], [N, V], UNKNOWN).astype("i1"))
    tape.marked[:], tape.run[:], tape.fibrillation[:] = 0, UNKNOWN, UNKNOWN
    for start, end in spans:
        tape.marked[during(start, end)] = 1
        if np.mean(labels[(times >= start) & (times <= end)] == "N") > 0.7:
            tape.run[during(start, end)] = tape.fibrillation[during(start, end)] = 0
    return tape
