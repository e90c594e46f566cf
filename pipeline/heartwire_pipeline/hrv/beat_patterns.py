"""How the rate turns from beat to beat: deceleration capacity and fragmentation."""

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.hrv.flags import Mask
from heartwire_pipeline.hrv.moments import mean
from heartwire_pipeline.hrv.result import Reason, Values
from heartwire_pipeline.hrv.series import NnSeries

CAPACITIES = ("deceleration_capacity_ms", "acceleration_capacity_ms")
FRAGMENTATION = ("pip_pct", "ials", "pss_pct", "pas_pct")

_LARGEST_STEP = 0.05
_FEWEST_ANCHORS = 20


def capacities(series: NnSeries) -> Values:
    """Bauer et al. 2006, doi:10.1016/S0140-6736(06)68735-7: (X₀ + X₁ − X₋₁ − X₋₂) / 4, averaged over the anchors.

    An anchor is longer, or shorter, than the interval before it, by at most 5%.
    """
    follows, nn_ms = series.follows, series.nn_ms
    at = np.flatnonzero(follows[:-2] & follows[1:-1] & follows[2:]) + 1
    step = np.round(nn_ms[at] - nn_ms[at - 1], 3)
    small = np.abs(step) <= _LARGEST_STEP * nn_ms[at - 1]
    swing = (nn_ms[at] + nn_ms[at + 1] - nn_ms[at - 1] - nn_ms[at - 2]) / 4
    too_few = Reason(f"Needs {_FEWEST_ANCHORS} steps of at most 5% in that direction.")
    return {
        key: mean(swing[anchors]) if np.count_nonzero(anchors) >= _FEWEST_ANCHORS else too_few
        for key, anchors in zip(CAPACITIES, (small & (step > 0), small & (step < 0)), strict=True)
    }


def fragmentation(series: NnSeries) -> Values:
    """Costa et al. 2017, doi:10.3389/fphys.2017.00255. Lengths are counted in differences; a hole ends a segment."""
    this, following = series.pairs
    sign = np.sign(np.round(following - this, 3))
    linked = np.diff(np.flatnonzero(series.follows)) == 1
    if not sign.any() or not linked.any():
        return dict.fromkeys(FRAGMENTATION, Reason("Needs successive differences that are not all zero."))
    turn = sign[:-1] * sign[1:]
    starts, lengths = _segments(linked & (turn > 0))
    steady, alternating = lengths[sign[starts] != 0], _segments(linked & (turn < 0))[1]
    return {
        "pip_pct": 100 * int(np.count_nonzero(linked & (turn <= 0))) / int(np.count_nonzero(linked)),
        "ials": len(steady) / int(steady.sum()),
        "pss_pct": 100 - 100 * int(steady[steady >= 3].sum()) / len(sign),
        "pas_pct": 100 * int(alternating[alternating >= 4].sum()) / len(sign),
    }


def _segments(goes_on: Mask) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each segment starts and how long it is, given which elements the next one continues."""
    starts = np.flatnonzero(np.append(True, ~goes_on))
    return starts, np.diff(starts, append=len(goes_on) + 1)
