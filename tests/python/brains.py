"""A made-up brain for the tests of registration and groups: a template of it, and runs of it in other poses."""
import json

import nibabel as nib
import numpy as np
from scipy import special
from scipy.spatial.transform import Rotation

from support import SCANS, response, save, write_events

ACTIVE, VEIN = np.array([-30.0, -20, 25]), np.array([-30.0, -12, 28])
T1, EPI = (0.3, 0.7, 1.0, 1.0), (1.3, 1.0, 0.75, 0.15)


def ball(xyz, centre, radii):
    return np.sqrt((((xyz - centre) / radii) ** 2).sum(-1))


def brain(xyz, contrast, has_scalp=True):
    """Its brightness at some coordinates, given that of fluid, grey matter, white matter and scalp."""
    x, y, z = np.moveaxis(xyz, -1, 0)
    depth = np.minimum(ball(xyz, (0, -5, 12), (66, 82, 54)) + x ** 2 * y / 2e6, ball(xyz, (0, -50, -32), (46, 32, 26)))
    inside = special.expit(40 * (1 - depth))
    folds = np.sin(x / 7 + np.sin(y / 11)) * np.sin(y / 8 + np.cos(z / 9)) + 0.5 * np.sin(z / 6 + x / 13)
    white = special.expit(20 * (0.72 - depth) + 4 * folds)
    fluid = special.expit(10 * (1 - ball(xyz, (0, 2, 14), (13, 30, 9))))
    tissue = (1 - fluid) * (white * contrast[2] + (1 - white) * contrast[1]) + fluid * contrast[0]
    return inside * tissue + has_scalp * contrast[3] * np.exp(-((depth - 1.24) / 0.05) ** 2)


def coordinates(shape, affine):
    return nib.affines.apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1))


def write_template(path, contrast=T1, has_scalp=False, size=2.5):
    shape = tuple(int(length / size) for length in (190, 230, 170))
    affine = nib.affines.from_matvec(np.eye(3) * size, (-95, -120, -80))
    return save(path, 100 * brain(coordinates(shape, affine), contrast, has_scalp), affine=affine)


def write_atlas(path):
    """Label 1 is around the active region, and 7 is the rest of the left half. It has a grid of its own."""
    affine = nib.affines.from_matvec(np.diag([-2.0, 2, 2]), (90, -120, -80))
    xyz = coordinates((90, 115, 85), affine)
    labels = np.where(ball(xyz, ACTIVE, 12) < 1, 1, 7 * (xyz[..., 0] < 0))
    path.with_suffix(".tsv").write_text("index\tname\n1\tHand knob\n7\tLeft half\n")
    return save(path, labels, "i2", affine=affine)


class Person:
    """One run of the brain, which is smaller than the template, and lies rotated and shifted in the scanner."""

    def __init__(self, seed, percent=4.0, radians=0.06, shape=(38, 44, 30), size=5.0, scans=SCANS):
        rng = np.random.default_rng(seed)
        self.affine = nib.affines.from_matvec(np.eye(3) * size, -size * np.array(shape) / 2 + 20 * rng.normal(size=3))
        matrix = Rotation.from_euler("xyz", rng.normal(size=3) * [8, 3, 3], degrees=True).as_matrix()
        matrix = matrix * rng.normal(1.05, 0.02, 3)
        middle = nib.affines.apply_affine(self.affine, (np.array(shape) - 1) / 2)
        self.to_template = nib.affines.from_matvec(matrix, np.array([0, -8, 5]) - matrix @ middle)
        self.xyz = coordinates(shape, self.to_template @ self.affine)
        self.mean = 1000 * brain(self.xyz, EPI) * np.exp((self.xyz[..., 1] / 130) - (self.xyz[..., 0] / 200) ** 2)
        task = response("face")[:scans]
        magnitude = self.mean[..., None] * (1 + percent / 100 * (ball(self.xyz, ACTIVE, 13) < 1)[..., None] * task)
        phase = radians * (ball(self.xyz, VEIN, 7) < 1)[..., None] * task
        noise = rng.standard_normal((*magnitude.shape, 2), "f4").view("c8")[..., 0]
        self.y = magnitude * np.exp(1j * phase) + 12 * noise

    def write(self, stem, echo_time=0.03):
        sidecar = dict(RepetitionTime=2.0, EchoTime=echo_time)
        save(f"{stem}_part-mag_bold.nii", abs(self.y), affine=self.affine, sidecar=sidecar)
        save(f"{stem}_part-phase_bold.nii", np.angle(self.y), affine=self.affine, sidecar=sidecar)
        write_events(f"{stem}_events.tsv")
        return dict(magnitude=f"{stem}_part-mag_bold.nii", phase=f"{stem}_part-phase_bold.nii")

    def error(self, to_template, affine=None, voxels=np.s_[:]):
        """The root mean square miss over the brain, in mm, of a registration of some of its voxels."""
        xyz = self.xyz[voxels]
        found = coordinates(xyz.shape[:3], np.vstack([to_template[:3], [0, 0, 0, 1]]) @ (
            self.affine if affine is None else affine))
        return np.sqrt(((found - xyz)[brain(xyz, EPI, False) > 0.5] ** 2).sum(-1).mean())


def describe(study):
    study.mkdir(exist_ok=True)
    (study / "dataset_description.json").write_text(json.dumps({"Name": "test", "BIDSVersion": "1.10.0"}))
    return study
