"""Wave delineation of one clean beat: QRS onset and end, T apex and T end.

Each limit is where the slope falls under a share of its peak. The thresholds are Heartwire's own, not a paper's.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from heartwire_pipeline.qt.series import Outcome
from heartwire_records.samples import Samples

STEP_S = 0.004
R_PEAK = 75
TIMES: Samples = np.arange(-R_PEAK, 226, dtype=np.float64) * STEP_S  # of a beat's samples, from its R peak

_QUIET_SAMPLES = 4  # samples: longer than the slope stays low at the tip of a Q or S wave
# Ever lower shares of the steepest slope, and how far back each may move the onset: further is into the P wave.
_ONSET_STEPS = ((0.2, 0.0), (0.1, 0.06), (0.05, 0.04), (0.025, 0.024))
_TAIL_S = 0.018  # from where a T wave's slope has halved to where experts end it
_VISIBLE_MV = 0.065


@dataclass(frozen=True)
class Limb:
    """A stretch over which the signal only rises or only falls. Places are indices into TIMES."""

    start: int
    steepest: int
    stop: int
    height: float  # signed
    slope: float  # at its steepest, unsigned


@dataclass(frozen=True)
class TWave:
    """Times are in seconds from the R peak."""

    apex: float
    end: float


def smoothed(values: Samples, sigma_s: float) -> Samples:
    """A Gaussian smoothing along the last axis, which moves no wave and adds no ripple."""
    from scipy.ndimage import gaussian_filter1d

    return gaussian_filter1d(values, sigma_s / STEP_S, mode="nearest")


def qrs_limits(beat: Samples) -> tuple[float, float] | None:
    """The onset and the end in seconds from the R peak: where the slope dies away on either side of the complex."""
    slope = np.abs(np.gradient(beat))
    core = slope[R_PEAK - 20 : R_PEAK + 21]
    steep = R_PEAK - 20 + np.flatnonzero(core >= 0.5 * core.max())
    noise = float(np.median(np.abs(np.gradient(beat - smoothed(beat, 0.012)))[R_PEAK + 40 : R_PEAK + 100]))
    first, last = min(steep[0], R_PEAK), max(steep[-1], R_PEAK)
    before = None
    for share, longest_step_s in _ONSET_STEPS:
        earlier = _slope_crossing(slope[first : R_PEAK - 45 : -1], max(share * core.max(), 4 * noise))
        if earlier is None or (before is not None and (earlier - before) * STEP_S > longest_step_s):
            break
        before = earlier
    if before is None:
        return None
    after = _slope_crossing(slope[last : R_PEAK + 40], max(0.12 * core.max(), 4 * noise))
    return TIMES[first] - before * STEP_S, 0.14 if after is None else TIMES[last] + after * STEP_S


def t_wave(beat: Samples, onset: float, qrs_end: float, rr_s: float, room_s: float, flat_mv: float) -> TWave | Outcome:
    """Finds the T wave's last limb, and ends the wave shortly after that limb's slope has halved.

    `beat` is in mV and zero on the PR segment; `rr_s` is the usual interval, and the next QRS begins at `room_s`.
    The threshold on the slope is a high one with a fixed tail: a low one strays along shallow T waves and into U waves.
    """
    first = int(np.searchsorted(TIMES, qrs_end + 0.02))
    pace = float(np.sqrt(np.clip(rr_s / 0.8, 0.4, 1.5)))
    level = smoothed(np.concatenate([np.full(first, beat[first]), beat[first:]]), 0.012 * pace)
    slope = np.gradient(level)
    earliest = int(np.searchsorted(TIMES, onset + 0.2 * pace))
    latest = min(max(0.62 * rr_s, rr_s - 0.26), 0.75, room_s - 0.04)  # what comes later is the next P wave
    limbs = [limb for limb in _limbs(level, slope, first, earliest) if TIMES[limb.steepest] <= latest]
    if not limbs:
        return Outcome.NO_END
    last = _last_limb(limbs, level, onset, rr_s)
    if last is None:
        return Outcome.TWO_ENDS
    if last.height > 0 and room_s < 0.8 * rr_s and room_s - TIMES[last.steepest] < 0.18:
        return Outcome.TWO_ENDS  # an early beat hides whether a fall was still to come
    # Where the T wave is flat, a U wave or a blocked P wave is the most prominent thing left.
    late = (TIMES[last.steepest] - onset) / np.cbrt(rr_s) > 0.52
    alone = np.ptp(level[earliest : last.stop + 1]) < 4 * _VISIBLE_MV
    if abs(last.height) < (max(flat_mv, 2 * _VISIBLE_MV) if late and alone else flat_mv):
        return Outcome.FLAT
    halved = _slope_crossing(slope[last.steepest :] * np.sign(last.height), last.slope / 2, length=1)
    if halved is None:
        return Outcome.NO_END
    before, after = slope[last.start - 1 : last.start + 1]
    apex = TIMES[last.start] - STEP_S * (after / (after - before) if before * after < 0 else 0)
    return TWave(float(apex), float(TIMES[last.steepest] + halved * STEP_S + _TAIL_S * min(pace, 1)))


def _slope_crossing(slope: Samples, threshold: float, length: int = _QUIET_SAMPLES) -> float | None:
    """How many samples pass before the slope stays under the threshold for `length` of them."""
    quiet = np.flatnonzero(np.convolve(slope < threshold, np.ones(length), "valid") == length)
    if not len(quiet) or quiet[0] == 0:
        return None
    at = quiet[0]
    return float(at - (threshold - slope[at]) / (slope[at - 1] - slope[at]))


def _limbs(level: Samples, slope: Samples, first: int, earliest: int) -> list[Limb]:
    """Cuts the wave at its turning points. What comes before `earliest` adds nothing to a limb's height or slope."""
    turns = first + 1 + np.flatnonzero(np.diff(slope[first:] > 0))
    limbs = []
    for start, stop in pairwise([first, *turns.tolist(), len(level)]):
        if (begin := max(start, earliest)) < stop - 1:
            steepest = begin + int(np.abs(slope[begin:stop]).argmax())
            limbs.append(Limb(start, steepest, stop - 1, level[stop - 1] - level[begin], abs(slope[steepest])))
    return [limb for limb in limbs if limb.height]


