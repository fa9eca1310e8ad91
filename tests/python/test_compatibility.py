"""The two promises: programs written against a release keep working, and its output folders stay readable."""
import html
import json
import os
import re
import shutil
import sys

import numpy as np
import pytest

import cvmp
from support import DIST, EVENTS, ROOT, Output, load, response, run, save, signal, write_events, write_study
from tools import EXAMPLE_ANSWER, STRICT, call

pytestmark = pytest.mark.release
RELEASES = sorted(ROOT.glob("tests/release-*"))
PACKAGE = ROOT / "native/python/src"
# How many declarations each header has, which shows that none escapes the comparison.
DECLARATIONS = {"release-0.1.0": 49, "release-0.2.0": 49, "release-0.3.0": 53}
# The modification time that the images of a stored study had when it was fitted.
STUDY_TIME = 1_000_000_000
STUDY_GROUP = "group/task-see_contrast-face"
# How a stored group's folder was made from the release's `maps`.
GROUP_FLAGS = ("--estimate maps/estimates.nii.gz --error maps/errors.nii.gz --table maps/people.tsv "
               "--covariates kind,age --smooth 4 --permutations 999 --seed 2").split()


def releases_with(folder):
    return pytest.mark.parametrize("release", [path for path in RELEASES if (path / folder).is_dir()],
                                   ids=lambda path: path.name)


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def old_study(release, tmp_path):
    """A copy of a study, and of the derivative that a release made of it."""
    study, derivative = (shutil.copytree(release / name, tmp_path / name) for name in ("study", "derivative"))
    for image in study.rglob("*.nii.gz"):
        os.utime(image, (STUDY_TIME, STUDY_TIME))
    return study, derivative


def lines(release, name):
    return (release / name).read_text().splitlines()


def key_paths(value, path=""):
    """Every key of a JSON value, as /runs/tr."""
    if isinstance(value, dict):
        return {path}.union(*(key_paths(inner, f"{path}/{key}") for key, inner in value.items()))
    return {path}.union(*(key_paths(inner, path) for inner in value)) if isinstance(value, list) else {path}


def declarations(header):
    """A header's prototypes, callback types and numbered constants, without comments and spaces."""
    code = re.sub(r"\s+", "", re.sub(r"/\*.*?\*/|^#.*?$", "", header.read_text(), flags=re.S | re.M))
    return set(re.findall(r"CVMP_\w+=\d+", code) + re.findall(r"[^;{}]+\);", code))


def old_flags(release, command):
    """Each spelling of a flag, with the words in its <...>."""
    listed = [line.partition(" ") for line in lines(release, "flags.txt")]
    entries = [flag.partition(" <") for owner, _, flag in listed if owner == command]
    return {name: values.rstrip(">").split("|") for names, _, values in entries for name in names.split(", ")}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*.*")}


def subject_fit(derivative):
    return Output(derivative / "sub-01/func", "sub-01_task-see_")


def fit_subjects(study, derivative, *flags):
    """With the flags that made the stored derivative."""
    template = ["--template", study / "template.nii.gz"] if (study / "template.nii.gz").exists() else []
    return run("bids", study, derivative, "participant", "--no-report", *template, *flags)


def index_rows(derivative):
    return dict(re.findall(r"<tr><td>(?:<a .*?>)?(sub-\d+)(.*?)</tr>", (derivative / "index.html").read_text(), re.S))


def assert_has_all_of(new, old):
    """Every file, key and column."""
    assert set(old.record["files"]) <= set(new.record["files"])
    assert key_paths(old.record) <= key_paths(new.record)
    tables = [name for name in old.record["files"] if name.endswith(".tsv")]
    assert tables
    for table in tables:
        before, after = ((output.folder / table).read_text().splitlines()[0].split("\t") for output in (old, new))
        assert after[:len(before)] == before, table


def assert_same_group(new, old):
    assert_has_all_of(new, old)
    assert new.record["warning_codes"] == old.record["warning_codes"]
    maps = [name for name in old.record["files"] if re.search(r"\b(mag|phase)_stat-", name)]
    assert len(maps) >= 8
    for name in maps:
        assert np.allclose(load(new.folder / name), load(old.folder / name), rtol=0, atol=0.001), name

    # Release 0.3.0 permuted subjects, and refitted the variance between them. Sign flips move voxels near the limit.
    for name in (name for name in old.record["files"] if "confirmed_dseg" in name):
        before, after = load(old.folder / name), load(new.folder / name)
        assert np.count_nonzero(before != after) <= 0.05 * np.count_nonzero(before), name


