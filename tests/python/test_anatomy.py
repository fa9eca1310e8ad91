"""The brain's mask, the subject's T1 and the warp, on a made-up head whose true shape and distortion are known."""
import json
import shutil

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

from brains import ACTIVE, EPI, T1, Person, ball, brain, coordinates, describe, write_template
from support import SHARED, Output, load, needs_shared, run, save, write_events

LPS = np.array([-1, -1, 1])
QUICK = ("--shams", 0, "--motion", "off", "--max-mcse", 0, "--iterations", 20)
EYE = np.array([30, 92, -25])


class Head:
    """A head that is bent by 3 mm, with eyes. Its run is also distorted along j, and its T1 lies elsewhere."""

    def __init__(self, seed=0, shape=(50, 60, 40)):
        self.person, self.phases = Person(seed, shape=shape, size=4.0, scans=12), np.arange(3) + 2 * seed
        self.affine = self.person.affine
        self.t1_pose = nib.affines.from_matvec(np.eye(3), (3, -4, 5))

    def to_template(self, xyz):
        xyz = nib.affines.apply_affine(self.person.to_template, xyz)
        return xyz + 3 * np.sin(xyz[..., [1, 2, 0]] / 22 + self.phases)

    def run_to_template(self, xyz):
        front = np.exp(-ball(nib.affines.apply_affine(self.person.to_template, xyz), (0, 55, 10), 35) ** 2)
        return self.to_template(xyz + front[..., None] * [0, 4, 0])

    def write_run(self, stem):
        xyz = self.run_to_template(coordinates(self.person.mean.shape, self.affine))
        mean = 1000 * (brain(xyz, (*EPI[:3], 0.4)) + (ball(xyz, EYE, 12) < 1)) * np.exp(xyz[..., 0] / 200)
        scans = abs(mean[..., None] + 10 * np.random.default_rng(0).normal(size=(*mean.shape, 20)))
        write_events(save(f"{stem}_bold.nii", scans, affine=self.affine, sidecar={"PhaseEncodingDirection": "j-"})
                     .with_name(f"{stem.name}_events.tsv"), [(4, 8, "face")])
        return "--magnitude", f"{stem}_bold.nii", "--events", f"{stem}_events.tsv"

    def write_t1(self, path):
        """Sagittal slices with a neck, under a coil that doubles from back to front."""
        affine = self.affine @ np.array([[0, 0, 0.6, 0], [0.6, 0, 0, 0], [0, 0.6, 0, -12], [0, 0, 0, 1]])
        xyz = self.to_template(coordinates((100, 86, 84), affine))
        neck = 0.6 * (np.hypot(xyz[..., 0], xyz[..., 1] + 30) < 50) * (xyz[..., 2] < -72)
        values = (brain(xyz, T1) + neck) * np.exp(xyz[..., 1] / 240)
        noise = 0.01 * np.random.default_rng(1).normal(size=values.shape)
        return save(path, 500 * abs(values + noise), affine=self.t1_pose @ affine)


def miss(field, to_template):
    """How far, in mm rms over the brain, a field's points are from those that the template's really went to."""
    image = nib.load(field)
    points = coordinates(image.shape[:3], image.affine)
    inside = brain(points, (1, 1, 1, 0)) > 0.9
    return np.sqrt(((to_template(points + LPS * image.get_fdata()[:, :, :, 0]) - points)[inside] ** 2).sum(1).mean())


@pytest.fixture(scope="module")
def head():
    return Head()


@pytest.fixture(scope="module")
def files(head, tmp_path_factory):
    folder = tmp_path_factory.mktemp("anatomy")
    return dict(run=head.write_run(folder / "run"), t1=head.write_t1(folder / "t1.nii"),
                template=write_template(folder / "tpl-Made_T1w.nii"))


def fit(files, folder, *flags):
    run("fit", *files["run"], *QUICK, "--output", folder, *flags)
    return Output(folder)


@pytest.fixture(scope="module")
def whole(files, tmp_path_factory):
    return fit(files, tmp_path_factory.mktemp("whole"), "--template", files["template"], "--anat", files["t1"])


