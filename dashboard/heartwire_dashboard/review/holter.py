"""A long record's beat groups, episodes and hours, as the Review page's script takes them in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from heartwire_dashboard.reports.holter import hour_rows
from heartwire_dashboard.review.reviewed import Reviewed
from heartwire_pipeline.analysis import Analysis
from heartwire_pipeline.beats.shapes import OFFSETS, UNSORTED, Shapes
from heartwire_pipeline.edits import nearest_beats
from heartwire_pipeline.rhythm.listing import listed_episodes
from heartwire_records.plain import plain
from heartwire_records.refusal import Refusal

_OVERLAID = 40


def episodes_json(analysis: Analysis) -> dict[str, Any]:
    return {"episodes": plain(listed_episodes(analysis)), "hours": hour_rows(analysis)}


def groups_json(reviewed: Reviewed) -> dict[str, Any]:
    """`beats` holds indices into the record's beats. The groups of V come first, and in each label the largest."""
    analysis, shapes, listed = reviewed.analysis, _shapes(reviewed), []
    for (label, shape), members in _groups(analysis, shapes).items():
        sources = nearest_beats(shapes.times, analysis.beat_times[members])
        sources = sources[sources >= 0]
        some = shapes.waves[sources[np.linspace(0, len(sources) - 1, min(len(sources), _OVERLAID)).astype(int)]]
        listed.append(
            {
                "label": label,
                "shape": shape,
                "mixed": shape == UNSORTED,
                "beats": members.tolist(),
                "waves": np.round(some.astype(float), 3).tolist(),
            }
        )
    listed.sort(key=lambda group: ("VSQN".index(group["label"]), group["mixed"], -len(group["beats"])))
    return {"groups": listed, "offsets": OFFSETS.round(3).tolist(), "revision": reviewed.revision}


def members_of(reviewed: Reviewed, label: str, shape: int) -> list[float]:
    members = _groups(reviewed.analysis, _shapes(reviewed)).get((label, shape))
    return [] if members is None else reviewed.analysis.beat_times[members].round(4).tolist()


def _shapes(reviewed: Reviewed) -> Shapes:
    if reviewed.shapes is None:
        raise Refusal("Beats are grouped once they have been found in an ECG.")
    return reviewed.shapes


def _groups(analysis: Analysis, shapes: Shapes) -> dict[tuple[str, int], NDArray[np.intp]]:
    """A group is the beats of one shape that now have one label. Those added by hand have no shape."""
    shape = np.append(shapes.shape, UNSORTED)[nearest_beats(shapes.times, analysis.beat_times)]
    labelled = {label: np.flatnonzero(analysis.beat_labels == label) for label in "NSVQ"}
    return {
        (label, number): beats[shape[beats] == number]
        for label, beats in labelled.items()
        for number in np.unique(shape[beats]).tolist()
    }
