import signal
import subprocess
import sys

import pytest

from group_maps import Group
from pages import start_chromium
from support import SHARED, Case

# A job in a shell's background starts with Ctrl-C ignored, and would pass that on to the programs that the tests stop.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)


@pytest.fixture(scope="session")
def hybrid(tmp_path_factory):
    """The real localizer's magnitude with a synthetic phase, at twice the usual drift and breathing."""
    folder = tmp_path_factory.mktemp("hybrid")
    command = [SHARED / "tools/fixtures.py", "hybrid", folder, "--seed", "5", "--drift", "4", "--breathing", "0.08"]
    subprocess.run([sys.executable, *command], check=True)
    return folder


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with start_chromium(tmp_path_factory.mktemp("profile")) as driver:
        yield driver


@pytest.fixture
def group(tmp_path):
    return Group(tmp_path)