def test_an_old_folder_gets_the_same_scores(release):
    scores = run("evaluate", "--fit", release / "output", "--truth", release / "truth", "--tsv").stdout
    assert scores.splitlines() == lines(release, "scores.tsv")


def test_overwrite_replaces_all_of_an_old_folder_and_nothing_else(release, case):
    folder = shutil.copytree(release / "output", case.folder / "old")
    (folder / "notes.txt").write_text("mine")
    new = case.fit(output=folder, overwrite=True)
    assert sorted(path.name for path in folder.iterdir()) == sorted([*new.record["files"], "notes.txt"])
    new.assert_right()


def test_every_old_file_column_and_key_is_still_written(release, tmp_path):
    run(*"simulate --kind both --size 24x20 --regions 1 --scans 80 --snr 20 --cnr 2 -o d".split(), cwd=tmp_path)
    run(*"fit --real d/real.nii --imag d/imag.nii --regressor d/regressor.txt -o new".split(), cwd=tmp_path)
    assert_has_all_of(Output(tmp_path / "new"), Output(release / "output"))


def test_a_study_index_lists_an_old_fit(release, tmp_path):
    folder = tmp_path / "out/sub-old/func"
    folder.mkdir(parents=True)
    for name in ("fit.json", "report.html"):
        shutil.copy(release / "output" / name, folder / f"sub-old_task-see_{name}")
    run("bids", write_study(tmp_path / "study", ["01"]), tmp_path / "out", "participant", "--no-report")
    row = re.search(r"<tr>(?:(?!</tr>).)*sub-old.*?</tr>", (tmp_path / "out/index.html").read_text(), re.S)[0]
    record = json.loads((release / "output/fit.json").read_text())
    active = record["contrasts"][0]["parts"]["phase"]["active_voxels"]
    found = record["verdict"]["findings"][0] if "verdict" in record else f"{active} phase"
    assert 'href="sub-old/func/sub-old_task-see_report.html"' in row and found in row


@releases_with("derivative")
def test_an_old_derivative_takes_a_new_subject_and_lists_all(old_study):
    study, derivative = old_study
    before, listed = contents(derivative / "sub-01"), list(index_rows(derivative))
    for image in list(study.glob("sub-01/func/*")):
        copy = study / str(image.relative_to(study)).replace("sub-01", "sub-09")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(image, copy)
    fit_subjects(study, derivative, "--participant-label", "09")
    assert contents(derivative / "sub-01") == before
    rows = index_rows(derivative)
    assert list(rows) == [*listed, "sub-09"]
    assert subject_fit(derivative).record["verdict"]["findings"][0] in rows["sub-01"]
    assert "failed" in rows["sub-02"] and "the other part of this run is missing" in rows["sub-02"]


@releases_with("derivative")
def test_an_old_derivative_is_resumed(old_study, tmp_path):
    """A finished fit is kept, unless the version or the list of settings has changed since. Then it is made again."""
    study, derivative = old_study
    old, before = subject_fit(derivative).record, contents(derivative / "sub-01")
    fit_subjects(study, tmp_path / "fresh")
    new = subject_fit(tmp_path / "fresh").record
    said = fit_subjects(study, derivative).stdout
    if (old["version"], list(old["settings"])) == (new["version"], list(new["settings"])):
        assert "sub-01_task-see: unchanged" in said and contents(derivative / "sub-01") == before
    else:
        assert "sub-01_task-see: fitted" in said and subject_fit(derivative).record["files"] == new["files"]


@releases_with("derivative")
def test_every_old_file_and_key_of_a_derivative_is_still_written(release, old_study):
    study, derivative = old_study
    (derivative / "sub-01/func/notes.txt").write_text("mine")
    fit_subjects(study, derivative, "--overwrite")
    new = subject_fit(derivative)
    assert_has_all_of(new, subject_fit(release / "derivative"))
    assert set(contents(derivative / "sub-01")) == {*new.record["files"], "notes.txt"}


