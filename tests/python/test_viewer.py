"""The report's viewer in a real browser."""
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys

from pages import Report
from support import AFFINE, EVENTS, MAGNITUDE_REGION, PHASE_REGION, SHAPE, load, response, save, with_signal

MAGNITUDE, PHASE = (230, 159, 0), (86, 180, 233)


def warm_and_cool(pixels):
    return int((pixels[..., 0] > pixels[..., 2]).sum()), int((pixels[..., 0] < pixels[..., 2]).sum())


def centre(pixels, colour):
    return np.argwhere((pixels == colour).all(-1)).mean(0)


def test_the_crosshair_links_three_planes_and_gives_the_voxels_values(case, browser):
    output = case.fit(no_report=None)
    report = Report(browser, output)
    assert len(report.all("canvas")) == 6 and report.texts(".plane b")[:9] == list("LRALRSPAS")

    # The first stored axis points left, so it is shown reversed.
    report.click(0, SHAPE[0] - 1 - 11, 9)
    report.click(2, 9, 2)
    assert report.voxel() == (11, 9, 2)
    assert "({:.0f}, {:.0f}, {:.0f}) mm".format(*AFFINE[:3] @ [11, 9, 2, 1]) in report.text("#place").replace("−", "-")
    for name, part in dict(magnitude="mag", phase="phase").items():
        effect, probability, z, _ = report.values()[name]
        change = output.map(part, "percent" if part == "mag" else "estimate")
        assert float(effect.split()[0].rstrip("%")) == pytest.approx(change[11, 9, 2], abs=0.01 * abs(change).max())
        assert float(probability) == pytest.approx(output.map(part, "prob")[11, 9, 2], abs=0.0011)
        assert float(z) == pytest.approx(output.map(part, "z")[11, 9, 2], abs=0.051)
    assert [call for *_, call in report.values().values()] == ["not active", "confirmed"]

    # All three planes of the phase cut its 4x4x2 region, and only the axial one of the magnitude cuts its own.
    assert [warm_and_cool(report.pixels(plane))[0] for plane in range(6)] == [16, 0, 0, 16, 8, 8]
    report.all(".plane")[0].send_keys(Keys.PAGE_UP, Keys.PAGE_UP, Keys.ARROW_LEFT, Keys.ARROW_UP)
    assert report.voxel() == (12, 10, 3) and warm_and_cool(report.pixels(3)) == (0, 0)
    report.click(0, 0, 0)
    assert report.values()["phase"][-1] == "outside the mask"
    report.assert_quiet()


def test_contrasts_parts_and_maps_switch_and_effects_show_their_sign(case, browser):
    output = case.fit(no_report=None, contrast=["face=face", "less=-face", "house=house"])
    report = Report(browser, output)
    assert report.text("#verdict h2") == "Activation is confirmed in 2 of 3 contrasts."
    assert report.text("#count") == "64 voxels"
    report.choose("part", "phase")
    assert report.texts("#panels figcaption b") == ["Change of the phase (rad)"]
    assert report.text("#count") == "32 voxels"
    assert report.text(".legend").split() == "≤ −0.11 0 ≥ 0.11".split()
    assert warm_and_cool(report.pixels(0)) == (16, 0)
    report.choose("contrast", "less")
    assert warm_and_cool(report.pixels(0)) == (0, 16) and "−0.1 rad" in report.text("#clusters")

    report.choose("part", "magnitude and phase")
    report.choose("map", "what is active")
    assert [(report.pixels(0) == colour).all(-1).sum() for colour in (MAGNITUDE, PHASE)] == [16, 16]
    pictures = set()
    for name in ("probability", "z score", "mask"):
        report.choose("map", name)
        pictures.add(report.pixels(0).tobytes())
    assert len(pictures) == 3 and warm_and_cool(report.pixels(0)) == (0, 14 * 12)

    report.choose("map", "change")
    report.choose("contrast", "house")
    assert report.text("#count") == "0 voxels" and "Nothing is confirmed" in report.text("#panels")
    report.choose("voxels", "another threshold")
    report.all("#threshold")[0].send_keys(Keys.HOME, *[Keys.ARROW_RIGHT] * 10)
    passing = (output.map("mag", "prob", "house") > 0.01) | (output.map("phase", "prob", "house") > 0.01)
    assert report.text("#count").split()[0] == str(passing.sum())
    report.assert_quiet()


