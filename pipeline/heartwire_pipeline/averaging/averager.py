"""The averaging stage: cuts each beat from the raw signal, offers it to the average, and stops when there is enough."""

import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from heartwire_pipeline.averaging import convergence
from heartwire_pipeline.averaging.average import REJECTIONS, Average, State
from heartwire_pipeline.averaging.bidirectional_filter import band_hz
from heartwire_pipeline.averaging.hum import REACH_S, MainsHumFit
from heartwire_pipeline.averaging.late_potentials import Markers, measure_average
from heartwire_pipeline.averaging.leads import choose_leads
from heartwire_pipeline.averaging.selection import BeatSelector
from heartwire_pipeline.averaging.settings import AveragingSettings
from heartwire_pipeline.averaging.signal_buffer import SignalBuffer
from heartwire_pipeline.averaging.template import Epoch, epoch_extent
from heartwire_pipeline.findings import Beat
from heartwire_pipeline.median import median
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Block, Layout, Samples
from heartwire_records.section import Section
from heartwire_records.series import Recording

_LATEST_BEAT_S = 11.0
_MARKER_MARGIN_MS = 10.0


class Command(Section):
    """The fields of the bus command `averaging`. A marker set to null is found automatically again."""

    action: Literal["start", "pause", "continue", "finish", "reset", "new_template"] | None = None
    target_uv: float | None = None
    highpass_hz: int | None = None
    onset_ms: float | None = None
    offset_ms: float | None = None


