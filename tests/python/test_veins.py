"""The sources of the phase, against dipole fields that are made in Fourier space."""
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

import cvmp
from support import EVENTS, SCANS, load, response, save

SHAPE, SIZES, SOURCE = (26, 26, 14), (2.5, 2.5, 3.5), -0.35
VEIN, TISSUE = np.zeros((2, *SHAPE), bool)
VEIN[range(7, 15), [8, 8, 9, 9, 10, 10, 11, 11], [5, 5, 5, 6, 6, 6, 7, 7]] = TISSUE[15:21, 11:17, 5:9] = True


def field_of(sources, direction):
    """On a grid three times as fine, so that a source fills its voxel."""
    fine = np.pad(np.kron(sources, np.ones((3, 3, 3))), 15)
    k = np.meshgrid(*(np.fft.fftfreq(n, size) for n, size in zip(fine.shape, SIZES)), indexing="ij", sparse=True)
    kernel = 1 / 3 - sum(map(np.multiply, k, direction)) ** 2 / np.maximum(sum(axis ** 2 for axis in k), 1e-12)
    kernel[0, 0, 0] = 0
    return np.fft.ifftn(np.fft.fftn(fine) * kernel).real[16:-15:3, 16:-15:3, 16:-15:3]


def scanned(degrees):
    rotation = Rotation.from_euler("xy", degrees, degrees=True).as_matrix()
    change = 0.05 * VEIN + 0.03 * TISSUE + 1j * field_of(SOURCE * VEIN, rotation[2])
    noise = np.random.default_rng(1).normal(size=(*SHAPE, SCANS, 2)) @ [1, 1j]
    y = 1000 * np.exp(change[..., None] * response("face")) + 15 * noise
    return y.astype("c8"), nib.affines.from_matvec(rotation * SIZES)


@pytest.mark.parametrize("degrees", [(0, 0), (30, 0), (-20, 65)])
def test_sources_lie_in_the_vein_and_have_its_size_at_any_tilt(case, degrees):
    y, affine = scanned(degrees)
    path = save(case.folder / "y.nii", y, "c8", affine, sidecar=dict(EchoTime=0.03, MagneticFieldStrength=3))
    output = case.fit(magnitude=None, phase=None, complex=path, mask="none", contrast="face", f_contrast="f=house,face")
    for name in ("face", "f"):
        marked = load(output.folder / f"contrast-{name}_desc-vein_probseg.nii.gz") > 0.5
        assert marked[VEIN].all() and marked[TISSUE].mean() <= 0.03 and VEIN[marked].mean() >= 0.8
    sources = output.map("phase", "source")
    assert sources[VEIN].mean() == pytest.approx(SOURCE, rel=0.1)
    assert np.array_equal(output.map("mag_desc-tissue", "percent"), output.map("mag", "percent") * (sources == 0))

    region = pd.read_csv(output.folder / "confirmed.tsv", sep="\t").iloc[0]
    assert region.source_ppb == pytest.approx(1e9 * SOURCE / (267.522e6 * 3 * 0.03), rel=0.25)
    assert region.phase_explained > 0.3 and region.likely_artefact == "no" and 0 < region.vein_share < 0.2
    assert not any("B0" in note for note in output.record["notes"])


def test_an_array_without_an_affine_says_what_was_assumed():
    events = pd.DataFrame(EVENTS, columns=["onset", "duration", "trial_type"])
    result = cvmp.fit(scanned((0, 0))[0], events=events, tr=2, mask="none", contrast="face")
    assert any("B0" in note and "along k" in note and "cubes" in note for note in result.notes)
    assert (result["face"].vein[VEIN] > 0.5).all() and "source_ppb" not in result.table


def test_a_phase_without_a_magnitude_is_a_likely_artefact(case):
    table = pd.read_csv(case.fit(contrast="face").folder / "confirmed.tsv", sep="\t").set_index("part")
    assert dict(table.likely_artefact) == {"magnitude": "no", "phase": "yes"} and table.vein_share["magnitude"] == 0
    assert "vein_share" not in pd.read_csv(case.fit(phase=None).folder / "confirmed.tsv", sep="\t")


@pytest.mark.parametrize("side, roughness", [(24, 1), (44, 2.5)])
def test_a_fine_field_is_removed_without_a_ring_around_a_strong_response(case, side, roughness):
    white = np.random.default_rng(side).normal(size=(2, side, side, 10, SCANS))
    noise = white + 6 * roughness ** 1.5 * ndimage.gaussian_filter(white, (0, *[roughness] * 3, 0))
    distance = np.linalg.norm(np.indices(white.shape[1:4]).T - [12, 12, 5], axis=-1).T
    y = 1000 * np.exp(0.06j * (distance < 4)[..., None] * response("face")) + 10 * (noise[0] + 1j * noise[1])
    output = case.fit(magnitude=None, phase=None, complex=save(case.folder / "y.nii", y, "c8"), mask="none",
                      contrast="face", motion="off")
    estimate = output.map("phase", "estimate")
    assert output.record["runs"][0]["field_correction"]["orders"][5] > 2
    assert estimate[distance < 4].mean() == pytest.approx(0.06, rel=0.1)
    assert abs(estimate[..., 3:8][((distance > 4) & (distance < 7))[..., 3:8]].mean()) < 0.002
