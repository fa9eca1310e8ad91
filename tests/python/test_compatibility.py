"""The two promises: programs written against release 0.1.0 keep working, and its output folders stay readable."""
import json
import re
import shutil
import sys

import numpy as np
import pytest

from support import DIST, ROOT, Output, response, run, save, write_study
from tools import EXAMPLE_ANSWER, STRICT, call

RELEASE = ROOT / "tests/release-0.1.0"
PACKAGE = ROOT / "native/python/src"


def lines(name):
    return (RELEASE / name).read_text().splitlines()


def key_paths(value, path=""):
    """Every key of a JSON value, as /runs/tr."""
    if isinstance(value, dict):
        return {path}.union(*(key_paths(inner, f"{path}/{key}") for key, inner in value.items()))
    return {path}.union(*(key_paths(inner, path) for inner in value)) if isinstance(value, list) else {path}


def declarations(header):
    """A header's prototypes, callback types and numbered constants, without comments and spaces."""
    code = re.sub(r"\s+", "", re.sub(r"/\*.*?\*/|^#.*?$", "", header.read_text(), flags=re.S | re.M))
    return set(re.findall(r"CVMP_\w+=\d+", code) + re.findall(r"[^;{}]+\);", code))


def old_flags(command):
    """Each spelling of a flag, with the words in its <...>."""
    entries = [line.partition(" ")[2].partition(" <") for line in lines("flags.txt") if line.startswith(command + " ")]
    return {name: values.rstrip(">").split("|") for names, _, values in entries for name in names.split(", ")}


def test_an_old_folder_gets_the_same_scores():
    scores = run("evaluate", "--fit", RELEASE / "output", "--truth", RELEASE / "truth", "--tsv").stdout
    assert scores.splitlines() == lines("scores.tsv")


def test_overwrite_replaces_all_of_an_old_folder_and_nothing_else(case):
    folder = shutil.copytree(RELEASE / "output", case.folder / "old")
    (folder / "notes.txt").write_text("mine")
    new = case.fit(output=folder, overwrite=True)
    assert sorted(path.name for path in folder.iterdir()) == sorted([*new.record["files"], "notes.txt"])
    new.assert_right()


def test_every_old_file_column_and_key_is_still_written(tmp_path):
    run(*"simulate --kind both --size 24x20 --regions 1 --scans 80 --snr 20 --cnr 2 -o d".split(), cwd=tmp_path)
    run(*"fit --real d/real.nii --imag d/imag.nii --regressor d/regressor.txt -o new".split(), cwd=tmp_path)
    old, new = Output(RELEASE / "output"), Output(tmp_path / "new")
    assert set(old.record["files"]) <= set(new.record["files"])
    assert key_paths(old.record) <= key_paths(new.record)
    for table in ("clusters.tsv", "design.tsv"):
        before, after = ((output.folder / table).read_text().splitlines()[0].split("\t") for output in (old, new))
        assert after[:len(before)] == before


def test_a_study_index_lists_an_old_fit(tmp_path):
    folder = tmp_path / "out/sub-old/func"
    folder.mkdir(parents=True)
    for name in ("fit.json", "report.html"):
        shutil.copy(RELEASE / "output" / name, folder / f"sub-old_task-see_{name}")
    run("bids", write_study(tmp_path / "study", ["01"]), tmp_path / "out", "participant", "--no-report")
    row = re.search(r"<tr>(?:(?!</tr>).)*sub-old.*?</tr>", (tmp_path / "out/index.html").read_text(), re.S)[0]
    active = json.loads((RELEASE / "output/fit.json").read_text())["contrasts"][0]["parts"]["phase"]["active_voxels"]
    assert 'href="sub-old/func/sub-old_task-see_report.html"' in row and f"{active} phase" in row


def test_the_old_header_and_c_example_work(tmp_path):
    assert len(declarations(RELEASE / "cvmp.h")) == 49
    assert declarations(RELEASE / "cvmp.h") <= declarations(DIST / "include/cvmp.h")
    call("gcc", "-std=c99", *STRICT, RELEASE / "fit.c", f"-I{RELEASE}", f"-L{DIST}/lib", "-lcvmp", "-lm", cwd=tmp_path)
    assert call("./a.out", "maps", cwd=tmp_path, env={}, LD_LIBRARY_PATH=DIST / "lib") == EXAMPLE_ANSWER


def test_the_old_python_names_and_example_work(tmp_path):
    names = call(sys.executable, "-B", ROOT / "tests/python/python_names.py", PYTHONPATH=PACKAGE)
    assert set(lines("python.txt")) <= set(names.splitlines())
    assert call(sys.executable, "-B", RELEASE / "fit.py", cwd=tmp_path, PYTHONPATH=PACKAGE) == EXAMPLE_ANSWER


@pytest.mark.parametrize("project", ["CvMpFast", "CvMpFast.Files"])
def test_the_old_dotnet_names_are_still_declared(project):
    """The build fails on a declared name that the code lacks, so this ties the old names to the code."""
    declared = {line for path in (ROOT / "src" / project).glob("PublicAPI.*.txt")
                for line in path.read_text().splitlines()}
    assert set(lines(f"{project}.api.txt")) <= declared
    assert not [line for line in declared if line.startswith("*REMOVED*")]


@pytest.mark.parametrize("command", ["fit", "bids", "demo", "simulate", "evaluate", "reproduce"])
def test_the_old_flags_are_still_offered(command):
    assert set(old_flags(command)) <= set(re.split(r"[\s,]+", run(command, "--help").stdout))


def test_the_old_choices_are_still_taken(case):
    np.savetxt(case.folder / "x.txt", response("face"))
    quick = dict(iterations=40, max_mcse=0, events=None, regressor=case.folder / "x.txt")
    for flag, choices in old_flags("fit").items():
        for choice in [word for word in choices if word.islower() and len(choices) > 1]:
            name = flag[2:].replace("-", "_")
            output = case.fit(**quick, **{name: choice})
            assert output.record["settings"][name] == choice


def test_the_old_flags_still_mean_what_they_did(case):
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
