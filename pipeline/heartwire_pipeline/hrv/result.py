"""The HRV of a series, and the one table of each value's name, unit and shortest record."""

from dataclasses import dataclass, field, fields
from typing import Any, Self


class Reason(str):
    """The sentence that stands in for a value that cannot be computed."""

    needs_s: float | None  # set if the cause is too short a series

    def __new__(cls, sentence: str, needs_s: float | None = None) -> Self:
        reason = super().__new__(cls, sentence)
        reason.needs_s = needs_s
        return reason


CONSTANT = Reason("The intervals do not vary.")

Values = dict[str, Any]  # some of the fields of `Hrv`, each a value or a `Reason`


@dataclass(frozen=True)
class Quantity:
    """One number of `Hrv`. It is given from `intervals` NN intervals and `differences` successive differences on."""

    key: str
    group: str
    name: str
    unit: str
    decimals: int
    intervals: int
    differences: int

    def text(self, value: float | bool | None) -> str:
        """The value as a table shows it, without its unit."""
        if value is None:
            return "–"
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{round(value, self.decimals) + 0:.{self.decimals}f}"


@dataclass(frozen=True)
class Followers:
    """The intervals that follow one which lies near a percentile of the series."""

    percentile: int
    centre_ms: float
    count: int
    min_ms: float | None = None
    q1_ms: float | None = None
    median_ms: float | None = None
    q3_ms: float | None = None
    max_ms: float | None = None
    range_ms: float | None = None
    mean_ms: float | None = None
    sd_ms: float | None = None
    cv_pct: float | None = None
    range_pct: float | None = None  # of the whole series' range


@dataclass(frozen=True)
class Region:
    """A part of the plot of each successive difference against the next."""

    region: str
    count: int
    share_pct: float
    mean_radius_ms: float | None = None
    sd_radius_ms: float | None = None


@dataclass(frozen=True)
class Tendency:
    radius_ms: int
    share_pct: float


def _value(group: str, name: str, unit: str, decimals: int = 1, intervals: int = 0, differences: int = 0) -> Any:
    return field(default=None, metadata={"quantity": (group, name, unit, decimals, intervals, differences)})


CLEANING, TIME, STATIONARITY, SPECTRUM = "Cleaning", "Time domain", "Stationarity", "Spectrum"
POINCARE, COMPLEXITY = "Poincaré", "Complexity"
AUTONOMIC, FRAGMENTATION = "Autonomic indices", "Fragmentation"
SCALES = range(1, 21)  # of multiscale entropy


