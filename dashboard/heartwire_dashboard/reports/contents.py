"""What goes into a report, and in which order."""

import json
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from importlib.metadata import version
from typing import NamedTuple

from heartwire_dashboard.figures.averaging import average_figure, filtered_figure, noise_figure
from heartwire_dashboard.figures.phases import phase_figures, phase_note, phase_rows, phases_in
from heartwire_dashboard.figures.qt import qt_beat, qt_trend, typical_time
from heartwire_dashboard.figures.theme import PRINT
from heartwire_dashboard.reports import holter, wording
from heartwire_dashboard.reports.document import (
    Chart,
    Charts,
    Document,
    Facts,
    Part,
    Section,
    Table,
    Text,
    side_by_side,
)
from heartwire_dashboard.reports.hrv_sections import further_sections, hrv_section, segments_section
from heartwire_dashboard.reports.methods import methods
from heartwire_dashboard.reports.strips import strips
from heartwire_pipeline.analysis import Analysis
from heartwire_pipeline.averaging.average import REJECTIONS, Average
from heartwire_pipeline.averaging.criteria import LIMITS, Limit
from heartwire_pipeline.findings import alarm_kind
from heartwire_pipeline.qt.waves import wave_lines
from heartwire_pipeline.rhythm.holter import RATE_SPAN_S
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.recording.subject import Subject
from heartwire_records.series import Recording
from heartwire_records.wording import clock

NOT_A_DEVICE = "For research and teaching. Heartwire is not a medical device, and this is not a diagnosis."

_MOST_ROWS = 200
_STAMPS = {"simulator": "Simulated", "replay": "Replayed"}
_ORIGINS = {"simulator": "The simulator", "replay": "A replay of a file", "board": "A live capture", "file": "A file"}
_NOT_GIVEN = "Not given"


class _Entry(NamedTuple):
    time: float
    kind: str
    what: str
    lasted: str = ""
    technical: bool = False


def document_of(analysis: Analysis, subject: Subject, warnings: Sequence[str] = ()) -> Document:
    ecg = analysis.data if isinstance(analysis.data, Recording) else None
    sections = [_summary(analysis, warnings), *_phases(analysis), _subject(analysis, subject), _quality(analysis)]
    if len(analysis.summary.hourly) > 1:
        sections.append(Section("Hour by hour", holter.hour_table(analysis)))
    if ecg:
        sections.append(Section("Strips", strips(ecg, analysis)))
    if ecg or analysis.events:
        sections.append(_timeline(analysis))
    sections += [hrv_section(analysis), *further_sections(analysis)]
    if analysis.segments:
        sections.append(segments_section(analysis))
    if ecg:
        sections += [_qt(ecg, analysis), _average(analysis.saecg)]
    identity = [wording.shortened(part, 60) for part in (subject.name, subject.identifier, analysis.source) if part]
    return Document(
        title="ECG report" if ecg else "Heart rate variability report",
        identity=" · ".join(identity),
        stamp=_STAMPS.get(analysis.origin, ""),
        footer=f"Heartwire {version('heartwire')}. {NOT_A_DEVICE}",
        sections=[*sections, Section("Methods", [Text(methods(analysis))]), _settings(analysis.settings, bool(ecg))],
    )


def _subject(analysis: Analysis, subject: Subject) -> Section:
    data, born = analysis.data, subject.birth_date
    if subject.born and data.started and (day := data.started.date()) >= subject.born:
        age = day.year - subject.born.year - ((day.month, day.day) < (subject.born.month, subject.born.day))
        born += f" (age {age} when recorded)"
    length = wording.span(data.duration)
    if analysis.duration < data.duration:
        length += f"; this report covers {clock(analysis.start)} to {clock(analysis.end)}"
    person = {"Name": subject.name, "Identifier": subject.identifier, "Birth date": born, "Sex": subject.sex.title()}
    pairs = [
        *((label, wording.shortened(value, 300) or _NOT_GIVEN) for label, value in person.items()),
        ("Recorded", _dated(data.started) if data.started else _NOT_GIVEN),
        ("File", wording.shortened(analysis.source, 300)),
        ("Read as", analysis.read_as),
        ("Source", _ORIGINS.get(analysis.origin, analysis.origin)),
        ("Signal", wording.signal(data) if isinstance(data, Recording) else "Intervals only, with no ECG"),
        ("Length", length),
    ]
    notes = [Text(f"Notes: {subject.notes}")] if subject.notes.strip() else []
    return Section("Subject and recording", [Facts(pairs, label_mm=20), *notes])


