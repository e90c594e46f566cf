"""Signal averaging on the PTB Diagnostic records and on synthetic hearts, beside the figures asked of it."""

import time

import numpy as np

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.averager import Averager, average_of
from heartwire_pipeline.averaging.settings import AveragingSettings
from heartwire_pipeline.findings import Beat
from training.datasets import DATA
from training.scoring.averaging import ptb_figures
from training.scoring.beats import found_beats

_TROUBLE = {"ectopic_percent": 10, "muscle_uv": 50, "hum_uv": 50, "hum_hz": 50.2}


def main() -> None:
    ptb = ptb_figures(sorted((DATA / "ptbdb").glob("*.hea")))
    fqrs, (median, tail) = ptb.healthy_fqrs_ms, np.percentile(ptb.odd_even_ms, (50, 90))
    print(f"PTB records at 0.7 µV or less: {(ptb.noise_uv <= 0.7).sum()} of {len(ptb.noise_uv)} (asked: 90%)")
    print(f"  median noise {np.median(ptb.noise_uv):.2f} µV")
    print(f"Healthy controls with an fQRS of 70–120 ms: {(abs(fqrs - 95) <= 25).sum()} of {len(fqrs)} (asked: 90%)")
    print(
        f"  {fqrs.min():.0f}–{fqrs.max():.0f} ms; {ptb.healthy_positive} positive, {ptb.healthy_borderline} borderline"
    )
    print(
        f"fQRS of odd against even beats: median {median:.1f} ms (asked: 2), 90th percentile {tail:.1f} ms (asked: 8)"
    )

    print("\nSimulator, 6 min, 8 µV of noise, a 90 ms QRS; then with 40 ms of 8 µV late potential")
    for leads in 1, 3:
        for name, trouble in ("clean", {"hum_uv": 0}), ("ectopics, bursts, hum", _TROUBLE):
            normal, late = (_simulator_average({"leads": leads, "late_potential_uv": uv, **trouble}) for uv in (0, 8))
            assert normal.fs
            true_uv = 8 * (210 / (normal.fs / 2) / normal.beats_accepted) ** 0.5
            print(
                f"  {leads} lead(s), {name}: {normal.beats_accepted} beats, {normal.noise_uv:.2f} µV "
                f"(true {true_uv:.2f}); fQRS {normal.fqrs_ms} then {late.fqrs_ms} ms; "
                f"verdict {normal.late_potentials} then {late.late_potentials}"
            )
    print(f"\nLive cost with three leads: {_live_share():.2%} of a core")


def _simulator_average(values: dict[str, object]) -> Average:
    recording, _ = simulated(SimulatorSettings.checked(values), 360)
    return average_of(recording, found_beats(recording.mv(), recording.layout), AveragingSettings(), "auto")


def _live_share(seconds: int = 120) -> float:
    """Twenty pushes and one result a second."""
    recording, true_beats = simulated(SimulatorSettings(leads=3), seconds)
    averager, mv = Averager(recording.layout, AveragingSettings(stop_at_target=False), "auto"), recording.mv()
    due = {int(beat.time * 20): [Beat(beat.time, beat.label)] for beat in true_beats}
    began = time.process_time()
    for push in range(20 * seconds):
        averager.push(50 * push, mv[50 * push : 50 * push + 50], due.get(push, []))
        if push % 20 == 0:
            averager.result()
    return (time.process_time() - began) / seconds


if __name__ == "__main__":
    main()
