"""The real images on a simulated ATmega328P, and from there through a pseudo-terminal into the real daemon."""

import json
import os
import shutil
import subprocess
import tty
from pathlib import Path

import numpy as np
import pytest

from heartwire_records.recording.reader import open_recording
from tests.support.link import Heard, Line
from tests.support.needs import need
from training.datasets import as_board, first_lead

FIRMWARE = Path(__file__).resolve().parents[1]
BUTTON_CLOSED, BUTTON_SPIKE = 1, 2
TAIL = 16  # samples after those that are checked, so that the last frame is sent whole
# Converter, protocol, leads and rate.
BUILDS = [
    ("mcp3208", "words", 1, 500),
    ("mcp3208", "frames", 3, 1000),
    ("internal", "words", 1, 500),
    ("internal", "frames", 1, 500),
]
every_build = pytest.mark.parametrize("build", BUILDS, ids=lambda build: "-".join(map(str, build)))


def make(*arguments, **environment):
    # Nothing that was given to an outer make may reach this one.
    clean = {"PATH": os.environ["PATH"], **environment}
    return subprocess.run([shutil.which("make"), "-C", FIRMWARE, *arguments], env=clean, capture_output=True, text=True)


@pytest.fixture(scope="session")
def simulate(tmp_path_factory):
    """Plays counts (samples × 3) and wires into a build. Returns what it sent, unless to a `port`, and the report."""
    need(shutil.which("avr-gcc"), "gcc-avr, avr-libc, libsimavr-dev and libelf-dev")
    folder = tmp_path_factory.mktemp("build")

    def simulate(build, counts, wires, port=subprocess.PIPE):
        converter, protocol, leads, rate = build
        choices = [f"CONVERTER={converter}", f"PROTOCOL={protocol}", f"LEADS={leads}", f"RATE={rate}"]
        made = make(f"BUILD={folder}", *choices, "all", f"{folder}/bench")
        assert made.returncode == 0, made.stderr
        np.pad(np.column_stack([counts, wires]), ((0, TAIL), (0, 0)), "edge").astype("<u2").tofile(folder / "stimulus")
        image = f"{converter}-{protocol}-{leads}x{rate}-115200.elf"
        run = subprocess.run(["./bench", image, "stimulus", str(rate), "report"], cwd=folder, stdout=port, check=True)
        return run.stdout, json.loads((folder / "report").read_text())

    return simulate


def converted(build, counts):
    """What the build's converter should make of the counts."""
    counts = counts[:, : build[2]]
    return counts if build[0] == "mcp3208" else np.where(counts >= 4092, 4095, counts // 4 * 4)


def decoded(build, data):
    return Line(protocol=build[1]).send(data).unplug()


@pytest.fixture(scope="session")
def three_ecgs(shared_data):
    """Two minutes of MIT-BIH record 100, three times over from different places, to tell the leads apart."""
    mv, fs = first_lead("mitdb/100")
    return np.hstack([as_board(mv[first : first + round(120 * fs)], fs) for first in (0, 50_000, 100_000)])


@every_build
def test_a_minute_of_ecg_and_its_presses_reach_the_recording_sample_for_sample(build, simulate, three_ecgs, start):
    rate = build[3]
    length, presses = 60 * rate, [2 * rate + 1, 31 * rate + 2, 58 * rate + 3]
    counts, wires = three_ecgs[:length], np.zeros(length, int)
    for first in presses:
        wires[first : first + 3 * rate // 10] = BUTTON_CLOSED
        wires[[first + 1, first + 3, first + 4]] = 0  # it bounces as it closes
        wires[first + 3 * rate // 10 + 2] = BUTTON_CLOSED  # and as it opens
    wires[10 * rate] = BUTTON_SPIKE

    master, slave = os.openpty()
    try:
        tty.setraw(slave)
        daemon = start("acquire", "--port", os.ttyname(slave), "--protocol", build[1], "--record", "minute.hw")
        daemon.heard.wait("status")
        simulate(build, counts, wires, master)
        daemon.heard.wait("raw", lambda raw: raw["first"] + len(raw["counts"]) // (2 * build[2]) >= length)
        assert daemon.stop() == 0
    finally:
        os.close(master)
        os.close(slave)

    recording, heard = open_recording(daemon.folder / "minute.hw"), Heard()
    heard.add(recording.stream(0, length))
    assert (recording.fs, recording.gaps) == (rate, ())
    assert np.array_equal(heard.counts, converted(build, counts))
    assert [round(event.time * rate) for event in recording.events] == presses


@pytest.mark.parametrize("build", [*BUILDS, ("mcp3208", "frames", 1, 2000), ("internal", "frames", 1, 2000)], ids=str)
def test_every_count_passes_and_timing_and_registers_keep_to_the_data_sheets(build, simulate):
    counts = (np.arange(4096)[:, None] + [2048, 100, 3000]) % 4096
    data, report = simulate(build, counts, np.zeros(4096, int))
    assert np.array_equal(decoded(build, data).counts[:4096], converted(build, counts))

    period_us = 1e6 / build[3]
    assert report["samples"] == 4096 + TAIL
    assert period_us - 3 < report["shortest_us"] <= period_us <= report["longest_us"] < period_us + 3
    assert report["baud"] == pytest.approx(115_200, rel=0.025)
    assert report["UCSR0C"] == 0b0000_0110  # asynchronous, no parity, one stop bit, eight data bits
    assert report["PORTB"] & 1  # the button's pull-up
    assert report["PORTD"] == (4 ** build[2] - 1) << 2  # those of the lead-off inputs in use
    if build[0] == "mcp3208":
        assert report["spi_faults"] == 0
        assert 10_000 <= report["spi_hz"] <= 1_000_000
        assert report["deselect_us"] >= 0.5
        assert report["SPCR"] & 0b1111_1100 == 0b0101_0000  # enabled, master, most significant bit first, mode 0,0
        assert report["DDRB"] == 0b0010_1100  # SCK, MOSI and SS are outputs
    else:
        assert 50_000 <= report["adc_hz"] <= 200_000
        assert report["ADMUX"] == 0  # AREF, right-adjusted, A0


@every_build
def test_each_lead_off_wire_sends_its_own_lead_to_the_top_rail(build, simulate):
    counts, wires = np.full((800, 3), 2000), np.zeros(800, int)
    expected = counts.copy()
    for wire in range(6):
        wires[100 * wire + 100 : 100 * wire + 150] = 4 << wire
        expected[100 * wire + 100 : 100 * wire + 150, wire // 2] = 4095
    data, _ = simulate(build, counts, wires)
    assert np.array_equal(decoded(build, data).counts[:800], expected[:, : build[2]])


@pytest.mark.parametrize(
    ("choices", "reason"),
    [
        (["LEADS=3"], "use PROTOCOL=frames"),
        (["PROTOCOL=frames", "RATE=2000"], "BAUD is too low"),
        (["CONVERTER=x"], "mcp3208 or internal"),
    ],
)
def test_a_build_that_cannot_work_is_refused_with_the_reason(choices, reason, simulate, tmp_path):
    made = make(f"BUILD={tmp_path}", *choices)
    assert made.returncode != 0
    assert reason in made.stderr


def test_without_the_avr_tools_the_test_fails_and_names_the_packages(tmp_path):
    made = make("test", PATH=str(tmp_path))
    assert made.returncode != 0
    assert all(package in made.stderr for package in ("gcc-avr", "avr-libc", "libsimavr-dev"))
