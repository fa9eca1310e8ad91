"""cvmp bids --echoes."""
import json

import numpy as np
import pytest

import cvmp
from support import Output, run, save, signal, truth, write_study

TIMES = (0.0142, 0.03, 0.0458)


@pytest.fixture
def study(tmp_path):
    """Two runs of three echoes, whose times the top of the data set gives."""
    root = write_study(tmp_path / "study", subjects=())
    for echo, seconds in enumerate(TIMES, 1):
        (root / f"task-see_echo-{echo}_bold.json").write_text(json.dumps({"EchoTime": seconds}))
        for number in (1, 2):
            y, stem = signal(10 * number + echo), root / f"sub-01/func/sub-01_task-see_run-{number}_echo-{echo}"
            save(f"{stem}_part-mag_bold.nii", abs(y))
            save(f"{stem}_part-phase_bold.nii", np.angle(y))
    return root


def combine(study, *flags, code=0):
    out = study.parent / "out"
    return run("bids", study, out, "participant", "--no-report", "--echoes", "combine", *flags, code=code)


def test_combined_echoes_are_one_fit_with_the_maps_of_cvmp_fit(study):
    assert "sub-01_task-see: fitted (2 runs of 3 echoes)" in combine(study).stdout
    out = Output(study.parent / "out/sub-01/func", "sub-01_task-see_")
    assert out.record["settings"]["echo_times"] == [14.2, 30, 45.8] and len(out.record["runs"]) == 2
    assert not list(out.folder.glob("*echo-*")) and out.kinds()[truth() > 0].all()
    inputs = [word for flag, part in (("--magnitude", "mag"), ("--phase", "phase"))
              for path in sorted(study.glob(f"sub-01/func/*{part}_bold.nii")) for word in (flag, path)]
    run("fit", *inputs, "--events", study / "task-see_events.tsv", "--echo-times", "14.2,30,45.8", "--no-report",
        "--output", study.parent / "fit")
    assert np.array_equal(Output(study.parent / "fit").map("phase", "z"), out.map("phase", "z"))


def test_python_combines_echoes_only_if_asked(study):
    def names(**options):
        return [outcome.name for outcome in cvmp.bids(study, study.parent / "out", dry_run=True, **options)]

    assert names(echoes="combine") == ["sub-01_task-see"] and len(names()) == 3
    with pytest.raises(ValueError, match="separate or combine"):
        names(echoes="both")
    with pytest.raises(ValueError, match="only with --echoes combine"):
        names(echo_times=[14.2, 30])


@pytest.mark.parametrize("name, sidecar, causes", [
    ("task-see_echo-2_bold.json", {}, ["run-1_echo-2", "no sidecar gives its EchoTime"]),
    ("task-see_echo-2_bold.json", {"EchoTime": TIMES[0]}, ["echo-1", "echo-2", "the same EchoTime"]),
    ("task-see_echo-2_bold.json", {"EchoTime": 30}, ["task-see_echo-2_bold.json", "in seconds"]),
    ("sub-01/func/sub-01_task-see_run-2_echo-3_bold.json", {"EchoTime": 0.05}, ["run-2_echo-3", "50 ms", "45.8 ms"]),
])
def test_echo_times_that_do_not_fit_are_refused_by_name(study, name, sidecar, causes):
    (study / name).write_text(json.dumps(sidecar))
    message = combine(study, code=1).stderr
    assert all(cause in message for cause in causes), message


def test_a_missing_part_or_echo_is_refused_by_name(study):
    next(study.glob("sub-01/func/*run-2_echo-3_part-phase*")).unlink()
    assert "run-2_echo-3_part-mag_bold.nii: this echo lacks a part" in combine(study, code=1).stderr
    next(study.glob("sub-01/func/*run-2_echo-3*")).unlink()
    assert "run-2_echo-1_part-mag_bold.nii: its run has no echo like" in combine(study, code=1).stderr


def test_given_times_stand_in_for_the_sidecars(study):
    for path in study.glob("*echo*.json"):
        path.unlink()
    assert "lists 2" in combine(study, "--echo-times", "14,30", code=1).stderr
    assert "2 runs of 3 echoes" in combine(study, "--echo-times", "14,30,46", "--dry-run").stdout
