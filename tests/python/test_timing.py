"""Repetition times, events, regressors, confounds and several runs, through the program."""
import json

import numpy as np
import pandas as pd
import pytest

from support import EVENTS, SCANS, response, save, signal, truth, write_events


def magnitude_alone(case, **image):
    case.flags.update(magnitude=save(case.folder / "alone.nii", abs(case.y), **image), phase=None)


def design(output):
    return pd.read_csv(output.folder / "design.tsv", sep="\t")


def test_the_tr_comes_from_the_flag_then_the_sidecar_then_the_header(case):
    magnitude_alone(case, tr=1.8, sidecar={"RepetitionTime": 2})
    out = case.fit()
    assert out.record["settings"]["tr"] == 2 and out.warns("1.8 s in the header")
    out = case.fit(tr=2.5)
    assert out.record["settings"]["tr"] == 2.5 and out.record["warnings"] == []
    assert any("--tr overrides" in note and "alone.json" in note for note in out.record["notes"])


@pytest.mark.parametrize("unit, value", [("msec", 2000), ("usec", 2e6)])
def test_time_units_are_converted(case, unit, value):
    magnitude_alone(case, tr=value, change=lambda image: image.header.set_xyzt_units("mm", unit))
    assert case.fit().record["settings"]["tr"] == 2


@pytest.mark.parametrize("image, cause", [
    (dict(tr=0), "a TR of 0 s"), (dict(tr=1000), "a TR of 1000 s"),
    (dict(sidecar={"RepetitionTime": 2000}), "alone.json gives a TR of 2000 s")])
def test_an_impossible_tr_needs_the_flag(case, image, cause):
    magnitude_alone(case, **image)
    case.refuses(cause, "--tr")
    assert np.array_equal(case.fit(tr=2).kinds(), truth() == 1)


def test_faulty_sidecars_are_refused_by_name(case):
    magnitude_alone(case, sidecar={"VolumeTiming": [0, 2, 5]})
    case.refuses("alone.json", "VolumeTiming")
    (case.folder / "alone.json").write_text('{\n"RepetitionTime": two}')
    case.refuses("alone.json, line 2", "JSON")


def test_start_time_and_slice_time_ref_shift_the_frames(case):
    earlier = design(case.fit(events=write_events(case.folder / "e.tsv", [(o - 1, d, c) for o, d, c in EVENTS])))
    assert np.allclose(design(case.fit(slice_time_ref=0.5)), earlier)
    (case.folder / "mag.json").write_text(json.dumps({"StartTime": 1.0}))
    assert np.allclose(design(case.fit()), earlier)


def test_the_design_file_has_the_closed_form_response(case):
    table = design(case.fit())
    assert list(table) == ["face", "house", "drift_1", "drift_2", "drift_3", "constant"]
    assert np.allclose(table["face"], response("face"), atol=1e-3)


def test_every_form_of_events_gives_the_same_bits(case):
    clean = case.fit().map("phase", "prob")
    for name in ("face", "house"):
        (case.folder / f"{name}.txt").write_text("".join(f"{o} {d} 1\n" for o, d, c in EVENTS if c == name))
    (case.folder / "empty.txt").write_text("0 0 0\n")
    fsl = [case.folder / f"{name}.txt" for name in ("face", "house", "empty")]
    rows = "".join(f"{c};{o},0;{str(d).replace('.', ',')};n/a\r\n" for o, d, c in [*reversed(EVENTS), EVENTS[0]])
    (case.folder / "excel.csv").write_bytes(f"Study;;;\r\n\r\nTrial_Type;Onset;Duration;RT\r\n{rows}".encode("utf-16"))
    for events in (fsl, ",".join(map(str, fsl)), [f"house={fsl[1]}", f"face={fsl[0]}"], case.folder / "excel.csv"):
        assert np.array_equal(case.fit(events=events, env={"LC_ALL": "de_DE.UTF-8"}).map("phase", "prob"), clean)
    assert case.fit(events=fsl).warns("'empty' is empty")


