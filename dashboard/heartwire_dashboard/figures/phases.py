"""The phases of a record side by side: a table with the change from the first, and figures on shared axes."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from heartwire_dashboard.figures.hrv_parts import LEGEND, TimeAxis, decimate, line, markers, rounded, subsample
from heartwire_dashboard.figures.theme import Figure, Theme, as_text, axis, figure, no_figure
from heartwire_dashboard.reports import wording
from heartwire_pipeline.analysis import Analysis
from heartwire_pipeline.hrv import spectrum as spectra
from heartwire_pipeline.hrv.detrending import detrended
from heartwire_pipeline.hrv.result import QUANTITIES
from heartwire_pipeline.hrv.segments import Segment, compared
from heartwire_records.wording import clock

MOST_PHASES = 8
KEYS = ("sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2", "lf_hf_ratio")


def phases_in(analysis: Analysis) -> list[Segment]:
    """Its segments, if there are few enough to compare at a glance."""
    phases = [each for each in compared(analysis.segments) if each.start < each.end]
    return phases if 2 <= len(phases) <= MOST_PHASES else []


def phase_rows(analysis: Analysis, phases: Sequence[Segment]) -> list[list[str]]:
    """The head, then a row a phase. The heart rate is that of all beats."""
    parts = [analysis.between(phase.start, phase.end) for phase in phases]
    columns = [("Heart rate (bpm)", 1, [part.summary.mean_hr_bpm for part in parts])]
    for quantity in map(QUANTITIES.__getitem__, KEYS):
        values = [getattr(phase.hrv, quantity.key) for phase in phases]
        columns.append((wording.titled(quantity), 0 if quantity.unit == "ms²" else quantity.decimals, values))
    if analysis.scanned:
        columns.append(("Breaths a minute", 1, [part.breathing.rate_per_min for part in parts]))
    rows = [["Phase", "Length", *(name for name, _, _ in columns), "Flagged (%)"]]
    for at, phase in enumerate(phases):
        cells = [_with_change(values[at], values[0] if at else None, decimals) for _, decimals, values in columns]
        flagged = QUANTITIES["flagged_pct"].text(phase.hrv.flagged_pct) + " !" * bool(phase.hrv.warnings)
        rows.append([wording.shortened(phase.label, 40), clock(round(phase.end - phase.start), False), *cells, flagged])
    return rows


def phase_note(phases: Sequence[Segment]) -> str:
    words = f"In brackets, the change from “{wording.shortened(phases[0].label, 40)}”."
    if any(getattr(phase.hrv, key) is None for phase in phases for key in KEYS):
        words += " A dash means too few normal intervals for that value."
    if any(phase.hrv.warnings for phase in phases):
        words += " ! marks a phase whose HRV may be unreliable."
    lengths = [phase.end - phase.start for phase in phases]
    return words + (
        " SDNN and the powers grow with length, and these phases differ." * (max(lengths) > 1.5 * min(lengths))
    )


def phase_figures(analysis: Analysis, phases: Sequence[Segment], theme: Theme) -> dict[str, Figure]:
    settings, series = analysis.settings.hrv, analysis.series
    if len(series) < 2:
        return {}
    time_axis, tachograms, densities, clouds = TimeAxis.of(series), [], [], []
    colours = cycle((*theme.series, theme.text, theme.muted))
    for phase, colour in zip(phases, colours, strict=False):
        part, name = series.between(phase.start, phase.end), as_text(wording.shortened(phase.label, 20))
        if len(part.values) < 3:
            continue
        at = decimate(part.nn_ms) if part.used.all() else subsample(len(part))
        tachograms.append(line(time_axis.at(part.times[at]), rounded(part.nn_ms[at]), name, colour, width=1))
        x, y = detrended(part, settings.detrend_lambda).pairs
        at = subsample(len(x))[:: 1 + len(x) // 1500]
        clouds.append(markers(rounded(x[at]), rounded(y[at]), name, colour, size=4, opacity=0.5))
        if phase.hrv.hf_ms2 is not None:
            found = spectra.spectrum(part, settings)
            shown = (found.hz >= settings.lf_hz[0] / 2) & (found.hz <= min(1.25 * settings.hf_hz[1], found.top_hz))
            densities.append(line(rounded(found.hz[shown], 5), rounded(found.density[shown], 4), name, colour))
    if not tachograms:
        return {}
    low, high = np.percentile([value for cloud in clouds for value in cloud["x"]] or [800], [0, 100])
    square = {"range": [float(low) - 20, float(high) + 20], "constrain": "domain"}
    unit = "bpm²" if settings.spectrum_of == "rate" else "ms²"
    edge = {
        "type": "line",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": theme.muted, "width": 1, "dash": "dot"},
    }
    spectrum = figure(
        theme,
        densities,
        xaxis=axis(theme, "Frequency (Hz); dots bound LF and HF", range=[0, 1.25 * settings.hf_hz[1]]),
        yaxis=axis(theme, f"Density ({unit}/Hz)", rangemode="tozero"),
        shapes=[edge | {"x0": hz, "x1": hz} for hz in (*settings.lf_hz, settings.hf_hz[1])],
    )
    return {
        "Intervals": figure(
            theme, tachograms, **time_axis.layout(theme, ()), yaxis=axis(theme, "NN interval (ms)"), **LEGEND
        ),
        "Spectra": spectrum if densities else no_figure(theme, "The phases are too short"),
        "Poincaré plot": figure(
            theme,
            clouds,
            xaxis=axis(theme, "This interval (ms)", **square),
            yaxis=axis(theme, "Next interval (ms)", scaleanchor="x", **square),
        ),
    }


def _with_change(value: float | None, first: float | None, decimals: int) -> str:
    if value is None:
        return wording.NO_VALUE
    change = "" if first is None else f" ({round(value - first, decimals) + 0:+.{decimals}f})".replace("-", "−")
    return f"{value:.{decimals}f}{change}"
