"""Times a group's permutations beside nilearn's, a registration beside elastix's, and the growth with subjects."""
from __future__ import annotations

import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import nibabel
import numpy as np

from harness import (CVMP, MOTOR, MOTOR_FLAGS, REAPPRAISAL, SHARED, TEMPLATE, Missing, fit, in_turns, measure,
                     nilearn_pythons, peak_megabytes, process_seconds, reference, use_data)

PERMUTATIONS, SUBJECTS = 10_000, 300
PERMUTED_OLS = f"""
import sys, nibabel, numpy
from nilearn.mass_univariate import permuted_ols
maps = nibabel.load(sys.argv[1]).get_fdata()
y = maps[numpy.isfinite(maps).all(-1)].T
permuted_ols(numpy.ones((len(y), 1)), y, model_intercept=False, n_perm={PERMUTATIONS}, n_jobs=-1)
"""
TFCE_FLIPS, PEER_FLIPS = 5000, 50
NILEARN_TFCE = f"""
import sys, time, nibabel, numpy
from nilearn.maskers import NiftiMasker
from nilearn.mass_univariate import permuted_ols
masker = NiftiMasker(sys.argv[2], standardize=False).fit()
y = numpy.nan_to_num(nibabel.load(sys.argv[1]).get_fdata()[masker.mask_img_.get_fdata() > 0].T)
start = time.perf_counter()
permuted_ols(numpy.ones((len(y), 1)), y, model_intercept=False, n_perm={PEER_FLIPS}, masker=masker, tfce=True,
             output_type="dict", n_jobs=1)
print((time.perf_counter() - start) / {PEER_FLIPS})
"""
ELASTIX = {
    "Registration": "MultiResolutionRegistration", "Transform": "AffineTransform", "NumberOfResolutions": 4,
    "FixedImagePyramid": "FixedSmoothingImagePyramid", "MovingImagePyramid": "MovingSmoothingImagePyramid",
    "Metric": "AdvancedMattesMutualInformation", "Optimizer": "AdaptiveStochasticGradientDescent",
    "MaximumNumberOfIterations": 256, "ImageSampler": "RandomCoordinate", "NumberOfSpatialSamples": 2048,
    "NewSamplesEveryIteration": "true", "Interpolator": "LinearInterpolator", "AutomaticScalesEstimation": "true",
    "AutomaticTransformInitialization": "true", "AutomaticTransformInitializationMethod": "CenterOfGravity",
    "UseDirectionCosines": "true", "WriteResultImage": "false"}


def group(work: Path, *flags: object) -> list[object]:
    return [CVMP, "group", *flags, "--output", work / "group", "--overwrite"]


def permutations(work: Path) -> None:
    use_data("reappraisal")
    ours = partial(process_seconds, *group(work, "--estimate", REAPPRAISAL, "--smooth", 0,
                                           "--permutations", PERMUTATIONS))
    seconds = in_turns(5, {"cvmp": ours})["cvmp"]
    print(f"{PERMUTATIONS} permutations of 30 subjects, as whole processes: cvmp {seconds:.2f} s")
    for name, python in nilearn_pythons().items():
        peer = process_seconds(python, "-c", PERMUTED_OLS, REAPPRAISAL)
        print(f"  {name} {peer:.1f} s: {peer / seconds:.0f}x")


def tfce(work: Path) -> None:
    """In the template's brain, on one thread each. nilearn's time leaves out its start and its reading."""
    use_data("reappraisal", "template")
    command = group(work, "--estimate", REAPPRAISAL, "--template", TEMPLATE, "--smooth", 0, "--test", "tfce",
                    "--permutations", TFCE_FLIPS, "--threads", 1)
    jobs = {"cvmp": lambda: process_seconds(*command) / TFCE_FLIPS}
    for name, python in nilearn_pythons().items():
        jobs[name] = partial(printed_number, python, "-c", NILEARN_TFCE, REAPPRAISAL, work / "group/mask.nii.gz")
    process_seconds(*command, "--no-report")
    seconds = in_turns(3, jobs)
    for name, each in seconds.items():
        print(f"TFCE, each permutation: {name} {1000 * each:.2f} ms, {each / seconds['cvmp']:.0f}x")


