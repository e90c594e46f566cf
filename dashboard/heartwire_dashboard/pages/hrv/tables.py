"""HRV as tiles and tables. A value that is missing shows a dash, and its reason."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dash import html
from dash.development.base_component import Component

from heartwire_dashboard.explanations import explained
from heartwire_dashboard.figures.hrv import NN
from heartwire_dashboard.pages.parts import panel
from heartwire_dashboard.reports import hrv_tables
from heartwire_dashboard.reports.wording import amount, estimated, titled
from heartwire_pipeline.breathing.stage import outside_band
from heartwire_pipeline.hrv.normal_values import TURBULENCE, caveat, norms_for
from heartwire_pipeline.hrv.result import AUTONOMIC, GROUPS, HEADLINE, QUANTITIES, Hrv, Quantity, Reason, quantities
from heartwire_pipeline.hrv.segments import Segment
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.hrv.sliding import Window
from heartwire_pipeline.hrv.turbulence import Turbulence


def tiles(hrv: Hrv, name: str = NN) -> list[Component]:
    norms = norms_for(hrv) if name == NN else None

    def below(key: str) -> str:
        if key in hrv.reasons:
            return _brief(hrv.reasons[key])
        published = norms.text(key).replace(" ", "\N{NO-BREAK SPACE}") if norms else ""
        return f"Healthy, {norms.length}: {published}" if norms and published else ""

    return [
        html.Div(
            [
                html.Div(quantity.name, className="hrv-name"),
                html.Span(quantity.text(getattr(hrv, quantity.key)), className="hrv-value"),
                html.Span(quantity.unit, className="hrv-unit"),
                html.Div(below(quantity.key), className="hrv-why"),
            ],
            className=f"tile hrv-tile hrv-{quantity.key}",
            **explained(quantity.key, hrv.reasons.get(quantity.key) or (caveat(hrv) if below(quantity.key) else "")),
        )
        for quantity in _for_series([QUANTITIES[key] for key in HEADLINE], name)
    ]


def cleaning_note(hrv: Hrv) -> Component:
    """How much was corrected, and why."""
    causes = ", ".join(f"{count} {cause}" for cause, count in hrv.flagged_as.items())
    if hrv.warnings:
        return html.P(" ".join([*hrv.warnings, *([f"({causes})"] if causes else [])]), className="warning")
    if not hrv.flagged_count:
        return html.P(f"{hrv.rr_count} intervals, none flagged.", className="note")
    counts = {"removed": hrv.removed_count, "replaced": hrv.replaced_count, "kept": hrv.kept_count}
    fates = ", ".join(f"{count} {fate}" for fate, count in counts.items() if count)
    return html.P(f"{hrv.rr_count} intervals, {hrv.flagged_pct:.1f}% flagged ({causes}): {fates}.", className="note")


def breathing_note(breaths_per_min: float | None, settings: HrvSettings) -> list[Component]:
    words = outside_band(breaths_per_min, settings.hf_hz)
    return [html.P(f"Breathing {words}", className="warning")] if words else []


def value_tables(hrv: Hrv, name: str = NN) -> list[Component]:
    """Every value, a panel to a group."""
    panels = []
    for group in (group for group in GROUPS if name == NN or group != AUTONOMIC):
        members = _for_series(quantities(group, hrv), name)
        rows = [(_named(q.name, q.key), q.text(getattr(hrv, q.key)), q.unit) for q in members]
        lacking: dict[str, list[str]] = {}
        for quantity in members:
            if quantity.key in hrv.reasons:
                lacking.setdefault(hrv.reasons[quantity.key], []).append(quantity.name)
        notes = [html.P(f"{'; '.join(names)}. {why}", className="note") for why, names in lacking.items()]
        notes += [html.P(words, className="note") for words in estimated(hrv, members)]
        panels.append(panel(group, _table((), rows, "hrv-units"), *notes))
    if hrv.multiscale_entropy:
        scales = [(f"Scale {n}", amount(value, "", 2)) for n, value in enumerate(hrv.multiscale_entropy, start=1)]
        panels.append(panel("Multiscale entropy", _table((), scales)))
    if hrv.central_tendency:
        shares = [(f"{step.radius_ms} ms", f"{step.share_pct:.1f}", "%") for step in hrv.central_tendency]
        panels.append(panel("Central tendency", _table((), shares, "hrv-units")))
    if hrv.sequential_trend:
        panels.append(panel("Sequential trend", _headed(hrv_tables.sequential_trend(hrv.sequential_trend))))
    if hrv.percentile_followers:
        panels.append(panel("Intervals after a percentile", _headed(hrv_tables.followers(hrv.percentile_followers))))
    if name == NN:
        note = html.P(caveat(hrv), className="note")
        panels.insert(0, panel("Beside published values", _headed(hrv_tables.normals(hrv)), note))
    return panels


def turbulence_table(found: Turbulence) -> Component:
    if found.reason:
        return panel("Heart rate turbulence", html.P(found.reason, className="note"))
    rows = [
        (_named("Ventricular beats used", "turbulence_beats"), str(found.turbulence_beats), ""),
        (_named("Onset", "turbulence_onset_pct"), amount(found.turbulence_onset_pct, "", 2), "%"),
        (_named("Slope", "turbulence_slope_ms"), amount(found.turbulence_slope_ms, "", 1), "ms"),
    ]
    return panel("Heart rate turbulence", _table((), rows, "hrv-units"), html.P(TURBULENCE, className="note"))


def window_table(windows: Sequence[Window], settings: HrvSettings) -> Component:
    return panel("Each window, the latest first", _headed(hrv_tables.windows(windows[::-1], settings)))


def segment_table(segments: Sequence[Segment]) -> Component:
    """One row a segment, so that rest and tilt compare at a glance."""
    shown = [QUANTITIES[key] for key in (*HEADLINE, "sd1_ms", "sd2_ms", "flagged_pct")]
    head = ("Segment", "Length, s", *(_named(titled(q), q.key) for q in shown))
    rows = [(s.label, f"{s.end - s.start:.0f}", *(q.text(getattr(s.hrv, q.key)) for q in shown)) for s in segments]
    return panel("Segments", _table(head, rows))


def _for_series(rows: list[Quantity], name: str) -> list[Quantity]:
    """A series such as QTc has no heart rate, and its mean is not a mean NN."""
    if name == NN:
        return rows
    return [replace(row, name=row.name.replace(" NN", f" {name}")) for row in rows if row.unit != "bpm"]


def _named(words: str, key: str) -> Component:
    return html.Span(words, **explained(key))


def _brief(reason: Reason) -> str:
    return f"Needs {reason.needs_s:.0f} s" if reason.needs_s else reason.rstrip(".")


def _headed(rows: hrv_tables.Rows) -> Component:
    return _table(rows[0], rows[1:])


def _table(head: Sequence[Any], rows: Sequence[Sequence[Any]], style: str = "") -> Component:
    top = [html.Thead(html.Tr([html.Th(word) for word in head]))] if head else []
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    return html.Table([*top, body], className=f"values {style}")
