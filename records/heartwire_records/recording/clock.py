"""A recording's rate, checked against the wall times in its `clock` table."""

from collections.abc import Sequence

import numpy as np

from heartwire_records.samples import Gap

RATE_TOLERANCE = 0.01  # twice that of the ceramic resonator on an Uno
FASTEST = 2.5  # times nominal; beyond it the sender is a program in a hurry, and its pace is no sample rate
OFF_RATE = "far from the nominal rate"  # in the problem that a board reports while it is recorded

_SHORTEST_S, _SHORTEST_HURRY_S = 5.0, 20.0
_WALL_ERROR_S, _FIRST_ERROR_S = 0.05, 0.4  # the first sample's time was worked out with the stated rate
_MOST_LOST = 0.1  # of a stretch: a gap's length is often itself an estimate from the clock


def clock_rate(anchors: Sequence[tuple[int, float]], gaps: Sequence[Gap], fs: float) -> float | None:
    """Samples a second by the wall clock, or None where it cannot tell them from `fs`."""
    samples, times = np.array(anchors, float).reshape(-1, 2).T
    edges = [-1, *(edge for gap in gaps for edge in (gap.first, gap.end))]
    lost_by = np.cumsum([0, *(step for gap in gaps for step in (0, gap.length))])
    counts, spans, lost = np.diff(samples), np.diff(times), np.diff(np.interp(samples, edges, lost_by))
    sound = (spans > 0) & (lost < _MOST_LOST * counts)
    error_s = _FIRST_ERROR_S
    if spans[1:][sound[1:]].sum() >= _SHORTEST_S:
        sound[0], error_s = False, _WALL_ERROR_S
    counts, spans = counts[sound], spans[sound]
    if spans.sum() < _SHORTEST_S:
        return None
    # The median first, since the date may have been set meanwhile.
    rates = counts / spans
    order = np.argsort(rates)
    middle = rates[order[np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)]]
    usual = np.abs(rates / middle - 1) < 0.05
    span_s = float(spans[usual].sum())
    rate = float(counts[usual].sum()) / span_s
    if span_s < (_SHORTEST_HURRY_S if rate > FASTEST * fs else _SHORTEST_S):
        return None
    return rate if abs(rate / fs - 1) > RATE_TOLERANCE + error_s / span_s else None


def rate_warnings(stored_fs: float, fs: float, by_clock: float | None) -> list[str]:
    """For a recording that states `stored_fs` and is read at `fs`."""
    warnings = (
        [f"Read at {fs:g} Hz, as --fs says, and not at the recorded {stored_fs:g} Hz."] if fs != stored_fs else []
    )
    if by_clock:
        lost = ", unless samples were lost unseen" if by_clock < fs else ""
        warnings.append(
            f"The rate is taken as {fs:g} Hz, but by the computer's clock {by_clock:.1f} samples a second arrived. "
            f"Heart rates are then {fs / by_clock:.2f} times the true ones, and all times are wrong too. "
            f"Correct it with --fs {by_clock:.0f}{lost}."
        )
    return warnings
