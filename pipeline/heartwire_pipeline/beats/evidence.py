"""What the networks are shown when they weigh a candidate. Nothing here depends on gain or polarity."""

import numpy as np

from heartwire_pipeline.beats.candidates import BEFORE, Candidates
from heartwire_pipeline.beats.history import UNIT, Earlier, FadingMean, Floats, columns, direction, dot, likeness
from heartwire_pipeline.beats.network import probability

QRS, VENTRICULAR, NOISY = range(3)  # the outputs of the shape network
PLAUSIBLE = -4.0  # log odds below which a candidate is dropped on its shape alone

_CORE = slice(BEFORE - 12, BEFORE + 13)
_WIDTH = _CORE.stop - _CORE.start - 1
_DEPTH = 16
_NEAREST = 3


def shape_features(candidates: Candidates) -> Floats:
    """The slope of the wave, turned so that the deflection points up, and how the surroundings compare in height."""
    slope = candidates.wave[:, 1:] - candidates.wave[:, :-1]
    slope *= np.copysign(np.float32(3), candidates.height)[:, None]
    np.minimum(np.maximum(slope, -5, out=slope), 5, out=slope)
    return columns(slope, 1.5 - 2 / (0.5 + candidates.surroundings))


class Context:
    """Compares each plausible candidate with those before it, each counted by how much it looked like a QRS."""

    def __init__(self) -> None:
        self._recent, self._lasting = FadingMean(10, _WIDTH + 4), FadingMean(150, _WIDTH + 4)
        self._noise = FadingMean(10, 2)
        self._shapes = Earlier(_DEPTH, np.zeros(_WIDTH))
        self._facts = Earlier(_DEPTH, np.array([0.0, 0.0, 1000.0]))
        self._last_tick = -1000

    def features(self, candidates: Candidates, looks: Floats, hidden: Floats) -> Floats:
        """`looks` and `hidden` are what the shape network gave for these candidates."""
        core = candidates.wave[:, _CORE]
        shape = direction(core[:, 1:] - core[:, :-1])
        size = np.log(np.abs(candidates.height))
        level = core - np.einsum("ij->i", core)[:, None] / core.shape[1]
        sizes = columns(size, size + np.log(dot(level, level) + 1e-3) / 2)  # by sharpness, and by sheer bulk
        belief = probability(looks[:, QRS] - 1)
        weight = belief * belief
        before = np.concatenate(([self._last_tick], candidates.tick[:-1]))
        pause = np.minimum(candidates.tick - before, 1000).astype(np.float32)
        self._last_tick = int(candidates.tick[-1])

        rows = columns(shape / UNIT, sizes, looks[:, QRS], 8 * probability(looks[:, VENTRICULAR]))
        recent = self._recent.push(rows, weight)
        # The lasting template hardly learns in noise, so it still shows the clean beat after minutes of it.
        lasting = self._lasting.push(rows, weight * (0.03 + probability(-2 - looks[:, NOISY])))
        noise = self._noise.push(columns(looks[:, NOISY] / 3, 3 * belief), np.ones_like(size))

        alike = likeness(shape, self._shapes.push(shape))
        facts = self._facts.push(columns(size, belief, pause))
        growth, beliefs = size[:, None] - facts[:, 0], facts[:, 1].copy()
        growth *= beliefs > 0
        kinship = beliefs / (1 + 8 * (1 - alike) + 4 * growth * growth)
        total = np.einsum("ij->i", beliefs) + 0.1
        ago = np.cumsum(columns(pause, facts[:, 2, :-_NEAREST:-1]), axis=1)
        near = slice(None, -_NEAREST - 1, -1)
        return columns(
            hidden / 2,
            looks / 4,
            *_against(recent, shape, sizes),
            *_against(lasting, shape, sizes),
            noise,
            total / 8,
            3 * kinship.max(axis=1),
            4 * dot(kinship, kinship) / total,
            3 * np.sqrt(dot(growth * beliefs, growth) / total),
            2 * dot(alike, beliefs) / total,
            np.log(ago / 100),
            beliefs[:, near],
            growth[:, near],
            alike[:, near],
        )


def _against(mean: Floats, shape: Floats, sizes: Floats) -> tuple[Floats, ...]:
    """How a candidate differs from a mean of earlier ones, and what those were like."""
    template = mean[:, :_WIDTH]
    steadiness = np.sqrt(dot(template, template)) + 1e-3
    fit = dot(shape, template) / (UNIT * steadiness)
    return 2 * fit, np.log(1.01 - fit) / 2, 2 * steadiness, 2 * (sizes - mean[:, _WIDTH:-2]), mean[:, -2:] / 4
