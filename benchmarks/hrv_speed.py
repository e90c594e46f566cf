"""The cost of HRV: a cohort of lists beside NeuroKit2, a day's intervals, and the live result."""

import json
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import heartwire
from heartwire_pipeline.findings import Beat
from heartwire_pipeline.hrv.measures import measure
from heartwire_pipeline.hrv.result import Hrv
from heartwire_pipeline.hrv.running import RunningHrv
from heartwire_pipeline.hrv.series import from_intervals
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_records.plain import plain
from heartwire_records.samples import Samples
from heartwire_records.series import Intervals

_SETTINGS = HrvSettings()


def intervals(count: int, seed: int) -> Samples:
    """Whole milliseconds with a slow drift, LF and HF waves, noise, and one premature beat in a hundred."""
    random = np.random.default_rng(seed)
    times = np.arange(count) * 0.8
    waves = sum(ms * np.sin(2 * np.pi * hz * times) for ms, hz in ((50, 0.002), (30, 0.1), (20, 0.25)))
    rr_ms = 800 + waves + random.normal(0, 12, count)
    early = random.choice(count - 1, count // 100, replace=False)
    rr_ms[early] -= 220
    rr_ms[early + 1] += 220
    return np.round(rr_ms)


def _heartwire(rr_ms: Samples) -> Hrv:
    listed = Intervals("list", "RR list", rr_ms, np.cumsum(rr_ms) / 1000)
    return measure(from_intervals(listed, _SETTINGS), _SETTINGS)


def _neurokit(rr_ms: Samples) -> None:
    """Only what Heartwire gives too, and not `hrv_nonlinear`, whose many other measures take far longer."""
    import neurokit2 as nk

    peaks = np.concatenate(([0], np.cumsum(rr_ms))).astype(int)
    peaks = nk.signal_fixpeaks(peaks, sampling_rate=1000, method="Kubios", iterative=False)[1]
    nk.hrv_time(peaks, sampling_rate=1000)
    nk.hrv_frequency(peaks, sampling_rate=1000)
    nn_ms = np.diff(peaks).astype(float)
    nk.entropy_sample(nn_ms, dimension=2, tolerance=0.2 * nn_ms.std(ddof=1))
    nk.entropy_approximate(nn_ms, dimension=2, tolerance=0.2 * nn_ms.std(ddof=1))
    nk.entropy_multiscale(nn_ms, scale=range(2, 20), dimension=2, tolerance=0.2 * nn_ms.std(ddof=1))
    for scales in (np.arange(4, 17), np.arange(16, 65)):
        nk.fractal_dfa(nn_ms, scale=scales, overlap=False)


def _cpu_s(work: Callable[[Samples], object], lists: list[Samples]) -> float:
    work(lists[0][:1000])  # imports are not the measure
    start = time.process_time()
    for rr_ms in lists:
        work(rr_ms)
    return time.process_time() - start


def _analysis_s(count: int) -> float:
    """All of `analyze` on a list, from its file to its JSON."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rr.txt"
        np.savetxt(path, intervals(count, 0), fmt="%d")
        start = time.process_time()
        json.dumps(heartwire.analyze(path).to_json())
        return time.process_time() - start


def _live_ms() -> float:
    running, times = RunningHrv(_SETTINGS), np.cumsum(intervals(1200, 0)) / 1000
    start = time.process_time()
    for second in range(900):
        if second == _SETTINGS.live_window_s:
            start = time.process_time()
        for beat_time in times[(times > second - 1) & (times <= second)].tolist():
            running.add(Beat(beat_time, "N"))
        plain(running.result(second))
    return 1000 * (time.process_time() - start) / (900 - _SETTINGS.live_window_s)


def main() -> None:
    warnings.simplefilter("ignore")
    cohort, day = [intervals(1900, seed) for seed in range(171)], intervals(100_000, 0)
    print(f"Live, over a full {_SETTINGS.live_window_s:g} s window: {_live_ms():.1f} ms of CPU a second")
    day_s = _cpu_s(_heartwire, [day])
    tracemalloc.start()
    entropy = _heartwire(day).sample_entropy
    peak_mib = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    print(f"100,000 intervals: {day_s:.2f} s and {peak_mib:.0f} MiB at most, sample entropy ({entropy:.2f}) included")
    _, tenth_s, million_s = map(_analysis_s, (1000, 100_000, 1_000_000))  # the first loads the libraries
    print(
        f"All of analyze on a million intervals: {million_s:.1f} s, "
        f"{million_s / tenth_s:.1f} times that on 100,000 (aim: at most 12)"
    )
    ours = _cpu_s(_heartwire, cohort)
    theirs = _cpu_s(_neurokit, cohort)
    print(f"171 lists of 1,900: Heartwire {ours:.2f} s, NeuroKit2 {theirs:.1f} s: {theirs / ours:.0f} times (aim: 10)")


if __name__ == "__main__":
    main()
