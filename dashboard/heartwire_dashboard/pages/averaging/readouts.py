"""The numbers and words of an average, as parts of a page."""

from dash import html
from dash.development.base_component import Component

from heartwire_dashboard.explanations import explained
from heartwire_dashboard.reports.wording import NO_VALUE, SPREAD_NOTE, amount, sentence, verdict
from heartwire_pipeline.averaging.average import REJECTIONS, Average
from heartwire_pipeline.averaging.criteria import LIMITS
from heartwire_records.wording import clock

SAVES = {"average": "Average", "noise": "Noise curve", "measures": "Measures"}
WHY_AVERAGE = (
    "The heart's signal is the same in every beat, and noise is not. Adding beats together therefore keeps the signal "
    "and lets the noise cancel: four times the beats halve it. Once it is under about 0.5 µV, late potentials can "
    "show: faint signals at the end of the QRS, from muscle that conducts slowly."
)

_STATES = {
    "idle": "Ready: press Start",
    "learning": "Learning the beat's shape",
    "averaging": "Averaging",
    "paused": "Paused",
    "target": "Finished: the noise is low enough",
    "operator": "Finished by hand",
    "limit": "Stopped: the noise target is out of reach",
}
# Name, field, the field of its uncertainty, and unit.
_MEASURES = (
    ("fQRS", "fqrs_ms", "fqrs_uncertainty_ms", "ms"),
    ("RMS40", "rms40_uv", "rms40_uncertainty_uv", "µV"),
    ("LAS40", "las40_ms", "las40_uncertainty_ms", "ms"),
    ("Onset", "onset_ms", "onset_uncertainty_ms", "ms"),
    ("Offset", "offset_ms", "offset_uncertainty_ms", "ms"),
)


def state_in_words(average: Average) -> str:
    return _STATES[average.stopped_by or average.state]


def progress(average: Average) -> list[Component]:
    """The noise, the beats so far, and what is still needed."""
    needed = wait = NO_VALUE
    if average.beats_needed is not None:
        needed = f"≈{average.beats_needed}"
    if average.seconds_needed is not None:
        wait = f"≈{clock(round(average.seconds_needed), hours=False)}"
    tiles = [
        _tile(
            "Noise",
            amount(average.noise_uv, "", 2),
            "µV",
            "noise reached" if average.target_reached else "noise",
            "noise_uv",
        ),
        _tile("Beats", str(average.beats_accepted), "", "accepted", "beats_accepted"),
        _tile("Beats to go", needed, "", "needed", "beats_needed"),
        _tile("Time to go", wait, "", "wait", "seconds_needed"),
    ]
    advice = [html.P(average.advice, className="warning", role="status")] if average.advice else []
    return [html.Div(tiles, className="tiles"), *advice]


def beats_table(average: Average) -> list[Component]:
    rows = [
        _row("Accepted", average.beats_accepted, kind="total"),
        _row("Rejected", average.beats_rejected, kind="total"),
    ]
    for reason, words in REJECTIONS.items():
        count = average.rejected.get(reason, 0)
        rows.append(_row(words, count, kind="reason" if count else "reason none"))
    parts: list[Component] = [html.Table(html.Tbody(rows), className="values")]
    if average.lead_noise_uv and len(average.leads) > 1:
        noises = zip(average.leads, average.lead_noise_uv, strict=True)
        each = [_row(f"Noise in {name}", f"{noise:.2f} µV") for name, noise in noises]
        parts.append(html.Table(html.Tbody(each), className="values"))
    if average.templates_replaced:
        parts.append(html.P("A poor template was replaced, and the average began again.", className="note"))
    return parts


def findings(average: Average) -> list[Component]:
    """The verdict or the reason why there is none, and the measures with the noise beside them."""
    judged = average.late_potentials is not None or average.borderline
    limits = LIMITS[average.highpass_hz] if average.highpass_hz and judged else {}
    rows = []
    for name, field, uncertainty, unit in _MEASURES:
        limit, spread = limits.get(field), getattr(average, uncertainty)
        cells = [amount(getattr(average, field), unit, 1), "" if spread is None else f"{max(spread, 0.1):.1f}"]
        cells.append(f"{'over' if limit.above else 'under'} {limit.value:g}" if limit else "")
        rows.append(
            _row(
                html.Span(name, **explained(field)),
                *cells,
                kind="abnormal" if field in (average.criteria_met or ()) else "",
            )
        )
    for name, field in (("RMS after offset", "rms_after_offset_uv"), ("Noise", "noise_uv")):
        rows.append(_row(html.Span(name, **explained(field)), amount(getattr(average, field), "µV", 2), "", ""))
    head = html.Thead(html.Tr([html.Th(word) for word in ("", "Value", "±", "Abnormal if" if limits else "")]))
    by_hand = ["The markers were set by hand."] if average.markers_by_hand else []
    spread_note = [] if average.fqrs_ms is None else [SPREAD_NOTE]
    return [
        _verdict(average, len(limits)),
        html.Table([head, html.Tbody(rows)], className="values"),
        *(html.P(note, className="note") for note in (*by_hand, *spread_note, *average.notes)),
    ]


def _verdict(average: Average, criteria: int) -> Component:
    if average.late_potentials is None:
        title, detail, kind = verdict(average), (average.reason or "").removeprefix("Borderline: "), "none"
        detail = detail and sentence(detail)
    else:
        title, kind = ("Late potentials", "positive") if average.late_potentials else ("No late potentials", "negative")
        title += "" if average.state == "finished" else ", so far"
        detail = f"{len(average.criteria_met or ())} of {criteria} criteria met; a positive result needs 2."
    return html.Div(
        [html.Strong(title, **explained("late_potentials")), html.Div(detail, className="note")],
        className=f"averaging-verdict {kind}",
    )


def _tile(label: str, value: str, unit: str, kind: str, key: str) -> Component:
    shown = html.Div([html.Span(value, className="value"), html.Span(unit, className="unit")])
    return html.Div([html.Div(label, className="label"), shown], className=f"tile {kind}", **explained(key))


def _row(*cells: str | int | Component, kind: str = "") -> Component:
    return html.Tr([html.Td(cell) for cell in cells], className=kind)
