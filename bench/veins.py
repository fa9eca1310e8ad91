"""The veins' sources against simulated truth, with straight and with tilted slices, and on the real motor run."""
from __future__ import annotations

from pathlib import Path
from typing import Any
from unittest import mock

import nibabel
import numpy as np
import pandas
from scipy import ndimage
from scipy.spatial.transform import Rotation

from harness import MOTOR_FLAGS, fit, load, measure, reference, run, use_data


def write_study(study: Path, seed: int, degrees: float) -> None:
    """Six people of the reference cohort, whose veins' fields and headers have B0 at an angle to the slices' normal."""
    cohort, rotation = reference("cohort"), Rotation.from_euler("x", degrees, degrees=True).as_matrix()

    class Tilted(cohort.Person):  # type: ignore[name-defined, misc]
        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments)
            self.gamma1 = 0.9 * cohort.dipole_field(self.vein / 0.16, rotation[2])

    def save(path: Path, values: Any, affine: Any, *more: Any, **options: Any) -> None:
        reference("fixtures").save(path, values, nibabel.affines.from_matvec(rotation) @ affine, *more, **options)

    with mock.patch.multiple(cohort, Person=Tilted, save=save):
        cohort.write_study(study, seed=seed, subjects=6)


def shares(truth: Path, stem: Path) -> dict[str, float]:
    vein, tissue = abs(load(truth / "vein.nii.gz")), load(truth / "tissue.nii.gz")
    marked = load(f"{stem}_desc-vein_probseg.nii.gz") > 0.5
    near = ndimage.binary_dilation(load(f"{stem}_desc-confirmed_dseg.nii.gz"), iterations=2)
    return {"veins near a region": near[vein > 0.01].mean(), "veins marked": marked[vein > 0.01].mean(),
            "tissue marked": marked[(tissue > 0.007) & (vein < 0.0005)].mean(),
            "marks with a vein": (vein > 0.002)[marked].mean()}


def simulated(work: Path) -> None:
    use_data("template")
    for seed, degrees in [(12, 0), (13, 30)]:
        study, results = work / f"study{degrees}", work / f"results{degrees}"
        write_study(study, seed, degrees)
        run("bids", study, results, "participant", "--no-report")
        people = pandas.DataFrame(
            shares(truth, results / truth.name / f"func/{truth.name}_task-tap_contrast-tap")
            for truth in sorted(study.glob("derivatives/truth/sub-*")))
        print(f"Tilted by {degrees} degrees\n{people.agg(['min', 'mean', 'max']).round(3).to_string()}")


def motor(work: Path) -> None:
    use_data("motor")
    fit(work / "out", *MOTOR_FLAGS, "--no-report")
    for name in "ab":
        sources = load(work / f"out/contrast-{name}_part-phase_stat-source_statmap.nii.gz")
        rising = sources[(sources != 0) & (load(work / f"out/contrast-{name}_part-mag_stat-z_statmap.nii.gz") > 3)]
        print(f"  {name}: {np.count_nonzero(sources)} sources; {np.sum(rising < 0)} of the {rising.size} where the "
              "magnitude's z is above 3 are negative")


if __name__ == "__main__":
    measure(motor, simulated)
