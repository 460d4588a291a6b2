"""Every public name has a docstring that describes its arguments, with an example that runs."""

import doctest
import inspect
import re
import sys
from pkgutil import resolve_name

import pytest
from helpers import ROOT, tool

import mghdist
from mghdist.analysis.pairs.metrics import METRICS
from mghdist.api import keywords

# The reference's entries. A class's public members are those that its entry lists.
ENTRY = re.compile(r"::: mghdist\.(\S+)\n(?: +options: \{members: \[(.*)\]\})?")
ENTRIES = dict(ENTRY.findall((ROOT / "docs/reference.md").read_text()))
MEMBERS = [f"{name}.{x}" for name, listed in ENTRIES.items() for x in re.findall(r"\w+", listed)]
# Users get these from functions, and never call their constructors.
RETURNED_ONLY = {"SketchSet", "Tree", "api.rows.RowList"}


def named(name):
    return resolve_name(f"mghdist.{name}")


ATTRIBUTES = [name for name in MEMBERS if not callable(named(name))]
NAMES = [name for name in [*ENTRIES, *MEMBERS] if name not in ATTRIBUTES]


def sections(thing):
    _, *parts = re.split(r"(?m)^([A-Z][\w ]+)\n-+\n", inspect.cleandoc(thing.__doc__ or ""))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(thing, *titles):
    """The names in these sections that have a description under them."""
    text = "\n".join(sections(thing).get(title, "") for title in titles)
    entries = re.findall(r"(?m)^(\w[\w, ]*?)(?: : .*)?\n    \S", text)
    return [name for entry in entries for name in entry.split(", ")]


def arguments(thing):
    return [name for name in inspect.signature(thing).parameters if name != "self"]


def test_the_reference_has_every_public_name():
    assert {*mghdist.__all__, "open"} <= ENTRIES.keys()
    for name in ENTRIES:
        for member, thing in vars(named(name)).items():
            if inspect.isfunction(thing) and "Examples" in sections(thing):
                assert f"{name}.{member}" in MEMBERS


def test_attributes_are_described():
    assert [name for name in ATTRIBUTES if not named(name).__doc__] == []


@pytest.mark.parametrize("name", NAMES)
def test_the_docstring_is_complete(name):
    thing = named(name)
    if not inspect.isclass(thing):
        assert sorted(described(thing, "Parameters", "Other Parameters")) == sorted(
            arguments(thing)
        )
        assert "Returns" in sections(thing) or thing.__annotations__["return"] in (None, "None")
    elif name not in RETURNED_ONLY and not issubclass(thing, Exception):
        found = [x for kind in thing.__mro__ for x in described(kind, "Parameters", "Attributes")]
        assert set(arguments(thing)) <= set(found)
    assert ">>> " in sections(thing)["Examples"]


@pytest.mark.filterwarnings("error::mghdist.MghdistWarning")
@pytest.mark.parametrize("name", NAMES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")  # tables wrap at the terminal's width
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    text = named(name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"mghdist": mghdist}, name, None, None)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    failed, tried = runner.run(example, out=report.append)
    assert tried
    assert not failed, "".join(report)


def test_pairs_names_every_metric():
    assert set(METRICS) <= set(re.findall(r"\w+", sections(mghdist.pairs)["Parameters"]))


def test_shared_descriptions_join_a_functions_own():
    @keywords.with_shared_keywords
    def job(reads, *, own, k=None, threads=None):
        """Summary.

        Parameters
        ----------
        k : int
            Its own k.
        own : int
            Its own.

        Returns
        -------
        None

        Examples
        --------
        >>> pass
        """

    assert described(job, "Parameters") == ["reads", "own", "k"]
    assert "Its own k." in job.__doc__
    assert sections(job)["Other Parameters"].strip() == keywords.SHARED["threads"]


def test_docstrings_may_be_dropped():
    code = """
from mghdist.api.keywords import with_shared_keywords

@with_shared_keywords
def job(k):
    "Summary."

print(job.__doc__)
"""
    assert tool(sys.executable, "-OO", "-c", code).split() == ["None"]
