"""--save-estimates trials beside nilearn's loop of a fit for each trial: agreement, recovery and cost."""
from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import pandas
from scipy import signal

from harness import (LOCALIZER, fit, fit_megabytes, in_turns, load, measure, nilearn_pythons, process_seconds, response,
                     use_data)

TRIALS = ("--save-estimates", "trials")
LOOP = """
import sys, warnings
warnings.simplefilter("ignore")
import nibabel, pandas
from nilearn.glm.first_level import FirstLevelModel
image, mask, scaling = nibabel.load(sys.argv[1]), sys.argv[3], 0 if sys.argv[4] == "mag" else False
image = nibabel.Nifti1Image(image.get_fdata(dtype="f4"), image.affine)
events, maps = pandas.read_csv(sys.argv[2], sep="\\t")[["onset", "duration", "trial_type"]].sort_values("onset"), []
for trial in events.index:
    model = FirstLevelModel(t_r=2, noise_model="ar1", hrf_model="spm", mask_img=mask, signal_scaling=scaling)
    model.fit(image, events.assign(trial_type=events.trial_type.mask(events.index == trial, "this")))
    maps.append(model.compute_contrast("this", output_type="effect_size"))
nibabel.concat_images(maps).to_filename(sys.argv[5])
"""


def loop(python: str, work: Path, image: object, events: object, part: str = "mag") -> float:
    return process_seconds(python, "-c", LOOP, image, events, work / "out/mask.nii.gz", part, work / "peer.nii")


def in_mask(work: Path, name: str) -> Any:
    return load(work / name)[load(work / "out/mask.nii.gz") > 0]


def ours(work: Path, part: str = "mag") -> Any:
    return in_mask(work, f"out/desc-trials_part-{part}_stat-estimate_statmap.nii.gz")


def write_rapid(path: Path, onsets: Any) -> Path:
    kinds = np.random.default_rng(0).choice(list("abcd"), len(onsets))
    pandas.DataFrame(dict(onset=onsets, duration=1.0, trial_type=kinds)).to_csv(path, sep="\t", index=False)
    return path


def agreement(work: Path) -> None:
    use_data("localizer")
    image, events = f"{LOCALIZER}_bold.nii.gz", f"{LOCALIZER}_events.tsv"
    fit(work / "out", "--magnitude", image, "--events", events, *TRIALS, "--motion", "off", "--noise", "ar1")
    for name, python in nilearn_pythons().items():
        loop(python, work, image, events)
        each = [np.corrcoef(pair)[0, 1] for pair in zip(ours(work).T, in_mask(work, "peer.nii").T)]
        print(f"  The trials' maps correlate {min(each):.3f} to {max(each):.3f} with those of {name}")


def recovery(work: Path) -> None:
    """Each voxel has amplitudes of its own, of 1 ± 1 percent and as many hundredths of a radian, in AR(1) noise."""
    rng, shape = np.random.default_rng(7), (2, 12, 12, 6)
    onsets = np.cumsum(rng.uniform(2, 8, 80)).round(2)
    events = write_rapid(work / "events.tsv", onsets)
    truth = rng.normal(1, 1, (*shape, len(onsets)))
    change = truth @ [response([(onset, 1)], 2.0 * np.arange(220)) for onset in onsets]
    change += signal.lfilter([0.3], [1, -0.3], rng.normal(size=change.shape))
    ramp = np.linspace(-3, 3, 12)[:, None, None]
    for part, values in {"mag": 1000 + 10 * change[0], "phase": 0.01 * change[1] + ramp}.items():
        nibabel.Nifti1Image(values.astype("f4"), np.diag([3, 3, 3, 1])).to_filename(work / f"{part}.nii")
    fit(work / "out", "--magnitude", work / "mag.nii", "--phase", work / "phase.nii", "--phase-range", -np.pi, np.pi,
        "--events", events, "--tr", 2, "--mask", "none", *TRIALS)
    for part, true in zip(("mag", "phase"), truth):
        print(f"  {part}: cvmp correlates {np.corrcoef(ours(work, part).ravel(), true.ravel())[0, 1]:.4f}")
        for name, python in nilearn_pythons().items():
            loop(python, work, work / f"{part}.nii", events, part)
            print(f"    {name} {np.corrcoef(in_mask(work, 'peer.nii').ravel(), true.ravel())[0, 1]:.4f}")


def cost(work: Path) -> None:
    def whole(*more: object) -> float:
        return fit(work / "out", *flags, *more)[0]

    use_data("localizer")
    onsets = (2.9 * np.arange(100) + np.random.default_rng(1).uniform(0, 1.5, 100)).round(2)
    image, events = f"{LOCALIZER}_bold.nii.gz", write_rapid(work / "events.tsv", onsets)
    flags = ["--magnitude", image, "--events", events]
    seconds = in_turns(15, {"default": whole, "trials": partial(whole, *TRIALS)})
    added = -fit_megabytes(work / "out", *flags) + fit_megabytes(work / "out", *flags, *TRIALS)
    print(f"  100 trials: {seconds['trials']:.2f} s, and {seconds['default']:.2f} s without. They add {added:.0f} MB "
          f"to the memory, and have {ours(work).nbytes / 1e6:.0f} MB in the mask")
    for name, python in nilearn_pythons().items():
        peer = loop(python, work, image, events)
        print(f"  {name} {peer:.0f} s: {peer / seconds['trials']:.0f} times the whole fit")


if __name__ == "__main__":
    measure(agreement, recovery, cost)
