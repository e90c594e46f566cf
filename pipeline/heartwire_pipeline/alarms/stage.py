"""The stage that gives the heart rate and alarms. It starts afresh after a gap."""

from operator import attrgetter
from typing import TYPE_CHECKING, Any

from heartwire_acquisition.bus.messages import Topic
from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.findings import AlarmChange, Beat, QualityChange, Relabel, Vitals
from heartwire_pipeline.stage import Stage, Step

if TYPE_CHECKING:
    from heartwire_pipeline.alarms.monitor import ArrhythmiaMonitor
    from heartwire_pipeline.alarms.rate import RateMonitor


class AlarmStage(Stage):
    name, Settings = "alarms", AlarmSettings
    topics = (Topic("alarm", AlarmChange, kept=400), Topic("vitals", Vitals))

    _monitor: "ArrhythmiaMonitor | RateMonitor | None" = None

    def push(self, step: Step) -> list[AlarmChange | Vitals]:
        monitor = self._monitor or self._started(step.first)
        monitor.settings = self.settings.alarms
        self._monitor = None if step.last else monitor
        known: list[Any] = [*step.found(Beat, Relabel, QualityChange), *step.evidence]
        found = monitor.push(step.lead_mv, sorted(known, key=attrgetter("known_at")))
        return found + monitor.finish() if step.last else found

    def _started(self, first: int) -> "ArrhythmiaMonitor | RateMonitor":
        from heartwire_pipeline.alarms.monitor import ArrhythmiaMonitor
        from heartwire_pipeline.alarms.rate import RateMonitor

        limits = self.settings.alarms
        return ArrhythmiaMonitor(self.layout, limits, first) if self.layout.leads else RateMonitor(limits)
