"""docs/walkthrough.md, followed from top to bottom in an empty folder, and held to what it says will happen."""
import html
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from manual import WALKTHROUGH, follow_walkthrough
from support import Output, load


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walkthrough")
    return folder, follow_walkthrough(folder)


def shape_of(line):
    """A line without its numbers and spacing, which may differ from one CPU to another."""
    return " ".join(re.sub(r"-?\d+(\.\d+)?", "N", line).split())


def test_it_prints_what_the_page_shows(walk):
    _, steps = walk
    quotes = [(block, before) for (block, _), (_, before) in zip(steps[1:], steps) if block.language == "text"]
    assert len(quotes) == 1
    for block, printed in quotes:
        assert set(map(shape_of, block.code.splitlines())) <= set(map(shape_of, printed.splitlines())), printed


def test_the_three_regions_are_confirmed_without_a_warning(walk):
    folder, _ = walk
    assert Output(folder / "maps").record["warnings"] == []
    peaks = pd.read_csv(folder / "maps/confirmed.tsv", sep="\t")
    assert list(peaks.groupby("cluster").part.agg(set)) == [{"magnitude"}, {"magnitude", "phase"}, {"phase"}]
    confirmed = load(folder / "maps/contrast-tap_desc-confirmed_dseg.nii.gz") > 0
    responds = (load(folder / "raw/true_beta1.nii") != 0) | (load(folder / "raw/true_gamma1.nii") != 0)
    assert responds[confirmed].mean() > 0.95 and confirmed[responds].mean() > 0.6


def test_the_table_has_the_columns_that_the_page_explains(walk):
    explained = re.search(r"\| Columns \| Meaning \|\n(.+\n)+", WALKTHROUGH.read_text())[0]
    named = re.findall(r"`(\w+)`", "".join(row.split("|")[1] for row in explained.splitlines()))
    assert named and set(named) <= set(pd.read_csv(walk[0] / "maps/confirmed.tsv", sep="\t"))


def test_the_figure_shows_the_phase_going_down_and_both_parts_going_up(walk):
    pixels = np.asarray(Image.open(walk[0] / "maps/overview.png").convert("RGB")).astype(int)
    redness = pixels[..., 0] - pixels[..., 2]
    height = redness.shape[0]

    # Each row of slices, without its colour bar.
    magnitude, phase = redness[int(0.05 * height):int(0.28 * height)], redness[int(0.35 * height):int(0.58 * height)]
    assert (magnitude > 120).sum() > 1000 and (magnitude < -120).sum() < 100
    assert (phase > 120).sum() > 1000 and (phase < -120).sum() > 1000


def test_the_methods_paragraph_begins_as_quoted(walk):
    quoted = " ".join(re.findall(r"^> (.*)", WALKTHROUGH.read_text(), re.M))
    assert quoted and quoted in html.unescape((walk[0] / "maps/report.html").read_text())
