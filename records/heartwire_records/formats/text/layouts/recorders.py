"""Interval lists with a form of their own: Polar's `.hrm`, and Holter text."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np

from heartwire_records.formats.beat_clock import LEAST_BREAK_S, ends_of, garbage_in
from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.limits import MAX_INTERVALS, check_count
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.cells import number
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.dialect import is_comment
from heartwire_records.formats.text.preamble import stated_in
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event
from heartwire_records.series import Intervals

_HRM_BEAT_BY_BEAT = "238"
_HOLTER_ROW = re.compile(r"([A-Z])[ \t]*(\d{1,7}(?:[.,]\d+)?)[,;\s]*", re.IGNORECASE)
_HOLTER_LABELS = {"Q": "N", "N": "N", "V": "V", "A": "S", "S": "S"}
_END_HEADER = re.compile(r"^[ \t]*end header\b", re.IGNORECASE | re.MULTILINE)
_LIST_BYTES = 12 * MAX_INTERVALS


def is_hrm(text: Text) -> bool:
    return bool(re.search(r"^[ \t]*\[(params|hrdata)\]", text.head[:8192], re.IGNORECASE | re.MULTILINE))


def read_hrm(text: Text, options: ReadOptions) -> Intervals:
    check_count(text.size, _LIST_BYTES, "bytes of intervals")
    params: dict[str, str] = {}
    section, laps, values = "", [], []
    for line in text.lines():
        if line.startswith("["):
            section = line.strip("[],;\t ").casefold()
        elif is_comment(line) or line.startswith(";"):
            continue
        elif section == "params" and len(params) < 1000:
            name, _, value = line.partition("=")
            params[name.strip().casefold()] = value.strip(" \t,;")
        elif section == "inttimes" and (lap := re.match(r"(\d\d?):(\d\d):(\d\d(\.\d)?)", line)):
            laps.append(3600 * int(lap[1]) + 60 * int(lap[2]) + float(lap[3]))
        elif section == "hrdata":
            if params.get("interval") != _HRM_BEAT_BY_BEAT:
                break
            values.append(number(re.split(r"[\s;]|,$", line, maxsplit=1)[0]))
            check_count(len(values), MAX_INTERVALS, "intervals")
    if (interval := params.get("interval")) != _HRM_BEAT_BY_BEAT:
        raise Refusal(
            f"it holds heart rates ({f'Interval={interval[:9]}' if interval else 'it has no Interval line'}), and "
            "variability cannot be had from those. Record in R-R mode, which writes Interval=238."
        )
    intervals = _listed("Polar .hrm, intervals in ms", values, None)
    started = None
    with suppress(ValueError, KeyError):
        started = datetime.strptime(f"{params['date']} {params['starttime'].split('.')[0]}", "%Y%m%d %H:%M:%S")
    laps = [time for time in laps[:1000] if 0 < time < intervals.duration - 5]  # stopping the watch ends a lap too
    events = tuple(Event(lap - 1, time, f"lap {lap}") for lap, time in enumerate(laps, 2))
    return replace(intervals, events=events, started=started)


def is_holter(text: Text) -> bool:
    rows = text.head[-400:].split()[1:] or text.head.split()
    lettered = sum(bool(re.fullmatch(r"[QVAZ]\d{2,5},?", row)) for row in rows)
    after = _END_HEADER.split(text.head[:65_536], maxsplit=1)[1:]
    return lettered > 0.6 * len(rows) or bool(after and not re.search(r"^\s*[-\d]", after[0][:400], re.MULTILINE))


def read_holter(text: Text, options: ReadOptions) -> Intervals:
    check_count(text.size, _LIST_BYTES, "bytes of intervals")
    in_header = bool(_END_HEADER.search(text.head))
    values, labels = [], []
    for line in text.lines():
        if in_header:
            in_header = not _END_HEADER.match(line)
        elif row := _HOLTER_ROW.fullmatch(line):
            values.append(number(row[2]))
            labels.append(_HOLTER_LABELS.get(row[1].upper(), "Q"))
        elif values and not is_comment(line) and re.search(r"\d", line):
            values.append(np.nan)
            labels.append("Q")
        check_count(len(values), MAX_INTERVALS, "intervals")
    header = _END_HEADER.split(text.head[:65_536], maxsplit=1)[0] if _END_HEADER.search(text.head) else ""
    intervals = _listed("Holter text, intervals in ms", values, labels)
    started, warnings = _holter_start(header)
    return replace(intervals, started=started, warnings=(*intervals.warnings, *warnings))


def _holter_start(header: str) -> tuple[datetime | None, list[str]]:
    """The header gives a time of day, and seldom a date that leaves no doubt about the month."""
    clock = re.search(r"start[ _]?time\W{1,9}(\d\d?):(\d\d)(?::(\d\d))?", header, re.IGNORECASE)
    if not clock or int(clock[1]) > 23 or max(int(clock[2]), int(clock[3] or 0)) > 59:
        return stated_in(header.split("\n")).started, []
    hour, minute, second = (int(part or 0) for part in clock.groups())
    for line in header.split("\n"):
        if not re.search("birth|dob", line, re.I) and (
            found := re.search(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})", line)
        ):
            a, b, c = map(int, found.groups())
            days = set()
            for year, month, day in [(a, b, c)] if a > 999 else [(c, b, a), (c, a, b)] if c > 999 else []:
                with suppress(ValueError):
                    days.add(datetime(year, month, day, hour, minute, second))
            if len(days) == 1:
                return days.pop(), []
    warning = "The header gives a start time but no sure date, so the day is shown as 1 January 1985."
    return datetime(1985, 1, 1, hour, minute, second), [warning]  # EDF's date for "unknown"


def _listed(kind: str, values: list[float], labels: list[str] | None) -> Intervals:
    rr = np.array(values, np.float64)
    spoilt, warnings = garbage_in(rr)
    kept = np.flatnonzero((rr > 0) & np.isfinite(rr) & ~spoilt)
    if not len(kept):
        if len(rr):
            raise Refusal("none of its rows is an interval. Export it again.")
        return Intervals("", kind, rr, rr)
    if not 150 <= (usual := float(np.median(rr[kept]))) <= 5000:
        raise Refusal(f"its values are near {usual:g}, which is no interval in ms. Heart rates cannot be analysed.")
    skipped = np.diff(kept, prepend=kept[0] - 1) - 1
    lost = np.where(spoilt[kept - 1] & (skipped > 0), LEAST_BREAK_S, skipped * usual / 1000)
    if empty := len(rr) - len(kept) - spoilt.sum():
        warnings.append(f"Rows without an interval were taken as breaks in the list: {empty}.")
    ending = tuple(labels[row] for row in kept) if labels else None
    return Intervals("", kind, rr[kept], ends_of(rr[kept], lost), ending, warnings=tuple(warnings))


HRM = text_layout(is_hrm, read_hrm)
HOLTER = text_layout(is_holter, read_holter)
