"""Whole studies, by the program and by Dask."""
import functools
import json
import os
import shutil
import signal as signals
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import cvmp
from cvmp._bids import _Study
from support import SHARED, Output, needs_shared, run, save, signal, truth, write_events, write_study


def output_of(root, subject, rest="task-see"):
    return Output(root / f"sub-{subject}" / ("ses-a" if "ses-a" in rest else "") / "func", f"sub-{subject}_{rest}_")


def test_a_broken_subject_is_reported_and_the_others_finish(tmp_path):
    study, out = write_study(tmp_path / "study"), tmp_path / "study/derivatives/CvMpFast"
    assert "part-phase_bold" in run("bids", study, out, "participant", "--dry-run").stdout and not out.exists()
    done = run("bids", study, out, "participant", code=1)
    assert "sub-02_task-see_run-2_part-phase_bold.nii.gz" in done.stderr and not (out / "sub-02").exists()
    for subject in ("01", "03"):
        output_of(out, subject).assert_right()
        assert len(output_of(out, subject).record["runs"]) == 2
    assert json.loads((out / "dataset_description.json").read_text())["DatasetType"] == "derivative"
    index = (out / "index.html").read_text()
    assert "sub-03/func/sub-03_task-see_report.html" in index and "truncated" in index


def test_subjects_side_by_side_share_the_threads_and_change_nothing(tmp_path):
    study, names = write_study(tmp_path / "study", broken=None), ("01", "02", "03")
    printed = [run("bids", study, tmp_path / f"{count}", "participant", "--threads", count).stdout for count in (1, 2)]
    assert printed[0].splitlines()[:3] == printed[1].splitlines()[:3]
    assert [output_of(tmp_path / "2", name).record["settings"]["threads"] for name in names] == [1, 1, 2]
    maps = [[path.read_bytes() for path in sorted(tmp_path.glob(f"{count}/*/func/*.nii.gz"))] for count in (1, 2)]
    assert maps[0] == maps[1] != []


def test_subjects_side_by_side_report_on_one_thread_and_can_be_stopped(tmp_path):
    """Through cvmp_bids for a whole study, whose header promises the calling thread. The package names that one."""
    source, callers = write_study(tmp_path / "study", broken=None), []
    study = _Study(source, tmp_path / "out", None, True, True, dict(threads=2, iterations=20_000, max_mcse=0))
    with pytest.raises(ZeroDivisionError):
        study.run(None, None, progress=lambda *_: 1 / 0)
    assert not list(tmp_path.glob("out/sub-03/func/*fit.json"))
    study.run("01,02", None, progress=lambda *_: callers.append(threading.current_thread().name))
    assert set(callers) == {"cvmp"}


def test_a_rerun_does_only_what_has_changed(tmp_path):
    study, out = write_study(tmp_path / "study", ("01", "02"), broken=None), tmp_path / "out"

    def summary(*flags):
        return run("bids", study, out, "participant", "--no-report", *flags).stdout.splitlines()[-1].split(".")[0]

    assert summary("--participant-label", "sub-01") == "1 fitted"
    assert summary("--threads", "1") == "1 unchanged, 1 fitted"
    next(out.glob("sub-01/func/*mask.nii.gz")).unlink()
    assert summary() == "1 fitted, 1 unchanged"
    write_events(study / "sub-02/func/sub-02_task-see_run-01_events.tsv", [(8, 12, "face"), (34, 12, "house")])
    assert summary() == "1 unchanged, 1 fitted"
    assert summary("--seed", "2") == summary("--seed", "2", "--overwrite") == "2 fitted"
    assert "07" in run("bids", study, out, "participant", "--participant-label", "01", "07", code=2).stderr
    assert "itself" in run("bids", study, study, "participant", code=2).stderr
    assert "not a BIDS" in run("bids", out / "sub-01", out, "participant", code=2).stderr


def test_every_pairing_and_what_is_kept_apart(tmp_path):
    study, out, y = write_study(tmp_path / "study", subjects=()), tmp_path / "out", signal()
    for name, values in {
        "01_ses-a_task-see_part-real_bold": y.real, "01_ses-a_task-see_part-imag_bold": y.imag,
        "02_task-see_bold": abs(y), "02_task-see_phase": np.angle(y), "02_task-rest_bold": abs(y),
        "03_task-see_echo-1_bold": abs(y), "03_task-see_echo-2_bold": abs(y), "03_task-see_sbref": abs(y[..., 0]),
        "04_task-see_part-phase_bold": np.angle(y), "05_task-other_bold": abs(y),
    }.items():
        save(study / f"sub-{name[:2]}" / ("ses-a" if "ses-a" in name else "") / f"func/sub-{name}.nii", values)
    outcomes = {outcome.name: outcome for outcome in cvmp.bids(study, out, no_report=True)}
    assert {name: outcome.status for name, outcome in outcomes.items()} == {
        "sub-01_ses-a_task-see": "fitted", "sub-02_task-rest": "skipped", "sub-02_task-see": "fitted",
        "sub-03_task-see_echo-1": "fitted", "sub-03_task-see_echo-2": "fitted", "sub-04_task-see": "failed",
        "sub-05_task-other": "failed"}
    output_of(out, "01", "ses-a_task-see").assert_right()
    output_of(out, "02").assert_right()
    assert np.array_equal(output_of(out, "03", "task-see_echo-2").kinds(), truth() == 1)
    assert "events.tsv" in outcomes["sub-05_task-other"].message


