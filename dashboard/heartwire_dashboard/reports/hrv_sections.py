"""The report's pages on heart rate variability: the whole record, then its segments."""

from collections.abc import Sequence

from heartwire_dashboard.figures import hrv_scatter as scatter
from heartwire_dashboard.figures import hrv_sliding
from heartwire_dashboard.figures.hrv import box_plot, histogram, tachogram, trends
from heartwire_dashboard.figures.hrv_spectra import METHODS, Axes, spectrogram, spectrum
from heartwire_dashboard.figures.theme import PRINT
from heartwire_dashboard.reports import hrv_tables, wording
from heartwire_dashboard.reports.document import Chart, Charts, Facts, Part, Section, Table, Text, side_by_side
from heartwire_pipeline.analysis import Analysis
from heartwire_pipeline.hrv.detrending import detrended
from heartwire_pipeline.hrv.normal_values import TURBULENCE, caveat
from heartwire_pipeline.hrv.result import CLEANING, GROUPS, HEADLINE, QUANTITIES, Hrv, quantities
from heartwire_pipeline.hrv.segments import Segment, compared
from heartwire_pipeline.hrv.sliding import sliding
from heartwire_pipeline.hrv.turbulence import TurbulenceStage
from heartwire_records.wording import clock

MOST_DRAWN = 24  # segments that get figures of their own
MOST_LISTED = 600

_SIDE_BY_SIDE = 6
_MOST_WINDOWS, _MOST_WINDOW_ROWS = 150, 15
_TRENDS_FROM_S = 600
_SPECTROGRAM_S = 120, 2 * 3600  # a longer record has more windows than the page has dots
_COMPARED = (
    *HEADLINE,
    *("lf_nu", "hf_nu", "vlf_ms2", "sd1_ms", "sd2_ms", "sample_entropy", "dfa_alpha1"),
    *("nn_count", "flagged_pct"),
)
_LISTED = {
    "mean_hr_bpm": "NN rate (bpm)",
    "sdnn_ms": "SDNN (ms)",
    "rmssd_ms": "RMSSD (ms)",
    "lf_ms2": "LF (ms²)",
    "hf_ms2": "HF (ms²)",
    "lf_hf_ratio": "LF/HF",
    "flagged_pct": "Flagged (%)",
}


def hrv_section(analysis: Analysis) -> Section:
    title, hrv, series, settings = "Heart rate variability", analysis.hrv, analysis.series, analysis.settings.hrv
    if hrv.mean_nn_ms is None:
        return Section(title, [Text(f"No values. {hrv.reasons['mean_nn_ms']}")])
    steady = detrended(series, settings.detrend_lambda)
    charts = [Chart("Tachogram; crosses are flagged intervals", tachogram(series, PRINT, analysis.events))]
    if analysis.duration >= _TRENDS_FROM_S:
        charts.append(Chart("Trends", trends(series, PRINT, steady=steady), height_mm=52))
    if _SPECTROGRAM_S[0] <= analysis.duration <= _SPECTROGRAM_S[1]:
        charts.append(Chart("Spectrogram", spectrogram(series, settings, PRINT), height_mm=40))
    breaths = analysis.breathing.rate_per_min
    views = [
        (f"Spectrum ({METHODS[settings.spectrum]})", spectrum(series, settings, PRINT, _axes(hrv), False, breaths)),
        ("Poincaré plot", scatter.poincare(steady, settings, PRINT)),
    ]
    parts: list[Part] = [Charts([chart]) for chart in charts]
    parts.insert(1, side_by_side([*views, ("Histogram", histogram(steady, PRINT))], 52, shares=(1.5, 1.05, 1)))
    if method := wording.hrv_method(hrv):
        parts.insert(0, Text(f"{wording.sentence(method)} See Methods."))
    shown = []
    for group in (group for group in GROUPS if group != CLEANING):
        shown += (members := quantities(group, hrv))
        pairs = [(wording.titled(each), each.text(getattr(hrv, each.key))) for each in members]
        parts.append(Facts(pairs, columns=3, label_mm=44, title=group, style="numbers"))
    if reasons := wording.missing(hrv, shown) + wording.estimated(hrv, shown):
        parts.append(Text("\n".join(reasons), "note"))
    return Section(title, parts)


