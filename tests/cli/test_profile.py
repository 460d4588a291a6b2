"""Reads, organisms and lineages, from the command line."""

import json
import re
import zipfile
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import dna, fasta, fastq, mutated, needs, tool, write

import mghdist
from mghdist.formats.tables.taxonomy import Taxonomy

A, B, C = (dna(30_000, seed) for seed in "abc")
GENOMES = {
    "GCF_000000001.1 a": A,
    "GCF_000000002.2_ASM2": B,
    "nameless": C,
    "sister": mutated(A, 0.01),
}
LINEAGES = """ident,superkingdom,phylum,class,order,family,genus,species,taxpath
GCF_000000001.1,Bacteria,P,C,O,F,Aus,Aus [x] aus,2|3|4|5|6|7|8
GCF_000000002.1,Bacteria,P,,O2,F2,Bus,Bus bus,2|3||15|16|17|18
"""


def reads_of(genome, coverage, seed=0):
    starts = np.random.default_rng(seed).integers(
        -99, len(genome), int(len(genome) * coverage / 100)
    )
    text = mutated("".join((genome * 2)[at % len(genome) :][:100] for at in starts), 0.005, seed)
    return [text[at : at + 100] for at in range(0, len(text), 100)]


@pytest.fixture(scope="module")
def community():
    return fastq(reads_of(A, 12) + reads_of(mutated(B, 0.07), 6, 1) + reads_of(C, 6, 2))


@pytest.fixture
def words(cli, community):
    references = {
        name: write(f"{i}.fa", fasta([each])) for i, (name, each) in enumerate(GENOMES.items())
    }
    mghdist.sketch_to(references, "db.mgh", sampler=mghdist.MaxGeom(300))
    write("gut 1.fq", community)
    write("lineages.csv", LINEAGES)
    return "profile --against db.mgh --taxonomy lineages.csv", ["gut 1.fq"]


def test_the_table(cli, words):
    result = cli(*words, "--plot p.svg")
    table = result.table()
    shares = "cell_share", "read_share", "unknown_share", "cell_share_low", "cell_share_high"
    assert list(table.columns) == ["query", "rank", "lineage", *shares]
    assert table.groupby("rank").cell_share.sum().tolist() == pytest.approx([1] * 7)
    species = table[table["rank"] == "species"].set_index("lineage").cell_share.to_dict()
    wanted = {"Bacteria;P;C;O;F;Aus;Aus [x] aus": 0.5, "Bacteria;P;;O2;F2;Bus;unclassified": 0.25}
    assert species == pytest.approx({**wanted, "unclassified": 0.25}, abs=0.03)
    assert "2 of 4 references have no lineage" in result.err
    assert {"Aus [x] aus", "unclassified Bus"} <= set(
        ElementTree.parse("p.svg").getroot().itertext()
    )
    assert len(mghdist.profile("gut 1.fq", "db.mgh", taxonomy="lineages.csv")) == len(table)
    assert "give --reads" in cli(words[0], "0.fa", status=1).err


def test_cami_keeps_the_formats_rules(cli, words):
    write("other.fq", fastq(reads_of(A, 4)))
    samples = cli(*words, "other.fq --each --format cami").out.split("\n\n")
    assert len(samples) == 2
    for sample in samples:
        lines = [line for line in sample.splitlines() if not line.startswith("#")]
        tags = dict(line[1:].split(":") for line in lines[:3])
        assert re.fullmatch(r"[A-Za-z0-9._]+", tags["SampleID"])
        assert lines[3] == "@@TAXID\tRANK\tTAXPATH\tTAXPATHSN\tPERCENTAGE"
        ranks, shares, below, totals = tags["Ranks"].split("|"), {}, Counter(), Counter()
        for taxid, rank, path, names, percent in (line.split("\t") for line in lines[4:]):
            assert re.fullmatch(r"[0-9]+\.[0-9]{0,6}", percent)
            assert re.fullmatch(r"[A-Za-z0-9.;,()_ |-]+", names)
            assert path.count("|") == names.count("|") == ranks.index(rank)
            *above, last = filter(None, path.split("|"))
            assert last == taxid not in shares
            shares[taxid] = float(percent)
            totals[rank] += float(percent)
            below.update(dict.fromkeys(above[-1:], float(percent)))
        assert 70 < max(totals.values()) <= 100
        assert all(total <= shares[parent] + 1e-9 for parent, total in below.items())


