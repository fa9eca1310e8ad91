"""Studies with holes, names that collide, confounds that do part of the work, and habits from other packages."""
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from heads import series, write
from support import CVMP, EVENTS, MAGNITUDE_REGION, SCANS, TR, Output, run, save, signal, write_events, write_study


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "raw", subjects=("01", "02"), broken=None)


def bids(study, *flags, code=0):
    return run("bids", study, study.parent / "out", "participant", "--no-report", *flags, code=code)


def record(study, subject):
    return Output(study.parent / f"out/sub-{subject}/func", f"sub-{subject}_task-see_").record


def write_columns(path, **columns):
    np.savetxt(path, np.transpose(list(columns.values())), delimiter="\t", header="\t".join(columns), comments="")
    return path


def test_an_aborted_run_is_named_and_can_be_excluded(study):
    for part, values in (("mag", abs(signal())), ("phase", np.angle(signal()))):
        save(study / f"sub-01/func/sub-01_task-see_run-2_part-{part}_bold.nii.gz", values[..., :5], tr=0)
    message = bids(study, code=1).stderr
    assert "run-2" in message and "only 5 scans" in message and "--exclude" in message
    bids(study, "--exclude", "sub-01_*run-2*")
    assert [len(record(study, subject)["runs"]) for subject in ("01", "02")] == [1, 2]
    assert "matches no run" in bids(study, "--exclude", "*run-7*", code=2).stderr


def test_a_run_that_cannot_estimate_a_contrast_gives_way(case, tmp_path):
    def events(name, weights):
        rows = [f"{onset}\t{length}\tall\t1\n{onset}\t{length}\tface\t{weight}\n"
                for (onset, length, _), weight in zip(EVENTS, weights)]
        (tmp_path / name).write_text("onset\tduration\ttrial_type\tmodulation\n" + "".join(rows))
        return tmp_path / name

    runs = [case.flags["magnitude"], save(tmp_path / "second.nii", abs(signal(1)))]
    tables = [events("varied.tsv", [1, 0] * 4), events("constant.tsv", [2] * 8)]
    out = case.fit(magnitude=runs, phase=None, events=tables, contrast="face")
    assert out.record["warning_codes"] == ["run-cannot-estimate"] and out.warns("constant.tsv")
    assert out.map("mag", "estimate")[MAGNITUDE_REGION].mean() == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize("names", [("CS+", "CS-"), ("顔", "家")])
def test_a_label_means_one_condition_in_all_subjects(study, names):
    first, second = sorted(names)
    renamed = [(onset, length, first if name == "face" else second) for onset, length, name in EVENTS]
    write_events(study / "task-see_events.tsv", renamed)
    write_events(study / "sub-02/sub-02_task-see_events.tsv", [row for row in renamed if row[2] == second])
    bids(study)
    labels = [{c["name"]: c["label"] for c in record(study, subject)["contrasts"]} for subject in ("01", "02")]
    assert labels[1] == {second: labels[0][second]}


def test_an_edited_file_of_slice_times_is_fitted_again(study, tmp_path):
    z = study.parent / "out/sub-01/func/sub-01_task-see_contrast-face_part-mag_stat-z_statmap.nii.gz"
    results = []
    for times in ("0 0.5 1 1.5", "1.5 1 0.5 0"):
        (tmp_path / "times.txt").write_text(times)
        bids(study, "--slice-timing", tmp_path / "times.txt")
        results.append(z.read_bytes())
    assert results[0] != results[1]


def test_motion_that_the_confounds_lack_is_added(case, tmp_path):
    poses = np.cumsum(np.random.default_rng(2).normal(size=(SCANS, 6)), 0) * 0.04
    scans = [series(pose, seed, task=np.zeros(1))[..., 0] for seed, pose in enumerate(poses)]
    confounds = write_columns(tmp_path / "shifts.tsv", trans_x=poses[:, 0])
    out = case.fit(magnitude=write(tmp_path, "moving", np.stack(scans, -1)), phase=None, confounds=confounds)
    columns = (out.folder / "design.tsv").read_text().splitlines()[0].split("\t")
    assert columns.count("trans_x") == 1 and {"trans_y", "trans_z"} <= set(columns)


