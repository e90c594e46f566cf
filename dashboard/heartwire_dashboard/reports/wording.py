"""An analysis in words and rounded numbers, for the report and for the terminal alike."""

from datetime import datetime
from typing import TYPE_CHECKING

from heartwire_pipeline.averaging.average import Average
from heartwire_pipeline.findings import alarm_kind
from heartwire_pipeline.hrv.result import Hrv, Quantity
from heartwire_pipeline.qt.series import Qt
from heartwire_records.series import Recording
from heartwire_records.wording import one_line

if TYPE_CHECKING:
    from heartwire_pipeline.analysis import Analysis

Pairs = list[tuple[str, str]]

NO_VALUE = "–"
SPREAD_NOTE = "± covers the doubt about where the QRS ends."
_BEAT_WORDS = {"N": "normal", "S": "supraventricular", "V": "ventricular", "Q": "unknown"}
_STRETCH_WORDS = {"noisy": "noisy", "lead_off": "lead off", "gap": "gaps", "excluded": "excluded by hand"}
_FILTER_WORDS = {"lipponen": "Lipponen–Tarvainen", "quartile": "quartile", "malik": "Malik", "wessel": "Wessel"}


def span(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes} min {second} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def amount(value: float | None, unit: str, decimals: int = 0, uncertainty: float | None = None) -> str:
    if value is None:
        return NO_VALUE
    return f"{value:.{decimals}f}{'' if uncertainty is None else f' ± {uncertainty:.{decimals}f}'} {unit}".rstrip()


def titled(quantity: Quantity) -> str:
    return f"{quantity.name} ({quantity.unit})" if quantity.unit else quantity.name


def sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:].rstrip('.')}."


def signal(recording: Recording) -> str:
    gain = "" if recording.layout.calibrated else ", gain unknown"
    return f"{', '.join(recording.leads)} at {recording.fs:.6g} Hz{gain}"


def beats(analysis: "Analysis") -> str:
    kinds = ", ".join(f"{count:,} {_BEAT_WORDS[label]}" for label, count in analysis.beat_counts.items() if count)
    if analysis.beats and analysis.beat_counts["N"] == len(analysis.beats):
        return f"{len(analysis.beats):,}, all normal"
    return f"{len(analysis.beats):,} ({kinds})" if kinds else "None found"


def quality(analysis: "Analysis") -> str:
    poor = [(words, analysis.seconds_of(kind)) for kind, words in _STRETCH_WORDS.items()]
    shares = [
        f"{words} {span(seconds)} ({100 * seconds / analysis.duration:.1f}%)" for words, seconds in poor if seconds
    ]
    return sentence(", ".join(shares))[:-1] if shares else "No noise, loose lead or gap was found"


def cleaning(hrv: Hrv) -> str:
    if not hrv.rr_count:
        return "None"
    rule = f"{_FILTER_WORDS[hrv.rr_filter]} filter" if hrv.rr_filter in _FILTER_WORDS else "no RR filter"
    if not hrv.flagged_count:
        return f"{hrv.rr_count:,}, none flagged; {rule}"
    counts = {"removed": hrv.removed_count, "replaced": hrv.replaced_count, "kept": hrv.kept_count}
    fates = ", ".join(f"{count:,} {fate}" for fate, count in counts.items() if count)
    return f"{hrv.rr_count:,}, of which {hrv.flagged_pct:.1f}% flagged ({fates}); {rule}"


def alarms(analysis: "Analysis") -> str:
    kinds = [alarm.kind for alarm in analysis.alarms]
    return ", ".join(f"{alarm_kind(kind).name} × {kinds.count(kind)}" for kind in dict.fromkeys(kinds)) or "None"


def qt_values(qt: Qt) -> Pairs:
    apex = " to T apex" if qt.end_point == "t_apex" else ""
    return [
        (f"QT{apex}", amount(qt.qt_ms, "ms")),
        (f"QTc{apex}, Bazett", amount(qt.qtc_bazett_ms, "ms")),
        (f"QTc{apex}, Fridericia", amount(qt.qtc_fridericia_ms, "ms")),
        ("Beats measured", f"{qt.beats_measured:,} of {qt.beats_total:,}, in lead {qt.lead}"),
    ]


def average_values(average: Average) -> Pairs:
    return [
        ("Beats averaged", f"{average.beats_accepted:,} ({average.beats_rejected:,} rejected)"),
        ("Residual noise", amount(average.noise_uv, "µV", 2)),
        ("fQRS", amount(average.fqrs_ms, "ms", 0, average.fqrs_uncertainty_ms)),
        ("RMS40", amount(average.rms40_uv, "µV", 1, average.rms40_uncertainty_uv)),
        ("LAS40", amount(average.las40_ms, "ms", 0, average.las40_uncertainty_ms)),
        ("Late potentials", verdict(average)),
    ]


def verdict(average: Average) -> str:
    unknown = "Borderline" if average.borderline else "No verdict"
    return {True: "Positive", False: "Negative", None: unknown}[average.late_potentials]


def local(moment: datetime) -> datetime:
    """In this computer's time zone. A file that states none is taken as it stands."""
    return moment.astimezone() if moment.tzinfo else moment


def missing(hrv: Hrv, shown: list[Quantity]) -> list[str]:
    """Why values are absent: one sentence for each reason."""
    names: dict[str, list[str]] = {}
    for quantity in shown:
        if reason := hrv.reasons.get(quantity.key):
            names.setdefault(reason, []).append(quantity.name)
    return [f"{', '.join(each)}: {reason}" for reason, each in names.items()]


def estimated(hrv: Hrv, shown: list[Quantity]) -> list[str]:
    names = ", ".join(quantity.name for quantity in shown if quantity.key in hrv.estimated)
    return [f"{names}: Estimated from a sample of this long series, to about 2%."] if names else []


def hrv_method(hrv: Hrv) -> str:
    """What sets these values apart from the defaults' at a glance; empty if nothing does."""
    kubios = ["Kubios's conventions"] if hrv.conventions == "kubios" else []
    return ", ".join([*kubios, *([f"detrended with λ = {hrv.detrend_lambda:g}"] if hrv.detrend_lambda else [])])


def shortened(text: str, most: int) -> str:
    """On one line."""
    text = " ".join(one_line(text).split())
    return text if len(text) <= most else text[: most - 1] + "…"
