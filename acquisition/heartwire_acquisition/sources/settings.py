"""The settings of every source, together."""

from typing import TYPE_CHECKING

from heartwire_acquisition.sources.table import SOURCES
from heartwire_records.section import Section, section_of

if TYPE_CHECKING:
    from heartwire_acquisition.link.settings import BoardSettings
    from heartwire_acquisition.simulation.settings import SimulatorSettings
    from heartwire_acquisition.sources.ble import Settings as BleSettings
    from heartwire_acquisition.sources.brainflow import Settings as BrainFlowSettings
    from heartwire_acquisition.sources.lsl import Settings as LslSettings

    class _Tables(Section):  # those that other modules read
        board: BoardSettings = BoardSettings()
        ble: BleSettings = BleSettings()
        lsl: LslSettings = LslSettings()
        brainflow: BrainFlowSettings = BrainFlowSettings()
        simulator: SimulatorSettings = SimulatorSettings()

else:
    _Tables = section_of({kind.name: getattr(kind.module, "Settings", None) for kind in SOURCES})


class SourceSettings(_Tables):
    """A table for each source that has settings."""
