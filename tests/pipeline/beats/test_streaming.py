from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings

from heartwire_pipeline.beats.finder import BeatFinder
from heartwire_pipeline.beats.network import load_networks, load_waveform_network
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_pipeline.findings import QualityChange
from heartwire_pipeline.perceptron import LIMIT, STEPS
from heartwire_records.samples import Layout
from tests.pipeline.beats.drawn import beats, changes, clock, ecg, findings, labels_of
from tests.support.blocks import block_sizes, cut

FIRST = 12_345


@cache
def eventful(fs):
    """Two leads with early and wide beats, noise that makes beats doubtful, and a spell at the rail."""
    t, rng = clock(36, fs), np.random.default_rng(7)
    times = 0.5 + np.cumsum([0.8] * 9 + [0.55, 0.9, 0.8, 0.5, 1.1] + [0.8] * 29)
    noise = np.convolve(rng.normal(0, 0.3, len(t)), np.ones(fs // 40) / (fs // 40) ** 0.5, "same")
    mv = ecg(times, 36, fs, wide={12, 40}) + noise * ((t > 14) & (t < 24))
    mv = np.column_stack((0.05 * mv + 0.1 * noise, mv))
    mv[(t > 25) & (t < 28)] = 5
    layout = Layout(fs, ("a", "b"), "<i2", (400.0, 400.0), (0.0, 0.0), rails=(-2000, 2000))
    return mv, layout, findings(mv, layout, FIRST)


def test_the_signal_for_these_tests_takes_every_path():
    found = eventful(500)[2]
    assert set(labels_of(found)) == set("NSVQ")
    assert {change.quality for change in changes(found)} == {"good", "noisy", "lead_off"}
    assert any(beat.known_at - beat.time > 0.4 for beat in beats(found)[15:25])


@pytest.mark.parametrize("fs", [360, 500])
@settings(max_examples=12)
@given(sizes=block_sizes)
def test_findings_do_not_depend_on_block_size_and_come_with_the_sample_that_settles_them(fs, sizes):
    mv, layout, whole = eventful(fs)
    finder, seen, found = BeatFinder(layout, BeatSettings(), FIRST), FIRST, []
    for block in cut(mv, sizes):
        new = finder.push(block)
        assert all(seen < round(finding.known_at * fs) <= seen + len(block) for finding in new)
        seen, found = seen + len(block), found + new
    assert list(map(repr, found + finder.finish())) == list(map(repr, whole))


def test_findings_are_in_order_and_never_known_before_they_happen():
    found = eventful(500)[2]
    assert np.all(np.diff([finding.known_at for finding in found]) >= 0)
    assert np.all(np.diff([beat.time for beat in beats(found)]) > 0)
    assert np.all(np.diff([finding.time for finding in found if isinstance(finding, QualityChange)]) >= 0)
    assert all(0 <= finding.known_at - finding.time < 3 for finding in found)


@pytest.mark.parametrize("name", ["shape", "context", "label", "revision", "waveform"])
def test_no_sum_in_a_network_can_outgrow_what_float32_adds_exactly(name):
    for layer in load_waveform_network() if name == "waveform" else getattr(load_networks(), name).layers:
        sizes = np.abs(layer.astype(int))
        assert (LIMIT * sizes[:-1].sum(axis=0) + STEPS * sizes[-1]).max() < 2**24
