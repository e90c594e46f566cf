"""The settings of every source, together."""

from typing import TYPE_CHECKING

from heartwire_acquisition.sources.table import SOURCES
from heartwire_records.section import Section, section_of

if TYPE_CHECKING:
    from heartwire_acquisition.link.settings import BoardSettings
    from heartwire_acquisition.simulation.settings import SimulatorSettings

    class _Tables(Section):  # those that other modules read
        board: BoardSettings = BoardSettings()
        simulator: SimulatorSettings = SimulatorSettings()

else:
    _Tables = section_of({kind.name: getattr(kind.module, "Settings", None) for kind in SOURCES})


class SourceSettings(_Tables):
    """A table for each source that has settings."""
