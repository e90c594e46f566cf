"""Everything that Heartwire says about a finished record, with the user's edits laid over it."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.breathing.stage import Breathing
from heartwire_pipeline.edits import Edits
from heartwire_pipeline.engine import Scan, scan
from heartwire_pipeline.findings import Alarm, Beat, Stretch
from heartwire_pipeline.hrv.result import Hrv
from heartwire_pipeline.hrv.segments import Segment, segments
from heartwire_pipeline.hrv.series import NnSeries, from_beats, from_intervals
from heartwire_pipeline.qt.measure import measure_qt
from heartwire_pipeline.qt.series import Qt, QtSeries
from heartwire_pipeline.qt.stage import qt_leads
from heartwire_pipeline.qt.waves import Waves
from heartwire_pipeline.rhythm.beat_train import BeatTrain, train_of_beats, train_of_intervals
from heartwire_pipeline.rhythm.episodes import find_episodes, lethal_stretches
from heartwire_pipeline.rhythm.holter import Summary
from heartwire_pipeline.settings import PipelineSettings
from heartwire_pipeline.stage import Found
from heartwire_pipeline.stages import STAGES
from heartwire_records.plain import plain
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Event, Gap, Samples
from heartwire_records.section import merged
from heartwire_records.series import Intervals, Origin, Recording

_KEYED = {stage.key: stage for stage in STAGES if stage.key}
_NOT_A_PERSON = {
    "simulator": "This ECG is simulated: it is not from a person.",
    "replay": "This was recorded from a replay of a file, and not from a person at that time.",
}
_POOR = {"noisy": "too noisy to trust", "lead_off": "flat or without a lead", "gap": "lost in gaps"}
_WARN_ABOVE_SHARE = 0.05
_SCAN_SHARE = 0.8  # of the whole work, for the progress bar


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The result for a record, or for a stretch of it. Times are in seconds from the record's first sample.

    Each stage's result is worked out when it is first read, so an edit costs only what is shown.
    """

    data: Recording | Intervals
    settings: PipelineSettings  # those that were used
    edits: Edits
    start: float
    end: float
    series: NnSeries
    events: list[Event]
    train: BeatTrain  # every beat of the whole record
    episodes: list[Stretch]  # of rhythms, by their starts
    beats: list[Beat] = field(default_factory=list)
    alarms: list[Alarm] = field(default_factory=list)
    unusable: list[Stretch] = field(default_factory=list)  # noisy, lead_off, gap and excluded, by their starts
    scanned: Scan | None = None  # what the stages found in the whole record, before any edit
    whole: "Analysis | None" = None  # of which this is a stretch
    notes: tuple[str, ...] = ()
    _results: dict[str, Any] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        return f"<Analysis of {self.source!r}, {self.start:g}–{self.end:g} s, {len(self.series)} intervals>"

    @property
    def source(self) -> str:
        return self.data.name

    @property
    def kind(self) -> str:
        """What the file was taken to be."""
        return self.data.kind

    @property
    def read_as(self) -> str:
        return self.kind + " (inferred from the values)" * self.data.inferred

    @property
    def origin(self) -> Origin:
        return self.data.origin

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def gaps(self) -> list[Stretch]:
        return [stretch for stretch in self.unusable if stretch.kind == "gap"]

    def result(self, key: str) -> Any:
        """A stage's result, by its key in the JSON."""
        return self.once(key, lambda: _KEYED[key].analyze(self))

    def once(self, name: str, work: Callable[[], Found]) -> Found:
        """Keeps what a stage has worked out, so that stretches of this record can share it."""
        if name not in self._results:
            self._results[name] = work()
        return self._results[name]

    @property
    def results(self) -> dict[str, Any]:
        return {key: self.result(key) for key in _KEYED}

    def found(self, kind: type[Found]) -> list[Found]:
        """A stage's findings within this stretch."""
        others: list[Any] = self.scanned.others if self.scanned else []
        return [each for each in others if self.start <= each.time <= self.end and isinstance(each, kind)]

    @property
    def hrv(self) -> Hrv:
        return self.result("hrv")

    @property
    def summary(self) -> Summary:
        return self.result("summary")

    @property
    def qt(self) -> Qt:
        return self.result("qt")

    @property
    def waves(self) -> Waves:
        return self.result("waves")

    @property
    def breathing(self) -> Breathing:
        return self.result("breathing")

    @property
    def saecg(self) -> Average:
        return self.result("saecg")

    @cached_property
    def segments(self) -> list[Segment]:
        if self.whole:
            return [each for each in self.whole.segments if self.start <= each.start and each.end <= self.end]
        return segments(self.series, self.events, self.end, self.settings.hrv)

    @cached_property
    def qt_series(self) -> QtSeries | None:
        """QT beat by beat; None for a list of intervals."""
        if self.scanned is None or not isinstance(self.data, Recording):
            return None
        if self.whole and self.whole.qt_series is not None:
            return self.whole.qt_series.between(self.start, self.end)
        leads = qt_leads(self.data, self.scanned.beats, self.scanned.lead, self.settings.qt)
        return measure_qt(self.data, self.included_beats, self.settings.qt, leads, self.edits.qt_corrections)

    @property
    def warnings(self) -> list[str]:
        found = [_NOT_A_PERSON[self.origin]] if self.origin in _NOT_A_PERSON else []
        found += [*self.data.warnings, *self.notes, *self.edits.warnings]
        if self.scanned is not None and not self.beats:
            found.append("No beats were found. Check the electrodes, the lead (--leads) and the rate (--fs).")
        for kind, words in _POOR.items():
            if (seconds := self.seconds_of(kind)) > _WARN_ABOVE_SHARE * self.duration:
                found.append(f"{100 * seconds / self.duration:.0f}% of the signal is {words}, and is left out of HRV.")
        return found + [warning for stage in STAGES for warning in stage.warnings(self)]

    @cached_property
    def beat_times(self) -> Samples:
        """Of `beats`, in seconds."""
        return np.array([beat.time for beat in self.beats], float)

    @cached_property
    def beat_labels(self) -> NDArray[np.str_]:
        """Of `beats`."""
        return np.array([beat.label for beat in self.beats], "U1")

    @property
    def beat_counts(self) -> dict[str, int]:
        counts = Counter(beat.label for beat in self.beats)
        return {label: counts[label] for label in ("N", "S", "V", "Q")}

    def seconds_of(self, kind: str) -> float:
        """How long the signal was `noisy`, `lead_off`, `gap` or `excluded`."""
        return sum(stretch.end - stretch.start for stretch in self.unusable if stretch.kind == kind)

    def between(self, start: float, end: float) -> "Analysis":
        """The same for one stretch. Its intervals stay cleaned as they were in the whole record."""
        if not start < end:
            raise Refusal(f"The stretch {start:g}–{end:g} s is empty. It must end after it starts.")
        start, end = (min(max(time, self.start), self.end) for time in (start, end))
        first, stop = (bisect_left(self.beats, time, key=_time) for time in (start, end))
        return replace(
            self,
            start=start,
            end=end,
            series=self.series.between(start, end),
            events=[event for event in self.events if start <= event.time <= end],
            episodes=_within(self.episodes, start, end),
            beats=self.beats[first:stop],
            alarms=[alarm for alarm in self.alarms if alarm.start < end and (alarm.end is None or alarm.end > start)],
            unusable=_within(self.unusable, start, end),
            whole=self.whole or self,
        )

    def to_json(self) -> dict[str, Any]:
        """The plain values that `analyze --json` prints."""
        ecg = self.data if isinstance(self.data, Recording) else None
        return {
            "source": self.source,
            "path": self.data.path and str(self.data.path),
            "kind": self.kind,
            "inferred": self.data.inferred,
            "origin": self.origin,
            "subject": self.data.subject,
            "started": self.data.started and self.data.started.isoformat(),
            "start": plain(self.start),
            "end": plain(self.end),
            "fs": ecg and plain(ecg.fs),
            "leads": list(ecg.leads) if ecg else [],
            "beat_lead": ecg.leads[self.scanned.lead] if ecg and self.scanned else None,
            "edits": len(self.edits),
            "beats": [{"time": float(beat.time), "label": str(beat.label)} for beat in self.beats],
            "events": [{"time": float(event.time), "label": event.label} for event in self.events],
            "gaps": [self._gap_json(gap, ecg.fs) for gap in ecg.gaps if self._holds(gap, ecg.fs)] if ecg else [],
            "unusable": plain(self.unusable),
            "alarms": plain(self.alarms),
            **plain(self.results),
            "segments": plain(self.segments),
            "warnings": self.warnings,
            "settings": self.settings.model_dump(mode="json", exclude_defaults=True),
            "version": version("heartwire"),
        }

    def _holds(self, gap: Gap, fs: float) -> bool:
        return gap.first / fs < self.end and gap.end / fs > self.start

    @staticmethod
    def _gap_json(gap: Gap, fs: float) -> dict[str, Any]:
        return {"time": gap.first / fs, "duration": gap.length / fs, "estimated": gap.estimated, "reason": gap.reason}

    @cached_property
    def included_beats(self) -> list[Beat]:
        """The beats outside the stretches that the user excluded."""
        beats = list(self.beats)
        for stretch in reversed(self.edits.excluded):
            first = bisect_left(beats, stretch.start, key=_time)
            del beats[first : bisect_right(beats, stretch.end, key=_time)]
            if first < len(beats):
                beats[first] = replace(beats[first], after_break=True)
        return beats


