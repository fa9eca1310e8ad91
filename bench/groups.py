"""Templates, veins and groups against simulated truth, and a group's error rate on simulated and real maps.

The independent study takes minutes to simulate. STUDY_FOLDER may name a folder in which to keep it.
"""
from __future__ import annotations

import importlib
import json
import os
import warnings
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import pandas
from scipy import ndimage, stats

from harness import REAPPRAISAL, TEMPLATE, fit, load, measure, reference, run, use_data

import cvmp

# A confirmed voxel this many millimetres beyond every true region is false.
FAR = 12


def simulated_registration(work: Path) -> None:
    """The tests' made-up brain, which differs from its template by an affine map."""
    brains, errors = importlib.import_module("brains"), []
    template = brains.write_template(work / "template.nii")
    for seed in range(8):
        subject = brains.Person(seed)
        magnitude = subject.write(work / "sub-01_task-see")["magnitude"]
        _, record = fit(work / "out", "--magnitude", magnitude, "--events", work / "sub-01_task-see_events.tsv",
                        "--template", template, "--no-report")
        errors.append(subject.error(np.array(record["registration"]["matrix"])))
    print(f"{len(errors)} brains in voxels of 5 mm register within {min(errors):.2f} to {max(errors):.2f} mm rms")


def person(study: Path, results: Path, subject: str) -> dict[str, float]:
    truth, stem = study / "derivatives/truth" / subject, results / subject / "func" / f"{subject}_task-tap"
    brain = nibabel.load(truth / "brain.nii.gz")
    inside = brain.get_fdata() > 0
    matrix = np.vstack([json.loads(Path(f"{stem}_fit.json").read_text())["registration"]["matrix"], [0, 0, 0, 1]])
    coordinates = nibabel.affines.apply_affine(matrix @ brain.affine, np.argwhere(inside))
    misses = coordinates - load(truth / "template_xyz.nii.gz")[inside]

    vein, tissue = load(truth / "vein.nii.gz"), load(truth / "tissue.nii.gz")
    marked = load(f"{stem}_contrast-tap_desc-vein_probseg.nii.gz") > 0.5
    confirmed = load(f"{stem}_contrast-tap_desc-confirmed_dseg.nii.gz")
    phase = reference("cohort").score(study, subject, confirmed & 1 > 0, confirmed & 2 > 0)["phase"]
    return {"registration, mm rms": np.sqrt((misses**2).sum(1).mean()),
            "veins marked": marked[(vein > 0.01) & (abs(tissue) < 0.002)].mean(),
            "tissue marked": marked[(tissue > 0.007) & (abs(vein) < 0.0005)].mean(),
            "phase recall": phase["recall"], "phase false share": phase["false_share"]}


def independent_study(work: Path) -> None:
    use_data("template")
    study, results = Path(os.environ.get("STUDY_FOLDER", work / "study")), work / "results"
    if not study.exists():
        reference("cohort").write_study(study, seed=1, subjects=16, scans=150, motion=1.0, effect=1.0, without="")
    for level in (["participant", "--template", str(TEMPLATE)], ["group", "--covariates", "group,age"]):
        run("bids", study, results, *level)
    people = pandas.DataFrame(person(study, results, path.name) for path in sorted(study.glob("sub-*")))
    print(people.agg(["min", "mean", "max"]).round(3).to_string())

    regions = pandas.read_csv(study / "derivatives/truth/regions.tsv", sep="\t")
    group = cvmp.GroupResult(results / "group/task-tap_contrast-tap")
    for contrast in group.contrasts:
        image = group.image("confirmed", contrast)
        xyz = nibabel.affines.apply_affine(image.affine, np.argwhere(image.get_fdata() > 0))
        beyond = np.linalg.norm(xyz[:, None] - regions[["x", "y", "z"]].values, axis=2) - regions.radius.values
        print(f"  {contrast}: confirms {', '.join(regions.name[(beyond < 0).any(0)])}; "
              f"{(beyond > FAR).all(1).sum()} of {len(xyz)} voxels are far from every region")


def error_rate(path: Path, tries: int = 200) -> None:
    image = nibabel.load(path)
    values, rng = image.get_fdata(dtype="f4"), np.random.default_rng(1)
    count = values.shape[-1]
    complete = (np.isfinite(values) & (values != 0)).all(-1)
    t = stats.ttest_1samp(values[complete].astype(float), 0, axis=1).statistic
    z = cvmp.group(path, smooth=0).image("z").get_fdata()[complete]
    print(f"z differs from SciPy's by {abs(z - np.sign(t) * stats.norm.isf(stats.t.sf(abs(t), count - 1))).max():.1g}")

    # Where a subject is an outlier, as one of the real ones is, each fit says so.
    warnings.simplefilter("ignore", cvmp.FitWarning)

    def confirms(contrast: str, maps: Any, **options: Any) -> bool:
        table = cvmp.group(maps, smooth=0, permutations=999, no_report=True, **options).table
        return bool((table.contrast == contrast).any())

    flipped = (nibabel.Nifti1Image(values * rng.choice(np.array([-1, 1], "f4"), count), image.affine)
               for _ in range(tries))
    splits = ({"half": rng.permutation(count) % 2} for _ in range(tries))
    print(f"Confirmed: {np.mean([confirms('mean', maps) for maps in flipped]):.3f} of {tries} sign patterns, and "
          f"{np.mean([confirms('half', path, table=one, covariates='half') for one in splits]):.3f} of splits")


def simulated_maps(work: Path) -> None:
    """Smooth noise of 30 subjects, whose standard deviations differ."""
    rng = np.random.default_rng(0)
    noise = ndimage.gaussian_filter(rng.normal(size=(24, 24, 16, 30)), (1.5, 1.5, 1.5, 0)) * rng.lognormal(0, 0.3, 30)
    nibabel.Nifti1Image(noise.astype("f4"), np.diag([3, 3, 3, 1])).to_filename(work / "maps.nii")
    error_rate(work / "maps.nii")


def real_maps(_: Path) -> None:
    use_data("reappraisal")
    error_rate(REAPPRAISAL)


if __name__ == "__main__":
    measure(simulated_registration, simulated_maps, independent_study, real_maps)
