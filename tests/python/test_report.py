"""The report's verdict, checks and methods, and the study's index, in a real browser."""
import re

import numpy as np
import pandas as pd
from scipy import ndimage, special

from pages import Page, Report, on_a_phone
from support import EVENTS, PHASE_REGION, SCANS, load, response, run, with_signal, write_events, write_study


def test_users_text_stays_text(case, browser):
    names = {"face": "../<b>x", "house": "=1+1</script><img src=x>"}
    events = write_events(case.folder / "<i>e.tsv", [(o, d, names[c]) for o, d, c in EVENTS + EVENTS[:1]])
    confounds = case.folder / "c.tsv"
    confounds.write_text("<img src=y>\tother\n" + "".join(f"{np.sin(t)}\t{t % 7}\n" for t in range(90)))
    report = Report(browser, case.fit(no_report=None, events=events, confounds=confounds))
    assert [option.text for option in report.all("#contrast option")] == list(names.values())
    assert all(name in report.text("#verdict") for name in [*names.values(), "<i>e.tsv"])
    assert "<img src=y>" in report.text("#methods")
    report.choose("contrast", names["house"])
    assert [image.get_attribute("id") for image in report.all("img")] == ["overview"]
    assert len(report.all("script")) == 2
    report.assert_quiet()


def test_the_first_screen_has_the_verdict_the_maps_and_the_clusters(case, browser):
    report = Report(browser, case.fit(no_report=None, contrast="face"))
    assert report.text("#verdict h2") == "Activation is confirmed."
    assert "face: 2 confirmed regions (64 voxels), in the magnitude and phase" in report.text("#verdict")
    assert "None of the checks found a problem" in report.text("#cautions")
    for selector in ("#verdict", "#panels", "#clusters"):
        box = report.all(selector)[0].rect
        assert 0 < box["height"] and box["y"] + box["height"] < 800

    checks = report.texts(".check")
    assert len(checks) >= 5 and all("What good looks like" in check for check in checks)
    assert {"Time (s)", "Phase (rad)", "Magnitude (%)"} <= set(report.texts("svg text"))


def test_nothing_found_is_said_plainly_and_a_problem_is_named(case, browser):
    report = Report(browser, case.fit(no_report=None, contrast="house"))
    assert report.text("#verdict h2") == "No activation is confirmed."
    assert "No activation is confirmed.\nhouse: nothing confirmed\n" in run(*case.arguments(contrast="house")).stdout

    noisy = case.y * np.exp(0.2j * np.random.default_rng(1).normal(size=case.y.shape))
    report = Report(browser, with_signal(case, noisy, contrast="face"))
    assert "But the phase is very noisy" in report.text("#verdict h2") and "times as noisy" in report.text("#cautions")
    hurried = case.fit(iterations=40, max_iterations=40, max_mcse=0.0001)
    assert "But the sampler has not converged" in hurried.record["verdict"]["headline"]


def moving_head(shifts):
    """A ball with a smooth texture, moved along the first axis by so many voxels in each scan."""
    x, y, z = (axis[..., None] for axis in np.ogrid[-14:14, -14:14, -8:8])
    x = x - shifts
    ball = special.expit(8 * (1 - np.sqrt((x / 10) ** 2 + (y / 10) ** 2 + (z / 5.5) ** 2)))
    texture = 1 + 0.2 * np.sin(x / 1.5) * np.cos(y / 2) + 0.2 * np.sin(y / 1.7 + z / 1.5)
    rng = np.random.default_rng(2)
    return 1000 * ball * texture + 10 * (rng.normal(size=ball.shape) + 1j * rng.normal(size=ball.shape))


def test_motion_and_bad_scans_reach_the_verdict_the_checks_and_the_methods(case, browser):
    y = moving_head(np.linspace(0, 0.5, SCANS))
    y[:, :, 8, 40] *= 0.5
    report = Report(browser, with_signal(case, y, contrast="face"))
    assert "But" not in report.text("#verdict h2")
    assert "scans were realigned" in report.text("#cautions") and "left out 1 of 90 scans" in report.text("#cautions")
    assert "counting the file's scans from 1: 41." in " ".join(report.texts(".check"))
    assert {"Shift (mm)", "Rotation (degrees)", "Displacement (mm)", "Bad slices"} <= set(report.texts("svg text"))
    steps = ["realigned", "Motion parameters", "indicator column", "sham"]
    assert all(step in report.text("#methods") for step in steps)

    report = Report(browser, with_signal(case, y, contrast="face", motion="off", bad_scans="off", shams=0))
    assert not any(step in report.text("#methods") for step in steps)
    assert "Head motion was not measured" in report.text("#cautions")

    jerks = np.random.default_rng(3).uniform(-0.8, 0.8, SCANS)
    assert "But the head moved too much" in Report(browser, with_signal(case, moving_head(jerks))).text("#verdict h2")


def test_touching_clusters_are_counted_as_one_region(case):
    y = case.y.copy()
    y[8:10, 4:8, 1:3] *= np.exp(0.1j * response("face"))
    y[PHASE_REGION] *= np.exp(-0.1j * response("face"))
    y[12:15, 10:13, 1:3] *= 1 - 0.1 * response("face")
    output = with_signal(case, y, contrast="face")
    confirmed = load(output.folder / "contrast-face_desc-confirmed_dseg.nii.gz")
    assert ndimage.label(confirmed, np.ones((3, 3, 3)))[1] == 2
    assert output.record["verdict"]["findings"] == [f"face: 2 confirmed regions ({np.count_nonzero(confirmed)} voxels)"]