def analyze(
    data: Recording | Intervals,
    settings: PipelineSettings,
    edits: Edits | None = None,
    scanned: Scan | None = None,
    progress: Callable[[float], None] | None = None,
) -> Analysis:
    """`scanned` saves running the stages again; make it with `settings_for`. `progress` is told the fraction done."""
    edits = Edits() if edits is None else edits
    settings, notes = _over_stored(data, settings)
    events, keep = edits.events(data.events), settings.rhythm.keep_in_hrv
    if isinstance(data, Intervals):
        gaps = [Stretch(start, end, "gap") for start, end in data.gaps]
        unusable = sorted(gaps + _within(edits.excluded, 0.0, data.duration), key=lambda each: each.start)
        train = train_of_intervals(data, unusable)
        episodes = find_episodes(train, settings.rhythm)
        series = from_intervals(data, settings.hrv, edits.interval_flags, edits.excluded, episodes, keep)
        listed: Any = {"unusable": unusable, "notes": notes}
        return Analysis(data, settings, edits, 0.0, data.duration, series, events, train, episodes, **listed)

    if scanned is None:
        scanned = scan(data, settings, progress and (lambda done: progress(_SCAN_SHARE * done)))
    beats = edits.beats(scanned.beats)
    unusable = sorted(scanned.unusable + _within(edits.excluded, 0.0, data.duration), key=lambda each: each.start)
    lethal = lethal_stretches(scanned.alarms, data.duration)
    train = train_of_beats(beats, unusable + lethal)
    episodes = find_episodes(train, settings.rhythm, scanned.atria, lethal, scanned.known_spans)
    series = from_beats(beats, unusable, settings.hrv, edits.interval_flags, episodes + lethal, keep)
    found: Any = {"beats": beats, "alarms": scanned.alarms, "unusable": unusable, "scanned": scanned, "notes": notes}
    analysis = Analysis(data, settings, edits, 0.0, data.duration, series, events, train, episodes, **found)
    if progress:
        _ = analysis.qt, analysis.breathing  # the only other long steps
        progress(1.0)
    return analysis


def settings_for(data: Recording | Intervals, settings: PipelineSettings) -> PipelineSettings:
    """The settings that a recording was made with, under those that the user has now set."""
    return _over_stored(data, settings)[0]


def _over_stored(data: Recording | Intervals, settings: PipelineSettings) -> tuple[PipelineSettings, tuple[str, ...]]:
    stored = data.settings if isinstance(data.settings, dict) else {}
    tables, notes = {name: getattr(settings, name) for name in PipelineSettings.model_fields}, []
    for name, table in tables.items():
        if stored.get(name):
            try:
                tables[name] = table.checked(merged(dict(stored[name]), table.model_dump(exclude_unset=True)))
            except (ValueError, TypeError):
                notes.append(f"The [{name}] settings stored in the recording do not fit, and were not used.")
    return PipelineSettings(**tables), tuple(notes)


def _within(stretches: Sequence[Stretch], start: float, end: float) -> list[Stretch]:
    return [
        Stretch(max(each.start, start), min(each.end, end), each.kind)
        for each in stretches
        if each.start < end and each.end > start
    ]


def _time(beat: Beat) -> float:
    return beat.time
