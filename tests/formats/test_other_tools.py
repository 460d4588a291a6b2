"""Against the real sourmash and Mash."""

import json
import zipfile
from pathlib import Path

import pytest
from helpers import EXACT, dna, fasta, fastq, genomes, needs, protein, tool, write

import mghdist


def exact_jaccard(a, b, k=31):
    x, y = (set(each.hashes.tolist()) for each in mghdist.sketch([a, b], k=k, sampler=EXACT))
    return len(x & y) / len(x | y)


@needs("sourmash")
@pytest.mark.parametrize(
    ("molecule", "k", "theirs", "ours"),
    [
        ("dna", 31, "scaled=7", "--scaled 7"),
        ("dna", 21, "num=50,seed=7", "--bottom 50 --seed 7"),
        ("protein", 7, "scaled=3", "--scaled 3 --alphabet protein"),
        ("protein", 16, "dayhoff,scaled=1", "--scaled 1 --alphabet dayhoff"),
        ("protein", 42, "hp,scaled=1", "--scaled 1 --alphabet hp"),
        ("translate", 10, "scaled=1", "--scaled 1 --translate"),
        ("translate", 16, "dayhoff,scaled=1", "--scaled 1 --translate --alphabet dayhoff"),
        ("translate", 42, "hp,num=500", "--bottom 500 --translate --alphabet hp"),
    ],
)
def test_our_signature_is_that_of_sourmash(cli, molecule, k, theirs, ours):
    one = dna(7000) + dna(3000, 2, "ACGT" * 9 + "NNR") + dna(99, 1).lower()
    if molecule == "protein":
        one = protein(900) + "X*BZU" + protein(50, 1).lower()
    write("x.fa", fasta([one, one[:500]]))
    tool("sourmash", "sketch", molecule, "-p", f"k={k},abund,{theirs}", "x.fa", "-o", "theirs.sig")
    cli(f"sketch x.fa -k {k} {ours} -o ours.sig")
    a, b = (
        json.loads(Path(name).read_text())[0]["signatures"] for name in ("ours.sig", "theirs.sig")
    )
    assert a == b
    assert max(a[0]["abundances"]) > 1
    flags = "--metrics weighted_jaccard" + " --translate" * (molecule == "translate")
    assert cli("compare x.fa theirs.sig", flags).table().weighted_jaccard[0] == 1


@needs("sourmash")
@pytest.mark.parametrize("output", ["x.sig", "x.sig.gz", "x.sig.zip"])
def test_sourmash_compares_our_files_as_we_do(cli, output):
    import pandas

    paths = genomes(2)
    cli("sketch --scaled 10 -o", output, paths, write("twin.fa", paths[0].read_bytes()))
    tool("sourmash", "compare", "--ignore-abundance", output, "--csv", "theirs.csv")
    theirs = pandas.read_csv("theirs.csv")
    assert list(theirs.columns) == ["g0", "g1", "twin"]
    ours = cli("compare", output).table().jaccard.tolist()
    assert ours == pytest.approx([theirs.g1[0], 1, theirs.twin[1]])


@needs("sourmash")
def test_a_sourmash_database_with_several_k(cli):
    a, b = genomes(2, 100_000)
    tool("sourmash", "sketch", "dna", "-p", "k=21,k=31,scaled=100", b, "-o", "db.sig.zip")
    for k in (21, 31):
        cli(f"sketch -k {k} -o x.mgh", a)
        for words in (
            "x.mgh --against db.sig.zip",
            "db.sig.zip --against x.mgh",
            f"{a} db.sig.zip -k {k}",
        ):
            (row,) = cli("compare", words).table().itertuples()
            assert row.jaccard_low < exact_jaccard(a, b, k) < row.jaccard_high
    assert sorted(cli("info db.sig.zip").table().k) == [21, 31]
    assert "pick one with -k" in cli("compare db.sig.zip", status=1).err
    assert "none of k=51" in cli("compare db.sig.zip -k 51", status=1).err
    cli("convert db.sig.zip -o db.mgh")
    assert mghdist.load("db.mgh") == sorted(mghdist.load("db.sig.zip"), key=lambda each: each.k)
    cli("convert db.sig.zip -k 21 -o db.mgh")
    with zipfile.ZipFile("db.sig.zip") as old, zipfile.ZipFile("bare.zip", "w") as bare:
        for name in old.namelist()[:-1]:
            bare.writestr(name, old.read(name))
    assert mghdist.load("db.mgh") == mghdist.load("bare.zip", k=21)


