"""Heartwire: a real-time ECG monitor and lab for research and teaching. Not a medical device.

Only the names in `__all__` are public. Each is loaded when it is first used, so that the import is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from heartwire.shadowing import guard_packages

guard_packages()

_HOMES = {
    "heartwire.api": ("read", "analyze"),
    "acquisition.bus.client": ("subscribe", "mark", "Subscription", "Message"),
    "acquisition.refusal": ("Refusal",),
    "acquisition.samples": ("Event",),
    "acquisition.series": ("Recording", "Intervals"),
    "pipeline.analysis": ("Analysis",),
    "pipeline.averaging.average": ("Average",),
    "pipeline.findings": ("Beat", "Alarm", "Stretch"),
    "pipeline.hrv.result": ("Hrv",),
    "pipeline.hrv.segments": ("Segment",),
    "pipeline.qt.series": ("Qt",),
}

__all__ = [
    "Alarm",
    "Analysis",
    "Average",
    "Beat",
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
    "__version__",
    "analyze",
    "mark",
    "read",
    "subscribe",
]

if TYPE_CHECKING:
    from acquisition.bus.client import Message, Subscription, mark, subscribe
    from acquisition.refusal import Refusal
    from acquisition.samples import Event
    from acquisition.series import Intervals, Recording
    from heartwire.api import analyze, read
    from pipeline.analysis import Analysis
    from pipeline.averaging.average import Average
    from pipeline.findings import Alarm, Beat, Stretch
    from pipeline.hrv.result import Hrv
    from pipeline.hrv.segments import Segment
    from pipeline.qt.series import Qt

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("heartwire")
        for home, names in _HOMES.items():
            if name in names:
                guard_packages()  # a notebook may have changed its folder since the import
                return globals().setdefault(name, getattr(import_module(home), name))
        raise AttributeError(f"module 'heartwire' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
