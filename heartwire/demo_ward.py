"""The simulated beds of `heartwire demo`."""

from dataclasses import replace

from heartwire_acquisition.bus.address import Bus, Port
from heartwire_acquisition.daemon.job import Job

# Beds after the first take these in turn, so that a ward does not beat in step. The fourth bed is in alarm.
_HEARTS: tuple[dict[str, float | str], ...] = (
    {"heart_rate_bpm": 61},
    {"heart_rate_bpm": 84, "ectopic_percent": 8},
    {"heart_rate_bpm": 134, "lf_ms": 8, "hf_ms": 5},
    {"heart_rate_bpm": 68, "ectopic_percent": 5, "ectopic_label": "S"},
    {"heart_rate_bpm": 92, "muscle_uv": 40},
    {"heart_rate_bpm": 57},
    {"heart_rate_bpm": 77, "qrs_ms": 130},
    {"heart_rate_bpm": 99},
)


def demo_jobs(first: Job, beds: int) -> list[Job]:
    """Each bed has its own heart, and the four ports after those of the bed before."""
    bus = Bus.at(first.bus.address, first.bus.keys)
    return [first] + [
        first.changed(
            {
                "bus": {"address": str(replace(bus, port=bus.port + len(Port) * bed)), "bed": f"Bed {bed + 1}"},
                "simulator": {**_HEARTS[(bed - 1) % len(_HEARTS)], "seed": first.simulator.seed + bed},
            }
        )
        for bed in range(1, beds)
    ]
