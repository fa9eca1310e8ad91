"""From a raw study to its group maps, with the two commands of the manual."""
import json
import shutil

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvmp
from brains import ACTIVE, VEIN, Person, ball, coordinates, describe, write_atlas, write_template
from manual import blocks_tested_in, execute
from pages import Page, Report, start_chromium
from support import ROOT, Output, load, run

PEOPLE = pd.DataFrame(dict(
    participant_id=[f"sub-{number:02}" for number in range(1, 11)], group=["control", "patient"] * 5,
    age=[21, 34, 45, 28, 52, 39, 60, 25, 31, 48], phase_sign=[1] * 7 + [-1] * 3))
GROUP = "group/task-see_contrast-face"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Patients respond by 5% and controls by 3%. Some were scanned at a longer echo time, and one twice."""
    folder = tmp_path_factory.mktemp("study")
    study = describe(folder / "study")
    PEOPLE.to_csv(study / "participants.tsv", sep="\t", index=False)
    for seed, row in enumerate(PEOPLE.itertuples()):
        longer, name = 1.5 if seed % 3 == 2 else 1, row.participant_id
        for session in (1, 2) if seed == 0 else (1,):
            person = Person(seed + 100 * session, longer * (3 + 2 * (seed % 2)), longer * 0.06 * row.phase_sign)
            person.write(study / f"{name}/ses-{session}/func/{name}_ses-{session}_task-see", 0.03 * longer)
    write_template(folder / "template.nii.gz")
    write_atlas(folder / "atlas.nii")
    block, = blocks_tested_in(__file__)
    execute(block, folder)
    return folder


def near(output, name, centre, radius):
    image = nib.load(output.folder / f"{name}.nii.gz")
    return image.get_fdata()[ball(coordinates(image.shape, image.affine), centre, radius) < 1]


def assert_right(output):
    mean, difference = (near(output, f"contrast-{name}_part-mag_stat-estimate_statmap", ACTIVE, 5)
                        for name in ("mean", "group"))
    assert mean.mean() == pytest.approx(4, rel=0.05) and difference.mean() == pytest.approx(2, rel=0.1)
    confirmed = "contrast-mean_desc-confirmed_dseg"
    assert near(output, confirmed, ACTIVE, 8).all()
    close, anywhere = (np.count_nonzero(near(output, confirmed, ACTIVE, radius)) for radius in (25, 999))
    assert anywhere - close <= 2


def test_the_group_has_the_true_effects_in_the_templates_space(folder):
    output = Output(folder / "results" / GROUP)
    assert_right(output)
    assert output.record["warnings"] == [] and len(output.record["subjects"]) == 10
    assert "at an echo time of 30 ms" in output.record["methods"]
    assert near(output, "contrast-mean_part-phase_stat-estimate_statmap", VEIN, 4).mean() > 0.035
    assert pd.read_csv(output.folder / "confirmed.tsv", sep="\t").region[0] in ("Hand knob", "Left half")
    regions = pd.read_csv(output.folder / "regions.tsv", sep="\t", index_col=["contrast", "region"])
    assert regions.percent_change["group", "Hand knob"] > 1.3 > 10 * regions.percent_error["group", "Hand knob"]

    # One subject has two sessions, and so twice the chance of a false response.
    best = pd.read_csv(output.folder / "responders.tsv", sep="\t").iloc[0]
    assert best.responders == 10 and best.p_fwe == pytest.approx(2 * stats.binom.sf(9, 10, 0.05), rel=0.05)
    assert np.linalg.norm(best["peak_x_mm":"peak_z_mm"].astype(float) - VEIN) < 6


def test_the_report_lists_the_subjects_and_the_index_leads_to_it(folder, tmp_path):
    with start_chromium(tmp_path) as browser:
        report = Report(browser, Output(folder / "results" / GROUP))
        assert report.text("#verdict h2").startswith("Activation is confirmed")
        assert len(report.all("#subjects tbody tr")) == 10 and "Registration overlap" in report.text("#subjects")
        report.choose("map", "phase responders")
        assert "within 10 mm: " in report.text("#extras") and "mixed-effects" in report.text("#methods")
        report.choose("contrast", "group")
        assert "patient − control" in report.texts(".definition")[0]
        report.assert_quiet()
        report.all("#subjects a")[1].click()
        assert "sub-02" in report.text("h1")
        Page(browser, folder / "results/index.html").all("tbody a")[0].click()
        assert report.text("h1").startswith("Group of 10 subjects")


def as_release_0_2(folder, target):
    """A copy without what that release did not write: the maps in the template's space, and the new keys."""
    shutil.copytree(folder / "results", target, ignore=shutil.ignore_patterns("*space-*", "group"))
    for path in target.glob("sub-*/*/func/*_fit.json"):
        record = json.loads(path.read_text())
        del record["registration"], record["runs"][0]["echo_time_ms"]
        path.write_text(json.dumps(dict(record, files=[name for name in record["files"] if "space-" not in name])))
    return target


def test_fits_without_a_template_are_registered_by_the_group(folder, tmp_path):
    old = as_release_0_2(folder, tmp_path / "old")
    assert "Give --template" in run("bids", folder / "study", old, "group", code=1).stderr
    outcome, = cvmp.bids(folder / "study", old, "group", template=folder / "template.nii.gz", covariates=["group"])
    assert (outcome.status, outcome.warnings) == ("fitted", ())
    assert_right(Output(old / GROUP))


