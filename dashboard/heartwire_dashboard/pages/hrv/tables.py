"""HRV as tiles and tables. A value that is missing shows a dash, and its reason."""

from collections.abc import Sequence
from dataclasses import replace

from dash import html
from dash.development.base_component import Component

from heartwire_dashboard.figures.hrv import NN
from heartwire_dashboard.pages.parts import panel
from heartwire_dashboard.reports.wording import amount
from heartwire_pipeline.hrv.result import GROUPS, HEADLINE, QUANTITIES, Hrv, Quantity, Reason, quantities
from heartwire_pipeline.hrv.segments import Segment

_REGIONS = {"00": "Origin", "on_axes": "On the axes", "off_axes": "Off the axes"}


def tiles(hrv: Hrv, name: str = NN) -> list[Component]:
    return [
        html.Div(
            [
                html.Div(quantity.name, className="hrv-name"),
                html.Span(quantity.text(getattr(hrv, quantity.key)), className="hrv-value"),
                html.Span(quantity.unit, className="hrv-unit"),
                html.Div(_brief(hrv.reasons.get(quantity.key, Reason(""))), className="hrv-why"),
            ],
            className=f"tile hrv-tile hrv-{quantity.key}",
            title=hrv.reasons.get(quantity.key),
        )
        for quantity in _for_series([QUANTITIES[key] for key in HEADLINE], name)
    ]


def cleaning_note(hrv: Hrv) -> Component:
    """How much was corrected, and why."""
    causes = ", ".join(f"{count} {cause}" for cause, count in hrv.flagged_as.items())
    if hrv.warnings:
        return html.P(f"{' '.join(hrv.warnings)} ({causes})", className="warning")
    if not hrv.flagged_count:
        return html.P(f"{hrv.rr_count} intervals, none flagged.", className="note")
    counts = {"removed": hrv.removed_count, "replaced": hrv.replaced_count, "kept": hrv.kept_count}
    fates = ", ".join(f"{count} {fate}" for fate, count in counts.items() if count)
    return html.P(f"{hrv.rr_count} intervals, {hrv.flagged_pct:.1f}% flagged ({causes}): {fates}.", className="note")


def value_tables(hrv: Hrv, name: str = NN) -> list[Component]:
    """Every value, a panel to a group."""
    panels = []
    for group in GROUPS:
        members = _for_series(quantities(group, hrv), name)
        rows = [(q.name, q.text(getattr(hrv, q.key)), q.unit) for q in members]
        lacking: dict[str, list[str]] = {}
        for quantity in members:
            if quantity.key in hrv.reasons:
                lacking.setdefault(hrv.reasons[quantity.key], []).append(quantity.name)
        notes = [html.P(f"{'; '.join(names)}. {why}", className="note") for why, names in lacking.items()]
        panels.append(panel(group, _table((), rows, "hrv-units"), *notes))
    if hrv.central_tendency:
        shares = [(f"{step.radius_ms} ms", f"{step.share_pct:.1f}", "%") for step in hrv.central_tendency]
        panels.append(panel("Central tendency", _table((), shares, "hrv-units")))
    if hrv.sequential_trend:
        regions = [
            (_REGIONS.get(r.region, r.region.replace("-", "−")), str(r.count), *_texts(r.share_pct, *radius))
            for r in hrv.sequential_trend
            for radius in [(r.mean_radius_ms, r.sd_radius_ms)]
        ]
        panels.append(panel("Sequential trend", _table(("Signs", "Count", "%", "Radius, ms", "SD"), regions)))
    if hrv.percentile_followers:
        groups = hrv.percentile_followers
        names = {"centre_ms": "Percentile, ms", "min_ms": "Shortest", "q1_ms": "First quartile", "median_ms": "Median"}
        names |= {"q3_ms": "Third quartile", "max_ms": "Longest", "range_ms": "Range", "mean_ms": "Mean", "sd_ms": "SD"}
        names |= {"cv_pct": "CV, %", "range_pct": "Of whole range, %"}
        lines = [("Count", *(str(g.count) for g in groups))]
        lines += [(name, *_texts(*(getattr(g, key) for g in groups))) for key, name in names.items()]
        panels.append(panel("Intervals after a percentile", _table(("", *(f"P{g.percentile}" for g in groups)), lines)))
    return panels


def segment_table(segments: Sequence[Segment]) -> Component:
    """One row a segment, so that rest and tilt compare at a glance."""
    shown = [QUANTITIES[key] for key in (*HEADLINE, "sd1_ms", "sd2_ms", "flagged_pct")]
    head = ("Segment", "Length, s", *(f"{q.name}, {q.unit}" if q.unit else q.name for q in shown))
    rows = [(s.label, f"{s.end - s.start:.0f}", *(q.text(getattr(s.hrv, q.key)) for q in shown)) for s in segments]
    return panel("Segments", _table(head, rows))


def _for_series(rows: list[Quantity], name: str) -> list[Quantity]:
    """A series such as QTc has no heart rate, and its mean is not a mean NN."""
    if name == NN:
        return rows
    return [replace(row, name=row.name.replace(" NN", f" {name}")) for row in rows if row.unit != "bpm"]


def _brief(reason: Reason) -> str:
    return f"Needs {reason.needs_s:.0f} s" if reason.needs_s else reason.rstrip(".")


def _texts(*values: float | None) -> list[str]:
    return [amount(value, "", 1) for value in values]


def _table(head: Sequence[str], rows: Sequence[Sequence[str]], style: str = "") -> Component:
    top = [html.Thead(html.Tr([html.Th(word) for word in head]))] if head else []
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    return html.Table([*top, body], className=f"values {style}")
