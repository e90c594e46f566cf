"""Which of a file's channels are the ECG, what they are called, and their scale."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from heartwire_records.formats.options import ReadOptions
from heartwire_records.refusal import Refusal
from heartwire_records.samples import MAX_LEADS, Block, Layout
from heartwire_records.series import Recording

_PER_MV = {"v": 1e-3, "volt": 1e-3, "mv": 1.0, "millivolt": 1.0, "uv": 1e3, "microvolt": 1e3, "nv": 1e6}
_PER_MV |= {"мв": 1.0, "мкв": 1e3, "mikrovolt": 1e3, "微伏": 1e3}
_ECG = re.compile(r"e[ck]g|electrocardio|elektrokardio|экг|心电|心電")
_LEAD = re.compile(r"(lead|ml|mod|der|d)?[ ._-]*(i{1,3}|av[rlf]|v[1-9]?r?|v?[xyz]|mcl\d?|c[mcs]\d|mv\d|ml\d)|lead.*")
_DERIVED = re.compile(
    r"(?<![a-z])(hr|bpm|rate|r-?r|ibi|intervals?|m?sec(onds?)?|status|quality|phase|onsets|offsets|peaks?|markers?|"
    r"events?|resp|time(stamps?)?)(?![a-z])"
)
_OTHER_SENSOR = re.compile(
    r"e[emog]g|pleth|ppg|resp|breath|s[ap]o2|co2|flow|thora|abd|snor|temp|press|accel|gyro|magnet|pulse|batter|"
    r"trigger|position|light|sound|(?<![a-z])(eda|gsr|bvp|acc|lux|pzt|[an]?bp|art|pap|cvp|icp|sv|chin|leg|"
    r"(fp|af|f|fc|c|cp|p|po|o|t)(z|\d\d?))(?![a-z])"
)


@dataclass(frozen=True)
class Channel:
    """One signal of a file. A count stands for (count − zero) / gain of `unit`."""

    column: int  # its place in the file, from 1
    name: str = ""
    unit: str = ""
    gain: float = 1.0
    zero: float = 0.0
    sensor: str = ""

    @property
    def counts_per_mv(self) -> float | None:
        per_mv = units_per_mv(self.unit)
        return None if per_mv is None else self.gain * per_mv

    @property
    def spells_ecg(self) -> bool:
        return bool(_ECG.search(f"{self.name} {self.sensor}".casefold()))

    @property
    def says_ecg(self) -> bool:
        name = self.name.casefold()
        named = self.spells_ecg or (_LEAD.fullmatch(name) and self._could_be_voltage)
        return bool(named) and not _DERIVED.search(f"{name} {self.unit.casefold()}")

    @property
    def says_other(self) -> bool:
        words = f"{self.name} {self.sensor}".casefold()
        return bool(_OTHER_SENSOR.search(words) or _DERIVED.search(words)) or not self._could_be_voltage

    @property
    def _could_be_voltage(self) -> bool:
        return self.counts_per_mv is not None or bool(
            re.fullmatch(
                r"|-|\?|nu|n/a|none|a\.?u\.?|ad[cu].*|counts?|raw|lsb|bits?|(no.?)?units?", self.unit.casefold()
            )
        )


def units_per_mv(unit: str) -> float | None:
    """How many of `unit` make a millivolt; None if it is not a voltage."""
    spelled = re.sub("â?μ|î¼|ì", "u", unit.strip().casefold())  # µ and μ fold alike; the rest are them, misdecoded
    return _PER_MV.get(spelled.removesuffix("s"))


def choose(channels: Sequence[Channel], options: ReadOptions) -> tuple[list[Channel], list[str]]:
    """The channels to read, each with a name of its own, and warnings about the choice."""
    warnings = []
    if options.wanted_leads:
        chosen = _asked_for(channels, options.wanted_leads)
    elif chosen := [channel for channel in channels if channel.says_ecg]:
        if any(channel.spells_ecg for channel in chosen):  # beside it, a bare x, y and z are an accelerometer's
            chosen = [c for c in chosen if c.spells_ecg or c.counts_per_mv or c.name.casefold() not in ("x", "y", "z")]
    else:
        chosen = [channel for channel in channels if not channel.says_other]
        if not chosen:
            raise Refusal(f"no channel is an ECG by its name: it holds {listed(channels)}. Choose with --leads.")
        if len(channels) > 1 and any(channel.name for channel in channels):
            warnings.append(f"No channel is named as an ECG; taken: {listed(chosen)}. Choose with --leads.")
    if not options.wanted_leads:
        taken = {channel.column for channel in chosen}
        warnings += not_read([channel for channel in channels if channel.column not in taken])
    if len(chosen) > MAX_LEADS:
        if options.wanted_leads or not chosen[0].says_ecg:
            raise Refusal(f"{len(chosen)} leads are more than the limit of {MAX_LEADS}. Choose some with --leads.")
        warnings.append(f"Only the first {MAX_LEADS} of {len(chosen)} leads were read. Choose others with --leads.")
    return _named_apart(chosen[:MAX_LEADS]), warnings


def not_read(channels: Sequence[Channel]) -> list[str]:
    return [f"These were not read: {listed(channels)}. Choose with --leads."] if channels else []


def layout_of(chosen: Sequence[Channel], fs: float, dtype: str, options: ReadOptions) -> Layout:
    """The layout that the file states, with the user's scale for each lead that states none."""
    gains = tuple(channel.counts_per_mv or options.counts_per_mv for channel in chosen)
    zeros = tuple(c.zero if c.counts_per_mv else options.zero for c in chosen)
    return Layout(float(fs), tuple(channel.name for channel in chosen), dtype, gains, zeros)


