"""Reads the manual's pages, and runs their blocks of code as a reader would."""
import os
import re
import sys
import textwrap
from dataclasses import dataclass

from support import CVMP, DIST, ROOT
from tools import call

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WALKTHROUGH = ROOT / "docs/walkthrough.md"

# A block is fenced, or indented after an empty line. A comment on the line before a fence marks it.
BLOCK = re.compile(r"^(?:<!-- (?P<mark>[^\n]*) -->\n)? *```(?P<language>\w*)\n(?P<fenced>.*?)^ *```$"
                   r"|(?<=\n\n)(?P<indented>(?: {4}[^\n]*\n)+)", re.M | re.S)


@dataclass(frozen=True)
class Block:
    page: str
    line: int
    language: str
    mark: str
    code: str

    def __str__(self):
        return f"{self.page}:{self.line}"

    @property
    def is_shell(self):
        return self.language in ("sh", "bash")


def blocks(page):
    """A page's blocks, in order. An indented one is taken for shell commands."""
    text = page.read_text()
    return [Block(page.name, text.count("\n", 0, found.start()) + 1, "sh" if found["indented"] else found["language"],
                  found["mark"] or "", textwrap.dedent(found["indented"] or found["fenced"]))
            for found in BLOCK.finditer(text)]


def blocks_tested_in(test_file):
    """The blocks whose mark leaves them to this file of tests."""
    mark = f"tested in {os.path.basename(test_file)}"
    return [block for page in PAGES for block in blocks(page) if block.mark == mark]


def execute(block, folder, code=None):
    """Runs a shell or Python block in a folder, and returns what it printed. `code` replaces the block's own."""
    script = folder / ("block.sh" if block.is_shell else "block.py")
    script.write_text(block.code if code is None else code)
    interpreter = ["bash", "-euo", "pipefail"] if block.is_shell else [sys.executable, "-B"]
    return call(*interpreter, script, cwd=folder, PATH=f"{CVMP.parent}:{os.environ['PATH']}",
                PYTHONPATH=ROOT / "native/python/src", CVMP_DIST=DIST, MPLBACKEND="Agg", OMP_NUM_THREADS=1,
                SLURM_ARRAY_TASK_ID=0)


def follow_walkthrough(folder):
    """Runs the walk-through's blocks in order. Returns each block with what it printed, which is nothing for a text."""
    return [(block, "" if block.language == "text" else execute(block, folder)) for block in blocks(WALKTHROUGH)]
