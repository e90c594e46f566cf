"""Files as labs' tools write them, from the formats' specifications, around a known signal."""

import json
import struct
from datetime import datetime, timedelta

import numpy as np

START = datetime(2024, 3, 5, 10, 15)


def ishne(counts, fs, codes, nanovolts=2500, magic=b"ISHNE1.0", body=None):
    head = bytearray(522)
    head[:8] = magic
    struct.pack_into("<4i", head, 10, 4, len(counts), 522, 526)
    struct.pack_into("<10h", head, 138, 5, 3, 2024, 6, 3, 2024, 10, 15, 0, len(codes))
    struct.pack_into(f"<{len(codes)}h", head, 158, *codes)
    struct.pack_into(f"<{len(codes)}h", head, 206, *[nanovolts] * len(codes))
    struct.pack_into("<h", head, 272, fs)
    return bytes(head) + b"note" + (np.asarray(counts, "<i2").tobytes() if body is None else body)


def xdf(*streams):
    """Each stream is a dict of name, type, fs, stamps and values, and perhaps labels, unit and its clock's offset."""

    def chunk(tag, content):
        return b"\4" + struct.pack("<IH", len(content) + 2, tag) + content

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version><datetime>2024-03-05T10:15:00+0000</datetime></info>")
    for number, stream in enumerate(streams, 1):
        key, stamps, values = struct.pack("<I", number), stream["stamps"], stream["values"]
        is_text, labels, offset = isinstance(values[0], str), stream.get("labels", []), stream.get("offset", 0)
        channels = "".join(f"<channel><label>{name}</label><unit>{stream['unit']}</unit></channel>" for name in labels)
        info = (
            f"<info><name>{stream['name']}</name><type>{stream['type']}</type><nominal_srate>{stream['fs']}"
            f"</nominal_srate><channel_count>{len(labels) or 1}</channel_count><channel_format>"
            f"{'string' if is_text else 'float32'}</channel_format><desc><channels>{channels}</channels></desc></info>"
        )
        data += chunk(2, key + info.encode())
        rows = [
            b"\x08"
            + struct.pack("<d", stamp - offset)
            + (bytes([1, len(row.encode())]) + row.encode() if is_text else np.asarray(row, "<f4").tobytes())
            for stamp, row in zip(stamps, values, strict=True)
        ]
        for at in range(0, len(rows), 200):
            data += chunk(3, key + bytes([1, len(rows[at : at + 200])]) + b"".join(rows[at : at + 200]))
        for moment in np.arange(stamps[0], stamps[-1] + 10, 5):
            data += chunk(4, key + struct.pack("<2d", moment - offset, offset))
    return data


def fit(rr_ms, ends_s):
    """A record of the time each second, and after it an `hrv` message with that second's intervals."""
    from fitdecode.utils import compute_crc

    body = struct.pack("<BxBHB6B", 0x40, 0, 20, 2, 253, 4, 0x86, 3, 1, 0x02)
    body += struct.pack("<BxBHB3B", 0x41, 0, 78, 1, 0, 10, 0x84)
    since_1989 = round((START - datetime(1989, 12, 31)).total_seconds())
    for second in range(int(ends_s[-1]) + 2):
        body += struct.pack("<BIB", 0, since_1989 + second, 61)
        if now := [int(rr) for rr in rr_ms[np.ceil(ends_s) == second]]:
            body += struct.pack("<B5H", 1, *now, *[0xFFFF] * (5 - len(now)))
    data = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))


def _stamp(seconds):
    return (START + timedelta(seconds=seconds)).isoformat(timespec="milliseconds")


