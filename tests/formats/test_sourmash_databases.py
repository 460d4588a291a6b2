"""Databases, manifests and lists that the real sourmash makes."""

import gzip
import io
import os
import sqlite3
from contextlib import closing, redirect_stderr
from pathlib import Path

import pytest
from helpers import dna, fasta, write

import mghdist

SCALED = mghdist.FracMinHash(
    1
)  # so that some hashes are above 2^63, which SQLite holds as negative


def sourmash(words):
    """In this process, since it takes a second to start."""
    from sourmash.__main__ import main

    with redirect_stderr(io.StringIO()) as said, pytest.raises(SystemExit) as ended:
        main(words.split())
    assert not ended.value.code, said.getvalue()


def held(path, **selection):
    return sorted((x.name, x.params, x.hashes.tolist()) for x in mghdist.load(path, **selection))


@pytest.fixture(params=["dna", "dayhoff"])
def signatures(request):
    """Writes x.sig.zip, and gives the flags that select its sketches."""
    paths = [write(f"g{i}.fa", fasta([dna(300) + dna(200, i + 1)])) for i in range(3)]
    options = {"alphabet": request.param, "translate": request.param != "dna"}
    mghdist.sketch_to(paths, "x.sig.zip", k=21, sampler=SCALED, **options)
    return f"-k 21 --{request.param}"


def test_every_kind_of_database(cli, signatures):
    write("tax.csv", "ident,superkingdom,phylum\n" + "".join(f"g{i},B,P{i}\n" for i in range(3)))
    sourmash("sig flatten x.sig.zip -o flat.sig")
    for name in "x.sbt.zip", "x.sbt.json":
        sourmash(f"index {name} flat.sig {signatures}")
    sourmash("sig cat flat.sig -o x.sqldb")
    sourmash(f"lca index tax.csv x.lca.json.gz flat.sig --scaled 1 {signatures}")
    sourmash("sig collect x.sig.zip -o x.mf.csv -F csv")
    sourmash("sig collect x.sbt.zip -o x.sqlmf")
    write("x.sqldb.gz", gzip.compress(Path("x.sqldb").read_bytes()))
    write("list.txt", "x.sqldb\r\n")
    before = sorted(os.listdir())
    names = "x.sbt.zip x.sbt.json x.sqldb x.sqldb.gz x.lca.json.gz x.mf.csv x.sqlmf list.txt"
    for name in names.split():
        assert held(name) == held("x.sig.zip"), name
        best = cli(f"compare x.sig.zip --against {name} --top 1").table()
        assert list(best.reference) == list(best["query"]) == ["g0", "g1", "g2"]
    assert sorted(os.listdir()) == before


def test_a_manifest_gives_just_what_it_lists(cli, signatures):
    os.mkdir("db")
    sourmash("sig collect x.sig.zip -o db/x.csv -F csv --relpath")
    lines = Path("db/x.csv").read_text().splitlines(keepends=True)
    write("db/x.csv", "".join(lines[:2] + lines[3:]))
    assert held("db/x.csv") == held("x.sig.zip")[1:]
    write("db/y.csv", "".join(lines).replace(",", ";").replace("\n", "\r;;\r"))
    assert held("db/y.csv") == held("x.sig.zip")
    write("db/y.csv", "".join(lines).replace(",21,", ",21.5,"))
    assert "line 3 of its manifest" in cli("info db/y.csv", status=1).err
    cli("convert x.sig.zip --exclude g2 -o x.sig.zip")
    assert "db/x.csv: it lists 'g2', which" in cli("info db/x.csv", status=1).err


def test_lists_of_paths(cli):
    path = write("g.fa", fasta([dna(500)]))
    os.makedirs("db/more")
    cli("sketch -k 21 -o db/a.mgh", path)
    cli("sketch -k 31 -o db/more/b.mgh", path)
    write("db/list", "more\n\na.mgh\n")
    assert [each.k for each in mghdist.load("db/list")] == [31, 21]
    assert "left out db/more/b.mgh" in cli("info db/list -k 21").err
    assert "but 51 was asked for" in cli("info db/list -k 51", status=1).err
    assert "gone.sig: no such file" in cli("info", write("list", "gone.sig\n"), status=1).err
    assert "in a circle" in cli("info", write("list.sig", "list.sig\n"), status=1).err


def test_damage_is_refused(cli, signatures):
    sourmash("sig flatten x.sig.zip -o x.sqldb")
    whole = Path("x.sqldb").read_bytes()
    with closing(sqlite3.connect("x.sqldb")) as database, database:
        database.execute("DELETE FROM sourmash_hashes WHERE rowid = 7")
    assert "'g0' is damaged" in cli("info x.sqldb", status=1).err
    assert "damaged or cut short" in cli("info", write("x.sqldb", whole[:-9000]), status=1).err
    sourmash(f"index x.sbt.json x.sig.zip {signatures}")
    os.rename(".sbt.x", "moved")
    assert "no such file" in cli("info x.sbt.json", status=1).err
