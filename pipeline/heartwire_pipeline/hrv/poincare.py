"""Measures of the Poincaré plot, and of the plot of each successive difference against the next."""

import math

import numpy as np

from heartwire_pipeline.hrv.moments import mean, percentile, sd
from heartwire_pipeline.hrv.result import Followers, Reason, Region, Tendency, Values
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_records.samples import Samples

PERCENTILES = (10, 25, 50, 75, 90)
RADII_MS = tuple(range(10, 101, 10))
QUADRANTS = ("++", "-+", "--", "+-")  # the signs of a difference and of the next
_HALF_AXES = ("+0", "0+", "-0", "0-")
REGIONS = (*QUADRANTS, *_HALF_AXES, "00", "on_axes", "off_axes")

_FLAT = Reason("The Poincaré plot has no spread in one direction.")


def poincare(series: NnSeries, about_regression: bool) -> Values:
    """SD1 and SD2 about the identity line (Brennan et al. 2001, doi:10.1109/10.959330) or ECGLab's regression line."""
    x, y = series.pairs
    centre_x, centre_y, sd_x, sd_y = mean(x), mean(y), sd(x), sd(y)
    covariance = float(((x - centre_x) * (y - centre_y)).sum()) / (len(x) - 1)
    slope = covariance / sd_x**2 if sd_x else None
    angle = math.atan(slope) if about_regression and slope is not None else math.pi / 4
    sd1, sd2 = sd(y * math.cos(angle) - x * math.sin(angle)), sd(x * math.cos(angle) + y * math.sin(angle))
    return {
        "sd1_ms": sd1,
        "sd2_ms": sd2,
        "sd1_sd2_ratio": sd1 / sd2 if sd2 else _FLAT,
        "sd2_sd1_ratio": sd2 / sd1 if sd1 else _FLAT,
        "ellipse_area_ms2": math.pi * sd1 * sd2,
        "centroid_x_ms": centre_x,
        "centroid_y_ms": centre_y,
        "correlation": covariance / (sd_x * sd_y) if sd_x and sd_y else _FLAT,
        "regression_slope": _FLAT if slope is None else slope,
        "regression_intercept_ms": _FLAT if slope is None else centre_y - slope * centre_x,
        **autonomic(sd1, sd2),
    }


def autonomic(sd1_ms: float, sd2_ms: float) -> Values:
    """The cardiac sympathetic and vagal indices (CSI, CVI) of Toichi et al. 1997, doi:10.1016/S0165-1838(96)00112-9.

    The modified CSI is that of Jeppesen et al. 2014, doi:10.1109/EMBC.2014.6944639.
    """
    length, width = 4 * sd2_ms, 4 * sd1_ms
    return {
        "csi": length / width if width else _FLAT,
        "cvi": math.log10(length * width) if length and width else _FLAT,
        "modified_csi_ms": length**2 / width if width else _FLAT,
    }


def percentile_followers(series: NnSeries, margin_ms: float) -> tuple[Followers, ...]:
    ordered = np.sort(series.values)
    whole_range = float(ordered[-1] - ordered[0])
    this, following = series.pairs
    result = []
    for percent in PERCENTILES:
        centre = percentile(ordered, percent)
        values = np.sort(following[np.abs(this - centre) <= margin_ms + 1e-6])
        if len(values) < 2:
            result.append(Followers(percent, centre, len(values)))
            continue
        low, q1, median, q3, high = (percentile(values, p) for p in (0, 25, 50, 75, 100))
        average, spread = mean(values), sd(values)
        share = 100 * (high - low) / whole_range if whole_range else None
        summary = (low, q1, median, q3, high, high - low, average, spread, 100 * spread / average, share)
        result.append(Followers(percent, centre, len(values), *summary))
    return tuple(result)


def difference_pairs(series: NnSeries) -> tuple[Samples, Samples]:
    """Each successive difference and the next, to the microsecond, so that no rounding moves a point off an axis."""
    a, b, c = series.triples
    return np.round(b - a, 3), np.round(c - b, 3)


def sequential_trend(series: NnSeries) -> Values:
    """ECGLab's sequential trend analysis, and the central tendency measure (Cohen et al. 1996) of the same plot."""
    x, y = difference_pairs(series)
    radius, cell = np.sqrt(x * x + y * y), (3 * np.sign(x) + np.sign(y) + 4).astype(np.intp)
    cells = {a + b: 3 * i + j for i, a in enumerate("-0+") for j, b in enumerate("-0+")}
    tally = np.bincount(cell, minlength=9).tolist()
    counts = {name: tally[cells[name]] for name in (*QUADRANTS, *_HALF_AXES, "00")}
    off_axes = sum(counts[name] for name in QUADRANTS)
    regions = []
    for name, count in (counts | {"on_axes": len(x) - off_axes, "off_axes": off_axes}).items():
        radii = radius[cell == cells[name]] if name in QUADRANTS else radius[:0]
        average, spread = mean(radii) if len(radii) else None, sd(radii) if len(radii) > 1 else None
        regions.append(Region(name, count, 100 * count / len(x), average, spread))
    within = np.searchsorted(np.sort(radius), RADII_MS).tolist()
    return {
        "sequential_trend": tuple(regions),
        "central_tendency": tuple(Tendency(r, 100 * n / len(x)) for r, n in zip(RADII_MS, within, strict=True)),
    }
