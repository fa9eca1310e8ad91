"""fMRIPrep's output as an input, and ours as a BIDS derivative."""
import re
from fnmatch import fnmatch

import numpy as np
import pandas as pd
import pytest

import cvmp
from brains import EPI, Person, brain, describe
from support import AFFINE, SCANS, Output, load, run, save, truth, write_study

MOTION = ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"]
BRAIN = np.zeros(truth().shape, "u1")
BRAIN[3:-3, 3:-3] = 1


@pytest.fixture
def study(tmp_path):
    """One subject, whose runs are 02 and 03."""
    root = write_study(tmp_path / "study", ("01",), broken=None)
    for old, new in (("run-2", "run-03"), ("run-1", "run-02")):
        for path in list(root.glob(f"sub-01/func/*{old}*")):
            path.rename(path.with_name(path.name.replace(old, new)))
    return root


def write_fmriprep(root, entities="", suffix="timeseries"):
    """fMRIPrep leaves the runs' numbers unpadded. Only the second has an outlier."""
    for number in (2, 3):
        stem = root / f"sub-01/func/sub-01_task-see_run-{number}{entities}"
        save(f"{stem}_space-T1w_desc-brain_mask.nii.gz", 1 - BRAIN, "u1")
        names = ["csf", *MOTION, *(f"a_comp_cor_{i:02}" for i in range(50))]
        table = pd.DataFrame(np.random.default_rng(number).normal(size=(SCANS, len(names))), columns=names)
        if number == 3:
            table["motion_outlier00"] = (np.arange(SCANS) == 50) * 1
        table.to_csv(f"{stem}_desc-confounds_{suffix}.tsv", sep="\t", index=False)
    return root


def fit(study, *flags):
    run("bids", study, study.parent / "out", "participant", "--no-report", "--overwrite", *flags)
    return Output(study.parent / "out/sub-01/func", "sub-01_task-see_")


def confounds(output):
    return [[name for name in entry["columns"] if not re.match("face|house|drift|constant", name)]
            for entry in output.record["runs"]]


def mask_of(output):
    return load(output.folder / f"{output.prefix}mask.nii.gz")


@pytest.mark.parametrize("folder, entities, suffix", [
    ("prep", "_part-mag", "timeseries"), ("prep/fmriprep", "", "regressors")])
def test_confounds_are_found_in_fmripreps_layouts(study, folder, entities, suffix):
    write_fmriprep(study.parent / folder, entities, suffix)
    out = fit(study, "--derivatives", study.parent / "prep", "--confound-columns", "csf,motion_outlier*")
    out.assert_right()
    assert confounds(out) == [["csf"], ["csf", "motion_outlier00"]]


def test_motion_is_the_default_and_enters_once(study):
    prep = write_fmriprep(study.parent / "prep")
    out = fit(study, "--derivatives", prep)
    assert confounds(out) == [MOTION, MOTION] and out.record["warnings"] == []
    assert out.record["study"]["derivatives"] == str(prep)


def test_our_own_motion_columns_give_way(study):
    x, y, z = np.mgrid[:24, :24, :12][..., None]
    x = x - np.sin(np.arange(SCANS) / 5) * 0.6
    head = 1000 * np.exp(-(((x - 12) / 8) ** 2 + ((y - 12) / 7) ** 2 + ((z - 6) / 4) ** 2) ** 2)
    head *= 1 + 0.2 * np.sin(x) * np.cos(0.8 * y + z)
    for seed, path in enumerate(sorted(study.glob("sub-01/func/*"))):
        path.unlink()
        if "part-mag" in path.name:
            save(path, abs(head + 5 * np.random.default_rng(seed).normal(size=head.shape)))
    alone = fit(study)
    assert alone.record["runs"][0]["motion"] and set(confounds(alone)[0]) & set(MOTION)
    prep = write_fmriprep(study.parent / "prep")
    out = fit(study, "--derivatives", prep)
    theirs = pd.concat(pd.read_csv(path, sep="\t") for path in sorted(prep.rglob("*.tsv")))
    assert [[name for name in names if "bad_scan" not in name] for names in confounds(out)] == [MOTION, MOTION]
    assert np.allclose(pd.read_csv(out.folder / f"{out.prefix}design.tsv", sep="\t")[MOTION], theirs[MOTION])
    assert set(pd.read_csv(out.folder / f"{out.prefix}motion.tsv", sep="\t")["run"]) == {2, 3}


