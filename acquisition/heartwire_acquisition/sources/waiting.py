"""Stands where there is no source yet: none was chosen, or the chosen one could not be opened."""

import time
from dataclasses import dataclass

from heartwire_acquisition.clock import now
from heartwire_acquisition.sources.source import Health
from heartwire_records.samples import Layout
from heartwire_records.series import Origin


@dataclass
class Waiting:
    name: str = "no source"
    problem: str | None = None
    origin: Origin = "board"
    layout: Layout = Layout(500.0, ("ECG",), "<u2", (None,), (None,))  # noqa: RUF009

    def read(self, timeout_s: float) -> tuple[()]:
        time.sleep(timeout_s)
        return ()

    def position(self, moment: float) -> float:
        return 0.0

    def moment(self, position: float) -> float:
        return now()

    def health(self) -> Health:
        return Health(connected=False, problem=self.problem, connecting=True)

    def close(self) -> tuple[()]:
        return ()
