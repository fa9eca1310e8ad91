"""--template and --atlas, on a made-up brain whose true pose is known."""
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from brains import ACTIVE, EPI, T1, Person, ball, coordinates, write_atlas, write_template
from pages import Report, start_chromium
from support import SCANS, load, response, save

QUICK = dict(phase=None, motion="off", shams=0, contrast="face", iterations=50, max_mcse=0)
LPS = np.diag([-1.0, -1, 1, 1])


@pytest.fixture(scope="module")
def person():
    return Person(1)


def register(case, values, affine, **template):
    output = case.fit(magnitude=save(case.folder / "m.nii", values, affine=affine), **QUICK,
                      template=write_template(case.folder / "t.nii", **template))
    return np.array(output.record["registration"]["matrix"]), output.record["warning_codes"]


@pytest.mark.parametrize("contrast, has_scalp, size", [(T1, False, 2.5), (T1, True, 1.5), (EPI, True, 4)])
def test_a_run_with_coil_bias_registers_to_any_kind_of_template(case, person, contrast, has_scalp, size):
    matrix, codes = register(case, abs(person.y), person.affine, contrast=contrast, has_scalp=has_scalp, size=size)
    assert person.error(matrix) < 1.2 and codes == []


@pytest.mark.parametrize("degrees, codes", [((35, -20, 10), []), ((100, 40, -130), ["header-axes-overruled"])])
def test_a_header_may_be_far_off(case, person, degrees, codes):
    wrong = nib.affines.from_matvec(Rotation.from_euler("xyz", degrees, degrees=True).as_matrix(), (300, -200, 100))
    matrix, found = register(case, abs(person.y), wrong @ person.affine)
    assert person.error(matrix, wrong @ person.affine) < 1.2 and found == codes


def test_a_slab_finds_its_height(case, person):
    slab, affine = np.s_[:, :, 17:25], person.affine @ nib.affines.from_matvec(np.eye(3), (0, 0, 17))
    matrix, codes = register(case, abs(person.y[slab]), affine)
    assert person.error(matrix, affine, slab) < 2.5 and codes == []


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_what_is_no_brain_is_said_not_to_register(case, person, seed):
    rng = np.random.default_rng(seed)
    texture = ndimage.gaussian_filter(rng.normal(size=person.mean.shape), 1)
    blob = 1000 * (ball(person.xyz, (0, -8, 5), (66, 82, 60)) < 1) * (1 + texture)
    output = case.fit(magnitude=save(case.folder / "m.nii", abs(blob[..., None] + 10 * rng.normal(size=person.y.shape)),
                                     affine=person.affine), template=write_template(case.folder / "t.nii"), **QUICK)
    assert output.record["warning_codes"] == ["registration-failed"]
    assert "the registration may have failed" in output.record["verdict"]["headline"]


def test_the_transform_file_gives_the_maps_and_the_table_has_coordinates_and_names(case, person, tmp_path):
    template = write_template(case.folder / "tpl-Made_T1w.nii.gz")
    output = case.fit(**person.write(case.folder / "run"), contrast="face", template=template, no_report=None,
                      atlas=write_atlas(case.folder / "atlas.nii"), warp="off")
    assert output.record["warnings"] == []

    # ITK's file maps the template's coordinates to the run's, with x and y reversed.
    lines = (output.folder / "from-boldref_to-Made_mode-image_xfm.txt").read_text().splitlines()
    numbers = np.array(lines[3].split()[1:], float)
    to_run = LPS @ nib.affines.from_matvec(numbers[:9].reshape(3, 3), numbers[9:]) @ LPS
    assert person.error(np.linalg.inv(to_run)) < 1.2
    moved = nib.load(output.folder / "space-Made_contrast-face_part-mag_stat-percent_statmap.nii.gz")
    at = np.moveaxis(coordinates(moved.shape, np.linalg.inv(person.affine) @ to_run @ moved.affine), -1, 0)
    inside = ndimage.map_coordinates(load(output.folder / "mask.nii.gz").astype(float), at, order=1) > 0.9999
    expected = ndimage.map_coordinates(output.map("mag", "percent"), at, order=1)
    assert np.allclose(moved.get_fdata()[inside], expected[inside], atol=2e-3) and inside.sum() > 5000
    assert moved.header.get_zooms() == (5, 5, 5)
    signed = load(output.folder / "space-Made_contrast-face_part-mag_desc-confirmed_stat-z_statmap.nii.gz")
    assert signed.any() and set(signed.ravel()) <= set(output.map("mag", "z").ravel())

    peak = pd.read_csv(output.folder / "confirmed.tsv", sep="\t").iloc[0]
    true_place = person.xyz[peak.peak_i, peak.peak_j, peak.peak_k]
    assert np.linalg.norm(peak["template_x_mm":"template_z_mm"].astype(float) - true_place) < 2
    assert peak.region in ("Hand knob", "Left half")
    regions = pd.read_csv(output.folder / "regions.tsv", sep="\t", index_col="region")
    assert regions.percent_change["Hand knob"] == pytest.approx(4, abs=0.3)
    assert regions.confirmed_voxels["Hand knob"] == pytest.approx(np.sum(ball(person.xyz, ACTIVE, 12) < 1), rel=0.2)

    with start_chromium(tmp_path / "profile") as browser:
        report = Report(browser, output)
        assert report.text("#label") == peak.region and peak.region in report.text("#clusters")
        assert len(report.all(".slices img")) == 6 and "affine transform" in report.text("#methods")
        in_template = np.array(report.text("#place").replace("−", "-").split("(")[1].split(")")[0].split(","), float)
        assert np.linalg.norm(in_template - true_place) < 6
        report.choose("space", "scanner")
        assert report.voxel() == (peak.peak_i, peak.peak_j, peak.peak_k) and report.text("#label") == peak.region
        report.assert_quiet()