def in_own_units(recording: Recording, chosen: Sequence[Channel]) -> Recording:
    """Leads with a scale but no unit of voltage, as the values that the file means and not as its counts."""
    gains, zeros = np.array([(1.0, 0.0) if c.counts_per_mv else (c.gain, c.zero) for c in chosen]).T
    if (gains == 1).all() and not zeros.any():
        return recording

    def fetch(start: int, stop: int) -> Block:
        return Block(start, (recording.fetch(start, stop).counts - zeros) / gains)

    return replace(recording, layout=replace(recording.layout, dtype="<f8"), fetch=fetch)


def at_one_rate(chosen: list[Channel], rates: Sequence[float], options: ReadOptions) -> tuple[list[Channel], list[str]]:
    """The chosen channels that share the first one's rate. `rates` is by column."""
    others = [channel for channel in chosen if rates[channel.column - 1] != rates[chosen[0].column - 1]]
    if others and options.wanted_leads:
        raise Refusal(f"{listed(others)} and {listed(chosen[:1])} have different rates. Choose leads of one rate.")
    warning = f"These leads have another rate and were left out: {listed(others)}. Choose them with --leads."
    return [channel for channel in chosen if channel not in others], [warning] if others else []


def listed(channels: Sequence[Channel]) -> str:
    names = [f"{channel.column} ({channel.name[:40]})" if channel.name else str(channel.column) for channel in channels]
    return ", ".join(names[:20]) + (", …" if len(names) > 20 else "") if names else "none"


def _asked_for(channels: Sequence[Channel], wanted: Sequence[str]) -> list[Channel]:
    found = [_find(channels, item) for item in wanted]
    if not any(found) and not any(channel.name for channel in channels) and not any(map(str.isdigit, wanted)):
        if len(wanted) != len(channels):
            raise Refusal(
                f"--leads gives {len(wanted)} names for the unnamed columns {listed(channels)}. "
                f"Name them all, or choose by number, as in --leads II={channels[-1].column if channels else 1}."
            )
        return [replace(channel, name=name) for channel, name in zip(channels, wanted, strict=True)]
    if None in found:
        raise Refusal(f"it has no lead '{wanted[found.index(None)]}'. Give --leads some of: {listed(channels)}.")
    chosen = [channel for channel in found if channel]
    if len({channel.column for channel in chosen}) < len(chosen):
        raise Refusal("--leads names one lead twice. Give each once.")
    return chosen


def _find(channels: Sequence[Channel], item: str) -> Channel | None:
    """The channel with this name or column, or the one that `NAME=COLUMN` renames."""

    def spellings(channel: Channel) -> list[str]:
        name = channel.name.casefold()
        with_unit = [f"{name} ({channel.unit})", f"{name} [{channel.unit}]", f"{name}_{channel.unit}"]
        return [name, re.sub(r"^(e[ck]g|lead)[ _-]+", "", name), channel.sensor, *with_unit]

    matches = [channel for channel in channels if channel.name == item]
    matches += [channel for channel in channels if str(channel.column) == item]
    matches += [channel for channel in channels if item.casefold() in map(str.casefold, spellings(channel))]
    if matches:
        return matches[0]
    name, _, source = item.partition("=")
    channel = _find(channels, source.strip()) if name and source and "=" not in source else None
    return channel and replace(channel, name=name.strip())


def _named_apart(chosen: Sequence[Channel]) -> list[Channel]:
    names = [channel.name[:80] or "ECG" for channel in chosen]
    return [
        replace(channel, name=f"{name} {channel.column}" if names.count(name) > 1 else name)
        for channel, name in zip(chosen, names, strict=True)
    ]


def one_of(count: int, what: str, options: ReadOptions) -> tuple[int, list[str]]:
    """Which to read, from 0, of several recordings in one file, and a warning if the user did not choose."""
    if count == 1:
        return 0, []
    if not options.wanted_leads:
        return 0, [f"It holds {count} {what}, and only the first was read. Choose another by number with --leads."]
    if options.wanted_leads not in [(str(number + 1),) for number in range(count)]:
        raise Refusal(f"it holds {count} {what}. Choose one with --leads, by its number from 1 to {count}.")
    return int(options.wanted_leads[0]) - 1, []
