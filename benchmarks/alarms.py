"""Ventricular alarms on vfdb, false alarms on mitdb and in noise, and the EC13 rates: `python -m benchmarks.alarms`.

The ventricular figures are given twice: with the shipped network, which has seen these records, and with networks
that were fitted without the record being scored. No Python peer raises such alarms, so each figure stands beside
its target.
"""

import time
from collections import Counter

import numpy as np

from heartwire_pipeline.findings import Stretch
from heartwire_pipeline.perceptron import Perceptron
from training.datasets import (
    BOARD,
    FIBRILLATION,
    NORMAL,
    VENTRICULAR,
    all_leads,
    as_board,
    first_lead,
    names_in,
    rhythms,
)
from training.scoring.alarms import LETHAL, VF, VT, Watched, ec13_rates, episodes, find, watch

_FOLDS = 4


def _unseen_networks() -> dict[str, Perceptron]:
    from training.ventricular import examples, fit

    data = examples()
    networks: dict[str, Perceptron] = {}
    for fold in range(_FOLDS):
        left_out = names_in("vfdb")[fold::_FOLDS] + names_in("mitdb")[fold::_FOLDS]
        networks |= dict.fromkeys(left_out, fit(data, left_out))
    return networks


def _vfdb(unseen: dict[str, Perceptron], lead: int) -> None:
    runs: dict[str, list[tuple[list[Stretch], Watched]]] = {"shipped": [], "unseen": []}
    for record in names_in("vfdb"):
        mv, fs = all_leads(record)
        counts, labels = as_board(mv[:, lead], fs), rhythms(record)
        found = find(counts)
        runs["shipped"].append((labels, watch(counts, found)))
        runs["unseen"].append((labels, watch(counts, found, network=unseen[record])))
    for name, watched in runs.items():
        print(f"vfdb, lead {lead + 1}, {name} network")
        for title, kinds in (("fibrillation and flutter (target 90%)", FIBRILLATION), ("tachycardia", ("VT",))):
            delays = np.array([run.delay_s(e, VF, VT) for labels, run in watched for e in episodes(labels, kinds)])
            caught = f"{(delays <= 10).sum()} of {len(delays)}"
            print(f"  {title}: {caught} episodes alarmed within 10 s, slowest {delays.max():.1f} s")
        normal = [([s for s in labels if s.kind in NORMAL], run) for labels, run in watched]
        total = sum(s.end - s.start for stretches, _ in normal for s in stretches)
        shares = [100 * sum(run.seconds(stretches, kind) for stretches, run in normal) / total for kind in LETHAL]
        print("  share of normal rhythm with asystole {:.2f}%, VF {:.2f}% (target 2%), VT {:.2f}%".format(*shares))


def _false_alarms(record: str, run: Watched) -> Counter[str]:
    """Lethal alarms raised away from every ventricular episode that the experts marked."""
    true = [s for s in rhythms(record) if s.kind in VENTRICULAR]
    return Counter(
        kind for kind in LETHAL for at in run.raised(kind) if not any(s.start <= at <= s.end + 5 for s in true)
    )


def _mitdb(unseen: dict[str, Perceptron]) -> None:
    print("mitdb, unseen network: lethal alarms outside the experts' ventricular episodes")
    cpu_s = hours = 0.0
    for record in names_in("mitdb"):
        counts = as_board(*first_lead(record))
        found, began = find(counts), time.process_time()
        run = watch(counts, found, network=unseen[record])
        cpu_s, hours = cpu_s + time.process_time() - began, hours + len(counts) / BOARD.fs / 3600
        if false := _false_alarms(record, run):
            print(f"  {record}: {dict(false)}")
    print(f"  in {hours:.1f} h, at {cpu_s / hours:.2f} s of CPU for each")


def _noise() -> None:
    print("Lethal alarms in noise")
    for record in ("nstdb/118e12", "nstdb/118e06", "nstdb/118e00"):
        print(f"  {record}: {len(watch(as_board(*first_lead(record))).raised(*LETHAL))}")
    people = [first_lead(f"mitdb/{name}") for name in (100, 103, 109, 112, 115, 121, 212, 234)]
    for name in ("bw", "em", "ma"):
        noise = first_lead(f"nstdb/{name}")[0]
        noise = noise[len(noise) // 2 :]  # the half that the network was not fitted on
        raised: Counter[str] = Counter()
        for mv, fs in people:
            run = watch(as_board(mv[: len(noise)] + noise * 1.5 * mv.std() / noise.std(), fs))
            raised.update(kind for kind in LETHAL for _ in run.raised(kind))
        print(f"  {name} at 1.5 times the ECG's RMS, 8 people, 2 h: {dict(raised) or 0}")


def main() -> None:
    for name, target in (("aami3a", 80), ("aami3b", 60)):
        rates = np.array(ec13_rates(name), float)
        print(f"{name}: {rates.min():.0f} to {rates.max():.0f} bpm (target {target})")
    unseen = _unseen_networks()
    _vfdb(unseen, 0)
    _vfdb(unseen, 1)
    _mitdb(unseen)
    _noise()


if __name__ == "__main__":
    main()
