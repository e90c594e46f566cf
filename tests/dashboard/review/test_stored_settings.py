"""What is chosen in Review holds when the file is opened again, and for `analyze`."""

import numpy as np
import pytest

import heartwire
from heartwire.settings import load
from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_dashboard.review.open_file import OpenFile
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.read import read_as_stored
from heartwire_records.recording.writer import write_recording
from rig.system import wait_for
from tests.support.rr import two_waves


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("rr.txt", two_waves(seconds=130), "%.0f")
    return tmp_path


def settled(file):
    wait_for(lambda: file.error or (file.latest and file.latest.scanned))
    return file


def reviewing(path, config=None):
    settings = load(config, {})
    return settled(OpenFile(path, settings.recording.folder.absolute(), settings, None, read_as_stored, lambda: None))


@pytest.mark.parametrize("name", ["rr.txt", "ecg.hw"])
def test_a_choice_holds_and_is_named_until_a_flag_overrules_it(folder, name):
    write_recording(folder / "ecg.hw", simulated(SimulatorSettings(), 30)[0])
    before, file = heartwire.analyze(name).hrv, reviewing(folder / name)
    file.change_settings({"hrv": {"detrend_lambda": "10"}})
    shown, analysis = file.reviewed.analysis.hrv, heartwire.analyze(name)
    assert shown.sdnn_ms < 0.8 * before.sdnn_ms
    assert analysis.hrv == reviewing(folder / name).reviewed.analysis.hrv == shown
    assert "hrv.detrend_lambda = 10.0" in " ".join(analysis.warnings)

    overruled = heartwire.analyze(name, settings={"hrv": {"detrend_lambda": 0}})
    assert overruled.hrv == before
    assert "reviewed" not in " ".join(overruled.warnings)
    file.change_settings({"hrv": {"detrend_lambda": "0"}})
    assert heartwire.analyze(name).hrv == before


def test_a_choice_holds_over_the_config_that_it_was_made_under(folder):
    reviewing(folder / "rr.txt", "kubios").change_settings({"hrv": {"detrend_lambda": 0}})
    for hrv in (reviewing(folder / "rr.txt", "kubios").reviewed.analysis.hrv, heartwire.analyze("rr.txt").hrv):
        assert (hrv.conventions, hrv.detrend_lambda) == ("kubios", 0)
    assert heartwire.analyze("rr.txt", config="kubios").hrv.detrend_lambda == 500


def test_looking_stores_nothing_and_an_edit_stores_its_settings(folder):
    file = reviewing(folder / "rr.txt", "kubios")
    assert heartwire.analyze("rr.txt").hrv.conventions == "heartwire"
    file.edit({"op": "exclude", "start": 10, "end": 12})
    assert heartwire.analyze("rr.txt").hrv == file.reviewed.analysis.hrv


def test_a_choice_that_cannot_be_stored_holds_and_says_so(folder, monkeypatch):
    monkeypatch.setenv("HEARTWIRE_HOME", str(folder / "home"))
    file = reviewing(folder / "rr.txt")
    (folder / "home").write_text("not a folder")
    file.change_settings({"hrv": {"spectrum": "ar"}})
    assert file.reviewed.analysis.hrv.spectrum == "ar"
    assert "not saved" in " ".join(file.reviewed.analysis.warnings)


def test_the_rate_that_was_given_on_the_page_holds(folder):
    np.savetxt("ecg.txt", simulated(SimulatorSettings(), 10)[0].mv(), "%.3f")
    file = reviewing(folder / "ecg.txt")
    file.reopen(ReadOptions(fs=500))
    analysis = settled(file) and heartwire.analyze("ecg.txt")
    assert analysis.duration == 10
    assert "fs = 500" in " ".join(analysis.warnings)
    assert heartwire.analyze("ecg.txt", fs=250).duration == 20
