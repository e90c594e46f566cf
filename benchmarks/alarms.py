"""Ventricular alarms on vfdb, false alarms on mitdb and in noise, and the EC13 rates: `python -m benchmarks.alarms`.

The networks were trained on these records; `benchmarks.unseen` has people that they never met. No Python peer raises
such alarms, so each figure stands beside its target.
"""

from collections import Counter

import numpy as np

from training.datasets import (
    FIBRILLATION,
    NORMAL,
    VENTRICULAR,
    all_leads,
    as_board,
    first_lead,
    names_in,
    rhythms,
)
from training.scoring.alarms import LETHAL, VF, VT, Watched, ec13_rates, episodes, watch


def _vfdb(lead: int) -> None:
    watched = []
    for record in names_in("vfdb"):
        mv, fs = all_leads(record)
        watched.append((rhythms(record), watch(as_board(mv[:, lead], fs))))
    print(f"vfdb, lead {lead + 1}")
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


def _mitdb() -> None:
    print("mitdb: lethal alarms outside the experts' ventricular episodes")
    for record in names_in("mitdb"):
        if false := _false_alarms(record, watch(as_board(*first_lead(record)))):
            print(f"  {record}: {dict(false)}")


def _noise() -> None:
    print("Lethal alarms in noise")
    for record in ("nstdb/118e12", "nstdb/118e06", "nstdb/118e00"):
        print(f"  {record}: {len(watch(as_board(*first_lead(record))).raised(*LETHAL))}")
    people = [first_lead(f"mitdb/{name}") for name in (100, 103, 109, 112, 115, 121, 212, 234)]
    for name in ("bw", "em", "ma"):
        noise = first_lead(f"nstdb/{name}")[0]
        noise = noise[len(noise) // 2 :]
        raised: Counter[str] = Counter()
        for mv, fs in people:
            run = watch(as_board(mv[: len(noise)] + noise * 1.5 * mv.std() / noise.std(), fs))
            raised.update(kind for kind in LETHAL for _ in run.raised(kind))
        print(f"  {name} at 1.5 times the ECG's RMS, 8 people, 2 h: {dict(raised) or 0}")


def main() -> None:
    for name, target in (("aami3a", 80), ("aami3b", 60)):
        rates = np.array(ec13_rates(name), float)
        print(f"{name}: {rates.min():.0f} to {rates.max():.0f} bpm (target {target})")
    _vfdb(0)
    _vfdb(1)
    _mitdb()
    _noise()


if __name__ == "__main__":
    main()
