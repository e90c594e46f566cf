"""Every HRV value of a series, with the reason for each that cannot be given."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heartwire_pipeline.hrv import beat_patterns, complexity, entropy, kubios, poincare, recurrence, time_domain
from heartwire_pipeline.hrv.detrending import detrended
from heartwire_pipeline.hrv.flags import Flag
from heartwire_pipeline.hrv.result import CLEANING, QUANTITIES, SPECTRUM, STATIONARITY, Hrv, Reason, Values
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.hrv.spectrum import band_values, ulf_power

WARN_ABOVE_PCT = 5.0
FEWEST_POINTS = 10  # for the tables that are read off the two scatter plots

_SCATTERED = Reason("The NN intervals are too few or too scattered to detrend.")
_JUMP = 1.5
_OF_STEADY = ("sdnn_ms", "cvnn_pct", "sd_hr_bpm")
_TABLES = ("percentile_followers", "sequential_trend", "central_tendency")


@dataclass(frozen=True)
class _Given:
    series: NnSeries
    settings: HrvSettings

    @cached_property
    def steady(self) -> NnSeries:
        """Without its trend, if the settings ask for that."""
        return detrended(self.series, self.settings.detrend_lambda)

    @property
    def as_kubios(self) -> bool:
        return self.settings.conventions == "kubios"


_Work = Callable[[_Given], Values]


def measure(series: NnSeries, settings: HrvSettings) -> Hrv:
    given = _Given(series, settings)
    return assembled(series, settings, _quick(given) | _slow(given))


def quick_values(series: NnSeries, settings: HrvSettings) -> Values:
    """The statistics of the intervals and of their differences."""
    return _quick(_Given(series, settings))


def slow_values(series: NnSeries, settings: HrvSettings) -> Values:
    """The values that cost more, and that one more beat hardly changes."""
    return _slow(_Given(series, settings))


def measure_one(series: NnSeries, settings: HrvSettings, key: str) -> Hrv:
    """With only the work that one value needs: read no other from it but the quick ones and the counts."""
    given = _Given(series, settings)
    works = [work for keys, work in _SLOW if key in keys and _enough(series, keys[0])]
    values = works[0](given) if works else {}
    return assembled(series, settings, values | _quick(given))


def _quick(given: _Given) -> Values:
    series, steady = given.series, given.steady
    values: Values = {}
    if _enough(series, "mean_nn_ms"):
        values |= time_domain.interval_statistics(series.values)
        if steady is not series:
            spreads = time_domain.interval_statistics(steady.values) if _enough(steady, "sdnn_ms") else {}
            values |= {key: spreads.get(key, _SCATTERED) for key in _OF_STEADY}
            if spreads and spreads["min_nn_ms"] < values["min_nn_ms"] / 2:
                values["sd_hr_bpm"] = Reason("Detrending brings an interval too near 0 ms to give a rate.")
        if given.as_kubios:
            values |= kubios.rate_extremes(series.values)
    if _enough(steady, "rmssd_ms"):
        values |= time_domain.difference_statistics(steady)
    if _enough(steady, "sd1_ms"):
        values |= poincare.poincare(steady, given.settings.poincare_axis == "regression")
    return values


def _slow(given: _Given) -> Values:
    values = _tables(given)
    for keys, work in _SLOW:
        if _enough(given.series, keys[0]):
            values |= work(given)
    return values


def _tables(given: _Given) -> Values:
    if len(given.steady.triples[0]) < FEWEST_POINTS:
        return dict.fromkeys(_TABLES, Reason(f"Needs {FEWEST_POINTS} runs of three NN intervals."))
    followers = poincare.percentile_followers(given.series, given.settings.percentile_margin_ms)
    return {"percentile_followers": followers} | poincare.sequential_trend(given.steady)


def _geometric(given: _Given) -> Values:
    values = time_domain.geometric_measures(given.steady.values)
    return values | ({"triangular_index": kubios.triangular_index(given.steady.values)} if given.as_kubios else {})


def _dfa(key: str) -> _Work:
    return lambda given: {key: complexity.dfa_alpha(given.steady.values, given.settings.dfa_scales[key])}


def _steadily(keys: tuple[str, ...], work: _Work) -> tuple[tuple[str, ...], _Work]:
    """For work on the detrended series, which may have fewer intervals."""
    return keys, lambda given: work(given) if _enough(given.steady, keys[0]) else dict.fromkeys(keys, _SCATTERED)


def _group(name: str) -> tuple[str, ...]:
    return tuple(key for key, quantity in QUANTITIES.items() if quantity.group == name)


# The values, and the work that gives them. It is done if the series is long enough for the first.
_SLOW: tuple[tuple[tuple[str, ...], _Work], ...] = (
    (("ulf_ms2",), lambda given: {"ulf_ms2": ulf_power(given.series)}),
    (_group(SPECTRUM), lambda given: band_values(given.series, given.settings)),
    (("sdann_ms", "sdnn_index_ms"), lambda given: time_domain.five_minute_statistics(given.series)),
    (_group(STATIONARITY), lambda g: time_domain.stationarity(g.series.values, g.settings.stationarity_limit_pct)),
    (("stress_index", "pns_index", "sns_index"), lambda given: {"stress_index": kubios.stress_index(given.series)}),
    (beat_patterns.CAPACITIES, lambda given: beat_patterns.capacities(given.series)),
    (beat_patterns.FRAGMENTATION, lambda given: beat_patterns.fragmentation(given.series)),
    (("dfa_alpha1",), _dfa("dfa_alpha1")),
    (("dfa_alpha2",), _dfa("dfa_alpha2")),
    _steadily(("tinn_ms", "triangular_index"), _geometric),
    _steadily(("sample_entropy", "approximate_entropy"), lambda g: entropy.entropies(g.steady, g.as_kubios)),
    _steadily(recurrence.KEYS, lambda given: recurrence.recurrence(given.steady.values)),
)


def assembled(series: NnSeries, settings: HrvSettings, values: Values) -> Hrv:
    """Adds the counts of the artefact correction, and holds each value to its shortest record."""
    values = values | _cleaning(series) | kubios.autonomic_indices(values)
    values.setdefault("multiscale_entropy", Reason("Needs 100 NN intervals."))
    intervals, differences = values["nn_count"], values["difference_count"]
    for key, quantity in QUANTITIES.items():
        value = values.get(key)
        if series.withheld and quantity.group != CLEANING:
            values[key] = Reason(series.withheld)
        elif differences < quantity.differences:
            values[key] = Reason(f"Needs {quantity.differences} differences between successive NN intervals.")
        elif intervals < quantity.intervals or value is None:
            values[key] = Reason(f"Needs {quantity.intervals} NN intervals.")
        elif isinstance(value, float) and not math.isfinite(value):
            values[key] = Reason("The intervals are too large or too small to compute with.")
    if series.withheld:
        tables = [key for key, value in values.items() if isinstance(value, tuple)]
        values |= dict.fromkeys(tables, Reason(series.withheld))
    reasons = {key: value for key, value in values.items() if isinstance(value, Reason)}
    values.update(dict.fromkeys(reasons))
    doubts = () if series.withheld else _warnings(values) + _unfiltered(series, settings)
    return Hrv(
        **values,
        spectrum=settings.spectrum,
        spectrum_of=settings.spectrum_of,
        conventions=settings.conventions,
        detrend_lambda=float(settings.detrend_lambda),
        estimated=_estimated(series, settings),
        warnings=series.rhythm_warnings + doubts,
        reasons=reasons,
    )


def _estimated(series: NnSeries, settings: HrvSettings) -> tuple[str, ...]:
    pairs, triples = len(series.pairs[0]), len(series.triples[0])
    long = pairs > entropy.MOST_EXACT
    very_long = long if settings.conventions == "kubios" else triples > entropy.MOST_EXACT_SAMPLE_ENTROPY
    sampled = {"sample_entropy": very_long, "approximate_entropy": long, "multiscale_entropy": long}
    sampled |= dict.fromkeys(recurrence.KEYS, len(series.values) > recurrence.MOST_EXACT)
    return tuple(key for key, is_sampled in sampled.items() if is_sampled)


def _enough(series: NnSeries, key: str) -> bool:
    quantity = QUANTITIES[key]
    return len(series.values) >= quantity.intervals and len(series.pairs[0]) >= quantity.differences


def _cleaning(series: NnSeries) -> Values:
    tally = np.bincount(series.flags, minlength=1).tolist()
    flagged, removed = len(series) - tally[0], len(series) - len(series.values)
    empty = Reason("There are no intervals.")
    return {
        "rr_count": len(series),
        "nn_count": len(series.values),
        "difference_count": len(series.pairs[0]),
        "flagged_count": flagged,
        "flagged_pct": 100 * flagged / len(series) if len(series) else empty,
        "removed_count": removed,
        "replaced_count": flagged - removed if series.correction == "replace" else 0,
        "kept_count": flagged - removed if series.correction == "keep" else 0,
        "flagged_as": {Flag(code).name.lower(): count for code, count in enumerate(tally) if code and count},
        "rr_filter": series.rr_filter,
        "correction": series.correction,
        "start": float(series.times[0] - series.rr_ms[0] / 1000) if len(series) else empty,
        "end": float(series.times[-1]) if len(series) else empty,
    }


def _unfiltered(series: NnSeries, settings: HrvSettings) -> tuple[str, ...]:
    """Kubios's preset has no RR filter, which its user did not ask for in so many words."""
    if settings.conventions != "kubios" or settings.rr_filter != "none":
        return ()
    this, following = series.pairs
    jumps = int(np.count_nonzero(np.maximum(this, following) > _JUMP * np.minimum(this, following)))
    words = f"No RR filter is on, and steps of over 50% between intervals were found ({jumps}). HRV may be wrong."
    return (f"{words} Check the tachogram, or choose a filter.",) if jumps else ()


def _warnings(values: Values) -> tuple[str, ...]:
    if not values["flagged_count"] or values["flagged_pct"] <= WARN_ABOVE_PCT:
        return ()
    fates = ", ".join(f"{n} {fate}" for fate in ("removed", "replaced", "kept") if (n := values[f"{fate}_count"]))
    return (
        f"{values['flagged_pct']:.1f}% of {values['rr_count']} intervals were flagged ({fates}). "
        f"Above {WARN_ABOVE_PCT:g}%, HRV may be unreliable: check the tachogram.",
    )
