"""The C interface, the wheel and the NuGet packages, used from outside the checkout."""
import re
import shutil
import sys

import numpy as np
import pytest

from manual import blocks_tested_in
from support import DIST, ROOT, Output, response, save
from tools import EXAMPLE_ANSWER as ANSWER, STRICT, call

EXAMPLES = ROOT / "native/examples"


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    call("make", "-C", ROOT, "install", f"PREFIX={folder}")
    return folder


@pytest.fixture
def expected(case):
    """The program's map of the small run, which is left beside it as raw arrays and as files."""
    y = case.y.astype("c8")
    y.tofile(case.folder / "y.bin")
    response("face").tofile(case.folder / "x.bin")
    np.savetxt(case.folder / "x.txt", response("face"))
    case.flags = dict(complex=save(case.folder / "y.nii", y, "c8"), regressor=case.folder / "x.txt", seed=7)
    return case.fit().map("phase", "prob", "task")


def test_the_library_exports_exactly_the_header():
    header = re.sub(r"/\*.*?\*/", "", (DIST / "include/cvmp.h").read_text(), flags=re.S)
    exported = {line.split()[-1] for line in call("nm", "-D", "--defined-only", DIST / "lib/libcvmp.so").splitlines()}
    assert exported == set(re.findall(r"\b(cvmp_\w+)\(", header))
    on_linux = re.findall(r"cvmp_[\w*]+", (ROOT / "native/launch/exports.map").read_text())
    assert (ROOT / "native/launch/exports-macos.txt").read_text().split() == ["_" + name for name in on_linux]
    assert "[libcvmp.so.1]" in call("readelf", "-d", DIST / "lib/libcvmp.so")


@pytest.mark.parametrize("compiler", [["gcc", "-std=c99"], ["g++", "-std=c++11", "-x", "c++"]])
def test_c_and_cpp_callers_get_errors_for_mistakes_and_the_programs_bits(compiler, case, expected):
    call(*compiler, *STRICT, ROOT / "tests/abi.c", f"-I{DIST}/include", f"-L{DIST}/lib", "-lcvmp", cwd=case.folder)
    assert call("./a.out", "y.bin", "x.bin", "map.bin", cwd=case.folder, env={}, LD_LIBRARY_PATH=DIST / "lib") == ""
    assert np.array_equal(np.fromfile(case.folder / "map.bin", "f4").reshape(expected.shape), expected)


