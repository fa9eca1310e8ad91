"""Templates, veins and groups against a simulated study's truth, and a group's error rate on real contrast maps."""
from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from harness import CVMP, REAPPRAISAL, TEMPLATE, load, reference

import cvmp

cohort, pandas, stats = map(reference, ("cohort", "pandas", "scipy.stats"))

# A confirmed voxel this many millimetres beyond every true region is false.
FAR = 12


def person(study: Path, results: Path, subject: str) -> dict[str, float]:
    truth, stem = study / "derivatives/truth" / subject, results / subject / "func" / f"{subject}_task-tap"
    brain = nibabel.load(truth / "brain.nii.gz")
    inside = brain.get_fdata() > 0
    matrix = np.vstack([json.loads(Path(f"{stem}_fit.json").read_text())["registration"]["matrix"], [0, 0, 0, 1]])
    places = nibabel.affines.apply_affine(matrix @ brain.affine, np.argwhere(inside))
    misses = places - load(truth / "template_xyz.nii.gz")[inside]

    vein, tissue = load(truth / "vein.nii.gz"), load(truth / "tissue.nii.gz")
    marked = load(f"{stem}_contrast-tap_desc-vein_probseg.nii.gz") > 0.5
    confirmed = load(f"{stem}_contrast-tap_desc-confirmed_dseg.nii.gz")
    phase = cohort.score(study, subject, confirmed & 1 > 0, confirmed & 2 > 0)["phase"]
    return {"registration, mm rms": np.sqrt((misses**2).sum(1).mean()),
            "veins marked": marked[(vein > 0.01) & (abs(tissue) < 0.002)].mean(),
            "tissue marked": marked[(tissue > 0.007) & (abs(vein) < 0.0005)].mean(),
            "phase recall": phase["recall"], "phase false share": phase["false_share"]}


def simulated_study(study: Path, results: Path) -> None:
    for level in (["participant", "--template", str(TEMPLATE)], ["group", "--covariates", "group,age"]):
        subprocess.run([CVMP, "bids", study, results, *level], check=True, capture_output=True)
    people = pandas.DataFrame(person(study, results, path.name) for path in sorted(study.glob("sub-*")))
    print(people.agg(["min", "mean", "max"]).round(3).to_string())

    regions = pandas.read_csv(study / "derivatives/truth/regions.tsv", sep="\t")
    group = cvmp.GroupResult(results / "group/task-tap_contrast-tap")
    for contrast in group.contrasts:
        image = group.image("confirmed", contrast)
        places = nibabel.affines.apply_affine(image.affine, np.argwhere(image.get_fdata() > 0))
        beyond = np.linalg.norm(places[:, None] - regions[["x", "y", "z"]].values, axis=2) - regions.radius.values
        print(f"  {contrast}: confirms {', '.join(regions.name[(beyond < 0).any(0)])}; "
              f"{(beyond > FAR).all(1).sum()} of {len(places)} voxels are far from every region")


def real_maps(tries: int = 200) -> None:
    image = nibabel.load(REAPPRAISAL)
    values, rng = image.get_fdata(dtype="f4"), np.random.default_rng(1)
    count = values.shape[-1]
    complete = (np.isfinite(values) & (values != 0)).all(-1)
    t = stats.ttest_1samp(values[complete].astype(float), 0, axis=1).statistic
    z = cvmp.group(REAPPRAISAL, smooth=0).image("z").get_fdata()[complete]
    print(f"z differs from SciPy's by {abs(z - np.sign(t) * stats.norm.isf(stats.t.sf(abs(t), count - 1))).max():.1g}")

    # One of these subjects is an outlier, and each fit says so.
    warnings.simplefilter("ignore", cvmp.FitWarning)

    def confirms(contrast: str, maps: Any, **options: Any) -> bool:
        table = cvmp.group(maps, smooth=0, permutations=999, no_report=True, **options).table
        return bool((table.contrast == contrast).any())

    flipped = (nibabel.Nifti1Image(values * rng.choice(np.array([-1, 1], "f4"), count), image.affine)
               for _ in range(tries))
    splits = ({"half": rng.permutation(count) % 2} for _ in range(tries))
    print(f"Confirmed: {np.mean([confirms('mean', maps) for maps in flipped]):.3f} of {tries} sign patterns, and "
          f"{np.mean([confirms('half', REAPPRAISAL, table=one, covariates='half') for one in splits]):.3f} of splits")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        # A study that is there already may be named, since it takes minutes to simulate.
        folder = Path(sys.argv[1] if sys.argv[1:] else f"{name}/study")
        if not folder.exists():
            cohort.write_study(folder, seed=1, subjects=16, scans=150, motion=1.0, effect=1.0, without="")
        simulated_study(folder, Path(name) / "results")
    real_maps()
