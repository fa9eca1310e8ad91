"""Measures the figures of docs/validation.md on raw runs: a moving head, several echoes, and real motion."""
from __future__ import annotations

import importlib.util
import json
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from harness import CVMP, LOCALIZER, fit, load, reference

scanner = reference("scanner")

# A turn counts as the distance that it moves a point 50 mm from its axis.
IN_MILLIMETRES = np.array([1, 1, 1, 50, 50, 50])


def study(work: Path, **options: Any) -> Path:
    shutil.rmtree(work / "raw", ignore_errors=True)
    scanner.write_study(work / "raw", **options)
    return work / "raw"


def fitted(raw: Path, *flags: object) -> tuple[Path, float]:
    """The folder of `cvmp bids`'s maps, and its wall time."""
    output = raw.parent / "maps"
    shutil.rmtree(output, ignore_errors=True)
    start = time.perf_counter()
    subprocess.run([CVMP, "bids", raw, output, "participant", *map(str, flags)], check=True, capture_output=True)
    return output / "sub-01" / "func", time.perf_counter() - start


def scores(raw: Path, maps: Path) -> str:
    kinds = load(next(maps.glob("*contrast-tap_dseg.nii.gz")))
    found = scanner.score(raw, kinds & 1 > 0, kinds & 2 > 0)
    return "  ".join(f"{part} {value['recall']:.3f} {value['false_share']:.3f}" for part, value in found.items())


def moving_heads(work: Path) -> None:
    print("Recall and false share in each part; rms error of the poses in mm; warnings")
    cases: list[dict[str, Any]] = [dict(seed=seed) for seed in range(1, 6)]
    cases += [dict(seed=seed, **more) for more in ({"motion": 3}, {"runs": 2}) for seed in (1, 2)]
    for options in [*cases, dict(motion=6), dict(motion=0, effect=3)]:
        raw = study(work, **options)
        maps, _ = fitted(raw)
        record = json.loads(next(maps.glob("*fit.json")).read_text())
        truth = np.vstack([np.loadtxt(path) for path in sorted(raw.rglob("*poses.txt"))])
        errors = (np.loadtxt(next(maps.glob("*motion.tsv")), skiprows=1)[:, :6] - truth) * IN_MILLIMETRES
        state = "resampled" if record["runs"][0]["motion"]["resampled"] else "untouched"
        print(f"  {str(options):30}{scores(raw, maps)}  {np.sqrt((errors**2).sum(1).mean()):.3f}  {state}  "
              f"{len(record['warnings'])}", flush=True)


def echoes(work: Path) -> None:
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
    if importlib.util.find_spec("nipy") is None:
        print("nipy is not installed, so the localizer's poses are not compared.")
        return
    nipy, registration = reference("nipy"), reference("nipy.algorithms.registration.groupwise_registration")
    image = nipy.load_image(f"{LOCALIZER}_bold.nii.gz")
    theirs = registration.SpaceRealign(image)
    theirs.estimate(refscan=0)
    fit(work / "out", "--magnitude", f"{LOCALIZER}_bold.nii.gz", "--events", f"{LOCALIZER}_events.tsv", "--no-report")
    poses = np.loadtxt(work / "out" / "motion.tsv", skiprows=1)[:, :6]

    affine = image.affine[np.ix_([0, 1, 2, 4], [0, 1, 2, 4])]
    voxels = np.argwhere(load(work / "out" / "mask.nii.gz"))[::50]
    sizes, centre = np.linalg.norm(affine[:3, :3], axis=0), (np.array(image.shape[:3]) - 1) / 2
    points, rotation = (voxels - centre) * sizes, reference("scipy.spatial.transform").Rotation
    ours = np.array([rotation.from_euler("xyz", pose[3:]).apply(points) + pose[:3] for pose in poses])
    homogeneous = np.c_[voxels, np.ones(len(voxels))].T
    moved = [(np.linalg.inv(affine) @ each.as_affine() @ affine @ homogeneous)[:3].T for each in theirs._transforms[0]]
    peer = (np.array(moved) - centre) * sizes

    def rms(distances: Any) -> float:
        return float(np.sqrt((distances**2).sum(-1).mean()))

    print(f"Localizer: the brain moves by {rms(ours - ours.mean(0)):.3f} mm rms around its mean place, and nipy's "
          f"estimate differs by {rms(ours - ours.mean(0) - peer + peer.mean(0)):.3f} mm rms; "
          f"from the first scan, by {rms(ours - peer):.3f} mm")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for measure in (moving_heads, echoes, beside_nipy):
            measure(Path(folder))
