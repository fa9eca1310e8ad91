"""A real localizer, its hybrid with a synthetic phase, real sidecars, and the independent C sampler."""
import shutil
import sys

import nibabel as nib
import numpy as np
import pytest

import cvmp
from support import SHARED, Output, load, needs_shared, run, save

pytestmark = needs_shared
LOCALIZER = SHARED / "data/localizer/sub-02_task-oneback"
BOLD, EVENTS = f"{LOCALIZER}_bold.nii.gz", f"{LOCALIZER}_events.tsv"


def test_the_localizer_agrees_with_nilearn(tmp_path):
    run("fit", "--magnitude", BOLD, "--events", EVENTS, "--output", tmp_path,
        "--motion", "off", "--bad-scans", "off", "--noise", "ar1",
        "--contrast", "all=body+face+house+object+scene+scramble",
        "--contrast", "faceMinusHouse=face-house")
    out = Output(tmp_path)
    assert out.warns("1.79") and (tmp_path / "report.html").stat().st_size < 5e6
    for name in ("all", "faceMinusHouse"):
        theirs = load(LOCALIZER.parent / f"nilearn_{name}_z.nii.gz")
        assert np.corrcoef(theirs[theirs != 0], out.map("mag", "z", name)[theirs != 0])[0, 1] >= 0.97
        assert out.kinds(name)[abs(theirs) > 5].mean() >= 0.95


@pytest.mark.release
def test_made_up_designs_show_almost_nothing(tmp_path):
    magnitude, shares = nib.load(BOLD).get_fdata(dtype="f4"), []
    for period in range(20, 45, 4):
        blocks = "".join(f"{onset}\t{period / 2}\tfake\tn/a\n" for onset in range(3, 312, period))
        (tmp_path / "e.tsv").write_text(open(EVENTS).read() + blocks)
        result = cvmp.fit(magnitude, events=tmp_path / "e.tsv", tr=2, contrast="fake")
        shares.append(result["fake"].dseg.sum() / result.mask.sum())
    assert np.mean(shares) <= 0.005


def test_the_hybrid_phase_map_is_right(hybrid, tmp_path):
    stem = hybrid / "sub-02_task-oneback"
    run("fit", "--magnitude", f"{stem}_part-mag_bold.nii.gz", "--phase", f"{stem}_part-phase_bold.nii.gz",
        "--events", f"{stem}_events.tsv", "--contrast", "face", "--output", tmp_path)
    out, brain, gamma = Output(tmp_path), load(hybrid / "brain.nii.gz") > 0, load(hybrid / "true_gamma1.nii.gz")
    called, true = (out.kinds() >= 2)[brain], gamma[brain] > 0
    assert 2 * (called & true).sum() / (called.sum() + true.sum()) >= 0.90 and called[~true].mean() <= 0.002
    assert out.map("phase", "effect")[gamma > 0].mean() == pytest.approx(gamma[gamma > 0].mean(), rel=0.15)
    assert out.record["runs"][0]["field_correction"]["range_radians"] == pytest.approx(2.85, abs=0.2)
    for path in tmp_path.glob("*.nii.gz"):
        assert nib.load(path).shape == brain.shape and np.array_equal(nib.load(path).affine, nib.load(BOLD).affine)


def test_a_real_phase_volume_and_its_sidecars(tmp_path):
    """One real volume of each part is repeated with noise, as no real series is at hand."""
    stem = "sub-crlab_task-rest_acq-2d2echo_run-02_echo-1_part-"
    source, rng = SHARED / "data/bids/medic_sbref/sub-crlab/func", np.random.default_rng(0)
    volumes = {part: nib.load(source / f"{stem}{part}_sbref.nii.gz") for part in ("mag", "phase")}
    for part, volume in volumes.items():
        series = volume.get_fdata()[..., None] + 2 * rng.integers(-3, 4, volume.shape + (30,))
        save(tmp_path / f"{stem}{part}_bold.nii", np.clip(series, -4096, 4094) if part == "phase" else abs(series),
             affine=volume.affine, tr=0)
        shutil.copy(source / f"{stem}{part}_bold.json", tmp_path)
    images = dict(magnitude=tmp_path / f"{stem}mag_bold.nii", phase=tmp_path / f"{stem}phase_bold.nii")
    result = cvmp.fit(**images, regressor=np.arange(30) // 5 % 2, iterations=20, max_mcse=0)
    error = np.angle(np.exp(1j * (result.runs[0].baseline_phase - volumes["phase"].get_fdata() * np.pi / 4096)))
    assert result.info["settings"]["tr"] == 1.534 and abs(error[result.mask]).max() < 0.01
    with pytest.raises(ValueError, match="lists no events"):
        cvmp.fit(**images, events=source / "sub-crlab_task-rest_acq-2d2echo_run-02_events.tsv")


@pytest.mark.release
def test_the_paper_method_agrees_with_the_independent_c_sampler():
    sys.path.insert(0, str(SHARED / "tools"))
    import baseline
    import fixtures

    y, x, beta, gamma = fixtures.paper_data("both", 3)
    # A map's mean varies by 0.0017 from seed to seed, so single runs could not tell a bias of 0.005 from chance.
    theirs = np.array([baseline.appendix(y, x, seed=seed) for seed in (1, 2)])
    fits = [cvmp.fit(y, regressor=x, method="paper", seed=seed)["task"] for seed in range(1, 21)]
    for name, indicator, slope in (("magnitude", 0, 3), ("phase", 1, 5)):
        parts = [getattr(fit, name) for fit in fits]
        assert abs(np.mean([part.prob for part in parts]) - theirs[..., indicator].mean()) < 0.005
        assert np.corrcoef(parts[0].effect.ravel(), theirs[0, ..., slope].ravel())[0, 1] > 0.97
    f1 = [baseline.scores(beta > 0, prob, 0.925)[2]
          for prob in (theirs[0, ..., :2].max(-1), np.maximum(fits[0].magnitude.prob, fits[0].phase.prob))]
    assert f1[1] == pytest.approx(f1[0], abs=0.02)
