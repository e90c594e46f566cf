"""The command on one file, run in this process; `test_cohorts` has real ones."""

import csv
import json
import sys

import numpy as np
import pytest

from heartwire.cli import main
from heartwire_records.recording import edit_log
from heartwire_records.samples import Event
from tests.support.analysis_inputs import breathing, ecg, write_hw, write_list

HOSTILE = ("=1+1", "<img src=x onerror=go()>", "[bold]Zoë 山田\x1b[2J")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["heartwire", "analyze", "--jobs", "1", *map(str, arguments)])
        with pytest.raises(SystemExit) as leaving:
            main()
        printed = capsys.readouterr()
        assert bool(leaving.value.code) == bool(status), printed.err
        return printed

    return run


@pytest.fixture
def result(run):
    return lambda *arguments: json.loads(run(*arguments, "--json").out)


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_rr_filter_none_uses_a_list_exactly_as_given(result, tmp_path):
    rr_ms = breathing(200)
    rr_ms[100] = 1600
    path = write_list(tmp_path / "rr.txt", rr_ms)
    as_given, cleaned = result(path, "--rr-filter", "none"), result(path)
    assert (as_given["source"], as_given["kind"]) == ("rr.txt", "intervals in ms")
    assert as_given["hrv"]["rmssd_ms"] == pytest.approx(np.sqrt(np.mean(np.diff(rr_ms) ** 2)))
    assert cleaned["hrv"]["max_nn_ms"] < 850


def test_constant_intervals_have_a_mean_and_no_variability(result, tmp_path):
    hrv = result(write_list(tmp_path / "paced.txt", [800] * 400))["hrv"]
    assert (hrv["mean_nn_ms"], hrv["sdnn_ms"], hrv["rmssd_ms"]) == (800, 0, 0)
    assert hrv["lf_hf_ratio"] is None
    assert hrv["reasons"]["lf_hf_ratio"]


@pytest.mark.parametrize("beats", [0, 1, 3])
def test_zero_one_or_three_beats_are_no_error_in_any_output(run, result, tmp_path, beats):
    recording, truth = ecg(4)
    counts = recording.fetch(0, recording.length).counts[:, 0].copy()
    counts[round(500 * (truth[beats].time - 0.3)) if beats else 0 :] = np.median(counts)
    counts.astype("<u2").tofile(path := tmp_path / "few.ecg")
    found = result(path, "--csv", "few.csv")
    assert len(found["beats"]) <= beats
    assert found["hrv"]["rmssd_ms"] is None
    assert found["hrv"]["reasons"]["rmssd_ms"]
    assert table(tmp_path / "few.csv")[0]["rmssd_ms"] == ""
    assert "No value" in run(path).out


@pytest.mark.parametrize(("rr_ms", "mean_ms"), [([800], None), ([800, 820], 810)])
def test_a_list_of_one_or_two_intervals_is_no_error(result, tmp_path, rr_ms, mean_ms):
    hrv = result(write_list(tmp_path / "rr.txt", rr_ms))["hrv"]
    assert (hrv["mean_nn_ms"], hrv["sd1_ms"]) == (mean_ms, None)


def test_a_boards_rate_does_not_turn_beat_times_into_sample_numbers(result, tmp_path):
    (tmp_path / "board.toml").write_text("[board]\nfs = 500\n")
    path = write_list(tmp_path / "beats.txt", np.cumsum(breathing(100)))
    assert result(path, "--config", "board.toml")["hrv"]["mean_nn_ms"] == pytest.approx(800, abs=1)


def test_the_readable_table_says_what_the_file_was_and_keeps_labels_as_text(run, tmp_path):
    events = tuple(Event(number, 8.0 * number, label) for number, label in enumerate(HOSTILE, 1))
    path = write_hw(tmp_path / "=sum.hw", ecg(events=events)[0])
    out = run(path, "--csv", "out.csv").out
    for words in (
        "Heartwire recording",
        "simulated",
        "RMSSD",
        "QTc",
        "fQRS",
        "<img src=x onerror=go()>",
        "[bold]Zoë 山田",
    ):
        assert words in out
    assert "\x1b" not in out
    rows = table(tmp_path / "out.csv")
    assert [row["segment"] for row in rows] == ["", "start", "'=1+1", *HOSTILE[1:]]
    assert {row["source"] for row in rows} == {"'=sum.hw"}
    assert sum(int(row["beats"]) for row in rows[1:]) == int(rows[0]["beats"])
    assert "TINN" in run(path, "--all").out


def test_segments_by_time_by_beat_and_in_windows(result, tmp_path):
    path = write_list(tmp_path / "tilt.txt", [1000] * 120 + [500] * 240)

    def means(*flags):
        return [each["hrv"]["mean_nn_ms"] for each in result(path, "--rr-filter", "none", *flags)["segments"]]

    assert means("--segment", "0-120", "--segment", "2:00-0:04:00") == [1000, 500]
    assert means("--segment-beats", "111+20") == [750]
    assert means("--segment-window", "120", "--segment-step", "60") == pytest.approx([1000, 120_000 / 180, 500])


def test_a_segment_past_the_end_has_no_values(run, tmp_path):
    run(write_list(tmp_path / "rr.txt", breathing(50)), "--segment", "600-900", "--csv", "out.csv")
    assert table(tmp_path / "out.csv")[1]["mean_nn_ms"] == ""


