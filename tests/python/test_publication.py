"""What goes into a paper: the table of regions, the signed and percent maps, modulators and the figure."""
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import stats

from support import AFFINE, EVENTS, MAGNITUDE_REGION, PHASE_REGION, SCANS, TR, load, response, run, with_signal


def table_of(output):
    return pd.read_csv(output.folder / "confirmed.tsv", sep="\t")


def test_the_table_agrees_with_the_maps(case):
    y = case.y.copy()
    y[12:15, 3:6, 1:3] *= 1 - 0.06 * response("face")
    output = with_signal(case, y, contrast="face")
    table, numbers = table_of(output), load(output.folder / "contrast-face_desc-clusters_dseg.nii.gz")
    confirmed = load(output.folder / "contrast-face_desc-confirmed_dseg.nii.gz")
    assert np.array_equal(numbers > 0, confirmed > 0) and list(table.cluster) == [1, 2, 3]
    assert set(zip(table.part, table.sign)) == {
        ("magnitude", "positive"), ("magnitude", "negative"), ("phase", "positive")}

    baseline = load(output.folder / "part-mag_stat-baseline_statmap.nii.gz")
    percent, error = (100 * output.map("mag", stat) / np.where(baseline, baseline, 1) for stat in ("estimate", "error"))
    assert np.allclose(output.map("mag", "percent"), percent, rtol=1e-5)
    for row in table.itertuples():
        peak, z = (row.peak_i, row.peak_j, row.peak_k), output.map(row.part.replace("nitude", ""), "z")
        assert numbers[peak] == row.cluster and row.size == np.sum(numbers == row.cluster)
        assert abs(z[peak]) == abs(z[numbers == row.cluster]).max() == pytest.approx(abs(row.z_score), abs=0.006)
        assert [row.peak_x_mm, row.peak_y_mm, row.peak_z_mm] == pytest.approx(AFFINE[:3] @ [*peak, 1], abs=0.051)
        assert [row.percent_change, row.percent_error, row.phase_change_rad] == pytest.approx(
            [percent[peak], error[peak], output.map("phase", "estimate")[peak]], rel=1e-3)
    for bit, part in enumerate(["mag", "phase"], 1):
        signed = load(output.folder / f"contrast-face_part-{part}_desc-confirmed_stat-z_statmap.nii.gz")
        assert np.array_equal(signed, np.where(confirmed & bit, output.map(part, "z"), 0))


def test_a_long_region_has_sub_peaks_and_takes_in_its_small_neighbours(case):
    y, gain = case.y.copy(), np.zeros(case.y.shape[:3])
    y[MAGNITUDE_REGION] /= 1 + 0.1 * response("face")
    gain[2:16, 2:5] = 0.05
    gain[3, 3, 1], gain[14, 3, 2], gain[8, 6, 1] = 0.3, 0.2, 0.1
    table = table_of(with_signal(case, y * (1 + gain[..., None] * response("face")), contrast="face", model="mo"))
    assert set(table.cluster) == {1} and list(table.peak) == list(range(1, len(table) + 1))
    assert table["size"][0] == pytest.approx(np.count_nonzero(gain), abs=3)
    assert table.loc[:1, "peak_i":"peak_k"].values.tolist() == [[3, 3, 1], [14, 3, 2]]


def test_nothing_confirmed_leaves_the_header_and_no_test_leaves_no_table(case):
    assert table_of(case.fit(contrast="house")).columns[1] == "cluster" and table_of(case.fit(contrast="house")).empty
    assert not [name for name in case.fit(shams=0).record["files"] if "confirmed" in name or "desc-clusters" in name]


def trials(onsets, heights):
    def rise(t):
        return (stats.gamma.cdf(np.clip(t, 0, 32), 6) - stats.gamma.cdf(np.clip(t, 0, 32), 16) / 6) * 1.2

    t = np.arange(SCANS) * TR
    return sum(height * (rise(t - onset) - rise(t - onset - 12)) for onset, height in zip(onsets, heights))


