"""Measures the figures of docs/validation.md on raw runs: a moving head, several echoes, and real motion."""
from __future__ import annotations

import csv
import importlib.util
import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from harness import (CVMP, LOCALIZER, Missing, fit, load, measure, process_seconds, reference, run, simulate_head,
                     use_data)
from motor import motor

# A turn counts as the distance that it moves a point 50 mm from its axis.
IN_MILLIMETRES = np.array([1, 1, 1, 50, 50, 50])


def pose_error(estimated: Path, truth: Any) -> float:
    """The root mean square over the scans, in mm."""
    errors = (np.loadtxt(estimated, skiprows=1)[:, :6] - truth) * IN_MILLIMETRES
    return float(np.sqrt((errors**2).sum(1).mean()))


def simulated_heads(work: Path) -> None:
    print("cvmp simulate-head: recall and false share in each part; rms error of the poses in mm; warnings")
    raw, maps = work / "raw", work / "maps"
    for flags in ("--motion 1", "--motion 3", "--motion 6", "--echoes 3 --effect 0.6"):
        echo_times = ["--echo-times", "14,30,46"] if "--echoes" in flags else []
        for seed in (1, 2):
            images = simulate_head(raw, *flags.split(), "--seed", seed)
            _, record = fit(maps, *images, *echo_times, "--events", raw / "events.tsv", "--no-report")
            table = run("evaluate", "--fit", maps, "--truth", raw, "--tsv").splitlines()
            found = "  ".join(f"{row['part']} {float(row['recall']):.3f} {1 - float(row['precision']):.3f}"
                              for row in csv.DictReader(table, delimiter="\t") if row["part"] != "either")
            error = pose_error(maps / "motion.tsv", np.loadtxt(raw / "true_motion.tsv", skiprows=1))
            print(f"  {flags:24} seed {seed}  {found}  {error:.3f}  {len(record['warnings'])}", flush=True)


def study(work: Path, **options: Any) -> Path:
    shutil.rmtree(work / "raw", ignore_errors=True)
    reference("scanner").write_study(work / "raw", **options)
    return work / "raw"


def fitted(raw: Path, *flags: object) -> tuple[Path, float]:
    """The folder of `cvmp bids`'s maps, and its wall time."""
    output = raw.parent / "maps"
    shutil.rmtree(output, ignore_errors=True)
    return output / "sub-01" / "func", process_seconds(CVMP, "bids", raw, output, "participant", *flags)


def scores(raw: Path, maps: Path) -> str:
    kinds = load(next(maps.glob("*contrast-tap_dseg.nii.gz")))
    found = reference("scanner").score(raw, kinds & 1 > 0, kinds & 2 > 0)
    return "  ".join(f"{part} {value['recall']:.3f} {value['false_share']:.3f}" for part, value in found.items())


def independent_heads(work: Path) -> None:
    use_data("bids/medic_sbref")
    print("Recall and false share in each part; rms error of the poses in mm; warnings")
    cases: list[dict[str, Any]] = [dict(seed=seed) for seed in range(1, 6)]
    cases += [dict(seed=seed, **more) for more in ({"motion": 3}, {"runs": 2}) for seed in (1, 2)]
    for options in [*cases, dict(motion=6), dict(motion=0, effect=3)]:
        raw = study(work, **options)
        maps, _ = fitted(raw)
        record = json.loads(next(maps.glob("*fit.json")).read_text())
        truth = np.vstack([np.loadtxt(path) for path in sorted(raw.rglob("*poses.txt"))])
        error = pose_error(next(maps.glob("*motion.tsv")), truth)
        state = "resampled" if record["runs"][0]["motion"]["resampled"] else "untouched"
        print(f"  {str(options):30}{scores(raw, maps)}  {error:.3f}  {state}  {len(record['warnings'])}", flush=True)


