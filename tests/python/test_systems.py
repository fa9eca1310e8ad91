"""The archives of `make portable`: Windows' under Wine and Arm64's under qemu, each beside the x86 build."""
import csv
import os
import re
import shutil
import signal
import struct
import subprocess
import tarfile
import time

import numpy as np
import pytest

from cvmp import __version__
from support import CVMP, ROOT, Case, Output, load, run, write_study
from tools import EXAMPLE_ANSWER, call

pytestmark = pytest.mark.release
ARCHIVE = f"{ROOT}/artifacts/portable/cvmp-{__version__}"
QEMU = ["qemu-aarch64-static", "-L", "/usr/aarch64-linux-gnu"]
# The .NET runtime's protection of compiled code maps it twice, which neither Wine nor qemu follows.
EMULATED = dict(DOTNET_EnableWriteXorExecute="0", LC_ALL="C.UTF-8")
DATA, MAPS = "données brutes 頭", "résultats été"


class Build:
    def __init__(self, *command, **variables):
        self.command, self.environment = [str(word) for word in command], {**os.environ, **variables}

    def start(self, folder, *arguments):
        return subprocess.Popen([*self.command, *map(str, arguments)], cwd=folder, env=self.environment,
                                stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8")

    def run(self, folder, *arguments, code=0):
        """What it printed as errors and warnings."""
        with self.start(folder, *arguments) as process:
            try:
                printed = process.communicate(timeout=300)[1]
            finally:
                process.kill()
        assert process.returncode == code, printed
        return printed


X86 = Build(CVMP)


def unpacked(factory, system, extension):
    folder = factory.mktemp("programs à essayer")
    shutil.unpack_archive(f"{ARCHIVE}-{system}.{extension}", folder)
    return folder / f"cvmp-{__version__}-{system}"


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    wine = dict(WINEPREFIX=str(tmp_path_factory.mktemp("wine")), WINEDEBUG="-all", WINEDLLOVERRIDES="mshtml=")
    # Wine's services outlive the command that starts them, and would hold its pipes open.
    for command in (["wineserver", "--persistent=900"], ["wineboot"]):
        subprocess.run(command, env={**os.environ, **wine, **EMULATED}, stdout=subprocess.DEVNULL,
                       stderr=subprocess.DEVNULL, check=True, timeout=300)
    yield Build("wine", unpacked(tmp_path_factory, "win-x64", "zip") / "cvmp.exe", **wine, **EMULATED)
    call("wineserver", "--kill", **wine)


@pytest.fixture(scope="module")
def arm_prefix(tmp_path_factory):
    return unpacked(tmp_path_factory, "linux-arm64", "tar.gz")


@pytest.fixture(scope="module")
def arm(arm_prefix):
    return Build(*QEMU, arm_prefix / "bin/cvmp")


@pytest.fixture(params=["windows", "arm"])
def build(request):
    return request.getfixturevalue(request.param)


def assert_same_regions(ours, theirs, prefix=""):
    """The systems' own exp and log may differ in the last bit, which moves a few voxels at a region's edge."""
    def regions(folder):
        with open(folder / f"{prefix}confirmed.tsv", newline="") as table:
            rows = list(csv.DictReader(table, delimiter="\t"))
        keys = "contrast cluster part sign peak_i peak_j peak_k".split()
        return [[row[key] for key in keys] for row in rows if row["peak"] == "1"]

    assert regions(ours) == regions(theirs) != []
    assert sorted(path.name for path in ours.iterdir()) == sorted(path.name for path in theirs.iterdir())
    maps = list(ours.glob("*confirmed_dseg.nii.gz"))
    assert maps
    for path in maps:
        expected = load(path)
        assert np.count_nonzero(load(theirs / path.name) != expected) <= 0.02 * np.count_nonzero(expected)
    assert [path.name for path in theirs.iterdir() if path.suffix != ".gz" and path.suffix != ".png"
            and b"\r" in path.read_bytes()] == []


def test_a_head_has_the_same_regions(build, tmp_path):
    run("simulate-head", "--scans", 80, "--output", tmp_path / DATA)
    fit = ["fit", "--magnitude", f"{DATA}/part-mag_bold.nii", "--phase", f"{DATA}/part-phase_bold.nii",
           "--events", f"{DATA}/events.tsv", "--output"]
    X86.run(tmp_path, *fit, "x86")
    build.run(tmp_path, *fit, MAPS)
    assert_same_regions(tmp_path / "x86", tmp_path / MAPS)
    assert Output(tmp_path / MAPS).record["warning_codes"] == Output(tmp_path / "x86").record["warning_codes"]


def test_a_study_and_its_group_have_the_same_regions(build, tmp_path):
    subjects = [f"{number:02}" for number in range(1, 9)]
    write_study(tmp_path / DATA, subjects, broken=None)
    for each, output in ((X86, "x86"), (build, MAPS)):
        each.run(tmp_path, "bids", DATA, output, "participant", "--contrast", "face")
        each.run(tmp_path, "bids", DATA, output, "group")
        each.run(tmp_path, "group", "--estimate", f"{output}/sub-*/func/*part-mag_stat-estimate_statmap.nii.gz",
                 "--error", f"{output}/sub-??/func/*part-mag_stat-error_statmap.nii.gz", "--output", f"{output}/maps")
    for subject in subjects:
        folder = f"sub-{subject}/func"
        assert_same_regions(tmp_path / "x86" / folder, tmp_path / MAPS / folder, f"sub-{subject}_task-see_")
    for folder in ("group/task-see_contrast-face", "maps"):
        assert_same_regions(tmp_path / "x86" / folder, tmp_path / MAPS / folder)
    links = re.findall(r'href="([^"#]+)"', (tmp_path / MAPS / "index.html").read_text())
    assert links and all((tmp_path / MAPS / link).exists() for link in links if not link.startswith("data:"))


@pytest.fixture
def small(tmp_path):
    """The small run, with names from its own folder, so that messages hold no system's separator."""
    (tmp_path / DATA).mkdir()
    case = Case(tmp_path / DATA)
    case.flags = {flag: path.name for flag, path in case.flags.items()} | dict(output=MAPS)
    return case


def test_bad_input_is_refused_in_the_same_words(build, small):
    (small.folder / "coupé.nii").write_bytes((small.folder / "mag.nii").read_bytes()[:9000])
    (small.folder / "vide 頭.tsv").touch()
    (small.folder / "mots.tsv").write_text("onset\tduration\nbientôt\t2\n")
    (small.folder / "plein").mkdir()
    (small.folder / "plein/notes.txt").touch()
    mistakes = [dict(magnitude="absent é.nii"), dict(magnitude="coupé.nii"), dict(events="vide 頭.tsv"),
                dict(events="mots.tsv"), dict(phase="mag.nii"), dict(magnitude="plein"), dict(output="plein"),
                dict(contrast="face-maison"), dict(iterations="many")]
    commands = [*(small.arguments(**mistake) for mistake in mistakes), ["group", "--estimate", "*.img", "-o", MAPS]]
    for command in commands:
        assert build.run(small.folder, *command, code=2) == X86.run(small.folder, *command, code=2)
    assert not (small.folder / MAPS).exists()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_an_interrupted_overwrite_loses_nothing(build, small):
    folder, again = small.folder / MAPS, small.arguments(overwrite=True, seed=2)
    build.run(small.folder, *small.arguments())
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)

    with build.start(small.folder, *again) as process:
        while not (staged := list(folder.glob(".cvmp-partial-*/new/*"))):
            assert process.poll() is None
            time.sleep(0.001)
        process.send_signal(signal.SIGKILL)
    assert contents(folder) == before

    # Now as if it had been killed among its moves, of which the record's is the last.
    staging = staged[0].parents[1]
    (folder / "fit.json").rename(staging / "new/fit.json")
    (staging / "moves").write_text("+fit.json\n")
    build.run(small.folder, *again)
    assert {path.name for path in folder.iterdir()} == set(before) and (folder / "notes.txt").read_text() == "mine"
    assert Output(folder).record["settings"]["seed"] == 2
    Output(folder).assert_right()


