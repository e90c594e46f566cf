"""Chooses the lead in which to find beats."""

import numpy as np

from heartwire_pipeline.beats.resampler import Resampler
from heartwire_pipeline.beats.settings import BeatSettings
from heartwire_records.refusal import Refusal
from heartwire_records.samples import Layout, Samples

_FAR_CLEARER = 2.0


def allowed_leads(layout: Layout, settings: BeatSettings) -> list[int]:
    if settings.lead == "auto":
        return list(range(len(layout.leads)))
    for names, wanted in ((layout.leads, settings.lead), ([n.lower() for n in layout.leads], settings.lead.lower())):
        if wanted in names:
            return [names.index(wanted)]
    raise Refusal(
        f"There is no lead '{settings.lead}' to find beats in. Set beats.lead to auto or to one of: "
        f"{', '.join(layout.leads)}."
    )


def clearest(mv: Samples, fs: float, leads: list[int]) -> int:
    """The first of `leads` whose beats stand out at least half as well as in the best. Gain plays no part."""
    if len(leads) == 1:
        return leads[0]
    clarity = [_clarity(Resampler(fs).push(mv[:, lead])) for lead in leads]
    return next(lead for lead, value in zip(leads, clarity, strict=True) if value * _FAR_CLEARER >= max(clarity))


def _clarity(ticks: Samples) -> float:
    """The highest deflections over the typical one. A lead that is mostly still, like a marker channel, scores 0."""
    size = np.abs(ticks[4:-4] - (ticks[:-8] + ticks[8:]) / 2)
    if not len(size):
        return 0.0
    typical, high = np.quantile(size, (0.5, 0.98))
    return float(high / typical) if typical > 1e-6 * high else 0.0
