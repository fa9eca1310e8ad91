"""Draws docs/pictures again, by following the walk-through. Run it after `make dist`."""
import os
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import WebDriverWait

from manual import follow_walkthrough
from support import ROOT

PICTURES = ROOT / "docs/pictures"


def keep(image, name):
    """With a palette, a picture is a third of the size."""
    image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(PICTURES / name, optimize=True)


def photograph_report(folder):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["headless", "disable-gpu", "hide-scrollbars", "no-first-run", "disable-background-networking",
                 "disable-component-update", "window-size=1180,1600", f"user-data-dir={folder / 'profile'}",
                 *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument("--" + flag)
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as browser:
        browser.get((folder / "maps/report.html").as_uri())
        WebDriverWait(browser, 30).until(lambda _: browser.find_element(By.ID, "place").text)
        browser.save_screenshot(str(folder / "page.png"))
        course = browser.find_element(By.ID, "courses").rect
    page = Image.open(folder / "page.png")
    keep(page.crop((0, 0, page.width, course["y"])), "report.png")


def main():
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for _, printed in follow_walkthrough(folder):
            print(printed, end="")
        keep(Image.open(folder / "maps/overview.png"), "overview.png")
        photograph_report(folder)


if __name__ == "__main__":
    main()
