"""Where the QRS begins and the T wave ends, on one clean beat."""

from dataclasses import dataclass

import numpy as np

from acquisition.samples import Samples

STEP_S = 0.004
TIMES: Samples = np.arange(-75, 226) * STEP_S  # of a beat's samples, from its R peak
R_PEAK = 75

ON=.04; ONQ=4; END=.3; NEXT=.2; SIG=.012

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
    height: float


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
    # Where the PR segment slopes or a P wave runs into the QRS, only a higher threshold finds a lull.
    for share in (ON, 2 * ON, 4 * ON):
        before = _lull(slope[first : R_PEAK - 45 : -1], max(share * core.max(), 4 * noise))
        if before is not None:
            after = _lull(slope[last : R_PEAK + 40], max(0.12 * core.max(), 4 * noise))
            return TIMES[first] - before * STEP_S, 0.14 if after is None else TIMES[last] + after * STEP_S
    return None


def _lull(slope: Samples, threshold: float) -> float | None:
    """How many samples pass before the slope stays under the threshold for longer than it does at a wave's tip."""
    quiet = np.flatnonzero(np.convolve(slope < threshold, np.ones(ONQ), "valid") == ONQ)
    if not len(quiet) or quiet[0] == 0:
        return None
    at = quiet[0]
    return float(at - (threshold - slope[at]) / (slope[at - 1] - slope[at]))


def t_wave(beat: Samples, onset: float, qrs_end: float, rr_s: float) -> TWave | None:
    """Finds the T wave's last limb, and ends the wave where that limb's slope has fallen to 30% of its steepest.

    `beat` is zero on the PR segment. `rr_s` is the usual interval.
    """
    first = int(np.searchsorted(TIMES, qrs_end + 0.02))
    level = smoothed(np.concatenate([np.full(first, beat[first]), beat[first:]]), SIG * min(1.5,max(rr_s / 0.8,.5)**.5))
    slope = np.gradient(level)
    latest = min(max(0.62 * rr_s, rr_s - 0.26), 0.75)  # what comes later is the next P wave
    limbs = [limb for limb in _limbs(level, slope, first) if TIMES[limb.steepest] <= latest]
    if not limbs:
        return None
    last = _last_limb(limbs, level, onset, rr_s)
    if last is None:
        return None
    tail = np.abs(slope[last.steepest : last.stop + 2]) / last.slope
    tail[-1] = 0 if last.stop + 2 < len(TIMES) else tail[-1]
    below = np.flatnonzero(tail < END)
    if not len(below):
        return None
    at = below[0]
    end = TIMES[last.steepest] + STEP_S * (at - (END - tail[at]) / (tail[at - 1] - tail[at]))
    before, after = slope[last.start - 1 : last.start + 1]
    apex = TIMES[last.start] - STEP_S * (after / (after - before) if before * after < 0 else 0)
    height = float(np.ptp(level[first : last.stop + 1]))
    return TWave(float(apex), float(end), height) if end < rr_s + onset else None


def _limbs(level: Samples, slope: Samples, first: int) -> list[Limb]:
    turns = first + 1 + np.flatnonzero(np.diff(slope[first:] > 0))
    edges = [first, *turns.tolist(), len(level)]
    limbs = []
    for start, stop in zip(edges, edges[1:]):
        steepest = start + int(np.abs(slope[start:stop]).argmax())
        limbs.append(Limb(start, steepest, stop - 1, float(level[stop - 1] - level[start]), abs(slope[steepest])))
    return [limb for limb in limbs if limb.slope > 0]


def _last_limb(limbs: list[Limb], level: Samples, onset: float, rr_s: float) -> Limb | None:
    """Starts from the boldest limb, and moves on for as long as the next one brings the wave back to the baseline."""

    def boldness(limb: Limb) -> float:
        # Less weight goes to limbs as early as the ST segment or as late as a U wave.
        corrected = (TIMES[limb.steepest] - onset) / np.cbrt(rr_s)
        return float(np.sqrt(abs(limb.height) * limb.slope) * np.interp(corrected, [0.15, 0.28, 0.46, 0.62], [0.05, 1, 1, 0.3]))

    last = boldest = max(limbs, key=boldness)
    for limb in limbs[limbs.index(boldest) + 1 :]:
        if limb.height * last.height > 0 or abs(limb.height) < 0.1 * abs(boldest.height):
            continue
        overshoot = level[last.stop] / last.height
        soon = TIMES[limb.steepest] - TIMES[last.stop] < 0.16
        if soon and (overshoot > 0.7 and last is boldest or overshoot > 0.15 and limb.slope > NEXT * boldest.slope):
            last = limb
        else:
            break
    return last
