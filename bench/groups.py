"""Templates and groups against simulated truth.

The independent study takes minutes to simulate. STUDY_FOLDER may name a folder in which to keep it.
"""
from __future__ import annotations

import importlib
import os
from pathlib import Path

import nibabel
import numpy as np
import pandas

from harness import TEMPLATE, fit, load, measure, reference, run, use_data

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
    field = Path(f"{stem}_from-boldref_to-template_mode-image_xfm.nii.gz")
    confirmed = load(f"{stem}_contrast-tap_desc-confirmed_dseg.nii.gz")
    phase = reference("cohort").score(study, subject, confirmed & 1 > 0, confirmed & 2 > 0)["phase"]
    return {"registration, mm rms": reference("anatomy").error(truth, field),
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


if __name__ == "__main__":
    measure(simulated_registration, independent_study)
