import csv
import re
import shlex
import subprocess
import sys

import pytest
from pypdf import PdfReader

from heartwire_acquisition.simulation.heart import simulated
from heartwire_acquisition.simulation.settings import SimulatorSettings
from heartwire_records.recording.writer import write_recording
from manual import DOCS
from manual.reference import PAGES
from rig.system import heartwire, wait_for

ROOT = DOCS.parent
TUTORIALS = sorted((DOCS / "tutorials").glob("*.md"))


def commands(tutorial):
    blocks = re.findall(r"```sh\n(.*?)```", (DOCS / "tutorials" / f"{tutorial}.md").read_text("utf-8"), re.DOTALL)
    return [shlex.split(line)[1:] for block in blocks for line in block.splitlines()]


def printed(folder, *lines):
    results = [heartwire(*line, cwd=folder) for line in lines]
    assert [result.stderr for result in results if result.returncode] == []
    return "".join(result.stdout for result in results)


def example(name, *arguments):
    command = [sys.executable, ROOT / "examples" / f"{name}.py", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout


@pytest.mark.parametrize("page", PAGES)
def test_the_reference_is_that_of_the_code(page):
    assert (DOCS / page).read_text("utf-8") == PAGES[page](), "Run `make docs`."


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md"])
def test_links_from_outside_the_manual_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", (ROOT / page).read_text("utf-8"))
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []


@pytest.mark.parametrize("tutorial", TUTORIALS, ids=lambda path: path.stem)
def test_each_control_that_a_tutorial_names_is_on_a_page(tutorial):
    pages = "".join(
        path.read_text("utf-8") for path in (ROOT / "dashboard").rglob("*") if path.suffix in (".py", ".js")
    )
    controls = re.findall(r"\*\*([^*.]+)\*\*(?!\w)", tutorial.read_text("utf-8"))
    assert controls
    assert [name for name in controls if f'"{name}"' not in pages] == []


def test_the_first_tutorial_ends_in_a_report(start, tmp_path):
    live, *offline = commands("first-recording")
    assert start(*live).stop() == 0
    printed(tmp_path, *offline)
    assert re.search(r"Mean heart rate\s+72 bpm", PdfReader(tmp_path / "rest.pdf").pages[0].extract_text())
    assert (tmp_path / "rest.edf").read_bytes()[192:196] == b"EDF+"


def test_the_study_tutorial_and_the_live_examples_end_in_a_table_of_phases(start, tmp_path):
    live, offline = commands("study")
    system = start(*live, "--record", "recordings", "--speed", 5)
    system.heard.wait("beat")
    intervals = re.findall(r"N +(\d+) ms", example("follow_beats", "--bus", system.bus, "--count", 9))
    assert [int(each) for each in intervals] == pytest.approx([60_000 / 72] * 8, abs=60)
    assert "stimulus blue" in example("marks_from_an_experiment", "--bus", system.bus, "--trial-s", 0.5)
    assert system.stop() == 0
    printed(tmp_path, offline)
    with (tmp_path / "study.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["segment"] for row in csv.DictReader(file)] == ["", "Rest", "Task"]


def test_the_averaging_tutorial_measures_what_it_promises(start, tmp_path):
    live, *offline = commands("averaging")
    system = start(*live)
    assert wait_for(lambda: system.heard.of("raw"))[0]["leads"] == ["vx", "vy", "vz"]
    assert system.stop() == 0
    lengths = re.findall(r"^fQRS +(\d+)", printed(tmp_path, *offline), re.MULTILINE)
    assert [int(ms) for ms in lengths] == pytest.approx([90, 130], abs=5)


def test_the_cohort_example_gives_a_row_for_each_recording(tmp_path):
    for bpm in (60, 90):
        write_recording(tmp_path / f"{bpm}.hw", simulated(SimulatorSettings(heart_rate_bpm=bpm), 40)[0])
    rows = re.findall(r"(\d+)\.hw +whole +([\d.]+)", example("cohort_into_pandas", tmp_path))
    assert [float(value) for row in rows for value in row] == pytest.approx([60, 60, 90, 90], abs=1)
