"""When each interval of a list ends, and where beats are missing from it."""

import numpy as np
from numpy.typing import NDArray

from heartwire_records.refusal import Refusal
from heartwire_records.samples import Samples
from heartwire_records.series import Intervals

LEAST_BREAK_S = 0.2  # stands for a loss of unknown length; a shorter step would pass as rounding

_EXACT_S = 0.02
_NEAR = 8  # intervals on each side of a jump that show whether it lasts


def ends_of(rr_ms: Samples, lost_s: Samples | float = 0.0) -> Samples:
    """The time at which each interval ends, given the time that is missing before each."""
    return np.cumsum(rr_ms / 1000 + lost_s)


def garbage_in(rr_ms: Samples) -> tuple[NDArray[np.bool_], list[str]]:
    """The values that are no interval and stand for no time, and a warning.

    A strap that loses contact reports the whole loss as one interval, and that time is real. Over an hour, or over a
    minute among other impossible values, it is a fault of the recorder.
    """
    if not (rr_ms > 60_000).any():
        return np.zeros(len(rr_ms), bool), []
    usual = np.median(rr_ms[rr_ms > 0])
    odd = ~((rr_ms > 0.15 * usual) & (rr_ms <= 60_000))
    run = np.cumsum(np.diff(odd, prepend=False))
    in_bad_run = (np.bincount(run) > 1) & (np.bincount(run, rr_ms > 60_000) > 0)
    garbage = ((odd & in_bad_run[run]) | (rr_ms > 3_600_000)) & (usual <= 60_000)
    warning = f"Values that no heart can give were left out, as breaks of unknown length: {garbage.sum()}."
    return garbage, [warning] if garbage.any() else []


def lost_before(rr_ms: Samples, stamps: Samples) -> Samples:
    """The seconds that are missing before each interval, by a clock that stamps either its end or its start.

    A recorder's own clock shows every missing beat. A phone stamps packets as they come, a second or more late, so
    there only a delay that is longer than the usual scatter, and that lasts, is believed.
    """
    lost = np.zeros(len(rr_ms))
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < 2:
        return lost
    ends = ends_of(rr_ms)
    delays = (stamps[known] - ends[known], stamps[known] - (ends - rr_ms / 1000)[known])
    delay = min(delays, key=lambda delay: float(np.percentile(np.abs(np.diff(delay)), 60)))
    jumps = np.diff(delay)
    if np.mean(jumps < -_EXACT_S) <= 0.002 and np.median(np.abs(jumps)) < _EXACT_S:
        recovered = np.append(np.minimum(jumps[1:], 0), 0) + np.append(0, np.minimum(jumps[:-1], 0))
        lasting = jumps + np.where(recovered < -_EXACT_S, recovered, 0)
        lost[known[1:]] = np.where(lasting > 5 * _EXACT_S, lasting, 0)
        return lost
    least = max(2.0, 1.5 * float(np.percentile(-jumps, 95)))
    suspects = (np.flatnonzero(jumps > least) + 1).tolist()
    for before, at, after in zip([0, *suspects], suspects, [*suspects[1:], len(delay)], strict=False):
        earlier = float(np.median(delay[max(before, at - _NEAR) : at]))
        later = min(float(np.median(delay[at : min(after, at + _NEAR)])), float(delay[at : at + 3 * _NEAR].min()) + 1)
        if later - earlier > least and later - float(np.median(delay[max(at - 4 * _NEAR, 0) : at])) > least:
            lost[known[at]] = later - earlier
    return lost


def between_beats(kind: str, samples: NDArray[np.int64], fs: float, labels: list[str]) -> Intervals:
    """The intervals between beats at these sample numbers. A beat that is marked twice counts once."""
    if not 1 <= fs <= 1e7:
        raise Refusal(f"its rate is {fs:g} Hz, at which no beat can be timed. Check the rate.")
    steps = np.diff(samples)
    if (steps < 0).any() or (samples < 0).any():
        raise Refusal("its beats are not in order of time. Get the file again.")
    if not (kept := np.flatnonzero(steps)).size:
        raise Refusal("it holds no two beats in a row, and so no interval. Export more of it.")
    twice = len(steps) - len(kept)
    warnings = (f"Beats that are marked twice were counted once: {twice}.",) if twice else ()
    ending = tuple(labels[at + 1] for at in kept.tolist())
    return Intervals("", kind, steps[kept] * 1000 / fs, samples[kept + 1] / fs, ending, warnings=warnings)