def ecg_layouts(mv, fs=250):
    """By name, the lines of a file that holds `mv`, and how many of its units read as one mV."""
    rows = [(at, at / fs, value, np.sin(at / 150)) for at, value in enumerate(mv.tolist())]
    unix = 1_709_633_700
    labchart = [f"Interval=\t{1 / fs} s", "TimeFormat=\tStartOfBlock", "ChannelTitle=\tBreath\tECG"]
    labchart += ["Range=\t10.000 V\t2.000 mV"]
    biopac = ["rest.acq", f"{1000 / fs:g} msec/sample", "2 channels", "RSP100C", "Volts", "ECG100C", "mV"]
    zoo = ["---", "Mammal: human", f"Fs: {fs}", "Integration_level: electrocardiogram", "", "Channels:", ""]
    zoo += ["    - type: electrography", "      name: data", "      unit: millivolt", "      enable: yes", "", "---"]
    gui = ["%OpenBCI Raw EXG Data", "%Number of channels = 2", f"%Sample Rate = {fs} Hz", "%Board = Cyton"]
    gui += ["Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Timestamp"]
    shimmer = ['"sep=\t"', "S1_Timestamp_Unix_CAL\tS1_GSR_CAL\tS1_ECG_LL-RA_24BIT_CAL\t", "ms\tkOhms\tmV\t"]
    microvolts = json.dumps(np.round(1000 * mv).astype(int).tolist(), separators=(",", ":"))
    mixed = ["timestamp,source,value"]
    for at, t, v, _ in rows:
        mixed += [f"{_stamp(t)},ECG,{v}", *[f"{_stamp(t)},Heart Rate,75"] * (at % fs == 0)]
    return {
        "LabChart": ([*labchart, *(f"{t}\t{other:.3f}\t{v}" for _, t, v, other in rows)], 1),
        "LabChart with no time": ([*labchart, *(f"{other:.3f}\t{v}" for _, _, v, other in rows)], 1),
        "Biopac": ([*biopac, "CH1\tCH2\t", f"{len(mv)}\t{len(mv)}\t", *(f"{o:.3f}\t{v}\t" for _, _, v, o in rows)], 1),
        "PhysioZoo": ([*zoo, "", *map(str, mv.tolist())], 1),
        "OpenBCI": ([*gui, *(f"{at % 256}, {1000 * v:.1f}, 0.0, 0.0, {unix + t:.3f}" for at, t, v, _ in rows)], 1),
        "BrainFlow": (
            [
                f"{at % 256}\t{1000 * v:.1f}" + "\t0.0" * 20 + f"\t{unix + (at // 60) * 60 / fs:.6f}\t0.0"
                for at, _, v, _ in rows
            ],
            1,
        ),
        "Shimmer": ([*shimmer, *(f"{1000 * (unix + t):.3f}\t2000.0\t{v}\t" for _, t, v, _ in rows)], 1),
        "Withings": (
            ["date,type,frequency,duration,wearposition,signal", f'"{START}",ECG,{fs},30,1,"{microvolts}"'],
            1,
        ),
        "Arduino's plotter": ([f"time:{1000 * t:.0f},ecg:{1000 * v:.0f}" for _, t, v, _ in rows], 1000),
        "Arduino's monitor": ([f"{_stamp(t)[11:]} -> ECG:{1000 * v:.0f}" for _, t, v, _ in rows], 1000),
        "rows of two types": (mixed, 1),
        "a waveform headed hr": (["timer,hr", *(f"{1000 * t:.0f},{1000 * v:.0f}" for _, t, v, _ in rows)], 1000),
    }


def interval_layouts(rr_ms):
    """By name, the lines of a file that holds these intervals."""
    ends = np.cumsum(rr_ms) / 1000
    beats = list(zip(ends.tolist(), rr_ms.astype(int).tolist(), strict=True))
    peaks = [str(round(1000 * end)) for end in [0, *ends]]
    seconds = {}
    for end, rr in beats:
        seconds.setdefault(int(end) + 1, []).append(str(rr))
    packets = [f"{_stamp(second)},70,{','.join(cells)}" for second, cells in seconds.items()]
    openhrv = ["event,value,timestamp"]
    for end, rr in beats:
        openhrv += [f"InterBeatInterval,{rr},{_stamp(end)}", f"HeartRateVariability,62,{_stamp(end)}"]
    zoo = ["---", "Mammal: human", "Fs: 1000", "Channels:", "    - type: peak", "      unit: index", "---"]
    kubios = ["HRV ANALYSIS RESULTS - 05-Mar-2024 10:15:00", "Kubios HRV Standard", "Mean RR (ms):, 980", ""]
    kubios += ["RR INTERVAL DATA and SPECTRUM ESTIMATES", ",RR Data,,FFT spectrum", ",Time,RR interval,Frequency,PSD"]
    return {
        "a second column for a second interval": ["time,hr,rr1,rr2", *(p + "," * (3 - p.count(",")) for p in packets)],
        "a second cell for a second interval": ["time,hr,rr", *packets],
        "1024ths of a second": ["RR (1/1024 s)", *(f"{1.024 * rr:.3f}" for _, rr in beats)],
        "OpenHRV": openhrv,
        "sample numbers under a rate": ["Sampling rate: 1000 Hz", *peaks],
        "PhysioZoo's peaks": [*zoo, *peaks],
        "Kubios": [*kubios, ",(s),(s),(Hz),(ms^2/Hz)", *(f",{end:.3f},{rr / 1000:.3f},0.1,5" for end, rr in beats)],
        "Holter text": ["Start time: 10:15", "End header", *(f"Q{rr}" for _, rr in beats)],
        "Polar": ["[Params]", "Interval=238", "[HRData]", *(str(rr) for _, rr in beats)],
    }