@needs("mash")
@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("-k 21", "-k 21"),
        ("-k 31", "-k 31"),
        ("-k 17 -S 7 -n", "-k 17 --seed 7 --no-canonical"),
        ("-a -k 9", "--alphabet protein -k 9"),
    ],
)
def test_our_msh_is_that_of_mash(cli, theirs, ours):
    write(
        "x.fa", fasta([protein(2000)] if "-a" in theirs else [dna(9000), dna(99, 1).lower() + "N"])
    )
    tool("mash", "sketch", *theirs.split(), "-s", 500, "x.fa", "-o", "theirs")
    cli("sketch x.fa --bottom 500 -o ours.msh", ours)
    a, b = (json.loads(tool("mash", "info", "-d", name)) for name in ("ours.msh", "theirs.msh"))
    for key in ("hashes", "length"):
        assert a["sketches"][0][key] == b["sketches"][0][key]
    assert tool("mash", "dist", "ours.msh", "theirs.msh").split() == [
        "x",
        "x.fa",
        "0",
        "0",
        "500/500",
    ]
    (mine,), (loaded,) = mghdist.load("ours.msh"), mghdist.load("theirs.msh")
    assert (loaded.params, loaded.hashes.tolist()) == (mine.params, b["sketches"][0]["hashes"])


@needs("mash")
def test_a_mash_database(cli):
    a, b = genomes(2, 100_000)
    cli("sketch -o x.mgh", a)
    tool("mash", "sketch", "-k", 31, "-s", 2000, b, "-o", "db")
    (row,) = cli("compare x.mgh --against db.msh").table().itertuples()
    assert row.jaccard_low < exact_jaccard(a, b) < row.jaccard_high
    tool("mash", "sketch", "-k", 16, b, "-o", "short")
    assert "32 bits" in cli("info short.msh", status=1).err
    assert "a Mash sketch" in cli("sketch db.msh -o y.mgh", status=1).err


@needs("mash")
def test_a_mash_sketch_of_reads_has_no_total_and_no_wrong_counts():
    tool("mash", "sketch", "-r", write("x.fq", fastq([dna(99), dna(99), dna(99, 1)])), "-o", "x")
    (theirs,), (ours,) = mghdist.load("x.msh"), mghdist.sketch("x.fq", k=21, sampler=EXACT)
    assert (theirs.hashes.tolist(), theirs.bases) == (ours.hashes.tolist(), None)
    assert theirs.counts is None or theirs.counts.tolist() == ours.counts.tolist()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o x.sig", "sketch with --scaled"),
        ("-o x.msh", "sketch with --bottom"),
        ("-o x.sig --scaled 9 --no-canonical", "canonical"),
        ("-o x.msh --bottom 9 -k 16", "32 bits"),
        ("-o x.msh --bottom 9 -k 51", "up to 32"),
    ],
)
def test_what_other_tools_cannot_hold(cli, words, message):
    assert message in cli("sketch", genomes(1), words, status=1).err


@pytest.mark.parametrize("name", ["x.sig", "x.sig.gz", "x.sig.zip", "x.msh"])
def test_known_by_content_and_refused_when_cut(cli, name):
    cli("sketch --bottom 4 -o", name, genomes(2, 99))
    data = Path(name).read_bytes()
    assert cli("info", write("no-suffix", data)).table().name.tolist() == ["g0", "g1"]
    for at in range(len(data)):
        with pytest.raises(mghdist.MghdistError):
            mghdist.load(write(name, data[:at]))


def test_an_edited_signature_is_refused(cli):
    cli("sketch --bottom 4 -o x.sig", genomes(1))
    write("x.sig", Path("x.sig").read_text().replace('"mins":[', '"mins":[1'))
    assert "md5sum" in cli("info x.sig", status=1).err