def test_unsteady_scans_with_columns_of_their_own_need_no_warning(case, tmp_path):
    bright = save(tmp_path / "bright.nii", abs(case.y) * np.r_[1.3, 1.1, np.ones(SCANS - 2)])
    columns = {f"non_steady_state_outlier0{scan}": np.eye(SCANS)[scan] for scan in (0, 1)}
    assert case.fit(magnitude=bright).record["warning_codes"] == ["bright-first-scans"]
    assert case.fit(magnitude=bright, confounds=write_columns(tmp_path / "c.tsv", **columns)).record["warnings"] == []


def test_a_flag_settles_a_disagreement_on_the_tr(case, tmp_path):
    file = save(tmp_path / "odd.nii", abs(case.y), tr=1.79, sidecar={"RepetitionTime": TR})
    assert case.fit(magnitude=file, phase=None).record["warnings"] != []
    assert case.fit(magnitude=file, phase=None, tr=TR).record["warnings"] == []


def test_a_reference_time_says_that_it_drops_the_slice_times(case, tmp_path):
    file = save(tmp_path / "timed.nii", abs(case.y), sidecar={"SliceTiming": [0, 1, 0.5, 1.5]})
    notes = case.fit(magnitude=file, phase=None, slice_time_ref=0).record["notes"]
    assert any("slice times are not used" in note for note in notes)


def test_habits_from_other_packages_get_a_hint(case):
    assert case.fit(threshold=0.05).record["warning_codes"] == ["threshold-like-p"]
    case.refuses("does not smooth", smoothing_fwhm=6)
    case.refuses("--magnitude", bold="run.nii")
    case.refuses("vector of weights", contrast="[1, -1]")


def test_a_live_jobs_staging_folder_stays_where_locks_do_not_work(case, tmp_path):
    """The folders stand for other jobs' whose locks are granted to anyone."""
    namespace = os.uname().nodename.split(".")[0] + os.readlink("/proc/self/ns/pid")
    machine = 14695981039346656037
    for letter in namespace:
        machine = (machine ^ ord(letter)) * 1099511628211 % 2 ** 64
    ended = subprocess.Popen([sys.executable, "-c", ""])
    ended.wait()
    owners = {"live": f"{machine:016x}@{os.getpid()}", "elsewhere": f"{1:016x}@{ended.pid}",
              "ended": f"{machine:016x}@{ended.pid}"}
    folders = {name: tmp_path / f".cvmp-partial-{n:032x}@{owner}" for n, (name, owner) in enumerate(owners.items())}
    for folder in folders.values():
        folder.mkdir()
        (folder / "lock").touch()
        os.utime(folder, (folder.stat().st_mtime - 60,) * 2)
    case.fit()
    assert {name for name, folder in folders.items() if folder.exists()} == {"live", "elsewhere"}
    assert json.loads((tmp_path / "out1/fit.json").read_text())["warnings"] == []


@pytest.mark.parametrize("kind", ["saved runs", "wide design"])
def test_the_memory_estimate_is_near_the_peak(case, tmp_path, kind):
    rng = np.random.default_rng(0)
    if kind == "saved runs":
        runs = [save(tmp_path / f"{n}.nii", rng.normal(1000, 10, (50, 50, 24, SCANS))) for n in range(4)]
        flags = dict(magnitude=runs, save_corrected=True)
    else:
        confounds = write_columns(tmp_path / "wide.tsv", **{f"c{n}": rng.normal(size=600) for n in range(150)})
        flags = dict(magnitude=save(tmp_path / "long.nii", rng.normal(1000, 10, (12, 12, 60, 600))),
                     confounds=confounds, confound_columns="*", slice_timing=",".join(map(str, np.arange(60) / 30)))
    command = ["/usr/bin/time", "-f", "%M", CVMP, *case.arguments(phase=None, threads=2, **flags)]
    peak = 1024 * int(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()[-1])
    assert Output(tmp_path / "out1").record["engine"]["memory_estimate_bytes"] == pytest.approx(peak, rel=0.2)
