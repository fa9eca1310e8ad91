"""A part of raw_runs.py: counts the confirmed phase voxels of the real run, and draws docs/pictures/motor.png."""
from __future__ import annotations

import importlib
from pathlib import Path

import numpy as np

from harness import MOTOR_FLAGS, ROOT, fit, load, use_data

SLICES = range(23, 29)


def draw(maps: Path) -> None:
    pyplot = importlib.import_module("matplotlib.pyplot")
    anatomy = load(maps / "part-mag_stat-baseline_statmap.nii.gz")
    confirmed = load(maps / "contrast-a_desc-confirmed_dseg.nii.gz")
    figure, rows = pyplot.subplots(2, figsize=(10, 3.9), layout="constrained")
    for axes, bit, part, name in zip(rows, (1, 2), ("mag", "phase"), ("Magnitude", "Phase")):
        z = np.where(confirmed & bit, load(maps / f"contrast-a_part-{part}_stat-z_statmap.nii.gz"), np.nan)
        under, over = (np.hstack([image[14:66, 12:72, k].T for k in SLICES]) for image in (anatomy, z))
        axes.imshow(under, cmap="gray", vmin=0)
        shown = axes.imshow(over, cmap="bwr", vmin=-6, vmax=6, interpolation="nearest")
        figure.colorbar(shown, label="z", pad=0.01)
        axes.set(xticks=[], yticks=[], ylabel=name)
    figure.savefig(ROOT / "docs/pictures/motor.png", dpi=100)


def motor(work: Path) -> None:
    use_data("motor")
    fit(work / "maps", *MOTOR_FLAGS)
    phase = load(work / "maps/contrast-a_desc-confirmed_dseg.nii.gz") & 2 > 0
    print(f"Confirmed in the phase: {phase.sum()} voxels, {phase[:, 38:, 22:].sum()} high at the back, "
          f"and {phase[:, :38, :20].sum()} low in front")
    draw(work / "maps")
