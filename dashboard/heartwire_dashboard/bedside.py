"""What a browser is told about a bed. No number is given out once its data has stopped."""

import zlib
from collections.abc import Mapping
from typing import Any

from heartwire_acquisition.clock import now
from heartwire_dashboard.beds import Bed
from heartwire_dashboard.protocols import phases_of, place_in
from heartwire_dashboard.rhythm import hrv_tiles, rhythm
from heartwire_records.plain import plain

# The daemon speaks once a second, the pipeline every 1.4 s at worst, and a USB adapter may hold samples for a second.
_DAEMON_S, _PIPELINE_S, _TRACE_S = 1.6, 2.2, 1.3
_EVER = float("inf")
_SWEEP_S = 60
_LISTED_EVENTS = 200

_STATUS = ["source", "origin", "live", "started", "fs", "fs_measured", "leads", "samples_lost", "battery_pct"]
_STATUS += ["subject", "choice"]
_WAVES = ("pr_ms", "qrs_ms", "qtc_fridericia_ms", "st_uv", "lead", "paced", "reason")
_AVERAGE = ("beats_accepted", "noise_uv", "state")


def capture_number(capture: str) -> int:
    return zlib.crc32(capture.encode())


def state(bed: Bed) -> dict[str, Any]:
    with bed.lock:
        last = bed.latest("status", _EVER) or {}
        status, notice = bed.status(_DAEMON_S), _notice(bed)
        vitals = ({} if notice else bed.latest("vitals")) or {}
        current = not notice or notice["ended"]  # what a finished replay measured is still worth reading
        hrv, average, waves = ((bed.latest(topic) if current else {}) or {} for topic in ("hrv", "saecg", "waves"))
        controls = bed.latest("controls", _EVER) or {}
        switches = controls.get("rhythm") or {}
        return dict(
            plain(
                {
                    "name": last.get("bed", str(bed.bus)),
                    "capture": bed.capture,
                    "number": capture_number(bed.capture),
                    **{key: last.get(key) for key in _STATUS},
                    "no_source": _has_no_source(last),
                    "clock": bed.clock(),
                    "protocol": _protocol(bed, last),
                    "waves": {key: waves.get(key) for key in _WAVES}
                    | {"breaths_per_min": vitals.get("breaths_per_min")},
                    "notice": notice,
                    "problem": status and (status["recording_problem"] or (None if notice else status["problem"])),
                    "recording": status and {"name": status["recording"], "seconds": status["recording_s"]},
                    "calibrated": (bed.latest("ecg", _EVER) or {}).get("calibrated", True),
                    "vitals": {key: vitals.get(key) for key in ("heart_rate_bpm", "quality", "reason", "mains_hz")},
                    "rhythm": rhythm(vitals) | {"notices_on": switches.get("notices")},
                    "hrv": hrv_tiles(hrv, vitals, switches.get("keep_in_hrv", False)),
                    "average": {key: average.get(key) for key in _AVERAGE},
                    "alarms": bed.alarms.banner(now()),
                    "limits": controls.get("alarms"),
                    "filters": controls.get("filters"),
                }
            )
        )


def marks(bed: Bed, since: float | None = None) -> dict[str, Any]:
    """What is drawn on a minute of the sweep: the last, unless `since` says which."""
    with bed.lock:
        if since is None:
            since = bed.trace[-1]["first"] / bed.trace[-1]["fs"] - _SWEEP_S if bed.trace else _EVER
        beats = [beat for beat in bed.beats(since) if beat.time < since + 2 * _SWEEP_S]
        before = sum(time < since for time, _ in bed.quality)
        return {
            "beats": [(beat.time, "P" if beat.paced else beat.label) for beat in beats],
            "events": [
                (event.time, event.label or f"Event {event.id}") for event in bed.events() if event.time > since
            ],
            "quality": list(bed.quality)[max(before - 1, 0) :],
        }


def lists(bed: Bed) -> dict[str, Any]:
    with bed.lock:
        return {"events": plain(bed.events()[::-1][:_LISTED_EVENTS]), "log": bed.alarms.log()}


def _protocol(bed: Bed, status: dict[str, Any]) -> dict[str, Any] | None:
    """`elapsed_s` is how long the running phase has lasted, on the sample clock."""
    if not bed.protocol:
        return None
    phases = phases_of(bed.protocols[bed.protocol])
    index, began = place_in(phases, bed.events())
    time = bed.lookback.end / bed.lookback.fs if status.get("leads") else status.get("samples", 0) / status.get("fs", 1)
    return {
        "name": bed.protocol,
        "phases": phases,
        "index": index,
        "elapsed_s": began is not None and max(time - began, 0),
    }


def _has_no_source(status: Mapping[str, Any]) -> bool:
    """A daemon that has not been heard, or one of version 0.1, says nothing of it."""
    return "choice" in status and status["choice"] is None


def _notice(bed: Bed) -> dict[str, Any] | None:
    """Why there is nothing to show. `sounds` marks a failure for which no process is left to raise an alarm."""
    status = bed.status(_DAEMON_S)
    if status is None:
        if bed.capture:
            return _says("Acquisition is not running", "It has stopped, or cannot be reached.", sounds=True)
        return _says("Waiting for acquisition", f"Nothing answers at {bed.bus} yet.")
    if _has_no_source(status):
        return _says("No source yet", "Choose a board, a strap, a file or the simulator under Source.")
    if status["ended"]:
        return _says("Replay ended" if status["origin"] == "replay" else "Capture ended", status["problem"], ended=True)
    if bed.latest("vitals", _PIPELINE_S) is None and bed.latest("ecg", _TRACE_S) is None:
        kept = "The recording goes on." if status["recording"] else "Record still works."
        if bed.latest("vitals", _EVER):
            return _says("Analysis is not running", f"No trace, heart rate or alarms. {kept}", sounds=True)
        return _says("Waiting for analysis", f"The pipeline has not started yet. {kept}")
    strap_is_heard = not status["leads"] and status["samples"] and "signal_lost" not in status["alarms"]
    if bed.latest("ecg", _TRACE_S) is None and not strap_is_heard:
        if not (status["connected"] or status["problem"] or status["samples"]):
            return _says("Connecting", f"Looking for {status['source']}.")
        title = "No signal" if status["samples"] else "Waiting for a signal"
        return _says(title, status["problem"] or f"No samples are arriving from {status['source']}.")
    return None


def _says(title: str, detail: str | None, sounds: bool = False, ended: bool = False) -> dict[str, Any]:
    return {"title": title, "detail": detail or "", "sounds": sounds, "ended": ended}
