"""Sample strips of the ECG, at 25 mm/s on a millimetre grid."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from heartwire_dashboard.figures.theme import PRINT, as_text, figure
from heartwire_dashboard.reports import holter, wording
from heartwire_dashboard.reports.document import WIDTH_MM, Chart, Charts, Part, Text
from heartwire_pipeline.analysis import Analysis
from heartwire_pipeline.filters import DisplayFilter, FilterSettings
from heartwire_pipeline.rhythm.holter import RATE_SPAN_S, mean_rates
from heartwire_pipeline.rhythm.listing import Listed
from heartwire_pipeline.rhythm.names import VF, VT
from heartwire_records.samples import Samples
from heartwire_records.series import Recording
from heartwire_records.wording import clock

MM_PER_S = 25.0
MARK_MM = 10.0  # at the left, for the 1 mV mark
STRIP_S = (WIDTH_MM - MARK_MM) / MM_PER_S

_LEAD_IN_S = 10.0  # for the filters to settle
_LABELS_MM = 5.0
_LOWEST_MM, _HIGHEST_MM = 25.0, 55.0
_MOST_STRIPS, _MOST_LEADS, _MOST_EVENTS = 22, 3, 3
_SAMPLE_BEATS = 5
_WHOLE_S = 5 * STRIP_S
_FINE_GRID, _BOLD_GRID = "#f9dcdc", "#eba5a5"


@dataclass(frozen=True)
class _Strip:
    start: float
    end: float
    reasons: list[str]


@dataclass(frozen=True)
class _Trace:
    strip: _Strip
    lead: int
    times: Samples
    mv: Samples

    @property
    def extent(self) -> tuple[float, float]:
        known = self.mv[np.isfinite(self.mv)]
        return (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)


def strips(recording: Recording, analysis: Analysis) -> list[Part]:
    if round(analysis.duration * recording.fs) < 2:
        return [Text("There are no samples to show.")]
    main = analysis.scanned.lead if analysis.scanned else 0
    several = sorted([main, *(lead for lead in range(len(recording.leads)) if lead != main)][:_MOST_LEADS])
    filters = analysis.settings.filters
    shown = [
        _Trace(strip, lead, *_filtered(recording, lead, strip.start, strip.end, filters))
        for strip in _chosen(analysis)
        for lead in (several if strip.reasons[0] in ("Sample", "Continued") else [main])
    ]
    charts = [_chart(recording, analysis, trace, _gain(recording, trace, shown)) for trace in shown]
    note = (
        f"The grid is 1 mm when printed at 100%. {_filters(filters)} "
        "Beats are labelled N normal, S supraventricular premature, V ventricular, Q unknown."
    )
    return [*(Charts([chart]) for chart in charts), Text(note, "note")]


def _chosen(analysis: Analysis) -> list[_Strip]:
    """All of a short record. Of a longer one, each moment that a reader would look for; close ones share a strip."""
    if analysis.duration <= _WHOLE_S:
        starts = np.arange(analysis.start, analysis.end - 0.02, STRIP_S).tolist() or [analysis.start]
        return [
            _Strip(at, min(at + STRIP_S, analysis.end), ["Continued" if at > starts[0] else "Sample"]) for at in starts
        ]
    chosen: list[_Strip] = []
    for time, reason in _moments(analysis):
        start = max(min(math.floor(time - STRIP_S / 2 + 0.5), analysis.end - STRIP_S), analysis.start)
        near = [each for each in chosen if each.start == start or each.start + 1 <= time <= each.start + STRIP_S - 1]
        if near:
            near[0].reasons.append(reason)
        elif len(chosen) < _MOST_STRIPS:
            chosen.append(_Strip(start, min(start + STRIP_S, analysis.end), [reason]))
    return sorted(chosen, key=lambda strip: strip.start)


def _moments(analysis: Analysis) -> list[tuple[float, str]]:
    """In order of importance."""
    series, kinds = analysis.series, holter.by_kind(analysis)
    runs = _clean_runs(series.follows, _SAMPLE_BEATS)
    moments = [(float(series.times[runs[0]]) + STRIP_S / 2 if len(runs) else analysis.start, "Sample")]
    for episodes in kinds:
        long, name = holter.longest(episodes), episodes[0].name.lower()
        words = f"Longest {name}" if len(episodes) > 1 else name.capitalize()
        moments.append((_best_seen(long), f"{words}, {wording.span(long.end - long.start)}"))
    for episodes in (episodes for episodes in kinds if len(episodes) > 1):
        if fast := holter.fastest(episodes):
            moments.append((_best_seen(fast), f"Fastest {fast.name.lower()}, {fast.rate_bpm:.0f} bpm"))
    train = analysis.train.between(analysis.start, analysis.end + 1e-6)
    if analysis.duration > 4 * STRIP_S and np.isfinite(rates := mean_rates(train)).any():
        for at, words in ((np.nanargmin(rates), "Lowest"), (np.nanargmax(rates), "Highest")):
            moments.append((float(train.times[at]) - RATE_SPAN_S / 2, f"{words} rate, {rates[at]:.0f} bpm"))
    for label, words in (("V", "First ventricular beat"), ("S", "First supraventricular beat")):
        moments += [(beat.time, words) for beat in analysis.beats if beat.label == label][:1]
    for event in analysis.events[:_MOST_EVENTS]:
        moments.append((event.time, f"Event “{wording.shortened(event.label, 40)}”" if event.label else "Event"))
    return moments


def _best_seen(episode: Listed) -> float:
    """The middle of its strip: all of a short episode, and the beginning of a long one."""
    if episode.kind in (VF, VT):  # an alarm is raised some seconds into what causes it
        return episode.start - 1
    return min((episode.start + episode.end) / 2, episode.start + STRIP_S / 2 - 1)


def _clean_runs(follows: Any, length: int) -> Any:
    """Where `length` NN intervals in a row begin."""
    count = np.concatenate(([0], np.cumsum(follows)))
    return np.flatnonzero(count[length:] - count[:-length] == length)


def _gain(recording: Recording, trace: _Trace, every: list[_Trace]) -> float:
    """In mm/mV: the standard 10 wherever it fits. A lead of unknown gain gets one scale for all its strips."""
    if recording.layout.counts_per_mv[trace.lead] is None:
        tallest = max(np.ptp(each.extent) for each in every if each.lead == trace.lead)
        return float(23 / tallest) if tallest > 1e-9 else 1.0
    room = _HIGHEST_MM - _LABELS_MM - 2
    return next((gain for gain in (10.0, 5.0, 2.5) if gain * np.ptp(trace.extent) <= room), 1.25)


def _chart(recording: Recording, analysis: Analysis, trace: _Trace, gain: float) -> Chart:
    strip, lead, (low, high) = trace.strip, trace.lead, trace.extent
    start, end = strip.start, strip.end
    calibrated = recording.layout.counts_per_mv[lead] is not None
    height = min(max(5 * math.ceil((gain * (high - low) + _LABELS_MM + 2) / 5), _LOWEST_MM), _HIGHEST_MM)
    y = (height - _LABELS_MM) / 2 + gain * (trace.mv - (low + high) / 2)
    traces = [*_grid(height), _line(MARK_MM + MM_PER_S * (trace.times - start), y, PRINT.text, 1.3)]
    if calibrated:
        traces.append(_line([0, 2.5, 2.5, 7.5, 7.5, 9.5], [5, 5, 5 + gain, 5 + gain, 5, 5], PRINT.text, 1.3))
    picture = figure(
        PRINT,
        traces,
        xaxis={"visible": False, "range": [0, WIDTH_MM]},
        yaxis={"visible": False, "range": [0, height]},
        margin=dict.fromkeys("lrtb", 0),
        **_marks(analysis, start, end, height),
    )
    scale = f"{MM_PER_S:g} mm/s, " + (f"{gain:g} mm/mV" if calibrated else "gain unknown")
    title = " · ".join([clock(start), "; ".join(strip.reasons), recording.leads[lead], scale])
    return Chart(title, picture, WIDTH_MM, height)


def _filtered(
    recording: Recording, lead: int, start: float, end: float, filters: FilterSettings
) -> tuple[Samples, Samples]:
    fs = recording.fs
    first = max(round((start - _LEAD_IN_S) * fs), 0)
    mv = recording.mv(first / fs, end)[:, lead]
    edges = [0, *np.flatnonzero(np.diff(np.isnan(mv))) + 1, len(mv)]
    for begin, stop in pairwise(edges):
        if begin < stop and not np.isnan(mv[begin]):
            mv[begin:stop] = DisplayFilter(fs, filters).push(mv[begin:stop])
    times = (first + np.arange(len(mv))) / fs
    return times[times >= start], mv[times >= start]


def _marks(analysis: Analysis, start: float, end: float, height: float) -> dict[str, Any]:
    """Beat labels along the top, events as lines, and a shade over what was left out."""

    def at(time: float) -> float:
        return MARK_MM + MM_PER_S * (min(max(time, start), end) - start)

    def note(words: str, time: float, y: float, colour: str, side: str) -> dict[str, Any]:
        return {"text": as_text(words), "x": at(time), "y": y, "xanchor": side, "font": {"color": colour}}

    part = analysis.between(start, end)
    notes = [note(beat.label, beat.time, height - 2.5, PRINT.of_beat(beat.label), "center") for beat in part.beats]
    shapes: list[dict[str, Any]] = []
    for event in part.events:
        upright = {"x0": at(event.time), "x1": at(event.time), "y0": 0, "y1": height}
        shapes.append({"type": "line", "line": {"color": PRINT.violet, "width": 1.5, "dash": "dash"}, **upright})
        side = "left" if event.time < start + 0.7 * STRIP_S else "right"
        notes.append(note(wording.shortened(event.label, 30), event.time, 2, PRINT.violet, side))
    for stretch in part.unusable:
        box = {"x0": at(stretch.start), "x1": at(stretch.end), "y0": 0, "y1": height}
        shapes.append({"type": "rect", "fillcolor": "rgba(85,96,107,0.14)", "layer": "below", **box})
        if stretch.end - stretch.start > 0.5:
            words = stretch.kind.replace("_", " ").capitalize()
            notes.append(note(words, stretch.start, height - 7, PRINT.muted, "left"))
    return {"annotations": notes, "shapes": shapes}


def _grid(height: float) -> list[dict[str, Any]]:
    def ruled(step: int, colour: str, width: float) -> dict[str, Any]:
        upright = [[(x, 0), (x, height), (None, None)] for x in range(0, round(WIDTH_MM) + 1, step)]
        level = [[(0, y), (WIDTH_MM, y), (None, None)] for y in range(0, round(height) + 1, step)]
        xs, ys = zip(*(point for line in upright + level for point in line), strict=True)
        return _line(xs, ys, colour, width)

    return [ruled(1, _FINE_GRID, 0.5), ruled(5, _BOLD_GRID, 0.8)]


def _line(x: Any, y: Any, colour: str, width: float) -> dict[str, Any]:
    return {"mode": "lines", "x": x, "y": y, "line": {"color": colour, "width": width}}


def _filters(settings: FilterSettings) -> str:
    used = [f"{settings.highpass_hz:g} Hz high-pass"] if settings.highpass else []
    used += [f"{settings.lowpass_hz:g} Hz low-pass"] if settings.lowpass else []
    if settings.notch and settings.mains != "off":
        used.append("mains notch where there is hum" if settings.mains == "auto" else f"{settings.mains} Hz notch")
    return f"Filters: {', '.join(used)}." if used else "The trace is unfiltered."
