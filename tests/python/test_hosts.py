"""Hosts that are old or short of threads."""
import os
import re
import resource
import subprocess
import sys

import numpy as np
import pytest

from support import CVMP, DIST, ROOT, run
from tools import EXAMPLE_ANSWER, STRICT, call

GLIBC_FLOOR = 27


@pytest.fixture(scope="module")
def thread_limit(tmp_path_factory):
    """The environment in which a process gets this many threads beside its first."""
    library = tmp_path_factory.mktemp("preload") / "thread_limit.so"
    call("gcc", "-shared", "-fPIC", ROOT / "tests/thread_limit.c", "-o", library)
    return lambda threads: dict(LD_PRELOAD=str(library), THREAD_LIMIT=str(threads))


@pytest.mark.release
def test_no_binary_needs_a_glibc_above_the_stated_floor():
    other_builds = list(DIST.glob("lib/cvmp/*"))
    assert len(other_builds) == (4 if os.uname().machine == "x86_64" else 0)
    for binary in (CVMP, DIST / "lib/libcvmp.so", *other_builds):
        versions = re.findall(r"GLIBC_2\.(\d+)", call("readelf", "--version-info", binary))
        assert max(map(int, versions)) <= GLIBC_FLOOR, binary
    assert f"glibc 2.{GLIBC_FLOOR}" in (ROOT / "README.md").read_text()


@pytest.mark.release
def test_the_wheels_tag_states_the_floor():
    wheel, = (ROOT / "artifacts/wheel").glob("*.whl")
    assert wheel.name.endswith(f"-py3-none-manylinux_2_{GLIBC_FLOOR}_{os.uname().machine}.whl")


@pytest.mark.parametrize("first_refusal", ["thread", "fork"])
def test_the_launchers_refusals_leave_null_handles(first_refusal, thread_limit, tmp_path):
    call("gcc", "-std=c99", *STRICT, ROOT / "tests/refusals.c", f"-I{DIST}/include", f"-L{DIST}/lib", "-lcvmp",
         cwd=tmp_path)
    assert call("./a.out", first_refusal, cwd=tmp_path, LD_LIBRARY_PATH=DIST / "lib", **thread_limit(0)) == ""


@pytest.mark.parametrize("threads", [0, 1])
def test_a_program_without_the_runtimes_two_threads_says_so(case, thread_limit, threads):
    assert "cannot start a thread" in run(*case.arguments(), code=1, env=thread_limit(threads)).stderr


@pytest.mark.parametrize("threads", [2, 3, 6])
def test_a_fit_on_fewer_threads_than_it_asked_for_has_the_same_bits(case, thread_limit, threads):
    limited = case.fit(threads=8, no_report=None, env=thread_limit(threads))
    assert np.array_equal(limited.map("phase", "prob"), case.fit().map("phase", "prob"))


def test_the_library_fits_on_its_callers_thread_alone(thread_limit, tmp_path):
    call("gcc", ROOT / "native/examples/fit.c", f"-I{DIST}/include", f"-L{DIST}/lib", "-lcvmp", "-lm", cwd=tmp_path)
    assert call("./a.out", "maps", cwd=tmp_path, LD_LIBRARY_PATH=DIST / "lib", **thread_limit(1)) == EXAMPLE_ANSWER


def test_a_callback_can_stop_a_fit_that_runs_on_its_callers_thread(thread_limit):
    script = """
import cvmp, support
try:
    cvmp.fit(support.signal(), regressor=support.response("face"), tr=2, parcels=200, iterations=50_000,
             progress=lambda stage, fraction: stage == "chains" and 1 / 0)
except ZeroDivisionError:
    print("stopped")
"""
    paths = os.pathsep.join([str(ROOT / "native/python/src"), str(ROOT / "tests/python")])
    # One thread is the runtime's, and one is the package's, on which it calls the library.
    assert call(sys.executable, "-B", "-c", script, PYTHONPATH=paths, OPENBLAS_NUM_THREADS=1,
                **thread_limit(2)) == "stopped\n"


def test_threads_that_would_fill_the_address_space_give_a_fit_or_an_error(case):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2_000_000_000, 2_000_000_000))

    done = subprocess.run([CVMP, *case.arguments(threads=1024)], preexec_fn=limit, capture_output=True, timeout=60)
    assert done.returncode == 0 or (done.returncode == 1 and b"error: There is not enough memory" in done.stderr)
