"""What each measure is and how to read it, for whoever hovers over it or taps it."""

from typing import Any

_THIRDS = "How much the {} of the intervals differs between two thirds of the record, in %. Small means steady."
_POWER = "The variance of the intervals in the {} band, in ms². {}"
_SHARE = "{} power as a share of the total, in %."
_PEAK = "The frequency at which the {} band is strongest, in Hz. Times 60, it is cycles a minute."
_OF_RATE = "{} power of the heart rate in place of the intervals, in bpm²."
_LOG = "The natural logarithm of {} power in ms². Powers are skewed, so statistics use this."
_BANDS = {"vlf": "VLF", "lf": "LF", "hf": "HF"}

EXPLANATIONS = {
    "heart_rate": "Beats a minute, as the mean of the last 12 intervals. It is blank when it cannot be trusted.",
    "phase_rate": "The mean rate of all beats, in beats a minute.",
    "v_per_min": "Ventricular beats in the last minute: wide beats that begin in the ventricles. A few are common.",
    "breaths_per_min": "Breaths a minute, from how breathing sways the QRS and the intervals. At rest, about 12 to 20. "
    "It is blank when the signs are unclear or disagree.",
    "pr_ms": "From the start of the P wave to the start of the QRS, in ms: the time from atria to ventricles. Usually "
    "120 to 200. With no P wave there is none.",
    "qrs_ms": "The width of the QRS complex in this lead, in ms. Usually under 120; wider means slow conduction.",
    "st_uv": "The level 60 ms after the QRS, against the PR segment, in µV. 100 µV is 1 mm on paper. It is true only "
    "if the amplifier passes 0.05 Hz, which hobby boards and chest straps do not.",
    "qt_ms": "From the start of the QRS to the end of the T wave, in ms. It shortens as the heart speeds up.",
    "qtc_fridericia_ms": "QT as it would be at 60 a minute, by the cube root of the interval, in ms. Usually under 450 "
    "in men and 460 in women. A wide QRS lengthens it.",
    "qtc_bazett_ms": "QT as it would be at 60 a minute, by the square root of the interval, in ms. It reads long at "
    "fast rates.",
    "rr_ms": "The interval from one beat to the next, in ms.",
    "beats_measured": "How many beats the values rest on. Ectopic, noisy and unclear beats are left out.",
    "noise_uv": "The noise that is left in the average, in µV. It must be low before signals of a few µV can be seen.",
    "beats_accepted": "Normal beats of the same shape that have gone into the average.",
    "beats_needed": "About how many more beats will bring the noise to its target, if they are like the last ones.",
    "seconds_needed": "About how long those beats will take.",
    "late_potentials": "Signals of a few µV at the end of the QRS, from heart muscle that conducts slowly, as in a "
    "scar. Two abnormal measures make the result positive.",
    "fqrs_ms": "The length of the filtered QRS, in ms. A late potential lengthens it.",
    "rms40_uv": "The size of the last 40 ms of the filtered QRS, in µV. A late potential is a weak tail, so lowers it.",
    "las40_ms": "How long the end of the filtered QRS stays under 40 µV, in ms. A late potential lengthens it.",
    "onset_ms": "Where the filtered QRS rises out of the noise, in ms from the R peak.",
    "offset_ms": "Where the filtered QRS sinks into the noise, in ms from the R peak. All three measures depend on it.",
    "rms_after_offset_uv": "What is left in the 40 ms after the QRS, in µV. Far above the noise, the end is early.",
    "mean_nn_ms": "The mean interval between normal beats (NN), in ms. 1000 is 60 a minute.",
    "mean_hr_bpm": "The heart rate of the normal intervals alone, in beats a minute.",
    "sdnn_ms": "The standard deviation of the normal intervals, in ms: all variability, fast and slow. It grows with "
    "the length of the record, so compare only like lengths.",
    "rmssd_ms": "The typical change from one normal interval to the next, in ms. It mostly follows the vagus nerve: "
    "higher at rest and in the young.",
    "sdsd_ms": "The standard deviation of the changes between intervals, in ms. It is nearly RMSSD.",
    "cvnn_pct": "SDNN as a share of the mean interval, in %, which allows for the heart rate.",
    "cvsd_pct": "RMSSD as a share of the mean interval, in %, which allows for the heart rate.",
    "min_nn_ms": "The shortest normal interval, in ms.",
    "q1_nn_ms": "A quarter of the normal intervals are shorter than this, in ms.",
    "median_nn_ms": "Half of the normal intervals are shorter than this, in ms.",
    "q3_nn_ms": "Three quarters of the normal intervals are shorter than this, in ms.",
    "max_nn_ms": "The longest normal interval, in ms.",
    "range_nn_ms": "The longest normal interval less the shortest, in ms. One wrong beat can set it.",
    "min_hr_bpm": "The lowest rate among the normal intervals, in beats a minute.",
    "max_hr_bpm": "The highest rate among the normal intervals, in beats a minute.",
    "sd_hr_bpm": "The standard deviation of the rate from beat to beat, in beats a minute.",
    "triangular_index": "The number of intervals over the height of their histogram. Like SDNN, but it resists wrong "
    "beats. It needs 20 minutes or more to mean much.",
    "tinn_ms": "The base of the triangle that best fits the histogram, in ms. Wider is more variable.",
    "sdann_ms": "The standard deviation of the five-minute means, in ms: the slow changes of a long record.",
    "sdnn_index_ms": "The mean SDNN of the five-minute parts, in ms: the faster changes of a long record.",
    "ulf_ms2": _POWER.format("ultra low frequency", "It is mostly day and night, and needs a day's record."),
    "vlf_ms2": _POWER.format("very low frequency", "These waves last from 25 s to 5 minutes."),
    "lf_ms2": _POWER.format("low frequency", "It follows the control of blood pressure, and slow breathing."),
    "hf_ms2": _POWER.format("high frequency", "It follows breathing of 9 to 24 a minute, through the vagus nerve."),
    "total_ms2": "The variance of the intervals in all bands together, in ms².",
    "lf_hf_ratio": "LF power over HF power. It rises on standing, but also with slow breathing, so it is no sure "
    "measure of stress.",
    "lf_nu": "LF as a share of LF and HF together, from 0 to 100.",
    "hf_nu": "HF as a share of LF and HF together, from 0 to 100.",
    "ln_total": _LOG.format("total"),
    "sd1_ms": "The width of the Poincaré cloud, in ms: variability from beat to beat. It is about RMSSD over √2.",
    "sd2_ms": "The length of the Poincaré cloud, in ms: the slower variability.",
    "sd1_sd2_ratio": "The cloud's width over its length. Near 1 the rhythm is erratic; near 0 it changes smoothly.",
    "sd2_sd1_ratio": "The cloud's length over its width. It rises on standing and in exercise.",
    "ellipse_area_ms2": "π × SD1 × SD2, in ms²: variability as a whole.",
    "centroid_x_ms": "The middle of the Poincaré cloud across, in ms. It is nearly the mean interval.",
    "centroid_y_ms": "The middle of the Poincaré cloud upward, in ms. It is nearly the mean interval.",
    "correlation": "How well each interval foretells the next, from −1 to 1. Sinus rhythm is usually above 0.5.",
    "regression_slope": "The slope of the line through the Poincaré cloud. Near 1, the rate changes slowly.",
    "regression_intercept_ms": "Where the line through the Poincaré cloud meets the axis, in ms.",
    "csi": "SD2 over SD1, as Toichi named it. It rises with sympathetic activity.",
    "cvi": "The logarithm of the Poincaré cloud's size. It rises with vagal activity.",
    "modified_csi_ms": "Like the sympathetic index, with more weight on the cloud's length, in ms.",
    "sample_entropy": "How unpredictable the intervals are. A clock gives 0, and rest about 1 to 2.",
    "approximate_entropy": "How unpredictable the intervals are. Unlike sample entropy, it depends on their number.",
    "dfa_alpha1": "How fluctuations grow over a few beats. About 1 at rest; it falls toward 0.5 in hard exercise.",
    "dfa_alpha2": "How fluctuations grow over tens of beats. 0.5 is random, 1 is usual, and 1.5 is drift.",
    "recurrence_pct": "How often a pattern of intervals comes back, in %. Higher is more repetitive.",
    "determinism_pct": "The share of those returns that go on alike, in %. Higher is more predictable.",
    "mean_line_beats": "For how many beats such a return lasts, on average.",
    "stress_index": "The square root of Baevsky's index. It rises as the intervals crowd together; about 7 to 12 at "
    "rest.",
    "pns_index": "Mean interval, RMSSD and SD1 against resting adults, in standard deviations. Above 0 is more vagal.",
    "sns_index": "Heart rate, stress index and SD2 against resting adults, in standard deviations. Above 0 is more "
    "aroused.",
    "deceleration_capacity_ms": "How strongly the heart slows when it does, in ms. Higher is more vagal.",
    "acceleration_capacity_ms": "How strongly the heart speeds up when it does, in ms. It is negative.",
    "pip_pct": "The share of beats at which the rate turns, in %. Higher is more fragmented, as in age.",
    "ials": "One over the mean number of beats between such turns. Higher is more fragmented.",
    "pss_pct": "The share of intervals in runs of under three beats between turns, in %. Higher is more fragmented.",
    "pas_pct": "The share of intervals that alternate long and short, in %. Higher is more fragmented.",
    "largest_change_pct": "The largest of these changes between thirds, in %.",
    "stationary": "Whether the record is steady enough for one spectrum to describe it.",
    "rr_count": "All the intervals between beats.",
    "nn_count": "The intervals that HRV is measured on, after cleaning.",
    "difference_count": "Pairs of those that follow each other, on which RMSSD rests.",
    "flagged_count": "Intervals that touch an ectopic beat, noise or a gap, or that the RR filter doubts.",
    "flagged_pct": "The share of intervals that were flagged, in %. Above 5, read the values with care.",
    "removed_count": "Flagged intervals that were left out.",
    "replaced_count": "Flagged intervals that were replaced by an estimate from their neighbours.",
    "kept_count": "Flagged intervals that were used as they are.",
    "turbulence_beats": "Lone ventricular beats amid steady sinus rhythm, on which turbulence is measured.",
    "turbulence_onset_pct": "How the rate changes just after a ventricular beat, in %. A healthy heart speeds up, "
    "which is below 0.",
    "turbulence_slope_ms": "How quickly it then slows, in ms a beat. Above 2.5 is usual.",
}
for _ms in (20, 50):
    EXPLANATIONS[f"nn{_ms}"] = f"How many intervals differ from the last by more than {_ms} ms."
    EXPLANATIONS[f"pnn{_ms}_pct"] = (
        f"The share of intervals that differ from the last by more than {_ms} ms, in %. It rises and falls with RMSSD."
    )
for _band, _name in _BANDS.items():
    _words = {f"{_band}_pct": _SHARE, f"{_band}_peak_hz": _PEAK, f"{_band}_bpm2": _OF_RATE, f"ln_{_band}": _LOG}
    EXPLANATIONS |= {key: words.format(_name) for key, words in _words.items()}
for _pair in ("1_2", "1_3", "2_3"):
    EXPLANATIONS[f"mean_change_{_pair}_pct"] = _THIRDS.format("mean")
    EXPLANATIONS[f"sd_change_{_pair}_pct"] = _THIRDS.format("standard deviation")


def explained(key: str, more: str = "") -> dict[str, Any]:
    """The attributes that make an element explain itself. assets/explain.js shows the words."""
    return {"data-explain": f"{EXPLANATIONS[key]} {more}".strip(), "tabIndex": 0}
