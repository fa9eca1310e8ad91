"""Times cvmp and its peers in turns, and prints the ratios: the paper's sampler in plain C, nilearn and AFNI.

NILEARN_PYTHONS may list interpreters that have nilearn, with colons. EARLIER_CVMP may name another release's program.
"""
from __future__ import annotations

import gzip
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from harness import (CVMP, LOCALIZER, MOTOR_FLAGS, REAPPRAISAL, TEMPLATE, Missing, fit, fit_megabytes, in_turns, load,
                     measure, nilearn_pythons, only_on, optional, paper_flags, peak_megabytes, process_seconds,
                     reference, run, simulate_head, simulate_paper, use_data)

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


def engine_seconds(folder: str, method: str) -> float:
    """The median over repeated fits of an array in this process, from the engine's own clock."""
    y = np.asfortranarray(load(f"{folder}/real.nii") + 1j * load(f"{folder}/imag.nii"), np.complex64)
    x = np.loadtxt(f"{folder}/regressor.txt")
    fits = (cvmp.fit(y, regressor=x, tr=1, method=method, threads=1, max_mcse=0, shams=0) for _ in range(31))
    return float(statistics.median(sum(result.info["seconds"].values()) for result in fits))


def engine_seconds_at(bits: int, folder: Path, method: str) -> float:
    """In a new process, since the library picks its build once."""
    script = "import sys, compare; print(compare.engine_seconds(*sys.argv[1:]))"
    return float(subprocess.check_output([sys.executable, "-c", script, folder, method], cwd=Path(__file__).parent,
                                         env={**os.environ, "CVMP_VECTOR_BITS": str(bits)}))


def whole_process(work: Path, repeats: int, *flags: object) -> float:
    return statistics.median(fit(work / "out", *flags)[0] for _ in range(repeats))


def papers_simulation(work: Path) -> None:
    def plain_c(kind: str) -> float:
        y, x, _ = data[kind]
        y = np.ascontiguousarray(y[:, :, 0], np.complex128)
        start = time.perf_counter()
        baseline.appendix(y, x)
        return time.perf_counter() - start

    data = {kind: simulate_paper(work / kind, kind, 1) for kind in KINDS}
    measures: dict[tuple[str, str], Callable[[], float]] = {}
    with optional("the comparison with plain C"):
        baseline = reference("baseline")
        baseline.library()
        measures.update({(kind, "plain C"): partial(plain_c, kind) for kind in KINDS})
    for kind in KINDS:
        for method in METHODS:
            flags = [*paper_flags(work / kind), "--method", method, "--threads", 1, *BARE]
            measures[kind, f"whole process, {method}"] = partial(whole_process, work, 7, *flags)
    info = run("info")
    widest = next(bits for bits in WIDTHS if f"{bits}-bit" in info)
    for method in METHODS:
        for bits in WIDTHS[WIDTHS.index(widest):]:
            measures["both", f"engine, {method}, {bits} bits"] = partial(engine_seconds_at, bits, work / "both", method)

    print("50x50x200 on one thread")
    with only_on({max(os.sched_getaffinity(0))}):
        seconds = in_turns(5, measures)
    for (kind, name), value in seconds.items():
        ratio = f"{seconds[kind, 'plain C'] / value:6.0f}x" if (kind, "plain C") in seconds else ""
        print(f"  {kind:6}{name:36}{1000 * value:8.1f} ms {ratio}")


def against_earlier_release(work: Path) -> None:
    """The two take turns with no peer between them, since a fit that follows a long pause gets its memory slowly."""
    def motor(program: object) -> float:
        shutil.rmtree(work / "out", ignore_errors=True)
        return process_seconds(program, "fit", *MOTOR_FLAGS, "--output", work / "out")

    use_data("motor")
    if "EARLIER_CVMP" not in os.environ:
        raise Missing("EARLIER_CVMP names no other release's program.")
    programs = {"this": CVMP, "earlier": os.environ["EARLIER_CVMP"]}
    seconds = in_turns(31, {name: partial(motor, program) for name, program in programs.items()})
    print(f"Motor at all defaults: {seconds['this']:.2f} s, and {seconds['earlier']:.2f} s under the earlier release: "
          f"{seconds['earlier'] / seconds['this']:.2f}x")


