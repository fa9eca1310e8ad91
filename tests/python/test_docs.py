"""The README and docs/ against the product: their blocks of code, their links, and the flags that they name."""
import json
import re
import shutil

import numpy as np
import pytest

from manual import PAGES, blocks, blocks_tested_in, execute
from support import ROOT, SCANS, TR, response, run, save, signal, write_events

# Commands that build or install. `make test` is itself one of them, and test_embedding.py does as the others say.
BUILDS = re.compile(r"(make|dotnet|pip install|export PATH)\b")

# Flags of other programs.
FOREIGN_FLAGS = {"--array", "--cpus-per-task", "--mem", "--output-spaces", "--cflags", "--libs", "--name", "--project"}

COMMANDS = ["fit", "bids", "group", "demo", "simulate", "simulate-head", "evaluate", "reproduce"]
BLOCKS = [block for page in PAGES for block in blocks(page)]


def is_run_here(block):
    """The walk-through's blocks build on each other, so they are run in order by a file of their own."""
    return (block.is_shell or block.language == "python") and not block.mark and block.page != "walkthrough.md"


def write_run(magnitude, phase, seed, **sidecar):
    y = signal(seed)
    save(magnitude, abs(y), sidecar={"RepetitionTime": TR, **sidecar})
    save(phase, np.angle(y), sidecar={"RepetitionTime": TR, **sidecar})


def write_subject(study, subject):
    stem = f"sub-{subject}/func/sub-{subject}_task-motor"
    write_run(study / f"{stem}_part-mag_bold.nii.gz", study / f"{stem}_part-phase_bold.nii.gz", int(subject))
    write_events(study / f"{stem}_events.tsv")
    confounds = study / f"derivatives/fmriprep/{stem}_desc-confounds_timeseries.tsv"
    confounds.parent.mkdir(parents=True)
    names = "trans_x trans_y trans_z rot_x rot_y rot_z csf".split()
    values = np.random.default_rng(0).normal(size=(SCANS, len(names)))
    np.savetxt(confounds, values, delimiter="\t", header="\t".join(names), comments="")


@pytest.fixture(scope="module")
def readers_files(tmp_path_factory):
    """Small files with the names that the pages use for the reader's own."""
    folder = tmp_path_factory.mktemp("files")
    faces = "sub-01_task-faces"
    write_run(folder / "mag.nii.gz", folder / "phase.nii.gz", 0)
    write_run(folder / f"{faces}_part-mag_bold.nii.gz", folder / f"{faces}_part-phase_bold.nii.gz", 0)
    for number in (1, 2):
        write_run(folder / f"m{number}.nii", folder / f"p{number}.nii", number)
    for echo, seconds in enumerate((0.014, 0.032, 0.05), 1):
        write_run(folder / f"e{echo}_mag.nii", folder / f"e{echo}_phase.nii", echo, EchoTime=seconds)
    for name in ("events.tsv", "e1.tsv", "e2.tsv", f"{faces}_events.tsv"):
        write_events(folder / name)
    np.savetxt(folder / "regressor.txt", response("face"))
    save(folder / "cope.nii.gz", np.random.default_rng(0).normal(1, size=(8, 8, 8, 10)))
    np.savetxt(folder / "people.tsv", np.arange(20, 30), header="age", comments="")
    for subject in ("01", "02"):
        write_subject(folder / "study", subject)
    (folder / "study/dataset_description.json").write_text('{"Name": "manual", "BIDSVersion": "1.10.0"}')
    run("fit", "--magnitude", "mag.nii.gz", "--events", "events.tsv", "--output", "old-maps", cwd=folder)
    return folder


@pytest.mark.parametrize("block", BLOCKS, ids=str)
def test_each_block_is_run_or_says_why_not(block):
    if block.mark.startswith("tested in "):
        test_file = ROOT / "tests/python" / block.mark.removeprefix("tested in ")
        assert block in blocks_tested_in(test_file) and "blocks_tested_in(__file__)" in test_file.read_text()
    elif block.mark:
        assert re.fullmatch(r"not run: \w.*", block.mark) or \
            (block.mark, block.page) == ("printed by the block above", "walkthrough.md")
    elif block.language in ("c", "csharp"):
        examples = [ROOT / "native/examples/fit.c", ROOT / "native/examples/csharp/Program.cs"]
        assert block.code in [path.read_text() for path in examples], "Only the examples are compiled."
    else:
        assert block.language in ("sh", "bash", "python", "text"), "Use ```text, or mark it <!-- not run: why -->."
        assert block.language != "text" or not re.search(r"^\s*cvmp [a-z]", block.code, re.M), "This is a command."


@pytest.mark.parametrize("block", list(filter(is_run_here, BLOCKS)), ids=str)
def test_the_block_runs(block, readers_files, tmp_path):
    """An indented block counts as shell commands. Fence a formula or a listing as ```text."""
    folder = shutil.copytree(readers_files, tmp_path / "work")
    lines = [line for line in block.code.splitlines() if not (block.is_shell and BUILDS.match(line))]
    printed = execute(block, folder, "\n".join(lines) + "\n")

    # A study goes on after a failed fit, and from Python that is no error.
    assert not list(folder.glob("study/derivatives/CvMpFast/logs/*")), printed
    for record in folder.glob("study/derivatives/CvMpFast/sub-*/func/*fit.json"):
        assert json.loads(record.read_text())["contrasts"][0]["confirmed_voxels"] > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_make_targets_exist(page):
    named = set(re.findall(r"(?:^ *|`)make ([a-z-]+)(?=`| +#| &&| [A-Z]+=|$)", page.read_text(), re.M))
    assert named <= set(re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.M))


def test_the_flags_exist():
    scripts = "".join(path.read_text() for path in (ROOT / "bench").glob("*.py"))
    offered = "".join(run(command, "--help").stdout for command in COMMANDS) + scripts
    flag = re.compile(r"(?<![\w-])--[a-z][a-z_-]*")
    for page in PAGES:
        # Flags that follow a script's name are that script's.
        text = re.sub(r"\w+\.py [^`\n]*", "", page.read_text())
        assert set(flag.findall(text)) - FOREIGN_FLAGS <= set(flag.findall(offered)), page.name


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", page.read_text(), flags=re.S), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []
