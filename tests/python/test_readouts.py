"""A subject's report and a group's hold the digits of their folders: on screen, in print and on a phone."""
import base64
import io
import re

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys

from brains import ACTIVE, Person, ball, coordinates, write_atlas, write_template
from group_maps import Group
from pages import Report, in_medium, on_a_phone
from support import Case, load, save, write_events


@pytest.fixture(scope="module")
def subject(tmp_path_factory):
    """Two runs with a T1, a template, an atlas and an F contrast. The sampler's check fails."""
    case, person = Case(tmp_path_factory.mktemp("subject")), Person(1)
    runs = [person.write(case.folder / "a")]
    person.y = np.roll(person.y, 26, -1)  # Two cycles later, so that its noise is its own.
    runs.append(person.write(case.folder / "b"))
    return case.fit(
        **{part: [run[part] for run in runs] for part in runs[0]}, contrast="face", f_contrast="any=face,house",
        template=write_template(case.folder / "tpl-Made_T1w.nii", size=1.6), no_report=None,
        anat=write_template(case.folder / "T1w.nii", has_scalp=True), atlas=write_atlas(case.folder / "atlas.nii"),
        iterations=100, max_iterations=100, max_mcse=0.001)


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    group, rng = Group(tmp_path_factory.mktemp("group")), np.random.default_rng(3)
    affine = nib.affines.from_matvec(np.eye(3) * 6, (-90, -110, -70))
    xyz, age = coordinates((30, 36, 26), affine), rng.normal(size=18)
    y = rng.normal(size=(*xyz.shape[:3], 18)) + 3 * (ball(xyz, ACTIVE, 20) < 1)[..., None]
    y += (ball(xyz, (30, 20, 10), 12) < 1)[..., None] * (4 * age + 6 * (np.arange(18) % 3 == 0))
    words = group.arguments(
        [save(group.folder / "y.nii", y, affine=affine)], table=dict(age=age, site=list("abc") * 6), permutations=999,
        covariates="age,site", template=write_template(group.folder / "tpl-Made_T1w.nii"),
        atlas=write_atlas(group.folder / "atlas.nii"))
    return group.run([word for word in words if word != "--no-report"])


@pytest.fixture(params=["subject", "cohort"])
def output(request):
    return request.getfixturevalue(request.param)


def numbers(text):
    return [float(number) for number in re.findall(r"-?[\d.]+(?:e-?\d+)?", text.replace("−", "-"))]


def peaks_of(output):
    return pd.read_csv(output.folder / "confirmed.tsv", sep="\t", keep_default_na=False)


def test_each_rows_readout_equals_the_table_in_each_space(output, browser):
    report, table = Report(browser, output), peaks_of(output)
    spaces = dict(scanner="peak", T1w="t1w", Made="template") if "runs" in output.record else dict(Made="peak")
    changes = [name for name in ("percent_change", "phase_change_rad", "estimate") if name in table]
    assert [option.get_attribute("value") for option in report.all("#space option")] == list(spaces)
    assert table.contrast.nunique() == len(output.record["contrasts"]) > 1
    for index, (contrast, peaks) in enumerate(table.groupby("contrast", sort=False)):
        report.choose("contrast", contrast)
        buttons = report.all(f'[data-contrast="{index}"] > .scroll button')
        assert len(buttons) == len(peaks)
        for space, column in spaces.items():
            if len(spaces) > 1:
                report.choose("space", space)
            for button, (_, peak) in zip(buttons, peaks.iterrows()):
                browser.execute_script("arguments[0].click()", button)
                xyz, values = [peak[f"{column}_{axis}_mm"] for axis in "xyz"], report.values()
                assert numbers(report.text("#place").split(")")[0]) == xyz and f"{space} space" in report.text("#place")
                assert numbers(button.text) == pytest.approx(xyz, abs=0.55)
                assert report.voxel() == (peak.peak_i, peak.peak_j, peak.peak_k)
                assert [numbers(change)[0] for change, *_ in values.values()] == list(peak[changes])
                assert values[peak.part][2:] == [f"{peak.z_score:g}", "confirmed"]
    report.assert_quiet()