def printed_number(*command: object) -> float:
    return float(subprocess.run([str(word) for word in command], check=True, capture_output=True).stdout.split()[-1])


def registration_stage(work: Path) -> float:
    return float(fit(work / "out", *MOTOR_FLAGS, "--template", TEMPLATE)[1]["seconds"]["register"])


def registration(work: Path) -> None:
    use_data("motor", "template")
    if not shutil.which("elastix"):
        raise Missing("elastix is not installed.")
    run = nibabel.load(f"{MOTOR}_part-mag_bold.nii.gz")
    nibabel.Nifti1Image(run.get_fdata(dtype="f4").mean(-1), run.affine).to_filename(work / "mean.nii")
    (work / "affine.txt").write_text("".join(f'({key} "{value}")\n' for key, value in ELASTIX.items()))
    seconds = in_turns(3, {
        "cvmp": partial(registration_stage, work),
        "elastix": partial(process_seconds, "elastix", "-f", TEMPLATE, "-m", work / "mean.nii",
                           "-p", work / "affine.txt", "-out", work)})
    print(f"Registering the motor run: cvmp's stage {seconds['cvmp']:.2f} s, elastix {seconds['elastix']:.1f} s: "
          f"{seconds['elastix'] / seconds['cvmp']:.0f}x")


def subjects(work: Path) -> None:
    """The brain is an ellipsoid with the volume of the ICBM 152's, on that template's grid at 2 mm."""
    i, j, k = np.ogrid[-49:50, -58:59, -47:48]
    brain = (i / 35) ** 2 + (j / 44) ** 2 + (k / 36.5) ** 2 < 1
    rng = np.random.default_rng(0)
    paths = {kind: [work / f"{kind}{i}.nii" for i in range(SUBJECTS)] for kind in ("estimate", "error")}
    for kind, (low, high) in {"estimate": (-2, 2), "error": (0.5, 0.8)}.items():
        for path in paths[kind]:
            values = np.zeros(brain.shape, "f4")
            values[brain] = rng.uniform(low, high, brain.sum())
            nibabel.Nifti1Image(values, np.diag([2, 2, 2, 1])).to_filename(path)
    for count, test in ((SUBJECTS // 10, "voxel"), (SUBJECTS, "voxel"), (SUBJECTS, "tfce")):
        command = group(work, "--estimate", *paths["estimate"][:count], "--error", *paths["error"][:count],
                        "--test", test)
        print(f"{count} subjects at 2 mm, {test}: {process_seconds(*command):.1f} s, {peak_megabytes(*command):.0f} MB")


def study(work: Path) -> None:
    """Sixteen people from raw files to a TFCE map, beside ANTs' quick registration of one of their T1 images."""
    use_data("template")
    if not shutil.which("antsRegistrationSyNQuick.sh"):
        raise Missing("ANTs is not on the PATH.")
    reference("cohort")
    process_seconds(sys.executable, SHARED / "tools/cohort.py", work / "study", "--subjects", 16, "--anatomy", 1)
    command = [CVMP, "bids", work / "study", work / "out"]
    people = process_seconds(*command, "participant", "--template", TEMPLATE)
    both = people + process_seconds(*command, "group", "--template", TEMPLATE, "--test", "tfce")
    ants = process_seconds("antsRegistrationSyNQuick.sh", "-d", 3, "-n", len(os.sched_getaffinity(0)), "-f", TEMPLATE,
                           "-m", next(work.glob("study/sub-01/anat/*T1w.nii*")), "-o", work / "ants")
    print(f"Sixteen people: {people:.0f} s, and {both:.0f} s with their group. ANTs for one: {ants:.0f} s")


if __name__ == "__main__":
    measure(permutations, tfce, registration, subjects, study)
