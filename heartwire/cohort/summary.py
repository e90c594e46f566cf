"""What `analyze` prints for a person to read: all about one file, or a line for each of many."""

import io
import shutil
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from heartwire_dashboard.reports import wording
from heartwire_pipeline.findings import alarm_kind
from heartwire_pipeline.hrv.normal_values import caveat, norms_for
from heartwire_pipeline.hrv.result import GROUPS, HEADLINE, QUANTITIES, quantities
from heartwire_pipeline.rows import Row
from heartwire_pipeline.stages import STAGES
from heartwire_records.series import Recording
from heartwire_records.wording import clock, one_line

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis

_USUAL = (*HEADLINE, "sd1_ms", "sd2_ms", "sample_entropy", "dfa_alpha1", "flagged_pct")
_SHORT_NAMES = {
    "mean_hr_bpm": "Rate\nbpm",
    "sdnn_ms": "SDNN\nms",
    "rmssd_ms": "RMSSD\nms",
    "lf_ms2": "LF\nms²",
    "hf_ms2": "HF\nms²",
    "flagged_pct": "Flagged\n%",
}
_SIDE_BY_SIDE = 4
_MOST_LISTED = 20


def summary(analysis: "Analysis", every_value: bool) -> str:
    facts = [("File", analysis.source), ("Read as", analysis.read_as), ("Length", wording.span(analysis.duration))]
    if isinstance(analysis.data, Recording):
        facts += [("Signal", wording.signal(analysis.data)), ("Quality", wording.quality(analysis))]
        facts += [("Beats", wording.beats(analysis)), ("Alarms", wording.alarms(analysis))]
    facts.append(("Intervals", wording.cleaning(analysis.hrv)))
    if method := wording.hrv_method(analysis.hrv):
        facts.append(("HRV method", method))
    if analysis.edits:
        facts.append(("Manual edits", str(len(analysis.edits))))
    parts: list[RenderableType] = [_pairs(facts), *_timeline(analysis), *_hrv(analysis, every_value)]
    if isinstance(analysis.data, Recording):
        qt, average = analysis.qt, analysis.saecg
        no_qt = [("No value", wording.sentence(qt.reason))] if qt.reason else []
        why = [("Why", wording.sentence(average.reason))] if average.reason else []
        why += [("Note", note) for note in (*filter(None, [average.advice]), *average.notes)]
        parts += [_pairs(wording.qt_values(qt) + no_qt), _pairs(wording.average_values(average) + why)]
    parts += [_pairs(lines) for stage in STAGES if (lines := stage.lines(analysis))]
    if analysis.warnings:
        parts.append(_pairs(("Warning", warning) for warning in analysis.warnings))
    return _printed(parts)


def overview(rows: Sequence[Row]) -> str:
    """One line for each file, then its warnings."""
    lines = [[row["source"], clock(row["end"]), *_short_values(row, row["summary_mean_hr_bpm"])] for row in rows]
    warnings = [(row["source"], row["warnings"]) for row in rows if row["warnings"]]
    return _printed(
        [_table(["File", "Length", *_SHORT_NAMES.values()], lines), *([_pairs(warnings)] if warnings else [])]
    )


def _timeline(analysis: "Analysis") -> list[RenderableType]:
    moments = [(event.time, f"Event: {event.label}" if event.label else "Event") for event in analysis.events]
    for alarm in analysis.alarms:
        until = "to the end" if alarm.end is None else f"until {clock(alarm.end)}"
        moments.append((alarm.start, f"Alarm: {alarm_kind(alarm.kind).name.lower()}, {until}"))
    listed = [(clock(time), words) for time, words in sorted(moments)[:_MOST_LISTED]]
    if len(moments) > _MOST_LISTED:
        listed.append(("", f"and {len(moments) - _MOST_LISTED} more, which --json lists"))
    return [_pairs(listed)] if listed else []


def _hrv(analysis: "Analysis", every_value: bool) -> list[RenderableType]:
    hrv, segments = analysis.hrv, analysis.segments
    beside = segments if len(segments) <= _SIDE_BY_SIDE else []
    every = [quantity for group in GROUPS for quantity in quantities(group, hrv)]
    usual = (*_USUAL, "stress_index", "pns_index", "sns_index") if hrv.conventions == "kubios" else _USUAL
    shown = every if every_value else [QUANTITIES[key] for key in usual]
    columns = [hrv, *(segment.hrv for segment in beside)]
    lines = [[wording.titled(each), *(each.text(getattr(column, each.key)) for column in columns)] for each in shown]
    head, notes = ["HRV", "Whole", *(segment.label for segment in beside)], wording.estimated(hrv, shown)
    if norms := None if beside else norms_for(hrv):
        head, notes = [*head, f"Healthy, {norms.length}"], [*notes, caveat(hrv)]
        lines = [[*line, norms.text(each.key)] for line, each in zip(lines, shown, strict=True)]
    parts: list[RenderableType] = [_table(head, lines), *([_pairs(("Note", note) for note in notes)] if notes else [])]
    if reasons := wording.missing(hrv, shown):
        parts.append(_pairs(("No value", reason) for reason in reasons))
    if segments and not beside:
        key = analysis.settings.hrv.sliding_measure
        more = [] if key in _SHORT_NAMES else [QUANTITIES[key]]
        rates = [analysis.between(s.start, s.end).summary.mean_hr_bpm if s.start < s.end else None for s in segments]
        lines = [
            [each.label, clock(each.start), *_short_values(vars(each.hrv), rate)]
            + [quantity.text(getattr(each.hrv, key)) for quantity in more]
            for each, rate in zip(segments, rates, strict=True)
        ]
        parts.append(_table(["Segment", "From", *_SHORT_NAMES.values(), *map(wording.titled, more)], lines))
    return parts


def _short_values(values: Row, rate_bpm: float | None) -> list[str]:
    """The rate is that of all beats."""
    values = values | {"mean_hr_bpm": rate_bpm}
    return [QUANTITIES[key].text(values[key]) for key in _SHORT_NAMES]


def _pairs(pairs: Iterable[tuple[str, str]]) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(min_width=15, max_width=32, overflow="fold")
    table.add_column(overflow="fold")
    for pair in pairs:
        table.add_row(*(Text(one_line(cell)) for cell in pair))
    return table


def _table(head: Sequence[str], lines: Sequence[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for at, title in enumerate(head):
        text = Text(title if title in _SHORT_NAMES.values() else one_line(title))
        table.add_column(text, justify="right" if at else "left", overflow="fold", max_width=24 if at else None)
    for line in lines:
        table.add_row(*(Text(one_line(cell)) for cell in line))
    return table


def _printed(parts: Sequence[RenderableType]) -> str:
    text = io.StringIO()
    console = Console(file=text, width=max(shutil.get_terminal_size((120, 0)).columns, 80), color_system=None)
    for part in parts:
        console.print(part)
        console.print()
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines()).rstrip()
