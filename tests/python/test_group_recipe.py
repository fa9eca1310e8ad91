"""The group recipe of docs/studies.md, run as it stands on simulated subjects from unlike scanners."""
import json
import shutil

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from manual import blocks_tested_in, execute
from support import load, run, save

SUBJECTS, SCANS = 8, 60

# The simulator's largest changes at an echo time of 30 ms: in percent, and in radians.
PEAKS = {"mag": 2.0, "phase": 0.02}


def placement(rng):
    """Where a head of another size lies in the scanner: up to 8 degrees, 7% and 12 mm from the template's."""
    turn = Rotation.from_euler("xyz", rng.uniform(-8, 8, 3), degrees=True).as_matrix()
    return nib.affines.from_matvec(turn * rng.uniform(0.93, 1.07), rng.uniform(-12, 12, 3))


def write_subject(study, raw, number):
    """Writes a subject with a place, a gain, an echo time and a phase sign of its own. Returns its participants row."""
    rng, name = np.random.default_rng(number), f"sub-{number:02}"
    is_late, sign, gain = number % 4 == 0, (-1) ** number, 4 ** rng.uniform(-1, 1)
    run("simulate-head", "--seed", number, "--scans", SCANS, "--echoes", 3 if is_late else 1, "-o", raw, "--overwrite")

    # The head moves within the grid as well, so neither the voxels' indices nor the headers line subjects up.
    shift, moved = rng.integers(-3, 4, 2), placement(rng)
    stem = study / f"{name}/func/{name}_task-tap"
    for part, factor in (("mag", gain), ("phase", sign)):
        source = raw / f"{'echo-3_' if is_late else ''}part-{part}_bold.nii"
        image, sidecar = nib.load(source), json.loads(source.with_suffix(".json").read_text())
        values = np.roll(load(source), shift, axis=(0, 1)) * factor
        save(f"{stem}_part-{part}_bold.nii", values, affine=moved @ image.affine, sidecar=sidecar)
    shutil.copy(raw / "events.tsv", f"{stem}_events.tsv")
    return f"{name}\t{sidecar['EchoTime']}\t{sign}\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the recipe has run. `still` holds the truth, on the template's grid."""
    folder = tmp_path_factory.mktemp("group")
    study = folder / "study"
    rows = [write_subject(study, folder / "raw", number) for number in range(1, SUBJECTS + 1)]
    (study / "participants.tsv").write_text("participant_id\techo_time\tphase_sign\n" + "".join(rows))
    (study / "dataset_description.json").write_text('{"Name": "group", "BIDSVersion": "1.10.0"}')

    run("simulate-head", "--seed", 99, "--scans", 40, "--motion", 0, "--output", folder / "still")
    still = nib.load(folder / "still/part-mag_bold.nii")
    save(folder / "template.nii.gz", still.get_fdata().mean(axis=3), affine=still.affine)
    for block in blocks_tested_in(__file__):
        execute(block, folder)
    shutil.rmtree(study)
    return folder


def true_change(folder, part):
    if part == "phase":
        return load(folder / "still/true_gamma1.nii").squeeze()
    return 100 * load(folder / "still/true_beta1.nii").squeeze() / load(folder / "template.nii.gz")


@pytest.mark.parametrize("part", PEAKS)
def test_the_recipe_finds_the_shared_activation_and_nothing_else(folder, part):
    truth, found = true_change(folder, part), load(folder / f"group_part-{part}_significant.nii.gz") > 0
    regions, count = ndimage.label(abs(truth) > 0.9 * PEAKS[part])
    assert count == 2
    for region in (1, 2):
        assert found[regions == region].mean() > 0.9

    # Interpolation spreads a response by a voxel.
    assert not found[~ndimage.binary_dilation(truth != 0)].any()


@pytest.mark.parametrize("part", PEAKS)
def test_the_group_effect_has_the_true_sign_and_size(folder, part):
    truth, effect = true_change(folder, part), load(folder / f"group_part-{part}_effect.nii.gz")
    core = abs(truth) > 0.9 * PEAKS[part]
    assert np.mean(effect[core] / truth[core]) == pytest.approx(1, abs=0.05)
