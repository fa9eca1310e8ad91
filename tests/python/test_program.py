"""The program as a process: its commands, builds, exit codes, and what it leaves when it is stopped."""
import gzip
import os
import pty
import resource
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from support import AFFINE, CPU_FLAGS, CVMP, Output, load, response, run, truth

needs_avx2 = pytest.mark.skipif("avx2" not in CPU_FLAGS, reason="The CPU has no AVX2.")


def snapshot(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_help_has_examples_and_bad_usage_is_exit_2():
    assert "cvmp fit --magnitude" in run("--help").stdout and "--phase-range" in run("fit", "--help").stdout
    for arguments in ([], ["nonsense"], ["fit"], ["fit", "--output", "x", "--typo"], ["bids", "a", "b", "group"]):
        run(*arguments, code=2)
    assert "--threshold is '2'" in run("fit", "--output", "x", "--threshold", "2", code=2).stderr


@needs_avx2
def test_the_standard_build_works_on_its_own(tmp_path):
    alone = shutil.copy(CVMP, tmp_path)
    printed = subprocess.run([alone, "info"], capture_output=True, text=True, env={}).stdout
    assert "256-bit" in printed and "Native AOT" in printed


@pytest.mark.release
@needs_avx2
def test_each_build_is_picked_and_gives_the_same_answer(case):
    widest = 512 if "avx512vl" in CPU_FLAGS else 256
    assert f"{widest}-bit" in run("info").stdout and "Native AOT" in run("info").stdout
    outputs = {bits: case.fit(env={"CVMP_VECTOR_BITS": str(bits)}) for bits in (128, 256, widest)}
    for bits, output in outputs.items():
        assert output.record["engine"]["vector_bits"] == bits
        output.assert_right()
    assert np.array_equal(outputs[256].map("phase", "prob"), outputs[widest].map("phase", "prob"))


def test_threads_change_nothing_and_the_seed_does(case):
    one, many, other = case.fit(threads=1), case.fit(threads=5, pin="on"), case.fit(seed=2)
    assert all((many.folder / path.name).read_bytes() == path.read_bytes() for path in one.folder.glob("*.gz"))
    assert not np.array_equal(one.map("mag", "prob"), other.map("mag", "prob"))


def test_the_summary_and_the_clusters_say_where(case):
    text = run(*case.arguments(output=case.folder / "o")).stdout
    assert "face: active voxels: 32 magnitude, 32 phase, 0 both" in text and "report.html" in text
    clusters = pd.read_csv(case.folder / "o/clusters.tsv", sep="\t").set_index("kind")
    assert list(clusters["size"]) == [32, 32] and set(clusters["sign"]) == {"positive"}
    z = Output(case.folder / "o").map("phase", "z")
    peak = np.unravel_index(z.argmax(), z.shape)
    assert np.allclose(list(clusters.loc["phase", "peak_x_mm":"peak_z_mm"]), (AFFINE @ [*peak, 1])[:3], atol=0.01)
    negative = pd.read_csv(case.fit(contrast="c=-face").folder / "clusters.tsv", sep="\t")
    assert set(negative["sign"]) == {"negative"}


def test_other_models_methods_traces_and_fdr(case):
    assert np.array_equal(case.fit(model="ri").kinds(), truth() > 0)
    np.savetxt(case.folder / "x.txt", response("face"))
    out = case.fit(events=None, regressor=case.folder / "x.txt", method="paper", save_traces=True, parcels=3)
    assert out.warns("signal's unit") and not list(out.folder.glob("*stat-z*"))
    noise = load(out.folder / "part-mag_stat-noise_statmap.nii.gz")
    assert np.median(noise[noise > 0]) == pytest.approx(20, rel=0.05)
    traces = pd.read_csv(gzip.open(out.folder / "traces.tsv.gz"), sep="\t")
    assert len(traces) == 3000 and (traces["tau2"] > 0).all()
    out = case.fit(fdr=0.2)
    assert 0.15 < (1 - out.map("mag", "prob")[out.kinds() & 1 > 0]).mean() <= 0.2
    case.refuses("not both", fdr=0.05, threshold=0.9)


def reproduced_f1(folder, data_sets):
    """Table 3, with a row for each kind of data and model, and a column for each source."""
    assert "published" in run("reproduce", "--data-sets", data_sets, "--output", "r", cwd=folder).stdout
    return pd.read_csv(folder / "r/table3.tsv", sep="\t").pivot(index=["data", "model"], columns="source", values="f1")


def test_demo_simulate_evaluate_and_reproduce(tmp_path):
    for _ in range(2):
        assert "this fit" in run("demo", cwd=tmp_path).stdout
    assert (tmp_path / "cvmp-demo/demo.png").read_bytes().startswith(b"\x89PNG")
    run("simulate", "--kind", "both", "--size", "24x20x9", "--snr", "20", "--cnr", "2", "--output", "d", cwd=tmp_path)
    run(*"fit --real d/real.nii --imag d/imag.nii --regressor d/regressor.txt --output m".split(), cwd=tmp_path)
    lines = run("evaluate", "--fit", "m", "--truth", "d", "--tsv", cwd=tmp_path).stdout.splitlines()
    scores = dict(zip(*(line.split("\t") for line in lines[:2])))
    true, called = load(tmp_path / "d/true_dseg.nii") > 0, Output(tmp_path / "m").kinds("task") > 0
    assert float(scores["f1"]) == pytest.approx(2 * (true & called).sum() / (true.sum() + called.sum()), abs=1e-6)
    assert float(scores["f1"]) > 0.98
    assert reproduced_f1(tmp_path, 1).notna().to_numpy().sum() == 9 * 3


@pytest.mark.release
def test_the_papers_method_reproduces_its_table_3(tmp_path):
    f1 = reproduced_f1(tmp_path, 20)
    assert len(f1) == 9 and (abs(f1["paper"] - f1["published"]) < 0.06).all()


def test_a_terminal_gets_a_progress_bar(case):
    reader, writer = pty.openpty()
    arguments = case.arguments(iterations=200_000)
    with subprocess.Popen([CVMP, *arguments], stderr=writer, stdout=subprocess.DEVNULL, env={"TERM": "xterm"}) as fit:
        os.close(writer)
        shown = b""
        while b"chains" not in shown or b"%" not in shown:
            shown += os.read(reader, 4096)
        fit.terminate()
    os.close(reader)
    assert "%" not in run(*case.arguments()).stderr


@pytest.mark.parametrize("stop, code", [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)])
def test_a_stopped_fit_leaves_the_earlier_result(case, stop, code):
    folder = case.fit().folder
    before = snapshot(case.folder)
    arguments = case.arguments(output=folder, overwrite=True, iterations=10_000_000)
    with subprocess.Popen([CVMP, *arguments], stderr=subprocess.DEVNULL) as fit:
        while int(Path(f"/proc/{fit.pid}/stat").read_text().split()[13]) < 20:
            assert fit.poll() is None
        fit.send_signal(stop)
        assert fit.wait(30) == code
    assert snapshot(case.folder) == before


