"""When late potentials may be measured and judged, and their criteria (Breithardt et al., Circulation 1991)."""

from dataclasses import dataclass

from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.leads import Leads
from heartwire_records.samples import Layout

_LEAST_BANDWIDTH_HZ = 150.0  # for any measure
_FULL_BANDWIDTH_HZ = 250.0  # for a verdict
_ESTIMATE_MARGIN = 1.3
_LEAST_BEATS = 10

IN_HEALTHY_PEOPLE = (
    "Healthy people can be positive too: from 1 to 37% of them, depending on the criteria (Grimm et al. 2003)."
)


@dataclass(frozen=True)
class Limit:
    above: bool  # whether a value above it is the abnormal one
    value: float

    def passed_by(self, measured: float) -> bool:
        return measured > self.value if self.above else measured < self.value


# By the band's lower edge. Passing two limits is positive.
LIMITS: dict[float, dict[str, Limit]] = {
    40: {"fqrs_ms": Limit(True, 114), "rms40_uv": Limit(False, 20), "las40_ms": Limit(True, 38)},
    25: {"fqrs_ms": Limit(True, 120), "rms40_uv": Limit(False, 25)},
}
ADVISED_NOISE_UV: dict[float, float] = {40: 0.7, 25: 1.0}
_MOST_NOISE_UV = {40: 1.0, 25: 1.4}


def why_no_measures(layout: Layout, leads: Leads, estimate_hz: float | None) -> str | None:
    if not leads.calibrated:
        return "The gain is unknown, so there are no microvolt figures. Give it with --counts-per-mv."
    if _narrower_than(_LEAST_BANDWIDTH_HZ, layout, estimate_hz and estimate_hz * _ESTIMATE_MARGIN):
        narrow = _narrower_than(_LEAST_BANDWIDTH_HZ, layout, estimate_hz)
        return f"{narrow} High-frequency measures need {_LEAST_BANDWIDTH_HZ:g} Hz or more."
    if layout.fs / 2 < _LEAST_BANDWIDTH_HZ:
        return (
            f"Sampling at {layout.fs:g} Hz holds too little of the band. "
            f"High-frequency measures need {2 * _LEAST_BANDWIDTH_HZ:g} samples a second or more."
        )
    return None


def why_no_verdict(layout: Layout, leads: Leads, highpass_hz: int, average: Average) -> str | None:
    if not leads.orthogonal or layout.fs < 1000:
        kind = "three orthogonal leads" if leads.orthogonal else "one lead" if len(leads.names) == 1 else "other leads"
        return (
            f"The criteria were made for three orthogonal leads at 1 kHz or more, not for {kind} at {layout.fs:g} Hz."
        )
    if narrow := _narrower_than(_FULL_BANDWIDTH_HZ, layout, average.bandwidth_estimate_hz):
        return f"{narrow} The criteria need {_FULL_BANDWIDTH_HZ:g} Hz."
    if highpass_hz not in LIMITS:
        return f"There are no criteria for a band from {highpass_hz} Hz. Choose 40 or 25 Hz."
    if average.beats_accepted < _LEAST_BEATS:
        return f"A verdict needs at least {_LEAST_BEATS} beats."
    if (average.noise_uv or 0) > _MOST_NOISE_UV[highpass_hz]:
        return f"Noise above {_MOST_NOISE_UV[highpass_hz]:g} µV can hide a late potential. Average more beats."
    if not average.target_reached:
        return (
            f"There is no verdict until the noise is under its target of {average.target_uv:g} µV. Average more beats."
        )
    return None


def _narrower_than(least_hz: float, layout: Layout, estimate_hz: float | None) -> str | None:
    if layout.bandwidth_hz and layout.bandwidth_hz < least_hz:
        return f"The amplifier or its filter passes only up to {layout.bandwidth_hz:g} Hz."
    if estimate_hz and estimate_hz < least_hz:
        return f"The noise shows that the signal was filtered at about {estimate_hz:g} Hz."
    return None
