"""Every function that has `samples` and `from_file` can take its inputs from them alone."""

import gzip
import inspect
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

import mghdist

DATA, BEES = ROOT / "examples/data", ROOT / "examples/bees"

PUBLIC = {name: getattr(mghdist, name) for name in [*mghdist.__all__, "open"]}
FUNCTIONS = [
    name
    for name, each in PUBLIC.items()
    if inspect.isfunction(each) and "samples" in inspect.signature(each).parameters
]
# What a function needs besides its inputs.
NEEDS = {
    "compare": {"reference": DATA / "dwv.fasta"},
    "convert": {"output": "out.mgh"},
    "gather": {"references": DATA},
    "plan": {"work_dir": "work"},
    "profile": {"references": DATA, "taxonomy": BEES / "taxonomy.tsv"},
    "screen": {"references": DATA},
    "strains": {"references": DATA},
    "sketch_to": {"output": "out.mgh"},
}


def some_reads(hive):
    lines = gzip.decompress((BEES / f"{hive}.fastq.gz").read_bytes()).splitlines(keepends=True)
    path = Path(f"{hive}.fastq").absolute()
    path.write_bytes(b"".join(lines[:200]))
    return path


def outcome(name, *inputs, **keywords):
    """The whole result of a call, in a form that compares even if it holds nan."""
    if name == "verify":
        keywords["partition_sizes"] = [8000]  # its own take longer
    result = PUBLIC[name](*inputs, **keywords, **NEEDS.get(name, {}))
    if isinstance(result, mghdist.Plan):
        result.map()
        result = result.reduce("out.mgh")
    match result:
        case None:
            return mghdist.load("out.mgh")
        case mghdist.Table():
            return repr(list(result.rows()))
        case mghdist.Tree():
            return result.newick()
        case mghdist.Comparison():
            return result.query, result.jaccard
        case np.ndarray():
            return result.tolist()
        case [mghdist.Match(), *_]:
            return [repr(row) for row in result]
    return list(result)


@pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_listed_inputs_give_what_arguments_do(name, monkeypatch):
    hives = ["hive1"] if name == "compare" else ["hive1", "hive2"]
    by_name = {hive: some_reads(hive) for hive in hives}
    files = list(by_name.values())
    sheet, listing = Path("sheet.csv").absolute(), Path("list.txt").absolute()
    sheet.write_text("sample,fastq_1\n" + "".join(f"{x},{y}\n" for x, y in by_name.items()))
    listing.write_text("".join(f"{path}\n" for path in files))

    def afresh(folder, *inputs, **keywords):
        (sheet.parent / folder).mkdir()
        monkeypatch.chdir(sheet.parent / folder)
        return outcome(name, *inputs, **keywords)

    assert afresh("sheet", samples=sheet) == afresh("mapping", by_name) != []
    assert afresh("list", from_file=listing) == afresh("paths", files) != []


@pytest.mark.parametrize("name", sorted(NEEDS.keys() - {"plan"} | {"qc"}))
def test_inputs_that_nothing_gives_are_asked_for(name):
    with pytest.raises(TypeError, match=r"(reads|inputs|query) is missing: give it, or samples="):
        PUBLIC[name](**NEEDS.get(name, {}))


@pytest.mark.parametrize("name", sorted(NEEDS.keys() - {"plan"}))
def test_the_second_argument_is_still_needed(name):
    (second, _), *others = NEEDS[name].items()
    with pytest.raises(TypeError, match=f"{second} is missing"):
        PUBLIC[name](samples=BEES / "samples.csv", **dict(others))