def test_only_a_mask_in_the_runs_own_space_is_used(study):
    prep = write_fmriprep(study.parent / "prep")
    automatic = mask_of(fit(study, "--derivatives", prep))
    assert automatic[truth() > 0].all()
    paths = [prep / f"sub-01/func/sub-01_task-see_run-{number}_desc-brain_mask.nii.gz" for number in (2, 3)]
    for path in paths:
        save(path, BRAIN, "u1")
    assert np.array_equal(mask_of(fit(study, "--derivatives", prep)), BRAIN)
    assert np.array_equal(mask_of(fit(study, "--derivatives", prep, "--mask", "auto")), automatic)
    for path in paths:
        save(path, BRAIN, "u1", affine=AFFINE @ np.diag([1, 1, 2, 1]))
    out = fit(study, "--derivatives", prep)
    assert np.array_equal(mask_of(out), automatic) and out.warns("not on the grid")


def test_missing_derivatives_are_named(study):
    flags = ["bids", study, study.parent / "out", "participant", "--derivatives", study.parent / "prep"]
    assert "no such folder" in run(*flags, code=2).stderr
    next(write_fmriprep(study.parent / "prep").rglob("*run-3*.tsv")).unlink()
    assert "run-03_part-mag_bold.nii.gz" in run(*flags, code=1).stderr


def test_python_takes_derivatives_for_studies_only(study):
    prep = write_fmriprep(study.parent / "prep")
    outcome, = cvmp.bids(study, study.parent / "out", derivatives=prep, confound_columns=["csf"], no_report=True)
    assert confounds(Output(study.parent / "out/sub-01/func", outcome.name + "_")) == [["csf"], ["csf"]]
    with pytest.raises(ValueError, match="studies only"):
        cvmp.fit(magnitude=np.ones((2, 2, 30)), regressor=np.arange(30), derivatives=str(prep))


def test_a_runs_maps_carry_its_own_number(study):
    out = fit(study)
    assert sorted(re.search("run-[0-9]+", path.name)[0] for path in out.folder.glob("*mag_stat-baseline*")) == [
        "run-2", "run-3"]
    assert set(pd.read_csv(out.folder / f"{out.prefix}design.tsv", sep="\t")["run"]) == {2, 3}


def test_bidsignore_covers_all_that_bids_does_not_name(study):
    out = study.parent / "out"
    out.mkdir()
    (out / ".bidsignore").write_text("notes.txt")
    run("bids", study, out, "participant", "--save-traces")
    patterns = (out / ".bidsignore").read_text().split()
    left = {path.name for path in out.rglob("*.*") if not any(fnmatch(path.name, pattern) for pattern in patterns)}
    assert left == {".bidsignore", "dataset_description.json", "sub-01_task-see_mask.nii.gz"}
    assert patterns[0] == "notes.txt"


def test_a_mask_from_after_the_correction_of_distortion_loses_no_brain(tmp_path):
    person, stem = Person(1), "sub-01/func/sub-01_task-see"
    person.write(describe(tmp_path / "study") / stem)
    is_brain = brain(person.xyz, EPI, has_scalp=False) > 0.5
    shifted = np.roll(is_brain, 2, axis=1)
    save(tmp_path / f"prep/{stem}_desc-brain_mask.nii.gz", shifted, "u1", person.affine)
    mask = mask_of(fit(tmp_path / "study", "--derivatives", tmp_path / "prep", "--shams", 0)) > 0
    assert shifted[is_brain].mean() < 0.95 and mask[is_brain].mean() > 0.999


def test_each_map_of_labels_has_its_table_and_the_space_must_be_the_templates(study):
    folder = fit(study).folder
    for image in folder.glob("*_dseg.nii.gz"):
        table = pd.read_csv(str(image).replace(".nii.gz", ".tsv"), sep="\t")
        assert set(np.unique(load(image))) <= set(table["index"]) and table.name.is_unique
    assert len(list(folder.glob("*_dseg.tsv"))) == 6
    flags = "--derivatives", study, "--space", "MNI152NLin6Asym", "--template", "tpl-MNI152NLin2009cAsym_T1w.nii"
    assert "is of MNI152NLin2009cAsym" in run("bids", study, study.parent / "out", "participant", *flags, code=2).stderr
