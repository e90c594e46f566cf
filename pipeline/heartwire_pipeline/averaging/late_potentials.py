"""Late potential analysis of an ensemble: its waveforms, residual noise, time-domain measures and verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heartwire_pipeline.averaging import criteria
from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.ensemble import BeatWindow, Ensemble
from heartwire_pipeline.averaging.leads import Leads
from heartwire_pipeline.averaging.measures import Measures, magnitude_uv, measure, middle_of_qrs, qrs_limits
from heartwire_records.samples import Layout, Samples

_FLAT_MV = 0.03
# The offset's threshold rests on a short window of noise, and on how many beats the average happened to stop at.
_STRICTNESS = tuple(1.25**power for power in range(-2, 3))


@dataclass(frozen=True)
class Markers:
    """Set by hand, in ms from the R peak. None leaves that one to be found."""

    onset_ms: float | None = None
    offset_ms: float | None = None


def measure_average(
    counted: Average, ensemble: Ensemble, layout: Layout, leads: Leads, highpass_hz: int, markers: Markers
) -> Average:
    """`counted` with all that the ensemble can add to it."""
    frame, mean = ensemble.frame, ensemble.mean()
    baseline = np.median(mean[frame.index(-110) : frame.index(-50)], axis=0)
    estimate = None if layout.bandwidth_hz else ensemble.bandwidth.corner_hz()
    average = replace(
        counted,
        start=ensemble.start,
        end=ensemble.end,
        first_ms=frame.ms(0),
        beat=np.round((mean - baseline).T, 6),
        bandwidth_estimate_hz=estimate,
        reason=criteria.why_no_measures(layout, leads, estimate),
    )
    if leads.calibrated:
        average = _with_noise(average, ensemble, highpass_hz)
    if average.reason:
        return average
    average, others = _with_measures(average, ensemble, highpass_hz, markers)
    if layout.bandwidth_hz is None and estimate is None:
        average = replace(
            average, notes=("The amplifier's bandwidth is not stated. Its noise shows no narrow filter.",)
        )
    return average if average.reason else _with_verdict(average, others, layout, leads, highpass_hz)


def _with_noise(average: Average, ensemble: Ensemble, highpass_hz: int) -> Average:
    counts, curve = ensemble.curve(highpass_hz)
    curve_uv = np.round(1000 * curve, 5)
    return replace(
        average,
        noise_uv=float(curve_uv[-1]),
        lead_noise_uv=tuple(np.round(1000 * ensemble.lead_noise(highpass_hz), 5).tolist()),
        noise_window_ms=(ensemble.frame.ms(ensemble.frame.noise.start), ensemble.frame.ms(ensemble.frame.noise.stop)),
        noise_curve_uv=curve_uv,
        noise_curve_beats=counts,
    )


def _with_measures(
    average: Average, ensemble: Ensemble, highpass_hz: int, markers: Markers
) -> tuple[Average, list[Measures]]:
    """Also gives the measures at the other places where the QRS could as well end."""
    frame, mean = ensemble.frame, ensemble.mean()
    middle, noise_uv = middle_of_qrs(mean, frame), 1000 * ensemble.lead_noise(highpass_hz)
    magnitude, *halves = (
        magnitude_uv(beat, middle, highpass_hz, frame.fs) for beat in (mean, *ensemble.odd_and_even())
    )
    average = replace(average, filtered_uv=np.round(magnitude, 3), markers_by_hand=markers != Markers())
    measured = _measured(magnitude, middle, frame, noise_uv, markers, _STRICTNESS)
    whole = measured[_STRICTNESS.index(1)]
    if not whole:
        return replace(average, reason="The ends of the QRS do not stand clear of the noise."), []
    others = [each for each in measured if each]
    odd, even = (_measured(half, middle, frame, noise_uv * 2**0.5, markers, (1,))[0] for half in halves)

    def uncertainty(name: str, by_hand: bool = False) -> float | None:
        moves = [abs(getattr(each, name) - getattr(whole, name)) for each in others]
        moves += [abs(getattr(odd, name) - getattr(even, name)) / 2] if odd and even else []
        return None if by_hand else round(max(moves), 2)

    average = replace(
        average,
        onset_ms=round(whole.onset_ms, 1),
        offset_ms=round(whole.offset_ms, 1),
        fqrs_ms=round(whole.fqrs_ms, 1),
        rms40_uv=round(whole.rms40_uv, 1),
        las40_ms=round(whole.las40_ms, 1),
        rms_after_offset_uv=round(whole.rms_after_offset_uv, 2),
        onset_uncertainty_ms=uncertainty("onset_ms", markers.onset_ms is not None),
        offset_uncertainty_ms=uncertainty("offset_ms", markers.offset_ms is not None),
        fqrs_uncertainty_ms=uncertainty("fqrs_ms", None not in (markers.onset_ms, markers.offset_ms)),
        rms40_uncertainty_uv=uncertainty("rms40_uv"),
        las40_uncertainty_ms=uncertainty("las40_ms"),
    )
    return average, others


def _measured(
    magnitude: Samples, middle: int, frame: BeatWindow, noise_uv: Samples, markers: Markers, strictness: Sequence[float]
) -> list[Measures | None]:
    found = []
    for limits in qrs_limits(magnitude, middle, frame, noise_uv, strictness):
        onset, offset = limits or (None, None)
        onset = onset if markers.onset_ms is None else markers.onset_ms
        offset = offset if markers.offset_ms is None else markers.offset_ms
        found.append(
            None if onset is None or offset is None or offset <= onset else measure(magnitude, frame, onset, offset)
        )
    return found


def _with_verdict(average: Average, others: list[Measures], layout: Layout, leads: Leads, highpass_hz: int) -> Average:
    assert average.noise_uv is not None
    reason = criteria.why_no_verdict(layout, leads, highpass_hz, average)
    flat = [name for name, lead in zip(leads.names, average.beat, strict=True) if np.ptp(lead) < _FLAT_MV]
    if reason or flat:
        return replace(average, reason=reason or f"Lead {flat[0]} is flat, and the criteria need all three.")
    limits, advised = criteria.LIMITS[highpass_hz], criteria.ADVISED_NOISE_UV[highpass_hz]

    def passed(measures: Average | Measures) -> tuple[str, ...]:
        return tuple(name for name, limit in limits.items() if limit.passed_by(getattr(measures, name)))

    met, notes = passed(average), (*average.notes, criteria.IN_HEALTHY_PEOPLE)
    if average.noise_uv > advised:
        notes += (f"The noise is above the advised {advised:g} µV, so a small late potential may be missed.",)
    if any((len(passed(each)) >= 2) != (len(met) >= 2) for each in others):
        offsets = [each.offset_ms for each in others]
        reason = (
            f"Borderline: the QRS could end anywhere from {min(offsets):.0f} to {max(offsets):.0f} ms, and the verdict "
            "depends on where. Look at the filtered QRS, and set its end by hand."
        )
        return replace(average, borderline=True, reason=reason, notes=notes)
    return replace(average, late_potentials=len(met) >= 2, criteria_met=met, notes=notes)