def test_kraken_and_krona(cli, words):
    rows = [line.split("\t") for line in cli(*words, "--format kreport").out.splitlines()]
    assert [row[3] for row in rows[:4]] == ["U", "R", "D", "P"]
    assert int(rows[0][1]) + int(rows[1][1]) == sum(int(row[2]) for row in rows) == 7200
    (species,) = (row for row in rows if row[3] == "S")
    assert (float(species[0]), *species[4:]) == (
        pytest.approx(50, abs=4),
        "8",
        " " * 14 + "Aus [x] aus",
    )
    rows = [line.split("\t") for line in cli(*words, "--format krona").out.splitlines()]
    assert sum(float(row[0]) for row in rows) == pytest.approx(1)
    assert sorted(row[-1] for row in rows) == ["Aus [x] aus", "Bus", "unclassified"]
    assert "one sample" in cli(*words, "0.fa --reads --each --format krona", status=1).err


@pytest.mark.parametrize(
    "text",
    [
        LINEAGES,
        "\ufeffMy table\r\n"
        + LINEAGES.replace(",", ";").replace("ident", "Ident").replace("\n", "\r\n"),
        "RS_GCF_000000001.1\td__Bacteria;p__P;c__C;o__O;f__F;g__Aus;s__Aus [x] aus\n"
        "GB_GCF_000000002.1\td__Bacteria;p__P;c__;o__O2;f__F2;g__Bus;s__Bus bus\n",
    ],
)
def test_taxonomy_files(text):
    lineage_of = Taxonomy([str(write("t", text))]).lineage
    found = [[re.sub(r"^\w__", "", x.name) for x in lineage_of(name)][2::4] for name in GENOMES]
    assert found == [["C", "Aus [x] aus"], ["", "Bus bus"], [], []]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n", "neither"),
        (LINEAGES + "GCF_000000001.1,Archaea\n", "line 4: 'GCF_000000001.1' has had"),
    ],
)
def test_bad_taxonomy_files(cli, words, text, cause):
    write("lineages.csv", text)
    assert cause in cli(*words, status=1).err


def test_two_spellings_of_a_taxon_get_a_warning():
    with pytest.warns(mghdist.MghdistWarning, match="'Bacteria' and 'bacteria.'"):
        Taxonomy([str(write("t", "ident,superkingdom\na,Bacteria\nb,bacteria.\n"))])


def test_an_unknown_strain_is_one_row_and_the_unknown_share_is_told(cli):
    relatives = [mutated(A, 0.01, seed) for seed in range(3)]
    db = ["--against", *(write(f"r{i}.fa", fasta([each])) for i, each in enumerate(relatives))]
    write("x.fq", fastq(reads_of(A, 8) + reads_of(B, 8)))
    result = cli("gather x.fq", db)
    ((cell_share, identity, unknown),) = result.table()[
        ["cell_share", "identity", "unknown_share"]
    ].values
    assert (cell_share, identity, unknown) == (
        1,
        pytest.approx(0.99, abs=0.003),
        pytest.approx(0.5, abs=0.05),
    )
    assert f"errors aside, about {unknown:.0%} of its reads" in result.err
    write("x.fq", fastq(reads_of(relatives[0], 4) + reads_of(relatives[1], 4, 1)))
    assert sorted(cli("gather x.fq", db).table().reference) == ["r0", "r1"]
    write("x.fq", fastq(reads_of(A, 0.5)))
    thin = cli("gather x.fq", db).table()
    assert thin.unknown_share_low[0] == 0 < thin.unknown_share_high[0] < 0.6