def _summary(analysis: Analysis, warnings: Sequence[str]) -> Section:
    hrv, summary = analysis.hrv, analysis.summary
    pairs = [
        ("Length", wording.span(analysis.duration)),
        ("Mean heart rate", wording.amount(summary.mean_hr_bpm, "bpm")),
    ]
    if summary.min_hr_bpm is not None:
        pairs.append(
            ("Lowest, highest", f"{summary.min_hr_bpm:.0f}, {summary.max_hr_bpm:.0f} bpm, over {RATE_SPAN_S:g} s")
        )
    pairs.append(("Longest interval", wording.amount(summary.longest_pause_s, "s", 2)))
    if summary.v_count is not None:
        pairs.append(("Ectopic beats", f"{summary.v_count:,} V and {summary.s_count:,} S, of {summary.beats:,}"))
    pairs += [
        ("Atrial fibrillation", wording.amount(summary.fibrillation_pct, "% of the time", 1).replace(" %", "%")),
        ("SDNN", wording.amount(hrv.sdnn_ms, "ms", 1)),
        ("RMSSD", wording.amount(hrv.rmssd_ms, "ms", 1)),
        ("LF/HF", wording.amount(hrv.lf_hf_ratio, "", 2)),
    ]
    if analysis.scanned:
        qt, waves = wording.qt_values(analysis.qt), analysis.waves
        pairs += [
            ("Breathing", wording.amount(analysis.breathing.rate_per_min, "a minute")),
            ("PR", wording.amount(waves.pr_ms, "ms")),
            ("QRS", wording.amount(waves.qrs_ms, "ms")),
            qt[0],
            qt[2],
            wording.average_values(analysis.saecg)[-1],
            ("Alarms", wording.alarms(analysis)),
        ]
    cautions = [Text(warning, "warning") for warning in (*analysis.warnings, *warnings)]
    return Section("Summary", [Facts(pairs), *holter.episode_table(analysis), *cautions])


def _phases(analysis: Analysis) -> list[Section]:
    if not (phases := phases_in(analysis)):
        return []
    head, *rows = phase_rows(analysis, phases)
    shares = [1.4, 0.9, *[1.35] * (len(head) - 3), 1]
    parts: list[Part] = [
        Table(head, rows, shares, "<" + ">" * (len(head) - 1), False),
        Text(phase_note(phases), "note"),
    ]
    if figures := phase_figures(analysis, phases, PRINT):
        parts.append(side_by_side(list(figures.items()), 48, shares=(1.7, 1.3, 1)))
    return [Section("Phases", parts)]


def _quality(analysis: Analysis) -> Section:
    pairs = [("Signal", wording.quality(analysis)), ("Beats", wording.beats(analysis))] if analysis.scanned else []
    pairs.append(("Intervals", wording.cleaning(analysis.hrv)))
    if flagged := analysis.hrv.flagged_as:
        pairs.append(("Flagged as", ", ".join(f"{n:,} {why.replace('_', ' ')}" for why, n in flagged.items())))
    edits = Counter(edit.op.replace("_", " ").replace("qt", "QT") for edit in analysis.edits.made)
    listed = ", ".join(f"{name} × {count}" for name, count in edits.items())
    pairs.append(("Manual edits", f"{len(analysis.edits)} ({listed})" if edits else "None"))
    return Section("Signal quality and corrections", [Facts(pairs, columns=1)])


def _timeline(analysis: Analysis) -> Section:
    entries = [_Entry(event.time, "Event", wording.shortened(event.label, 1000)) for event in analysis.events]
    for alarm in analysis.alarms:
        kind = alarm_kind(alarm.kind)
        began = alarm.start if alarm.onset is None else alarm.onset
        lasted = "to the end" if alarm.end is None else wording.span(max(alarm.end - began, 0))
        entries.append(_Entry(alarm.start, "Alarm", kind.name, lasted, kind.technical))
    for gap in analysis.gaps:
        entries.append(_Entry(gap.start, "Gap", "Samples are missing", wording.span(gap.end - gap.start), True))
    if not entries:
        return Section("Events and alarms", [Text("No event was marked, and no alarm was raised.")])
    # When the list must be cut, technical entries give way to the events and to the heart's alarms.
    shown = sorted(sorted(entries, key=lambda entry: (entry.technical, entry.time))[:_MOST_ROWS])
    started = analysis.data.started
    rows = [
        [clock(time), *([f"{wording.local(started) + timedelta(seconds=time):%H:%M:%S}"] if started else []), *rest]
        for time, *rest, _ in shown
    ]
    head = ["Time", *(["Time of day"] if started else []), "Kind", "What", "Lasted"]
    parts: list[Part] = [Table(head, rows, [1, *([1.3] if started else []), 0.9, 6, 1.4], "<" * (len(head) - 1) + ">")]
    if len(entries) > len(shown):
        parts.append(Text(f"These are {len(shown)} of {len(entries):,}; `heartwire analyze --json` lists all.", "note"))
    return Section("Events and alarms", parts)


