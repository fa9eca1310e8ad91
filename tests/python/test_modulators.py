"""Modulators as people keep them, and lines of a table that start with #."""
import numpy as np
import pandas as pd
import pytest

from support import SCANS, TR, save

ONSETS = np.arange(6, 165, 8.0)
TIMES = np.random.default_rng(2).uniform(0.4, 1.6, len(ONSETS)).round(3)
QUICK = dict(phase=None, shams=0, iterations=20, max_mcse=0)


def events(case, name="e.tsv", onsets=ONSETS, **columns):
    pd.DataFrame(dict(onset=onsets, duration=1, trial_type="go", **columns)).to_csv(
        case.folder / name, sep="\t", index=False, na_rep="n/a")
    return case.folder / name


def design(output):
    return pd.read_csv(output.folder / "design.tsv", sep="\t").iloc[:, :2].values


def test_the_weights_own_column_and_trials_that_were_not_scanned_leave_the_design_right(case):
    right = design(case.fit(events=events(case, rt=TIMES), modulator="rt", **QUICK))
    assert np.allclose(design(case.fit(events=events(case, modulation=TIMES), modulator="modulation", **QUICK)), right)
    late = events(case, onsets=np.r_[ONSETS, SCANS * TR + np.arange(6) * 8], rt=np.r_[TIMES, [1.7] * 6])
    assert np.allclose(design(case.fit(events=late, modulator="rt", **QUICK)), right)


@pytest.mark.parametrize("marker", [-999, 9999, -1, 0, np.nan])
def test_a_marker_of_gaps_is_warned_of(case, marker):
    output = case.fit(events=events(case, rt=np.where(np.arange(len(TIMES)) % 9 == 3, marker, TIMES)), modulator="rt",
                      **QUICK)
    assert output.record["warning_codes"] == ([] if np.isnan(marker) else ["modulator-wild-value"])


@pytest.mark.parametrize("unit, codes", [(1000, ["modulator-scales-differ"]), (2, [])])
def test_runs_in_unlike_units_are_warned_of(case, unit, codes):
    runs = [case.flags["magnitude"], save(case.folder / "m.nii", abs(case.y[..., ::-1]))]
    tables = [events(case, rt=TIMES), events(case, "f.tsv", rt=unit * TIMES)]
    assert case.fit(magnitude=runs, events=tables, modulator="rt", **QUICK).record["warning_codes"] == codes


@pytest.mark.parametrize("text, names", [
    ("# onset\tduration\ttrial_type\n8\t12\t1\n60\t12\t2\n", ["1", "2"]),
    ("# By NumPy\n# onset duration trial_type\n8 12 1\n# 30 12 3\n60 12 2\n", ["1", "2"]),
    ("trial_type\tonset\tduration\n#1 face\t8\t12\n# of dots\t60\t12\n#2\t90\t9\n", ["# of dots", "#1 face", "#2"]),
    ("# Run 1\t2\ntrial_type\tonset\tduration\nface\t8\t12\n# face\t30\t12\n# a remark\nb\t60\t9\n", ["b", "face"])])
def test_a_header_or_a_name_after_a_hash_is_read(case, text, names):
    (case.folder / "e.tsv").write_text(text)
    record = case.fit(events=case.folder / "e.tsv", **QUICK).record
    assert [contrast["name"] for contrast in record["contrasts"]] == names


@pytest.mark.parametrize("slip", ["FACE", "face.", "\uff46ace"])
def test_a_slip_in_a_conditions_name_is_warned_of(case, slip):
    (case.folder / "e.tsv").write_text(f"onset\tduration\ttrial_type\n8\t12\t{slip}\n60\t12\tface\n", encoding="utf-8")
    assert "conditions-differ-in-case" in case.fit(events=case.folder / "e.tsv", shams=0).record["warning_codes"]
