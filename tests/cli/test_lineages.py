"""--taxonomy on searches, and the ranks, the wide table and the unknown share of `profile`."""

import math
from dataclasses import replace

import pytest
from community import GENOMES, LINEAGES, PROFILE, reads, write_community
from helpers import dna, fastq, write

import mghdist
from mghdist.analysis.reads.gather import gather

A, B = "Bacteria;Alpha;Alpha;Oa;Fa;Ga;Ga one", "Bacteria;Beta;;Ob;Fb;Gb;Gb two"
LATER_COLUMNS = ["cell_share_low", "cell_share_high", "joined"]  # than the released `lineage`


@pytest.fixture(autouse=True)
def _community(_in_own_folder):
    write_community()
    write("tenth.fq", fastq(reads(GENOMES["a"], 10) + reads(dna(36_000, "other"), 10)))


def cells(text):
    return [line.split("\t") for line in text.splitlines()]


@pytest.mark.parametrize("command", ["compare --min 0.1", "screen", "gather"])
def test_taxonomy_adds_a_column_and_changes_no_other(cli, command):
    header, a, b, _ = LINEAGES.splitlines()
    write("a.csv", f"{header}\n{a}\n")
    write("b.csv", f"{header}\n{b}\n")
    plain = cells(cli(command, "ab.fq --against refs").out)
    both = cells(cli(command, "ab.fq --against refs --taxonomy a.csv --taxonomy b.csv").out)
    at = both[0].index("lineage")
    assert both[0][at + 1 :] == LATER_COLUMNS * (command == "gather")
    assert [row[:at] + row[at + 1 :] for row in both] == plain
    assert {row[1]: row[at] for row in both} == {"reference": "lineage", "a": A, "b": B}
    assert "no lineage for 1 of 2" in cli(command, "ab.fq --against refs --taxonomy a.csv").err
    assert cells(cli(command, "blank.fq --against refs --taxonomy a.csv").out) == both[:1]
    same = cli(command, "ab.fq --against refs --taxonomy a.csv -o a.csv", status=1)
    assert "also an input" in same.err


@pytest.mark.parametrize("search", [mghdist.screen, mghdist.gather])
def test_rows_and_their_table_have_the_lineage(search):
    rows = search("ab.fq", "refs", taxonomy="taxa.csv")
    assert {row.reference: row.lineage for row in rows} == {"a": A, "b": B}
    plain = mghdist.as_table(search("ab.fq", "refs")).columns
    later = [name for name in plain if name in LATER_COLUMNS]
    columns = [*plain[: len(plain) - len(later)], "lineage", *later]
    assert mghdist.as_table(rows[:1]).columns == columns
    assert mghdist.as_table(search("blank.fq", "refs", taxonomy="taxa.csv")).columns == columns


def test_pairs_have_the_lineage_and_a_matrix_cannot(cli):
    table = mghdist.pairs("ab.fq", "refs", min=0.1, taxonomy="taxa.csv")
    assert table["lineage"].tolist() == [A, B]
    assert "no column" in cli("compare refs --format phylip --taxonomy taxa.csv", status=2).err


def test_one_rank(cli):
    everything = cells(cli(PROFILE, "ab.fq").out)
    genera = cells(cli(PROFILE, "ab.fq --rank genus").out)
    assert genera == [row for row in everything if row[1] in ("rank", "genus")]
    assert len(genera) == 3
    assert "one of superkingdom, " in cli(PROFILE, "ab.fq --rank tribe", status=2).err
    assert "every rank" in cli(PROFILE, "ab.fq --rank genus --format cami", status=2).err


def test_the_wide_table(cli):
    result = cli(PROFILE, "ab.fq bc.fq blank.fq --each --format wide --rank domain")
    header, *rows = cells(result.out)
    assert header == ["lineage", "ab", "bc", "blank"]
    assert {row[0]: [round(float(x), 1) for x in row[1:]] for row in rows} == {
        "Bacteria": [1, 0.5, 0],
        "Archaea": [0, 0.5, 0],
        "unclassified": [0, 0, 1],
    }
    species = mghdist.profile("ab.fq", "refs", taxonomy="taxa.csv", format="wide")
    assert species["lineage"].tolist() == [A, B]
    assert species["ab"] == pytest.approx([0.75, 0.25], abs=0.02)
    assert "named 'lineage'" in cli(PROFILE, "ab.fq --merge lineage --format wide", status=1).err
    assert "takes a file" in cli(PROFILE, "ab.fq --format wide -o out/", status=2).err


def test_every_format_shows_the_unknown_share_or_says_that_it_does_not(cli):
    header, *rows = cells(cli(PROFILE, "tenth.fq").out)
    assert header[5] == "unknown_share"
    (unknown,) = {float(row[5]) for row in rows}
    assert unknown == pytest.approx(0.9, abs=0.03)
    kraken = cells(cli(PROFILE, "tenth.fq --format kreport").out)
    assert float(kraken[-1][0]) == pytest.approx(10, abs=3)
    words = f"{unknown:.0%} of reads unknown"
    for format in "wide", "cami", "krona":
        said = cli(PROFILE, "tenth.fq --format", format).err
        assert f"leave out the unknown reads: 'tenth' ({words})" in said
    assert words in cli(PROFILE, "tenth.fq --format cami").out
    figure = mghdist.profile("tenth.fq", "refs", taxonomy="taxa.csv").plot()
    assert [text.get_text() for text in figure.axes[0].texts] == [words]


def test_an_unknown_share_that_cannot_be_told_is_never_zero(cli, monkeypatch):
    def untold(*arguments):
        return [replace(row, unknown_share=math.nan) for row in gather(*arguments)]

    monkeypatch.setattr("mghdist.search.screening.gather", untold)
    assert cells(cli(PROFILE, "tenth.fq").out)[1][5] == "nan"
    result = cli(PROFILE, "tenth.fq --format kreport")
    assert float(cells(result.out)[-1][0]) == pytest.approx(10, abs=3)
    assert "cannot be told" in result.err
    assert "cannot tell" in cli(PROFILE, "tenth.fq --format cami").out
