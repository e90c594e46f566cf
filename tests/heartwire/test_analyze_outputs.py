"""What `analyze` writes beside its text: tables, cleaned intervals and figures, and what it will not replace."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import heartwire
from heartwire.cli import app
from heartwire_pipeline.columns import FIRST, stage_columns
from heartwire_records.refusal import Refusal
from tests.support.rr import two_waves


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("rr.txt", two_waves(seconds=130), "%.0f")
    return tmp_path


def run(line):
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def table(name):
    with Path(name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_an_ecgs_tables_hold_what_its_json_does():
    run("simulate ecg.edf --seconds 40 --ectopic-percent 8")
    found = json.loads(run("analyze ecg.edf --json --csv out.csv --beats beats.csv"))
    (row,), beats = table("out.csv"), table("beats.csv")
    assert list(row)[: len(FIRST)] == FIRST
    for key, named in stage_columns().items():
        numbers = {name: value for name, value in found[key].items() if type(value) in (int, float)}
        assert numbers.keys() - named.keys() <= {"start", "end"}
        assert all(float(row[named[name]]) == numbers[name] for name in numbers.keys() & named.keys())
    assert float(row["central_tendency_30_ms_pct"]) == found["hrv"]["central_tendency"][2]["share_pct"]
    assert int(row["sequential_plus_minus_count"]) == found["hrv"]["sequential_trend"][3]["count"]
    assert float(row["after_p50_centre_ms"]) == found["hrv"]["median_nn_ms"]

    assert [beat["label"] for beat in beats] == [beat["label"] for beat in found["beats"]]
    assert beats[0]["rr_ms"] == ""
    times = [float(beat["time"]) for beat in beats]
    assert [float(beat["rr_ms"]) for beat in beats[1:]] == pytest.approx(1000 * np.diff(times), abs=0.01)
    assert {(beat["nn_ms"], beat["flag"], beat["qt_ms"]) for beat in beats if beat["label"] == "V"} == {
        ("", "ectopic", "")
    }
    assert np.median([float(beat["qt_ms"]) for beat in beats if beat["qt_ms"]]) == pytest.approx(found["qt"]["qt_ms"])


def test_a_list_has_a_row_for_each_interval():
    run("analyze rr.txt --beats beats.csv")
    assert [float(beat["nn_ms"]) for beat in table("beats.csv")] == np.loadtxt("rr.txt").tolist()


def test_filtered_intervals_are_those_of_the_segments():
    run("analyze rr.txt --filtered out --segment-beats 11+50 --segment-beats 101+5")
    given = np.loadtxt("rr.txt")
    assert np.loadtxt("out/rr_filter.txt").tolist() == [*given[10:60], *given[100:105]]


@pytest.mark.parametrize(
    ("flag", "written"),
    [
        ("--report r.html", "r.html"),
        ("--report r.pdf", "r.pdf"),
        ("--filtered .", "rr_filter.txt"),
        ("--beats b.csv", "b.csv"),
    ],
)
def test_an_output_replaces_its_own_kind_and_nothing_else(folder, flag, written):
    from heartwire.cohort import replacing

    (folder / written).write_text("812\n790\n")
    with pytest.raises(Refusal, match="may be data"):
        run(f"analyze rr.txt {flag}")
    assert (folder / written).read_text() == "812\n790\n"
    (folder / written).unlink()
    np.savetxt("rr.txt", [800, 810, 790], "%.0f")
    run(f"analyze rr.txt {flag}")
    if written.startswith("r."):
        replacing.check_report(folder / written)  # as a second run would, without drawing it again
    else:
        run(f"analyze rr.txt {flag}")


def test_figures_are_written_as_png_and_svg(folder):
    from heartwire.cohort.replacing import check_figure

    np.savetxt("rr.txt", [800, 810, 790], "%.0f")
    run("analyze rr.txt --figures out")
    assert (folder / "out/rr_tachogram.png").read_bytes().startswith(b"\x89PNG")
    assert "NN interval (ms)" in (folder / "out/rr_tachogram.svg").read_text("utf-8")
    for path in (folder / "out").iterdir():
        check_figure(path)
    (folder / "out/rr_tachogram.svg").write_text("<svg>redrawn by hand</svg>")
    with pytest.raises(Refusal, match="may be data"):
        check_figure(folder / "out/rr_tachogram.svg")


@pytest.mark.parametrize("suffix", ["edf", "hea", "csv"])
def test_a_filtered_export_loses_hum_and_drift_and_moves_no_wave(suffix):
    time = np.arange(250 * 150) / 250  # more than one block
    wanted = 0.5 * np.sin(2 * np.pi * 3 * time)
    np.savetxt("raw.txt", wanted + 0.2 * np.sin(2 * np.pi * 50 * time) + 0.3 + time / 300, "%.5f")
    run(f"export raw.txt out.{suffix} --fs 250 --filtered --counts-per-mv 1")
    assert np.abs(heartwire.read(f"out.{suffix}").mv()[:, 0] - wanted)[20 * 250 : 130 * 250].max() < 0.005


def test_a_filtered_export_of_intervals_is_refused():
    with pytest.raises(Refusal, match="analyze --filtered"):
        run("export rr.txt out.csv --filtered")
