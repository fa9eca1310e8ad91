"""How cvmp's time and memory grow with voxels, scans, threads and sweeps, and what pinning gains."""
from __future__ import annotations

import json
import os
import statistics
from functools import partial
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from harness import fit, fit_megabytes, in_turns, load, measure, only_on, paper_flags, process_seconds, run

import cvmp


def simulated(work: Path, size: str, scans: int, snr: float = 10) -> list[object]:
    """Effects shrink as the run grows, so that z scores, and with them the sweeps that chains need, stay alike."""
    folder, scale = work / f"{size}-{scans}-{snr}", (200 / scans) ** 0.5
    flags = ["--size", size, "--scans", scans, "--snr", snr, "--cnr", scale,
             "--phase-change", 0.873 * scale / snr, "--kind", "both", "--output", folder, "--overwrite"]
    run("simulate", *flags)
    return [*paper_flags(folder), "--no-report"]


def moving_head(folder: Path, shape: tuple[int, int, int], scans: int, millimetres: float) -> list[object]:
    """A textured ellipsoid in 38% of the grid, as 16-bit magnitude and Siemens phase, with drift and one active ball.

    It sways by about a millimetre. Effects shrink as the run grows, so that z scores stay alike.
    """
    folder.mkdir()
    rng, task = np.random.default_rng(1), np.arange(scans) // 15 % 2
    np.savetxt(folder / "task.txt", task)
    axes = np.meshgrid(*(np.linspace(-1, 1, n, dtype="f4") for n in shape), indexing="ij", sparse=True)
    parts = np.empty((*shape, scans, 2), "i2", order="F").transpose(4, 0, 1, 2, 3)
    for t in range(scans):
        sway = (np.sin(t / (9 + 4 * axis)) + 0.1 * rng.normal() for axis in range(3))
        i, j, k = (p - np.float32(shift / (millimetres * n)) for p, shift, n in zip(axes, sway, shape))
        head = np.clip((0.9 - i * i - j * j - k * k) * 7, 0, 1) * (1 + 0.15 * np.sin(17 * i) * np.sin(13 * j + 5 * k))
        change = ((i - 0.3) ** 2 + j * j + k * k < 0.02) * np.float32(0.22 / scans**0.5 * task[t])
        noise = 20 * rng.standard_normal((*shape, 2), "f4").view("c8")[..., 0]
        y = 1000 * head * (1 + change) * np.exp(1j * (4 * i + t / 300 + change)) + noise
        parts[0, ..., t], parts[1, ..., t] = abs(y), np.angle(y) * 4095 / np.pi
    for name, values in zip(("mag", "phase"), parts):
        nibabel.Nifti1Image(values, np.diag([millimetres] * 3 + [1])).to_filename(folder / f"{name}.nii")
    return ["--magnitude", folder / "mag.nii", "--phase", folder / "phase.nii", "--regressor", folder / "task.txt",
            "--tr", 1]


def many_conditions(path: Path, conditions: int, scans: int) -> list[object]:
    """Short events in a random order, 1.6 s apart at a TR of 1 s."""
    rng = np.random.default_rng(2)
    onsets = np.arange(4, scans - 12, 1.6) + rng.uniform(0, 0.6)
    numbers = rng.permutation(len(onsets)) % conditions
    rows = (f"{onset:.2f}\t1\tc{number:02}\n" for onset, number in zip(onsets, numbers))
    path.write_text("onset\tduration\ttrial_type\n" + "".join(rows))
    return ["--events", path]


def wall(work: Path, *flags: object) -> float:
    return fit(work / "out", *flags)[0]


def stages(work: Path, names: tuple[str, ...], *flags: object) -> float:
    seconds = fit(work / "out", *flags)[1]["seconds"]
    return float(sum(seconds.get(name, 0) for name in names))


def growth(work: Path) -> None:
    print("A moving head: the whole process at default settings, with motion, shams and the report")
    sizes = {"48x48x24 x 200": ((48, 48, 24), 200, 4.0), "ten times the voxels": ((96, 96, 60), 200, 2.0),
             "ten times the scans": ((48, 48, 24), 2000, 4.0), "96x96x60 x 490": ((96, 96, 60), 490, 2.0)}
    runs = {name: moving_head(work / name, *size) for name, size in sizes.items()}
    for name, seconds in in_turns(5, {name: partial(wall, work, *flags) for name, flags in runs.items()}).items():
        megabytes = fit_megabytes(work / "out", *runs[name])
        record = json.loads((work / "out" / "fit.json").read_text())
        assert record["runs"][0]["motion"]["resampled"]
        print(f"  {name:22}{record['voxels']:7} voxels {seconds:7.3f} s {megabytes:6.0f} MB "
              f"(estimated: {record['engine']['memory_estimate_bytes'] / 1e6:.0f})")


def conditions(work: Path) -> None:
    flags = [*moving_head(work / "run", (104, 90, 72), 400, 2.0)[:4], "--tr", 1]
    for count in (6, 60):
        command = [*flags, *many_conditions(work / "events.tsv", count, 400)]
        print(f"104x90x72 x 400 with {count} conditions: {wall(work, *command):.1f} s, "
              f"{fit_megabytes(work / 'out', *command):.0f} MB")
    if earlier := os.environ.get("EARLIER_CVMP"):
        print(f"  The earlier release: {process_seconds(earlier, 'fit', *command, '--output', work / 'old'):.1f} s")


def papers_size(work: Path) -> None:
    flags = simulated(work, "96x96x6", 490)
    methods = {"default": flags, "paper": [*flags, "--method", "paper", "--parcels", 25]}
    for name, seconds in in_turns(5, {name: partial(wall, work, *flags) for name, flags in methods.items()}).items():
        print(f"96x96x6 x 490, {name} method: {seconds:.3f} s")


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


if __name__ == "__main__":
    measure(growth, conditions, papers_size, threads, sweeps)