def test_a_fit_without_shams_confirms_nothing(case, browser):
    np.savetxt(case.folder / "x.txt", response("face"))
    report = Report(browser, case.fit(no_report=None, events=None, regressor=case.folder / "x.txt", method="paper"))
    assert "no sham designs" in report.text("#verdict h2") and "confirmed" not in report.text("#viewer")
    assert "published algorithm" in report.text("#methods") and "sham" not in report.text("#methods")
    report.assert_quiet()


def test_a_studys_index_has_each_subjects_verdict(tmp_path, browser):
    study = write_study(tmp_path / "study")
    write_events(study / "sub-03/func/sub-03_task-see_events.tsv",
                 [(onset, 12.0, "house" if name == "face" else "face") for onset, _, name in EVENTS])
    run("bids", study, tmp_path / "out", "participant", "--contrast", "face", code=1)
    index = Page(browser, tmp_path / "out/index.html")
    first, second, third = index.texts("tbody tr")
    assert "sub-01" in first and "Activation is confirmed." in first and "face: 2 confirmed regions" in first
    assert "sub-02" in second and "failed" in second
    assert "sub-03" in third and "No activation is confirmed." in third
    assert index.text("#counts") == "2 fitted, 1 failed"
    index.assert_quiet()
    index.all("tbody a")[0].click()
    assert index.text("#verdict h2") == "Activation is confirmed."
    index.all("nav a")[0].click()
    with on_a_phone(browser):
        assert index.text("#counts") and index.cut_off() == []


def test_the_report_fits_a_phone_and_its_motion_plots_show_the_task(case, browser):
    output = with_signal(case, moving_head(np.linspace(0, 0.5, SCANS)))
    with on_a_phone(browser):
        report = Report(browser, output)
        assert report.cut_off() == []
        assert min(canvas.size["width"] for canvas in report.all("canvas")) > 120
        assert min(text.size["height"] for text in report.all("svg text[x]") if text.text) >= 10
    motion = next(check for check in report.all(".check") if check.text.startswith("Head motion"))
    assert [band.get_attribute("d").count("M") for band in motion.find_elements("css selector", ".task")] == [4, 3] * 3


def test_the_methods_paragraph_says_what_the_record_holds(case):
    rng = np.random.default_rng(5)
    y = moving_head(0.2 * response("face") + 0.08 * rng.normal(size=SCANS))
    y[:, :, 8, 40] *= 0.5
    output = with_signal(case, y, drop_last=2, high_pass=0.008, threshold=0.95, cluster_p=0.04, prior_probability=0.03)
    record, text = output.record, output.record["methods"]
    settings, (fitted,) = record["settings"], record["runs"]
    assert text in (output.folder / "report.html").read_text().replace("&#39;", "'").replace("&amp;", "&")

    def named(pattern):
        return re.split(", | and ", re.search(pattern, text)[1])

    motion = [name for name in fitted["columns"] if re.match("trans_|rot_", name)]
    assert named("those before it: (.*?)\\.") == [name for name in motion if name not in fitted["phase_only_columns"]]
    assert "trans_x" in motion and ("phase's design" in text) == bool(fitted["phase_only_columns"])
    shams = sorted({contrast["shams"] for contrast in record["contrasts"]})
    for words in [f"CvMpFast {record['version']}", "the last 2 scans", f"({len(fitted['bad_scans'])} scan)",
                  f"{record['voxels']} voxels", f"below {settings['high_pass']} Hz",
                  f"AR({fitted['noise_order']})" if fitted["noise_order"] else "taken as white",
                  f"{settings['basis_size']} basis", f"prior probability of {settings['prior_probability']}",
                  f"below {settings['max_mcse']}, for at most {settings['max_iterations']} sweeps.",
                  f"above {settings['threshold']}", f"{' to '.join(map(str, shams))} sham designs",
                  f"at most {settings['cluster_p']}", "All slices shared"]:
        assert words in text
    assert named("Events \\((.*?)\\)") == list(pd.read_csv(output.folder / "design.tsv", sep="\t"))[:2]
    assert ("Field changes" in text) == (fitted["field_correction"]["corrected_slices"] > 0)
    hurried = case.fit(iterations=40, max_iterations=40, max_mcse=0.0001).record
    assert f"{hurried['convergence']['missed']} chains stopped short" in hurried["methods"]


def test_every_check_has_a_state_and_motion_in_step_with_the_task_is_no_plain_tick(case, browser):
    shifts = 0.2 * response("face") + 0.08 * np.random.default_rng(5).normal(size=SCANS)
    output = with_signal(case, moving_head(shifts))
    share = output.record["runs"][0]["motion"]["task_share"]
    states = Report(browser, output).texts(".check .state")
    assert 0.4 < share < 2 / 3 and f"△ motion explains {share:.0%} of a condition" in states
    assert len(states) == 7 and all(state[0] in "✓△!" for state in states)
