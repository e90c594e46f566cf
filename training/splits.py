"""Which records are kept from training and tuning, so that the published figures are of unseen people."""

from functools import cache

from training.datasets import DATA, names_in

NOISE_SHARE = 0.8  # of each noise record is for the waveform network to learn from


@cache
def alarm_verdicts() -> dict[str, tuple[str, bool]]:
    """For each record of `cinc2015`, the kind of its alarm and whether the experts judged it true."""
    verdicts = {}
    for record in names_in("cinc2015"):
        lines = (DATA / f"{record}.hea").read_text().splitlines()
        kind, verdict = (line.lstrip("# ") for line in lines if line.startswith("#"))
        verdicts[record] = kind, verdict.startswith("True")
    return verdicts


def records(folder: str, test: bool) -> list[str]:
    """Every third record is a test record; in `cinc2015`, every third of each kind and verdict."""
    if folder == "cinc2015":
        verdicts = alarm_verdicts()
        groups = [[name for name in verdicts if verdicts[name] == each] for each in sorted(set(verdicts.values()))]
    elif folder == "cudb":
        groups = [[f"cudb/{path.stem[:-1]}" for path in sorted((DATA / folder).glob("cu*m.mat"))]]
    else:
        groups = [names_in(folder)]
    return sorted(name for group in groups for index, name in enumerate(group) if (index % 3 == 1) == test)
