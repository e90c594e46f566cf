"""The live stages of one capture, and the messages that they give."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from heartwire_acquisition.bus.messages import Fields
from heartwire_pipeline.engine import Engine
from heartwire_pipeline.findings import AlarmChange, Beat, Quality, QualityChange, Relabel, Vitals
from heartwire_pipeline.schedule import LONGEST_S, Schedule
from heartwire_pipeline.settings import PipelineSettings
from heartwire_pipeline.stages import PIPELINE_TOPICS
from heartwire_pipeline.trace import LiveTrace
from heartwire_pipeline.trend import TrendKeeper
from heartwire_records.plain import plain
from heartwire_records.samples import Block, Gap, Interval, Item, joined

DAEMON_ALARMS = ("recording_failed", "signal_lost")
_TOPIC_OF = {topic.record: topic.name for topic in PIPELINE_TOPICS}

_PAUSE_S = 0.05  # samples that have stopped for this long are not waited for
_SUMMARY_S = 1.0
_SAME_BEAT_S = 0.1  # a pipeline that starts elsewhere in the signal may time a beat a little differently


@dataclass
class Published:
    """What an earlier pipeline has already said about this capture, and must not be said twice."""

    beats_until: float = -1.0
    until: float = -1.0
    alarms: set[str] = field(default_factory=set)
    quality: str = "good"


class LiveStages:
    def __init__(
        self,
        trace: LiveTrace,
        settings: PipelineSettings,
        publish: Callable[[str, Fields], None],
        published: Published,
    ) -> None:
        self.layout = layout = trace.layout
        self.engine = Engine(layout, settings)
        self.daemon_alarms: set[str] = set()
        self.ended = False
        self._trace, self._publish, self._published = trace, publish, published
        self._schedule = Schedule(layout.fs)
        self._trend = TrendKeeper(labelled=bool(layout.leads))
        self._batch: list[Block] = []
        self._unseen: list[Block] = []  # by the schedule
        self._end = 0
        self._block_s = 0.0
        self._alarms: set[str] = set()
        self._quality: Quality = "good"
        self._caught_up = False
        self._vitals: Vitals | None = None
        self._batch_at = self._samples_at = self._vitals_at = time.monotonic()
        self._summary_due = self._batch_at + _SUMMARY_S

    def change(self, settings: PipelineSettings) -> None:
        self._run_batch()
        for stage in self.engine.stages.values():
            stage.settings = settings

    def control(self, stage: str, fields: Fields) -> None:
        self._run_batch()
        self.engine.stages[stage].control(fields)
        self.summarise()

    def push(self, item: Item) -> None:
        if isinstance(item, Gap):
            self._break_off()
            self._schedule = Schedule(self.layout.fs)
        elif isinstance(item, Interval):
            self._samples_at = time.monotonic()
            self._report(self.engine.push(item))
        else:
            self._unseen.append(item)
            self._samples_at = time.monotonic()
        self._end = item.end
        if self._unseen and self._end - self._unseen[0].first > 10 * self.layout.fs:
            self._run_batch()

    def tick(self) -> None:
        """Does what has fallen due."""
        self._look()
        moment = time.monotonic()
        vitals_s = 1.4 if self._flowing(moment) else 1.0
        stalled = moment - self._samples_at > _PAUSE_S or moment - self._batch_at > LONGEST_S + _PAUSE_S
        if stalled or self._time >= self._schedule.due or moment - self._vitals_at > vitals_s:
            self._run_batch()
        if moment - self._vitals_at > vitals_s:
            self._send_vitals()
        if moment >= self._summary_due:
            self._summary_due = max(self._summary_due + _SUMMARY_S, moment + _SUMMARY_S / 2)
            self.summarise()

    def rest_s(self) -> float:
        """How long the samples that come next can be left unread, with no beat the later for it."""
        ahead_s = min(self._schedule.due - self._time, self._schedule.notice_s) - self._block_s
        return self._samples_at + ahead_s - time.monotonic()

    def unplugged(self) -> None:
        """A gap must follow, if anything does, so the last beats need not wait for it."""
        # The last samples may still be on their way when the daemon first says so.
        if not self._flowing(time.monotonic()):
            self._break_off()

    def finish(self) -> None:
        """No more samples will come."""
        if not self.ended:
            self._break_off()
            self._catch_up()
            self.ended = True
            self.summarise()
            self._send_vitals()

    def summarise(self) -> None:
        for stage in self.engine.stages.values():
            if (summary := stage.summary(self._time)) is not None:
                self._send(summary)

    def _send(self, record: Any) -> None:
        fields = {"time": self._time, **plain(record)}
        fields.pop("known_at", None)
        self._publish(_TOPIC_OF[type(record)], fields)
        self._trend.note(record)

    @property
    def _time(self) -> float:
        return self._end / self.layout.fs

    def _flowing(self, moment: float) -> bool:
        return moment - self._samples_at < self.layout.signal_lost_s and not self.ended

    def _look(self) -> None:
        if self._unseen:
            self._block_s = max(len(block.counts) for block in self._unseen) / self.layout.fs
            block, self._unseen = joined(self._unseen), []
            self._batch.append(block)
            self._schedule.look(block.first, block.counts[:, self.engine.lead])

    def _break_off(self) -> None:
        self._run_batch()
        self._report(self.engine.finish())
        self._vitals = None

    def _run_batch(self) -> None:
        self._look()
        self._batch_at = time.monotonic()
        if self._batch:
            batch, self._batch = joined(self._batch), []
            self._trace.send()
            findings = self.engine.push(batch)
            self._report(findings)
            self._schedule.ran(batch.end / self.layout.fs, [each for each in findings if type(each) is Beat])

    def _report(self, findings: list[Any]) -> None:
        for finding in findings:
            if type(finding) not in _TOPIC_OF:  # only for the stages after it, or for the analysis
                continue
            if isinstance(finding, Beat | Relabel):
                if finding.time > self._published.beats_until + _SAME_BEAT_S:
                    self._send(finding)
                continue
            if finding.time > self._published.until:
                self._catch_up()
            if isinstance(finding, QualityChange):
                self._quality = finding.quality
            elif isinstance(finding, AlarmChange):
                (self._alarms.add if finding.active else self._alarms.discard)(finding.kind)
            if self._caught_up and isinstance(finding, Vitals):
                self._vitals = finding
                self._send_vitals()
                if point := self._trend.note(finding):
                    self._send(point)
            elif self._caught_up:
                self._send(finding)

    def _catch_up(self) -> None:
        """Where the earlier pipeline stopped, puts right whatever this one sees differently."""
        if not self._caught_up:
            self._caught_up, at = True, max(self._published.until, 0.0)
            for kind in sorted(self._alarms ^ self._published.alarms):
                self._send(AlarmChange(kind, kind in self._alarms, at))
            if self._quality != self._published.quality:
                self._send(QualityChange(at, self._quality))

    def _send_vitals(self) -> None:
        self._vitals_at = time.monotonic()
        added = {key: value for stage in self.engine.stages.values() for key, value in stage.vitals(self._time).items()}
        self._trend.breaths_per_min = added.get("breaths_per_min")
        if self._flowing(self._vitals_at):
            fields = plain(self._vitals or Vitals(self._time, None, "good", (), "learning")) | plain(added)
        else:
            fields = no_signal(self._time) | dict.fromkeys(added)
        alarms = sorted((self._alarms if self._caught_up else self._published.alarms) | self.daemon_alarms)
        self._publish("vitals", fields | {"alarms": alarms, "mains_hz": self._trace.mains_hz, "ended": self.ended})


def no_signal(at: float) -> Fields:
    unknown = dict.fromkeys(("heart_rate_bpm", "rhythm", "v_per_min", "breaths_per_min"))
    return {"time": at, **unknown, "quality": "no_signal", "alarms": [], "reason": "no signal"}
