"""Whose map is whose in `cvmp group`, however files and ids are named, and maps that are not one estimate each."""
import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import cvmp
from group_maps import AFFINE, noise
from support import load, save

NUMBERS = np.arange(1, 13)
SHUFFLED = np.random.default_rng(0).permutation(NUMBERS)
SMALL = (4, 4, 3)


def write(group, pattern, numbers=NUMBERS, values=lambda number: 10 * number):
    """Subject n's map is about 10 n."""
    return [save(group.folder / pattern.format(number), values(number) + noise(1, number, SMALL)[..., 0], affine=AFFINE)
            for number in numbers]


def slope(output, name="x"):
    return output.map("mag", "estimate", name).mean()


@pytest.mark.parametrize("pattern, heading, ids", [
    ("sub-{:02}/con_0001.nii", "participant_id", "sub-{:02}"),
    ("sub-{:02}_con.nii", "Participant Id", "{}"),
    ("sub-{:02}.nii", "participant_id", "{}.0"),
    ("Subj{:03}.feat/stats/cope1.nii", "subject", "{}"),
    ("level1/P{:02}/con_0002.nii", "code", "p{}"),
    ("con_CTL_{}.nii", "ID", "CTL-{:02}"),
    ("{:02}.nii", "participant_id", "sub-{:02}"),
    ("sub-{:02}_con.nii", "file", "maps/sub-{:02}_con.nii"),
    ("{}/con_0001.nii", "participant_id", "{}"),
    ("s{:02}.nii", "SubjNum", "{}"),
    ("site{0}/1{0:02}/con_0001.nii", "participant_id", "1{:02}"),
    ("sub-{:02}/con_0001.nii", "record", "{:02}"),
    ("scan_{0:x}x/map.nii", "InputFile", "./scan_{0:x}x/map"),
])
def test_ids_decide_wherever_the_paths_have_them(group, pattern, heading, ids):
    table = {heading: [ids.format(number) for number in SHUFFLED], "x": SHUFFLED}
    output = group.fit(write(group, pattern), table=table, covariates="x", permutations=99)
    assert slope(output) == pytest.approx(10, abs=0.1) and "order-doubtful" not in output.record["warning_codes"]


def test_order_decides_only_where_nothing_contradicts_it(group):
    def codes(paths, **table):
        return group.fit(paths, table=table, covariates="x", permutations=99).record["warning_codes"]

    numbered = write(group, "con_{:04}.nii", values=lambda _: 1)
    assert codes(numbered, x=NUMBERS) == codes(numbered, participant_id=NUMBERS, x=NUMBERS) == []
    assert codes(numbered, participant_id=SHUFFLED, x=SHUFFLED) == ["order-doubtful"]
    assert codes(sorted(write(group, "sub-{}.nii", values=lambda _: 1), key=str), x=NUMBERS) == ["order-doubtful"]
    assert codes(write(group, "map{:02}.nii", values=lambda _: 1), id=NUMBERS + 4, x=NUMBERS) == []
    table = dict(participant_id=[f"sub-{number}" for number in SHUFFLED], x=SHUFFLED)
    group.refuses("in their order, this row", write(group, "sub-{}.nii")[:-1] + numbered[:1], table=table)
    group.refuses("Its ids are 101, 102", write(group, "sub-{}.nii"), table=dict(participant_id=NUMBERS + 100))


def test_errors_follow_their_estimates_in_any_order(group):
    for pattern in ("sub-{{:02}}/{}.nii", "{}/s{{}}.nii"):
        estimates = write(group, pattern.format("cope"))
        errors = write(group, pattern.format("se"), values=lambda number: 5 + 3 * number)
        right, shuffled = (group.fit(estimates, order) for order in (errors, [errors[n - 1] for n in SHUFFLED]))
        assert np.array_equal(right.map("mag", "z", "mean"), shuffled.map("mag", "z", "mean"))


@pytest.mark.parametrize("pattern", ["sub-{{:02}}/run{}.feat/cope1.nii", "s{{}}/session-{}/con_0001.nii",
                                     "sub{{}}run{}.nii"])
def test_runs_of_one_person_count_once(group, pattern):
    paths = [path for run in (1, 2) for path in write(group, pattern.format(run), NUMBERS[:6])]
    assert list(pd.read_csv(group.fit(paths).folder / "subjects.tsv", sep="\t").sessions) == [2] * 6


