"""What the measuring scripts share: the built program and package, their data, and timing in turns.

Each script is a list of parts. Name some on its command line to run only those. A part whose data or tools are absent
is skipped, with the reason, and a script that could measure nothing fails.
"""
from __future__ import annotations

import importlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import nibabel
import numpy as np
from scipy import stats

ROOT = Path(__file__).resolve().parents[1]
CVMP = ROOT / "artifacts" / "dist" / "bin" / "cvmp"
SHARED = ROOT.parent / "shared"
LOCALIZER = SHARED / "data" / "localizer" / "sub-02_task-oneback"
MOTOR = SHARED / "data" / "motor" / "sub-01_task-motor"
REAPPRAISAL = SHARED / "data" / "reappraisal" / "contrasts.nii.gz"
TEMPLATE = SHARED / "data" / "template" / "icbm152_t1.nii.gz"
MOTOR_FLAGS: list[object] = ["--magnitude", f"{MOTOR}_part-mag_bold.nii.gz",
                             "--phase", f"{MOTOR}_part-phase_bold.nii.gz", "--events", f"{MOTOR}_events.tsv"]
sys.path[:0] = [str(ROOT / "native" / "python" / "src"), str(ROOT / "tests" / "python"), str(SHARED / "tools")]
T = TypeVar("T")
Events = list[tuple[float, float]]

# The public source of each folder of ../shared/data: a repository, the commit, the files in it, and their licence.
SOURCES = {
    "localizer": "github.com/datalad/example-dicom-functional at 074ec8d, dicoms and events.tsv (PDDL)",
    "motor": "github.com/jeffmacinnes/pyneal-tutorial at dd9b94d, Philips_demo/scanner/Subject001/0002 (MIT)",
    "feedback": "github.com/OpenNFT/pyOpenNFT at 8317aec, tests/data/third_test from scan 6 (GPL-3.0)",
    "reappraisal": "github.com/canlab/CanlabCore at d53ea34, "
                   "CanlabCore/Sample_datasets/Wager_et_al_2008_Neuron_EmotionReg/older/con_* (GPL-2.0-or-later)",
    "template": "github.com/nilearn/nilearn at 59fffa2, nilearn/datasets/data/mni_icbm152_*: the ICBM 152 of 2009a "
                "(McGill University's licence)",
    "bids/medic_sbref": "github.com/DVSneuro/medic_bench at cb4a680, echo2/sub-crlab (CC0)",
}


class Missing(Exception):
    """A measurement lacks data or a tool. The text says which."""


skipped: list[str] = []


@contextmanager
def optional(name: str) -> Iterator[None]:
    """Skips the rest of the block once something is missing, and says why."""
    try:
        yield
    except Missing as reason:
        skipped.append(name)
        print(f"SKIPPED {name}: {reason}", flush=True)


def measure(*parts: Callable[[Path], None]) -> None:
    """Runs a script's parts, each with an empty folder to work in."""
    by_name = {part.__name__: part for part in parts}
    script, chosen = Path(sys.argv[0]).name, sys.argv[1:] or list(by_name)
    if not set(chosen) <= set(by_name):
        sys.exit(f"The parts of {script} are {', '.join(by_name)}.")
    for name in chosen:
        print(f"== {script} {name}", flush=True)
        with optional(name), tempfile.TemporaryDirectory() as folder:
            by_name[name](Path(folder))
    measured = [name for name in chosen if name not in skipped]
    print(f"{script} measured: {', '.join(measured) or 'nothing'}. It skipped: {', '.join(skipped) or 'nothing'}.\n")
    sys.exit(0 if measured else 1)


def use_data(*names: str) -> None:
    """Names the source of each of these real data sets, and requires them."""
    for name in names:
        print(f"Real data: {name}, from {SOURCES[name]}")
    if absent := [f"../shared/data/{name}" for name in names if not (SHARED / "data" / name).is_dir()]:
        raise Missing(f"it needs {' and '.join(absent)}.")


def reference(name: str) -> Any:
    """A simulator or sampler that shares no code with the product."""
    if not (SHARED / "tools" / f"{name}.py").exists():
        raise Missing(f"it needs the independent tool ../shared/tools/{name}.py, which is not part of this repository.")
    return importlib.import_module(name)


