"""Other packages' clocks, timing files and tables, through the program."""
import json
import unicodedata

import numpy as np
import pandas as pd
import pytest
from scipy import io

from support import EVENTS, SCANS, TR, response, save, write_events


def design(output):
    return pd.read_csv(output.folder / "design.tsv", sep="\t")


def with_header(case, sidecar=None, tr=TR, unit="sec", toffset=0):
    def change(image):
        image.header.set_xyzt_units("mm", unit)
        image.header["toffset"] = toffset

    path = save(case.folder / "m.nii", abs(case.y), tr=tr, sidecar=sidecar, change=change)
    case.flags.update(magnitude=path, phase=None)


def test_a_placeholder_is_no_repetition_time(case):
    with_header(case, tr=1, unit="unknown")
    assert case.fit().warns("1 with no unit")
    assert case.fit(tr=2).record["warnings"] == []


@pytest.mark.parametrize("header", [dict(toffset=1), dict(tr=2000, unit="msec", toffset=1000),
                                    dict(toffset=0.3, sidecar={"StartTime": 1, "SliceTimingCorrected": True})])
def test_the_first_scans_time_is_honoured(case, header):
    shifted = design(case.fit(slice_time_ref=0.5))["face"]
    with_header(case, **header)
    out = case.fit()
    assert np.allclose(design(out)["face"], shifted) and out.record["warnings"] == []


def test_a_toffset_of_whole_scans_keeps_the_slices_own_times(case):
    with_header(case, toffset=8, sidecar={"SliceTiming": [0, 1, 0.5, 1.5]})
    assert not np.array_equal(case.fit().map("mag", "z"), case.fit(slice_timing="off").map("mag", "z"))


def test_an_origin_in_doubt_names_the_flag(case):
    with_header(case, toffset=8)
    out = case.fit()
    assert out.warns("toffset") and np.allclose(design(out)["face"][:-4], response("face")[4:], atol=1e-3)
    with_header(case, sidecar={"SliceTimingCorrected": True})
    assert case.fit().warns("--slice-time-ref 0.5")
    assert case.fit(slice_time_ref=0.5).record["warnings"] == []


@pytest.mark.parametrize("change, warning", [
    (lambda onset, duration: (onset / TR, duration / TR), "counted in scans"),
    (lambda onset, duration: (onset / 60, duration / 60), "in minutes"),
    (lambda onset, duration: (onset + 90, duration), "an earlier moment"),
    (lambda onset, duration: (onset - 80, duration), "long before the first scan"),
    (lambda onset, duration: (onset, 150), "the times at which the events end"),
])
def test_events_that_do_not_fit_the_run(case, change, warning):
    events = write_events(case.folder / "e.tsv", [(*change(o, d), c) for o, d, c in EVENTS])
    assert case.fit(events=events).warns(warning)


def test_one_block_or_a_closing_rest_fits_the_run(case):
    for events in ([(50, 40, "face")], EVENTS[:-1]):
        assert not case.fit(events=write_events(case.folder / "e.tsv", events)).warns("e.tsv")


def test_spms_conditions_are_refused_with_a_way_on(case):
    io.savemat(case.folder / "e.mat", {"names": ["face"], "onsets": [[8.0, 60]], "durations": [[12.0]]})
    case.refuses("e.mat", "MATLAB", "onset, duration and trial_type", events=case.folder / "e.mat")


def test_pandas_defaults_give_the_clean_design(case):
    rng, path = np.random.default_rng(1), case.folder / "table.csv"
    confounds = pd.DataFrame(rng.normal(size=(SCANS, 2)))
    for index in (True, False):
        confounds.to_csv(path, index=index)
        assert np.allclose(design(case.fit(confounds=path))[["confound_1", "confound_2"]], confounds)
    pd.Series(response("face")).to_csv(path, index=False)
    assert np.allclose(design(case.fit(events=None, regressor=path))["task"], response("face"))


def test_confounds_that_are_empty_absent_or_alike_in_name(case):
    rng, path = np.random.default_rng(1), case.folder / "c.tsv"
    table = pd.DataFrame({"csf": rng.normal(size=SCANS), "CSF": rng.normal(size=SCANS), "aroma": np.nan,
                          "non_steady_state_outlier00": (np.arange(SCANS) == 0) * 1})
    table.to_csv(path, sep="\t", index=False, na_rep="n/a")
    out = case.fit(confounds=path, confound_columns="csf,aroma,motion_outlier*,non_steady*", drop_first=1)
    assert [name for name in design(out) if name in table] == ["csf"]
    assert len(out.record["warnings"]) == 1 and out.warns("'aroma' holds no number")
    case.refuses("no column matches 'white_*'", confounds=path, confound_columns="white_*")


def test_either_unicode_form_is_one_name(case):
    composed, decomposed = (unicodedata.normalize(form, "visagé") for form in ("NFC", "NFD"))
    rows = [(o, d, c if c == "house" else (composed, decomposed)[o > 80]) for o, d, c in EVENTS]
    out = case.fit(events=write_events(case.folder / "e.tsv", rows), contrast=f"c={decomposed}")
    out.assert_right("c")
    assert json.dumps(out.record["contrasts"][0]["weights"]) == json.dumps({composed: 1})
