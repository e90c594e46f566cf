"""From beats or a list of intervals to the normal-to-normal series that every measure reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from heartwire_pipeline.findings import Beat, Stretch
from heartwire_pipeline.hrv.classic_filters import malik, quartile, wessel
from heartwire_pipeline.hrv.flags import Artefacts, Flag, Flags, Mask
from heartwire_pipeline.hrv.lipponen import lipponen
from heartwire_pipeline.hrv.settings import Correction, HrvSettings, RrFilter
from heartwire_pipeline.rhythm.left_out import HOW_TO_KEEP, WORDS, Origin, described, origins
from heartwire_records.samples import Samples
from heartwire_records.series import Intervals

HandFlags = Mapping[float, bool]  # by an interval's end time: True if flagged by hand, False if restored

_OF_LABEL = {"N": Flag.NORMAL, "S": Flag.ECTOPIC, "V": Flag.ECTOPIC}
_OF_STRETCH = {"noisy": Flag.NOISY, "excluded": Flag.EXCLUDED}
_BREAK_S = 0.15  # less than any beat, more than any rounding of a list's times
_SAME_BEAT_S = 0.05
_MOST_REPLACED_IN_A_ROW = 4
_OF_ORIGIN = np.array([Flag.NORMAL, *(Flag[origin.name] for origin in WORDS)], np.uint8)
# Where other rhythms and ectopic beats take most of the intervals, this much must be left.
_LEAST_LEFT_S, _LEAST_LEFT_SHARE = 60, 0.1


@dataclass(frozen=True)
class NnSeries:
    """Every interval, flagged or not. All arrays have one length."""

    times: Samples  # in seconds, at which each interval ends
    rr_ms: Samples  # as measured
    nn_ms: Samples  # as used: NaN where removed, the new value where replaced
    flags: Flags
    joined: Mask  # begins with the beat that ends the interval before
    low_ms: Samples  # the filter's limits; NaN where it had none
    high_ms: Samples
    rr_filter: RrFilter
    correction: Correction
    first: int = 1  # the number of the first interval in the whole record
    origins: Flags | None = None  # each interval's `Origin`, where rhythms were looked for
    rhythms_kept: bool = False
    not_now: str | None = None  # why a live series says nothing of the heart as it now beats

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def used(self) -> Mask:
        return ~np.isnan(self.nn_ms)

    @cached_property
    def values(self) -> Samples:
        """The NN intervals alone."""
        return self.nn_ms[self.used]

    @cached_property
    def follows(self) -> Mask:
        """Which NN intervals come straight after another. No difference is ever taken anywhere else."""
        follows = self.joined & self.used
        follows[1:] &= self.used[:-1]
        follows[:1] = False
        return follows

    @cached_property
    def pairs(self) -> tuple[Samples, Samples]:
        """Each NN interval that has a successor, and that successor."""
        at = np.flatnonzero(self.follows)
        return self.nn_ms[at - 1], self.nn_ms[at]

    @cached_property
    def triples(self) -> tuple[Samples, Samples, Samples]:
        at = np.flatnonzero(self.follows[:-1] & self.follows[1:])
        return self.nn_ms[at - 1], self.nn_ms[at], self.nn_ms[at + 1]

    @cached_property
    def withheld(self) -> str | None:
        """Why no value may be given, although there may be intervals enough to compute one."""
        if self.rhythms_kept or self.origins is None:
            return None
        if self.not_now:
            return self.not_now
        other, ectopic = self.flags > Flag.EXCLUDED, (self.flags == Flag.ECTOPIC) & ~self.used
        left, left_s = len(self.values), self.values.sum() / 1000
        if (other | ectopic).sum() <= left or (left_s >= _LEAST_LEFT_S and left >= _LEAST_LEFT_SHARE * len(self)):
            return None
        cause = described(self.origins[other], len(self)) if other.sum() >= ectopic.sum() else "ectopic beats"
        return f"Too little sinus rhythm: mostly {cause}."

    @property
    def rhythm_warnings(self) -> tuple[str, ...]:
        if self.origins is None:
            return ()
        if self.rhythms_kept:
            kept = described(self.origins[self.used], len(self))
            return (f"HRV includes {kept}, so it does not describe the sinus node.",) if kept else ()
        if out := described(self.origins[~self.used], len(self)):
            return (f"Left out of HRV: {out}. {HOW_TO_KEEP}",)
        return (f"No HRV is given. {self.withheld}",) if self.withheld and not self.not_now else ()

    def between(self, start: float, end: float) -> "NnSeries":
        """The intervals that lie wholly between two times, cleaned as they were in the whole series."""
        first, stop = (int(at) for at in np.searchsorted(self.times, (start, end + 1e-6), side="right"))
        if start > 0 and first < stop and self.times[first] - self.rr_ms[first] / 1000 < start - 1e-3:
            first += 1
        return self.part(first, stop)

    def part(self, first: int, stop: int) -> "NnSeries":
        """The intervals at the indices [first, stop)."""
        arrays = {f.name: getattr(self, f.name) for f in fields(self)}
        cut = {name: array[first:stop] for name, array in arrays.items() if isinstance(array, np.ndarray)}
        not_now = self.not_now if stop >= len(self) else None
        return replace(self, first=self.first + first, not_now=not_now, **cut)  # type: ignore[arg-type]


def from_beats(
    beats: Sequence[Beat],
    unusable: Sequence[Stretch],
    settings: HrvSettings,
    flags: HandFlags | None = None,
    rhythms: Sequence[Stretch] | None = None,
    keep_rhythms: bool = False,
) -> NnSeries:
    """The intervals between beats in order of time. A beat that comes after a break ends none.

    `rhythms` are the episodes and the ventricular alarms.
    """
    times = np.array([beat.time for beat in beats], float)
    labels = np.array([_OF_LABEL.get(beat.label, Flag.UNKNOWN) for beat in beats], np.uint8)
    rr_ms = np.round(np.diff(times) * 1000, 6)  # so that equal intervals are equal to the last bit
    whole = ~np.array([beat.after_break for beat in beats[1:]], bool) & (rr_ms > 0)
    known = np.maximum(labels[:-1], labels[1:])
    for stretch in unusable:
        first, stop = np.searchsorted(times[1:], stretch.start, "right"), np.searchsorted(times[:-1], stretch.end)
        known[first:stop] = np.maximum(known[first:stop], int(_OF_STRETCH.get(stretch.kind, Flag.GAP)))
    paced = np.array([beat.paced for beat in beats], bool)
    measured = times[1:][whole], rr_ms[whole], _after(whole)[whole], known[whole]
    return _of_sinus(*measured, settings, flags, rhythms, keep_rhythms, (paced[:-1] | paced[1:])[whole])


def from_intervals(
    intervals: Intervals,
    settings: HrvSettings,
    flags: HandFlags | None = None,
    excluded: Sequence[Stretch] = (),
    rhythms: Sequence[Stretch] | None = None,
    keep_rhythms: bool = False,
) -> NnSeries:
    """A list of intervals, with whatever labels and breaks its file states."""
    times, rr_ms = np.asarray(intervals.times, float), np.asarray(intervals.rr_ms, float)
    joined = np.diff(times, prepend=-np.inf) < rr_ms / 1000 + _BREAK_S
    known = np.zeros(len(times), np.uint8)
    if intervals.labels is not None:
        known = np.array([_OF_LABEL.get(label, Flag.UNKNOWN) for label in intervals.labels], np.uint8)
        known[1:] = np.maximum(known[1:], known[:-1] * joined[1:])
    known[~(rr_ms > 0) | np.isinf(rr_ms)] = Flag.GAP
    for stretch in excluded:
        known[(times > stretch.start) & (times - rr_ms / 1000 < stretch.end)] = Flag.EXCLUDED
    return _of_sinus(times, rr_ms, joined, known, settings, flags, rhythms, keep_rhythms)


def from_values(times: Samples, values_ms: Samples, settings: HrvSettings, joined: Mask | None = None) -> NnSeries:
    """Any other beat-by-beat series in milliseconds, such as QTc. NaN marks a beat with no value.

    Unless `joined` says which values come from consecutive beats, a step of 1.5 times the usual one is a break.
    """
    if joined is None:
        steps = np.diff(times, prepend=-np.inf)
        joined = steps < 1.5 * np.median(steps[1:]) if len(times) > 1 else np.zeros(len(times), bool)
    there = np.isfinite(values_ms)
    known = np.zeros(int(there.sum()), np.uint8)
    return _cleaned(times[there], values_ms[there], (joined & _after(there))[there], known, settings, None)


def _of_sinus(
    times: Samples,
    rr_ms: Samples,
    joined: Mask,
    flags: Flags,
    settings: HrvSettings,
    by_hand: HandFlags | None,
    rhythms: Sequence[Stretch] | None,
    keep: bool,
    paced: Mask | None = None,  # from an ECG
) -> NnSeries:
    """Other rhythms go before the filter runs, or they would widen its limits for the sinus beats around them."""
    if rhythms is None:
        return _cleaned(times, rr_ms, joined, flags, settings, by_hand, paced is not None)
    found, keep = origins(times, rr_ms, rhythms), keep or settings.rr_filter == "none"
    if paced is not None:
        found[paced & (found == 0)] = Origin.PACED
    found[flags >= Flag.GAP] = Origin.SINUS
    flags = flags if keep else np.maximum(flags, _OF_ORIGIN[found])
    series = _cleaned(times, rr_ms, joined, flags, settings, by_hand, paced is not None)
    return replace(series, origins=found, rhythms_kept=keep)


def _cleaned(
    times: Samples,
    rr_ms: Samples,
    joined: Mask,
    flags: Flags,
    settings: HrvSettings,
    by_hand: HandFlags | None,
    from_ecg: bool = False,
) -> NnSeries:
    low, high, replacement = np.full((3, len(times)), np.nan)
    judged = flags == 0
    artefacts = (
        _artefacts(rr_ms[judged], (joined & _after(judged))[judged], settings, from_ecg) if judged.any() else None
    )
    own_rule = np.zeros(len(times), bool)
    if artefacts:
        flags[judged], low[judged], high[judged] = artefacts.flags, artefacts.low_ms, artefacts.high_ms
        if artefacts.replacement_ms is not None:
            own_rule, replacement[judged] = judged & (flags != 0), artefacts.replacement_ms
    for time, flagged in (by_hand or {}).items():
        at = int(np.searchsorted(times, time - _SAME_BEAT_S))
        if at < len(times) and times[at] <= time + _SAME_BEAT_S and flags[at] not in (Flag.GAP, Flag.EXCLUDED):
            flags[at], own_rule[at] = Flag.MANUAL if flagged else Flag.NORMAL, False

    nn_ms = np.where(flags < int(Flag.GAP) if settings.correction == "keep" else flags == 0, rr_ms, np.nan)
    if settings.correction == "replace":
        filled = _filled(times, nn_ms, joined & (flags < Flag.GAP), settings.conventions == "kubios")
        nn_ms = np.where(own_rule, replacement, filled)
    return NnSeries(times, rr_ms, nn_ms, flags, joined, low, high, settings.rr_filter, settings.correction)


def _artefacts(rr_ms: Samples, joined: Mask, settings: HrvSettings, from_ecg: bool) -> Artefacts | None:
    match settings.rr_filter:
        case "lipponen":
            return lipponen(rr_ms, joined, from_ecg)
        case "quartile":
            return quartile(rr_ms, settings.quartile_window)
        case "malik":
            return malik(rr_ms, joined, settings.malik_pct)
        case "wessel":
            return wessel(rr_ms, settings.wessel_min_ms, settings.wessel_max_ms)
    return None


def _filled(times: Samples, nn_ms: Samples, unbroken: Mask, as_kubios: bool) -> Samples:
    """Fills short holes from a cubic spline that cannot overshoot. Long holes, breaks and the ends stay empty."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    good = np.flatnonzero(~np.isnan(nn_ms))
    good = good[np.diff(times[good], prepend=-np.inf) > 0]
    if len(good) < 2:
        return nn_ms
    holes = good[0] + np.flatnonzero(np.isnan(nn_ms[good[0] : good[-1]]))
    place = np.searchsorted(good, holes)
    left, right, breaks = good[place - 1], good[place], np.cumsum(~unbroken)
    holes = holes[(right - left <= _MOST_REPLACED_IN_A_ROW + 1) & (breaks[left] == breaks[right])]
    filled = nn_ms.copy()
    filled[holes] = PchipInterpolator(times[good], nn_ms[good])(times[holes])
    if as_kubios:  # a not-a-knot spline over the beat number, unless it swings to what no interval can be
        swung = CubicSpline(good, nn_ms[good])(holes)
        filled[holes] = np.where(swung > 0, swung, filled[holes])
    return filled


def _after(mask: Mask) -> Mask:
    """True where the element before is."""
    return np.concatenate(([False], mask))[:-1]