def test_names_become_safe_labels_and_stay_usable(case):
    names = {"face": "../<b>x", "house": "=1+1"}
    events = write_events(case.folder / "e.tsv", [(o, d, names[c]) for o, d, c in EVENTS])
    out = case.fit(events=events, no_report=None)
    out.assert_right("bX")
    assert [c["label"] for c in out.record["contrasts"]] == ["bX", "11"]
    assert list(design(out))[:2] == ["../<b>x", "'=1+1"] and "<b>x" not in (out.folder / "report.html").read_text()
    out = case.fit(events=events, contrast=['-up=../<b>x - "=1+1"'])
    assert np.array_equal(out.kinds("up"), truth())
    assert set(pd.read_csv(out.folder / "clusters.tsv", sep="\t")["contrast"]) == {"'-up"}


def test_faulty_designs_name_the_file_and_the_cause(case):
    path = case.folder / "e.tsv"
    case.refuses("e.tsv", "milliseconds", events=write_events(path, [(1000 * o, d, c) for o, d, c in EVENTS]))
    twins = EVENTS + [(o, d, "twin") for o, d, c in EVENTS if c == "face"]
    case.refuses("e.tsv", "'twin' is collinear with 'face'", events=write_events(path, twins))
    assert case.fit(events=write_events(path, EVENTS + [(400, 1, "face")])).warns("events 8")
    case.refuses("mag.nii", "6 scans are too few", drop_last=SCANS - 6)
    case.refuses("'horse' is not a condition", "'face', 'house'", contrast="c=face-horse")
    np.savetxt(case.folder / "x.txt", response("face", 80))
    case.refuses("x.txt", "80", "90", events=None, regressor=case.folder / "x.txt")
    case.refuses("either as --events or as --regressor", regressor=case.folder / "x.txt")


def test_a_regressor_is_used_as_it_is(case):
    np.savetxt(case.folder / "x.txt", response("face")[None], delimiter=",")
    out = case.fit(events=None, regressor=case.folder / "x.txt", drop_first=3)
    out.assert_right("task")
    assert np.allclose(design(out)["task"], response("face")[3:], atol=1e-12)


def test_confounds_clean_both_parts(case):
    rng = np.random.default_rng(1)
    motion = response("face") + rng.normal(size=SCANS)
    y = case.y * (1 + 0.1 * motion) ** (truth()[..., None] == 0)
    y *= np.exp(0.1j * motion * rng.normal(size=(18, 16, 4, 1)))
    table = pd.DataFrame({f"a_comp_cor_{i:02}": rng.normal(size=SCANS) for i in range(300)})
    table = table.assign(trans_x=motion, trans_x_derivative1=pd.Series(motion).diff(), cosine00=np.arange(SCANS) ** 0.5)
    table.to_csv(case.folder / "c.tsv", sep="\t", index=False, na_rep="n/a")
    case.flags.update(magnitude=save(case.folder / "m.nii", abs(y)), phase=save(case.folder / "p.nii", np.angle(y)))
    assert (case.fit(field_correction="off").kinds() != truth()).sum() > 100
    out = case.fit(confounds=case.folder / "c.tsv", confound_columns="trans_*,cosine*", drop_first=1, noise="ar2")
    assert np.array_equal(out.kinds(), truth())
    assert list(design(out)) == ["face", "house", "trans_x", "trans_x_derivative1", "cosine00", "constant"]
    case.refuses("c.tsv", "303 columns", "--confound-columns", confounds=case.folder / "c.tsv")


def test_two_runs_have_their_own_baselines_and_more_evidence(case):
    y = signal(2) * np.exp(2j)
    second = dict(magnitude=save(case.folder / "m.nii", abs(y) + 200), phase=save(case.folder / "p.nii", np.angle(y)))
    both = {name: [case.flags[name], path] for name, path in second.items()}
    out, one = case.fit(**both, mask=save(case.folder / "head.nii", abs(y[..., 0]) > 500)), case.fit()
    out.assert_right()
    gain = out.map("mag", "z")[truth() == 1].mean() / one.map("mag", "z")[truth() == 1].mean()
    assert gain == pytest.approx(2 ** 0.5, abs=0.08)
    assert (out.folder / "run-2_part-mag_stat-baseline_statmap.nii.gz").exists() and len(design(out)) == 2 * SCANS
    case.refuses("--phase is given 1 times for 2 runs", magnitude=both["magnitude"])
    case.refuses("cannot honour several runs", **both, method="paper")