def echoes(work: Path) -> None:
    use_data("bids/medic_sbref")
    print("Three echoes: mean z of active voxels over the best single echo's, and the sd of inactive voxels' z")
    for seed in (1, 2, 3):
        raw = study(work, seed=seed, echoes=3, motion=0, effect=0.6)
        beta, gamma, brain = (load(raw / f"derivatives/truth/{name}.nii.gz")
                              for name in ("true_beta1", "true_gamma1", "brain"))
        signs = {"mag": (beta > 0) * brain, "phase": np.sign(gamma) * (abs(gamma) > 0.6 * 0.014) * brain}
        inactive = {"mag": (beta == 0) & (brain > 0), "phase": (abs(gamma) < 0.0005) & (brain > 0)}
        maps, apart = fitted(raw)
        singles = {part: [load(path) for path in maps.glob(f"*part-{part}_stat-z_*")] for part in signs}
        maps, together = fitted(raw, "--echoes", "combine")
        for part, sign in signs.items():
            z = load(next(maps.glob(f"*part-{part}_stat-z_*")))
            gain = (z * sign).sum() / max((single * sign).sum() for single in singles[part])
            print(f"  seed {seed}, {part:6}{gain:.3f} {z[inactive[part]].std():.3f}", flush=True)
        print(f"  seed {seed}: together they take {3 * together / apart:.2f} times as long as one")
    raw = study(work, echoes=3, effect=0.6)
    maps, _ = fitted(raw, "--echoes", "combine")
    gamma, brain = (load(raw / f"derivatives/truth/{name}.nii.gz") for name in ("true_gamma1", "brain"))
    called = (load(next(maps.glob("*contrast-tap_dseg.nii.gz"))) & 2 > 0) & (brain > 0)
    along_z = gamma * np.sign(load(next(maps.glob("*part-phase_stat-z_*"))))
    print(f"  moving: {scores(raw, maps)}; {(along_z[called] < 0.001).mean():.3f} of the phase's calls have "
          "a true change below 0.001 rad or of the other sign", flush=True)


def beside_nipy(work: Path) -> None:
    """Compares where the two put the brain's voxels, since their parameters follow different conventions."""
    use_data("localizer")
    if importlib.util.find_spec("nipy") is None:
        raise Missing("nipy is not installed.")
    nipy, registration = map(importlib.import_module, ("nipy", "nipy.algorithms.registration.groupwise_registration"))
    image = nipy.load_image(f"{LOCALIZER}_bold.nii.gz")
    theirs = registration.SpaceRealign(image)
    theirs.estimate(refscan=0)
    fit(work / "out", "--magnitude", f"{LOCALIZER}_bold.nii.gz", "--events", f"{LOCALIZER}_events.tsv", "--no-report")
    poses = np.loadtxt(work / "out" / "motion.tsv", skiprows=1)[:, :6]

    affine = image.affine[np.ix_([0, 1, 2, 4], [0, 1, 2, 4])]
    voxels = np.argwhere(load(work / "out" / "mask.nii.gz"))[::50]
    sizes, centre = np.linalg.norm(affine[:3, :3], axis=0), (np.array(image.shape[:3]) - 1) / 2
    points = (voxels - centre) * sizes
    ours = np.array([Rotation.from_euler("xyz", pose[3:]).apply(points) + pose[:3] for pose in poses])
    homogeneous = np.c_[voxels, np.ones(len(voxels))].T
    moved = [(np.linalg.inv(affine) @ each.as_affine() @ affine @ homogeneous)[:3].T for each in theirs._transforms[0]]
    peer = (np.array(moved) - centre) * sizes

    def rms(distances: Any) -> float:
        return float(np.sqrt((distances**2).sum(-1).mean()))

    print(f"Localizer: the brain moves by {rms(ours - ours.mean(0)):.3f} mm rms around its mean position, and nipy's "
          f"estimate differs by {rms(ours - ours.mean(0) - peer + peer.mean(0)):.3f} mm rms; "
          f"from the first scan, by {rms(ours - peer):.3f} mm")


if __name__ == "__main__":
    measure(simulated_heads, independent_heads, echoes, beside_nipy, motor)
