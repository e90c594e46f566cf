"""The kinds of episode and the other rhythms that the monitor names, with their words."""

from dataclasses import dataclass

FIBRILLATION, PACED, PAUSE = "atrial_fibrillation", "paced", "pause"
V_RUN, S_RUN = "ventricular_run", "supraventricular_run"
VF, VT, ASYSTOLE = "ventricular_fibrillation", "ventricular_tachycardia", "asystole"
SUSPECTED, FREQUENT_V = "possible_fibrillation", "frequent_v"

# Of two that are under way, the monitor names the first.
EPISODE_NAMES = {
    V_RUN: "Ventricular run",
    PACED: "Paced rhythm",
    FIBRILLATION: "Atrial fibrillation",
    "bigeminy": "Ventricular bigeminy",
    "trigeminy": "Ventricular trigeminy",
    S_RUN: "Supraventricular run",
    PAUSE: "Pause",
}
_NAMES = EPISODE_NAMES | {
    "sinus": "Sinus rhythm",
    "regular": "Regular rhythm",
    "irregular": "Irregular rhythm",
    SUSPECTED: "Irregular, possibly fibrillation",
    FREQUENT_V: "Frequent V beats",
}


def rhythm_name(kind: str) -> str:
    return _NAMES.get(kind) or kind.replace("_", " ").capitalize()


@dataclass(frozen=True, slots=True)
class EpisodeChange:
    """An episode began or ended at `time`, which is the rhythm's own and may lie well before the message."""

    kind: str
    active: bool
    time: float
