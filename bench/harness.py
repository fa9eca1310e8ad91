"""What the measuring scripts share: the built program and package, the reference tools, and timing in turns."""
from __future__ import annotations

import importlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import nibabel
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
CVMP = ROOT / "artifacts" / "dist" / "bin" / "cvmp"
SHARED = ROOT.parent / "shared"
LOCALIZER = SHARED / "data" / "localizer" / "sub-02_task-oneback"
MOTOR = SHARED / "data" / "motor" / "sub-01_task-motor"
REAPPRAISAL = SHARED / "data" / "reappraisal" / "contrasts.nii.gz"
TEMPLATE = SHARED / "data" / "template" / "icbm152_t1.nii.gz"
MOTOR_FLAGS: list[object] = ["--magnitude", f"{MOTOR}_part-mag_bold.nii.gz",
                             "--phase", f"{MOTOR}_part-phase_bold.nii.gz", "--events", f"{MOTOR}_events.tsv"]
sys.path[:0] = [str(ROOT / "native" / "python" / "src"), str(SHARED / "tools")]
T = TypeVar("T")


def reference(name: str) -> Any:
    """One of the reference tools: the fixtures, or the plain C sampler."""
    if not SHARED.is_dir():
        print("The reference tools and data in ../shared are absent, so there is nothing to compare with.")
        sys.exit(0)
    return importlib.import_module(name)


def nilearn_pythons() -> dict[str, str]:
    """The interpreters of NILEARN_PYTHONS, or else this one, that have nilearn: by the name of their version."""
    found = {}
    for python in os.environ.get("NILEARN_PYTHONS", sys.executable).split(":"):
        done = subprocess.run([python, "-c", "import nilearn; print(nilearn.__version__)"], capture_output=True)
        if done.returncode == 0:
            found[f"nilearn {done.stdout.decode().strip()}"] = python
        else:
            print(f"{python} has no nilearn, so it is not compared.")
    return found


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
    results = [{name: measure() for name, measure in measures.items()} for _ in range(rounds)]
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
