"""The small tables of HRV as rows of text, for the page and for the report alike. The first row is the head."""

from collections.abc import Sequence

from heartwire_dashboard.reports.wording import amount, titled
from heartwire_pipeline.hrv import normal_values
from heartwire_pipeline.hrv.result import QUANTITIES, Followers, Hrv, Region
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.hrv.sliding import Window
from heartwire_records.wording import clock

Rows = list[list[str]]

_REGIONS = {"00": "Origin", "on_axes": "On the axes", "off_axes": "Off the axes"}
_FOLLOWERS = {
    "centre_ms": "Percentile, ms",
    "min_ms": "Shortest",
    "q1_ms": "First quartile",
    "median_ms": "Median",
    "q3_ms": "Third quartile",
    "max_ms": "Longest",
    "range_ms": "Range",
    "mean_ms": "Mean",
    "sd_ms": "SD",
    "cv_pct": "CV, %",
    "range_pct": "Of whole range, %",
}


def sequential_trend(regions: Sequence[Region]) -> Rows:
    return [["Signs", "Count", "%", "Radius, ms", "SD"]] + [
        [_REGIONS.get(r.region, r.region.replace("-", "−")), str(r.count), *_texts(r.share_pct, *radius)]
        for r in regions
        for radius in [(r.mean_radius_ms, r.sd_radius_ms)]
    ]


def followers(groups: Sequence[Followers]) -> Rows:
    rows = [["", *(f"P{each.percentile}" for each in groups)], ["Count", *(str(each.count) for each in groups)]]
    return rows + [[name, *_texts(*(getattr(each, key) for each in groups))] for key, name in _FOLLOWERS.items()]


def normals(hrv: Hrv) -> Rows:
    """Beside the set that applies to so long a record or, if neither does, beside both."""
    own = normal_values.norms_for(hrv)
    sets = [own] if own else normal_values.comparable(hrv)
    return [["", "This record", *(f"Healthy, {each.length}" for each in sets)]] + [
        [titled(QUANTITIES[key]), QUANTITIES[key].text(getattr(hrv, key)), *(each.text(key) for each in sets)]
        for key in normal_values.KEYS
        if any(each.text(key) for each in sets)
    ]


def windows(found: Sequence[Window], settings: HrvSettings) -> Rows:
    quantity = QUANTITIES[settings.sliding_measure]
    return [["From", "To", titled(quantity), "Heart rate (bpm)", "Flagged (%)"]] + [
        [clock(max(w.start, 0)), clock(w.end), quantity.text(w.value), *_texts(w.mean_hr_bpm, w.flagged_pct)]
        for w in found
    ]


def _texts(*values: float | None) -> list[str]:
    return [amount(value, "", 1) for value in values]
