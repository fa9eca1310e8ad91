"""How cvmp's time and memory grow with voxels, scans, threads and sweeps, and what pinning gains."""
from __future__ import annotations

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import nibabel
import numpy as np

from harness import CVMP, fit, fit_megabytes, in_turns, paper_flags


def simulated(work: Path, size: str, scans: int, regions: int = 3, snr: float = 10) -> list[object]:
    """Effects shrink as the run grows, so that z scores, and with them the sweeps that chains need, stay alike."""
    folder, scale = work / f"{size}-{scans}-{snr}", (200 / scans) ** 0.5
    flags = ["--size", size, "--scans", scans, "--regions", regions, "--snr", snr, "--cnr", scale,
             "--phase-change", 0.873 * scale / snr, "--kind", "both", "--output", folder, "--overwrite"]
    subprocess.run([CVMP, "simulate", *map(str, flags)], check=True, capture_output=True)
    return [*paper_flags(folder), "--no-report"]


def wall(work: Path, *flags: object) -> float:
    return fit(work / "out", *flags)[0]


def stages(work: Path, names: tuple[str, ...], *flags: object) -> float:
    seconds = fit(work / "out", *flags)[1]["seconds"]
    return float(sum(seconds.get(name, 0) for name in names))


def growth(work: Path) -> None:
    print("Whole process at default settings")
    runs = {"64x64x6 x 200": simulated(work, "64x64x6", 200), "64x64x60 x 200": simulated(work, "64x64x60", 200, 30),
            "64x64x6 x 2000": simulated(work, "64x64x6", 2000), "96x96x6 x 490": simulated(work, "96x96x6", 490)}
    for name, seconds in in_turns(5, {name: partial(wall, work, *flags) for name, flags in runs.items()}).items():
        print(f"  {name:18}{seconds:7.3f} s {fit_megabytes(work / 'out', *runs[name]):6.0f} MB")
    paper = [*runs["96x96x6 x 490"], "--method", "paper", "--parcels", 25]
    print(f"  96x96x6 x 490 with --method paper: {in_turns(5, {0: partial(wall, work, *paper)})[0]:.3f} s")


def threads(work: Path) -> None:
    print("The engine, without reading and writing, at 1000 sweeps")
    engine = ("design", "field", "voxels", "noise", "chains")
    for size in ("50x50", "64x64x16"):
        for method in ("collapsed", "paper"):
            flags = [*simulated(work, size, 200), "--method", method, "--max-mcse", 0]
            seconds = in_turns(21, {(count, pin): partial(stages, work, engine, *flags, "--threads", count, "--pin", pin)
                                    for count, pin in ((1, "auto"), (2, "on"), (2, "off"))})
            print(f"  {size:9}{method:10}1 thread {1000 * seconds[1, 'auto']:6.1f} ms; 2 pinned "
                  f"{seconds[1, 'auto'] / seconds[2, 'on']:.2f}x; 2 free {seconds[1, 'auto'] / seconds[2, 'off']:.2f}x")


def sweeps(work: Path) -> None:
    print("Nanoseconds for a sweep of both parts of a voxel, on one thread")
    runs = {(scans, snr): simulated(work, "50x50", scans, snr=snr) for scans, snr in ((200, 10), (2000, 10), (1000, 200))}
    for method in ("collapsed", "paper"):
        options = ["--method", method, "--iterations", 10_000, "--max-mcse", 0, "--threads", 1]
        seconds = in_turns(7, {key: partial(stages, work, ("chains",), *flags, *options) for key, flags in runs.items()})
        print(f"  {method:10}" + "; ".join(f"T {t}, SNR {snr}: {40 * value:.2f}" for (t, snr), value in seconds.items()))


def whole_brain(work: Path) -> None:
    """An ellipsoid that fills 38% of the grid, as 16-bit magnitude and Siemens phase, with drift and one active ball."""
    rng, shape, scans = np.random.default_rng(1), (96, 96, 60), 490
    i, j, k = np.meshgrid(*(np.linspace(-1, 1, n, dtype="f4") for n in shape), indexing="ij")
    head, ball = i * i + j * j + k * k < 0.83, (i - 0.3) ** 2 + j * j + k * k < 0.02
    task = np.arange(scans) // 15 % 2
    np.savetxt(work / "task.txt", task)
    parts = np.empty((2, *shape, scans), "i2").transpose().copy().transpose()
    for t in range(scans):
        noise = 20 * rng.standard_normal((*shape, 2), "f4").view("c8")[..., 0]
        y = (1000 * head + 10 * ball * task[t]) * np.exp(1j * (4 * i + t / 300 + 0.01 * ball * task[t])) + noise
        parts[0, ..., t], parts[1, ..., t] = abs(y), np.angle(y) * 4095 / np.pi
    for name, values in zip(("mag", "phase"), parts):
        nibabel.Nifti1Image(values, np.eye(4)).to_filename(work / f"{name}.nii")

    flags = ["--magnitude", work / "mag.nii", "--phase", work / "phase.nii", "--regressor", work / "task.txt", "--tr", 1]
    megabytes, (seconds, record) = fit_megabytes(work / "out", *flags), fit(work / "out", *flags)
    data = record["voxels"] * scans * 8 / 1e6
    print(f"96x96x60 x 490 complex, {record['voxels']} voxels in the mask: {seconds:.2f} s, and a peak of "
          f"{megabytes:.0f} MB for {data:.0f} MB of masked data (estimated: {record['engine']['memory_estimate_bytes'] / 1e6:.0f})")


if __name__ == "__main__":
    for measure in (growth, threads, sweeps, whole_brain):
        with tempfile.TemporaryDirectory() as name:
            measure(Path(name))
