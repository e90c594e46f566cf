"""The averager as a stage: blocks, gaps, rejection, advice, commands and limits."""

import csv
import io
import json
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings

from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.averaging.averager import Averager, average_of
from heartwire_pipeline.averaging.ensemble import BeatWindow, Ensemble
from heartwire_pipeline.averaging.settings import AveragingSettings
from heartwire_pipeline.averaging.tables import measures_csv, noise_csv, waveform_csv
from heartwire_pipeline.averaging.template import AlignedBeat, Epoch
from heartwire_records.plain import plain
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Gap
from tests.support import other_hearts as other
from tests.support.blocks import block_sizes, cut


def averaged(recording, beats, mains="auto", **settings):
    return average_of(recording, beats, AveragingSettings(**settings), mains)


def noisy_heart(uv=8.0, **shape):
    mv, beats = other.heart(**shape)
    return mv + other.white(mv, uv), beats


class Live:
    """Feeds an averager so many seconds at a time."""

    def __init__(self, seconds=120, uv=8.0, **settings):
        self.mv, self.beats = noisy_heart(uv, seconds=seconds, late=other.tone)
        self.averager, self.at = Averager(other.recorded(self.mv).layout, AveragingSettings(**settings), "auto"), 0

    def run(self, seconds):
        start, self.at = self.at, self.at + seconds
        beats = [beat for beat in self.beats if start <= beat.time < self.at]
        self.averager.push(1000 * start, self.mv[1000 * start : 1000 * self.at], beats)
        return self.averager.result()

    def ask(self, **fields):
        self.averager.control(fields)
        return self.averager.result()


@cache
def short_record():
    mv, beats = noisy_heart(seconds=25, fs=500.0, leads=1, ectopic=0.1)
    recording = other.recorded(mv + other.hum(mv, 500, 50.2), 500.0)
    return recording, beats, plain(averaged(recording, beats))


@settings(max_examples=8)
@given(sizes=block_sizes)
def test_the_result_depends_neither_on_the_blocks_nor_on_how_late_beats_come(sizes):
    recording, beats, expected = short_record()
    averager, at, waiting = Averager(recording.layout, AveragingSettings(), "auto"), 0, list(beats)
    for block in cut(recording.mv(), sizes):
        due = [beat for beat in waiting if beat.time + 3.3 * (len(sizes) % 4) < (at + len(block)) / 500]
        averager.push(at, block, due)
        at, waiting = at + len(block), waiting[len(due) :]
    averager.push(at, np.empty((0, 1)), waiting)
    assert plain(averager.result()) == expected
    assert expected["beats_accepted"] > 20


def test_a_message_rebuilds_the_record():
    message = json.loads(json.dumps(short_record()[2], allow_nan=False))
    assert plain(Average.from_plain({"bed": "1", "time": 3.0, **message})) == message


def test_every_beat_is_counted_once_and_by_its_reason():
    mv, beats = noisy_heart(seconds=40, sway_s=0)

    def around(number, before, after):
        return slice(round(1000 * beats[number].time) - before, round(1000 * beats[number].time) + after)

    beats[10], beats[11] = replace(beats[10], label="S"), replace(beats[11], label="Q")
    mv[around(15, 60, 60)] *= -1
    mv[around(17, 60, 60)] *= 2
    mv[around(20, -100, 160)] += other.white(mv, 40, seed=5)[:60]  # over before the ST window
    mv[around(25, 2, 2)] = 100
    gap = Gap(around(30, 50, 0).start, 100, False, "lost")
    average = averaged(other.recorded(mv, gaps=(gap,)), beats)
    assert average.rejected == {"label": 2, "shape": 2, "noise": 1, "clipped": 1, "incomplete": 1, "template": 0}
    assert (average.beats_accepted, average.beats_rejected) == (sum(b.time < 39.2 for b in beats) - 7, 7)


def test_a_beat_marked_on_its_s_wave_is_still_aligned():
    mv, beats = noisy_heart(seconds=30)
    moved = [replace(beat, time=beat.time + 0.03 * (number % 3 == 1)) for number, beat in enumerate(beats)]
    recording = other.recorded(mv)
    assert abs(averaged(recording, moved).beat - averaged(recording, beats).beat).max() < 0.002


def test_a_template_of_the_wrong_beats_is_replaced():
    (mv, beats), (first, _) = noisy_heart(seconds=60), noisy_heart(seconds=60, qrs=lambda t: -other.wavy(t))
    change = round(1000 * beats[6].time) - 350
    mv[:change] = first[:change]
    average = averaged(other.recorded(mv), beats)
    assert (average.templates_replaced, average.rejected["template"]) == (1, 6)
    assert average.beats_accepted == sum(beat.time < 59.2 for beat in beats) - 6
    assert average.beat[0].max() == pytest.approx(1.1, abs=0.03)


