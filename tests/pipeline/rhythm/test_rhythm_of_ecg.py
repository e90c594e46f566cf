"""The rhythm stage in the engine: live against offline, and real records against their experts' labels."""

import numpy as np
import pytest

from heartwire_pipeline.analysis import analyze
from heartwire_pipeline.engine import Engine
from heartwire_pipeline.hrv.running import RhythmLog
from heartwire_pipeline.rhythm.names import EpisodeChange
from heartwire_pipeline.settings import PipelineSettings
from heartwire_records.samples import Block, Interval, Layout
from heartwire_records.series import in_memory
from tests.support.arrhythmias import clock, digitised, ecg, hiss, paced_at
from tests.support.blocks import cut
from training.datasets import BOARD, board_counts, reference_beats, rhythms


def analysed(counts, layout=BOARD):
    return analyze(in_memory("ecg", "test", layout, counts), PipelineSettings())


def told(found):
    return sorted(RhythmLog(each for each in found if isinstance(each, EpisodeChange)).stretches(), key=by_start)


def by_start(episode):
    return episode.start, episode.kind


def test_live_episodes_are_those_of_analyze(shared_data):
    counts = board_counts("mitdb/201")[500 * 320 : 500 * 440]
    counts = np.concatenate((counts, board_counts("mitdb/119")[: 500 * 90]))
    expected = sorted(analysed(counts).episodes, key=by_start)
    assert {"atrial_fibrillation", "trigeminy"} <= {each.kind for each in expected}
    engine, found, first = Engine(BOARD, PipelineSettings()), [], 0
    for part in cut(counts, (311, 1709, 20_000, 150, 900)):
        found += engine.push(Block(first, part))
        first += len(part)
    assert told(found + engine.finish()) == expected


def test_fibrillation_in_an_ecg_is_where_the_experts_put_it(shared_data):
    """Record 210 is a test record."""
    analysis = analysed(board_counts("mitdb/210")[: 500 * 600])
    true_s = sum(min(each.end, 600) - min(each.start, 600) for each in rhythms("mitdb/210") if each.kind == "AFIB")
    assert analysis.summary.fibrillation_pct == pytest.approx(true_s / 6, abs=5)
    assert analysis.hrv.rmssd_ms is None


def test_a_sick_sinus_node_has_pauses_a_true_mean_rate_and_no_fibrillation(shared_data):
    analysis, rr_s = analysed(board_counts("mitdb/232")), np.diff(reference_beats("mitdb/232")[0])
    assert analysis.summary.mean_hr_bpm == pytest.approx(60 / rr_s.mean(), abs=1)
    assert analysis.summary.longest_pause_s == pytest.approx(rr_s.max(), abs=0.05)
    assert analysis.summary.pauses == pytest.approx(np.sum(rr_s > 2), abs=5)
    assert analysis.summary.fibrillation_pct < 2


@pytest.mark.parametrize("hiss_uv", [5, 30])
def test_a_long_arrest_is_a_pause_and_so_is_one_that_the_record_ends_in(hiss_uv):
    t, times = clock(90), paced_at((60, 70))
    times = times[(times < 30) | (times > 42)]
    analysis = analysed(*digitised(ecg(t, times) + hiss(t, hiss_uv)))
    spans = [(each.start, each.end) for each in analysis.episodes if each.kind == "pause"]
    assert np.array(spans) == pytest.approx(np.array([(29.5, 42.5), (69.5, 90)]), abs=0.05)
    assert analysis.summary.longest_pause_s == pytest.approx(20.5, abs=0.05)


def test_the_rhythm_of_a_strap_is_named_from_its_intervals():
    rng = np.random.default_rng(0)
    engine, end, named = Engine(Layout(1000.0, (), "<f8", (), ()), PipelineSettings()), 0, []
    for part in (rng.normal(900, 15, 60), 380 + rng.gamma(4, 75, 60)):
        for rr_ms in part:
            engine.push(Interval(end, round(rr_ms)))
            end += round(rr_ms)
        named.append(engine.stages["rhythm"].vitals(end / 1000))
    assert named == [
        {"rhythm": "regular", "v_per_min": None, "notices": []},
        {"rhythm": "atrial_fibrillation", "v_per_min": None, "notices": ["atrial_fibrillation"]},
    ]