def own_atlas(case, names, ending=".tsv"):
    labels = np.zeros(case.y.shape[:3])
    labels[2:9], labels[9:16] = 1, 2
    (case.folder / f"a{ending}").write_text(names)
    return save(case.folder / "a.nii.gz", labels, "u1")


def test_a_regions_error_holds_the_noise_that_its_voxels_share(case):
    shared = 0.01 * np.random.default_rng(4).normal(size=SCANS)
    magnitude = abs(case.y) * (1 + shared)
    output = case.fit(magnitude=save(case.folder / "m.nii", magnitude), phase=None, contrast="house", high_pass=0,
                      motion="off", atlas=own_atlas(case, "index\tname\n1\tright\n2\tleft\n"))
    row = pd.read_csv(output.folder / "regions.tsv", sep="\t").iloc[1]
    design = np.c_[response("house"), response("face"), np.ones(SCANS)]
    assert (row.region, row.voxels, row.confirmed_voxels) == ("left", 7 * 12 * 4, 0)
    assert row.percent_change == pytest.approx(output.map("mag", "percent", "house")[9:16, 2:-2].mean(), rel=1e-3)
    assert row.percent_error == pytest.approx(100 * shared.std() * np.linalg.inv(design.T @ design)[0, 0] ** 0.5, 0.25)


@pytest.mark.parametrize("ending, text", [
    (".tsv", "name\tcolor\tindex\nRight side\t#ff0000\t1\nLeft side\t#00ff00\t2\n"),
    (".tsv", "index\tname\tcolor\n0\tNone\t#000000\n1\tRight side\t#ff0000\n2\tLeft side\t#00ff00\n"),
    (".nii.txt", "1 Right side 2001\r\n2 Left side 2002\r\n\r\n"),
    (".txt", "# A list of colours\n0  Unknown  0 0 0 0\n1  Right side  9 9 9 0\n2  Left side  1 2 3 0\n"),
    (".txt", "Right side\nLeft side\n"), (".txt", "Background\nRight side\nLeft side\n")])
def test_the_names_of_labels_are_read_in_their_usual_forms(case, ending, text):
    output = case.fit(contrast="face", atlas=own_atlas(case, text, ending))
    table = pd.read_csv(output.folder / "confirmed.tsv", sep="\t")
    assert dict(zip(table.part, table.region)) == dict(magnitude="Right side", phase="Left side")
    assert output.record["warnings"] == []


def test_templates_and_atlases_that_cannot_work_are_refused_or_warned_of(case):
    cube = np.ones((9, 9, 9))
    case.refuses("missing.nii", "no such file", template=case.folder / "missing.nii")
    case.refuses("mag.nii", "90 volumes", atlas=case.flags["magnitude"])
    case.refuses("blank.nii", "no value above 0", template=save(case.folder / "blank.nii", 0 * cube))
    case.refuses("graded.nii", "whole numbers", atlas=save(case.folder / "graded.nii", 0.4 * cube))
    far = save(case.folder / "far.nii", cube, affine=nib.affines.from_matvec(np.eye(3), (500, 0, 0)))
    assert case.fit(atlas=far).record["warning_codes"] == ["atlas-lacks-names", "atlas-misses-mask"]
