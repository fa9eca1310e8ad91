"""--space, with transforms that ITK itself wrote. tests/itk says how those were made."""
import json
import shutil

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from brains import EPI, Person, brain, coordinates, describe, write_template
from support import ROOT, Output, load, run, save

ITK = ROOT / "tests/itk"
STEM = "sub-01/func/sub-01_task-see"


@pytest.fixture(scope="module")
def person():
    return Person(2)


def prepare(folder, person, warp):
    """A study, and fMRIPrep's files for it. The reference image shows the head 3 mm and 2 degrees from our scans."""
    person.write(describe(folder / "study") / STEM)
    moved = nib.affines.from_matvec(Rotation.from_euler("x", 2, degrees=True).as_matrix(), (1, -2, 2))
    reference = brain(coordinates(person.mean.shape, person.to_template @ moved @ person.affine), EPI)
    save(folder / f"fmriprep/{STEM}_desc-coreg_boldref.nii.gz", 800 * reference, affine=person.affine)
    shutil.copy(ITK / "affine.txt", folder / f"fmriprep/{STEM}_from-boldref_to-T1w_mode-image_desc-coreg_xfm.txt")
    (folder / "fmriprep/sub-01/anat").mkdir()
    shutil.copy(ITK / warp, folder / "fmriprep/sub-01/anat/sub-01_from-T1w_to-Made_mode-image_xfm.h5")
    return moved, ["bids", folder / "study", folder / "out", "participant", "--contrast", "face", "--no-report",
                   "--derivatives", folder / "fmriprep", "--template", write_template(folder / "t.nii", size=5)]


@pytest.mark.parametrize("warp", ["double.h5", "float.h5"])
def test_maps_follow_itks_own_mapping_of_the_templates_coordinates(tmp_path, person, warp):
    moved, arguments = prepare(tmp_path, person, warp)
    run(*arguments, "--space", "Made")
    output = Output(tmp_path / "out", STEM + "_")
    to_reference = np.vstack([output.record["registration"]["matrix"], [0, 0, 0, 1]])
    assert person.error(person.to_template @ moved @ to_reference) < 0.75  # The voxels are 5 mm wide.

    known = json.loads((ITK / "places.json").read_text())
    ours = nib.load(output.folder / f"{STEM}_space-Made_part-mag_stat-baseline_statmap.nii.gz")
    voxels = np.round(nib.affines.apply_affine(np.linalg.inv(ours.affine), known["template"])).astype(int)
    at = nib.affines.apply_affine(np.linalg.inv(to_reference @ person.affine), known["reference"]).T
    expected, inside = (ndimage.map_coordinates(load(output.folder / f"{STEM}_{name}.nii.gz") * 1.0, at, order=1)
                        for name in ("part-mag_stat-baseline_statmap", "mask"))
    assert np.allclose(ours.get_fdata()[tuple(voxels.T)][inside > 0.9999], expected[inside > 0.9999], atol=0.2)
    assert np.sum(inside > 0.9999) > 30

    # The table's coordinates come from the inverse, and so lie in the region as it was resampled.
    peak = pd.read_csv(output.folder / f"{STEM}_confirmed.tsv", sep="\t").iloc[0]
    numbers = load(output.folder / f"{STEM}_space-Made_contrast-face_desc-clusters_dseg.nii.gz")
    region = coordinates(numbers.shape, ours.affine)[numbers == peak.cluster]
    assert np.linalg.norm(region - peak["template_x_mm":"template_z_mm"].to_numpy(float), axis=1).min() < 5


def test_missing_and_damaged_transforms_are_named(tmp_path, person):
    _, arguments = prepare(tmp_path, person, "double.h5")
    assert "--space needs" in run(*arguments[:-2], "--space", "Made", code=2).stderr
    assert "to-Other_mode-image_xfm.h5. It has Made" in run(*arguments, "--space", "Other", code=1).stderr
    warp, = tmp_path.glob("fmriprep/sub-01/anat/*.h5")
    warp.write_bytes(warp.read_bytes()[:3000])
    assert f"{warp.name}: it cannot be read" in run(*arguments, "--space", "Made", code=1).stderr
    flipped = bytearray((ITK / "float.h5").read_bytes())
    flipped[8914] ^= 64  # A chunk now claims to be 4 million values long.
    warp.write_bytes(flipped)
    assert f"{warp.name}: it cannot be read" in run(*arguments, "--space", "Made", code=1).stderr
    next(tmp_path.glob("fmriprep/sub-01/func/*boldref.nii.gz")).unlink()
    assert "has no _boldref.nii.gz" in run(*arguments, "--space", "Made", code=1).stderr
