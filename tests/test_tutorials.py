"""The tutorials, typed into a shell as a reader would type them.

They use the `mghdist` and `python` in the folder $MGHDIST_TEST_BIN, or else in this Python's.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, commands

PAGES = [
    ROOT / f"docs/tutorials/{name}.md" for name in ("isolates", "metagenomes", "cohort", "bins")
]
PROGRAMS = Path(os.environ.get("MGHDIST_TEST_BIN") or Path(sys.executable).parent).absolute()
END = "-- the end of a command --"
FIRST_PLOT = "Matplotlib is building the font cache; this may take a moment.\n"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, kind):
    return re.findall(rf"(?s)```{kind}\n(.*?)```", page.read_text())


def steps(page):
    """Each command, and what the page says that it prints."""
    session = "".join(blocks(page, "console"))
    return re.findall(r"(?m)^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", session)


def typed(lines):
    """What each command prints, on stdout and stderr, when one shell runs them all."""
    for program in "mghdist", "python":
        assert shutil.which(program, path=PROGRAMS), f"{PROGRAMS} has no {program}"
    environment = os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.defpath}", "LC_ALL": "C"}
    environment.pop("PYTHONPATH", None)
    script = "exec 2>&1\n" + "".join(f"{line}\necho {END}\n" for line in lines)
    shell = ["bash", "-e", "-o", "pipefail", "-c", script]
    result = subprocess.run(shell, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    return result.stdout.split(f"{END}\n")[:-1]


def words(text):
    lines = text.replace(FIRST_PLOT, "").splitlines()
    return [[as_number(word) for word in line.split()] for line in lines]


def as_number(word):
    return float(word) if re.fullmatch(r"\d+\.\d+", word) else word


def nearly(word):
    """Another processor may round the last digit of a fit the other way."""
    return pytest.approx(word, rel=1e-5) if isinstance(word, float) else word


def abridged(printed, shown):
    """The printed lines, without those for which the page has a line of three dots."""
    if ["..."] not in shown or len(printed) < len(shown):
        return printed
    before = shown.index(["..."])
    after = len(shown) - before - 1
    return [*printed[:before], ["..."], *printed[len(printed) - after :]]


@each_page
def test_a_tutorial_prints_and_draws_what_it_shows(page):
    shutil.copy(ROOT / "examples/tutorial_data.py", ".")
    lines, outputs = zip(*steps(page), strict=True)
    for line, shown, printed in zip(lines, outputs, typed(lines), strict=True):
        wanted = [list(map(nearly, row)) for row in words(shown)]
        assert abridged(words(printed), words(shown)) == wanted, line
    (picture,) = re.findall(r"!\[.*\]\((.*)\)", page.read_text())
    for path in page.parent / picture, Path(f"tutorial-{page.stem}", Path(picture).name):
        assert path.read_bytes().startswith(b"\x89PNG")


@each_page
def test_one_flag_moves_it_to_a_cluster(page):
    def split(line):
        return shlex.split(line.replace("\\\n", ""))

    (line,) = blocks(page, "sh")
    *local, flag = split(line)
    assert local in [split(command) for command, _ in steps(page)]
    _, name, *arguments = local
    assert commands()[name].make_context(name, [*arguments, flag]).params["slurm"]
