import functools
import html
import re
import runpy
import shlex
from itertools import product
from types import SimpleNamespace

import pytest
from helpers import ROOT, commands, dna

from mghdist.core.oracle import fast_hash

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]


@pytest.fixture(autouse=True)
def _examples(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")


def blocks(page, kind):
    return re.findall(rf"(?s)```{kind}\n(.*?)```", (ROOT / page).read_text())


@functools.cache
def as_built(page):
    """A page's Markdown, with what MkDocs adds to it."""
    hook = runpy.run_path(ROOT / "docs/hooks/command_reference.py")["on_page_markdown"]
    return hook(page.read_text(), SimpleNamespace(file=SimpleNamespace(src_uri=page.name)))


@pytest.mark.parametrize("name", sorted(commands()))
def test_the_command_reference_is_complete(name):
    parts = re.split(r"(?m)^##+ (.*)\n", as_built(ROOT / "docs/commands.md"))
    under = dict(zip(parts[1::2], parts[2::2], strict=True))
    shared = [under[title] for title in re.findall(r"\[(.*?)\]\(#", under[name])]
    cells = re.findall(r"(?m)^\| (<code>.*?) \|", "".join([under[name], *shared]))
    flags = html.unescape(re.sub("<.*?>", "", " ".join(cells))).replace(",", " ").split()
    for each in commands()[name].params:
        assert {flag for flag in each.opts + each.secondary_opts if flag[0] == "-"} <= set(flags)


def test_the_python_guide_runs():
    exec(*blocks("docs/api.md", "python"), {})


@pytest.mark.parametrize("page", ["README.md", "docs/choosing-a-sampler.md"])
def test_shown_output_is_real(cli, page, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    sessions = "".join(blocks(page, "console")).split("$ mghdist ")[1:]
    assert sessions
    for command, _, shown in (each.partition("\n") for each in sessions):
        as_on_a_terminal = "--format table" if "--format tsv gives" in shown else ""
        assert cli(shlex.split(command), as_on_a_terminal).out.split() == shown.split()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        path = page.parent / target
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", as_built(path).lower())
            assert anchor in [re.sub(r"\W+", "-", title) for title in titles], anchor


def test_the_fast_hash_is_as_defined():
    exec(blocks("docs/algorithms.md", "python")[0], defined := {})
    for k, canonical in product([1, 15, 31, 33, 255], [True, False]):
        assert defined["mghdist_fast_1"](dna(k), 7, canonical) == fast_hash(dna(k), 7, canonical)
