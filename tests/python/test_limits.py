"""Inputs past a limit are refused in little memory, a signal ends any step, and racing fits lose nothing."""
import gzip
import os
import resource
import signal
import subprocess
import time

import numpy as np
import pytest

from group_maps import noise
from support import CVMP, EVENTS, SCANS, run, save


def refusal(arguments):
    with subprocess.Popen([CVMP, *arguments], stderr=subprocess.PIPE, text=True) as process:
        peak = 0
        while process.poll() is None:
            status = open(f"/proc/{process.pid}/status").read()
            peak = max([peak, *(int(line.split()[1]) for line in status.splitlines() if line.startswith("VmHWM"))])
        assert process.returncode == 2 and peak < 300_000
        return process.stderr.read()


@pytest.mark.parametrize("line", [b"1\t" * 999 + b"1\n", b"\n" * 3000])
def test_a_small_gzipped_table_of_too_many_cells_or_lines(case, line):
    (case.folder / "c.tsv.gz").write_bytes(gzip.compress(line * 29_000))
    message = refusal(case.arguments(confounds=case.folder / "c.tsv.gz"))
    assert "c.tsv.gz" in message and "20000000 cells" in message


def test_numbers_sizes_and_text_that_no_study_has(case):
    rows = "".join(f"{onset}\t{length}\t{onset}e91\n" for onset, length, _ in EVENTS)
    (case.folder / "e.tsv").write_text("onset\tduration\trt\n" + rows)
    case.refuses("e.tsv", "'task_x_rt' reaches", events=case.folder / "e.tsv", modulator="rt")
    for size in (1e38, 1e-38):
        np.savetxt(case.folder / "x.txt", size * (np.arange(SCANS) % 9))
        case.refuses("x.txt", "limits are", events=None, regressor=case.folder / "x.txt")
    thin = save(case.folder / "thin.nii", abs(case.y), affine=np.diag([1e-9, 3, 3, 1]))
    case.refuses("thin.nii", "1E-09 x 3 x 3 mm", magnitude=thin, phase=None)
    (case.folder / "mag.json").write_text('{"Units": "\\ud800"}')
    case.refuses("mag.json", "not valid JSON")


def test_a_group_that_is_too_large_is_refused_before_it_is_read(group):
    one = save(group.folder / "one.nii", noise(1, shape=(128, 128, 128))[..., 0])
    paths = [group.folder / f"sub-{number}.nii" for number in range(2000)]
    for path in paths:
        os.link(one, path)
    done = run(*group.arguments(paths), code=2,
               preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (8 << 30, 8 << 30)))
    assert "needs about 16777 MB" in done.stderr


def test_a_signal_ends_a_step_that_never_looks_for_it(case):
    os.mkfifo(case.folder / "mag.json")  # Opening it waits for ever.
    with subprocess.Popen([CVMP, *case.arguments()], stderr=subprocess.PIPE, text=True) as process:
        time.sleep(1)
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 130 and "Interrupted" in process.stderr.read()
    assert not (case.folder / "out1").exists()


def test_of_fits_that_race_into_one_folder_one_succeeds(case):
    for attempt in range(12):
        arguments = case.arguments(output=case.folder / f"race{attempt}", no_report=True, shams=0, iterations=10,
                                   max_mcse=0, threads=1, pin="off")
        fits = [subprocess.Popen([CVMP, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
                for _ in range(3)]
        assert sorted(fit.wait() for fit in fits) in ([0, 1, 1], [0, 1, 2], [0, 2, 2])  # 2 is refused at once.
        assert not list((case.folder / f"race{attempt}").glob(".*"))
