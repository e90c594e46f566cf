"""Each spectral method against a known truth: 40 ms at 0.1 Hz and 20 ms at 0.25 Hz, so LF 800 and HF 200 ms²."""

import numpy as np

from heartwire_pipeline.hrv.measures import measure
from heartwire_pipeline.hrv.series import from_intervals
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_records.series import Intervals

_METHODS: tuple[dict[str, str], ...] = (
    {},
    {"spectrum": "fft"},
    {"spectrum": "ar"},
    {"spectrum": "lomb"},
    {"resampling": "berger"},
    {"resampling": "beats"},
    {"window": "rectangular"},
)


def _two_waves(mean_ms: float, seconds: float, ectopic_every: int | None = None) -> Intervals:
    times = [0.0]
    while times[-1] < seconds:
        turn = 2 * np.pi * times[-1]
        times.append(times[-1] + (mean_ms + 40 * np.sin(0.1 * turn) + 20 * np.sin(0.25 * turn)) / 1000)
    ectopic = np.random.default_rng(0).random(len(times) - 1) < (1 / ectopic_every if ectopic_every else 0)
    labels = tuple("V" if is_ectopic else "N" for is_ectopic in ectopic)
    return Intervals("two waves", "RR list", np.diff(times) * 1000, np.array(times[1:]), labels)


def main() -> None:
    cases = (_two_waves(800, 300), _two_waves(1000, 300), _two_waves(800, 1800, ectopic_every=40))
    print("LF / HF in ms² (truth: 800 / 200) at 75 bpm, at 60 bpm, and at 75 bpm with one beat in 40 ectopic")
    for changes in _METHODS:
        settings = HrvSettings.checked(changes)
        found = [measure(from_intervals(case, settings), settings) for case in cases]
        print(f"  {' '.join(changes.values()) or 'default':12}", *(f"{h.lf_ms2:8.0f} / {h.hf_ms2:.0f}" for h in found))


if __name__ == "__main__":
    main()
