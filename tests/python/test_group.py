"""cvmp group, beside SciPy and plain NumPy versions of its statistics."""
import itertools
import json
import subprocess

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, optimize, stats

import cvmp
from group_maps import AFFINE, CUBE, SHAPE, as_z, family_wise_p, flipped_p, least_squares_t, noise
from support import CPU_FLAGS, CVMP, SHARED, load, needs_shared, run, save


def test_z_is_scipys_and_a_voxel_that_a_few_lack_is_kept(group):
    y = 1e-12 * (noise(12) + 0.5)
    y[0, :, :, :3], y[1, :, :, 5], y[2, :, :, :7] = np.nan, 0, np.nan
    output = group.fit(y)
    y[y == 0] = np.nan
    counts = np.isfinite(y).sum(-1)
    expected = np.where(counts >= 6, as_z(stats.ttest_1samp(y, 0, axis=-1, nan_policy="omit")[0], counts - 1), 0)
    assert np.allclose(output.map("mag", "z", "mean"), expected, atol=1e-4)
    assert np.array_equal(load(output.folder / "stat-subjects_statmap.nii.gz"), counts * (counts >= 6))
    assert np.allclose(output.map("mag", "estimate", "mean")[:2], np.nanmean(y, -1)[:2], rtol=1e-4, atol=1e-17)


def test_few_subjects_get_every_sign_flip(group):
    y = noise(9)
    y[CUBE] += 2.5
    output = group.fit(y)
    flips = np.array(list(itertools.product([1, -1], repeat=9)))
    largest = np.array([abs(stats.ttest_1samp(y * flip, 0, axis=-1)[0]).max() for flip in flips])
    expected = (largest >= abs(stats.ttest_1samp(y, 0, axis=-1)[0])[..., None] - 1e-9).mean(-1)
    assert np.allclose(family_wise_p(output), expected, atol=0.008)
    confirmed = load(output.folder / "contrast-mean_desc-confirmed_dseg.nii.gz")
    assert np.array_equal(confirmed, expected <= 0.05) and confirmed.sum() > 10
    assert output.record["contrasts"][0]["exhaustive"] and output.record["contrasts"][0]["permutations"] == 256


def test_covariates_are_centred_and_their_residuals_flipped(group):
    table = dict(kind=["well", "ill", "well", "ill", "ill", "well", "well"], age=[20, 31, 45, 52, 38, 27, 60.5])
    design = np.c_[np.ones(7), np.equal(table["kind"], "well"), table["age"]]
    design[:, 1:] -= design[:, 1:].mean(0)
    y = noise(7, shape=(6, 5, 4)) + design @ [1, 2, 0.1]
    output = group.fit(y, table=table, covariates="kind,age", permutations=6000)
    for column, name in enumerate(["mean", "kind", "age"]):
        assert np.allclose(output.map("mag", "z", name), as_z(least_squares_t(y, design, column), 4), atol=1e-4)
    assert output.map("mag", "estimate", "kind").mean() == pytest.approx(2, abs=0.2)
    assert output.record["contrasts"][1]["definition"] == "well − ill"

    output = group.fit(y, table=table, covariates="age")
    expected = flipped_p(y, design[:, ::2], 1)
    assert np.allclose(family_wise_p(output, "age"), expected, atol=0.003) and expected.min() < 0.2


def restricted_fit(y, variances, design):
    def fit(spread):
        weights = 1 / (variances + spread)
        precision = design.T * weights @ design
        slopes = np.linalg.solve(precision, design.T * weights @ y)
        cost = np.linalg.slogdet(precision)[1] - np.log(weights).sum() + weights @ (y - design @ slopes) ** 2
        return cost, slopes / np.sqrt(np.diag(np.linalg.inv(precision)))

    best = optimize.minimize_scalar(lambda root: fit(root ** 2)[0], bounds=(0, 6), method="bounded")
    return fit(best.x ** 2)[1]


def unequal_subjects():
    """Estimates, their errors, and the flags of a model with a covariate."""
    rng = np.random.default_rng(1)
    errors = np.exp(0.7 * rng.normal(size=(*SHAPE, 14)))
    y = errors * noise(14) + np.linspace(0, 1.5, SHAPE[0])[:, None, None, None] * noise(14, 2) + 0.5
    return y, errors, dict(table=dict(age=rng.normal(size=14)), covariates="age", permutations=300)


