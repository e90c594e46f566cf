"""A known signal, written in a layout drawn at random, is read truly or is refused."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from heartwire_records.refusal import Refusal
from heartwire_records.series import Intervals
from tests.support.files import ecg_mv, read_lines, rr_ms
from training.texture import deep_breathing

CASES = 80


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def clocks(random, seconds):
    """No column, or one that gives these times."""
    dates = [
        (datetime(2024, 3, 5, 23, 59, 58) + timedelta(seconds=s)).isoformat(timespec="microseconds") for s in seconds
    ]
    return pick(
        random,
        {},
        {pick(random, "time", "t (s)", "Zeit"): np.round(seconds, 6)},
        {pick(random, "time_ms", "millis"): np.round(1000 * seconds + 125_000, 3)},
        {"timestamp": np.round(1_709_633_700 + seconds, 6)},
        {"date": dates},
    )


def written(random, folder, columns, titles=(), **options):
    """What is read, or None for a refusal; and the file's first lines."""
    separator = pick(random, ",", ";", "\t", ", ")
    lines = [separator.join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    if "," not in separator and random.random() < 0.3:
        lines = [line.replace(".", ",") for line in lines]
    lines = [
        *pick(random, [], ["# exported"], ["Resting test", ""]),
        *titles,
        *pick(random, [], [separator.join(columns)]),
        *lines,
    ]
    encoding, newline = pick(random, "utf-8", "utf-8-sig", "utf-16", "cp1252"), pick(random, "\n", "\r\n")
    try:
        return read_lines(folder, lines, encoding=encoding, newline=newline, **options), lines[:8]
    except Refusal:
        return None, lines[:8]


def test_an_ecg_is_read_truly_or_refused(tmp_path):
    read = 0
    for random in map(np.random.default_rng, range(CASES)):
        fs, (gain, offset) = pick(random, 100, 130, 250, 500), pick(random, (1, 0), (1, 0.8), (200, 512), (90, 330))
        mv = ecg_mv(fs, 6) + 0.01 * random.standard_normal(6 * fs)
        values = np.round(offset + gain * mv, 4) if gain == 1 else np.round(offset + gain * mv).astype(int)
        columns = pick(random, {}, {"index": np.arange(len(mv))}) | clocks(random, np.arange(len(mv)) / fs)
        columns |= {pick(random, "ECG", "value", "II", "A0"): values}
        columns |= pick(random, {}, {"resp": np.round(700 + 90 * np.sin(np.arange(len(mv)) / fs), 1)})
        titles, options = pick(random, ([], {}), ([f"Sampling rate: {fs} Hz"], {}), ([], {"fs": fs}))
        data, top = written(random, tmp_path, columns, titles, **options)
        if data:
            assert not isinstance(data, Intervals), top
            assert (data.fs, data.gaps) == (pytest.approx(fs, rel=1e-4), ()), top
            assert data.mv()[:, 0].tolist() == values.tolist(), top
            read += 1
    assert read > 0.85 * CASES


def test_intervals_and_beats_are_read_truly_or_refused(tmp_path):
    read = 0
    for random in map(np.random.default_rng, range(CASES)):
        count, seed = pick(random, 30, 100, 400), random.integers(99)
        rr = pick(random, rr_ms(count, seed=seed), rr_ms(count, 420, 8, seed), deep_breathing(count, random)).astype(
            int
        )
        ends, titles = np.cumsum([0, *rr]), []
        if random.random() < 0.7:
            columns = clocks(random, ends[1:] / 1000) | pick(random, {}, {"HR": 60_000 // rr})
            columns |= {pick(random, "RR", "ibi", "value"): pick(random, rr, rr / 1000)}
        elif random.random() < 0.5:
            columns = {pick(random, "R peaks (s)", "time"): ends / 1000}
        else:
            columns, titles = {pick(random, "peaks", "sample"): 2 * ends}, ["Sampling rate: 2000 Hz"]
        data, top = written(
            random, tmp_path, pick(random, {}, {"beat": range(len(next(iter(columns.values()))))}) | columns, titles
        )
        if data:
            assert isinstance(data, Intervals), top
            assert data.rr_ms == pytest.approx(rr), top
            assert data.duration == pytest.approx(ends[-1] / 1000), top
            read += 1
    assert read > 0.85 * CASES