def test_the_fields_find_the_true_shape_and_the_distortion(head, files, whole, tmp_path):
    from_t1 = np.linalg.inv(head.t1_pose)
    assert whole.record["warnings"] == [] and whole.record["registration"]["kind"] == "nonlinear through T1w"
    assert miss(whole.folder / "from-T1w_to-Made_mode-image_xfm.nii.gz",
                lambda xyz: head.to_template(nib.affines.apply_affine(from_t1, xyz))) < 1.2
    assert miss(whole.folder / "from-boldref_to-Made_mode-image_xfm.nii.gz", head.run_to_template) < 1.5
    alone = fit(files, tmp_path, "--template", files["template"], "--no-report")
    assert miss(alone.folder / "from-boldref_to-Made_mode-image_xfm.nii.gz", head.run_to_template) < 2
    page = (whole.folder / "report.html").read_text()
    assert page.count("A slice under the outlines") == 18 and "phase-encoding axis for distortion" in page


@pytest.mark.parametrize("space", ["Made", "T1w"])
def test_each_field_gives_the_maps_in_its_space(head, whole, space):
    field = nib.load(whole.folder / f"from-boldref_to-{space}_mode-image_xfm.nii.gz")
    points = coordinates(field.shape[:3], field.affine) + LPS * field.get_fdata()[:, :, :, 0]
    at = np.moveaxis(nib.affines.apply_affine(np.linalg.inv(head.affine), points), -1, 0)
    inside = ndimage.map_coordinates(load(whole.folder / "mask.nii.gz").astype(float), at, order=1) > 0.9999
    expected = ndimage.map_coordinates(whole.map("mag", "z"), at, order=1)
    moved = load(whole.folder / f"space-{space}_contrast-face_part-mag_stat-z_statmap.nii.gz")
    assert inside.sum() > 10_000 and np.allclose(moved[inside], expected[inside], atol=0.01)


def test_the_mask_is_the_brain_unless_the_head_is_asked_for(head, files, whole, tmp_path):
    xyz = head.run_to_template(coordinates(head.person.mean.shape, head.affine))
    inside, eye = brain(xyz, (1, 1, 1, 0)), ball(xyz, EYE, 10) < 1
    scalp = brain(xyz, (0, 0, 0, 1)) > 0.8
    for output in (whole, fit(files, tmp_path / "alone", "--no-report")):
        mask = load(output.folder / "mask.nii.gz") > 0
        assert mask[inside > 0.5].all() and not mask[eye & (inside < 1e-3)].any() and mask[scalp].mean() < 0.02
        assert np.array_equal(mask, ndimage.binary_fill_holes(mask))
    mask = load(fit(files, tmp_path / "head", "--no-report", "--mask", "head").folder / "mask.nii.gz")
    assert mask[eye].all() and mask[scalp].mean() > 0.5


def test_a_phantom_keeps_what_lies_beside_it(files, tmp_path):
    xyz = coordinates((50, 50, 40), nib.affines.from_matvec(4 * np.eye(3), (-98, -98, -78)))
    mean = 1000 * ((ball(xyz, 0, 70) < 1) | (ball(xyz, (70, 70, 0), 10) < 1))
    scans = abs(mean[..., None] + 10 * np.random.default_rng(0).normal(size=(*mean.shape, 20)))
    run("fit", "--magnitude", save(tmp_path / "m.nii", scans, affine=np.diag([4, 4, 4, 1])), *files["run"][2:], *QUICK,
        "--no-report", "--output", tmp_path / "out")
    assert np.array_equal(load(tmp_path / "out/mask.nii.gz") > 0, mean > 0)


def test_a_mask_may_be_in_the_space_of_a_template_that_is_found_by_name(head, files, tmp_path):
    (tmp_path / "tpl-Made").mkdir()
    (tmp_path / "tpl-Made/tpl-Made_res-01_T1w.nii.gz").touch()
    template = nib.load(shutil.copy(files["template"], tmp_path / "tpl-Made/tpl-Made_res-02_T1w.nii"))
    mask = save(tmp_path / "roi.nii", ball(coordinates(template.shape, template.affine), ACTIVE, 20) < 1,
                affine=template.affine)
    flags = ["fit", *files["run"], *QUICK, "--no-report", "--mask", mask, "--warp", "off", "--output", tmp_path / "out"]
    run(*flags, "--template", "Made", env={"TEMPLATEFLOW_HOME": str(tmp_path)})
    xyz = head.run_to_template(coordinates(head.person.mean.shape, head.affine))[load(tmp_path / "out/mask.nii.gz") > 0]
    assert np.linalg.norm(xyz.mean(0) - ACTIVE) < 5 and 300 < len(xyz) < 600
    assert not list((tmp_path / "out").glob("*xfm.nii.gz"))
    told = run(*flags, "--overwrite", "--template", "Other", env={"TEMPLATEFLOW_HOME": str(tmp_path)}, code=2).stderr
    assert "tpl-Other has no T1w image" in told