def assert_same_bits(output, other):
    for name in output.record["files"]:
        assert name == "fit.json" or (output.folder / name).read_bytes() == (other.folder / name).read_bytes(), name


def test_errors_give_the_restricted_likelihoods_z_and_the_same_bits_on_any_threads(group):
    y, errors, flags = unequal_subjects()
    output = group.fit(y, errors, **flags)
    design = np.c_[np.ones(14), flags["table"]["age"] - flags["table"]["age"].mean()]
    expected = as_z(np.array([[restricted_fit(*pair, design) for pair in zip(*rows)]
                              for rows in zip(y[:, :, 0], errors[:, :, 0] ** 2)]), 12)
    found = np.stack([output.map("mag", "z", name)[:, :, 0] for name in ("mean", "age")], -1)
    assert np.quantile(abs(found - expected), 0.95) < 0.01 and output.record["model"] == "mixed effects"
    assert_same_bits(output, group.fit(y, errors, **flags, threads=1))


@pytest.mark.release
@pytest.mark.skipif("avx512vl" not in CPU_FLAGS, reason="The CPU has no AVX-512.")
def test_the_widest_build_gives_the_standard_builds_bits(group):
    assert "512-bit" in run("info").stdout
    y, errors, flags = unequal_subjects()
    widest = group.fit(y, errors, **flags)
    assert_same_bits(widest, group.fit(y, errors, **flags, threads=1, env={"CVMP_VECTOR_BITS": "256"}))


def test_smoothing_is_a_mean_over_what_each_subject_has(group):
    y = noise(6) + 1
    y[:3, :, :, 0] = np.nan
    smooth = [ndimage.gaussian_filter(values, [*(8 / 2.3548 / np.diag(AFFINE)[:3]), 0], mode="constant", truncate=2.5)
              for values in (np.nan_to_num(y), np.isfinite(y) * 1.0)]
    expected = np.nanmean(smooth[0] / np.where(np.isfinite(y), smooth[1], np.nan), -1)
    assert np.allclose(group.fit(y, smooth=8).map("mag", "estimate", "mean"), expected, atol=1e-4)


@pytest.mark.release
@pytest.mark.parametrize("has_errors", [False, True])
def test_noise_is_confirmed_at_the_stated_rate(tmp_path, has_errors):
    rng, smallest = np.random.default_rng(5), []
    for seed in range(100):
        errors = np.exp(0.5 * rng.normal(size=14)) * np.ones((*SHAPE, 14))
        y, table = errors * noise(14, seed), dict(kind=list("ab") * 7, age=rng.normal(size=14))
        y[:2, :, :, seed % 14] = np.nan
        images = [nib.Nifti1Image(maps, AFFINE) for maps in ((y, errors) if has_errors else (y,))]
        with np.testing.suppress_warnings() as quiet:
            quiet.filter(cvmp.FitWarning)
            result = cvmp.group(*images, table=table, covariates=list(table), permutations=199, no_report=True)
        smallest += [contrast["smallest_p_fwe"] for contrast in result.info["contrasts"]]

    # Of 300 tests, 60 are expected at 0.2 and 15 at 0.05. Twice those would fail.
    assert 40 <= np.sum(np.less_equal(smallest, 0.2)) <= 80 and np.sum(np.less_equal(smallest, 0.05)) <= 25


def test_files_go_by_their_subject_and_sessions_count_once(group):
    y = noise(8) + 1
    paths = [save(group.folder / f"sub-{1 + index // 2 if index < 4 else index}_ses-{index}_con.nii", y[..., index],
                  affine=AFFINE) for index in range(8)]
    table = dict(participant_id=[f"sub-{n}" for n in (7, 6, 5, 4, 3, 2, 1)], phase_sign=[1, 1, 1, 1, 1, 1, -1])
    output = group.fit(paths, table=table, part="phase")
    subjects = np.stack([-y[..., :2].mean(-1), y[..., 2:4].mean(-1), *np.moveaxis(y[..., 4:], -1, 0)], -1)
    assert np.allclose(output.map("phase", "z", "mean"), as_z(stats.ttest_1samp(subjects, 0, axis=-1)[0], 5), atol=1e-4)
    assert list(pd.read_csv(output.folder / "subjects.tsv", sep="\t").sessions) == [2, 2, 1, 1, 1, 1]
    group.refuses("no row for sub-7", paths, table=pd.DataFrame(table)[1:], part="phase")