@pytest.mark.release
def test_the_c_example_builds_through_pkg_config_and_cmake(prefix, tmp_path):
    flags = call("pkg-config", "--cflags", "--libs", "cvmp", PKG_CONFIG_PATH=prefix / "lib/pkgconfig").split()
    call("gcc", "-std=c99", *STRICT, EXAMPLES / "fit.c", *flags, "-lm", cwd=tmp_path)
    assert call("./a.out", "maps", cwd=tmp_path, env={}, LD_LIBRARY_PATH=prefix / "lib") == ANSWER
    assert Output(tmp_path / "maps").kinds("task").sum() == 50

    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(example C)\nfind_package(cvmp 0.1 REQUIRED)\n"
        f'add_executable(fit "{EXAMPLES}/fit.c")\ntarget_link_libraries(fit cvmp::cvmp m)\n')
    call("cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=tmp_path)
    call("cmake", "--build", "build", cwd=tmp_path)
    assert call(tmp_path / "build/fit", env={}) == ANSWER
    assert call(prefix / "bin/cvmp", "info", env={}) == call(DIST / "bin/cvmp", "info", env={})


@pytest.mark.release
def test_the_wheel_works_in_a_new_environment(tmp_path):
    call(sys.executable, "-m", "venv", "--system-site-packages", tmp_path / "venv")
    call(tmp_path / "venv/bin/pip", "install", "--no-index", *(ROOT / "artifacts/wheel").glob("*.whl"))
    assert call(tmp_path / "venv/bin/python", "-B", shutil.copy(EXAMPLES / "fit.py", tmp_path), cwd=tmp_path, env={}) \
        == ANSWER
    assert "this fit" in call(tmp_path / "venv/bin/cvmp", "demo", cwd=tmp_path, env={})


@pytest.mark.release
def test_the_sdk_alone_runs_the_demo_and_installs_the_tool(tmp_path):
    """The README's commands, in a copy of the sources, with no make or compiler on the path."""
    copy = shutil.copytree(ROOT, tmp_path / "my copy", ignore=shutil.ignore_patterns(".git", "artifacts", "bin", "obj"))
    (tmp_path / "bin").mkdir()
    for program in ("dotnet", "sh", "chmod"):
        (tmp_path / "bin" / program).symlink_to(shutil.which(program))
    [block] = (each for each in blocks_tested_in(__file__) if each.is_shell)
    demo, install = (line.partition("#")[0].split() for line in block.code.splitlines())
    assert "this fit" in call(*demo, cwd=copy, PATH=tmp_path / "bin")
    call(*install, "-p:InstallTo=../tool", cwd=copy, PATH=tmp_path / "bin")
    shutil.rmtree(copy)
    assert "this fit" in call(tmp_path / "tool/cvmp", "demo", cwd=tmp_path)


SAME_BITS = """
using System.Runtime.InteropServices;
using CvMpFast;

static class SameBits
{
    public static void Write()
    {
        float[] pairs = MemoryMarshal.Cast<byte, float>(File.ReadAllBytes("../y.bin")).ToArray();
        var y = pairs.Chunk(2).Select(pair => new System.Numerics.Complex(pair[0], pair[1])).ToArray();
        var x = MemoryMarshal.Cast<byte, double>(File.ReadAllBytes("../x.bin")).ToArray();
        var run = new Run { Complex = ImageSeries.From(new(18, 16, 4), y, ArrayOrder.C), Regressor = x };
        var maps = Activation.Fit([run], new() { Seed = 7, RepetitionTime = 2 })["task"];
        File.WriteAllBytes("../map.bin", MemoryMarshal.AsBytes(maps.Phase!.Probability.ToArray().AsSpan()));
    }
}
"""


def docs_example_from_files(case):
    """The block of docs/embedding.md as a C# function, which moves to a folder that has the files that it names."""
    folder = case.folder / "files"
    save(folder / "mag.nii.gz", abs(case.y))
    save(folder / "phase.nii.gz", np.angle(case.y))
    shutil.copy(case.folder / "events.tsv", folder)
    [block] = (each for each in blocks_tested_in(__file__) if each.language == "csharp")
    return f'FromFiles();\nstatic void FromFiles()\n{{\nDirectory.SetCurrentDirectory("../files");\n{block.code}}}\n'


@pytest.mark.release
def test_the_nuget_packages_and_the_tool_give_the_programs_bits(case, expected):
    # Packages come from the packed folder and the local cache alone, into a cache of the test's own.
    cache = call("dotnet", "nuget", "locals", "global-packages", "--list").split(": ", 1)[1].strip()
    (case.folder / "nuget.config").write_text(
        f'<configuration><packageSources><clear/><add key="ours" value="{ROOT}/artifacts/nuget"/>'
        f'<add key="cache" value="{cache}"/></packageSources></configuration>')
    isolated = dict(NUGET_PACKAGES=case.folder / "packages", MSBUILDDISABLENODEREUSE=1, LC_ALL="C")
    app = case.folder / "app"
    call("dotnet", "new", "console", "--no-restore", "--output", app, **isolated)
    example = (EXAMPLES / "csharp/Program.cs").read_text()
    (app / "Program.cs").write_text(example + "SameBits.Write();\n" + docs_example_from_files(case))
    (app / "SameBits.cs").write_text(SAME_BITS)
    call("dotnet", "add", "package", "CvMpFast.Files", cwd=app, **isolated)
    assert call("dotnet", "run", cwd=app, **isolated) == ANSWER
    assert np.array_equal(np.fromfile(case.folder / "map.bin", "f4").reshape(expected.shape, order="F"), expected)
    assert Output(case.folder / "files/maps").kinds("c").any()
    assert list((case.folder / "packages/cvmpfast").rglob("CvMpFast.xml"))

    call("dotnet", "tool", "install", "CvMpFast.Tool", "--tool-path", "tool", cwd=case.folder, **isolated)
    call(case.folder / "tool/cvmp", *case.arguments(output=case.folder / "by-tool"))
    assert np.array_equal(Output(case.folder / "by-tool").map("phase", "prob", "task"), expected)


@pytest.mark.parametrize("example", ["fit.c", "fit.py"])
def test_the_docs_show_the_examples_as_they_are(example):
    assert (EXAMPLES / example).read_text() in (ROOT / "docs/embedding.md").read_text()
