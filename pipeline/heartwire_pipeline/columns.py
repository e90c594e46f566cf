"""The columns of a cohort's table. Every single value of every stage's result gets one, by rule."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any

import numpy as np

from heartwire_pipeline.hrv.poincare import PERCENTILES, QUADRANTS, RADII_MS, REGIONS
from heartwire_pipeline.hrv.result import SCALES, Followers, Hrv

# Programs read these by their places, so other columns only ever follow them.
FIRST = """
    source segment start end beats beats_s beats_v beats_q alarms mean_nn_ms mean_hr_bpm sdnn_ms rmssd_ms sdsd_ms
    cvnn_pct cvsd_pct nn50 pnn50_pct nn20 pnn20_pct min_nn_ms q1_nn_ms median_nn_ms q3_nn_ms max_nn_ms range_nn_ms
    min_hr_bpm max_hr_bpm sd_hr_bpm triangular_index tinn_ms sdann_ms sdnn_index_ms vlf_ms2 lf_ms2 hf_ms2 total_ms2
    lf_hf_ratio lf_nu hf_nu vlf_pct lf_pct hf_pct vlf_peak_hz lf_peak_hz hf_peak_hz vlf_bpm2 lf_bpm2 hf_bpm2 sd1_ms
    sd2_ms sd1_sd2_ratio sd2_sd1_ratio ellipse_area_ms2 centroid_x_ms centroid_y_ms correlation regression_slope
    regression_intercept_ms csi cvi modified_csi_ms sample_entropy dfa_alpha1 dfa_alpha2 mean_change_1_2_pct
    mean_change_1_3_pct mean_change_2_3_pct sd_change_1_2_pct sd_change_1_3_pct sd_change_2_3_pct largest_change_pct
    stationary rr_count nn_count difference_count flagged_count flagged_pct removed_count replaced_count kept_count
    rr_filter correction spectrum qt_ms qtc_bazett_ms qtc_fridericia_ms beats_accepted noise_uv fqrs_ms rms40_uv
    las40_ms late_potentials edits kind origin path warnings error
""".split()  # noqa: SIM905

_UNLISTED = {("hrv", "start"), ("hrv", "end")}  # the row has its own
_AMONG_FIRST = {
    "hrv": FIRST[FIRST.index("mean_nn_ms") : FIRST.index("qt_ms")],
    "qt": FIRST[FIRST.index("qt_ms") : FIRST.index("beats_accepted")],
    "saecg": FIRST[FIRST.index("beats_accepted") : FIRST.index("edits")],
}
_SIGNS = {"+": "plus", "-": "minus", "0": "zero"}


@cache
def columns() -> tuple[str, ...]:
    of_stages = (column for named in stage_columns().values() for column in named.values())
    return tuple(dict.fromkeys((*FIRST, "subject", *of_stages, *(name for name, _ in hrv_tables(Hrv())))))


@cache
def stage_columns() -> dict[str, dict[str, str]]:
    """For each stage's key, its fields and their columns. A name that others have too gets the key in front."""
    from heartwire_pipeline.analysis import analyze
    from heartwire_pipeline.settings import PipelineSettings
    from heartwire_records.series import Intervals

    results = analyze(Intervals("", "", np.empty(0), np.empty(0)), PipelineSettings()).results
    singles = {key: [name for name in _singles(each) if (key, name) not in _UNLISTED] for key, each in results.items()}
    uses = Counter([*FIRST, "subject", *(name for names in singles.values() for name in names)])

    def column(key: str, name: str) -> str:
        speaks_for_itself = (
            uses[name] == 1 and key not in ("qt", "saecg", "breathing") and name not in ("reason", "lead", "paced")
        )
        return (
            name if speaks_for_itself or name in _AMONG_FIRST.get(key, ()) or name.startswith(key) else f"{key}_{name}"
        )

    return {key: {name: column(key, name) for name in names} for key, names in singles.items() if names}


def _singles(result: Any) -> list[str]:
    """The fields that hold one number, word or truth value."""
    return [
        field.name
        for field in (fields(result) if is_dataclass(result) else ())
        if isinstance(getattr(result, field.name), int | float | str | None)
        and not any(kind in str(field.type) for kind in ("tuple", "list", "dict", "ndarray", "Samples"))
    ]


def hrv_tables(hrv: Hrv) -> Iterator[tuple[str, Any]]:
    """Every cell of the small tables in `Hrv`, whether or not it has a value."""
    followers = {each.percentile: each for each in hrv.percentile_followers or ()}
    for percent in PERCENTILES:
        for field in fields(Followers)[1:]:
            yield f"after_p{percent}_{field.name}", getattr(followers.get(percent), field.name, None)
    regions = {each.region: each for each in hrv.sequential_trend or ()}
    for region in REGIONS:
        name = "_".join(_SIGNS[sign] for sign in region) if len(region) == 2 else region
        for part in ("count", "share_pct", *(("mean_radius_ms", "sd_radius_ms") if region in QUADRANTS else ())):
            yield f"sequential_{name}_{part}", getattr(regions.get(region), part, None)
    shares = {each.radius_ms: each.share_pct for each in hrv.central_tendency or ()}
    yield from ((f"central_tendency_{radius}_ms_pct", shares.get(radius)) for radius in RADII_MS)
    entropies = dict(zip(SCALES, hrv.multiscale_entropy or (), strict=False))
    yield from ((f"multiscale_entropy_{scale}", entropies.get(scale)) for scale in SCALES)
