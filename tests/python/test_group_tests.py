"""What confirms in a group: cluster mass, TFCE and the false discovery rate, beside plain NumPy versions."""
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, stats
from statsmodels.stats.multitest import multipletests

from brains import brain, coordinates, write_template
from group_maps import CUBE, SHAPE, family_wise_p, flipped_p, noise
from support import SHARED, load, needs_shared, save


def smooth_noise(subjects, seed=0):
    y = ndimage.gaussian_filter(noise(subjects, seed), (1, 1, 1, 0))
    return (y / y.std()).astype("f4").astype(float)


def cluster_sums(z, height, weights):
    """Each voxel's sum of the weights over its cluster of one sign above a height."""
    sums = np.zeros(z.shape)
    for sign in (1, -1):
        labels, _ = ndimage.label(sign * z > height)
        sums += np.where(labels, np.bincount(labels.ravel(), weights.ravel())[labels], 0)
    return sums


def confirmed(output, contrast="mean"):
    return load(output.folder / f"contrast-{contrast}_desc-confirmed_dseg.nii.gz") > 0


def test_cluster_mass_has_the_p_of_every_sign_flip(group):
    y = smooth_noise(8)
    y[CUBE] += 1.8
    y[6:9, 2:6, 2:6] -= 1.8
    output = group.fit(y, test="cluster", cluster_z=2.3)
    expected = flipped_p(y, np.ones((8, 1)), 0, lambda z: cluster_sums(z, 2.3, abs(z) - 2.3))
    assert np.mean(abs(family_wise_p(output) - expected) < 0.01) > 0.99
    assert confirmed(output)[CUBE].mean() > 0.8 and "|z| = 2.3" in output.record["methods"]


@pytest.mark.parametrize("table", [None, dict(site=list("abc") * 7)])
def test_tfce_is_the_integral_over_heights(group, table):
    y = smooth_noise(21)
    y[CUBE] += 1 + np.arange(21) % 3
    y[5, 5] = np.nan
    flags = dict(table=table, covariates="site") if table else {}
    output = group.fit(y, test="tfce", permutations=99, **flags)
    name = "site" if table else "mean"
    z = output.map("mag", "z", name).astype(float)
    z = np.maximum(z, 0) if table else z
    step = 0.01
    heights = np.arange(step / 2, z.max(), step)
    expected = sum(np.sqrt(cluster_sums(z, height, np.ones(SHAPE))) * height ** 2 * step for height in heights)

    # An F's z under the flips is an approximation, and its groups are weighted by their spreads.
    found, share = output.map("mag", "tfce", name), 0.15 if table else 0.01
    assert np.quantile(abs(found - expected) / (expected + 10), 0.99) < share and confirmed(output, name)[CUBE].any()


def test_the_false_discovery_rate_is_benjamini_and_hochbergs(group):
    y = noise(20)
    y[:5] += 0.8
    output = group.fit(y, fdr=0.1)
    q = multipletests(stats.ttest_1samp(y, 0, axis=-1)[1].ravel(), method="fdr_bh")[1].reshape(SHAPE)
    found = 10.0 ** -output.map("mag_desc-fdr", "logp", "mean")
    assert np.allclose(found[q > 0.01], q[q > 0.01], rtol=0.1)
    assert np.array_equal(confirmed(output), found <= 0.1) and np.mean(confirmed(output) != (q <= 0.1)) < 0.01
    assert pd.read_csv(output.folder / "confirmed.tsv", sep="\t").q_fdr.max() <= 0.1
    assert np.allclose(family_wise_p(output), family_wise_p(group.fit(y)))
    group.refuses("either that or --test", y, fdr=0.1, test="tfce")