def nilearn_pythons() -> dict[str, str]:
    """The interpreters of NILEARN_PYTHONS, or else this one, that have nilearn: by the name of their version."""
    found = {}
    for python in os.environ.get("NILEARN_PYTHONS", sys.executable).split(":"):
        with optional("the comparison with nilearn"):
            done = subprocess.run([python, "-c", "import nilearn; print(nilearn.__version__)"], capture_output=True)
            if done.returncode != 0:
                raise Missing(f"{python} has no nilearn. NILEARN_PYTHONS may list other interpreters.")
            found[f"nilearn {done.stdout.decode().strip()}"] = python
    return found


def run(*arguments: object) -> str:
    """What a command of cvmp prints."""
    return subprocess.run([CVMP, *map(str, arguments)], check=True, capture_output=True, text=True).stdout


def simulate_paper(folder: Path, kind: str, seed: int) -> tuple[Any, Any, Any]:
    """Writes one of the paper's random data sets. Returns its series, its regressor and the true magnitude effect."""
    run("simulate", "--kind", kind, "--seed", seed, "--output", folder, "--overwrite")
    series = load(folder / "real.nii") + 1j * load(folder / "imag.nii")
    return series, np.loadtxt(folder / "regressor.txt"), load(folder / "true_beta1.nii").copy()


def simulate_head(folder: Path, *flags: object) -> list[object]:
    """Writes a run of 120 scans at a TR of 2 s, with `events.tsv` and the truth. Returns the flags of its images."""
    shutil.rmtree(folder, ignore_errors=True)
    run("simulate-head", *flags, "--output", folder)
    echoes = zip(sorted(folder.glob("*part-mag_bold.nii")), sorted(folder.glob("*part-phase_bold.nii")))
    return [word for magnitude, phase in echoes for word in ("--magnitude", magnitude, "--phase", phase)]


def response(events: Events, seconds: Any) -> Any:
    """SPM's response to events, given as onset and duration. A long block levels off at 1."""
    def step(since: Any) -> Any:
        return (6 * stats.gamma.cdf(since, 6) - stats.gamma.cdf(since, 16)) / 5

    return sum(step(seconds - onset) - step(seconds - onset - duration) for onset, duration in events)


def fit(folder: Path, *flags: object) -> tuple[float, dict[str, Any]]:
    """The wall time of a whole `cvmp fit` into a new folder, and its record."""
    shutil.rmtree(folder, ignore_errors=True)
    seconds = process_seconds(CVMP, "fit", *flags, "--output", folder)
    return seconds, json.loads((folder / "fit.json").read_text())


def process_seconds(*command: object) -> float:
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return time.perf_counter() - start


def peak_megabytes(*command: object) -> float:
    """Measured by GNU time, since a child of this large process would inherit its peak."""
    done = subprocess.run(["time", "--format", "%M", *map(str, command)], check=True, capture_output=True, text=True)
    return int(done.stderr.split()[-1]) * 1024 / 1e6


def fit_megabytes(folder: Path, *flags: object) -> float:
    return peak_megabytes(CVMP, "fit", *flags, "--output", folder, "--overwrite")


def in_turns(rounds: int, measures: Mapping[T, Callable[[], float]]) -> dict[T, float]:
    """The median of each measure. They take turns, so that a busy spell of the machine slows them alike."""
    results = [{name: take() for name, take in measures.items()} for _ in range(rounds)]
    return {name: statistics.median(result[name] for result in results) for name in measures}


@contextmanager
def only_on(cpus: set[int]) -> Iterator[None]:
    """Keeps this thread, and the threads and processes that it starts, on these CPUs."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cpus)
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def load(path: object) -> Any:
    return np.asarray(nibabel.load(path).dataobj)


def hybrid_flags(folder: Path) -> list[object]:
    stem = folder / "sub-02_task-oneback"
    return ["--magnitude", f"{stem}_part-mag_bold.nii.gz", "--phase", f"{stem}_part-phase_bold.nii.gz",
            "--events", f"{stem}_events.tsv", "--contrast", "face"]


def paper_flags(folder: Path) -> list[object]:
    return ["--real", folder / "real.nii", "--imag", folder / "imag.nii", "--regressor", folder / "regressor.txt"]