class Averager:
    """Starts by itself. A beat is judged once 0.8 s of signal has followed it, whenever it was reported."""

    def __init__(self, layout: Layout, settings: AveragingSettings, mains: str) -> None:
        self._layout, self._settings, self._mains = layout, settings, str(mains)
        self._leads = choose_leads(layout, settings.orthogonal)
        self._buffer = SignalBuffer(self._leads.columns, round((_LATEST_BEAT_S + REACH_S) * layout.fs))
        self._hum = MainsHumFit(layout.fs, self._mains)
        self._rails_mv = None
        if layout.rails:
            self._rails_mv = np.sort(layout.to_mv(np.array(layout.rails)[:, None]), axis=0)[:, self._leads.columns]
        self._waiting: deque[Beat] = deque()
        self._beat_times: deque[float] = deque(maxlen=9)
        self._result: Average | None = None
        self._begin("averaging")

    def push(self, first: int, mv: Samples, beats: Sequence[Beat]) -> None:
        self._buffer.add(first, mv)
        self._waiting.extend(beats)
        while self._waiting and round(self._waiting[0].time * self._layout.fs) + self._hum.reach < self._buffer.end:
            beat = self._waiting.popleft()
            self._beat_times.append(beat.time)
            if self._state == "averaging":
                self._accept_or_reject(beat)
                self._result = None
        self._buffer.forget()

    @property
    def finished(self) -> bool:
        return self._state == "finished"

    def result(self) -> Average:
        """The same object until a beat or a command changes it."""
        if self._result is None:
            self._result = self._average()
        return self._result

    def control(self, fields: dict[str, Any]) -> None:
        """Carries out all of a command, or refuses and changes nothing."""
        command = Command.checked(fields)
        changes = command.model_dump(include={"target_uv", "highpass_hz"}, exclude_none=True)
        settings = self._settings.changed(changes)
        markers = self._checked_markers(command.model_dump(include={"onset_ms", "offset_ms"}, exclude_unset=True))
        if command.action == "finish" and not self._selection.ensemble:
            raise Refusal("There is no average to keep yet. Wait for the first beats.")
        if command.action in ("pause", "continue") and self._state == "idle":
            raise Refusal("Averaging has not begun. Start it first.")
        self._markers, self._result = markers, None
        if settings != self._settings:
            self._settings = self._selection.settings = settings
            self._stops, self._beats_below = settings.stop_at_target, self._beats_below_target()
        if command.action:
            self._act(command.action)

    def _begin(self, state: State) -> None:
        self._state: State = state
        self._stopped_by: Literal["target", "operator", "limit"] | None = None
        self._selection = BeatSelector(self._layout.fs, self._settings)
        self._markers = Markers()
        self._stops = self._settings.stop_at_target
        self._examined = self._beats_below = 0
        self._result = None

    def _act(self, action: str) -> None:
        if action == "reset":
            self._begin("idle")
        elif action == "new_template" or (action == "start" and self._state in ("idle", "finished")):
            self._begin("averaging")
        elif action in ("start", "continue"):
            if self.finished:  # if the target is already met, the operator wants more than the rule would give
                self._stops &= self._beats_below < self._settings.hold_beats
                self._examined = 0
            self._state, self._stopped_by = "averaging", None
        elif action == "pause" and not self.finished:
            self._state = "paused"
        elif action == "finish" and not self.finished:
            self._state, self._stopped_by = "finished", "operator"

    def _accept_or_reject(self, beat: Beat) -> None:
        selection, fs = self._selection, self._layout.fs
        if beat.label != "N":
            return selection.reject(beat.time, "label")
        peak, reach, (before, after) = round(beat.time * fs), self._hum.reach, epoch_extent(fs)
        around, own = self._buffer.cut(peak - reach, peak + reach + 1), slice(reach - before, reach + after + 1)
        if not np.isfinite(around[own]).all():
            return selection.reject(beat.time, "incomplete")
        near = around[reach - round(0.1 * fs) : reach + round(0.25 * fs)]
        if self._rails_mv is not None and ((near <= self._rails_mv[0]) | (near >= self._rails_mv[1])).any():
            return selection.reject(beat.time, "clipped")
        around -= median(around[own])
        hum = self._hum.hum(around)[own]
        if self._mains == "off":
            epoch = Epoch(beat.time, around[own], float(hum.std(axis=0).mean()))
        else:
            epoch = Epoch(beat.time, around[own] - hum, 0.0)
        ensemble, count = selection.ensemble, selection.ensemble.count if selection.ensemble else 0
        selection.offer(epoch, statistics.median([b - a for a, b in pairwise(self._beat_times)] or [1.0]))
        if selection.ensemble is not ensemble:
            self._markers, self._beats_below = Markers(), self._beats_below_target()
        elif ensemble and ensemble.count > count:
            self._beats_below = self._beats_below + 1 if self._below_target() else 0
        self._examined += 1
        return self._stop_if_due()

    def _stop_if_due(self) -> None:
        if self._stops and self._beats_below >= self._settings.hold_beats:
            self._state, self._stopped_by = "finished", "target"
        elif self._stops and self._examined >= self._settings.max_beats:
            self._state, self._stopped_by = "finished", "limit"

    def _below_target(self) -> bool:
        ensemble, settings = self._selection.ensemble, self._settings
        return bool(
            ensemble and self._leads.calibrated and 1000 * ensemble.noise(settings.highpass_hz) < settings.target_uv
        )

    def _beats_below_target(self) -> int:
        ensemble = self._selection.ensemble
        if not ensemble or not self._below_target():
            return 0
        counts, noise = ensemble.curve(self._settings.highpass_hz)
        above = np.flatnonzero(1000 * noise >= self._settings.target_uv)
        return ensemble.count - (counts[above[-1]] if len(above) else 0)

    def _checked_markers(self, moved: dict[str, float | None]) -> Markers:
        markers = replace(self._markers, **moved)
        if all(ms is None for ms in moved.values()):
            return markers
        shown = self.result()
        if not shown.filtered_uv.size:
            raise Refusal("There is no filtered QRS to put markers on. Wait for an average that can be measured.")
        first, last = shown.time_ms[0] + _MARKER_MARGIN_MS, shown.time_ms[-1] - _MARKER_MARGIN_MS
        if not all(first <= ms <= last for ms in moved.values() if ms is not None):
            raise Refusal(f"A marker must lie within the averaged beat. Put it between {first:.0f} and {last:.0f} ms.")
        onset, offset = moved.get("onset_ms", shown.onset_ms), moved.get("offset_ms", shown.offset_ms)
        if onset is not None and offset is not None and offset - onset < _MARKER_MARGIN_MS:
            raise Refusal(f"The offset must come {_MARKER_MARGIN_MS:g} ms or more after the onset. Move them apart.")
        return markers

    def _average(self) -> Average:
        selection, settings, ensemble = self._selection, self._settings, self._selection.ensemble
        counted = Average(
            state="learning" if self._state == "averaging" and not ensemble else self._state,
            stopped_by=self._stopped_by,
            leads=self._leads.names,
            fs=self._layout.fs,
            highpass_hz=settings.highpass_hz,
            band_hz=band_hz(settings.highpass_hz, self._layout.fs),
            beats_accepted=ensemble.count if ensemble else 0,
            beats_rejected=selection.rejected.total(),
            rejected={reason: selection.rejected[reason] for reason in REJECTIONS},
            templates_replaced=selection.templates_replaced,
            target_uv=settings.target_uv,
            target_reached=self._below_target(),
            advice=None if self._stopped_by == "target" else convergence.advice(selection, self._leads.names),
            unit="mV" if self._leads.calibrated else "unknown",
        )
        if not ensemble:
            idle = self._state == "idle"
            return replace(
                counted, reason="Averaging has not begun." if idle else "An average needs four beats of the same shape."
            )
        if self._leads.calibrated and self._stops and not self.finished:
            to_hold = max(settings.hold_beats - self._beats_below, 0)
            beats = convergence.beats_needed(ensemble, settings.highpass_hz, settings.target_uv / 1000, to_hold)
            pace_s = convergence.seconds_per_beat(selection)
            counted = replace(counted, beats_needed=beats, seconds_needed=pace_s and round(beats * pace_s, 1))
        return measure_average(counted, ensemble, self._layout, self._leads, settings.highpass_hz, self._markers)


def average_of(
    recording: Recording,
    beats: Sequence[Beat],
    settings: AveragingSettings,
    mains: str,
    start: float = 0.0,
    end: float | None = None,
) -> Average:
    """The average of the beats between two times, by the same rules as the live one."""
    averager, fs = Averager(recording.layout, settings, mains), recording.fs
    end = recording.duration if end is None else end
    averager.push(0, np.empty((0, len(recording.leads))), [beat for beat in beats if start <= beat.time < end])
    for item in recording.stream(int((start - REACH_S) * fs) - 1, int((end + REACH_S) * fs) + 2):
        if isinstance(item, Block):
            averager.push(item.first, recording.layout.to_mv(item.counts), [])
        if averager.finished:
            break
    return averager.result()
