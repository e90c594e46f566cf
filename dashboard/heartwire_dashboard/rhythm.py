"""The rhythm as the monitor words it, and what the HRV tiles may show in it."""

from typing import Any

from heartwire_acquisition.bus.messages import Fields
from heartwire_pipeline.rhythm.names import SUSPECTED, rhythm_name

_HRV = ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "pnn50_pct", "sd1_ms", "sd2_ms")
_FEWEST_INTERVALS = 10


def rhythm(vitals: Fields) -> dict[str, Any]:
    kind = vitals.get("rhythm")
    return {
        "name": kind and rhythm_name(kind),
        "plain": kind in ("sinus", "regular"),
        "v_per_min": vitals.get("v_per_min"),
        "notices": [rhythm_name(notice) for notice in vitals.get("notices") or ()],
    }


def hrv_tiles(hrv: Fields, vitals: Fields, rhythms_kept: bool) -> dict[str, Any]:
    """`note` says what the values rest on, or why there are none; `doubtful` makes it stand out."""
    if not hrv:
        return dict.fromkeys((*_HRV, "note", "doubtful"))
    count, warnings = hrv.get("nn_count") or 0, [text.split(". ")[0].rstrip(".") for text in hrv.get("warnings", ())]
    why = hrv.get("reasons", {}).get("mean_nn_ms", "")
    if why and not why.startswith("Needs"):
        return dict.fromkeys(_HRV) | {"note": why.rstrip("."), "doubtful": True}
    # An episode is certain only some 25 beats after it began, and those would be in the values until then.
    if vitals.get("rhythm") == SUSPECTED and not rhythms_kept:
        return dict.fromkeys(_HRV) | {"note": "No HRV while this may be fibrillation", "doubtful": True}
    if count < _FEWEST_INTERVALS:
        return dict.fromkeys(_HRV) | {"note": f"Needs {_FEWEST_INTERVALS} NN intervals", "doubtful": False}
    note = " · ".join([f"{count:,} NN intervals", *warnings])
    return {key: hrv.get(key) for key in _HRV} | {"note": note, "doubtful": bool(warnings)}