def test_windows_names_a_missing_drive(windows, small):
    assert "there is no drive Q:" in windows.run(small.folder, *small.arguments(output=r"Q:\maps\one"), code=2)


def test_windows_knows_one_file_by_names_that_differ_in_case(windows, small):
    assert "given twice" in windows.run(small.folder, *small.arguments(phase="MAG.nii"), code=2)
    windows.run(small.folder, *small.arguments(output="maps", contrast=["up=face", "UP=house"]))
    up, other = (each["label"] for each in Output(small.folder / "maps").record["contrasts"])
    assert up.lower() != other.lower()
    own_mask = small.arguments(output="maps", overwrite=True, mask="MAPS/Mask.nii.gz")
    assert "an input of this fit" in windows.run(small.folder, *own_mask, code=2)


def test_windows_refuses_groups_whose_names_differ_only_in_case(windows, tmp_path):
    write_study(tmp_path / "study", ("01", "02"), broken=None)
    for subject, name in (("01", "up"), ("02", "UP")):
        run("bids", "study", "out", "participant", "--participant-label", subject, "--contrast", f"{name}=face",
            cwd=tmp_path)
    assert "differ only in case" in windows.run(tmp_path, "bids", "study", "out", "group", code=2)


def test_the_arm_library_runs_the_c_example(arm_prefix, tmp_path):
    call("aarch64-linux-gnu-gcc", ROOT / "native/examples/fit.c", f"-I{arm_prefix}/include", f"-L{arm_prefix}/lib",
         "-lcvmp", "-lm", cwd=tmp_path)
    assert call(*QEMU, "./a.out", cwd=tmp_path, LD_LIBRARY_PATH=arm_prefix / "lib") == EXAMPLE_ANSWER


def test_the_lanes_and_wild_series_pass_on_arm():
    classes = ["KernelTests", "ByteScoreTests", "RandomTests", "WildSeriesTests"]
    printed = call(*QEMU, ROOT / "artifacts/linux-arm64/tests/CvMpFast.Tests", *classes, **EMULATED)
    assert re.search(r"^0 of \d+ failed with NEON$", printed, re.M)
    assert all(re.search(rf"^Passed .*\.{name}\.", printed, re.M) for name in classes)


def test_the_mac_archive_has_a_signed_program_for_arm():
    """It cannot be run here. macOS starts no unsigned program on Arm."""
    with tarfile.open(f"{ARCHIVE}-osx-arm64.tar.gz") as archive:
        member = archive.getmember(f"cvmp-{__version__}-osx-arm64/cvmp")
        program = archive.extractfile(member).read()
    magic, cpu, _, _, count = struct.unpack_from("<5I", program)
    assert (magic, cpu) == (0xFEEDFACF, 0x0100000C) and member.mode & 0o111
    commands, at = [], 32
    for _ in range(count):
        command, size = struct.unpack_from("<2I", program, at)
        commands.append(command)
        at += size
    assert 0x1D in commands  # LC_CODE_SIGNATURE


def test_the_workflow_is_valid():
    actionlint = shutil.which("actionlint", path=f"{ROOT}/artifacts/tools/bin:{os.environ['PATH']}")
    if not actionlint:
        pytest.skip("actionlint is not installed.")
    assert call(actionlint, ROOT / ".github/workflows/test.yml") == ""
