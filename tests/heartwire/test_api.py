import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import heartwire
from heartwire_acquisition.settings import DEFAULT_BUS
from tests.support.analysis_inputs import breathing, ecg, write_hw, write_list

PAGE = Path(__file__).parents[2] / "docs" / "python.md"
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def recording():
    return ecg(20)[0]


def times(analysis):
    return [beat.time for beat in analysis.beats]


def test_the_import_and_the_help_load_no_heavy_library():
    code = (
        "import sys, heartwire; print(*sys.modules); import heartwire.cli\n"
        "sys.argv = ['heartwire', 'analyze', '--help']\n"
        "try: heartwire.cli.main()\nfinally: print(*sys.modules)"
    )
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.splitlines()
    assert not {"numpy", "typer", "pydantic", "zmq"} & set(lines[0].split())
    assert not {"numpy", "scipy", "dash", "matplotlib", "reportlab", "dask"} & set(lines[-1].split())


def test_every_public_name_exists_and_no_other():
    assert all(getattr(heartwire, name) for name in heartwire.__all__)
    assert re.fullmatch(r"\d+\.\d+.*", heartwire.__version__)
    assert not hasattr(heartwire, "Engine")


def test_a_path_a_recording_and_an_array_give_the_same_beats(recording, tmp_path):
    path = write_hw(tmp_path / "a.hw", recording)
    expected = times(heartwire.analyze(path))
    assert len(expected) == pytest.approx(24, abs=2)
    for source in (str(path), heartwire.read(path)):
        assert times(heartwire.analyze(source)) == expected
    for array in (recording.mv(), recording.mv().T, list(recording.mv()[:, 0])):
        assert times(heartwire.analyze(array, fs=500)) == expected


def test_the_result_outlives_its_file(recording, tmp_path):
    analysis = heartwire.analyze(path := write_hw(tmp_path / "a.hw", recording))
    path.unlink()
    assert analysis.to_json()["qt"]["qt_ms"] > 300


def test_nan_in_an_array_is_a_gap(recording):
    mv = recording.mv()
    mv[5000:6000] = np.nan
    assert [(gap.start, gap.end) for gap in heartwire.analyze(mv, fs=500).gaps] == [(10, 12)]


def test_an_ecg_in_volts_has_its_beats_and_no_false_asystole(recording):
    result = heartwire.analyze(recording.mv() / 1000, fs=500)
    expected = [beat.time for beat in heartwire.analyze(recording).beats]
    assert [beat.time for beat in result.beats] == pytest.approx(expected, abs=0.002)
    assert not result.alarms
    assert "too small to be millivolts" in result.warnings[0]


@pytest.mark.parametrize("shape", [(3, 1), (1, 3)])
def test_a_single_column_or_row_is_a_series_of_intervals(shape):
    assert heartwire.analyze(np.reshape([800, 810, 820], shape)).hrv.mean_nn_ms == 810


def test_raw_counts_get_no_microvolt_figures_until_their_gain_is_given(recording):
    counts = recording.fetch(0, recording.length).counts
    unscaled = heartwire.analyze(counts, fs=500)
    assert unscaled.saecg.noise_uv is None
    assert "counts_per_mv" in unscaled.warnings[0]
    scaled = heartwire.analyze(counts, fs=500, counts_per_mv=1241, zero=2048)
    assert scaled.saecg.noise_uv == pytest.approx(heartwire.analyze(recording).saecg.noise_uv)


@pytest.mark.parametrize("unit_ms", [1, 1000])
def test_an_array_without_a_rate_is_intervals_and_no_difference_is_taken_across_nan(unit_ms):
    hrv = heartwire.analyze(np.array([800, 800, 800, np.nan, 1000, 1000, 1000]) / unit_ms, rr_filter="none").hrv
    assert (hrv.mean_nn_ms, hrv.rmssd_ms) == (900, 0)


@pytest.mark.parametrize("keywords", [{}, {"fs": 500}])
def test_an_empty_array_is_no_error(keywords):
    assert heartwire.analyze([], **keywords).hrv.mean_nn_ms is None


def test_what_cannot_be_analysed_is_refused_with_the_fix(recording):
    for source, keywords, words in [
        (recording.mv()[:, 0], {}, "fs="),
        (recording.fetch(0, recording.length).counts[:, 0], {}, "fs="),
        (recording.mv(), {"fs": 5}, "100"),
        (recording.mv(), {"fs": 500, "leads": "x,y,z"}, "one name for each"),
        (np.zeros((2, 2, 2)), {"fs": 500}, "samples × leads"),
        (["a.hw", "b.hw"], {}, "one path"),
        (recording, {"fs": 250}, "read"),
        ([800, 810], {"settings": {"hrv": {"filter": "malik"}}}, "hrv.filter"),
        ("absent.edf", {}, "absent.edf"),
    ]:
        with pytest.raises(heartwire.Refusal, match=words):
            heartwire.analyze(source, **keywords)


def test_the_examples_on_files_in_the_docs_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_hw(tmp_path / "rest.hw", ecg(70)[0])
    write_list(tmp_path / "strap.txt", breathing(400))
    examples, names = [code for code in EXAMPLES if "subscribe" not in code], {}
    assert len(examples) >= 3
    for code in examples:
        exec(code, names)
    assert "72 bpm" in capsys.readouterr().out


def test_the_live_example_in_the_docs_runs(start, capsys):
    daemon = start("acquire", "--simulate", "--speed", "4")
    start("process", bus=daemon.bus, listen=False)
    daemon.heard.wait("beat")
    (code,) = [code for code in EXAMPLES if "subscribe" in code]
    exec(code.replace(DEFAULT_BUS, daemon.bus), {})
    assert len(re.findall(r"^N at \d", capsys.readouterr().out, re.MULTILINE)) == 5
    daemon.heard.wait("event", lambda event: event["label"] == "stand up")
