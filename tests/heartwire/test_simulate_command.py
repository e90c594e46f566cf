import json

import numpy as np
import pytest

from heartwire_acquisition.simulation.files import write_simulated
from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.formats.read import files_in, read
from heartwire_records.refusal import Refusal
from rig.system import heartwire


def true_times(path):
    return np.loadtxt(f"{path}.beats", delimiter=",", skiprows=2, usecols=0)


@pytest.mark.parametrize(("suffix", "leads"), [(".ecg", 1), (".hw", 3), (".edf", 3), (".hea", 3), (".csv", 1)])
def test_each_form_holds_the_simulators_signal_with_its_true_beats_beside_it(tmp_path, suffix, leads):
    out, settings = tmp_path / f"heart{suffix}", SimulatorSettings(leads=leads, ectopic_percent=20)
    written = write_simulated(out, settings, 10, pytest.fail)
    recording, beats = simulated(settings, 10)
    assert read(out).mv() == pytest.approx(recording.mv(), abs=2e-4)
    assert true_times(out) == pytest.approx([beat.time for beat in beats], abs=1e-6)
    assert written[-1].read_text().startswith("# Simulated")
    assert (sorted(written), files_in(tmp_path)) == (sorted(tmp_path.iterdir()), [out])


@pytest.mark.parametrize(("name", "taken"), [("a.hw", "a.hw"), ("a.hea", "a.dat"), ("a.edf", "a.edf.beats")])
def test_nothing_is_overwritten(tmp_path, name, taken):
    (tmp_path / taken).write_text("mine")
    with pytest.raises(Refusal, match="already exists"):
        write_simulated(tmp_path / name, SimulatorSettings(), 5, pytest.fail)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("arguments", [["a.wav"], ["a.ecg", "--leads", 3], ["a.hw", "--seconds", "nan"]])
def test_what_cannot_be_written_is_refused_in_one_line(tmp_path, arguments):
    done = heartwire("simulate", *arguments, cwd=tmp_path)
    assert (done.returncode != 0, len(done.stderr.splitlines()), list(tmp_path.iterdir())) == (True, 1, [])


def test_analyze_finds_the_late_potential_that_simulate_was_asked_for(tmp_path):
    flags = ["--config", "simulator-three-leads", "--seconds", 130, "--late-potential-ms", 50]
    assert heartwire("simulate", "late.hw", *flags, cwd=tmp_path).returncode == 0
    assert read(tmp_path / "late.hw").origin == "simulator"
    saecg = json.loads(heartwire("analyze", "late.hw", "--json", cwd=tmp_path).stdout)["saecg"]
    assert (saecg["late_potentials"], saecg["noise_uv"] < 0.55) == (True, True)
    assert saecg["fqrs_ms"] == pytest.approx(90 + 50, abs=6)
