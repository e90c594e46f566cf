"""Beats for records that have no labels: those of the prompt detector, where they can hardly be wrong."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from heartwire_pipeline.beats.network import Networks
from heartwire_records.samples import Samples
from training.beats.sources import FS
from training.beats.train import prompt_beats
from training.scoring.beats import match, nearest

_STRETCH = 6  # beats


def machine_labels(mv: Samples, networks: Networks) -> tuple[Samples, NDArray[np.str_], list[tuple[float, float]]]:
    """Times, labels (N, V or ?) and the spans in which no beat is lacking.

    Six beats in a row are believed if they keep this record's usual time, or if two leads agree on them all. A lead
    that is lost in real artefact thus gets its beats from the other.
    """
    found = [prompt_beats(lead, FS, networks) for lead in mv.T]
    covered = np.zeros(len(mv) + 1, bool)
    times: list[float] = []
    labels: list[str] = []
    spans = []
    for (own, own_labels), (other, other_labels) in zip(found, found[::-1], strict=True):
        if len(own) < _STRETCH or not len(other):
            continue
        partner, intervals = match(own, other), np.diff(own)
        agreed = (partner >= 0) & (np.abs(other[nearest(other, own)] - own) < 0.09) & (len(found) > 1)
        usual, believed = np.median(intervals), np.zeros(len(intervals), bool)
        for first in range(len(own) - _STRETCH + 1):
            beats, between = slice(first, first + _STRETCH), slice(first, first + _STRETCH - 1)
            steps = intervals[between]
            steady = steps.max() < 1.15 * steps.min() and 0.75 < steps[0] / usual < 1.25
            both = agreed[beats].all() and (np.diff(partner[beats]) == 1).all() and steps.min() > 0.28
            believed[between] |= steps.max() < 2.2 and (steady or (both and "Q" not in own_labels[beats]))
        timely = np.abs(np.diff(own, prepend=own[0] - usual) / usual - 1) < 0.12
        same = np.where(agreed, other_labels[partner] == own_labels, own_labels == "N")
        sure = np.where(same & ((own_labels == "V") | ((own_labels == "N") & timely)), own_labels, "?")
        free = [not covered[round(a * FS) + 40 : round(b * FS) - 40].any() for a, b in pairwise(own)]
        for first, end in np.flatnonzero(np.diff(np.concatenate(([0], believed & free, [0])))).reshape(-1, 2):
            new = [at for at in range(first, end + 1) if not covered[min(round(own[at] * FS), len(mv))]]
            times, labels = times + own[new].tolist(), labels + sure[new].tolist()
            if new:
                spans.append((own[first] - 0.15, own[end] + 0.15))
                covered[max(round(spans[-1][0] * FS), 0) : round(spans[-1][1] * FS)] = True
    order = np.argsort(times)
    return np.array(times)[order], np.array(labels, str)[order], spans
