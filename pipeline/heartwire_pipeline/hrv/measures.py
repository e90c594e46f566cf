"""Every HRV value of a series, with the reason for each that cannot be given."""

import math

import numpy as np

from heartwire_pipeline.hrv import complexity, poincare, time_domain
from heartwire_pipeline.hrv.flags import Flag
from heartwire_pipeline.hrv.result import CLEANING, QUANTITIES, Hrv, Reason, Values
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.hrv.spectrum import band_values

WARN_ABOVE_PCT = 5.0
FEWEST_POINTS = 10  # for the tables that are read off the two scatter plots


def measure(series: NnSeries, settings: HrvSettings) -> Hrv:
    return assembled(series, settings, quick_values(series, settings) | slow_values(series, settings))


def quick_values(series: NnSeries, settings: HrvSettings) -> Values:
    """The statistics of the intervals and of their differences."""
    values: Values = {}
    if _enough(series, "mean_nn_ms"):
        values |= time_domain.interval_statistics(series.values)
    if _enough(series, "rmssd_ms"):
        values |= time_domain.difference_statistics(series)
    if _enough(series, "sd1_ms"):
        values |= poincare.poincare(series, settings.poincare_axis == "regression")
    return values


def slow_values(series: NnSeries, settings: HrvSettings) -> Values:
    """The values that cost more, and that one more beat hardly changes."""
    nn_ms = series.values
    values = band_values(series, settings)
    if _enough(series, "sdann_ms"):
        values |= time_domain.five_minute_statistics(series)
    if _enough(series, "tinn_ms"):
        values |= time_domain.geometric_measures(nn_ms)
    if _enough(series, "stationary"):
        values |= time_domain.stationarity(nn_ms, settings.stationarity_limit_pct)
    if _enough(series, "sample_entropy"):
        values["sample_entropy"] = complexity.sample_entropy(series)
    for key, scales in (("dfa_alpha1", complexity.SHORT_SCALES), ("dfa_alpha2", complexity.LONG_SCALES)):
        if _enough(series, key):
            values[key] = complexity.dfa_alpha(nn_ms, scales)
    if len(series.triples[0]) >= FEWEST_POINTS:
        values["percentile_followers"] = poincare.percentile_followers(series, settings.percentile_margin_ms)
        return values | poincare.sequential_trend(series)
    too_few = Reason(f"Needs {FEWEST_POINTS} runs of three NN intervals.")
    return values | dict.fromkeys(("percentile_followers", "sequential_trend", "central_tendency"), too_few)


def assembled(series: NnSeries, settings: HrvSettings, values: Values) -> Hrv:
    """Adds the counts of the artefact correction, and holds each value to its shortest record."""
    values = values | _cleaning(series)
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
    return Hrv(
        **values,
        spectrum=settings.spectrum,
        spectrum_of=settings.spectrum_of,
        warnings=series.rhythm_warnings + (() if series.withheld else _warnings(values)),
        reasons=reasons,
    )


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


def _warnings(values: Values) -> tuple[str, ...]:
    if not values["flagged_count"] or values["flagged_pct"] <= WARN_ABOVE_PCT:
        return ()
    fates = ", ".join(f"{n} {fate}" for fate in ("removed", "replaced", "kept") if (n := values[f"{fate}_count"]))
    return (
        f"{values['flagged_pct']:.1f}% of {values['rr_count']} intervals were flagged ({fates}). "
        f"Above {WARN_ABOVE_PCT:g}%, HRV may be unreliable: check the tachogram.",
    )