def stages(record: dict[str, Any]) -> str:
    times = ", ".join(f"{stage} {1000 * value:.0f}" for stage, value in record["seconds"].items())
    return f"{times} ms; {record['convergence']['mean_sweeps']:.0f} sweeps"


def simulated_head(work: Path) -> None:
    flags = [*simulate_head(work / "raw"), "--events", work / "raw/events.tsv"]
    print(f"cvmp simulate-head at all defaults, as a whole process: {whole_process(work, 5, *flags):.2f} s, "
          f"{fit_megabytes(work / 'out', *flags):.0f} MB")
    print(f"  {stages(fit(work / 'out', *flags)[1])}")


def real_runs(work: Path) -> None:
    use_data("motor", "localizer")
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
        print(f"  {job}: {stages(fit(work / 'out', *flags)[1])}")


def afni(work: Path) -> None:
    """AFNI's least-squares GLM of the localizer, without and with its realignment, and the time to only inflate it."""
    def timed(*commands: list[object]) -> float:
        for old in work.glob("afni*"):
            old.unlink()
        with chdir(work):  # AFNI leaves its warnings in a file there.
            return sum(process_seconds(*command) for command in commands)

    def glm(series: object, *more: object) -> list[object]:
        return ["3dDeconvolve", "-force_TR", 2, "-input", series, "-polort", "A", "-automask", "-num_stimts",
                len(CONDITIONS), *stimuli, *more, "-tout", "-jobs", len(os.sched_getaffinity(0)),
                "-x1D", work / "afni.xmat.1D", "-bucket", work / "afni.nii.gz"]

    def inflate() -> float:
        start = time.perf_counter()
        gzip.decompress(Path(image).read_bytes())
        return time.perf_counter() - start

    use_data("localizer")
    if not (shutil.which("3dDeconvolve") and shutil.which("3dvolreg")):
        raise Missing("AFNI's 3dDeconvolve and 3dvolreg are not on the PATH.")
    image, events = f"{LOCALIZER}_bold.nii.gz", pandas.read_csv(f"{LOCALIZER}_events.tsv", sep="\t")
    stimuli: list[object] = []
    for number, (name, rows) in enumerate(events.groupby("trial_type"), 1):
        np.savetxt(work / f"{name}.1D", [rows.onset])
        stimuli += ["-stim_times", number, work / f"{name}.1D", f"SPMG1({rows.duration.median()})"]
    realign: list[object] = ["3dvolreg", "-prefix", work / "afni-moved.nii", "-1Dfile", work / "afni.1D", image]
    seconds = in_turns(5, {
        "cvmp": partial(whole_process, work, 3, "--magnitude", image, "--events", f"{LOCALIZER}_events.tsv"),
        "zlib's inflation alone": inflate, "3dDeconvolve": partial(timed, glm(image)),
        "with 3dvolreg": partial(timed, realign, glm(work / "afni-moved.nii", "-ortvec", work / "afni.1D", "motion"))})
    for name, value in seconds.items():
        print(f"  {name:24}{value:6.2f} s {value / seconds['cvmp']:6.2f}x")


def serial_shares(work: Path) -> None:
    """By Amdahl's law, two threads take (1 + share) / 2 of one thread's time."""
    def timed(*command: object) -> float:
        shutil.rmtree(work / "out", ignore_errors=True)
        return process_seconds(CVMP, *command, "--output", work / "out")

    use_data("motor", "localizer", "template", "reappraisal")
    jobs: dict[str, list[object]] = {
        "motor": ["fit", *MOTOR_FLAGS], "with a template": ["fit", *MOTOR_FLAGS, "--template", TEMPLATE],
        "localizer": ["fit", "--magnitude", f"{LOCALIZER}_bold.nii.gz", "--events", f"{LOCALIZER}_events.tsv"],
        "group's peaks": ["group", "--estimate", REAPPRAISAL],
        "group's TFCE": ["group", "--estimate", REAPPRAISAL, "--template", TEMPLATE, "--test", "tfce"]}
    for job, command in jobs.items():
        seconds = in_turns(5, {count: partial(timed, *command, "--threads", count) for count in (1, 2)})
        print(f"  {job}: {seconds[1]:.2f} s on one thread and {seconds[2]:.2f} s on two, "
              f"so {2 * seconds[2] / seconds[1] - 1:.0%} is serial")


if __name__ == "__main__":
    measure(simulated_head, real_runs, afni, serial_shares, against_earlier_release, papers_simulation)
