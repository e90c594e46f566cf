"""Alarms, labels and beats in people that no network was trained on: `python -m benchmarks.unseen`.

`training.splits` says which records those are. No Python peer raises alarms or labels beats, so those figures stand
beside their targets.
"""

import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks.detection import emrich2023, sleepecg
from heartwire_records.samples import Samples
from training import splits
from training.datasets import BOARD, all_leads, as_board, in_mv, names_in, reference_beats
from training.noise import recorded_noise
from training.scoring.alarms import confirms, find_in_mv, watch_found
from training.scoring.beats import Score, found_beats, score_beats, score_label

_ALARMS = {"Asystole": "asystole", "Ventricular_Flutter_Fib": "VF", "Ventricular_Tachycardia": "VT"}
_STRIP_S, _STRIPS = 10, 30  # at most, from each lead of a record
_EDGE_S, _WITHIN_S = 0.5, 0.075  # as CPSC 2019 was scored
_MIXES = [(kind, snr_db) for snr_db in (0, 6, 12) for kind in ("em", "ma")]


def heartwire(mv: Samples) -> Samples:
    return np.array([beat.time for beat in found_beats(mv)])


DETECTORS = {"Heartwire": heartwire, "SleepECG": sleepecg, "emrich2023": emrich2023}


def alarms(leads: int) -> None:
    verdicts, right, total = splits.alarm_verdicts(), Counter[tuple[str, bool]](), Counter[tuple[str, bool]]()
    for record in splits.records("cinc2015", test=True):
        kind, true = verdicts[record]
        if kind in _ALARMS:
            mv, fs = all_leads(record)
            layout = in_mv(fs, min(leads, mv.shape[1]))
            right[kind, true] += confirms(watch_found(find_in_mv(mv[:, :leads], layout), layout), kind) == true
            total[kind, true] += 1
    for true, title in ((True, "true ones raised"), (False, "false ones spared")):
        hits, count = (sum(counts[kind, true] for kind in _ALARMS) for counts in (right, total))
        each = ", ".join(f"{name} {right[kind, true]} of {total[kind, true]}" for kind, name in _ALARMS.items())
        print(f"  {title}: {hits} of {count}, {hits / count:.0%} (target 85%): {each}")


def holter() -> None:
    scores: dict[str, Score] = {}
    for record in splits.records("svdb", test=True):
        (both, fs), (truth, symbols) = all_leads(record), reference_beats(record)
        mv = BOARD.to_mv(as_board(both[:, 0], fs))
        found = {f"beats, {name}": score_beats(truth, DETECTORS[name](mv)) for name in ("SleepECG", "emrich2023")}
        for title, beats in (("first lead", found_beats(mv)), ("both leads", found_beats(both, in_mv(fs, 2)))):
            times, labels = np.array([beat.time for beat in beats]), np.array([beat.label for beat in beats])
            found[f"beats, {title}"] = score_beats(truth, times)
            found |= {f"label {label}, {title}": score_label(truth, symbols, times, labels, label) for label in "VS"}
        scores = {name: scores.get(name, Score()) + score for name, score in found.items()}
    for name, score in sorted(scores.items()):
        print(f"  {name:20} {score}")


def strips(records: list[str]) -> Iterator[tuple[Samples, Samples]]:
    """Samples at the board's rate, and the experts' beats. The signal's power is its QRS's size squared, over 8."""
    rng, fs = np.random.default_rng(0), round(BOARD.fs)
    noises, length = {kind: recorded_noise(kind) for kind in ("em", "ma")}, _STRIP_S * fs
    for record in records:
        (leads, rate), (times, _) = all_leads(record), reference_beats(record)
        for lead in leads.T:
            mv = BOARD.to_mv(as_board(lead, rate))[:, 0]
            for start in rng.permutation(len(mv) // length)[:_STRIPS] * length:
                strip, truth = mv[start : start + length], times - start / fs
                truth = truth[(truth > 0) & (truth < _STRIP_S)]
                size = np.median([np.ptp(strip[max(at - 25, 0) : at + 25]) for at in (truth * fs).astype(int)])
                kind, snr_db = _MIXES[rng.integers(len(_MIXES))]
                at = rng.integers(int(splits.NOISE_SHARE * len(noises[kind])), len(noises[kind]) - length)
                noise = noises[kind][at : at + length]
                power = noise.reshape(-1, fs).var(axis=1).mean()
                yield (strip + noise * np.sqrt(size**2 / 8 / power / 10 ** (snr_db / 10)))[:, None], truth


def score_strip(truth: Samples, detected: Samples) -> Score:
    """A beat near either end counts neither way."""
    inner = truth[(truth > _EDGE_S) & (truth < _STRIP_S - _EDGE_S)]
    claimed = detected[(detected > _EDGE_S) & (detected < _STRIP_S - _EDGE_S)]
    score = score_beats(inner, detected, _WITHIN_S)
    return Score(score.found, score.missed, score_beats(truth, claimed, _WITHIN_S).false)


def wearable() -> None:
    cases = list(strips(names_in("cpsc2021")))
    print(
        f"A stand-in for CPSC 2019: {len(cases)} strips of cpsc2021, with recorded noise at 0 to 12 dB (target F1 98)"
    )
    for name, detect in DETECTORS.items():
        total = Score()
        for mv, truth in cases:
            try:
                total += score_strip(truth, detect(BOARD.to_mv(as_board(mv[:, 0], BOARD.fs))))
            except (ValueError, IndexError):
                if detect is heartwire:
                    raise
                total += score_strip(truth, np.empty(0))  # a peer that finds too few beats to go on
        print(f"  {name:20} {total}")


def main() -> None:
    warnings.simplefilter("ignore")  # the peers'
    for leads, title in ((2, "both leads"), (1, "first lead")):
        print(f"cinc2015, {title}: asystole, VF and VT alarms")
        alarms(leads)
    print("svdb (targets: F1 88 for V and 75 for S, in the first lead)")
    holter()
    wearable()


if __name__ == "__main__":
    main()
