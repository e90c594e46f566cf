from dataclasses import replace

import edfio
import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import heartwire
from heartwire_pipeline.averaging.averager import Averager
from heartwire_pipeline.averaging.settings import AveragingSettings
from heartwire_records.formats.export import export
from heartwire_records.series import in_memory
from training.datasets import all_leads, in_mv
from training.scoring.beats import found_beats

LAYOUT = replace(in_mv(1000, 3), leads=("vx", "vy", "vz"))


def test_a_doubtful_end_of_the_qrs_is_borderline_and_the_spread_covers_both_readings(shared_data):
    mv, _ = all_leads("ptbdb/s0336lre")
    averager, seen = Averager(LAYOUT, AveragingSettings(), "auto"), []
    averager.push(0, mv[:0], found_beats(mv, LAYOUT))
    for first in range(0, len(mv), 1000):
        averager.push(first, mv[first : first + 1000], [])
        seen.append(averager.result())
    assert all(each.late_potentials is None and not each.borderline for each in seen if not each.target_reached)
    assert {True, False} - {each.late_potentials for each in seen}
    last, low, high = seen[-1], 13.8, 33.9  # RMS40 with and without the faint tail
    assert (last.late_potentials, last.borderline, last.reason[:10]) == (None, True, "Borderline")
    assert last.rms40_uv - last.rms40_uncertainty_uv < low + 1 < high - 1 < last.rms40_uv + last.rms40_uncertainty_uv
    assert "Healthy people" in " ".join(last.notes)


@pytest.mark.parametrize(("order", "hz", "measured"), [(2, 40, False), (4, 40, False), (4, 100, False), (4, 400, True)])
def test_a_filter_that_nobody_stated_is_seen_in_the_noise(shared_data, order, hz, measured):
    mv = sosfilt(butter(order, hz, fs=1000, output="sos"), all_leads("ptbdb/s0301lre")[0][:40_000], axis=0)
    average = heartwire.analyze(in_memory("a", "test", LAYOUT, np.round(mv * 2000) / 2000)).saecg
    assert (average.fqrs_ms is not None, average.late_potentials) == (measured, False if measured else None)
    assert average.bandwidth_estimate_hz == (None if measured else pytest.approx(hz, abs=30))


@pytest.mark.parametrize(
    ("text", "hz"),
    [
        ("HP:0.1Hz LP:40Hz N:50Hz", 40),
        ("lp 35,5 Hz", 35.5),
        ("LPF=1 kHz", 1000),
        ("0.05-150 Hz", 150),
        ("HP:DC LP:off", None),
        ("N:50-60Hz", None),
    ],
)
def test_an_edfs_low_pass_filter_is_read_and_written(tmp_path, text, hz):
    signal = edfio.EdfSignal(np.sin(np.arange(2000)), 1000, label="ECG", physical_dimension="mV", prefiltering=text)
    edfio.Edf([signal]).write(tmp_path / "in.edf")
    recording = heartwire.read(tmp_path / "in.edf")
    assert recording.layout.bandwidth_hz == hz
    export(recording, tmp_path / "out.edf")
    assert edfio.read_edf(tmp_path / "out.edf").signals[0].prefiltering == (f"LP:{hz}Hz" if hz else "")