def test_an_outlier_is_pointed_out_and_kept(group):
    y = noise(12) + 2 * ndimage.gaussian_filter(noise(1, 9), 1) / 0.15
    assert group.fit(y).record["warnings"] == []
    for factor in (10, -1):
        odd = y * np.where(np.arange(12) == 4, factor, 1)
        output = group.fit(odd)
        assert output.record["warning_codes"] == ["subject-outlier"] and output.warns("volume 5 is an outlier")
        assert np.allclose(output.map("mag", "estimate", "mean"), odd.mean(-1), atol=1e-4)


def test_groups_that_cannot_work_are_refused(group):
    y, ages = noise(8), dict(age=range(8))
    group.refuses("too few subjects: 2", y[..., :2])
    group.refuses("it has 7 rows", y, table=dict(age=range(7)), covariates="age")
    group.refuses("'age' is constant", y, table=dict(age=[3] * 8), covariates="age")
    group.refuses("'months' follows from", y, table=dict(ages, months=range(0, 96, 12)), covariates="age,months")
    group.refuses("line 4: estimate.nii, volume 3 has no value", y, table=dict(age=[1, 2, None] * 2 + [3, 4]),
                  covariates="age")
    group.refuses("has the values a, A", y, table=dict(site=list("abcAbcab")), covariates="site")
    group.refuses("'sex' names no column", y, table=ages, covariates="sex")
    group.refuses("--table, and none is given", y, covariates="age")
    group.refuses("8 maps, and --error has 7", y, abs(y[..., :7]))
    group.refuses("no standard error", y, y)
    group.refuses("volume 2: its map has no value", y * (np.arange(8) != 1))
    shifted = save(group.folder / "shifted.nii", y[..., 0], affine=AFFINE + np.eye(4, k=3))
    group.refuses("shifted.nii: its grid is", [save(group.folder / "all.nii", y, affine=AFFINE), shifted])
    packed = save(group.folder / "cut.nii.gz", y, affine=AFFINE)
    packed.write_bytes(packed.read_bytes()[:15_000])
    group.refuses("cut.nii.gz", [packed])
    assert group.fit(y[..., :5] + 9).record["warning_codes"] == ["cannot-confirm"]


def test_only_the_voxels_that_a_subject_has_stay_in_memory(group):
    def peak_megabytes(subjects):
        done = subprocess.run(["time", "--format", "%M", CVMP, *map(str, group.arguments(paths[:subjects]))],
                              check=True, capture_output=True, text=True)
        return int(done.stderr.split()[-1]) / 1000

    # A whole volume takes 4 MB. The garbage that stands at the peak varies by 70 MB, so many subjects are needed.
    paths = [save(group.folder / f"{seed}.nii.gz", np.pad(noise(1, seed)[..., 0], 45), affine=AFFINE)
             for seed in range(160)]
    assert peak_megabytes(160) - peak_megabytes(20) < 140 * 1.5


def test_python_takes_images_and_data_frames_and_shows_the_result(group):
    y = noise(10)
    y[CUBE] += 3
    table = pd.DataFrame(dict(age=np.arange(10.0)))
    result = cvmp.group([nib.Nifti1Image(one, AFFINE) for one in np.moveaxis(y, -1, 0)], table=table, covariates="age",
                        smooth=0)
    output = group.fit(y, table=table, covariates="age")
    assert np.array_equal(result.image("z", "age").dataobj, output.map("mag", "z", "age"))
    assert result.table.equals(cvmp.GroupResult(output.folder).table) and len(result.subjects) == 10
    assert "data:image/png" in result._repr_html_() and "10 subjects" in repr(result)
    with pytest.raises(ValueError, match="--smooth is '-1'"):
        cvmp.group(group.folder / "estimate.nii", smooth=-1)


@needs_shared
def test_real_contrast_maps_give_scipys_z_and_their_known_outlier(group):
    path = SHARED / "data/reappraisal/contrasts.nii.gz"
    output, y = group.fit([path], permutations=499), load(path).astype(float)
    whole = np.isfinite(y).all(-1)
    assert np.allclose(output.map("mag", "z", "mean")[whole], as_z(stats.ttest_1samp(y[whole].T, 0)[0], 29), atol=1e-3)
    assert output.warns("volume 16 is an outlier") and "confirmed region" in json.dumps(output.record["verdict"])
