"""Heartwire: a real-time ECG monitor and lab for research and teaching. Not a medical device.

Only the names in `__all__` are public. Each is loaded when it is first used, so that the import is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_HOMES = {
    "heartwire.api": ("read", "analyze", "subscribe"),
    "heartwire_acquisition.bus.client": ("mark", "Subscription", "Message"),
    "heartwire_records.refusal": ("Refusal",),
    "heartwire_records.samples": ("Event",),
    "heartwire_records.series": ("Recording", "Intervals"),
    "heartwire_pipeline.analysis": ("Analysis",),
    "heartwire_pipeline.averaging.average": ("Average",),
    "heartwire_pipeline.findings": ("Beat", "Alarm", "Stretch"),
    "heartwire_pipeline.hrv.result": ("Hrv",),
    "heartwire_pipeline.hrv.segments": ("Segment",),
    "heartwire_pipeline.qt.series": ("Qt",),
    "heartwire_pipeline.qt.waves": ("Waves",),
    "heartwire_pipeline.breathing.stage": ("Breathing",),
    "heartwire_pipeline.rhythm.holter": ("Summary",),
}

__all__ = [
    "Alarm",
    "Analysis",
    "Average",
    "Beat",
    "Breathing",
    "Event",
    "Hrv",
    "Intervals",
    "Message",
    "Qt",
    "Recording",
    "Refusal",
    "Segment",
    "Stretch",
    "Subscription",
    "Summary",
    "Waves",
    "__version__",
    "analyze",
    "mark",
    "read",
    "subscribe",
]

if TYPE_CHECKING:
    from heartwire.api import analyze, read, subscribe
    from heartwire_acquisition.bus.client import Message, Subscription, mark
    from heartwire_pipeline.analysis import Analysis
    from heartwire_pipeline.averaging.average import Average
    from heartwire_pipeline.breathing.stage import Breathing
    from heartwire_pipeline.findings import Alarm, Beat, Stretch
    from heartwire_pipeline.hrv.result import Hrv
    from heartwire_pipeline.hrv.segments import Segment
    from heartwire_pipeline.qt.series import Qt
    from heartwire_pipeline.qt.waves import Waves
    from heartwire_pipeline.rhythm.holter import Summary
    from heartwire_records.refusal import Refusal
    from heartwire_records.samples import Event
    from heartwire_records.series import Intervals, Recording

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("heartwire")
        for home, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(home), name))
        raise AttributeError(f"module 'heartwire' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
