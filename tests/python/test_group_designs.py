"""Factors, interactions, comparisons and repeated measures, beside SciPy and statsmodels."""
import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.anova import AnovaRM, anova_lm

import cvmp
from group_maps import AFFINE, CUBE, SHAPE, as_z, noise
from pages import Report, start_chromium
from support import Output, load, run, save

VOXELS = [(0, 0, 0), (3, 3, 3), (11, 9, 7)]
DOSES = ["none"] * 7 + ["low"] * 5 + ["high"] * 8
PEOPLE = pd.DataFrame(dict(dose=DOSES, sex=list("ffmfmmm" "fmmff" "mmmfmfmm"), age=np.arange(20) * 7 % 23 + 20))


def z_of_f(p):
    return stats.norm.isf(p)


def long_table(subjects, times, **columns):
    return pd.DataFrame([dict(participant_id=f"s{subject}", time=time, **{k: v[subject] for k, v in columns.items()})
                         for subject in range(subjects) for time in times])


def test_three_groups_get_the_one_way_f_and_any_comparison(group):
    y = noise(20)
    y[CUBE] += 4 * np.equal(DOSES, "high")
    words = group.arguments(y, table=PEOPLE, covariates="dose", compare="up=dose.high - dose.low")
    run(*words, "--compare", "low=dose.low", "--compare", "any=(dose.high + dose.low)/2 - dose.none")
    output = group.last()
    samples = {dose: y[..., np.equal(DOSES, dose)] for dose in set(DOSES)}
    assert np.allclose(output.map("mag", "z", "dose"), z_of_f(stats.f_oneway(*samples.values(), axis=-1)[1]), atol=1e-3)
    assert load(output.folder / "contrast-dose_desc-confirmed_dseg.nii.gz")[CUBE].mean() > 0.8
    assert "contrast-dose_part-mag_stat-estimate_statmap.nii.gz" not in output.record["files"]
    assert [one["test"] for one in output.record["contrasts"]] == ["t", "F", "t", "t", "t"]
    assert "F(2, 17)" in output.record["methods"] and output.record["warnings"] == []
    for voxel in VOXELS:
        model = smf.ols("y ~ 0 + dose", PEOPLE.assign(y=y[voxel])).fit()
        for name, weights in dict(up=[1, -1, 0], low=[0, 1, 0], any=[0.5, 0.5, -1]).items():
            test = model.t_test(weights)
            found = [output.map("mag", stat, name)[voxel] for stat in ("estimate", "error", "z")]
            assert found == pytest.approx([test.effect.item(), test.sd.item(), as_z(test.tvalue.item(), 17)], abs=1e-4)


def test_interactions_have_the_tests_of_type_three(group):
    y = noise(20)
    output = group.fit(y, table=PEOPLE, covariates="dose*sex,sex*age")
    names = dict(dose="C(dose, Sum)", sex="C(sex, Sum)", doseXSex="C(dose, Sum):C(sex, Sum)", age="age",
                 sexXAge="C(sex, Sum):age")
    assert [one["name"] for one in output.record["contrasts"]] == "mean dose sex dose_x_sex age sex_x_age".split()
    for voxel in VOXELS:
        data = PEOPLE.assign(y=y[voxel], age=PEOPLE.age - PEOPLE.age.mean())
        p = anova_lm(smf.ols("y ~ " + " + ".join(names.values()), data).fit(), typ=3)["PR(>F)"]
        for label, term in names.items():
            z = output.map("mag", "z", label)[voxel]
            assert (z if "dose" in label else abs(z)) == pytest.approx(
                z_of_f(p[term] / (1 if "dose" in label else 2)), abs=1e-3)
        assert output.map("mag", "estimate", "mean")[voxel] == pytest.approx(y[voxel].mean(), abs=1e-5)


def test_codes_are_groups_by_the_flag_or_by_their_sidecar(group):
    y, codes = noise(12), dict(site=[1, 2, 3] * 4)
    words = group.fit(y, table=dict(site=list("abc") * 4), covariates="site").map("mag", "z", "site")
    assert group.fit(y, table=codes, covariates="site").record["warning_codes"] == ["codes-as-slope"]
    assert np.array_equal(group.fit(y, table=codes, covariates="site", factors="site").map("mag", "z", "site"), words)
    (group.folder / "people.json").write_text(json.dumps(dict(site=dict(Levels={1: "Oslo", 2: "Lund", 3: "Turku"}))))
    assert np.array_equal(group.fit(y, table=codes, covariates="site").map("mag", "z", "site"), words)


