"""The ECG channels of a stream on Lab Streaming Layer."""

import logging
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from heartwire_acquisition.clock import now
from heartwire_acquisition.sources.lsl_inlet import Inlet, library
from heartwire_acquisition.sources.scale import Scale
from heartwire_acquisition.sources.source import Device
from heartwire_acquisition.sources.stamped import StampedTrack
from heartwire_acquisition.sources.threaded import ThreadedSource
from heartwire_records.formats.channels import Channel, choose
from heartwire_records.formats.options import ReadOptions
from heartwire_records.refusal import Refusal
from heartwire_records.samples import MAX_FS, MIN_FS, Layout, Samples

if TYPE_CHECKING:
    from heartwire_acquisition.daemon.job import Job

_LIKELY_TYPES = ("ECG", "EKG", "EXG")
_SEARCH_S = 1.0
_FASTEST_FS = 100_000.0
_QUIET_S = 3.0
_PULL_EVERY_S = 0.01
_SPAN_S, _LEAST_MV, _MOST_MV = 5.0, 0.01, 500.0  # over this long, no ECG spans less or more than these

log = logging.getLogger(__name__)


class Settings(Scale):
    markers: bool = Field(False, description="Make events of the streams of type Markers, beside any source.")
    out: bool = Field(False, description="Publish the ECG, intervals and events, to anyone on the network.")


def open_source(job: "Job") -> "Stream":
    library()
    return Stream(job.target or "", job.leads, job.lsl)


def search() -> list[Device]:
    streams = sorted(library().resolve_streams(2 * _SEARCH_S), key=lambda stream: stream.name())
    names = [stream.name() for stream in streams]
    return [
        Device(
            "lsl",
            stream.name() if names.count(stream.name()) == 1 else stream.source_id() or stream.name(),
            f"{stream.type() or 'No type'}, {stream.channel_count()} × {stream.nominal_srate():g} Hz, "
            f"on {stream.hostname()}",
            likely=stream.type().upper() in _LIKELY_TYPES,
        )
        for stream in streams
        if _has_samples(stream) and (stream.nominal_srate() >= MIN_FS or stream.type().upper() in _LIKELY_TYPES)
    ]


