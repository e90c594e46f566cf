"""How many more beats the noise target needs, and the likely cause when the residual noise stops falling."""

import math
from collections import Counter

import numpy as np

from heartwire_pipeline.averaging.ensemble import Ensemble, lead_mean
from heartwire_pipeline.averaging.selection import BeatSelector

_FLAT_SLOPE = -0.25  # on logarithmic axes, where the ideal is -0.5
_LEAST_OUTCOMES = 10
_REJECTION_ADVICE = {
    "label": "Most recent beats are ectopic or unknown, and cannot be averaged.",
    "shape": "Most recent beats are unlike the template. If the subject has moved, take a new template.",
    "noise": "Most recent beats are too noisy to add. The likely cause is muscle tension or a loose electrode.",
    "clipped": "Most recent beats are clipped. Lower the amplifier's gain, or check the electrodes.",
    "incomplete": "Most recent beats are cut by gaps. Check the link to the board.",
}


def beats_needed(ensemble: Ensemble, highpass_hz: int, target_mv: float, still_to_hold: int) -> int:
    """Supposes that the beats to come are as noisy as the latest ones."""
    k, noise = ensemble.count, ensemble.noise(highpass_hz)
    if noise < target_mv:
        return still_to_hold
    each = lead_mean(ensemble.recent_lead_noise(highpass_hz)) ** 2
    # With n beats in all, noise² = (k² noise² + (n − k) each) / n².
    root = math.sqrt(max(each**2 + 4 * target_mv**2 * k * (k * noise**2 - each), 0))
    return max(math.ceil((each + root) / (2 * target_mv**2)) - k, 0) + still_to_hold


def seconds_per_beat(selection: BeatSelector) -> float | None:
    """The time that each accepted beat has lately taken, rejected ones included."""
    outcomes = list(selection.outcomes)
    accepted = sum(reason is None for _, reason in outcomes[1:])
    return (outcomes[-1][0] - outcomes[0][0]) / accepted if accepted else None


def advice(selection: BeatSelector, leads: tuple[str, ...]) -> str | None:
    reasons = Counter(reason for _, reason in selection.outcomes if reason)
    if len(selection.outcomes) >= _LEAST_OUTCOMES and reasons.total() > 0.7 * len(selection.outcomes):
        if not selection.ensemble and reasons.most_common(1)[0][0] == "shape":
            return "No four beats are alike enough for a template. The likely cause is noise or movement."
        return _REJECTION_ADVICE[reasons.most_common(1)[0][0]]
    ensemble, highpass_hz = selection.ensemble, selection.settings.highpass_hz
    if not ensemble or not _has_flattened(ensemble, highpass_hz):
        return None
    recent = ensemble.recent_lead_noise(highpass_hz)
    growth = recent / np.maximum(ensemble.lead_noise(highpass_hz), 1e-12)
    if np.mean([entry.beat.epoch.hum_left for entry in ensemble.recent]) > 0.6 * lead_mean(recent):
        cause = "mains hum, whose removal is off. Set mains to auto"
    elif len(leads) > 1 and growth.max() > 1.3 * np.sort(growth)[-2]:
        cause = f"an electrode of lead {leads[int(np.argmax(growth))]}, which alone has grown noisier"
    else:
        cause = "muscle tension or movement: the latest beats are noisier than the first. Let the subject relax"
    return f"The noise curve has flattened. The likely cause is {cause}."


def _has_flattened(ensemble: Ensemble, highpass_hz: int) -> bool:
    if ensemble.count < 40:
        return False
    counts, noise = ensemble.curve(highpass_hz)
    earlier = int(np.searchsorted(counts, min(0.8 * ensemble.count, ensemble.count - 20)))
    return bool(noise[-1] > noise[earlier] * (ensemble.count / counts[earlier]) ** _FLAT_SLOPE)