def test_two_maps_of_each_subject_get_the_paired_t(group):
    y = noise(20) + 5 * noise(10, 1).repeat(2, -1)
    y[0, :, :, 3] = np.nan
    output = group.fit(y, table=long_table(10, ["1st", "2nd"]), within="time", compare="later=time.2nd")
    paired = stats.ttest_rel(y[..., 1::2], y[..., ::2], axis=-1, nan_policy="omit")[0]
    degrees = np.where(np.arange(SHAPE[0]) == 0, 8, 9)[:, None, None]
    assert np.allclose(output.map("mag", "z", "time"), as_z(paired, degrees), atol=1e-3)
    assert np.allclose(output.map("mag", "estimate", "time")[1:], (y[..., 1::2] - y[..., ::2]).mean(-1)[1:], atol=1e-4)
    for name, values in dict(mean=(y[..., 1::2] + y[..., ::2]) / 2, later=y[..., 1::2]).items():
        expected = as_z(stats.ttest_1samp(values[1:], 0, -1)[0], 9)
        assert np.allclose(output.map("mag", "z", name)[1:], expected, atol=1e-3)
    assert "a paired test" in output.record["methods"] and len(output.record["subjects"]) == 10


def test_the_errors_of_a_pair_add_up(group):
    y, errors = noise(20), np.exp(0.5 * noise(20, 1))
    paired = group.fit(y, errors, table=long_table(10, "ab"), within="time")
    alone = group.fit(y[..., 1::2] - y[..., ::2], np.hypot(errors[..., 1::2], errors[..., ::2]))
    assert np.allclose(paired.map("mag", "z", "time"), alone.map("mag", "z", "mean"), atol=0.01)


def test_three_maps_of_each_subject_get_the_repeated_measures_f(group):
    y, table = noise(27) + 3 * noise(9, 1).repeat(3, -1), long_table(9, [1, 2, 10])
    output = group.fit(y, table=table, within="time")
    assert "(1, 2, 10)" in output.record["contrasts"][1]["definition"]
    for voxel in VOXELS:
        p = AnovaRM(table.assign(y=y[voxel]), "y", "participant_id", ["time"]).fit().anova_table["Pr > F"].item()
        assert output.map("mag", "z", "time")[voxel] == pytest.approx(z_of_f(p), abs=1e-3)


def test_a_mixed_design_has_an_error_for_each_stratum(group):
    kinds = ["ill"] * 5 + ["well"] * 7
    y, table = noise(36) + 3 * noise(12, 1).repeat(3, -1), long_table(12, "abc", kind=kinds)
    output = group.fit(y, table=table, within="time", covariates="kind*time")
    means = y.reshape(*SHAPE, 12, 3).mean(-1)
    assert np.allclose(output.map("mag", "z", "kind"), as_z(stats.ttest_ind(means[..., 5:], means[..., :5], -1)[0], 10),
                       atol=1e-3)
    for voxel in VOXELS:
        data = table.assign(y=y[voxel], well=np.where(table.kind == "well", 1, -1))
        model = smf.ols("y ~ C(participant_id) + C(time, Sum) * well", data).fit()
        names = model.params.index.str
        for label, ending in dict(time="]", kindXTime=":well").items():
            p = model.f_test(np.eye(len(model.params))[names.startswith("C(time") & names.endswith(ending)]).pvalue
            assert output.map("mag", "z", label)[voxel] == pytest.approx(z_of_f(p), abs=1e-3)


def test_a_subject_without_one_of_the_levels_is_left_out_by_name(group):
    output = group.fit(noise(17), table=long_table(9, "ab")[:-1], within="time")
    assert output.warns("sub-s8 is not in the group: it has no map for the time b")
    assert len(output.record["subjects"]) == 8