def test_a_modulator_is_the_centred_regressor_and_equals_a_table_of_named_columns(case):
    events = pd.DataFrame(EVENTS, columns=["onset", "duration", "trial_type"])
    events["rating"] = [1, np.nan, 5, np.nan, 3, np.nan, np.nan]
    events.to_csv(case.folder / "rated.tsv", sep="\t", na_rep="n/a", index=False)
    slope = trials([8, 60, 112], [-2, 2, 0])
    y = case.y.copy()
    y[PHASE_REGION] *= 1 + 0.03 * slope
    output = with_signal(case, y, events=case.folder / "rated.tsv", modulator="rating")
    assert [contrast["name"] for contrast in output.record["contrasts"]] == ["face", "face_x_rating", "house"]
    assert np.allclose(pd.read_csv(output.folder / "design.tsv", sep="\t").face_x_rating, slope, atol=2e-3)
    assert output.map("mag", "percent", "faceXRating")[PHASE_REGION].mean() == pytest.approx(3, rel=0.05)
    assert output.record["settings"]["modulator"] == ["rating"]

    columns = pd.DataFrame({"house": response("house"), "face": response("face"), "slope": slope})
    columns.to_csv(case.folder / "columns.csv")
    apart = with_signal(case, y, events=None, regressor=case.folder / "columns.csv")
    assert np.allclose(apart.map("mag", "z", "slope"), output.map("mag", "z", "faceXRating"), atol=0.02)


def test_modulators_and_named_columns_that_cannot_work_are_refused(case):
    case.refuses("events.tsv", "'rating' names no column", "onset, duration, trial_type", modulator="rating")
    case.refuses("line 2", "'face', which is not a number", modulator="trial_type")
    table = case.folder / "columns.tsv"
    table.write_text("a\ta\n" + "".join(f"{t % 7}\t{t % 11}\n" for t in range(SCANS)))
    case.refuses("columns.tsv", "two columns are named 'a'", events=None, regressor=table)
    table.write_text(table.read_text().replace("a\ta", "a\tb"))
    case.refuses("has no such table", events=None, regressor=table, modulator="rating")


def test_the_figure_is_signed_and_weaker_results_fade(case):
    def colours(sign, effect):
        y = case.y.copy()
        y[PHASE_REGION] *= 1 + sign * effect * response("house")
        output = with_signal(case, y, contrast="house", model="mo", threshold=0.9999)
        image = Image.open(output.folder / "overview.png")
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.1) and image.width >= 1000
        pixels = np.asarray(image.convert("RGB")).astype(int)
        assert (pixels[0] == 255).all()
        warmth = pixels[60:, :, 0] - pixels[60:, :, 2]
        return np.sum(warmth > 100), np.sum(warmth < -80), np.sum(warmth > 25)

    up, down, weak, none = colours(1, 0.1), colours(-1, 0.1), colours(1, 0.008), colours(1, 0)
    assert up[0] > 10 * up[1] + 1000 and down[1] > 10 * down[0] + 1000
    assert weak[0] < up[0] / 2 and weak[2] > none[2]


def test_the_figure_has_the_slices_that_are_asked_for_in_every_row(case):
    def coloured(slices):
        output = with_signal(case, case.y, contrast="face", slices=slices)
        pixels = np.asarray(Image.open(output.folder / "overview.png").convert("RGB")).astype(int)
        rows = np.array_split((pixels[..., 0] - pixels[..., 2])[:-106, :780] > 100, 3)
        assert output.record["settings"]["slices"] == [int(z) for z in slices.split(",")]
        return [[cell.sum() > 2000 for cell in np.array_split(row[60:], 3, axis=1)] for row in rows]

    # The regions lie at z = 9 and 13. The rows are the magnitude, the phase and the veins.
    assert coloured("5,9,17")[:2] == [[False, True, False]] * 2 and coloured("13,17,9")[:2] == [[True, False, True]] * 2
    case.refuses("--slices has -40", "mag.nii", "z = 5 to z = 17", slices=-40)


def test_a_large_region_has_more_than_four_peaks(case):
    y = np.tile(case.y[8:10, 2:8], (22, 2, 1, 1)) + 20 * np.random.default_rng(1).normal(size=(44, 12, 4, SCANS))
    y[2:42, 3:9] *= 1 + 0.08 * response("face")
    assert table_of(with_signal(case, abs(y), contrast="face", model="mo")).peak.max() > 4


@pytest.mark.parametrize("command", ["fit", "bids"])
def test_help_has_every_flag_in_a_group_and_five_first(command):
    text = run(command, "--help").stdout
    first = text.split("What most need:\n")[1].split("\n\n")[0]
    assert sum(line.startswith("  -") for line in first.splitlines()) == 5 and "Others:" not in text
    assert max(map(len, text.splitlines())) <= 120