def test_confirmed_clusters_come_first_and_a_click_goes_to_any(case, browser):
    output = case.fit(no_report=None, threshold=0.05)
    report = Report(browser, output)
    clusters = pd.read_csv(output.folder / "clusters.tsv", sep="\t").query("contrast == 'face'")
    confirmed, others = (list(map(tuple, rows.loc[:, "peak_i":"peak_k"].values)) for rows in (
        pd.read_csv(output.folder / "confirmed.tsv", sep="\t").query("contrast == 'face'"),
        clusters.query("p_fwe > 0.05")))
    assert len(confirmed) >= 2 and len(others) >= 1

    def visit(rows):
        return [(row.click(), report.voxel())[1] for row in rows]

    def shown():
        return browser.execute_script(
            "return [...document.querySelectorAll('#clusters tbody tr')].filter((row) => row.checkVisibility())")

    assert visit(shown()) == confirmed
    report.all("#clusters summary")[0].click()
    assert visit(shown()[len(confirmed):][:3]) == others[:3]
    assert "unconfirmed" in report.text("#values") and report.all("#voxels")[0].get_attribute("value") == "active"
    report.assert_quiet()


def test_one_slice_has_one_plane_for_each_part(case, browser):
    y = case.y.copy()
    y[PHASE_REGION] *= np.exp(-0.2j * response("face"))
    report = Report(browser, with_signal(case, y[:, :, 1:2]))
    assert [warm_and_cool(report.pixels(plane)) for plane in range(len(report.all("canvas")))] == [(16, 0), (0, 16)]
    report.assert_quiet()


@pytest.mark.parametrize("voxels, planes, changes", [
    (np.s_[5:6, 5:6, 1:2], 2, {}), (np.s_[:, 5:6, 1:2], 2, {}), (np.s_[:, 5:6], 2, {}), (np.s_[5:6], 2, {}),
    (np.s_[:], 3, dict(model="ri")), (np.s_[:], 6, dict(f_contrast="any=face,house", hrf="spm+derivative", fdr=0.1))])
def test_thin_images_and_effects_with_no_sign_are_drawn(case, browser, voxels, planes, changes):
    output = with_signal(case, case.y[voxels], **changes)
    report = Report(browser, output)
    assert len(report.all("canvas")) == planes and warm_and_cool(report.pixels(0))[0] > 0
    assert ("−" in report.text("#panels figcaption")) == (changes == {})
    markup = (output.folder / "report.html").read_text().split("<script")[0]
    assert "NaN" not in markup and "Infinity" not in markup
    report.assert_quiet()


def test_a_mirrored_affine_puts_the_same_anatomy_on_the_same_side(case, browser):
    mirror = np.diag([-1.0, 1, 1, 1]) + np.eye(4, k=3) * (SHAPE[0] - 1)
    images = {name: save(case.folder / f"{name}-mirrored.nii", values[::-1], affine=AFFINE @ mirror)
              for name, values in dict(magnitude=abs(case.y), phase=np.angle(case.y)).items()}
    pictures, figures = [], []
    for output in (case.fit(no_report=None), case.fit(no_report=None, **images)):
        report = Report(browser, output)
        report.choose("map", "what is active")
        canvas = report.all("canvas")[0].size
        assert canvas["height"] / canvas["width"] == pytest.approx(16 * 2.5 / (18 * 2), abs=0.01)
        assert report.texts(".plane b")[:2] == ["L", "R"]
        pictures.append(report.pixels(0))
        figures.append(np.asarray(Image.open(output.folder / "overview.png").convert("RGB")).astype(int))

    # The magnitude region lies to the subject's right of the phase region, and behind it.
    for pixels in pictures:
        assert (centre(pixels, MAGNITUDE) > centre(pixels, PHASE)).all()
    assert np.mean(abs(figures[0] - figures[1]) > 20) < 0.001


def test_a_wide_background_is_cropped_and_voxels_keep_their_indices(case, browser):
    report = Report(browser, with_signal(case, np.pad(case.y, [(20, 9), (7, 30), (0, 0), (0, 0)], constant_values=1)))
    assert report.pixels(0).shape == (12 + 6, 14 + 6, 3)
    report.click(0, 0, 0)
    assert report.voxel()[:2] == (20 + 15 + 3, 7 + 2 - 3)


def drawn(report, selector):
    """The heights of a line's points, upwards, on the plot's own scale."""
    return [-np.array([point.split(",")[1] for point in line.get_attribute("points").split()], float)
            for line in report.all("#courses " + selector)]