@pytest.mark.release
def test_the_stored_derivative_of_release_0_2_makes_a_group(tmp_path):
    old = ROOT / "tests/release-0.2.0/derivative/sub-01/func"
    for number in range(1, 5):
        target = tmp_path / f"out/sub-0{number}/func"
        target.mkdir(parents=True)
        for path in old.iterdir():
            content = path.read_bytes()
            renamed = content.replace(b"sub-01", b"sub-0%d" % number) if path.suffix == ".json" else content
            (target / path.name.replace("sub-01", f"sub-0{number}")).write_bytes(renamed)
    run("bids", describe(tmp_path / "study"), tmp_path / "out", "group", "--smooth", 0)
    estimate, baseline = (load(old / f"sub-01_task-see_{name}_statmap.nii.gz")
                          for name in ("contrast-face_part-mag_stat-estimate", "part-mag_stat-baseline"))
    output = Output(tmp_path / "out" / GROUP)
    assert np.allclose(output.map("mag", "percent", "mean"), 100 * estimate / np.where(baseline, baseline, 1), 1e-4)
    assert output.record["warning_codes"] == ["subjects-not-registered", "cannot-confirm"]


def test_a_failed_subject_and_a_missing_row_are_named(folder, tmp_path):
    results = shutil.copytree(folder / "results", tmp_path / "results")
    shutil.rmtree(results / "sub-03")
    shutil.rmtree(results / "sub-04")
    (results / "logs").mkdir()
    (results / "logs/sub-03_ses-1_task-see_error.txt").write_text("Its image is truncated.\n")
    told = run("bids", folder / "study", results, "group").stderr
    assert "sub-03_ses-1_task-see is not in the group: its fit failed. Its image is truncated." in told
    assert "sub-04 is not in the group: it has not been fitted" in told
    assert run("bids", folder / "study", results, "group", "--exclude", "sub-03_*,sub-04_*").stderr == ""

    study = describe(tmp_path / "study")
    PEOPLE[:-1].to_csv(study / "participants.tsv", sep="\t", index=False)
    assert "no row for sub-10" in run("bids", study, results, "group", "--covariates", "age", code=1).stderr
    assert "participant' first" in run("bids", study, tmp_path / "none", "group", code=2).stderr
    assert "level 'group'" in run("bids", folder / "study", results, "participant", "--smooth", 6, code=2).stderr


def edit_record(folder, change):
    path, = folder.glob("*_fit.json")
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))


@pytest.mark.parametrize("code, text, change", [
    (1, "as -1*face for sub-04", lambda record: record["contrasts"][0].update(weights={"face": -1})),
    (1, "The models differ", lambda record: record["settings"].update(hrf="glover")),
    (1, "that subject's own", lambda record: record["registration"].update(space="T1w")),
    (1, "that subject's own", lambda record: record["registration"].update(template="/sub-04/anat/template.nii.gz")),
    (0, "different --high-pass", lambda record: record["settings"].update(high_pass=0.02)),
])
def test_fits_that_do_not_belong_together_are_named(folder, tmp_path, code, text, change):
    results = shutil.copytree(folder / "results", tmp_path / "results")
    edit_record(results / "sub-04/ses-1/func", change)
    assert text in run("bids", folder / "study", results, "group", "--no-report", code=code).stderr


def test_flags_that_do_nothing_for_a_group_say_so(folder, tmp_path):
    results = shutil.copytree(folder / "results", tmp_path / "results")
    told = run("bids", folder / "study", results, "group", "--no-report", "--hrf", "spm", "--exclude", "sub-77*",
               "--contrast", "face", "--contrast", "fase", "--session-label", "1", "7").stderr
    assert told.count("has no effect") == 4 and all(text in told for text in ("--hrf", "sub-77*", "fase", "label 7"))
    assert pd.read_csv(results / GROUP / "subjects.tsv", sep="\t").sessions.max() == 1
    planned = cvmp.bids(folder / "study", tmp_path / "new", session_label="ses-2", dry_run=True)
    assert [outcome.name for outcome in planned] == ["sub-01_ses-2_task-see"]


def test_sessions_can_be_the_repeated_measure_under_every_test(folder, tmp_path):
    """Each subject's second session is the next subject's first: controls gain 2%, and patients lose as much."""
    results = shutil.copytree(folder / "results", tmp_path / "results", ignore=shutil.ignore_patterns("ses-2"))
    for donor, name in zip(PEOPLE.participant_id, np.roll(PEOPLE.participant_id, 1)):
        target = results / name / "ses-2/func"
        target.mkdir(parents=True)
        for path in (results / donor / "ses-1/func").iterdir():
            old, new, content = f"{donor}_ses-1", f"{name}_ses-2", path.read_bytes()
            content = content.replace(old.encode(), new.encode()) if path.suffix == ".json" else content
            (target / path.name.replace(old, new)).write_bytes(content)
        sidecar = json.loads(next((folder / "study" / donor).glob("ses-1/func/*_bold.json")).read_text())
        edit_record(target, lambda record: record["runs"][0].update(echo_time_ms=1000 * sidecar["EchoTime"]))
    for flags in (dict(test="cluster"), dict(test="tfce"), dict(fdr=0.05)):
        stages = set()
        outcome, = cvmp.bids(folder / "study", results, "group", within="session", covariates="group*session",
                             no_report=True, progress=lambda stage, _: stages.add(stage), **flags)
        assert outcome.status == "fitted" and "permute" in stages and "no effect" not in " ".join(outcome.warnings)
        output = Output(results / GROUP)
        change = near(output, "contrast-groupXSession_part-mag_stat-estimate_statmap", ACTIVE, 5)
        assert change.mean() == pytest.approx(-4, rel=0.1)
        assert near(output, "contrast-groupXSession_desc-confirmed_dseg", ACTIVE, 5).all()
        assert near(output, "contrast-mean_desc-confirmed_dseg", VEIN, 4).max() >= 2
