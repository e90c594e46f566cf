"""What has been published of healthy adults. Each set holds for one length of record, and none is a diagnosis."""

from dataclasses import dataclass, replace

from heartwire_pipeline.hrv.result import Hrv


@dataclass(frozen=True)
class Norms:
    length: str
    shortest_s: float
    longest_s: float
    source: str
    mean_and_sd: dict[str, tuple[float, float]]

    def text(self, key: str) -> str:
        return "{:g} ± {:g}".format(*self.mean_and_sd[key]) if key in self.mean_and_sd else ""


NORMS = (
    Norms(
        "5 min",
        4 * 60,
        10 * 60,
        "Nunan et al. 2010, doi:10.1111/j.1540-8159.2010.02841.x",
        {
            "mean_nn_ms": (926, 90),
            "sdnn_ms": (50, 16),
            "rmssd_ms": (42, 15),
            "lf_ms2": (519, 291),
            "hf_ms2": (657, 777),
            "lf_hf_ratio": (2.8, 2.6),
        },
    ),
    Norms(
        "24 h",
        18 * 3600,
        30 * 3600,
        "Task Force 1996, doi:10.1161/01.CIR.93.5.1043",
        {"sdnn_ms": (141, 39), "rmssd_ms": (27, 12), "sdann_ms": (127, 35), "triangular_index": (37, 15)},
    ),
)
TURBULENCE = (
    "In day-long records an onset below 0% and a slope above 2.5 ms an interval count as normal (Bauer et al. 2008). "
    "The fewer the beats, the more noise raises the slope. This is no diagnosis."
)
KEYS = tuple(dict.fromkeys(key for norms in NORMS for key in norms.mean_and_sd))


def norms_for(hrv: Hrv) -> Norms | None:
    """The set that holds for so long a record, if there is one."""
    covered_s = hrv.nn_count * (hrv.mean_nn_ms or 0) / 1000
    span_s = (hrv.end or 0) - (hrv.start or 0)
    return next((each for each in comparable(hrv) if each.shortest_s <= covered_s and span_s <= each.longest_s), None)


def comparable(hrv: Hrv) -> list[Norms]:
    """Every set, less the values that detrending makes quite another thing."""
    unlike = ("sdnn_ms", "triangular_index") if hrv.detrend_lambda else ()
    return [replace(each, mean_and_sd={k: v for k, v in each.mean_and_sd.items() if k not in unlike}) for each in NORMS]


def caveat(hrv: Hrv) -> str:
    """What must be said wherever the values are shown."""
    own = norms_for(hrv)
    sources = "; ".join(f"{each.length}: {each.source}" for each in ((own,) if own else NORMS))
    words = "" if own else "Neither set of published values applies to a record of this length. "
    words += f"Mean ± SD in healthy adults ({sources})."
    if hrv.detrend_lambda:
        words += " SDNN is not compared, since detrending lowers it."
    return f"{words} They vary with age, posture and method, and many healthy people lie outside them: no diagnosis."
