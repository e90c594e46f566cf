"""Which leads are averaged."""

from dataclasses import dataclass

from heartwire_records.samples import Layout

_ORTHOGONAL_NAMES = ("vx", "vy", "vz"), ("x", "y", "z")


@dataclass(frozen=True)
class Leads:
    columns: list[int]
    names: tuple[str, ...]
    orthogonal: bool
    calibrated: bool


def choose_leads(layout: Layout, orthogonal: bool) -> Leads:
    """The orthogonal three where they are named. Else the first three, of those with a known gain if there are any."""
    names = [name.strip().lower() for name in layout.leads]
    named = next((three for three in _ORTHOGONAL_NAMES if set(three) <= set(names)), None)
    known = [column for column, gain in enumerate(layout.counts_per_mv) if gain]
    columns = [names.index(name) for name in named] if named else (known or list(range(len(names))))[:3]
    return Leads(
        columns,
        tuple(layout.leads[column] for column in columns),
        orthogonal=bool(named) or (orthogonal and len(columns) == 3),
        calibrated=set(columns) <= set(known),
    )