def test_a_noisy_start_is_dropped():
    mv, beats = noisy_heart(seconds=100)
    mv[:10_000] += other.white(mv, 40, seed=5)[:10_000]
    average = averaged(other.recorded(mv), beats)
    assert average.start > 9
    assert average.noise_uv < 0.55


def test_noise_that_has_come_to_stay_does_not_stall_the_average():
    mv, beats = noisy_heart(4, seconds=150)
    mv[10_000:] += other.white(mv, 8, seed=5)[10_000:]
    assert averaged(other.recorded(mv), beats).noise_uv < 0.55


@pytest.mark.parametrize(("trouble", "words"), [("all", "muscle"), ("one", "lead y"), ("hum", "hum")])
def test_a_flattened_curve_names_its_likely_cause(trouble, words):
    mv, beats = noisy_heart(seconds=100)
    added = other.hum(mv, 1000, 50.1, 14) if trouble == "hum" else other.white(mv, 11, seed=5)
    growth = np.clip(np.linspace(-1.5, 1.5, len(mv)), 0, None)[:, None] * ([0, 2, 0] if trouble == "one" else 1)
    advice = averaged(other.recorded(mv + growth * added), beats, "off", target_uv=0.2).advice
    assert "flattened" in advice
    assert words in advice


def test_it_stops_after_forty_beats_below_the_target_as_it_foretold():
    live = Live()
    early = live.run(30)
    assert early.advice is None
    done = live.run(90)
    assert (done.state, done.stopped_by, (done.noise_curve_uv < 0.55).sum()) == ("finished", "target", 40)
    assert early.beats_needed == pytest.approx(done.beats_accepted - early.beats_accepted, rel=0.12)
    assert early.seconds_needed == pytest.approx(done.end - early.end, rel=0.12)


def test_it_gives_up_at_the_beat_limit():
    average = Live(30, max_beats=20).run(30)
    assert (average.stopped_by, average.beats_accepted, average.target_reached) == ("limit", 20, False)


def test_the_operator_pauses_continues_finishes_and_begins_again():
    live = Live(70)
    assert live.run(2).state == "learning"
    count = live.run(8).beats_accepted
    live.ask(action="pause")
    assert (live.run(10).beats_accepted, live.averager.result().state) == (count, "paused")
    live.ask(action="continue")
    assert live.run(8).beats_accepted == pytest.approx(count + 10, abs=1)
    assert live.ask(action="new_template").beats_accepted == 0
    count = live.run(8).beats_accepted
    assert (live.ask(action="finish").stopped_by, live.run(5).beats_accepted) == ("operator", count)
    assert (live.ask(action="reset").state, live.run(5).beats_accepted) == ("idle", 0)
    live.ask(action="start")
    assert live.run(8).beats_accepted == pytest.approx(10, abs=1)


def test_continuing_goes_past_the_target_until_a_lower_one_is_held():
    live = Live(100, uv=2, hold_beats=5)
    count = live.run(20).beats_accepted
    assert live.averager.finished
    live.ask(action="continue")
    assert live.run(10).beats_accepted > count + 10
    assert live.ask(target_uv=0.2).beats_needed > 5
    assert (live.run(60).stopped_by, live.averager.result().noise_uv < 0.2) == ("target", True)


def test_a_change_of_band_loses_no_beat():
    live, from_the_start = Live(30), Live(30, highpass_hz=25).run(30)
    at_40 = live.run(30)
    assert plain(live.ask(highpass_hz=25)) == plain(from_the_start)
    assert from_the_start.noise_uv > at_40.noise_uv


def test_markers_move_by_hand_and_back():
    live = Live(60, uv=5.0, target_uv=0.7)
    found = live.run(60)
    assert found.criteria_met == ("fqrs_ms", "rms40_uv", "las40_ms")
    moved = live.ask(offset_ms=45)
    assert (moved.markers_by_hand, moved.late_potentials, moved.offset_uncertainty_ms) == (True, False, None)
    assert moved.fqrs_ms == pytest.approx(45 - found.onset_ms, abs=0.1)
    assert plain(live.ask(offset_ms=None)) == plain(found)
    assert live.ask(highpass_hz=25).criteria_met == ("fqrs_ms", "rms40_uv")
    assert live.ask(highpass_hz=60).late_potentials is None


