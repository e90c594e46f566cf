import subprocess
import sys

import numpy as np
import pytest

from heartwire_acquisition.sources import heart_rate, polar
from heartwire_records.samples import Block, Gap, Interval
from rig.strap import Radio
from rig.system import HEARTWIRE, heartwire
from tests.support.devices import heard_mv, rate_error, reference

BEATS_S = np.arange(0, 300, 0.8)


def drop_and_rejoin(system, strap, topic):
    strap.leave()
    system.heard.wait(
        "status",
        lambda status: "dropped" in (status["problem"] or "") or not status["connected"],
        since=system.heard.of(topic)[-1]["heard_at"],
    )
    strap.come_back()
    gap = system.heard.wait("gap", lambda gap: gap["reason"] == "disconnected")
    system.heard.wait(topic, lambda item: item["first"] > gap["first"] + gap["length"])
    return gap


def test_a_polar_gives_its_ecg_with_a_true_gap_for_a_lost_frame_and_a_dropped_link(start, tmp_path, shared_data):
    mv, beats_s = reference(130.3)
    radio = Radio(tmp_path)
    strap = radio.add("Polar H10 0A1B", beats_s, mv, fs=130.3, head_start_s=120, lost_frames=[50], needs_pairing=True)
    strap.leave()
    system = start("run", "--ble", "polar", "--record", "strap.hw", env=radio.env)
    system.heard.wait("status", lambda status: "Cannot find the strap 'polar'" in (status["problem"] or ""))
    strap.come_back()
    status = system.heard.wait("status", lambda status: status["samples"] > 120 * 130 and status["battery_pct"])
    assert (status["source"], status["live"], status["battery_pct"]) == ("Polar H10 0A1B", True, 80)
    assert status["fs_measured"] == pytest.approx(130.3, abs=0.01)
    drop_and_rejoin(system, strap, "raw")
    assert system.stop() == 0

    lost, dropped = system.heard.of("gap")
    assert (lost["first"], lost["length"], lost["estimated"], dropped["estimated"]) == (50 * 73, 73, False, False)
    heard = heard_mv(system.heard)
    assert np.nanmax(np.abs(heard - mv[: len(heard)])) < 0.001
    assert system.heard.of("raw")[0]["bandwidth_hz"] == 40
    assert strap.commands[-1] == "0300"
    assert rate_error(tmp_path / "strap.hw", beats_s) < 0.01


def test_any_strap_gives_its_intervals_and_a_gap_for_a_dropped_link(start, tmp_path, shared_data):
    beats_s = reference(130)[1]
    radio = Radio(tmp_path)
    strap = radio.add("HRM-Dual", beats_s, head_start_s=120)
    system = start("acquire", "--ble", "f0:00:00:00:00:00", "--record", "strap.hw", env=radio.env)
    system.heard.wait("interval", lambda interval: interval["time"] > 124)
    gap = drop_and_rejoin(system, strap, "interval")
    assert system.stop() == 0

    before = [each["duration"] for each in system.heard.of("interval") if each["time"] < gap["time"]]
    assert before == pytest.approx(np.diff(beats_s)[: len(before)], abs=0.001)
    after = [each["duration"] for each in system.heard.of("interval") if each["time"] > gap["time"]]
    resumed = len(before) + np.abs(beats_s[len(before) :] - beats_s[0] - gap["time"] - gap["duration"]).argmin()
    nearby = [np.diff(beats_s)[at : at + len(after)] for at in range(resumed - 1, resumed + 2)]
    assert any(after == pytest.approx(true, abs=0.001) for true in nearby)
    assert rate_error(tmp_path / "strap.hw", beats_s, beats_s[0]) < 0.01


def test_straps_are_listed_and_none_is_taken_when_two_answer_to_the_name(start, tmp_path):
    radio = Radio(tmp_path)
    for name in "Polar H10 AAAA", "Polar H10 BBBB":
        radio.add(name, BEATS_S)
    system = start("acquire", "--ble", "Polar", env=radio.env)
    listed = subprocess.run([*HEARTWIRE, "devices", "--ble"], env=radio.env, capture_output=True, text=True, check=True)
    assert "Polar H10 BBBB at F0:00:00:00:00:01" in listed.stdout
    status = system.heard.wait("status", lambda status: "Several" in (status["problem"] or ""))
    assert "AAAA" in status["problem"]
    assert not status["connected"]
    assert system.heard.wait("alarm")["kind"] == "signal_lost"