class Stream(ThreadedSource):
    by_radio = False

    def __init__(self, wanted: str, leads: str | None, scale: Scale) -> None:
        super().__init__(wanted, Layout(500.0, ("ECG",), "<f4", (None,), (None,)))
        self._leads, self._scale = leads, scale
        self._host: str | None = None  # a stream of the same name from another computer is another person's
        self._told: set[str] = set()

    def follow(self) -> None:
        errors = library().util
        try:
            self._follow(Inlet(self._find()))
        except errors.LostError:
            raise self._gone() from None
        except errors.TimeoutError:
            raise Refusal(
                f"The stream '{self.name}' is listed but does not answer. Let its sender through the firewall."
            ) from None

    def _follow(self, inlet: Inlet) -> None:
        layout, columns, self.thinned = self._described(inlet.info)
        thinner = Thinner(self.thinned, len(columns), layout.fs)
        track = self.resume(StampedTrack(layout))
        self._host, self.connected, self.problem = inlet.info.hostname(), True, None
        heard_at, recent = now(), np.empty((0, len(columns)))
        doubt: str | None = None
        while not self.stopping.wait(_PULL_EVERY_S):
            values, moments = inlet.pull(0.1)
            counts, moments = thinner.thin(values[:, columns], moments)
            self.deliver(track.place(counts, moments, now()))
            if len(recent := np.concatenate([recent, counts])) > _SPAN_S * layout.fs:
                doubt, recent = self._doubt_of_units(layout, layout.to_mv(recent)), recent[:0]
            if np.isfinite(counts).all(axis=1).any():
                heard_at, self.problem = now(), doubt
            elif now() - heard_at > _QUIET_S:
                heard_at = now()
                self.problem = (
                    f"The stream '{self.name}' is there but sends no values. Start it in its program, "
                    "or leave out an empty channel with --leads."
                )
                if not library().resolve_byprop("uid", inlet.info.uid(), timeout=_QUIET_S):
                    raise self._gone()

    def _gone(self) -> Refusal:
        return Refusal(f"The stream '{self.name}' has gone. Start its sender; it is joined again by itself.")

    def _find(self) -> Any:
        streams = [stream for stream in library().resolve_streams(_SEARCH_S) if _has_samples(stream)]
        near = [stream for stream in streams if self._host in (None, stream.hostname())]
        found = [stream for stream in near if self.name in (stream.name(), stream.source_id())]
        found = found or [stream for stream in near if self.name.casefold() == stream.name().casefold()]
        # Some programs give all their streams one name.
        found = [stream for stream in found if stream.type().upper() in ("ECG", "EKG")] or found
        if len(found) > 1:
            ids = ", ".join(f"'{stream.source_id()}' on {stream.hostname()}" for stream in found)
            raise Refusal(f"Several streams are called '{self.name}'. Give --lsl the source id of one: {ids}.")
        if not found and self._host:
            raise self._gone()
        if not found:
            others = f" Within reach: {', '.join(sorted(stream.name() for stream in streams))}." if streams else ""
            raise Refusal(f"Cannot find the stream '{self.name}'. Start its sender, and check the firewall.{others}")
        return found[0]

    def _described(self, info: Any) -> tuple[Layout, list[int], int]:
        """Also the columns to take, and how many of the stream's samples make one."""
        fs = self._scale.fs or info.nominal_srate()
        if not MIN_FS <= fs <= _FASTEST_FS:
            raise Refusal(
                f"The stream '{self.name}' states {fs:g} samples a second, and an ECG needs {MIN_FS:g} to "
                f"{_FASTEST_FS:g}. Change the sender's rate, or give the true one with --fs."
            )
        try:
            chosen, warnings = choose(_channels(info), ReadOptions(leads=self._leads))
        except Refusal as refusal:
            raise Refusal(f"Cannot use the stream '{self.name}': {refusal}") from None
        dtype = "<f4" if info.channel_format() == library().cf_float32 else "<f8"
        thinned = math.ceil(fs / MAX_FS)
        layout = self._scale.layout(chosen, fs / thinned, dtype)
        if thinned > 1:
            warnings.append(f"The stream '{self.name}' has {fs:g} samples a second, and is taken at {layout.fs:g}.")
        if not layout.calibrated:
            warnings.append(f"The stream '{self.name}' states no unit of voltage. For µV give --counts-per-mv 1000.")
        for warning in set(warnings) - self._told:
            log.warning(warning)
        self._told.update(warnings)
        return layout, [channel.column - 1 for channel in chosen], thinned

    def _doubt_of_units(self, layout: Layout, mv: Samples) -> str | None:
        mv = mv[np.isfinite(mv).all(axis=1)]
        if not layout.calibrated or not len(mv):
            return None
        spans = np.ptp(mv, axis=0)
        if spans.min() < _MOST_MV and not 0 < spans.max() < _LEAST_MV:
            return None
        return (
            f"By its stated unit, '{self.name}' spans {spans.max():.2g} mV, which no ECG does. Check the electrodes, "
            "or give --counts-per-mv: 1000 for µV, 1 for mV, 0.001 for V."
        )


class Thinner:
    """Makes one sample of the mean of every few, for amplifiers that are faster than `MAX_FS`."""

    def __init__(self, every: int, leads: int, fs: float) -> None:
        self._every, self._middle_s = every, (1 - 1 / every) / fs / 2
        self._spare: Samples = np.empty((0, leads + 1))

    def thin(self, counts: Samples, moments: Samples) -> tuple[Samples, Samples]:
        rows = np.concatenate([self._spare, np.column_stack([counts, moments])])
        whole = len(rows) - len(rows) % self._every
        groups, self._spare = rows[:whole].reshape(-1, self._every, rows.shape[1]), rows[whole:]
        # A mean of the stamps would cut a gap in two.
        return groups[:, :, :-1].mean(axis=1), groups[:, -1, -1] - self._middle_s


def _has_samples(stream: Any) -> bool:
    return stream.channel_format() != library().cf_string and stream.type().casefold() != "markers"


def _channels(info: Any) -> list[Channel]:
    channels, node = [], info.desc().child("channels").child("channel")
    for column in range(1, info.channel_count() + 1):
        label, unit, kind = (node.child_value(key).strip() for key in ("label", "unit", "type"))
        channels.append(Channel(column, label, unit, sensor=kind))
        node = node.next_sibling("channel")
    # The stream's type speaks for channels that do not speak for themselves: an EEG is not taken for an ECG.
    if not any(channel.says_ecg for channel in channels):
        return [c if c.says_other else replace(c, sensor=c.sensor or info.type()) for c in channels]
    return channels