def _last_limb(limbs: list[Limb], level: Samples, onset: float, rr_s: float) -> Limb | None:
    """The most prominent limb, or the next if that brings the wave back to the baseline. None if it could be either."""

    def corrected(place: int) -> float:
        return float((TIMES[place] - onset) / np.cbrt(rr_s))

    def prominence(limb: Limb) -> float:
        # Less weight goes to limbs as early as the ST segment or as late as a U wave.
        weight = np.interp(corrected(limb.steepest), [0.2, 0.28, 0.46, 0.62], [0.3, 1, 1, 0.3])
        return float(weight * np.sqrt(abs(limb.height) * limb.slope))

    main = max(limbs, key=prominence)
    back = next((limb for limb in limbs if limb.start > main.stop and limb.height / main.height < -0.1), None)
    if back is None:
        return main
    # The share of the main limb that lies beyond the baseline: 1 for the rise of a plain T wave, 0 for its fall.
    overshoot = level[main.stop] / (level[main.stop] - level[main.start])
    wait_s = TIMES[back.steepest] - TIMES[main.stop]
    steepness = back.slope / main.slope
    if (overshoot > 0.7 and wait_s < 0.2) or (overshoot > 0.15 and wait_s < 0.14 and steepness > 0.33):
        return back
    if main.height < 0 or overshoot < -0.15 or wait_s >= 0.14:
        return main
    # A low hump after a rise is the T wave's second half, or else a U wave: the smaller and later it is, and the
    # further above the baseline it ends, the likelier a U.
    lateness = np.interp(corrected(main.stop), [0.38, 0.48], [1.3, 0.6])
    descent = np.interp(level[back.stop], [-0.04, 0.03], [1.3, 0.8])
    evidence = -back.height / _VISIBLE_MV * np.sqrt(steepness / 0.2) * lateness * descent
    return back if evidence > 1.25 else main if evidence < 0.8 else None