def test_a_full_disk_leaves_the_earlier_result(case):
    folder = case.fit().folder
    before = snapshot(case.folder)
    for output in (folder, case.folder / "new"):
        done = run(*case.arguments(output=output, overwrite=True, seed=2), code=1,
                   preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000)))
        assert "could not be written" in done.stderr and snapshot(case.folder) == before


def test_an_unwritable_folder_is_refused_before_the_work():
    with tempfile.TemporaryDirectory() as name:
        program = shutil.copy(CVMP, name)
        os.chmod(name, 0o555)
        done = subprocess.run([program, "demo", "--output", f"{name}/out"], capture_output=True, text=True,
                              user=65534 if os.geteuid() == 0 else None, cwd=name)
        assert done.returncode == 2 and "permission denied" in done.stderr and os.listdir(name) == ["cvmp"]


def test_overwrite_replaces_only_what_cvmp_wrote(case):
    folder = case.fit().folder
    (folder / "notes.txt").write_text("mine")
    case.refuses("not empty", "--overwrite", output=folder)
    case.refuses("is an input", output=folder, overwrite=True, mask=folder / "mask.nii.gz")
    case.refuses("is a file", output=folder / "notes.txt", overwrite=True)
    out = case.fit(output=folder, overwrite=True, contrast="c=face", phase=None)
    assert sorted(path.name for path in folder.iterdir()) == sorted([*out.record["files"], "notes.txt"])
    (case.folder / "here").mkdir()
    run(*case.arguments(output="."), cwd=case.folder / "here")
    Output(case.folder / "here").assert_right()