def test_choosing_a_region_draws_its_course_its_estimates_and_its_mean_around_the_events(case, browser):
    output = case.fit(no_report=None, contrast="face")
    report = Report(browser, output)
    table = pd.read_csv(output.folder / "confirmed.tsv", sep="\t")
    series = dict(magnitude=abs(case.y[MAGNITUDE_REGION]),
                  phase=np.angle(case.y[PHASE_REGION] / case.y[PHASE_REGION][..., :1]))
    for row, (number, part) in zip(report.all("#clusters tbody tr"), table[["cluster", "part"]].values):
        browser.execute_script("document.getElementById('courses').replaceChildren()")  # The click draws them anew.
        row.click()
        report.wait_for(lambda: report.texts("#courses h3") == [f"Region {number}"])
        assert row.text.split()[0] == str(number) and browser.execute_script(
            "return document.querySelector('#courses figure').getBoundingClientRect().bottom <= innerHeight + 1")
        index = list(series).index(part)
        assert np.corrcoef(drawn(report, ".measured")[index], series[part].mean((0, 1, 2)))[0, 1] > 0.995
        assert np.corrcoef(drawn(report, ".fitted")[index], response("face"))[0, 1] > 0.995
        assert np.corrcoef(drawn(report, ".response")[index], response("face")[4:20])[0, 1] > 0.99
        bars = [bar.get_attribute("textContent").replace("−", "-").split() for bar in report.all("#courses .estimate")]
        estimates = {name: float(value) for name, value, *_ in bars[2 * index:2 * index + 2]}
        size = dict(magnitude=10, phase=0.1)[part]
        assert estimates == pytest.approx({"face:": size, "house:": 0}, abs=0.05 * size)
    assert len(table) == 2 and len(report.all("#courses .task")) == 2 * len(EVENTS)
    report.assert_quiet()


def test_the_viewer_shows_veins_and_defines_each_contrast(case, browser):
    output = case.fit(no_report=None, contrast=["face", "c=face-2*house"], f_contrast="any=face,house")
    report = Report(browser, output)
    vein = load(output.folder / "contrast-face_desc-vein_probseg.nii.gz")
    shares = pd.read_csv(output.folder / "confirmed.tsv", sep="\t").query("contrast == 'face'").vein_share
    assert report.texts("#clusters td:last-child") == [f"{share:.0%}" for share in shares]
    assert "phase alone: likely an artefact" in report.text("#clusters") and "likely an art" in report.text("#verdict")
    report.choose("map", "vein")
    x, y, z = np.unravel_index(vein.argmax(), vein.shape)
    report.click(2, y, z)
    report.click(0, SHAPE[0] - 1 - x, y)
    assert report.text("#extras").endswith("in the voxel: 1.")
    assert (report.pixels(0) == (253, 231, 37)).all(-1).sum() == np.sum(vein[:, :, z] > 0.995)
    for name, words in dict(face="unmodelled baseline", c="face − 2 × house", any="test of face and house").items():
        report.choose("contrast", name)
        assert words in report.texts(".definition")[0] and words in report.text("#methods")
    assert "arXiv:2401.06348" in report.text("#citation")


def test_the_keys_work_at_once_and_another_contrast_keeps_the_crosshair(case, browser):
    report = Report(browser, case.fit(no_report=None))
    x, y, z = report.voxel()
    ActionChains(browser).send_keys(Keys.ARROW_UP).perform()
    assert report.voxel() == (x, y + 1, z)
    report.choose("contrast", "house")
    assert report.voxel() == (x, y + 1, z)
    ActionChains(browser).send_keys(Keys.ARROW_UP).perform()
    assert report.voxel() == (x, y + 2, z)


def test_a_swipe_leaves_the_crosshair_and_a_tap_moves_it(case, browser):
    report = Report(browser, case.fit(no_report=None))
    peak, box = report.voxel(), report.all("canvas")[0].rect

    def touch(*steps):
        for kind, down in steps:
            points = [] if kind == "End" else [dict(x=box["x"] + 10, y=box["y"] + down)]
            browser.execute_cdp_cmd("Input.dispatchTouchEvent", dict(type="touch" + kind, touchPoints=points))

    touch(("Start", 20), ("Move", 60), ("Move", 110), ("End", 0))
    assert report.voxel() == peak
    touch(("Start", 20), ("End", 0))
    report.wait_for(lambda: report.voxel() != peak)