@releases_with("derivative/group")
def test_old_fits_make_the_old_group_and_replace_it(release, old_study):
    study, derivative = old_study
    run("bids", study, derivative, "group", "--no-report", "--covariates", "age")
    assert_same_group(Output(derivative / STUDY_GROUP), Output(release / "derivative" / STUDY_GROUP))
    run("bids", study, derivative, "group")
    new = Output(derivative / STUDY_GROUP)
    assert [contrast["name"] for contrast in new.record["contrasts"]] == ["mean"]
    assert set(contents(new.folder)) == set(new.record["files"]) and "report.html" in new.record["files"]


@releases_with("derivative/group")
def test_the_index_keeps_an_old_group(old_study):
    study, derivative = old_study
    (derivative / "index.html").unlink()
    fit_subjects(study, derivative)
    found = Output(derivative / STUDY_GROUP).record["verdict"]["findings"]
    assert found[0] in html.unescape((derivative / "index.html").read_text())


@releases_with("derivative/group")
def test_the_maps_of_old_fits_are_the_input_of_a_group(release, tmp_path):
    paths = sorted(release.glob("derivative/sub-*/func/*space-template_*part-mag_stat-estimate_statmap.nii.gz"))
    run("group", "--estimate", *paths, "--smooth", 0, "--output", tmp_path)
    estimates = np.array([load(path) for path in paths])
    is_complete = (estimates != 0).all(0)
    assert len(paths) == 4 and is_complete.sum() > 100
    mean = Output(tmp_path).map("mag", "estimate", "mean")
    assert np.allclose(mean[is_complete], estimates.mean(0)[is_complete], atol=1e-4)


@releases_with("group")
@pytest.mark.parametrize("folder", ["group", f"derivative/{STUDY_GROUP}"])
def test_python_opens_all_of_an_old_group(release, folder):
    result, stored = cvmp.GroupResult(release / folder), Output(release / folder)
    assert result.contrasts == [contrast["name"] for contrast in stored.record["contrasts"]]
    assert len(result.subjects) == len(stored.record["subjects"])
    assert len(result.table) == len(lines(stored.folder, "confirmed.tsv")) - 1
    found = stored.record["verdict"]["findings"][0]
    assert found in repr(result) and found in html.unescape(result._repr_html_())
    for contrast in stored.record["contrasts"]:
        for part in contrast["parts"]:
            images = {name: result.image(name, contrast["name"], part).get_fdata()
                      for name in ("z", "estimate", "error", "logp", "confirmed_z", "confirmed", "regions")}
            assert np.array_equal(images["z"], stored.map(part, "z", contrast["label"]))
            assert np.count_nonzero(images["confirmed"]) == contrast["confirmed_voxels"]


@releases_with("group")
def test_overwrite_replaces_all_of_an_old_group_and_nothing_else(release, tmp_path):
    folder = shutil.copytree(release / "group", tmp_path / "old")
    (folder / "notes.txt").write_text("mine")
    run("group", "--estimate", release / "maps/estimates.nii.gz", "--output", folder, "--overwrite", "--no-report")
    assert set(contents(folder)) == {*Output(folder).record["files"], "notes.txt"}
    assert not list(folder.glob("contrast-age*"))


@releases_with("group")
def test_the_old_flags_and_maps_give_the_old_group(release, tmp_path):
    run("group", *GROUP_FLAGS, "--output", tmp_path, cwd=release)
    assert_same_group(Output(tmp_path), Output(release / "group"))


def test_the_old_header_and_c_example_work(release, tmp_path):
    assert len(declarations(release / "cvmp.h")) == DECLARATIONS[release.name]
    assert declarations(release / "cvmp.h") <= declarations(DIST / "include/cvmp.h")
    call("gcc", "-std=c99", *STRICT, release / "fit.c", f"-I{release}", f"-L{DIST}/lib", "-lcvmp", "-lm", cwd=tmp_path)
    assert call("./a.out", "maps", cwd=tmp_path, env={}, LD_LIBRARY_PATH=DIST / "lib") == EXAMPLE_ANSWER


