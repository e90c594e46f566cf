"""The stage that gives the heart rate and alarms. It starts afresh after a gap."""

from typing import TYPE_CHECKING

from heartwire_acquisition.bus.messages import Topic
from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.findings import AlarmChange, Beat, QualityChange, Vitals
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
        found = monitor.push(step.lead_mv, [each for each in step.findings if isinstance(each, Beat | QualityChange)])
        return found + monitor.finish() if step.last else found

    def _started(self, first: int) -> "ArrhythmiaMonitor | RateMonitor":
        from heartwire_pipeline.alarms.monitor import ArrhythmiaMonitor
        from heartwire_pipeline.alarms.rate import RateMonitor

        limits = self.settings.alarms
        return ArrhythmiaMonitor(self.layout, limits, first) if self.layout.leads else RateMonitor(limits)
