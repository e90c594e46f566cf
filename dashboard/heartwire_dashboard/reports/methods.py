"""The methods paragraph of a report: what was done to this record, in the words of a paper."""

from importlib.metadata import version

from heartwire_dashboard.reports.wording import span
from heartwire_pipeline.analysis import Analysis
from heartwire_pipeline.hrv.detrending import cutoff_hz
from heartwire_pipeline.hrv.result import Hrv
from heartwire_pipeline.hrv.settings import HrvSettings
from heartwire_pipeline.rhythm.left_out import described
from heartwire_records.series import Recording


def methods(analysis: Analysis) -> str:
    settings, hrv = analysis.settings.hrv, analysis.hrv
    what = "A simulated record" if analysis.origin == "simulator" else "A record"
    opening = f"{what} of {span(analysis.duration)} was analysed with Heartwire {version('heartwire')}."
    sentences = [opening, _beats(analysis), *_rhythms(analysis)]
    if analysis.edits:
        sentences.append(f"{len(analysis.edits):,} corrections were made by hand." if len(analysis.edits) > 1 else _ONE)
    sentences += [_cleaning(hrv, settings), _detrending(settings)]
    if settings.conventions == "kubios":
        sentences.append("Measures followed the conventions of Kubios HRV, as Heartwire reproduces them.")
    if hrv.hf_ms2 is not None:
        bands = (f"{name} {{:g}}–{{:g}} Hz".format(*getattr(settings, f"{name.lower()}_hz")) for name in _BANDS)
        sentences += [_spectrum(settings), f"The bands were {', '.join(bands)}."]
    if hrv.dfa_alpha1 is not None:
        boxes = "{}–{} (α1) and {}–{} (α2)".format(*settings.dfa_short_beats, *settings.dfa_long_beats)
        sentences.append(f"Detrended fluctuation analysis used boxes of {boxes} beats.")
    if hrv.sample_entropy is not None:
        sentences.append("Entropies used m = 2 and r = 0.2 SDNN.")
    if hrv.estimated:
        names = ", ".join(key.removesuffix("_pct").removesuffix("_beats") for key in hrv.estimated).replace("_", " ")
        sentences.append(f"These were estimated from a sample of all pairs of intervals: {names}.")
    if hrv.pns_index is not None:
        sentences.append("The weights of the PNS and SNS indices were fitted to results of Kubios HRV.")
    if not analysis.result("turbulence").reason:
        sentences.append("Heart rate turbulence followed Bauer et al. (2008).")
    if analysis.qt.qt_ms is not None:
        sentences.append(
            f"Waves were delineated in lead {analysis.qt.lead} by neural networks, on medians of about 32 beats."
        )
    if analysis.breathing.rate_per_min is not None:
        sentences.append("The breathing rate was derived from the ECG's QRS shape and intervals, in windows of 60 s.")
    return " ".join(sentences)


_ONE = "One correction was made by hand."
_BANDS = ("VLF", "LF", "HF")


def _beats(analysis: Analysis) -> str:
    data = analysis.data
    if not isinstance(data, Recording) or analysis.scanned is None:
        labels = " Those next to a beat that the list labels as abnormal were flagged."
        return "RR intervals were read from a list." + (labels if getattr(data, "labels", None) else "")
    return (
        f"Beats were found and labelled by its automatic QRS detector in lead {data.leads[analysis.scanned.lead]}, "
        f"sampled at {data.fs:.6g} Hz. Intervals in noise, across a gap or next to an abnormal beat were flagged."
    )


def _rhythms(analysis: Analysis) -> list[str]:
    series = analysis.series
    if series.origins is None:
        return []
    among = series.used if series.rhythms_kept else ~series.used
    words = described(series.origins[among], len(series))
    return [f"The analysis {'included' if series.rhythms_kept else 'left out'} {words}."] if words else []


def _cleaning(hrv: Hrv, settings: HrvSettings) -> str:
    rule = {
        "lipponen": "a modified Lipponen–Tarvainen (2019) filter",
        "quartile": "a quartile filter (1.5 interquartile ranges)",
        "malik": f"Malik's filter ({settings.malik_pct:g}% from the interval before)",
        "wessel": f"Wessel's adaptive filter ({settings.wessel_min_ms:g}–{settings.wessel_max_ms:g} ms)",
    }.get(settings.rr_filter)
    words = f"Artefacts were identified with {rule}." if rule else "No RR filter was applied."
    if not hrv.flagged_count:
        return f"{words} None of the {hrv.rr_count:,} intervals was corrected."
    filling = "Wessel's rule or a cubic spline" if settings.rr_filter == "wessel" else "a cubic spline"
    counts = {"removed": hrv.removed_count, f"replaced by {filling}": hrv.replaced_count, "kept": hrv.kept_count}
    met = {fate: count for fate, count in counts.items() if count}
    fates = (
        ": " + " and ".join(f"{n:,} {fate}" for fate, n in met.items()) if len(met) > 1 else f" and {next(iter(met))}"
    )
    share = f"{hrv.flagged_count:,} of {hrv.rr_count:,} intervals ({hrv.flagged_pct:.1f}%)"
    words += f" In all, {share} {'was' if hrv.flagged_count == 1 else 'were'} flagged{fates}."
    return words + (" No successive difference was taken across a removed interval." if hrv.removed_count else "")


def _detrending(settings: HrvSettings) -> str:
    if not (smoothing := settings.detrend_lambda):
        return "The series was not detrended."
    return (
        f"The series was detrended by smoothness priors (λ = {smoothing:g} at 4 Hz, cut-off "
        f"{cutoff_hz(smoothing):.3f} Hz; Tarvainen et al. 2002)."
    )


def _spectrum(settings: HrvSettings) -> str:
    overlap = "50%" if settings.kubios_spectrum else "at least 50%"
    frames = f"{settings.window.capitalize()} windows of up to {settings.frame_s:g} s, overlapping by {overlap}"
    model = "forward-backward least squares" if settings.kubios_spectrum else f"Yule–Walker; {frames}"
    estimator = {
        "welch": f"Welch's method ({frames})",
        "fft": f"one periodogram ({settings.window.capitalize()} window)",
        "ar": f"an autoregressive model of order {settings.ar_order} ({model})",
        "lomb": f"the Lomb–Scargle periodogram ({frames})",
    }[settings.spectrum]
    words = f"The spectrum of heart {settings.spectrum_of} was estimated by {estimator}"
    if settings.spectrum == "lomb" or settings.resampling == "beats":
        return f"{words}, without resampling."
    how = "a cubic spline" if settings.resampling == "spline" else "Berger's method"
    undone = "" if settings.kubios_spectrum else ", corrected for its loss of high frequencies"
    return f"{words}, after resampling at {settings.resample_hz:g} Hz by {how}{undone}."
