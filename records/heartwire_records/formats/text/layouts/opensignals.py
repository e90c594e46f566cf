"""OpenSignals text: a line of JSON about each device, then the devices' columns side by side."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

from heartwire_records.formats.channels import Channel, choose
from heartwire_records.formats.interface import text_layout
from heartwire_records.formats.options import ReadOptions
from heartwire_records.formats.text.decoding import Text
from heartwire_records.formats.text.samples import Plan, read_samples, with_counter
from heartwire_records.formats.text.table import TextTable
from heartwire_records.refusal import Refusal
from heartwire_records.series import Recording

_HEADER = re.compile(r"""^["' ]*#\s*(\{.*sampling rate.*\})""", re.MULTILINE)
# The span of the converter in mV at the skin: the supply over the sensor's gain, from PLUX's transfer functions.
_SPAN_MV = {"bitalino": 3300 / 1100, "biosignalsplux": 3000 / 1019}


def is_opensignals(text: Text) -> bool:
    return bool(_HEADER.search(text.head[:65_536]))


def read_opensignals(text: Text, options: ReadOptions) -> Recording:
    try:
        line = _HEADER.findall(text.head[:65_536])[0]
        header = json.loads(line.replace('""', '"') if line.startswith('{""') else line)  # as a spreadsheet quotes it
        devices = sorted(header.values(), key=lambda device: device.get("position", 0))
        fs = float(devices[0]["sampling rate"])
        channels: list[Channel] = []
        width = 0
        for device in devices:
            channels += _channels(device, width, options)
            width += len(device["column"])
        counted = devices[0]["column"][0] == "nSeq"
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise Refusal(
            "its OpenSignals header is damaged. Export it again, or remove the header and give --fs."
        ) from None
    table = TextTable(text, headings=())
    if sum(column.kind == "number" for column in table.columns) != width:
        raise Refusal(f"its header lists {width} columns, and its rows have another number. Export it again.")
    chosen, warnings = choose(channels, options)
    plan = Plan("OpenSignals text", fs)
    recording = read_samples(table, chosen, with_counter(table, plan) if counted else plan, options)
    return replace(recording, started=_started(devices[0]), warnings=(*warnings, *recording.warnings))


def _channels(device: dict[str, Any], before: int, options: ReadOptions) -> list[Channel]:
    """The sensors take the device's last columns. `resolution` lists either them or every column."""
    sensors, columns = device["sensor"], device["column"]
    span = next((span for name, span in _SPAN_MV.items() if name in str(device.get("device")).lower()), None)
    channels = []
    for at, sensor in enumerate(sensors, -len(sensors)):
        channel = Channel(before + len(columns) + at + 1, str(device.get("label", columns)[at]), sensor=str(sensor))
        if not columns[at] or "ECG" not in channel.sensor.upper():
            channels.append(channel)
        elif device.get("convertedValues"):
            channels.append(replace(channel, unit="mV"))
        elif span and not options.counts_per_mv and 0 < (bits := int(device["resolution"][at])) <= 32:
            channels.append(replace(channel, unit="mV", gain=2**bits / span, zero=2 ** (bits - 1)))
        else:
            channels.append(channel)
    return channels


def _started(device: dict[str, Any]) -> datetime | None:
    with suppress(ValueError, KeyError):
        return datetime.strptime(f"{device['date']} {str(device['time']).split('.')[0]}", "%Y-%m-%d %H:%M:%S")
    return None


READER = text_layout(is_opensignals, read_opensignals)
