import warnings

import numpy as np
import pytest

from tests.support.rr import hrv_of
from training.datasets import reference_beats

SAME = {
    "MeanNN": "mean_nn_ms",
    "SDNN": "sdnn_ms",
    "RMSSD": "rmssd_ms",
    "SDSD": "sdsd_ms",
    "MedianNN": "median_nn_ms",
    "MinNN": "min_nn_ms",
    "MaxNN": "max_nn_ms",
    "SD1": "sd1_ms",
    "SD2": "sd2_ms",
    "SD1SD2": "sd1_sd2_ratio",
    "S": "ellipse_area_ms2",
    "CSI": "csi",
    "CVI": "cvi",
    "CSI_Modified": "modified_csi_ms",
    "SampEn": "sample_entropy",
}


@pytest.fixture(scope="module")
def rr_ms(shared_data):
    return np.round(np.diff(reference_beats("mitdb/115")[0]) * 1000)[:300]


def test_values_with_the_same_definition_agree(rr_ms):
    import neurokit2 as nk

    peaks, ours = np.cumsum([0, *rr_ms]).astype(int), hrv_of(rr_ms, rr_filter="none")
    with warnings.catch_warnings(action="ignore"):
        found = nk.hrv_time(peaks, 1000).iloc[0].to_dict() | nk.hrv_nonlinear(peaks, 1000).iloc[0].to_dict()
        alphas = [nk.fractal_dfa(rr_ms, scale=np.arange(*s), overlap=False)[0] for s in ((4, 17), (16, 65))]
    theirs = {name.removeprefix("HRV_"): value for name, value in found.items()}
    assert {name: getattr(ours, key) for name, key in SAME.items()} == pytest.approx({n: theirs[n] for n in SAME})
    assert (ours.cvnn_pct, ours.cvsd_pct) == pytest.approx((100 * theirs["CVNN"], 100 * theirs["CVSD"]))
    assert ours.q3_nn_ms - ours.q1_nn_ms == theirs["IQRNN"]
    assert (ours.nn50, ours.nn20) == pytest.approx(
        (theirs["pNN50"] * 3, theirs["pNN20"] * 3)
    )  # theirs: of 300 intervals
    assert (ours.dfa_alpha1, ours.dfa_alpha2) == pytest.approx(alphas)


def test_values_of_a_long_record_agree(shared_data):
    import neurokit2 as nk

    rr_ms = np.round(np.diff(reference_beats("mitdb/115")[0]) * 1000)
    peaks, ours = np.cumsum([0, *rr_ms]).astype(int), hrv_of(rr_ms, rr_filter="none")
    theirs = nk.hrv_time(peaks, 1000).iloc[0][["HRV_HTI", "HRV_SDANN5", "HRV_SDNNI5"]].tolist()
    assert [ours.triangular_index, ours.sdann_ms, ours.sdnn_index_ms] == pytest.approx(theirs)
    powers = nk.hrv_frequency(peaks, 1000, normalize=False).iloc[0][["HRV_LF", "HRV_HF"]].tolist()
    assert [ours.lf_ms2, ours.hf_ms2] == pytest.approx(powers, rel=0.1)  # their frames and interpolation differ