@pytest.mark.release
def test_a_t1_that_cannot_serve_is_named_and_passed_over(head, files, tmp_path):
    image = nib.load(files["t1"])
    mirrored = save(tmp_path / "mirrored.nii", image.get_fdata()[:, :, ::-1], affine=image.affine)
    output = fit(files, tmp_path / "out", "--template", files["template"], "--anat", mirrored, "--no-report")
    assert "anatomy-mismatch" in output.record["warning_codes"] and output.record["registration"]["kind"] == "nonlinear"
    blobs = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=image.shape), 2)
    output = fit(files, tmp_path / "blobs", "--template", files["template"], "--no-report",
                 "--anat", save(tmp_path / "blobs.nii", abs(blobs), affine=image.affine))
    assert "anatomy-registration-failed" in output.record["warning_codes"]
    thin = save(tmp_path / "thin.nii", image.get_fdata()[:, :, :9], affine=image.affine)
    flags = ["--template", files["template"], "--anat", thin, "--output", tmp_path / "thin"]
    assert "too thin" in run("fit", *files["run"], *flags, code=2).stderr


@pytest.mark.release
def test_a_study_registers_each_t1_once_and_keeps_that(head, files, whole, tmp_path):
    study, results = describe(tmp_path / "study"), tmp_path / "results"
    t1 = head.write_t1(study / "sub-01/anat/sub-01_T1w.nii")
    kept = results / "sub-01/anat/sub-01_from-T1w_to-Made_mode-image_xfm.nii.gz"
    flags = ["bids", study, results, "participant", "--template", files["template"], *QUICK, "--no-report"]
    stamps = []
    for task, threads in (("a", 2), ("b", 1)):
        head.write_run(study / f"sub-01/func/sub-01_task-{task}")
        run(*flags, "--threads", threads)
        stamps.append(kept.stat().st_mtime_ns)
        name = "from-boldref_to-Made_mode-image_xfm.nii.gz"
        assert np.array_equal(load(results / f"sub-01/func/sub-01_task-{task}_{name}"), load(whole.folder / name))
    assert stamps[0] == stamps[1]
    run(*flags, "--anat", "off")
    record = json.loads((results / "sub-01/func/sub-01_task-a_fit.json").read_text())
    assert record["anatomy"] is None and record["registration"]["kind"] == "nonlinear"
    t1.write_bytes(b"")
    run(*flags)
    assert "anatomy-unusable" in (results / "sub-01/func/sub-01_task-a_fit.json").read_text()
    assert "auto or off" in run(*flags, "--anat", t1, code=2).stderr


@pytest.mark.release
@needs_shared
@pytest.mark.parametrize("t1, codes", [("siemens", []), ("philips", ["anatomy-mismatch"])])
def test_a_real_run_with_little_contrast_knows_its_own_t1(files, tmp_path, t1, codes):
    data = SHARED / "data"
    run("fit", "--magnitude", data / "anatomy/siemens/bold.nii.gz", *files["run"][2:], *QUICK, "--no-report",
        "--anat", data / f"anatomy/{t1}/T1w.nii.gz", "--template", data / "template/icbm152_t1.nii.gz",
        "--output", tmp_path)
    assert [code for code in Output(tmp_path).record["warning_codes"] if "anatomy" in code or "regis" in code] == codes


@pytest.mark.release
@needs_shared
def test_the_mask_keeps_a_middle_that_the_coil_leaves_dark(files, tmp_path):
    run("fit", "--magnitude", SHARED / "data/anatomy/siemens/bold.nii.gz", *files["run"][2:], *QUICK, "--no-report",
        "--output", tmp_path)
    mask = load(tmp_path / "mask.nii.gz") > 0
    x, y, z = np.round(ndimage.center_of_mass(mask)).astype(int)
    assert mask[x - 3:x + 4, y - 3:y + 4, z - 8:z + 4].all()