def test_designs_that_cannot_be_estimated_name_their_columns(group):
    y = noise(20)
    nested = PEOPLE.assign(site=np.where(PEOPLE.dose == "high", "x", "y"), id2=[f"p{n}" for n in range(20)])
    group.refuses("'site' follows from 'dose'", y, table=nested, covariates="age,dose,site")
    group.refuses("'dose_x_sex' follows from", y, table=PEOPLE.assign(sex=["f"] * 7 + list("fm") * 6 + ["m"]),
                  covariates="dose*sex")
    group.refuses("22 for the 20 columns of the mean and id2", y, table=nested, covariates="id2")
    group.refuses("'dose*dose': an interaction", y, table=PEOPLE, covariates="dose*dose")
    group.refuses("The levels are dose.high, dose.low, dose.none", y, table=PEOPLE, covariates="dose",
                  compare="a=dose.top")
    group.refuses("named 'dose'", y, table=PEOPLE, covariates="dose", compare="dose=dose.low")
    table = long_table(10, "ab", kind="xy" * 5)
    group.refuses("it mixes levels", y, table=table, covariates="kind", within="time", compare="a=time.a-kind.x")
    group.refuses("give --within", y, table=table, covariates="time")
    group.refuses("0 of the 20 subjects", y, table=table[["time"]], within="time")
    group.refuses("--within 'day' names no column", y, table=table, within="day")


@pytest.mark.parametrize("code, table", [
    ("covariate-wild-value", dict(x=[*range(20, 31), -999])),
    ("covariate-wild-value", dict(x=[*range(20, 64, 4), 99])),
    ("covariate-wild-value", dict(x=[*range(20, 31), 250])),
    ("level-has-one-subject", dict(x=["ill"] * 6 + ["well"] * 5 + ["wel"])),
    ("covariates-collinear", dict(x=np.arange(12) + 0.01 * (np.arange(12) % 2), y=np.arange(12) * 12)),
    (None, dict(x=[-1, 0.2, 0.5, -0.3, 1.2, -0.8, 0.1, 2.5, 0.4, -0.1, 0.9, 0], y=[0, 10, 100] * 4)),
    (None, dict(x=["None", "SSRI"] * 6, y=[91, 104, 99, 120, 111, 97, 108, 95, 130, 101, 88, 115])),
])
def test_doubtful_columns_are_named(group, code, table):
    output = group.fit(noise(12), table=table, covariates=",".join(table), permutations=99)
    assert output.record["warning_codes"] == ([code] if code else [])
    assert not code or "x" in output.record["warnings"][0]


def test_an_interaction_without_its_terms_is_not_described_with_them(group):
    output = group.fit(noise(20), table=PEOPLE, covariates="sex,sex:age")
    assert output.record["warning_codes"] == ["interaction-lacks-terms"]
    assert "the factor sex" in output.record["methods"] and "covariate age" not in output.record["methods"]


def test_voxels_that_one_group_lacks_leave_the_mask(group):
    y = noise(12) + 3
    y[:4, :, :, 6:] = 0
    output = group.fit(y, table=dict(kind=["a"] * 6 + ["b"] * 6), covariates="kind")
    mask = load(output.folder / "mask.nii.gz")
    assert not mask[:4].any() and mask[4:].all() and output.warns("The group 'b' of 'kind' lacks 320")


def test_python_and_the_report_show_each_subject_in_a_mixed_design(group, tmp_path):
    y, table = noise(24), long_table(12, ["post", "pre"], kind=["ill", "<well>"] * 6, age=np.arange(12) ** 2)
    y[CUBE] += 6 * ((table.time == "post") & (table.kind == "ill")).values
    labels = np.zeros(SHAPE)
    labels[CUBE], labels[8:] = 1, 2
    result = cvmp.group(nib.Nifti1Image(y, AFFINE), table=table, covariates=["kind*time", "age"], within="time",
                        smooth=0, compare={"gain": "time.post - time.pre"}, test="tfce", permutations=500,
                        atlas=save(tmp_path / "atlas.nii", labels, "i2", AFFINE))
    assert result.contrasts == ["mean", "kind", "time", "kind_x_time", "age", "gain"]
    assert np.asarray(result.image("estimate", "kind_x_time").dataobj)[CUBE].mean() == pytest.approx(-6, abs=0.4)
    means = result.regions_by_subject
    assert np.allclose(means[means["index"] == 1].estimate, y[CUBE].mean((0, 1, 2)), atol=1e-4)
    assert list(means[means["index"] == 2].time) == list(table.time)
    assert "mixed one" in result.methods and "TFCE" in result.methods

    with start_chromium(tmp_path / "profile") as browser:
        report = Report(browser, Output(result.folder))
        report.choose("contrast", "kind_x_time")
        assert len(report.all("#subject-values circle")) == 24 and "<well>: pre" in report.text("#subject-values")
        assert "(ill − <well>) × (pre − post)" in report.text("#terms") and "960 voxels" in report.text("#mask")
        report.assert_quiet()