def _qt(recording: Recording, analysis: Analysis) -> Section:
    title, qt, others = "PR, QRS, ST and QT", analysis.qt, Facts(wave_lines(analysis.waves), columns=1, label_mm=36)
    if qt.reason or analysis.qt_series is None:
        return Section(title, [others, Text(f"QT could not be measured: {qt.reason}.")])
    more = [("Interquartile range", wording.amount(qt.qt_iqr_ms, "ms")), ("Set by hand", str(qt.beats_by_hand))]
    note = Text("Medians over the measured beats. Each QTc is corrected by the interval before its beat.", "note")
    series = analysis.qt_series
    views = [
        ("Trend", qt_trend(PRINT, series)),
        ("A typical beat", qt_beat(PRINT, recording, series, typical_time(series))),
    ]
    facts = Facts(wording.qt_values(qt) + more, label_mm=36)
    return Section(title, [others, facts, note, side_by_side(views, 50, shares=(1.4, 1))])


def _average(average: Average) -> Section:
    title = "Signal-averaged ECG"
    remarks = [Text(wording.sentence(words)) for words in (average.reason, average.advice, *average.notes) if words]
    if not average.beat.size:
        return Section(title, remarks or [Text("There is no average: it needs four beats of the same shape.")])
    pairs = wording.average_values(average)
    if average.band_hz:
        pairs.insert(2, ("Band", "{:g}–{:g} Hz".format(*average.band_hz)))
    if average.start is not None and average.end is not None:
        pairs.insert(1, ("Taken from", f"{clock(average.start)} to {clock(average.end)}"))
    if average.criteria_met is not None and average.band_hz:
        met = [_criterion(key, LIMITS[average.band_hz[0]][key]) for key in average.criteria_met]
        remarks.insert(0, Text(f"Criteria met: {', '.join(met) or 'none'}. Two make the result positive."))
    notes = [f"{REJECTIONS[why].lower()} {count:,}" for why, count in average.rejected.items() if count]
    note = f"Rejected: {', '.join(notes)}. " if notes else ""
    note += wording.SPREAD_NOTE if average.fqrs_ms else ""
    views = [("Averaged beat", average_figure(average, PRINT)), ("Residual noise", noise_figure(average, PRINT))]
    parts: list[Part] = [Facts(pairs), *remarks, *([Text(note, "note")] if note else [])]
    parts.append(side_by_side(views, 46, shares=(1, 1)))
    if average.filtered_uv.size:
        parts.append(Charts([Chart("Filtered QRS", filtered_figure(average, PRINT), height_mm=52)]))
    return Section(title, parts)


def _criterion(key: str, limit: Limit) -> str:
    name, unit = {"fqrs_ms": ("fQRS", "ms"), "rms40_uv": ("RMS40", "µV"), "las40_ms": ("LAS40", "ms")}[key]
    return f"{name} {'above' if limit.above else 'below'} {limit.value:g} {unit}"


def _settings(settings: PipelineSettings, ecg: bool) -> Section:
    """Spelled as in a settings file, so that the analysis can be made again."""
    tables = settings.model_dump(mode="json", exclude_none=True)
    pairs = [
        (f"[{name}]", wording.shortened(", ".join(f"{k}={json.dumps(v)}" for k, v in table.items()), 3000))
        for name, table in tables.items()
        if table and (ecg or name == "hrv")
    ]
    made = f"Made by Heartwire {version('heartwire')} on {_dated(datetime.now().astimezone())}."
    signed = Facts([("Reviewed by", ""), ("Date", "")], label_mm=22)
    return Section("Settings and version", [Facts(pairs, columns=1, label_mm=22, style="small"), Text(made), signed])


def _dated(moment: datetime) -> str:
    offset = f"{wording.local(moment):%z}"
    return f"{wording.local(moment):%Y-%m-%d %H:%M:%S}" + (f" UTC{offset[:3]}:{offset[3:5]}" if offset else "")
