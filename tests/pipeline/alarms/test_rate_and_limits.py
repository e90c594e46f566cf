"""The watch on beats that are known to be right."""

import numpy as np
import pytest

from heartwire_pipeline.alarms.monitor import ArrhythmiaMonitor
from heartwire_pipeline.alarms.settings import AlarmSettings
from heartwire_pipeline.alarms.ventricular import VentricularRun
from heartwire_pipeline.beats.evidence import Reading, Verdict
from heartwire_pipeline.findings import AlarmChange, QualityChange
from heartwire_records.refusal import Refusal
from tests.support.arrhythmias import clock, digitised, ecg, fibrillation, hiss, labelled, paced_at
from training.datasets import BOARD
from training.scoring.alarms import Watched, watch_found


def watch(mv, beats, changes=()) -> Watched:
    """With the verdicts and readings that a perfect waveform network would give, though as promptly as the beats."""
    verdicts = [Verdict(b.time, b.known_at, 1, 0, b.label == "V", b.label == "V", 1, 0, 0, 1) for b in beats]
    findings = sorted([Reading(0, 0, 0, 0, 0, 1), *beats, *verdicts, *changes], key=lambda finding: finding.known_at)
    return watch_found([(findings, BOARD.to_mv(digitised(mv)[0])[:, 0])])


def watched(times, seconds, labels="N", quality=(), added=0.0) -> Watched:
    t = clock(seconds)
    changes = [QualityChange(time, kind, time + 1) for time, kind in quality]
    return watch(ecg(t, times) + hiss(t) + added, labelled(times, labels), changes)


def rates(run, start, end=np.inf):
    return [vitals.heart_rate_bpm for vitals in run.vitals if start <= vitals.time < end]


def spans(run, kind):
    return [change.time for change in run.changes if change.kind == kind]


@pytest.mark.parametrize("bpm", [30, 60, 75, 180, 300])
def test_a_steady_rate_is_shown_as_it_is(bpm):
    assert rates(watched(paced_at((bpm, 30)), 30), 6) == pytest.approx([bpm] * 25)


def test_the_rate_is_the_mean_of_the_last_twelve_intervals():
    times = np.cumsum(np.random.default_rng(0).uniform(0.5, 0.8, 40))
    known = times[times + 0.25 <= 20]
    assert rates(watched(times, 20), 20) == pytest.approx([60 * 12 / (known[-1] - known[-13])])


@pytest.mark.parametrize(("before", "after"), [(80, 120), (80, 40), (120, 55), (30, 200), (200, 30)])
def test_a_step_is_followed_within_eleven_seconds(before, after):
    times = paced_at((before, 20), (after, 40))
    step = times[times < 20][-1] if after < before else times[np.flatnonzero(np.diff(times) < 61 / after)[0]]
    shown = rates(watched(times, 40), step + 11)
    assert shown == pytest.approx([after] * len(shown))


@pytest.mark.parametrize(("bpm", "kind"), [(40, "bradycardia"), (150, "tachycardia")])
def test_a_rate_past_its_limit_raises_one_alarm_that_ends_when_it_returns(bpm, kind):
    run = watched(paced_at((80, 20), (bpm, 45), (80, 70)), 70)
    raised, ended = spans(run, kind)
    assert 23 < raised <= 30
    assert 45 < ended <= 56
    assert {change.kind for change in run.changes} == {kind}


def test_a_rate_that_hovers_at_the_limit_does_not_chatter():
    parts = [(123 if part % 2 else 118, 12 * (part + 1)) for part in range(8)]
    assert len(spans(watched(paced_at(*parts), 96), "tachycardia")) == 1


@pytest.mark.parametrize("bpm", [50, 120])
def test_a_rate_at_the_limit_is_no_alarm(bpm):
    assert not watched(paced_at((bpm, 30)), 30).changes


def test_limits_can_be_changed_while_it_runs():
    times, t = paced_at((80, 30)), clock(30)
    stage, mv = ArrhythmiaMonitor(BOARD, AlarmSettings()), ecg(t, times)
    assert not any(isinstance(out, AlarmChange) for out in stage.push(mv[:7500], labelled(times)))
    stage.settings = AlarmSettings(tachycardia_bpm=70)
    assert AlarmChange("tachycardia", True, 18.5) in stage.push(mv[7500:], [])
    assert stage.finish() == [AlarmChange("tachycardia", False, 30.0)]


def test_limits_that_cross_are_refused():
    with pytest.raises(Refusal, match=r"high heart rate limit \(90\) must be above the low one \(100\)"):
        AlarmSettings.checked({"bradycardia_bpm": 100, "tachycardia_bpm": 90})


def test_the_rate_goes_blank_when_beats_stop_and_asystole_ends_with_the_next_beat():
    times = np.concatenate([paced_at((60, 20)), paced_at((60, 45), start=32.2)])
    run = watched(times, 45)
    assert set(rates(run, 19.5 + 3, 33)) == {None}
    assert spans(run, "asystole") == pytest.approx([24, 32.2])
    assert rates(run, 36) == pytest.approx([60] * 10)