@pytest.mark.parametrize(
    "fields",
    [
        {"action": "dance"},
        {"speed": 2},
        {"target_uv": 0, "action": "reset"},
        {"target_uv": float("nan")},
        {"highpass_hz": 30},
        {"offset_ms": 5000, "target_uv": 1},
        {"onset_ms": 120},
    ],
)
def test_a_bad_command_is_refused_and_changes_nothing(fields):
    live = Live(12)
    before = plain(live.run(12))
    with pytest.raises(Refusal):
        live.ask(**fields)
    assert plain(live.ask()) == before


@pytest.mark.parametrize(
    ("fs", "details", "measured", "words"),
    [
        (1000.0, {"names": ("I", "II", "III")}, True, "orthogonal"),
        (500.0, {}, True, "1 kHz"),
        (1000.0, {"bandwidth_hz": 150.0}, True, "150 Hz"),
        (1000.0, {"bandwidth_hz": 40.0}, False, "40 Hz"),
        (100.0, {}, False, "100 Hz"),
        (1000.0, {"counts_per_mv": None}, False, "gain"),
    ],
)
def test_where_there_is_no_verdict_the_reason_is_given(fs, details, measured, words):
    mv, beats = noisy_heart(2, seconds=20, fs=fs)
    average = averaged(other.recorded(mv, fs, **details), beats)
    assert (average.late_potentials, average.fqrs_ms is not None, average.beats_accepted > 20) == (None, measured, True)
    assert words in average.reason
    assert (average.noise_uv is None) == (words == "gain")


def test_there_is_no_verdict_through_much_noise_or_with_a_dead_lead():
    mv, beats = noisy_heart(seconds=15)
    assert "Noise above" in averaged(other.recorded(mv), beats).reason
    mv, beats = noisy_heart(2, seconds=15)
    dead = averaged(other.recorded(mv * [1, 0, 1]), beats)
    assert (dead.late_potentials, "Lead y is flat" in dead.reason) == (None, True)
    assert dead.noise_uv == pytest.approx(averaged(other.recorded(mv), beats).noise_uv, rel=0.1)


def test_the_frank_leads_are_picked_from_fifteen_at_2_khz():
    mv, beats = noisy_heart(3, seconds=20, fs=2000.0)
    names = (*(f"lead {number}" for number in range(12)), "VZ", "VY", "VX")
    average = averaged(other.recorded(np.c_[np.zeros((len(mv), 12)), mv[:, ::-1]], 2000.0, names=names), beats)
    assert (average.leads, average.late_potentials) == (("VX", "VY", "VZ"), False)
    assert average.beat[0].max() == pytest.approx(1.1, abs=0.03)


@pytest.mark.parametrize("uv", [0, 200])
def test_a_signal_with_no_beats_in_it_gives_no_average(uv):
    mv, beats = other.heart(seconds=30)
    average = averaged(other.recorded(other.white(mv, uv)), beats)
    assert (average.beats_accepted, average.noise_uv, average.fqrs_ms) == (0, None, None)
    assert "template" in average.advice


def test_memory_does_not_grow_with_the_beats():
    live = Live(120, stop_at_target=False)
    sizes = []
    for _ in range(12):
        live.run(10)
        sizes.append(len(pickle.dumps(live.averager)))
    assert sizes[-1] < 1.03 * sizes[3]


def test_the_noise_curve_is_thinned_after_a_thousand_beats():
    beats = [AlignedBeat(Epoch(0.0, mv, 0.0), mv, mv) for mv in np.random.default_rng(0).normal(size=(4, 76, 1))]
    ensemble = Ensemble(BeatWindow.fitting(100, 1.0), beats)
    entries = [ensemble.entry(beat) for beat in beats]
    for number in range(5000):
        ensemble.add(entries[number % 4])
    counts, noise = ensemble.curve(40)
    assert (counts[:1000], counts[-1], noise[-1]) == (tuple(range(1, 1001)), 5004, ensemble.noise(40))
    assert len(counts) < 1100


def test_the_csv_tables_hold_the_average_and_keep_names_as_text():
    mv, beats = noisy_heart(seconds=15, leads=1)
    average = averaged(other.recorded(mv, names=("=1+1",)), beats)
    header, *rows = csv.reader(io.StringIO(waveform_csv(average)))
    assert header == ["time_ms", "'=1+1_mv", "filtered_uv"]
    assert np.array_equal(np.array(rows, float).T, [average.time_ms, average.beat[0], average.filtered_uv])
    assert noise_csv(average).splitlines()[-1] == f"{average.beats_accepted},{average.noise_uv}"
    values = dict(csv.reader(io.StringIO(measures_csv(average))))
    assert (values["fqrs_ms"], values["late_potentials"], values["leads"]) == (str(average.fqrs_ms), "", "'=1+1")
