"""A long record's beat groups, episodes and hours, as the Review page's script takes them in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from heartwire_dashboard.reports.holter import hour_rows
from heartwire_pipeline.analysis import Analysis
from heartwire_pipeline.beats.shapes import OFFSETS, UNSORTED, Shapes
from heartwire_pipeline.edits import nearest_beats
from heartwire_pipeline.rhythm.listing import listed_episodes
from heartwire_records.plain import plain
from heartwire_records.samples import Samples

_OVERLAID = 40


def episodes_json(analysis: Analysis) -> dict[str, Any]:
    return {"episodes": plain(listed_episodes(analysis)), "hours": hour_rows(analysis)}


def groups_json(analysis: Analysis, shapes: Shapes) -> dict[str, Any]:
    """`beats` holds indices into the record's beats. The groups of V come first, and in each label the largest."""
    times, groups = _groups(analysis, shapes)
    listed = []
    for (label, shape), members in groups.items():
        sources = nearest_beats(shapes.times, times[members])
        waves = shapes.waves[sources[sources >= 0]]
        some = waves[np.linspace(0, len(waves) - 1, min(len(waves), _OVERLAID)).astype(int)]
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
    return {"groups": listed, "offsets": OFFSETS.round(3).tolist()}


def members_of(analysis: Analysis, shapes: Shapes, label: str, shape: int) -> list[float]:
    times, groups = _groups(analysis, shapes)
    return times[groups.get((label, shape), [])].round(4).tolist()


def _groups(analysis: Analysis, shapes: Shapes) -> tuple[Samples, dict[tuple[str, int], NDArray[np.intp]]]:
    """A group is the beats of one shape that now have one label. Those added by hand have no shape."""
    times = np.array([beat.time for beat in analysis.beats], float)
    labels = np.array([beat.label for beat in analysis.beats], str)
    shape = np.append(shapes.shape, UNSORTED)[nearest_beats(shapes.times, times)]
    return times, {
        (label, number): np.flatnonzero((labels == label) & (shape == number))
        for label in "NSVQ"
        for number in np.unique(shape[labels == label]).tolist()
    }
