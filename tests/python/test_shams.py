"""Confirmed clusters, F contrasts and plain estimates, through the program and the package."""
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvmp
from support import (
    MAGNITUDE_REGION, PHASE_REGION, SHARED, TR, Output, load, needs_shared, run, signal, truth, write_events)


def test_the_program_writes_the_confirmed_map_and_each_clusters_p(case):
    output = case.fit()
    clusters = pd.read_csv(output.folder / "clusters.tsv", sep="\t")
    assert list(clusters[clusters.contrast == "face"].p_fwe[:2]) == [0.01, 0.01]
    assert np.array_equal(load(output.folder / "contrast-face_desc-confirmed_dseg.nii.gz"), truth())
    assert [entry["confirmed_clusters"] for entry in output.record["contrasts"]] == [2, 0]
    assert (output.record["settings"]["shams"], output.record["settings"]["cluster_p"]) == (99, 0.05)


def test_without_shams_nothing_is_tested(case):
    output = case.fit(shams=0)
    assert not list(output.folder.glob("*confirmed*")) and output.record["contrasts"][0]["confirmed_voxels"] is None
    assert pd.read_csv(output.folder / "clusters.tsv", sep="\t").p_fwe.isna().all()
    case.refuses("--shams", method="paper", shams=99)
    case.refuses("--f-contrast 'any=face,cat'", "'cat' is not a condition", f_contrast="any=face,cat")


def test_the_package_leads_with_what_is_confirmed(tmp_path):
    events = write_events(tmp_path / "events.tsv")
    result = cvmp.fit(signal(), events=events, tr=TR, hrf="spm+derivative", contrast=["face", "house"],
                      f_contrast={"any": ["face", "face_derivative", "house"]}, slice_timing=[0, 0.1, 0, 0.1])
    assert "face: 64 confirmed" in repr(result) and "house: nothing confirmed" in repr(result)
    for name in ("face", "any"):
        assert np.array_equal(result[name].confirmed, truth())
        assert [(row["size"], row["p_fwe"]) for row in result[name].clusters[:2]] == [(32, 0.01), (32, 0.01)]
    face = result["face"]
    assert face.magnitude.estimate[MAGNITUDE_REGION].mean() == pytest.approx(100, rel=0.05)
    assert face.phase.estimate[PHASE_REGION].mean() == pytest.approx(0.1, rel=0.05)
    is_inactive = result.mask & (truth() == 0)
    spread = face.magnitude.estimate[is_inactive].std()
    assert spread == pytest.approx(face.magnitude.error[is_inactive].mean(), rel=0.1)
    assert result["any"].magnitude.estimate is None


def plain_glm(series, design):
    """nilearn's recipe in NumPy: least squares, each voxel's own AR(1) to two decimals, and a whitened fit."""
    residuals = series - design @ np.linalg.lstsq(design, series, rcond=None)[0]
    correlations = np.trunc(100 * (residuals[1:] * residuals[:-1]).sum(0) / (residuals ** 2).sum(0)) / 100
    beta, covariance = np.empty((series.shape[1], design.shape[1])), np.empty((series.shape[1], 6, 6))
    for correlation in np.unique(correlations):
        voxels = correlations == correlation
        x, y = (np.r_[a[:1], a[1:] - correlation * a[:-1]] for a in (design, series[:, voxels]))
        coefficients, residual_sums = np.linalg.lstsq(x, y, rcond=None)[:2]
        beta[voxels] = coefficients.T
        variances = residual_sums / (len(x) - x.shape[1])
        covariance[voxels] = variances[:, None, None] * np.linalg.inv(x.T @ x)[:6, :6]
    return beta[:, :6], covariance


@needs_shared
def test_the_localizers_f_contrast_and_estimates_agree_with_a_plain_glm(tmp_path):
    stem, names = SHARED / "data/localizer/sub-02_task-oneback", "body,face,house,object,scene,scramble"
    run("fit", "--magnitude", f"{stem}_bold.nii.gz", "--events", f"{stem}_events.tsv", "--output", tmp_path,
        "--f-contrast", f"any={names}", "--contrast", "c=face-house", "--motion", "off", "--noise", "ar1",
        "--iterations", 20, "--max-mcse", 0, "--no-report")
    output, theirs = Output(tmp_path), load(stem.parent / "nilearn_faceMinusHouse_z.nii.gz")
    mask = (theirs != 0) & (load(tmp_path / "mask.nii.gz") > 0)
    design = pd.read_csv(tmp_path / "design.tsv", sep="\t").filter(regex=names.replace(",", "|") + "|drift|constant")
    beta, covariance = plain_glm(load(f"{stem}_bold.nii.gz")[mask].T.astype(float), design.to_numpy())
    weights = np.array([0, 1, -1, 0, 0, 0])
    estimate, error = beta @ weights, np.sqrt(covariance @ weights @ weights)
    f = (beta * np.linalg.solve(covariance, beta[..., None])[..., 0]).sum(1) / 6
    z = stats.norm.isf(stats.f.sf(f, 6, len(design) - design.shape[1]))

    agreements = [np.corrcoef(a, b)[0, 1] for a, b in [
        (estimate / error, theirs[mask]), (z, output.map("mag", "z", "any")[mask]),
        (estimate, output.map("mag", "estimate", "c")[mask])]]
    ratio = np.median(output.map("mag", "error", "c")[mask] / error)
    print("The twin with nilearn, F's z, the estimate; the errors' ratio:", *np.round([*agreements, ratio], 4))
    assert np.all(np.array(agreements) >= [0.99, 0.95, 0.98]) and ratio == pytest.approx(1, abs=0.1)
