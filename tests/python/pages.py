"""Drives the report and the study's index in headless Chromium."""
import contextlib
import json
import os
import shutil

import numpy as np
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait


def start_chromium(profile):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
                 "disable-component-update", "disable-sync", f"user-data-dir={profile}",
                 "window-size=1366,950", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument("--" + flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)


@contextlib.contextmanager
def on_a_phone(browser):
    screen = dict(width=360, height=740, deviceScaleFactor=1, mobile=False)
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        yield
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


@contextlib.contextmanager
def in_medium(browser, **medium):
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", medium)
    try:
        yield
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {})


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get("about:blank")
        browser.get_log("performance")
        browser.get_log("browser")
        browser.get(path.as_uri())

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        return [element.text for element in self.all(selector) if element.is_displayed()]

    def text(self, selector):
        return self.all(selector)[0].text

    def wait_for(self, condition):
        WebDriverWait(self.browser, 30, poll_frequency=0.05).until(lambda _: condition())

    def cut_off(self):
        """With all folds open, the start of each element that reaches beyond the page or scrolls within it."""
        return self.browser.execute_script("""
            document.querySelectorAll("details").forEach((fold) => { fold.open = true; });
            const isCut = (one) => one.getBoundingClientRect().right > document.documentElement.clientWidth + 1
                || (one.matches(".scroll") && one.scrollWidth > one.clientWidth + 1);
            return [...document.querySelectorAll("main *:not(svg *)")].filter(isCut).map(
                (one) => one.outerHTML.slice(0, 200));""")

    def assert_quiet(self):
        """No console message, and no request but for the page itself."""
        assert self.browser.get_log("browser") == []
        events = [json.loads(entry["message"])["message"] for entry in self.browser.get_log("performance")]
        urls = {event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"}
        assert {url for url in urls if not url.startswith("data:")} == {self.browser.current_url}


class Report(Page):
    def __init__(self, browser, output):
        super().__init__(browser, output.folder / "report.html")
        self.wait_for(lambda: self.text("#place"))

    def choose(self, control, text):
        Select(self.all("#" + control)[0]).select_by_visible_text(text)
        if control == "contrast":
            self.wait_for(lambda: self.texts("#clusters h3")[0].startswith(text))
        if control == "space":
            self.wait_for(lambda: f"in {text} space" in self.text("#place"))

    def voxel(self):
        return tuple(json.loads(self.text("#place").split("voxel ")[1]))

    def values(self):
        """For each part: its effect, probability, z and call, as they are printed."""
        rows = [[cell.text for cell in row.find_elements(By.TAG_NAME, "td")] for row in self.all("#values tr")]
        return {part: [cell.replace("−", "-") for cell in cells] for part, *cells in rows}

    def pixels(self, plane):
        # Through a copy, since Chromium warns about reading one canvas often.
        script = """const [shown] = arguments, {width, height} = shown;
                    const copy = new OffscreenCanvas(width, height).getContext("2d");
                    copy.drawImage(shown, 0, 0);
                    return [height, width, [...copy.getImageData(0, 0, width, height).data]];"""
        height, width, data = self.browser.execute_script(script, self.all("canvas")[plane])
        return np.reshape(data, (height, width, 4))[..., :3]

    def click(self, plane, column, row):
        """Clicks a voxel of a plane, counted from its left and its bottom."""
        canvas, (rows, columns, _) = self.all("canvas")[plane], self.pixels(plane).shape
        from_centre = ((column + 0.5) / columns - 0.5) * canvas.size["width"], \
            (0.5 - (row + 0.5) / rows) * canvas.size["height"]
        ActionChains(self.browser, duration=0).move_to_element_with_offset(canvas, *from_centre).click().perform()