@pytest.mark.parametrize("covariates, contrast", [("age", "age"), ("site,age", "site")])
def test_peaks_are_those_of_the_whole_flipped_maps(group, covariates, contrast):
    """The peak test passes over voxels that cannot be the highest, and the false discovery rate makes every map."""
    y = noise(23)
    y[CUBE] += np.arange(23) % 3 + np.arange(23) / 8
    y[:3, :, :, :4] = np.nan
    flags = dict(table=dict(site=(list("abc") * 8)[:23], age=range(23)), covariates=covariates, permutations=499)
    p = family_wise_p(group.fit(y, **flags), contrast)
    assert np.array_equal(p, family_wise_p(group.fit(y, fdr=0.1, **flags), contrast)) and len(np.unique(p)) > 20


@pytest.mark.parametrize("flags", [dict(test="tfce"), dict(test="cluster"), dict(fdr=0.05)])
def test_each_test_takes_errors_and_gives_the_same_bits_on_any_threads(group, flags):
    errors = np.exp(0.5 * noise(14, 1))
    y = errors * smooth_noise(14)
    y[CUBE] += 2
    one, two = (group.fit(y, errors, permutations=199, threads=threads, **flags) for threads in (1, 2))
    assert confirmed(one)[CUBE].mean() > 0.9 and confirmed(one).sum() < 1.5 * 64
    for name in set(one.record["files"]) - {"fit.json"}:
        assert (one.folder / name).read_bytes() == (two.folder / name).read_bytes(), name


def false_studies(group, maps, count, **flags):
    outputs = (group.fit(maps(seed), permutations=99, seed=seed, **flags) for seed in range(count))
    return sum(confirmed(output, flags.get("covariates", "mean")).any() for output in outputs)


def test_a_small_group_that_varies_more_is_not_taken_for_a_difference(group):
    flags = dict(table=dict(kind=["a"] * 24 + ["b"] * 6), covariates="kind")
    assert false_studies(group, lambda seed: noise(30, seed) * np.repeat([1, 2], [24, 6]), 30, **flags) <= 5
    assert "'b' has 2.0 times the spread of 'a'" in " ".join(group.last().record["notes"])


@pytest.mark.release
@pytest.mark.parametrize("flags", [{}, dict(test="cluster"), dict(test="tfce"), dict(fdr=0.05)])
def test_skewed_noise_is_confirmed_at_the_stated_rate(group, flags):
    def skewed(seed):
        return np.random.default_rng(seed).gamma(4, size=(*SHAPE, 20)) - 4

    # Without the allowance for skewness, the peak test confirms a quarter of these.
    assert 2 <= false_studies(group, skewed, 200, **flags) <= 18


@pytest.mark.parametrize("has_scalp", [False, True])
def test_a_template_limits_the_group_to_its_brain_unless_there_is_a_mask(group, tmp_path, has_scalp):
    template = write_template(tmp_path / "template.nii", has_scalp=has_scalp)
    affine = nib.affines.from_matvec(10 * np.eye(3), [-115, -115, -115])
    maps = [save(tmp_path / "wide.nii", noise(8, shape=(24, 24, 24)), affine=affine)]
    output = group.fit(maps, template=template, permutations=99)
    inside, mask = brain(coordinates((24, 24, 24), affine), (1, 1, 1, 0)), load(output.folder / "mask.nii.gz")
    assert mask[inside > 0.7].all() and not mask[inside < 0.001].any()
    assert "template's brain" in output.record["methods"]
    mask = save(tmp_path / "mask.nii", np.ones((24, 24, 24)), affine=affine)
    assert group.fit(maps, template=template, mask=mask, permutations=99).record["voxels"] == 24 ** 3


@needs_shared
def test_clusters_and_tfce_confirm_more_of_a_real_group(group):
    flags = dict(template=SHARED / "data/template/icbm152_t1.nii.gz", permutations=499)
    outputs = [group.fit([SHARED / "data/reappraisal/contrasts.nii.gz"], test=test, **flags)
               for test in ("voxel", "cluster", "tfce")]
    peak, cluster, tfce = (confirmed(output).sum() for output in outputs)
    assert peak > 100 and min(cluster, tfce) >= 1.7 * peak
    assert outputs[0].record["voxels"] == pytest.approx(34_743, rel=0.05)