@pytest.mark.linux
def test_a_computer_without_bluetooth_is_told_so_and_still_gets_its_list(tmp_path, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    listed = heartwire("devices", "--ble")
    assert listed.returncode
    assert "--simulate" in listed.stdout
    assert listed.stderr.startswith("heartwire: Cannot use Bluetooth (No such file or directory). Turn it on")


def test_another_program_reads_the_rigs_polar_alike(tmp_path):
    radio = Radio(tmp_path)
    radio.add("Polar H10", BEATS_S, np.arange(-500, 500) / 1000, head_start_s=5)
    program = """
import asyncio, bleak, bleakheart
async def main():
    async with bleak.BleakClient(await bleak.BleakScanner.find_device_by_name("Polar H10")) as client:
        frames = asyncio.Queue()
        await bleakheart.PolarMeasurementData(client, ecg_queue=frames).start_streaming("ECG")
        print(*(await frames.get())[2])
asyncio.run(main())
"""
    read = subprocess.run([sys.executable, "-c", program], env=radio.env, capture_output=True, text=True, timeout=120)
    assert read.stdout.split() == [str(value) for value in range(-500, -427)], read.stderr


def test_packets_of_a_real_h10_are_read():
    (block,) = polar.PolarTrack(polar.LAYOUT).place(bytes.fromhex("00 91f770aa30495208 00 7a0000 670000"), 0.0)
    assert polar.LAYOUT.to_mv(block.counts).ravel().tolist() == [0.122, 0.103]
    intervals = heart_rate.measurement(bytes.fromhex("10 4b 3b03 5903")).intervals
    assert np.array(intervals) / 1.024 == pytest.approx([807.6, 836.9], abs=0.05)


@pytest.mark.parametrize(
    ("packet", "intervals"),
    [("19 4b00 1000 0004", (1024,)), ("14 4b 0004", ()), ("16 4b 0004", (1024,)), ("10 4b 00", ()), ("", ())],
)
def test_a_measurements_flags_are_obeyed(packet, intervals):
    assert heart_rate.measurement(bytes.fromhex(packet)).intervals == intervals


def test_a_polar_whose_clock_was_reset_gets_its_gap_from_the_computers():
    track, items = polar.PolarTrack(polar.LAYOUT), []
    for number in [*range(20), *range(120, 125)]:
        track.broken = number == 120
        last_s = (73 * number + 72) / 130
        stamp_ns = round(1e9 * (last_s + (5000 if number < 20 else 0)))
        items += track.place(b"\0" + stamp_ns.to_bytes(8, "little") + bytes(1 + 3 * 73), 40 + last_s)
    assert [item for item in items if not isinstance(item, Block)] == [Gap(20 * 73, 100 * 73, True, "disconnected")]


@pytest.mark.parametrize("rr_s", [0.45, 0.8, 1.0, 1.4])
def test_a_lost_packet_of_intervals_is_a_gap_and_a_late_one_is_not(rr_s):
    random = np.random.default_rng(1)
    lengths = np.round(1024 * rr_s * random.normal(1, 0.05, 1000)).astype(int)
    seconds = np.cumsum(lengths) // 1024
    lost = [next(second for second in seconds if second >= at) for at in (50, 150, 250)]
    track, items = heart_rate.IntervalTrack(), []
    for second in sorted(set(range(300)) - set(lost)):
        arrived = 103.1 if 100 <= second < 103 else second + random.uniform(0.1, 0.15)
        items += track.due(arrived) + track.place(tuple(lengths[seconds == second].tolist()), arrived)
    gaps_at = [
        sum(isinstance(each, Interval) for each in items[:at]) for at, item in enumerate(items) if isinstance(item, Gap)
    ]
    assert gaps_at == [np.sum(~np.isin(seconds, lost) & (seconds < second)) for second in lost]
    assert items[-1].end / 1024 == pytest.approx(lengths[seconds < 300].sum() / 1024, abs=1.0)
    assert track.rate_problem("A", 1) is None


@pytest.mark.parametrize(("sent", "share"), [((1000,), "98%"), ((1024, 1024), "200%")])
def test_intervals_in_milliseconds_or_sent_twice_do_not_add_up(sent, share):
    track = heart_rate.IntervalTrack()
    for second in range(200):
        track.place(sent, second)
    assert f"add up to {share} of the time" in track.rate_problem("A", 1)


def test_a_polar_that_is_2_percent_fast_says_so_and_a_frame_sent_twice_counts_once():
    track = polar.PolarTrack(polar.LAYOUT)
    for number in [0, 1, 2, 2, 3, 4]:
        last_s = 73 * (number + 1) / 132.6
        track.place(b"\0" + round(1e9 * last_s).to_bytes(8, "little") + bytes(1 + 3 * 73), last_s)
    assert track.end == 5 * 73
    assert "--fs 132.6" in track.rate_problem("A", 1)
