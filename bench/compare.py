"""Times cvmp and its peers in turns, and prints the ratios: the paper's sampler in plain C, and nilearn's GLM.

NILEARN_PYTHONS may list interpreters that have nilearn, with colons. EARLIER_CVMP may name another release's program.
"""
from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from harness import (CVMP, LOCALIZER, MOTOR_FLAGS, fit, fit_megabytes, in_turns, nilearn_pythons, only_on, paper_flags,
                     peak_megabytes, process_seconds, reference)

import cvmp

METHODS = ("collapsed", "paper")
KINDS = ("mag", "phase", "both")
WIDTHS = (512, 256, 128)
CONDITIONS = ("body", "face", "house", "object", "scene", "scramble")
BARE = ("--motion", "off", "--shams", 0, "--no-report")
NILEARN = """
import sys, warnings
warnings.simplefilter("ignore")
import pandas
from nilearn.glm.first_level import FirstLevelModel
events = pandas.read_csv(sys.argv[1] + "_events.tsv", sep="\\t")
model = FirstLevelModel(t_r=2, noise_model="ar1", hrf_model="spm").fit(sys.argv[1] + "_bold.nii.gz", events)
for number, contrast in enumerate(sys.argv[3:]):
    model.compute_contrast(contrast).to_filename(f"{sys.argv[2]}/z{number}.nii.gz")
"""


def engine_seconds(method: str) -> float:
    """The median over repeated fits of an array in this process, from the engine's own clock."""
    y, x, _, _ = reference("fixtures").paper_data("both", 1)
    y = np.asfortranarray(y, np.complex64)
    fits = (cvmp.fit(y, regressor=x, tr=1, method=method, threads=1, max_mcse=0, shams=0) for _ in range(31))
    return float(statistics.median(sum(result.info["seconds"].values()) for result in fits))


def printed_seconds(*command: object, bits: int = 512) -> float:
    environment = {**os.environ, "CVMP_VECTOR_BITS": str(bits)}
    return float(subprocess.check_output([sys.executable, *map(str, command)], env=environment))


def whole_process(work: Path, repeats: int, *flags: object) -> float:
    return statistics.median(fit(work / "out", *flags)[0] for _ in range(repeats))


def against_plain_c(work: Path) -> None:
    baseline, fixtures = reference("baseline"), reference("fixtures")
    baseline.library()

    def plain_c(kind: str) -> float:
        y, x, _, _ = fixtures.paper_data(kind, 1)
        start = time.perf_counter()
        baseline.appendix(y, x)
        return time.perf_counter() - start

    measures: dict[tuple[str, str], Callable[[], float]] = {}
    for kind in KINDS:
        (work / kind).mkdir()
        fixtures.write_paper(work / kind, kind, 1)
        measures[kind, "plain C"] = partial(plain_c, kind)
        for method in METHODS:
            flags = [*paper_flags(work / kind), "--method", method, "--threads", 1, *BARE]
            measures[kind, f"whole process, {method}"] = partial(whole_process, work, 7, *flags)
    info = subprocess.check_output([CVMP, "info"], text=True)
    widest = next(bits for bits in WIDTHS if f"{bits}-bit" in info)
    for method in METHODS:
        for bits in WIDTHS[WIDTHS.index(widest):]:
            measures["both", f"engine, {method}, {bits} bits"] = partial(printed_seconds, __file__, method, bits=bits)

    print("50x50x200 on one thread")
    with only_on({max(os.sched_getaffinity(0))}):
        seconds = in_turns(5, measures)
    for (kind, name), value in seconds.items():
        print(f"  {kind:6}{name:36}{1000 * value:8.1f} ms {seconds[kind, 'plain C'] / value:6.0f}x")


def against_earlier_release(work: Path) -> None:
    """The two take turns with no peer between them, since a fit that follows a long pause gets its memory slowly."""
    def motor(program: object) -> float:
        shutil.rmtree(work / "out", ignore_errors=True)
        return process_seconds(program, "fit", *MOTOR_FLAGS, "--output", work / "out")

    programs = {"this": CVMP, "earlier": os.environ["EARLIER_CVMP"]}
    seconds = in_turns(31, {name: partial(motor, program) for name, program in programs.items()})
    print(f"Motor at all defaults: {seconds['this']:.2f} s, and {seconds['earlier']:.2f} s under the earlier release: "
          f"{seconds['earlier'] / seconds['this']:.2f}x")


def real_runs(work: Path) -> None:
    localizer: list[object] = ["--magnitude", f"{LOCALIZER}_bold.nii.gz", "--events", f"{LOCALIZER}_events.tsv"]
    fits = {"motor": MOTOR_FLAGS, "localizer": localizer, "bare": [*localizer, "--contrast", "c=face-house", *BARE]}
    measures = {(job, "cvmp"): partial(whole_process, work, 3, *flags) for job, flags in fits.items()}
    peaks = {(job, "cvmp"): fit_megabytes(work / "out", *flags) for job, flags in fits.items()}
    for name, python in nilearn_pythons().items():
        for job, contrasts in {"localizer": CONDITIONS, "bare": ["face-house"]}.items():
            command = [python, "-c", NILEARN, LOCALIZER, work, *contrasts]
            measures[job, name] = partial(process_seconds, *command)
            peaks[job, name] = peak_megabytes(*command)

    print(f"Whole processes on all threads. Bare is one contrast of the localizer with {' '.join(map(str, BARE))}")
    seconds = in_turns(5, measures)
    for (job, name), value in sorted(seconds.items()):
        peak = f"{peaks[job, name]:5.0f} MB" if (job, name) in peaks else ""
        print(f"  {job:10}{name:18}{value:6.2f} s {value / seconds[job, 'cvmp']:6.2f}x {peak}")
    for job, flags in fits.items():
        record = fit(work / "out", *flags)[1]
        stages = ", ".join(f"{stage} {1000 * value:.0f}" for stage, value in record["seconds"].items())
        print(f"  {job}: {stages} ms; {record['convergence']['mean_sweeps']:.0f} sweeps")


if __name__ == "__main__" and sys.argv[1:]:
    print(engine_seconds(sys.argv[1]))
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        real_runs(Path(folder))
        if "EARLIER_CVMP" in os.environ:
            against_earlier_release(Path(folder))
        against_plain_c(Path(folder))
