import os
import re
import sys
from pathlib import Path

import pytest
from helpers import ROOT, genomes, needs, tool

EXAMPLES = ROOT / "examples"


def test_dask_client(cli):
    rows = [
        line.split("\t") for line in tool(sys.executable, EXAMPLES / "dask_client.py").splitlines()
    ]
    ani = cli("compare --format matrix --metrics ani", EXAMPLES / "data").table(index_col=0)
    assert rows == [[name, *(f"{x:.4f}" for x in row)] for name, row in ani.iterrows()]


def test_genomes_to_figure(cli):
    printed = tool(sys.executable, EXAMPLES / "genomes_to_figure.py")
    assert cli("tree -k 21", EXAMPLES / "data").out in printed
    assert sorted(path.name for path in Path().glob("*.png")) == ["ani.png", "tree.png"]


def test_dask_bag():
    lines = tool(sys.executable, EXAMPLES / "dask_bag.py").splitlines()
    for line, truth in zip(lines, [400_000, 0.5], strict=True):
        _, low, high = map(float, re.findall(r"=([\d.]+)", line))
        assert low < truth < high


@needs("java")
def test_spark(cli):
    paths = [path.resolve() for path in genomes(5)]
    cli("sketch --merge all -o local.mgh", paths)
    local = {
        "SPARK_LOCAL_IP": "127.0.0.1",
        "PYSPARK_SUBMIT_ARGS": "--master local[2] pyspark-shell",
    }
    tool(sys.executable, EXAMPLES / "spark.py", "all", "out.mgh", *paths, env=os.environ | local)
    assert Path("out.mgh").read_bytes() == Path("local.mgh").read_bytes()


@pytest.mark.soak
def test_the_papers_claims_hold_in_quick_mode():
    report = tool(sys.executable, EXAMPLES / "paper/run.py", "--quick", "--out", "plots")
    assert report.count("\nHolds: ") == 11
    assert len(list(Path("plots").glob("*.png"))) == 11
