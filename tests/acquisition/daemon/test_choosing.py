import pytest

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.recording.reader import open_recording
from heartwire_records.recording.writer import write_recording
from heartwire_records.refusal import Refusal


def test_the_source_is_changed_only_between_recordings_and_to_files_in_the_folder(start, tmp_path):
    (tmp_path / "recordings").mkdir()
    for path in (tmp_path / "recordings" / "inside.hw", tmp_path / "outside.hw"):
        write_recording(path, simulated(SimulatorSettings(leads=3), 5)[0])
    system = start("acquire", "--simulate", "--record", "recordings", "--subject", "A")
    system.heard.wait("raw")
    with pytest.raises(Refusal, match="Stop it"):
        system.ask("source", source="replay", target="inside.hw")
    system.ask("subject", subject="B/2")
    system.ask("stop")
    saved = system.heard.wait("status", lambda status: status["saved_path"])["saved_path"]
    assert saved.endswith("_B-2.hw")
    assert open_recording(tmp_path / saved).subject == "B/2"
    for name in ("../outside.hw", str(tmp_path / "outside.hw"), "absent.hw"):
        with pytest.raises(Refusal, match="no file"):
            system.ask("source", source="replay", target=name)
    system.ask("source", source="replay", target="inside.hw")
    assert system.heard.wait("raw", lambda raw: len(raw["leads"]) == 3)["first"] == 0
    assert system.stop() == 0
    assert len(list((tmp_path / "recordings").glob("*.hw"))) == 2