def test_the_old_python_names_and_example_work(release, tmp_path):
    names = call(sys.executable, "-B", ROOT / "tests/python/python_names.py", PYTHONPATH=PACKAGE)
    assert set(lines(release, "python.txt")) <= set(names.splitlines())
    assert call(sys.executable, "-B", release / "fit.py", cwd=tmp_path, PYTHONPATH=PACKAGE) == EXAMPLE_ANSWER


@pytest.mark.parametrize("project", ["CvMpFast", "CvMpFast.Files"])
def test_the_old_dotnet_names_are_still_declared(release, project):
    """The build fails on a declared name that the code lacks, so this ties the old names to the code."""
    declared = {line for path in (ROOT / "src" / project).glob("PublicAPI.*.txt")
                for line in path.read_text().splitlines()}
    assert set(lines(release, f"{project}.api.txt")) <= declared
    assert not [line for line in declared if line.startswith("*REMOVED*")]


def test_the_old_flags_are_still_offered(release):
    for command in {line.split()[0] for line in lines(release, "flags.txt")}:
        assert set(old_flags(release, command)) <= set(re.split(r"[\s,]+", run(command, "--help").stdout)), command


def test_the_old_choices_are_still_taken(release, case):
    faces = write_events(case.folder / "faces.tsv", [event for event in EVENTS if event[2] == "face"])
    quick = dict(iterations=40, max_mcse=0, events=faces)
    for flag, choices in old_flags(release, "fit").items():
        for choice in [word for word in choices if word.islower() and len(choices) > 1]:
            name = flag[2:].replace("-", "_")
            output = case.fit(**quick, **{name: choice})
            assert output.record["settings"][name] == choice


def test_the_flags_of_0_1_0_still_mean_what_they_did(case):
    np.savetxt(case.folder / "x.txt", response("face"))
    (case.folder / "c.tsv").write_text("wave\tother\n" + "".join(f"{np.sin(t)}\t{t % 7}\n" for t in range(90)))
    settings = dict(tr=2, high_pass=0.005, drop_first=1, drop_last=2, parcels=2, prior_probability=0.1, basis_size=3,
                    phase_prior_probability=0.2, kappa_shape=0.6, kappa_scale=1500, threshold=0.9, iterations=300,
                    burn_in=50, max_mcse=0.2, max_iterations=400, seed=3, threads=2, noise="ar2", slice_time_ref=0.5)
    output = case.fit(**settings, contrast="face=face", phase_range=(-3.1416, 3.1416), save_traces=True,
                      confounds=case.folder / "c.tsv", confound_columns="wa*")
    assert {name: output.record["settings"][name] for name in settings} == settings
    assert "wave" in output.record["runs"][0]["columns"] and "other" not in output.record["runs"][0]["columns"]
    assert output.record["runs"][0]["scans"] == 87 and (output.folder / "traces.tsv.gz").exists()

    case.flags = dict(complex=save(case.folder / "y.nii", case.y, "c8"), regressor=case.folder / "x.txt")
    output = case.fit(phase_regressor=case.folder / "x.txt", method="paper", proposal_sd=0.02, fdr=0.1, iterations=100)
    assert (output.record["settings"]["proposal_sd"], output.record["settings"]["fdr"]) == (0.02, 0.1)


def test_the_flags_of_0_2_0_still_mean_what_they_did(case):
    (case.folder / "slices.txt").write_text("0\n1\n0.5\n1.5\n")
    output = case.fit(f_contrast="any=face,house", slice_timing=case.folder / "slices.txt", shams=39, cluster_p=0.1,
                      save_corrected=True)
    assert (output.record["settings"]["shams"], output.record["settings"]["cluster_p"]) == (39, 0.1)
    assert {contrast["name"]: contrast["test"] for contrast in output.record["contrasts"]}["any"] == "F"
    assert output.record["runs"][0]["slice_times"] == [0, 1, 0.5, 1.5]
    assert "desc-corrected_part-phase_bold.nii.gz" in output.record["files"]

    echoes = [save(case.folder / f"echo{seed}.nii", signal(seed) / seed, "c8") for seed in (1, 2)]
    output = case.fit(magnitude=None, phase=None, complex=echoes, echo_times="15,40")
    assert [entry["echoes"]["times_ms"] for entry in output.record["runs"]] == [[15, 40]]
