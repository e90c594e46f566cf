"""A time-frequency map of the average, as contours or as a surface."""

from typing import Any

import numpy as np

from heartwire_dashboard.figures.theme import Figure, Theme, axis, figure, no_figure
from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.maps import KINDS, MapSettings, time_frequency_map

_ROWS = 64  # more frequencies than this only slow the browser
_STEPS = 12


def map_figure(
    average: Average,
    theme: Theme,
    settings: MapSettings | None = None,
    lead: int = 0,
    surface: bool = False,
    range_db: float = 60.0,
) -> Figure:
    """In decibels, since a late potential is a hundredth of the QRS. Negative values lie on the floor."""
    if not average.beat.size or average.first_ms is None or average.fs is None:
        return no_figure(theme, "No average to map")
    settings = settings or MapSettings()
    found = time_frequency_map(average.beat[lead], average.first_ms, average.fs, settings)
    if found.power.max() <= 0:
        return no_figure(theme, "This lead is flat")
    step = max(len(found.hz) // _ROWS, 1)
    decibels = 10 * np.log10(np.maximum(found.power[::step] / found.power.max(), 10 ** (-range_db / 10)))
    trace: dict[str, Any] = {
        "name": KINDS[settings.kind],
        "x": found.time_ms.tolist(),
        "y": np.round(found.hz[::step], 2).tolist(),
        "z": np.round(decibels, 1).tolist(),
        "colorscale": "Viridis",
        "colorbar": {"title": {"text": "dB"}, "thickness": 12, "outlinewidth": 0, "dtick": range_db / 6},
        "hovertemplate": "%{x:.0f} ms, %{y:.0f} Hz, %{z:.0f} dB<extra></extra>",
    }
    if surface:
        scene: dict[str, Any] = {
            f"{name}axis": {"title": {"text": unit}, "gridcolor": theme.grid, "nticks": 5, "tickfont": {"size": 11}}
            for name, unit in zip("xyz", ("ms", "Hz", "dB"), strict=True)
        }
        # Seen from the high frequencies, since the QRS would hide all that lies behind it.
        scene["yaxis"]["autorange"] = "reversed"
        scene["aspectratio"] = {"x": 1.6, "y": 1.1, "z": 0.55}
        scene["camera"] = {"eye": {"x": 0.8, "y": -1.65, "z": 0.85}, "center": {"z": -0.25}}
        return figure(theme, [trace | {"type": "surface"}], scene=scene, margin={"l": 0, "r": 0, "t": 0, "b": 0})
    size = range_db / _STEPS
    contours = {"start": size - range_db, "end": -size, "size": size}
    trace |= {"zmin": -range_db, "zmax": 0}
    trace |= {"type": "contour", "autocontour": False, "contours": contours, "line": {"width": 0.4}}
    line = {"color": "#ffffff", "width": 1.5, "dash": "dash"}
    markers = [
        {"type": "line", "x0": ms, "x1": ms, "yref": "paper", "y0": 0, "y1": 1, "line": line}
        for ms in (average.onset_ms, average.offset_ms)
        if ms is not None and found.time_ms[0] <= ms <= found.time_ms[-1]
    ]
    return figure(theme, [trace], xaxis=axis(theme, "ms from the R peak"), yaxis=axis(theme, "Hz"), shapes=markers)
