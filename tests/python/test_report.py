"""The report in a real browser."""
import json
import os
import shutil

import numpy as np
import pytest
from PIL import Image
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

from support import AFFINE, EVENTS, SHAPE, save, write_events

MAGNITUDE, PHASE = (230, 159, 0), (86, 180, 233)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
                 "disable-component-update", "disable-sync", f"user-data-dir={tmp_path_factory.mktemp('profile')}",
                 *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument("--" + flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver


def show(browser, output):
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get((output.folder / "report.html").as_uri())
    WebDriverWait(browser, 30).until(lambda _: text(browser, "count"))


def text(browser, name):
    return browser.find_element(By.ID, name).text


def first_panel(browser):
    script = "const c = document.querySelector('canvas'); " \
             "return [...c.getContext('2d').getImageData(0, 0, c.width, c.height).data]"
    return np.reshape(browser.execute_script(script), (SHAPE[1], SHAPE[0], 4))[..., :3]


def centre(pixels, colour):
    return np.argwhere((pixels == colour).all(-1)).mean(0)


def test_the_controls_work_with_no_error_and_no_request(case, browser):
    names = {"face": "../<b>x", "house": "=1+1</script><img src=x>"}
    show(browser, case.fit(events=write_events(case.folder / "e.tsv", [(o, d, names[c]) for o, d, c in EVENTS]),
                           no_report=None))
    assert text(browser, "count") == "64 active voxels" and (first_panel(browser) == PHASE).all(-1).sum() == 16
    browser.find_element(By.ID, "slice").send_keys(Keys.HOME)
    assert text(browser, "slice-value").startswith("1 of 4") and not (first_panel(browser) == PHASE).all(-1).any()
    contrasts = Select(browser.find_element(By.ID, "contrast"))
    assert [option.text for option in contrasts.options] == list(names.values())
    contrasts.select_by_index(1)
    assert text(browser, "count") == "0 active voxels"
    browser.find_element(By.ID, "threshold").send_keys(Keys.HOME)
    assert text(browser, "count") == f"{14 * 12 * 4} active voxels"

    assert "CV-M&P" in text(browser, "methods") and len(browser.find_elements(By.TAG_NAME, "img")) == 1
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = {event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"}
    assert {url for url in urls if not url.startswith("data:")} == {browser.current_url}


def test_a_mirrored_affine_puts_the_same_anatomy_on_the_same_side(case, browser):
    mirror = np.diag([-1.0, 1, 1, 1]) + np.eye(4, k=3) * (SHAPE[0] - 1)
    images = {name: save(case.folder / f"{name}-mirrored.nii", values[::-1], affine=AFFINE @ mirror)
              for name, values in dict(magnitude=abs(case.y), phase=np.angle(case.y)).items()}
    pictures = []
    for output in (case.fit(no_report=None), case.fit(no_report=None, **images)):
        show(browser, output)
        canvas = browser.find_element(By.TAG_NAME, "canvas").size
        assert canvas["height"] / canvas["width"] == pytest.approx(16 * 2.5 / (18 * 2), abs=0.01)
        assert [side.text for side in browser.find_elements(By.CSS_SELECTOR, ".plane b")[:2]] == ["L", "R"]
        pictures += [first_panel(browser), np.asarray(Image.open(output.folder / "overview.png").convert("RGB"))[50:]]

    # The magnitude region lies to the subject's right of the phase region, and behind it.
    for pixels in pictures:
        assert (centre(pixels, MAGNITUDE) > centre(pixels, PHASE)).all()
    assert np.array_equal(centre(pictures[1], PHASE), centre(pictures[3], PHASE))