@needs_shared
def test_a_real_layout_filled_with_simulated_images(tmp_path):
    study = shutil.copytree(SHARED / "data/bids/ds005123", tmp_path / "study", copy_function=shutil.copyfile)
    func = study / "sub-10317/func"
    func.chmod(0o755)
    y = np.concatenate([signal(seed) for seed in range(3)], axis=-1)
    for sidecar in func.glob("*_bold.json"):
        phase = np.round(np.angle(y) * 4096 / np.pi)
        save(sidecar.with_suffix(".nii"), phase if "part-phase" in sidecar.name else abs(y), "i2", tr=0)
    run("bids", study, tmp_path / "out", "participant", "--no-report", "--iterations", "100", "--max-mcse", "0")
    for task in ("doors", "sharedreward"):
        events = pd.read_csv(func / f"sub-10317_task-{task}_run-1_events.tsv", sep="\t")
        for echo in (1, 2):
            record = output_of(tmp_path / "out", "10317", f"task-{task}_echo-{echo}").record
            assert record["settings"]["tr"] == 1.615 and record["settings"]["model"] == "mp"
            assert {contrast["name"] for contrast in record["contrasts"]} == set(events["trial_type"].dropna())


def busy_worker(client):
    for _ in range(3000):
        for address, tasks in client.processing().items():
            if tasks:
                return client.run(os.getpid, workers=[address])[address]
        time.sleep(0.01)


@pytest.mark.parametrize("kill", [False, True])
def test_dask_gives_the_programs_maps(tmp_path, kill):
    study = write_study(tmp_path / "study", ("01", "02", "03", "04"))
    run("bids", study, tmp_path / "program", "participant", "--iterations", "100000", code=1)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
                           local_directory=tmp_path / "workers")
    with cluster, Client(cluster) as client, ThreadPoolExecutor(1) as pool:
        workers = set(client.run(os.getpid).values())
        pending = pool.submit(cvmp.bids, study, tmp_path / "dask", client=client, iterations=100_000)
        if kill:
            victim = busy_worker(client)
            time.sleep(0.3)
            assert not pending.done() and victim in workers
            os.kill(victim, signals.SIGKILL)
        statuses = [outcome.status.replace("unchanged", "fitted") for outcome in pending.result(120)]
    assert statuses == ["fitted", "failed", "fitted", "fitted"]
    assert output_of(tmp_path / "dask", "04").record["settings"]["threads"] == 1
    maps = [path.relative_to(tmp_path / "program") for path in (tmp_path / "program").rglob("*.nii.gz")]
    assert len(maps) > 90
    assert all((tmp_path / "dask" / m).read_bytes() == (tmp_path / "program" / m).read_bytes() for m in maps)
    assert (tmp_path / "dask/index.html").read_text() == (tmp_path / "program/index.html").read_text()


def test_a_worker_in_another_folder_finds_relative_paths(tmp_path, monkeypatch):
    write_study(tmp_path / "study", ("01",))
    (tmp_path / "times.txt").write_text("0 1 0.5 1.5")
    cluster = LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
                           local_directory=tmp_path / "workers")
    with cluster, Client(cluster) as client:
        monkeypatch.chdir(tmp_path)
        outcomes = cvmp.bids("study", "out", client=client, slice_timing="times.txt", exclude=["*run-2*"])
    assert [outcome.status for outcome in outcomes] == ["fitted"]
    assert [one["slice_times"] for one in output_of(tmp_path / "out", "01").record["runs"]] == [[0, 1, 0.5, 1.5]]


def crash_on(subject):
    """Makes this worker die whenever it starts on the subject."""
    from cvmp._bids import _Study

    def crashing(study, label, *rest, run=_Study.run, **options):
        return os._exit(1) if label == subject else run(study, label, *rest, **options)

    _Study.run = crashing


def test_a_subject_that_kills_its_worker_fails_alone(tmp_path):
    study = write_study(tmp_path / "study", ("01", "02", "03"), broken=None)
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}):
        cluster = LocalCluster(n_workers=1, threads_per_worker=3, host="127.0.0.1", dashboard_address=None,
                               local_directory=tmp_path / "workers")
    with cluster, Client(cluster) as client:
        client.register_worker_callbacks(functools.partial(crash_on, "01"))
        outcomes = cvmp.bids(study, tmp_path / "out", client=client, no_report=True)
    assert [outcome.status.replace("unchanged", "fitted") for outcome in outcomes] == ["failed", "fitted", "fitted"]
    assert "KilledWorker" in (tmp_path / "out/index.html").read_text()