def further_sections(analysis: Analysis) -> list[Section]:
    """Those that the record is long enough for."""
    hrv, series, settings = analysis.hrv, analysis.series, analysis.settings.hrv
    sections = []
    if hrv.sdnn_ms is not None:
        parts: list[Part] = [Text(caveat(hrv)), _table(hrv_tables.normals(hrv))]
        sections.append(Section("Beside published values", parts))
    if hrv.percentile_followers and hrv.sequential_trend and hrv.central_tendency:
        shares = [[f"{step.radius_ms} ms", f"{step.share_pct:.1f}"] for step in hrv.central_tendency]
        tendency = [["Radius", *(row[0] for row in shares)], ["Within, %", *(row[1] for row in shares)]]
        steady = detrended(series, settings.detrend_lambda)
        of_differences = [
            ("Sequential trend", scatter.sequential_trend(steady, PRINT)),
            ("Central tendency", scatter.central_tendency(steady, PRINT)),
            ("Box plot", box_plot(series, PRINT)),
        ]
        of_order = [
            ("Intervals after a percentile", scatter.percentile_followers(series, settings, PRINT)),
            ("Detrended fluctuation", scatter.dfa(steady, settings, PRINT)),
            ("Multiscale entropy", hrv_sliding.multiscale_entropy(hrv, PRINT)),
        ]
        beat_to_beat: list[Part] = [
            side_by_side(of_differences, 48, shares=(1, 1, 1)),
            _table(hrv_tables.sequential_trend(hrv.sequential_trend), "Sequential trend"),
            _table(tendency, "Central tendency", first_share=1.8),
            side_by_side(of_order, 48, shares=(1.3, 1, 1)),
            _table(hrv_tables.followers(hrv.percentile_followers), "Intervals after a percentile"),
        ]
        sections.append(Section("From beat to beat", beat_to_beat))
    if analysis.duration >= 2 * settings.sliding_window_s:
        sections += _over_time(analysis)
    if not (found := analysis.result("turbulence")).reason:
        chart = Chart("Turbulence", hrv_sliding.turbulence(found, PRINT), height_mm=42)
        facts = Facts(TurbulenceStage.lines(analysis), label_mm=32)
        sections.append(Section("Heart rate turbulence", [facts, Charts([chart]), Text(TURBULENCE, "note")]))
    return sections


def _over_time(analysis: Analysis) -> list[Section]:
    series, settings = analysis.series, analysis.settings.hrv
    windows = sliding(series, settings, _MOST_WINDOWS)
    if all(window.value is None for window in windows):
        return []
    name = QUANTITIES[settings.sliding_measure].name
    chart = Chart(
        f"{name} over time", hrv_sliding.over_time(windows, series, settings, PRINT, analysis.events), height_mm=44
    )
    every = -(-len(windows) // _MOST_WINDOW_ROWS)
    parts: list[Part] = [Charts([chart]), _table(hrv_tables.windows(windows[::every], settings), first_share=1)]
    if every > 1:
        parts.append(Text(f"One window in {every} is listed. For all, use analyze --segment-window --csv.", "note"))
    return [Section("In sliding windows", parts)]


def _table(rows: hrv_tables.Rows, title: str = "", first_share: float = 1.6) -> Table:
    others = len(rows[0]) - 1
    return Table([title or rows[0][0], *rows[0][1:]], rows[1:], [first_share] + [1] * others, "<" + ">" * others, False)


def segments_section(analysis: Analysis) -> Section:
    segments = compared(analysis.segments) or analysis.segments
    if len(segments) > MOST_DRAWN:
        note = f"Figures are drawn for each segment when there are at most {MOST_DRAWN}."
        if len(segments) > MOST_LISTED:
            note += f" These are the first {MOST_LISTED} of {len(segments):,}; `heartwire analyze --csv` writes all."
        return Section("Segments", [_listed(segments[:MOST_LISTED]), Text(note, "note")])
    parts: list[Part] = [_compared(segments[at : at + _SIDE_BY_SIDE]) for at in range(0, len(segments), _SIDE_BY_SIDE)]
    if any(getattr(segment.hrv, key) is None for segment in segments for key in _COMPARED):
        parts.append(Text("A dash means that the segment has too few NN intervals for that value.", "note"))
    if doubtful := [wording.shortened(segment.label, 40) for segment in segments if segment.hrv.warnings]:
        parts.append(
            Text(f"HRV may be unreliable where many intervals were flagged: {'; '.join(doubtful)}.", "warning")
        )
    return Section("Segments", parts + [_figures(analysis, each) for each in segments if each.hrv.mean_nn_ms])


def _axes(hrv: Hrv) -> Axes:
    """On a linear axis, the slow waves of exercise or of a whole day would flatten LF and HF to nothing."""
    return "semilog" if (hrv.vlf_pct or 0) > 70 else "linear"


def _compared(segments: Sequence[Segment]) -> Table:
    rows = [
        ["From", *(clock(segment.start) for segment in segments)],
        ["Length", *(wording.span(segment.end - segment.start) for segment in segments)],
    ]
    for quantity in (QUANTITIES[key] for key in _COMPARED):
        rows.append([wording.titled(quantity), *(quantity.text(getattr(each.hrv, quantity.key)) for each in segments)])
    head = ["", *(wording.shortened(segment.label, 60) for segment in segments)]
    return Table(head, rows, [1.8] + [1] * len(segments), "<" + ">" * len(segments), splits=False)


def _listed(segments: Sequence[Segment]) -> Table:
    rows = [
        [
            wording.shortened(segment.label, 60),
            clock(segment.start),
            clock(segment.end),
            *(QUANTITIES[key].text(getattr(segment.hrv, key)) for key in _LISTED),
        ]
        for segment in segments
    ]
    return Table(["Segment", "From", "To", *_LISTED.values()], rows, [2.2] + [1] * 9, "<" + ">" * 9)


def _figures(analysis: Analysis, segment: Segment) -> Charts:
    series, settings = analysis.series.between(segment.start, segment.end), analysis.settings.hrv
    views = [
        ("Tachogram", tachogram(series, PRINT)),
        ("Spectrum", spectrum(series, settings, PRINT, _axes(segment.hrv))),
        ("Poincaré plot", scatter.poincare(detrended(series, settings.detrend_lambda), settings, PRINT)),
    ]
    title = f"{wording.shortened(segment.label, 60)} ({clock(segment.start)} to {clock(segment.end)})"
    return side_by_side(views, 42, shares=(1.2, 1.45, 1), title=title)