@pytest.mark.parametrize("space", ["T1w", "Made"])
def test_beside_a_peak_the_readout_is_that_of_the_spaces_maps(subject, browser, space):
    report = Report(browser, subject)
    report.choose("space", space)
    maps = [load(subject.folder / f"space-{space}_contrast-face_part-mag_stat-{stat}_statmap.nii.gz")
            for stat in ("percent", "prob", "z")]
    for key in [Keys.ARROW_UP, Keys.PAGE_DOWN] + [Keys.ARROW_RIGHT] * 5:
        ActionChains(browser).send_keys(key).perform()
        for text, values in zip(report.values()["magnitude"], maps):
            decimals = len(text.rstrip("%").split(".")[1])
            assert numbers(text)[0] == pytest.approx(values[report.voxel()], abs=0.5001 * 10 ** -decimals)


def test_print_has_every_region_of_every_contrast(output, browser):
    report, table = Report(browser, output), peaks_of(output)
    with in_medium(browser, media="print"):
        rows = [row.split()[0] for row in report.texts("#clusters section > .scroll tbody tr")]
        assert rows == [f"{row.cluster}.{row.peak}".removesuffix(".1") for row in table.itertuples()]
        assert browser.execute_script(
            "return [...document.querySelectorAll('#clusters .scroll')].every((box) => box.scrollHeight "
            "<= box.clientHeight + 1)")
        assert report.cut_off() == []


def test_nothing_is_cut_on_a_phone_and_the_page_has_a_dark_theme(output, browser):
    with on_a_phone(browser), in_medium(browser, features=[dict(name="prefers-color-scheme", value="dark")]):
        report = Report(browser, output)
        for contrast in output.record["contrasts"]:
            report.choose("contrast", contrast["name"])
            assert report.cut_off() == []
        assert max(numbers(report.all("body")[0].value_of_css_property("background-color"))[:3]) < 50
    states = report.texts(".check .state")
    assert all(states) and ("! the sampler has not converged" in states) == ("runs" in output.record)


def test_the_page_carries_the_figure_and_the_tables(output, browser):
    report = Report(browser, output)
    saved = {link.get_attribute("download"): base64.b64decode(link.get_attribute("href").split(",")[1])
             for link in report.all("#files a")}
    assert {"overview.png", "confirmed.tsv", "regions.tsv"} < set(saved)
    assert all(content == (output.folder / name).read_bytes() for name, content in saved.items())
    figure = Image.open(io.BytesIO(saved["overview.png"]))
    assert report.all("#overview")[0].get_property("naturalWidth") == figure.width

    # Each of the template's voxels is drawn. A line through the six slices crosses under 180 of the maps' own.
    assert np.count_nonzero(np.diff(np.asarray(figure.convert("L"))[200].astype(int))) > 200


@pytest.mark.release
def test_sixty_conditions_on_a_large_grid_make_a_report_under_20_mb(case, browser):
    rng = np.random.default_rng(4)
    events = write_events(case.folder / "many.tsv", [(4 + 6 * i, 2, f"c{i % 60:02}") for i in range(60)])
    y = 1000 + 20 * rng.standard_normal((64, 64, 40, 200), "f4")
    y[20:26, 20:26, 10:16, 4:7] += 200
    output = case.fit(magnitude=save(case.folder / "m.nii", y), phase=None, events=events, no_report=None, mask="none",
                      motion="off", bad_scans="off", noise="white", shams=0, iterations=20, max_mcse=0)
    assert (output.folder / "report.html").stat().st_size < 20e6
    report = Report(browser, output)
    ActionChains(browser).send_keys(Keys.ARROW_UP, Keys.ARROW_DOWN).perform()
    z = output.map("mag", "z", "c00")[report.voxel()]
    assert z > 5 and float(report.values()["magnitude"][2]) == pytest.approx(z, abs=0.05)
    report.click(0, 2, 2)
    assert report.values()["magnitude"][0] == "…" and "lacks some values" in report.text("#panels")