def test_the_filtered_series_reads_back_with_its_breaks(result, tmp_path):
    rr_ms = np.concatenate([breathing(100), [1700], breathing(100, 900)])
    cleaned = result(write_list(tmp_path / "rr.txt", rr_ms), "--filtered", "Filter")["hrv"]
    again = result(tmp_path / "Filter" / "rr_filter.txt", "--rr-filter", "none")["hrv"]
    assert again["rr_count"] == cleaned["nn_count"] < 201
    assert (again["rmssd_ms"], again["end"]) == pytest.approx((cleaned["rmssd_ms"], cleaned["end"]))


def test_stored_settings_give_way_to_the_config_and_the_config_to_flags(result, tmp_path):
    stored = {"hrv": {"rr_filter": "malik", "spectrum": "ar", "correction": "keep"}}
    path = write_hw(tmp_path / "a.hw", ecg(10, settings=stored)[0])
    (tmp_path / "my.toml").write_text('[hrv]\nrr_filter = "wessel"\nspectrum = "lomb"\n')
    hrv = result(path, "--config", "my.toml", "--rr-filter", "quartile")["hrv"]
    assert (hrv["correction"], hrv["spectrum"], hrv["rr_filter"]) == ("keep", "lomb", "quartile")


@pytest.mark.parametrize("name", ["a.hw", "a.ecg"])
def test_edits_from_the_review_page_are_used(result, tmp_path, name):
    recording, path = ecg(15)[0], tmp_path / name
    write_hw(path, recording) if name == "a.hw" else recording.fetch(0, recording.length).counts.tofile(path)
    beats = result(path)["beats"]
    edit_log.append(path, tmp_path / "recordings", {"op": "delete_beat", "time": beats[5]["time"]})
    assert result(path)["beats"] == beats[:5] + beats[6:]


def test_the_scale_comes_from_a_flag_or_from_the_boards_settings(result, tmp_path):
    recording, path = ecg(20)[0], tmp_path / "a.ecg"
    recording.fetch(0, recording.length).counts.tofile(path)
    (tmp_path / "board.toml").write_text("[board]\ncounts_per_mv = 2482\nbandwidth_hz = 40\n")
    usual, by_flag, by_preset = (
        result(path, *flags)["saecg"] for flags in ((), ("--counts-per-mv", 2482), ("--config", "board.toml"))
    )
    assert [np.ptp(each["beat"]) for each in (by_flag, by_preset)] == pytest.approx(
        [np.ptp(usual["beat"]) / 2] * 2, 0.02
    )
    assert by_preset["fqrs_ms"] is None
    assert "40 Hz" in by_preset["reason"]


def test_samples_without_a_rate_fail_with_the_flag_that_they_need(run, result, tmp_path):
    recording = ecg(20)[0]
    path = write_list(tmp_path / "counts.txt", recording.fetch(0, recording.length).counts[:, 0])
    printed = run(path, "--json", status=1)
    assert set(json.loads(printed.out)) == {"source", "error"}
    assert "--fs" in printed.err
    assert len(printed.err.splitlines()) == 1
    assert result(path, "--fs", 500)["hrv"]["mean_hr_bpm"] == pytest.approx(72, abs=2)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--rr-filter", "best"], "lipponen"),
        (["--mains", "55"], "mains"),
        (["--segment", "soon"], "60-360"),
        (["--segment", "90-30"], "must end after"),
        (["--segment-beats", "5"], "101+256"),
        (["--report", "out.docx"], ".pdf"),
        (["--report", "nowhere/out.pdf"], "nowhere"),
        (["--csv", "nowhere/out.csv"], "nowhere"),
        (["--csv", "rr.txt"], "may be data"),
        (["--filtered", "rr.txt"], "folder"),
    ],
)
def test_a_bad_flag_is_refused_in_one_line_before_any_work(run, tmp_path, flags, words):
    before = write_list(tmp_path / "rr.txt", breathing(50)).read_bytes()
    printed = run("rr.txt", *flags, status=1)
    assert (printed.out, len(printed.err.splitlines())) == ("", 1)
    assert words in printed.err
    assert (tmp_path / "rr.txt").read_bytes() == before


def test_a_missing_file_and_an_empty_folder_each_say_what_is_wrong(run, tmp_path):
    (tmp_path / "empty").mkdir()
    printed = run("absent.txt", "empty", "--json", status=1)
    assert [json.loads(line)["source"] for line in printed.out.splitlines()] == ["absent.txt", "empty"]
    assert "no such file" in printed.err.lower()
    assert "holds no ECG" in printed.err


def test_files_of_one_name_get_outputs_of_their_own_and_an_old_table_is_not_analysed(run, tmp_path):
    write_list(tmp_path / "a" / "rest.txt", [800, 810, 790])
    write_list(tmp_path / "b" / "rest.txt", [900, 910, 890])
    run("a", "b", "--csv", "a/results.csv")
    run("a", "b", "--csv", "a/results.csv", "--filtered", "out", "--report", "report.html")
    assert [float(row["mean_nn_ms"]) for row in table(tmp_path / "a" / "results.csv")] == [800, 900]
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"rest_filter.txt", "rest-2_filter.txt"}
    assert {path.name for path in tmp_path.glob("*.html")} == {"report-rest.html", "report-rest-2.html"}


def test_every_file_that_other_tools_wrote_is_analysed_with_no_flag(run, shared_data):
    results = [json.loads(line) for line in run(shared_data / "userfiles", "--json").out.splitlines()]
    assert len(results) == len(list((shared_data / "userfiles").iterdir()))
    assert all(40 < each["hrv"]["mean_hr_bpm"] < 160 for each in results)