def test_stored_sketches_are_samples(cli, words):
    write("other.fq", fastq(reads_of(A, 4)))
    inputs = ["gut 1.fq", "other.fq"]
    cli("sketch --scaled 1 -o both.mgh", inputs)
    for command in "screen", "gather":
        stored = cli(command, "both.mgh --against db.mgh").table()
        direct = cli(command, "--each --against db.mgh", inputs).table()
        assert stored.drop(columns=["p_value", "unknown_share"], errors="ignore").equals(
            direct.drop(columns=["p_value", "unknown_share"], errors="ignore")
        )
    cli("sketch -o coarse.mgh other.fq")
    coarse = cli("gather coarse.mgh --against db.mgh").table()
    assert (coarse.reference.tolist(), coarse.sampled[0] < 900) == (["GCF_000000001.1 a"], True)
    assert coarse.depth[0] == pytest.approx(4 * 0.7 * 0.995**31, rel=0.1)
    assert "pooled 2 sketches" in cli("screen coarse.mgh coarse.mgh --against db.mgh").err
    cli("screen coarse.mgh other.fq --against db.mgh", status=2)


@needs("sourmash")
@pytest.mark.parametrize("flag", ["abund", "noabund"])
def test_sourmash_sketches_are_samples(cli, words, flag):
    tool("sourmash", "sketch", "dna", "-p", f"k=21,k=31,scaled=5,{flag}", "gut 1.fq", "-o", "x.sig")
    result = cli("gather x.sig --against db.mgh")
    shares = result.table().set_index("reference").cell_share
    assert sorted(shares.index) == sorted(GENOMES)[:3]
    assert shares.max() == pytest.approx(0.5, abs=0.05) if flag == "abund" else shares.isna().all()
    assert ("has no counts" in result.err) == (flag == "noabund")


def test_a_sketch_remembers_whether_it_is_reads(cli):
    write("few.fq", fastq(reads_of(A, 1)))
    write("many.fq", fastq(reads_of(A, 4)))
    write("many.fa", fasta(reads_of(A, 4)))
    write("a.fa", fasta([A]))
    cli("sketch few.fq many.fq many.fa a.fa --partition-size 9000 -o x.mgh")
    assert cli("info x.mgh").table().reads.tolist() == [True, True, False, False]
    rows = json.loads(zipfile.ZipFile("x.mgh").read("manifest.json"))["sketches"]
    assert [row.get("reads") for row in rows] == [True, None, False, None]
    assert cli("info x.mgh --no-reads").table().reads.tolist() == [False] * 4
    few, _, _, genome = mghdist.load("x.mgh")
    assert ((few | genome).is_reads, (genome | genome).is_reads) == (True, False)
    cli("plan a.fa --reads --work-dir work")
    cli("map --work-dir work")
    cli("reduce --work-dir work -o y.mgh")
    assert mghdist.load("y.mgh")[0].is_reads


def test_misleading_numbers_get_one_warning(cli):
    write("a.fa", fasta([A]))
    for name, text, said in [
        ("r.fq", fastq(reads_of(A, 3)), "misleads for reads, such as 'a' and 'r'"),
        ("half.fa", fasta([A[:15_000]]), "misleads for inputs of very different size"),
        ("gene.fa", fasta([A[:200]]), "`screen` finds"),
        (
            "twin.fa",
            fasta([A]),
            "up to 4 substitutions could hide; sketches made with --for outbreak",
        ),
    ]:
        result = cli("compare a.fa", write(name, text))
        assert (said in result.err, result.err.count("\n")) == (True, 1), result.err
        assert result.table().identity[0] > 0.997
        assert cli("compare a.fa --format matrix --metrics ani", name).err == result.err
    assert cli("compare a.fa r.fq half.fa --metrics identity").err == ""


def test_a_heat_map_tells_close_pairs_apart(cli):
    genome = dna(200_000)
    for name, rate in {"a": 0, "b": 0.00001, "c": 0.0001, "far": 0.02}.items():
        write(f"in/{name}.fa", fasta([mutated(genome, rate, 3)]))
    values = cli("compare in --scaled 1 --metrics identity --plot p.svg").table().identity
    texts = set(ElementTree.parse("p.svg").getroot().itertext())
    shown = [float(each) for each in texts if re.fullmatch(r"0\.9+\d+", each)]
    for value in values:
        assert min(abs(each - value) for each in shown) < 0.06 * (1 - value)
    assert Path("p.svg").stat().st_size
