"""How cvmp's time and memory grow with voxels, scans, threads and sweeps, and what pinning gains."""
from __future__ import annotations

import os
import statistics
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from harness import CVMP, fit, fit_megabytes, in_turns, load, only_on, paper_flags

import cvmp


def simulated(work: Path, size: str, scans: int, snr: float = 10) -> list[object]:
    """Effects shrink as the run grows, so that z scores, and with them the sweeps that chains need, stay alike."""
    folder, scale = work / f"{size}-{scans}-{snr}", (200 / scans) ** 0.5
    flags = ["--size", size, "--scans", scans, "--snr", snr, "--cnr", scale,
             "--phase-change", 0.873 * scale / snr, "--kind", "both", "--output", folder, "--overwrite"]
    subprocess.run([CVMP, "simulate", *map(str, flags)], check=True, capture_output=True)
    return [*paper_flags(folder), "--no-report"]


def stacked(work: Path, flags: list[object], copies: int) -> list[object]:
    """The same run with its slices repeated, so that only the number of voxels differs."""
    images = {flag: work / f"stacked{flag.name}" for flag in flags if isinstance(flag, Path) and flag.suffix == ".nii"}
    for source, target in images.items():
        image = nibabel.load(source)
        nibabel.Nifti1Image(np.tile(image.dataobj, (1, 1, copies, 1)), image.affine).to_filename(target)
    return [images.get(flag, flag) if isinstance(flag, Path) else flag for flag in flags]


def wall(work: Path, *flags: object) -> float:
    return fit(work / "out", *flags)[0]


def stages(work: Path, names: tuple[str, ...], *flags: object) -> float:
    seconds = fit(work / "out", *flags)[1]["seconds"]
    return float(sum(seconds.get(name, 0) for name in names))


def growth(work: Path) -> None:
    print("Whole process at default settings")
    small = simulated(work, "64x64x8", 200)
    runs = {"64x64x8 x 200": small, "64x64x80 x 200": stacked(work, small, 10),
            "64x64x8 x 2000": simulated(work, "64x64x8", 2000), "96x96x6 x 490": simulated(work, "96x96x6", 490)}
    for name, seconds in in_turns(5, {name: partial(wall, work, *flags) for name, flags in runs.items()}).items():
        print(f"  {name:18}{seconds:7.3f} s {fit_megabytes(work / 'out', *runs[name]):6.0f} MB")
    paper = [*runs["96x96x6 x 490"], "--method", "paper", "--parcels", 25]
    print(f"  96x96x6 x 490 with --method paper: {in_turns(5, {0: partial(wall, work, *paper)})[0]:.3f} s")


def threads(work: Path) -> None:
    """Virtual CPUs can differ in speed, so one thread is timed on each, and their mean speed is the unit."""
    def engine(cpus: set[int], **options: Any) -> float:
        with only_on(cpus):
            seconds = cvmp.fit(**arrays, tr=1, max_mcse=0, threads=len(cpus), **options).info["seconds"]
        return float(sum(seconds.values()))

    print("The engine on arrays, at 1000 sweeps: two threads against one")
    first, second = sorted(os.sched_getaffinity(0))[:2]
    for size, rounds in (("50x50", 151), ("64x64x16", 15)):
        _, real, _, imag, _, regressor, _ = simulated(work, size, 200)
        arrays: dict[str, Any] = dict(real=load(real).copy("F"), imag=load(imag).copy("F"), regressor=regressor)
        for method in ("collapsed", "paper"):
            cases = {"first": ({first}, "on"), "second": ({second}, "on"),
                     "pinned": ({first, second}, "on"), "free": ({first, second}, "off")}
            seconds = in_turns(rounds, {name: partial(engine, cpus, pin=pin, method=method)
                                        for name, (cpus, pin) in cases.items()})
            one = statistics.harmonic_mean([seconds["first"], seconds["second"]])
            print(f"  {size:9}{method:10}one thread {1000 * seconds['first']:.1f} and "
                  f"{1000 * seconds['second']:.1f} ms; two pinned {one / seconds['pinned']:.2f}x; "
                  f"two free {one / seconds['free']:.2f}x")


def sweeps(work: Path) -> None:
    print("Nanoseconds for a sweep of both parts of a voxel, on one thread")
    runs = {f"T {t}, SNR {snr}": simulated(work, "50x50", t, snr) for t, snr in ((200, 10), (2000, 10), (1000, 200))}
    for method in ("collapsed", "paper"):
        options = ["--method", method, "--iterations", 10_000, "--max-mcse", 0, "--threads", 1]
        measures = {name: partial(stages, work, ("chains",), *flags, *options) for name, flags in runs.items()}
        times = (f"{name}: {1e9 * seconds / (2500 * 10_000):.2f}" for name, seconds in in_turns(7, measures).items())
        print(f"  {method:10}" + "; ".join(times))


def whole_brain(work: Path) -> None:
    """An ellipsoid in 38% of the grid, as 16-bit magnitude and Siemens phase, with drift and one active ball."""
    rng, shape, scans = np.random.default_rng(1), (96, 96, 60), 490
    i, j, k = np.meshgrid(*(np.linspace(-1, 1, n, dtype="f4") for n in shape), indexing="ij")
    head, ball = i * i + j * j + k * k < 0.83, (i - 0.3) ** 2 + j * j + k * k < 0.02
    task = np.arange(scans) // 15 % 2
    np.savetxt(work / "task.txt", task)
    parts = np.empty((*shape, scans, 2), "i2", order="F").transpose(4, 0, 1, 2, 3)
    for t in range(scans):
        noise = 20 * rng.standard_normal((*shape, 2), "f4").view("c8")[..., 0]
        y = (1000 * head + 10 * ball * task[t]) * np.exp(1j * (4 * i + t / 300 + 0.01 * ball * task[t])) + noise
        parts[0, ..., t], parts[1, ..., t] = abs(y), np.angle(y) * 4095 / np.pi
    for name, values in zip(("mag", "phase"), parts):
        nibabel.Nifti1Image(values, np.eye(4)).to_filename(work / f"{name}.nii")

    flags = ["--magnitude", work / "mag.nii", "--phase", work / "phase.nii", "--regressor", work / "task.txt"]
    megabytes, (seconds, record) = fit_megabytes(work / "out", *flags), fit(work / "out", *flags)
    data, estimate = record["voxels"] * scans * 8 / 1e6, record["engine"]["memory_estimate_bytes"] / 1e6
    print(f"96x96x60 x 490 complex, {record['voxels']} voxels in the mask: {seconds:.2f} s, and a peak of "
          f"{megabytes:.0f} MB for {data:.0f} MB of masked data (estimated: {estimate:.0f})")


if __name__ == "__main__":
    for measure in (growth, threads, sweeps, whole_brain):
        with tempfile.TemporaryDirectory() as name:
            measure(Path(name))
