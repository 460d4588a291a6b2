"""Whatever a command does, one call does."""

import io
from pathlib import Path

import numpy as np
import pandas
import pytest
from helpers import fasta, from_hashes, genomes, write
from matplotlib.figure import Figure

import mghdist


def assert_same(table, result):
    pandas.testing.assert_frame_equal(
        table.to_pandas(), result.table(), check_dtype=False, rtol=1e-6
    )


def test_tables_are_those_of_the_commands(cli):
    paths = genomes(3)
    cli("sketch -k 21 -o db.mgh", paths)
    db = mghdist.open("db.mgh")
    assert_same(mghdist.pairs(db), cli("compare db.mgh"))
    hits = mghdist.pairs("g1.fa", db, metrics=["ani"], top=2)
    assert_same(hits, cli("compare g1.fa --against db.mgh --metrics ani --top 2"))
    assert (hits["reference"][0], hits["ani"][0], hits.rows()[0]["query"]) == ("g1", 1, "g1")
    assert_same(mghdist.info(db), cli("info db.mgh"))
    assert_same(mghdist.info(db, histogram=True), cli("info db.mgh --histogram"))
    assert_same(mghdist.advise(db, error=0.05), cli("advise db.mgh --error 0.05"))
    assert_same(mghdist.as_table(mghdist.screen("g1.fa", db)), cli("screen g1.fa --against db.mgh"))
    assert mghdist.tree(db, method="upgma").newick() == cli("tree db.mgh --method upgma").out
    assert len(mghdist.verify("g0.fa")) == cli("verify g0.fa").out.count("\n") - 1


def test_paths_go_wherever_sketches_do():
    paths = genomes(3)
    a, b, _ = sketches = mghdist.sketch(paths, k=17)
    mghdist.save(b, "b.mgh")
    assert mghdist.compare("g0.fa", "b.mgh").jaccard == mghdist.compare(a, b).jaccard
    assert float(mghdist.compare(a, paths[1]).ani) == pytest.approx(0.99, abs=0.002)
    np.testing.assert_equal(
        mghdist.matrix([paths[0], "b.mgh", sketches[2]]), mghdist.matrix(iter(sketches))
    )
    assert mghdist.gather("g1.fa", ["b.mgh", "g0.fa"]) == mghdist.gather("g1.fa", [b, a])
    mghdist.save(["g0.fa", "b.mgh"], "two.mgh")
    assert mghdist.open("two.mgh") == mghdist.open([a, "g1.fa"]) == [a, b]
    assert mghdist.merge("two.mgh", name="g0+g1") == [a | b]
    with pytest.raises(mghdist.MghdistError, match="one sketch a side, not 2"):
        mghdist.compare(a, "two.mgh")
    with pytest.raises(mghdist.MghdistError, match="cannot be one set: k is 17 and 31"):
        mghdist.open([a, from_hashes([1])])


def test_the_steps():
    plan = mghdist.plan(genomes(2), work_dir="work", partition_size=9000)
    plan.map([1])
    assert mghdist.Plan("work").missing() == [0, *range(2, len(plan))]
    plan.map()
    plan.reduce("x.mgh")
    mghdist.sketch_to(["g0.fa", "g1.fa"], "y.mgh")
    assert Path("x.mgh").read_bytes() == Path("y.mgh").read_bytes()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mghdist.pairs(7), "expected sketches, or paths .* not int"),
        (lambda: mghdist.matrix([np.arange(3)]), "expected sketches, .* not ndarray"),
        (lambda: mghdist.sketch(from_hashes([1])), "expected paths of sequence files, not Sketch"),
        (lambda: mghdist.tree("x.fa", treads=2), "unexpected keyword argument 'treads'"),
    ],
)
def test_a_wrong_type_says_what_is_wanted(call, message):
    with pytest.raises(TypeError, match=message):
        call()


def test_a_star_import_leaves_pythons_open_alone():
    exec("from mghdist import *", names := {})
    assert ("open" in names, "pairs" in names) == (False, True)


def test_plots_are_figures_that_fit_their_page():
    db = mghdist.open(genomes(4))
    for figure in [
        mghdist.tree(db).plot(),
        mghdist.pairs(db, min={"ani": 0.99}).plot(),
        mghdist.as_table(mghdist.gather("g0.fa", db)).plot(),
    ]:
        assert isinstance(figure, Figure)
        assert figure.get_tightbbox().padded(0.1).bounds == pytest.approx(
            figure.bbox_inches.bounds, abs=0.08
        )
        figure.savefig(io.BytesIO())


@pytest.mark.parametrize(
    "words",
    ["compare x.mgh", "info x.mgh", "screen g0.fa --against x.mgh", "compare x.mgh --min 1"],
)
def test_csv_and_parquet(cli, words):
    cli(
        "sketch --per-record -o x.mgh",
        write(
            "x.fa",
            fasta(
                [genomes(1)[0].read_text()[6:].replace("\n", "")[:n] for n in (900, 700)]
            ).replace(b"s1", b'a,"b"'),
        ),
    )
    wanted = cli(words).table()
    cli(words, "--format csv -o t.csv")
    cli(words, "--format parquet -o t.parquet")
    for found in pandas.read_csv("t.csv"), pandas.read_parquet("t.parquet"):
        pandas.testing.assert_frame_equal(
            found, wanted, check_dtype=False, check_index_type=False, rtol=1e-6
        )
    assert "t.csv: it gets tab-separated text" in cli(words, "-o t.csv").err
    assert Path("t.csv").read_text() == cli(words).out


def test_a_table_writes_by_suffix_and_keeps_large_numbers_exact():
    table = mghdist.Table(
        {"name": np.array(["=a,b"], object), "n": np.array([2**64 - 1], np.uint64)}
    )
    table.write("t.csv")
    assert Path("t.csv").read_text() == f'name,n\n"\'=a,b",{2**64 - 1}\n'
