"""Builds the engine with the repository's Makefile, and puts it in the wheel. That takes the .NET SDK and cc."""
import functools
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Optional

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist
from wheel.bdist_wheel import bdist_wheel

HERE = Path(__file__).resolve().parent
# A source distribution carries its own copy of the engine's sources.
ROOT = HERE / "engine" if (HERE / "engine").is_dir() else HERE.parents[1]


def build_engine() -> Path:
    subprocess.run(["make", "-C", str(ROOT), "dist"], check=True)
    return ROOT / "artifacts" / "dist"


@functools.cache
def glibc_floor() -> Optional[int]:
    """The N of the oldest glibc 2.N that runs all the engine's binaries, or None if they use another C library."""
    if sys.platform != "linux":
        return None
    dist = build_engine()
    binaries = [dist / "bin" / "cvmp", dist / "lib" / "libcvmp.so", *dist.glob("lib/cvmp/*")]
    needs = subprocess.run(["readelf", "--version-info", *binaries], check=True, capture_output=True, text=True).stdout
    return max(map(int, re.findall(r"GLIBC_2\.(\d+)", needs)), default=None)


class BuildWithEngine(build_py):
    def run(self) -> None:
        super().run()
        target = Path(self.build_lib) / "cvmp" / "_engine"
        shutil.rmtree(target, ignore_errors=True)
        unneeded = shutil.ignore_patterns("include", "pkgconfig", "cmake", "libcvmp.so", "libcvmp.dylib")
        shutil.copytree(build_engine(), target, ignore=unneeded)


class SourceWithEngine(sdist):
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, files)
        unneeded = shutil.ignore_patterns(".git", "artifacts", "bin", "obj", "python", "tests", "bench", "docs")
        shutil.copytree(ROOT, Path(base_dir) / "engine", ignore=unneeded)


class WheelForAnyPython(bdist_wheel):
    """ctypes needs no particular Python, but the engine needs its platform and a glibc that is new enough."""

    def get_tag(self) -> tuple[str, str, str]:
        if sys.platform == "darwin":
            # Python's own tag may claim both processors, or a macOS that is too old for .NET.
            return "py3", "none", f"macosx_12_0_{os.uname().machine}"
        platform: str = super().get_tag()[2]
        minor = glibc_floor()
        return "py3", "none", platform if minor is None else platform.replace("linux_", f"manylinux_2_{minor}_", 1)


class WithBinaries(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(
    distclass=WithBinaries,
    cmdclass={"build_py": BuildWithEngine, "sdist": SourceWithEngine, "bdist_wheel": WheelForAnyPython},
)
