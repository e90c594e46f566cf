"""Figures of frequency: the spectrum, spectrograms, and band powers over time."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from heartwire_dashboard.figures.hrv_parts import LEGEND, TimeAxis, Trace, decimate, line, rgba, rounded
from heartwire_dashboard.figures.theme import Figure, Theme, axis, figure, no_figure
from heartwire_pipeline.hrv import spectrum as spectra
from heartwire_pipeline.hrv.series import NnSeries
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.hrv.time_frequency import Transform, time_frequency
from heartwire_records.samples import Event, Samples

Axes = Literal["linear", "semilog", "loglog"]

METHODS = {"welch": "Welch", "fft": "FFT", "ar": "Autoregressive", "lomb": "Lomb-Scargle"}

_DECADES = 5
_COLOUR_DECADES = 3


def spectrum(
    series: NnSeries,
    settings: HrvSettings,
    theme: Theme,
    axes: Axes = "linear",
    overlay: bool = False,
    breaths_per_min: float | None = None,
) -> Figure:
    """Shades each band that has a value. `overlay` adds AR to any other method, and FFT to AR."""
    found = spectra.spectrum(series, settings)
    bands = spectra.bands(settings)
    if lack := found.lacks(bands[2]):
        return no_figure(theme, f"Needs {lack.needs_s:.0f} s of NN intervals" if lack.needs_s else lack.rstrip("."))
    given = [(band, colour) for band, colour in zip(bands, _colours(theme), strict=True) if not found.lacks(band)]
    low_hz, high_hz = max(given[0][0].low_hz, float(found.hz[1])), min(1.25 * settings.hf_hz[1], float(found.hz[-1]))
    hz, density = _between(found, low_hz, min(high_hz, found.top_hz))
    peak = float(density.max())
    if peak < 1e-9:
        return no_figure(theme, "The intervals do not vary")
    floor = 0.0 if axes == "linear" else peak / 10**_DECADES

    def curve(x: Samples, y: Samples, name: str, colour: str, **style: Any) -> Trace:
        return line(
            rounded(x, 5), rounded(np.maximum(y, floor), 4 + _DECADES - int(math.log10(peak))), name, colour, **style
        )

    traces = []
    for band, colour in given:
        power = found.power(band.low_hz, band.high_hz)
        name = f"{band.name.upper()} {power:.{0 if power >= 100 else 1 if power >= 1 else 3}f} {_unit(settings)}"
        shaded = curve(*_between(found, max(band.low_hz, low_hz), band.high_hz), name, colour, width=0)
        traces.append(shaded | {"fill": "tozeroy", "fillcolor": rgba(colour, 0.55), "hoverinfo": "skip"})
    traces.append(curve(hz, density, METHODS[settings.spectrum], theme.text, width=1) | {"showlegend": overlay})
    if overlay:
        other = settings.changed({"spectrum": "fft" if settings.spectrum == "ar" else "ar"})
        second = _between(spectra.spectrum(series, other), low_hz, float(hz[-1]))
        traces.append(curve(*second, METHODS[other.spectrum], theme.ecg))
        peak = max(peak, min(float(second[1].max()), 2 * peak))
    x_axis = {"range": [0, high_hz]}
    y_axis: dict[str, Any] = {"range": [0, 1.08 * peak]}
    if axes != "linear":
        y_axis = {"type": "log", "range": [math.log10(floor), math.log10(2 * peak)], "dtick": 1}
    if axes == "loglog":
        ticks: Any = {"type": "log", "tickvals": [0.001, 0.003, 0.01, 0.04, 0.15, 0.4, 1]}
        x_axis = {"range": [math.log10(low_hz), math.log10(high_hz)], **ticks}
    backdrop = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}, "layer": "below"}
    if breaths_per_min and low_hz < breaths_per_min / 60 < high_hz:
        upright = np.full(2, breaths_per_min / 60), np.array([0, 2 * peak])
        traces.append(curve(*upright, f"Breath {breaths_per_min:.0f}/min", theme.muted, width=1.2, dash="dash"))
    return figure(
        theme,
        traces,
        xaxis=axis(theme, "Frequency (Hz)", **x_axis),
        yaxis=axis(theme, f"Density ({_unit(settings)}/Hz)", **y_axis),
        shapes=[
            {**backdrop, "x0": max(band.low_hz, low_hz), "x1": band.high_hz, "fillcolor": rgba(colour, 0.08)}
            for band, colour in given
        ],
        legend={"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        **LEGEND,
    )


def spectrogram(
    series: NnSeries,
    settings: HrvSettings,
    theme: Theme,
    transform: Transform = "fourier",
    events: Sequence[Event] = (),
) -> Figure:
    """Density in decibels, from the highest down to a thousandth of it. What could not be measured is blank."""
    found = time_frequency(series, settings, transform)
    if found is None or np.isnan(found.density).all():
        return no_figure(theme, f"Needs {settings.spectrogram_s:g} s of unbroken NN intervals")
    peak = float(np.nanpercentile(found.density, 99.8))
    if peak < 1e-9:
        return no_figure(theme, "The intervals do not vary")
    time_axis, top_db = TimeAxis.of(series), 10 * math.log10(peak)
    bar = {"title": {"text": f"dB re 1 {_unit(settings)}/Hz", "side": "right"}, "thickness": 10, "outlinewidth": 0}
    heatmap = {
        "type": "heatmap",
        "x": time_axis.at(found.times),
        "y": rounded(found.hz[1:], 5),
        "z": rounded(10 * np.log10(np.maximum(found.density[:, 1:].T, peak / 10**_COLOUR_DECADES)), 1),
        "zmin": top_db - 10 * _COLOUR_DECADES,
        "zmax": top_db,
        "colorscale": "Viridis",
        "colorbar": bar,
        "hovertemplate": "%{y:.3f} Hz: %{z} dB<extra></extra>",
        "hoverongaps": False,
    }
    frame = time_axis.layout(theme, events)
    frame["xaxis"]["showgrid"] = False
    edge = {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "line": {"color": theme.muted, "width": 1, "dash": "dot"},
    }
    frame["shapes"] += [{**edge, "y0": hz, "y1": hz} for hz in sorted({*settings.lf_hz, *settings.hf_hz})]
    y_axis = axis(theme, "Frequency (Hz)", showgrid=False, range=[0, float(found.hz[-1])])
    return figure(theme, [heatmap], **frame, yaxis=y_axis)


def band_powers(
    series: NnSeries,
    settings: HrvSettings,
    theme: Theme,
    transform: Transform = "fourier",
    events: Sequence[Event] = (),
) -> Figure:
    """The power in each band of which a spectrogram's window holds at least one whole cycle."""
    found = time_frequency(series, settings, transform)
    if found is None:
        return no_figure(theme, f"Needs {settings.spectrogram_s:g} s of unbroken NN intervals")
    time_axis = TimeAxis.of(series)
    traces = [
        line(time_axis.at(found.times), rounded(found.power(band), 3), band.name.upper(), colour)
        for band, colour in zip(spectra.bands(settings), _colours(theme), strict=True)
        if band.low_hz * settings.spectrogram_s >= 1
    ]
    y_axis = axis(theme, f"Power ({_unit(settings)})", rangemode="tozero")
    return figure(theme, traces, **time_axis.layout(theme, events), yaxis=y_axis, **LEGEND)


def _between(found: spectra.Spectrum, low_hz: float, high_hz: float) -> tuple[Samples, Samples]:
    inside = np.flatnonzero((found.hz > low_hz) & (found.hz < high_hz))
    hz = np.concatenate(([low_hz], found.hz[inside[decimate(found.density[inside])]], [high_hz]))
    return hz, np.interp(hz, found.hz, found.density)


def _colours(theme: Theme) -> tuple[str, str, str]:
    return theme.violet, theme.amber, theme.blue


def _unit(settings: HrvSettings) -> str:
    return "bpm²" if settings.spectrum_of == "rate" else "ms²"