@dataclass(frozen=True)
class Hrv:
    """Every value is None where it cannot be computed, and `reasons` then says why under the same name."""

    mean_nn_ms: float | None = _value(TIME, "Mean NN", "ms", 1, 2)
    mean_hr_bpm: float | None = _value(TIME, "Mean NN rate", "bpm", 1, 2)
    sdnn_ms: float | None = _value(TIME, "SDNN", "ms", 1, 3)
    rmssd_ms: float | None = _value(TIME, "RMSSD", "ms", 1, differences=2)
    sdsd_ms: float | None = _value(TIME, "SDSD", "ms", 1, differences=2)
    cvnn_pct: float | None = _value(TIME, "CVNN", "%", 2, 3)
    cvsd_pct: float | None = _value(TIME, "CVSD", "%", 2, differences=2)
    nn50: int | None = _value(TIME, "NN50", "", 0, differences=2)
    pnn50_pct: float | None = _value(TIME, "pNN50", "%", 1, differences=2)
    nn20: int | None = _value(TIME, "NN20", "", 0, differences=2)
    pnn20_pct: float | None = _value(TIME, "pNN20", "%", 1, differences=2)
    min_nn_ms: float | None = _value(TIME, "Shortest NN", "ms", 0, 2)
    q1_nn_ms: float | None = _value(TIME, "First quartile", "ms", 0, 3)
    median_nn_ms: float | None = _value(TIME, "Median NN", "ms", 0, 2)
    q3_nn_ms: float | None = _value(TIME, "Third quartile", "ms", 0, 3)
    max_nn_ms: float | None = _value(TIME, "Longest NN", "ms", 0, 2)
    range_nn_ms: float | None = _value(TIME, "Range of NN", "ms", 0, 2)
    min_hr_bpm: float | None = _value(TIME, "Lowest NN rate", "bpm", 1, 2)
    max_hr_bpm: float | None = _value(TIME, "Highest NN rate", "bpm", 1, 2)
    sd_hr_bpm: float | None = _value(TIME, "SD of heart rate", "bpm", 1, 3)
    triangular_index: float | None = _value(TIME, "Triangular index", "", 1, 100)
    tinn_ms: float | None = _value(TIME, "TINN", "ms", 0, 100)
    sdann_ms: float | None = _value(TIME, "SDANN", "ms", 1, 2)
    sdnn_index_ms: float | None = _value(TIME, "SDNN index", "ms", 1, 2)

    vlf_ms2: float | None = _value(SPECTRUM, "VLF power", "ms²")
    lf_ms2: float | None = _value(SPECTRUM, "LF power", "ms²")
    hf_ms2: float | None = _value(SPECTRUM, "HF power", "ms²")
    total_ms2: float | None = _value(SPECTRUM, "Total power", "ms²")
    lf_hf_ratio: float | None = _value(SPECTRUM, "LF/HF", "", 2)
    lf_nu: float | None = _value(SPECTRUM, "LF, normalised", "n.u.")
    hf_nu: float | None = _value(SPECTRUM, "HF, normalised", "n.u.")
    vlf_pct: float | None = _value(SPECTRUM, "VLF share", "%")
    lf_pct: float | None = _value(SPECTRUM, "LF share", "%")
    hf_pct: float | None = _value(SPECTRUM, "HF share", "%")
    vlf_peak_hz: float | None = _value(SPECTRUM, "VLF peak", "Hz", 3)
    lf_peak_hz: float | None = _value(SPECTRUM, "LF peak", "Hz", 3)
    hf_peak_hz: float | None = _value(SPECTRUM, "HF peak", "Hz", 3)
    vlf_bpm2: float | None = _value(SPECTRUM, "VLF power of rate", "bpm²", 2)
    lf_bpm2: float | None = _value(SPECTRUM, "LF power of rate", "bpm²", 2)
    hf_bpm2: float | None = _value(SPECTRUM, "HF power of rate", "bpm²", 2)
    ulf_ms2: float | None = _value(SPECTRUM, "ULF power", "ms²")
    ln_vlf: float | None = _value(SPECTRUM, "ln VLF", "", 2)
    ln_lf: float | None = _value(SPECTRUM, "ln LF", "", 2)
    ln_hf: float | None = _value(SPECTRUM, "ln HF", "", 2)
    ln_total: float | None = _value(SPECTRUM, "ln total power", "", 2)

    sd1_ms: float | None = _value(POINCARE, "SD1", "ms", 1, differences=3)
    sd2_ms: float | None = _value(POINCARE, "SD2", "ms", 1, differences=3)
    sd1_sd2_ratio: float | None = _value(POINCARE, "SD1/SD2", "", 2, differences=3)
    sd2_sd1_ratio: float | None = _value(POINCARE, "SD2/SD1", "", 2, differences=3)
    ellipse_area_ms2: float | None = _value(POINCARE, "Ellipse area", "ms²", 0, differences=3)
    centroid_x_ms: float | None = _value(POINCARE, "Centroid, this interval", "ms", 1, differences=3)
    centroid_y_ms: float | None = _value(POINCARE, "Centroid, next interval", "ms", 1, differences=3)
    correlation: float | None = _value(POINCARE, "Correlation", "", 3, differences=3)
    regression_slope: float | None = _value(POINCARE, "Regression slope", "", 3, differences=3)
    regression_intercept_ms: float | None = _value(POINCARE, "Regression intercept", "ms", 1, differences=3)
    csi: float | None = _value(POINCARE, "Cardiac sympathetic index", "", 2, differences=3)
    cvi: float | None = _value(POINCARE, "Cardiac vagal index", "", 2, differences=3)
    modified_csi_ms: float | None = _value(POINCARE, "Modified CSI", "ms", 0, differences=3)

    sample_entropy: float | None = _value(COMPLEXITY, "Sample entropy", "", 2, 100)
    dfa_alpha1: float | None = _value(COMPLEXITY, "DFA α1", "", 2)
    dfa_alpha2: float | None = _value(COMPLEXITY, "DFA α2", "", 2)
    approximate_entropy: float | None = _value(COMPLEXITY, "Approximate entropy", "", 2, 100)
    recurrence_pct: float | None = _value(COMPLEXITY, "Recurrence", "%", 1, 100)
    determinism_pct: float | None = _value(COMPLEXITY, "Determinism", "%", 1, 100)
    mean_line_beats: float | None = _value(COMPLEXITY, "Mean recurrence line", "beats", 1, 100)

    stress_index: float | None = _value(AUTONOMIC, "Stress index", "", 1, 15)
    pns_index: float | None = _value(AUTONOMIC, "PNS index", "", 2, 15, 3)
    sns_index: float | None = _value(AUTONOMIC, "SNS index", "", 2, 15, 3)
    deceleration_capacity_ms: float | None = _value(AUTONOMIC, "Deceleration capacity", "ms", 2, 100)
    acceleration_capacity_ms: float | None = _value(AUTONOMIC, "Acceleration capacity", "ms", 2, 100)

    pip_pct: float | None = _value(FRAGMENTATION, "Inflection points, PIP", "%", 1, 100)
    ials: float | None = _value(FRAGMENTATION, "IALS", "", 3, 100)
    pss_pct: float | None = _value(FRAGMENTATION, "In short segments, PSS", "%", 1, 100)
    pas_pct: float | None = _value(FRAGMENTATION, "In alternation, PAS", "%", 1, 100)

    mean_change_1_2_pct: float | None = _value(STATIONARITY, "Mean, third 1 against 2", "%", 1, 30)
    mean_change_1_3_pct: float | None = _value(STATIONARITY, "Mean, third 1 against 3", "%", 1, 30)
    mean_change_2_3_pct: float | None = _value(STATIONARITY, "Mean, third 2 against 3", "%", 1, 30)
    sd_change_1_2_pct: float | None = _value(STATIONARITY, "SD, third 1 against 2", "%", 1, 30)
    sd_change_1_3_pct: float | None = _value(STATIONARITY, "SD, third 1 against 3", "%", 1, 30)
    sd_change_2_3_pct: float | None = _value(STATIONARITY, "SD, third 2 against 3", "%", 1, 30)
    largest_change_pct: float | None = _value(STATIONARITY, "Largest change", "%", 1, 30)
    stationary: bool | None = _value(STATIONARITY, "Stationary", "", 0, 30)

    rr_count: int = _value(CLEANING, "Intervals", "", 0)
    nn_count: int = _value(CLEANING, "Intervals used", "", 0)
    difference_count: int = _value(CLEANING, "Successive differences", "", 0)
    flagged_count: int = _value(CLEANING, "Flagged", "", 0)
    flagged_pct: float | None = _value(CLEANING, "Share flagged", "%")
    removed_count: int = _value(CLEANING, "Removed", "", 0)
    replaced_count: int = _value(CLEANING, "Replaced", "", 0)
    kept_count: int = _value(CLEANING, "Flagged but kept", "", 0)

    flagged_as: dict[str, int] = field(default_factory=dict)
    rr_filter: str = ""
    correction: str = ""
    spectrum: str = ""
    spectrum_of: str = ""
    conventions: str = ""
    detrend_lambda: float = 0.0
    start: float | None = None  # of the first interval, in seconds
    end: float | None = None

    percentile_followers: tuple[Followers, ...] | None = None
    sequential_trend: tuple[Region, ...] | None = None
    central_tendency: tuple[Tendency, ...] | None = None
    multiscale_entropy: tuple[float | None, ...] | None = None  # from scale 1 on

    estimated: tuple[str, ...] = ()  # the values that come from a sample of a long series
    warnings: tuple[str, ...] = ()
    reasons: dict[str, Reason] = field(default_factory=dict)


QUANTITIES = {f.name: Quantity(f.name, *f.metadata["quantity"]) for f in fields(Hrv) if f.metadata}
GROUPS = tuple(dict.fromkeys(quantity.group for quantity in QUANTITIES.values()))
HEADLINE = ("mean_hr_bpm", "mean_nn_ms", "sdnn_ms", "rmssd_ms", "pnn50_pct", "lf_ms2", "hf_ms2", "lf_hf_ratio")


def quantities(group: str, hrv: Hrv) -> list[Quantity]:
    """The rows of one group in a table. Powers of heart rate are left out unless they were asked for."""
    return [q for q in QUANTITIES.values() if q.group == group and (q.unit != "bpm²" or hrv.spectrum_of == "rate")]
