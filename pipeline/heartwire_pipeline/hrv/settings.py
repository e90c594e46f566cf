"""How intervals are cleaned, measured and cut into segments: the [hrv] table."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from heartwire_pipeline.hrv.result import QUANTITIES
from heartwire_records.section import Section

RrFilter = Literal["lipponen", "quartile", "malik", "wessel", "none"]
Correction = Literal["remove", "replace", "keep"]
Method = Literal["welch", "fft", "ar", "lomb"]
Signal = Literal["period", "rate"]
Resampling = Literal["spline", "berger", "beats"]
Taper = Literal["rectangular", "bartlett", "hann", "hamming", "blackman"]

_Hz = Annotated[float, Field(ge=0, le=5)]
_Seconds = Annotated[float, Field(ge=0)]
_Count = Annotated[int, Field(ge=1, le=10**9)]
_Box = Annotated[int, Field(ge=3, le=128)]

# What the pages set for Kubios's methods. A test holds configs/kubios.toml to it.
KUBIOS: dict[str, Any] = {
    "conventions": "kubios",
    "rr_filter": "none",
    "correction": "replace",
    "detrend_lambda": 500,
    "spectrum": "welch",
    "spectrum_of": "period",
    "resampling": "spline",
    "resample_hz": 4,
    "window": "hann",
    "frame_s": 300,
    "ar_order": 16,
    "vlf_hz": [0, 0.04],
    "lf_hz": [0.04, 0.15],
    "hf_hz": [0.15, 0.4],
    "dfa_short_beats": [4, 12],
    "dfa_long_beats": [13, 64],
    "poincare_axis": "identity",
}


class HrvSettings(Section):
    rr_filter: RrFilter = Field(
        default="lipponen", description="What flags intervals, beside beat labels and signal quality"
    )
    correction: Correction = Field(default="remove", description="What becomes of flagged intervals")
    quartile_window: int = Field(
        default=0, ge=0, le=2001, description="Intervals in the quartile filter's window; 0 for all"
    )
    malik_pct: float = Field(default=20, gt=0, le=100, description="The largest change that the Malik filter accepts")
    wessel_min_ms: float = Field(default=350, gt=0, description="The Wessel filter drops shorter intervals")
    wessel_max_ms: float = Field(
        default=1200, gt=0, description="The Wessel filter drops longer intervals. Raise it for rates under 50 bpm"
    )

    conventions: Literal["heartwire", "kubios"] = Field(
        default="heartwire", description="Whose way to follow where a measure's definition leaves a choice"
    )
    detrend_lambda: float = Field(
        default=0, ge=0, le=100_000, description="The smoothness priors' λ, at 4 Hz; 0 for no detrending"
    )
    dfa_short_beats: tuple[_Box, _Box] = Field(default=(4, 16), description="The smallest and largest box of DFA α1")
    dfa_long_beats: tuple[_Box, _Box] = Field(default=(16, 64), description="The smallest and largest box of DFA α2")

    spectrum: Method = Field(default="welch", description="How the spectrum is estimated")
    spectrum_of: Signal = Field(default="period", description="Whether the spectrum is of heart period or heart rate")
    resampling: Resampling = Field(default="spline", description="How beats become evenly spaced samples")
    resample_hz: float = Field(
        default=2, ge=1, le=10, description="The rate of the resampled series; at least twice the top of HF"
    )
    window: Taper = Field(default="hann", description="The taper of each frame of the spectrum")
    frame_s: float = Field(
        default=256,
        ge=60,
        le=1800,
        description="The length of the frames whose spectra are averaged. A band needs half its shortest record",
    )
    ar_order: int = Field(default=12, ge=2, le=150, description="The order of the autoregressive model")
    vlf_hz: tuple[_Hz, _Hz] = Field(default=(0.003, 0.04), description="The very low frequency band")
    lf_hz: tuple[_Hz, _Hz] = Field(default=(0.04, 0.15), description="The low frequency band")
    hf_hz: tuple[_Hz, _Hz] = Field(default=(0.15, 0.4), description="The high frequency band")
    spectrogram_s: float = Field(default=30, ge=20, le=600, description="The length of a spectrogram's window")

    stationarity_limit_pct: float = Field(
        default=20, gt=0, description="How far the thirds of a stationary series may differ"
    )
    poincare_axis: Literal["identity", "regression"] = Field(
        default="identity", description="The line along which SD2 lies"
    )
    percentile_margin_ms: float = Field(default=10, gt=0, description="How near to a percentile an interval must be")

    segment_times: tuple[tuple[_Seconds, _Seconds], ...] = Field(
        default=(), description="Segments as [start, end] in seconds"
    )
    segment_beats: tuple[tuple[_Count, _Count], ...] = Field(
        default=(), description="Segments as [first interval, count], counted from 1"
    )
    segment_window_s: float | None = Field(default=None, ge=5, description="The length of sliding segments")
    segment_step_s: float | None = Field(
        default=None, ge=1, description="The step of sliding segments; their length if unset"
    )

    sliding_measure: str = Field(default="dfa_alpha1", description="The value that is plotted over time")
    sliding_window_s: float = Field(default=120, ge=10, le=86_400, description="The length of that plot's windows")

    live_window_s: float = Field(default=300, ge=10, le=3600, description="How far back the live result looks")

    @property
    def dfa_scales(self) -> dict[str, range]:
        (a, b), (c, d) = self.dfa_short_beats, self.dfa_long_beats
        return {"dfa_alpha1": range(a, b + 1), "dfa_alpha2": range(c, d + 1)}

    @property
    def kubios_spectrum(self) -> bool:
        """Whether the spectrum is one of the two that are taken as Kubios takes them."""
        return self.conventions == "kubios" and self.spectrum in ("welch", "ar") and self.resampling == "spline"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        (a, b), (c, d), (e, f) = self.vlf_hz, self.lf_hz, self.hf_hz
        if not a < b <= c < d <= e < f:
            raise ValueError("The bands vlf_hz, lf_hz and hf_hz must each be [low, high], in order, with no overlap")
        if f > self.resample_hz / 2:
            raise ValueError(f"hf_hz reaches {f:g} Hz, so resample_hz must be at least {2 * f:g}")
        if any(len(scales) < 2 for scales in self.dfa_scales.values()):
            raise ValueError("dfa_short_beats and dfa_long_beats must each be [smallest, largest]")
        if self.sliding_measure not in QUANTITIES:
            raise ValueError("sliding_measure must be the name of an HRV value, such as rmssd_ms or dfa_alpha1")
        if self.wessel_min_ms >= self.wessel_max_ms:
            raise ValueError("wessel_min_ms must be below wessel_max_ms")
        if 0 < self.quartile_window < 9:
            raise ValueError("quartile_window must be at least 9 intervals, or 0 for the whole series")
        if any(start >= end for start, end in self.segment_times):
            raise ValueError("Each of segment_times must end after it starts")
        if self.segment_step_s is not None and self.segment_window_s is None:
            raise ValueError("segment_step_s needs segment_window_s")
        return self
