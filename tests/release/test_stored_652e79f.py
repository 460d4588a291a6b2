"""Files that release 652e79f wrote. Later releases change none."""

import json
import os
import pickle
import shutil
from pathlib import Path

import pytest
from helpers import needs
from release.test_stored_32bd0e2 import EARLIER, READS, SAMPLES, assert_holds

import mghdist
from mghdist.core import oracle

STORED = EARLIER / "652e79f"


def assert_has_marks(sketch):
    assert sketch.marks.words.tolist() == oracle.marks(READS, sketch)


def unpickled(name):
    return pickle.loads((STORED / "pickles" / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize(("name", "lengths"), [("marks", [31]), ("marks_several_k", [21, 31])])
def test_a_file_with_marks_opens_and_is_saved_unchanged(name, lengths):
    stored, everything = STORED / f"{name}.mgh", []
    for k in lengths:
        genome, reads = sketches = mghdist.load(stored, k=k)
        assert_holds(sketches, SAMPLES, 5, k=k)
        assert genome.marks is None
        assert_has_marks(reads)
        everything += sketches
    mghdist.save(everything, "x.mgh")
    assert Path("x.mgh").read_bytes() == stored.read_bytes()


def test_a_file_with_marks_can_be_added_to(cli):
    shutil.copyfile(STORED / "marks.mgh", "x.mgh")
    cli("sketch --append -o x.mgh --merge again", STORED / "reads.fq.zst")
    assert_holds(sketches := mghdist.load("x.mgh"), SAMPLES | {"again": READS}, 5)
    for each in sketches[1:]:
        assert_has_marks(each)


@needs(Path("/proc/self/cwd"))
@pytest.mark.parametrize("way", ["steps", "sketch"])
def test_a_half_finished_plan_of_version_3_resumes_with_its_marks(cli, way):
    shutil.copytree(STORED / "work", "work")
    assert json.loads(Path("work/plan.jsonl").read_text().splitlines()[0])["version"] == 3
    os.utime(shutil.copy(STORED / "reads.fq.zst", "."), (1e9, 1e9))
    done = {path: path.stat().st_ino for path in Path("work/results").iterdir()}
    if way == "steps":
        assert cli("reduce --work-dir work --missing").out == "1\n"
        cli("map --work-dir work")
        cli("reduce --work-dir work -o out.mgh")
    else:
        flags = "--work-dir work -o out.mgh -b 5 --partition-size 400"
        assert " 2 of 3 " in cli("sketch /proc/self/cwd/reads.fq.zst", flags).err
    assert_holds(sketches := mghdist.load("out.mgh"), {"reads": READS}, 5)
    assert_has_marks(sketches[0])
    assert all(path.stat().st_ino == inode for path, inode in done.items())


def test_a_table_of_clusters_can_be_kept(cli):
    for name in "genome.fa", "reads.fq.gz":
        shutil.copy(EARLIER / name, name)
    kept = cli("cluster --min 0.999 genome.fa reads.fq.gz --keep", STORED / "clusters.tsv").table()
    assert kept["name"].tolist() == ["genome", "reads"]
    assert kept["representative"].tolist() == ["genome", "genome"]


def test_pickled_sketches():
    for sketches in unpickled("sketches"), list(unpickled("set")):
        assert_holds(sketches, SAMPLES, 5)
        assert_has_marks(sketches[1])


def test_a_pickled_comparison():
    pair = unpickled("comparison")
    assert isinstance(pair, mghdist.Comparison)
    assert (pair.query, pair.reference, pair.jaccard.value) == ("genome", "reads", 20 / 38)
    assert pair.identity.low < 0.9855 < pair.identity.high


@pytest.mark.parametrize(("name", "kind"), [("screen", "Match"), ("gather", "Component")])
def test_pickled_rows(name, kind):
    plain, named = unpickled(name), unpickled(f"{name}_lineages")
    for rows in plain, named:
        assert isinstance(rows[0], getattr(mghdist, kind))
        assert (rows[0].reference, rows[0].shared, rows[0].sampled) == ("genome", 20, 38)
        assert rows.to_pandas()["depth"].round(3).tolist() == [1.766]
    assert named[0].lineage == mghdist.as_table(named)["lineage"][0] == "Bacteria"
    assert "lineage" not in mghdist.as_table(plain)


@pytest.mark.parametrize(
    ("name", "column", "first"),
    [
        ("cluster", "representative", "genome"),
        ("gather_table", "cell_share", 1),
        ("info", "bases", 1200),
        ("pairs", "shared", 20),
        ("profile", "lineage", "Bacteria"),
        ("qc", "reads", 24),
    ],
)
def test_pickled_tables(name, column, first):
    table = unpickled(name)
    assert isinstance(table, mghdist.Table)
    assert table[column][0] == first


def test_other_pickles():
    assert unpickled("tree").newick() == "(reads:0.005992961,genome:0.005992961);\n"
    assert unpickled("slurm") == mghdist.Slurm(2, queue="short")
    assert unpickled("kubernetes") == mghdist.Kubernetes("image", 2)