def test_levels_go_by_the_paths_or_else_by_the_rows_order(group):
    def maps(pattern, levels):
        return [path for gain, level in enumerate(levels)
                for path in write(group, pattern.format(level), values=lambda number: number + 30 * gain)]

    table = pd.DataFrame(dict(subject=np.repeat(SHUFFLED, 2), time=[2, 1] * 12))
    sessions = maps("sub-{{}}_ses-0{}.nii", (1, 2))
    assert slope(group.fit(sessions, within="session"), "session") == pytest.approx(30)
    assert slope(group.fit(sessions, table=table, within="time"), "time") == pytest.approx(30)
    copes = maps("sub-{{}}/cope{}.nii", (3, 4))
    assert slope(group.fit(copes, table=table, within="time"), "time") == pytest.approx(-30)
    group.refuses("different statistics or contrasts", copes)

    table["time"] = ["reward", "no_reward"] * 12
    output = group.fit(maps("sub-{{}}_{}.nii", ("no_reward", "reward")), table=table, within="time")
    assert slope(output, "time") == pytest.approx(30) and "order-doubtful" not in output.record["warning_codes"]
    table["time"] = ["pre", "post"] * 12
    output = group.fit(maps("sub-{{}}_{}test.nii", ("post", "pre")), table=table, within="time")
    assert output.warns("sub-1_posttest.nii is 'pre'")
    table["time"] = ["placebo", "drug"] * 12
    group.refuses("do not fit them in order", maps("sub-{{}}_{}.nii", ("drug", "plac")), table=table, within="time")


def test_maps_that_are_not_one_estimate_of_each_person_are_named(group):
    def stacks(pattern):
        return [save(group.folder / pattern.format(n), noise(3, n, SMALL), affine=AFFINE) for n in NUMBERS]

    group.refuses("3 volumes of one subject", stacks("sub-{}_stats.nii"))
    assert "maps-as-subjects" in group.fit(stacks("stats.s{}.nii"), permutations=99).record["warning_codes"]
    for code, patterns in [("maps-as-subjects", ("P{}/wcon_0001.nii", "P{}/wspmT_0001.nii")),
                           ("unlike-maps-averaged", ("sub-{}_faces.nii", "sub-{}_houses.nii"))]:
        paths = [path for pattern in patterns for path in write(group, pattern)]
        assert code in group.fit(paths, permutations=99).record["warning_codes"]
    group.refuses("each subject's own", write(group, "sub-{}_space-T1w_con.nii"))
    y = 30 * noise(12)
    assert group.fit(y, np.full(y.shape, 900.0)).record["warning_codes"] == ["errors-too-large"]
    assert group.fit(y, np.full(y.shape, 30.0)).record["warning_codes"] == []
    output = group.fit(write(group, "sub-{}_cope1.nii"), write(group, "sub-{}_varcope1.nii", values=lambda _: 9))
    assert "errors-are-variances" in output.record["warning_codes"]


@pytest.mark.parametrize("dtype, dust", [("i2", 0), ("u1", 0), ("f4", 1e-9)])
def test_a_background_that_is_not_quite_zero_is_missing(group, dtype, dust):
    y = noise(8) + 9
    y[0, 0, 0], y[-4:] = -3, dust * noise(8, 1)[-4:]
    image = nib.Nifti1Image(y, AFFINE)
    image.set_data_dtype(dtype)
    image.to_filename(group.folder / "stored.nii")
    mask = load(group.fit([group.folder / "stored.nii"]).folder / "mask.nii.gz")
    assert mask[:-4].all() and not mask[-4:].any()


def test_such_a_background_is_found_where_a_plain_sample_would_see_one_face(group):
    y = noise(8, shape=(21, 70, 70)) + 9  # Every 21st voxel makes a sample of 5,000.
    y[-4:] *= 1e-9
    mask = load(group.fit(y, permutations=19).folder / "mask.nii.gz")
    assert mask[:-4].all() and not mask[-4:].any()


def test_flags_that_do_nothing_say_so(group):
    output = group.fit(noise(8), table=dict(site=[1, 2] * 4), factors="site", cluster_z=2)
    assert output.record["warning_codes"] == ["flag-unused"] * 2


def test_python_keeps_the_subject_of_an_image_that_it_loaded(group):
    images = [nib.load(path) for path in write(group, "s{:02}/con.nii.gz")]
    table = pd.DataFrame(dict(participant_id=SHUFFLED, x=SHUFFLED)).set_index("participant_id")
    in_memory = [nib.Nifti1Image(images[number - 1].get_fdata(), AFFINE) for number in SHUFFLED]
    for maps in (images, in_memory):
        result = cvmp.group(maps, table=table, covariates="x", smooth=0, permutations=99, no_report=True)
        assert np.mean(result.image("estimate", "x").dataobj) == pytest.approx(10, abs=0.1)
        assert "order-doubtful" not in result.info["warning_codes"]


def test_patterns_are_expanded_where_no_shell_did_it(group):
    values = noise(8, shape=SMALL) + 1
    paths = [save(group.folder / f"sub-{n}/con[1].nii", values[..., n], affine=AFFINE) for n in range(8)]
    (group.folder / "sub-0/._con[1].nii").write_text("What macOS leaves on other disks.")
    (group.folder / "sub-x").write_text("No folder.")
    by_pattern = group.fit([group.folder / "sub-?/*.nii"])
    assert np.array_equal(by_pattern.map("mag", "z", "mean"), group.fit(paths).map("mag", "z", "mean"))
    assert [subject["inputs"] for subject in by_pattern.record["subjects"]] == [[str(path)] for path in paths]
    group.refuses("*.img: there is no such file", [group.folder / "sub-?/*.img"])
