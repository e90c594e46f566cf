"""The step of a time column, and the rows that are missing from it.

Stamps may be rounded, jittered, or given to a whole packet at once. A late stamp is made up for by those that
follow, and lost rows are not: only a delay that lasts is a gap.
"""

from dataclasses import dataclass

import numpy as np

from heartwire_records.formats.limits import MAX_GAPS, check_count
from heartwire_records.formats.text.spool import Spool
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Samples

_BLOCK = 2**20
_FAR = 20_000
_NEAR = 50  # rows on each side of a jump that show whether it lasts


@dataclass(frozen=True)
class Timing:
    """In the column's own unit."""

    step: float
    jitter: float  # how far stamps usually lie from where they belong
    stray: float  # how far they drift from an even clock at worst
    lost: list[tuple[int, float]]  # a row, and the time that is missing before it


def usual_step(stamps: Samples) -> float:
    """Measured over many rows, so that rounding and packets even out; 0 if time does not advance."""
    rows = np.flatnonzero(np.isfinite(stamps))
    if len(rows) < 2:
        return 0.0
    steps = np.diff(stamps[rows])
    reach = max(min(len(rows) // 4, 2048 if np.median(steps) == 0 else 256), 1)
    if np.median(steps) == 0 and (steps > 0).sum() >= 4:  # packets: from the end of one to the end of another
        rows = rows[:-1][steps > 0]
        reach = max(reach * len(rows) // len(steps), 1)
    return max(float(np.median((stamps[rows[reach:]] - stamps[rows[:-reach]]) / (rows[reach:] - rows[:-reach]))), 0.0)


def unit_since_1970(stamps: Samples) -> float | None:
    """The unit in which the stamps are dates from 2001 to 2039, at most a few seconds apart."""
    known = stamps[np.isfinite(stamps)]
    if len(known) < 2 or not (step := usual_step(stamps)):
        return None
    middle = known[len(known) // 2]
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 < middle * unit < 2.2e9 and step * unit < 3), None)


def timing_of(spool: Spool) -> Timing | None:
    """None if the stamps are too few or too coarse to show a step."""
    head = spool.rows(0, _BLOCK)[:, 0]
    if not (step := usual_step(head)):
        return None
    head = _mended(head, step)
    steps = np.diff(head)
    jitter = float(np.percentile(np.abs(steps - step), 80))
    if np.mean(steps < 0.25 * step) > 0.25:  # packets
        jitter = max(jitter, float(np.percentile(steps[steps > step], 75)) if (steps > step).any() else 0.0)
    even = steps[np.abs(steps - step) <= _least_jump(step, jitter)]
    step = float(even.mean()) if len(even) and even.mean() > 0 and jitter < step else step
    step = _fitted(np.arange(len(head)), head, _jumps(head, step, jitter))[0] or step

    lost: list[tuple[int, float]] = []
    rows, stamps = [], []
    margin = _NEAR + 2 * _FAR
    for first in range(0, spool.length, _BLOCK):
        start = max(first - margin, 0)
        block = spool.rows(start, first + _BLOCK + margin)[:, 0]
        _check_forward(_without_strays(block, step), start, step, jitter)
        block = _mended(block, step)
        lost += [
            (start + row, size) for row, size in _jumps(block, step, jitter) if first <= start + row < first + _BLOCK
        ]
        check_count(len(lost), MAX_GAPS, "gaps")
        kept = np.arange(first, min(first + _BLOCK, spool.length), spool.length // _BLOCK + 1)
        rows.append(kept)
        stamps.append(block[kept - start])
    fitted, stray = _fitted(np.concatenate(rows), np.concatenate(stamps), lost)
    return Timing(fitted or step, jitter, stray, lost)


def _least_jump(step: float, jitter: float) -> float:
    return max(0.5 * step, 1.5 * jitter)


def _jumps(stamps: Samples, step: float, jitter: float) -> list[tuple[int, float]]:
    """Stamps are late and never early, so the least delay on each side of a jump is the true one."""
    delay = stamps - stamps[0] - step * np.arange(len(stamps))
    rises = np.diff(delay)
    suspects = (np.flatnonzero(rises > _least_jump(step, jitter)) + 1).tolist()
    check_count(len(suspects), MAX_GAPS, "uneven steps in its times")
    near = _NEAR + min(round(4 * jitter / step), _FAR)
    jumps = [(0, 0.0)]
    for row in suspects:
        rise = float(rises[row - 1])
        before = delay[max(jumps[-1][0], row - near) : row].min()
        after = delay[row : row + near + min(round(2 * rise / step), _FAR)]
        size = min(float(after.min() - before), rise + 2 * jitter)
        if size > max(0.5 * step, 0.6 * jitter) + (2 * jitter if len(after) < near else 0):
            jumps.append((row, size))
    return jumps[1:]


def _fitted(rows: np.ndarray, stamps: Samples, lost: list[tuple[int, float]]) -> tuple[float, float]:
    """The one slope that fits all unbroken runs best, and how far the stamps stray from it."""
    run = np.searchsorted([row for row, _ in lost], rows, side="right")
    sizes = np.maximum(np.bincount(run), 1)
    x, y = (values - (np.bincount(run, values) / sizes)[run] for values in (rows, stamps - stamps[0]))
    slope = max(float(x @ y) / (float(x @ x) or 1.0), 0.0)
    return slope, float(np.percentile(np.abs(y - slope * x), 99))


def _without_strays(stamps: Samples, step: float) -> Samples:
    """NaN for a lone stamp that is far out of line, as in a line that was cut."""
    stamps = stamps.copy()
    steps = np.diff(stamps)
    lone = (np.minimum(steps[:-1], steps[1:]) < -20 * step) & (np.abs(steps[:-1] + steps[1:] - 2 * step) < 2 * step)
    stamps[1:-1][lone] = np.nan
    if len(steps) > 20:
        stamps[[0, -1]] = np.where([abs(steps[0]) > 2000 * step, steps[-1] < -20 * step], np.nan, stamps[[0, -1]])
    return stamps


def _mended(stamps: Samples, step: float) -> Samples:
    """With missing and stray stamps put between their neighbours."""
    stamps = _without_strays(stamps, step)
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) == len(stamps):
        return stamps
    if not len(known):
        raise Refusal("its time column stops before its samples do. Fill it in, or remove it and give --fs.")
    rows = np.arange(len(stamps))
    return np.interp(rows, known, stamps[known] - step * known) + step * rows


def _check_forward(stamps: Samples, first: int, step: float, jitter: float) -> None:
    rows = np.flatnonzero(np.isfinite(stamps))
    stamps = stamps[rows]
    back = np.flatnonzero(np.diff(stamps) < -max(100 * step, 4 * jitter))
    if len(back):
        raise Refusal(
            f"its time runs backward at row {first + rows[back[0] + 1] + 1}, from {stamps[back[0]]:.12g} to "
            f"{stamps[back[0] + 1]:.12g}. Split the file there, or remove the time column and give --fs."
        )