def test_a_pause_of_three_seconds_is_no_asystole():
    assert not spans(watched(np.delete(paced_at((60, 30)), [15, 16]), 30), "asystole")


def test_beats_that_the_finder_misses_for_a_while_are_no_asystole():
    times, t = paced_at((70, 40)), clock(40)
    mv = ecg(t, times) * np.where(t < 20, 1, 0.2) + hiss(t, 5)
    run = watch(mv, labelled(times[(times < 20) | (times > 27)]))
    assert not spans(run, "asystole")
    assert set(rates(run, 23, 27)) == {None}


def test_a_wide_rhythm_that_goes_on_unchanged_is_no_asystole_when_the_finder_loses_it():
    run = watch(0.7 * np.sin(2 * np.pi * 1.8 * clock(40)), labelled(paced_at((108, 20))))
    assert not run.changes
    assert set(rates(run, 23)) == {None}


def test_an_amplifier_that_recovers_from_overload_is_no_asystole():
    times, t = paced_at((70, 40)), clock(40)
    jump = 4 * np.exp(-(t - 20) / 1.5) * (t > 20)
    assert not spans(watched(times[(times < 20) | (times > 25)], 40, added=jump), "asystole")


@pytest.mark.parametrize(("count", "bpm", "alarm"), [(5, 150, True), (4, 150, False), (8, 80, False)])
def test_ventricular_tachycardia_is_a_run_that_is_both_long_and_fast(count, bpm, alarm):
    run = 10 + np.arange(count) * 60 / bpm
    times = np.concatenate([paced_at((60, 10)), run, paced_at((60, 25), start=run[-1] + 1)])
    found = spans(watched(times, 25, "".join("V" if time in run else "N" for time in times)), "ventricular_tachycardia")
    assert found == pytest.approx([run[-1] + 0.5, run[-1] + 1.25] if alarm else [], abs=0.5)


@pytest.mark.parametrize(
    ("shares", "alarm"),
    [
        ((0.15, 0.9, 0.9, 0.9, 0.9), True),
        ((0.9, 0.9, 0.9, 0.9, 0.15), True),
        ((0.9, 0.9, 0.15, 0.9, 0.9), False),
        ((0.15, 0.9, 0.9, 0.9, 0.15), False),
        ((0.4, 0.4, 0.4, 0.4, 0.4), False),
    ],
)
def test_only_the_first_or_the_last_beat_of_a_run_may_be_doubtful(shares, alarm):
    run = VentricularRun()
    for at, share in enumerate(shares):
        run.add(Verdict(0.4 * at, 0.4 * at + 1, 1, 0, share, 1, 1, 0, 0, 1), AlarmSettings())
    assert run.is_tachycardia(3.0) == alarm


def test_brief_noise_is_no_alarm_and_lasting_noise_is():
    quality = [(5, "noisy"), (8, "good"), (15, "noisy"), (30, "good")]
    assert spans(watched(paced_at((70, 40)), 40, quality=quality), "noisy") == [21, 31]


def test_doubtful_beats_give_a_rate_only_while_they_keep_step():
    steady, ragged = paced_at((70, 30)), np.cumsum(np.random.default_rng(1).uniform(0.25, 0.9, 50))
    assert rates(watched(steady, 25, "Q", [(0, "noisy")]), 10) == pytest.approx([70] * 16)
    assert {v.reason for v in watched(ragged, 25, "Q", [(0, "noisy")]).vitals[10:]} == {"noisy signal"}


def test_a_noisy_verdict_does_not_mask_fibrillation():
    t, times = clock(40), paced_at((70, 20))
    seen = [QualityChange(19, "noisy", 20), Reading(20.5, 21.8, run=1, fibrillation=1, standstill=0, trust=1)]
    run = watch(ecg(t, times) + fibrillation(t, 20) + hiss(t), labelled(times), seen)
    assert run.vitals[29].alarms == ("ventricular_fibrillation",)
    assert run.vitals[29].heart_rate_bpm is None


@pytest.mark.parametrize("phase", [0.0, 0.15, 0.3, 0.45])
@pytest.mark.parametrize("pause_s", [3.9, 4.05, 4.2, 4.6, 7])
def test_a_pause_is_asystole_exactly_when_it_is_past_the_limit_and_is_timed_from_the_last_beat(pause_s, phase):
    before = paced_at((60, 15), start=0.5 + phase)
    run = watched(np.concatenate([before, paced_at((60, 28), start=before[-1] + pause_s)]), 28)
    changes = [change for change in run.changes if change.kind == "asystole"]
    assert len(changes) == 2 * (pause_s > 4)
    if changes:
        assert changes[1].time - changes[0].onset == pytest.approx(pause_s)
        assert 4 - 1e-9 <= changes[0].time - before[-1] <= min(pause_s + 0.25, 4.75)
