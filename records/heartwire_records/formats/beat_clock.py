"""When each interval of a list ends, and where beats are missing from it."""

import numpy as np

from heartwire_records.samples import Samples

_EXACT_S = 0.02
_NEAR = 8  # intervals on each side of a jump that show whether it lasts


def ends_of(rr_ms: Samples, lost_s: Samples | float = 0.0) -> Samples:
    """The time at which each interval ends, given the time that is missing before each."""
    return np.cumsum(rr_ms / 1000 + lost_s)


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
