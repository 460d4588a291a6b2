"""Two genomes can have one name. They are told apart by position, path or content."""

import os
import shutil
import warnings
from pathlib import Path

import pandas
import pytest
from helpers import dna, fasta, mutated, tarred, write

import mghdist
from mghdist.formats.tables.quality import Quality, QualityTable

A, B, C = (dna(6000 - 100 * seed, seed) for seed in range(3))


def genome(path, sequence):
    return write(f"{path}.fa", fasta([sequence]))


def clusters(result, by="path"):
    table = result.table(keep_default_na=False)
    return dict(zip(table[by], table["cluster"], strict=True))


@pytest.fixture
def old(cli):
    """A catalogue in which old/bin.1 leads old/bin.2."""
    genome("old/bin.1", A)
    genome("old/bin.2", mutated(A, 0.01)[:5000])
    cli("cluster old -o old.tsv")
    return {"old/bin.1.fa": 1, "old/bin.2.fa": 1}


@pytest.mark.parametrize("name", ["bin.1", "bin.2"])
def test_a_new_genome_with_an_old_name_gets_its_own_cluster(cli, old, name):
    genome(f"new/{name}", B)
    result = cli("cluster new old --keep old.tsv")
    assert clusters(result) == old | {f"new/{name}.fa": 2}
    assert not result.err


def test_a_namesake_does_not_stand_in_for_an_absent_genome(cli, old):
    genome("best/bin.1", A)
    genome("new/bin.2", B)
    assert clusters(cli("cluster best new --keep old.tsv")) == {
        "best/bin.1.fa": 1,
        "new/bin.2.fa": 2,
    }
    genome("best/bin.1", C)
    assert "another genome" in cli("cluster best --keep old.tsv", status=1).err


def test_a_stored_representative_is_known_by_its_content(cli, old):
    cli("sketch old/bin.1.fa -o best.mgh")
    genome("new/bin.1", B)
    result = cli("cluster new best.mgh --keep old.tsv")
    write("both.tsv", result.out)
    found = clusters(result)
    assert found == {"": 1, "new/bin.1.fa": 2}
    assert clusters(cli("cluster best.mgh new --keep both.tsv")) == found


def test_paths_are_first_taken_from_the_tables_folder(cli, old, monkeypatch):
    genome("next/old/bin.1", B)
    monkeypatch.chdir("next")
    found = clusters(cli("cluster old ../old/bin.1.fa --keep ../old.tsv"))
    assert found == {"../old/bin.1.fa": 1, "old/bin.1.fa": 2}


def test_moved_files_are_matched_by_name_and_checked(cli, old):
    os.rename("old", "moved")
    result = cli("cluster moved --keep old.tsv")
    assert set(clusters(result).values()) == {1}
    assert "warning: old.tsv: matched by name alone" in result.err
    genome("moved/bin.2", B)
    result = cli("cluster moved --keep old.tsv")
    assert clusters(result) == {"moved/bin.1.fa": 1, "moved/bin.2.fa": 2}
    assert "taken for new genomes" in result.err
    genome("new/bin.1", C)
    assert "no file in `path` tells" in cli("cluster moved new --keep old.tsv", status=1).err


def test_a_member_shows_that_its_representative_is_another(cli, old):
    os.remove("old/bin.1.fa")
    genome("new/bin.1", B)
    assert "unlike its member" in cli("cluster old new --keep old.tsv", status=1).err


def test_a_file_that_was_written_over_is_named(cli, old):
    cli("sketch old/bin.1.fa -o best.mgh")
    os.utime("old.tsv", (0, 0))
    genome("old/bin.1", B)
    assert "a file or a row has changed: 'bin.2'" in cli("cluster old --keep old.tsv").err
    assert "newer than the table" in cli("cluster old/bin.1.fa best.mgh --keep old.tsv").err


@pytest.mark.parametrize("source", ["x y", "both.tar"])
def test_our_folder_of_representatives_goes_with_our_table(cli, source):
    files = {"x/bin 1.fa": fasta([A]), "y/bin 1.fa": fasta([B])}
    for name, data in (files | {"both.tar": tarred(files)}).items():
        write(name, data)
    cli("cluster", source, "-o old.tsv --representatives best/")
    genome("new/c", C + dna(999, 9))
    found = clusters(cli("cluster new best --keep old.tsv"), "name")
    assert found == {"x_bin_1": 1, "y_bin_1": 2, "c": 3}


def test_links_are_visible_short_and_distinct(cli):
    for name, sequence in zip("abcd", (A, B, C, dna(4000, 9)), strict=True):
        genome(name, sequence)
    write("s.csv", f"sample,fasta\n../x,a.fa\n{'z' * 300},b.fa\np/q,c.fa\nP_q,d.fa\n")
    cli("cluster --samples s.csv --representatives best/")
    links = {path.name: path.resolve().name for path in Path("best").iterdir()}
    assert links == {
        "_._x.fa": "a.fa",
        "z" * 240 + ".fa": "b.fa",
        "p_q.fa": "c.fa",
        "P_q_2.fa": "d.fa",
    }


HEADER = "name,cluster,representative,identity,path"
ROWS = ["a,7,a,1,bins/a.fa", "b,7,a,nan,bins/b.fa", "c,1200,c,1,bins/c.fa"]
PLAIN = "\n".join([HEADER, *ROWS, ""])
SAVED = {
    "bom": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "mac": PLAIN.replace("\n", "\r"),
    "points": PLAIN.replace(",7,", ",7.0,").replace("1200", "1200.000"),
    "commas": PLAIN.replace(",", ";").replace(";7;", ";7,00;").replace(";1;", ";1,0;"),
    "thousands": PLAIN.replace("1200", '"1,200"'),
    "thousands-point": "sep=;\n" + PLAIN.replace(",", ";").replace("1200", "1.200"),
    "empty-cells": PLAIN.replace("\n", ",,\n") + ",,,,,,\n" * 3,
    "title-and-flags": "My bins\n\n"
    + PLAIN.replace("\n", ",TRUE\n").replace("path,TRUE", "path,ok"),
    "joined": PLAIN + PLAIN,
    "sorted": "\n".join([HEADER.title(), *reversed(ROWS)]),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_as_spreadsheets_save_it(cli, way):
    for name, sequence in zip("abc", (A, B, C), strict=True):
        genome(f"bins/{name}", sequence)
    write("old.csv", SAVED[way])
    result = cli("cluster bins --keep old.csv")
    assert clusters(result, "name") == {"a": 7, "b": 7, "c": 1200}
    assert not result.err


def test_names_that_became_numbers_are_told_apart_by_their_paths(cli):
    genome("bins/1.1", A)
    genome("bins/1.10", B)
    write("old.csv", f"{HEADER}\n1.1,5,1.1,1,bins/1.10.fa\n1.1,6,1.1,1,bins/1.1.fa\n")
    assert clusters(cli("cluster bins --keep old.csv"), "name") == {"1.10": 5, "1.1": 6}
    write("old.csv", f"{HEADER}\n1.1,5,1.1\n1.1,6,1.1\n")
    assert "tells them apart" in cli("cluster bins --keep old.csv", status=1).err
    write("old.csv", f"{HEADER}\n1.1,5,1.1\n")
    assert "warning: old.csv: matched by name alone" in cli("cluster bins --keep old.csv").err


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        ("007", "7"),
        ("2.50", "2,5"),
        ("true", "TRUE"),
        ("1e5", "1.00E+05"),
        ("123456789012", "1.23457E+11"),
    ],
)
def test_a_respelled_name_with_no_path_is_found_with_a_warning(cli, name, saved):
    genome(name, A)
    write("old.csv", f"name;cluster;representative\n{saved};5;{saved}\n")
    result = cli(f"cluster {name}.fa --keep old.csv")
    assert clusters(result, "name") == {name: 5}
    assert "warning" in result.err


@pytest.mark.parametrize("table", ["old.tsv", "old.csv"])
@pytest.mark.parametrize("inputs", ["bins", "all.mgh"])
def test_our_own_escaping_is_read_back(cli, table, inputs):
    for seed, name in enumerate(["=1+1", "-a", '"b", c', "#d", " e", "f\tg"]):
        genome(f"bins/{name}", dna(500, seed))
    cli("sketch bins -o all.mgh")
    cli("cluster", inputs, "-o", table)
    result = cli("cluster", inputs, "--keep", table)
    assert result.out == cli("cluster", inputs).out
    assert "warning" not in result.err


def test_keep_takes_a_dataframe(old):
    frame = pandas.read_csv("old.tsv", sep="\t").assign(cluster=4.0)
    genome("new/bin.1", B)
    for keep in frame, frame.set_index("name"):
        assert list(mghdist.cluster(["new", "old"], keep=keep)["cluster"]) == [4, 4, 5]
    with pytest.raises(mghdist.MghdistError, match="the keep DataFrame: no header"):
        mghdist.cluster("old", keep=frame.drop(columns="cluster"))


def test_a_stored_sketch_does_not_get_its_namesakes_file(cli, old):
    cli("sketch old/bin.1.fa -o old.mgh")
    genome("new/bin.1", B)
    assert clusters(cli("cluster new old.mgh")) == {"": 1, "new/bin.1.fa": 2}
    assert "--genomes" in cli("cluster new old.mgh --representatives best/", status=1).err
    assert "is not the sequence" in cli("cluster old.mgh --genomes new", status=1).err
    cli("cluster new old.mgh --genomes . --representatives best/")
    assert Path("best/bin.1.fa").samefile("old/bin.1.fa")
    assert Path("best/bin.1_2.fa").samefile("new/bin.1.fa")


def test_a_stored_sketch_does_not_get_a_skipped_file(cli, old):
    cli("sketch old/bin.1.fa -o old.mgh")
    write("new/bin.1.fa", b"\x1f\x8b broken")
    assert clusters(cli("cluster new old.mgh --skip-bad", status=3)) == {"": 1}


@pytest.mark.parametrize("sampler", ["--scaled 10", "--bottom 50", "-k 15 --seed 3"])
def test_genomes_are_checked_with_the_sketches_own_settings(cli, old, sampler):
    cli("sketch old -o old.mgh", sampler)
    shutil.copytree("old", "copy")
    assert set(clusters(cli("cluster old.mgh --genomes copy"))) == {
        "copy/bin.1.fa",
        "copy/bin.2.fa",
    }


def test_options_that_do_nothing_say_so(cli, old):
    assert "--min-aligned has no effect: " in cli("cluster old --min-aligned 0.5").err
    assert "--genomes has no effect: " in cli("cluster old --genomes old").err
    with pytest.warns(mghdist.MghdistWarning, match="--min-aligned has no effect: "):
        mghdist.cluster("old", min_aligned=0.5)
    with warnings.catch_warnings(action="error"):
        mghdist.cluster("old")


def test_a_quality_is_not_lent_to_another_folders_genome():
    write("q.csv", "genome,completeness,contamination\n/data/x/bin.1.fa,90,1\n")
    table, quality = QualityTable("q.csv"), Quality(90, 1)
    assert table.of(["y/bin.1", "x/bin.1"]) == [None, quality]
    with pytest.warns(mghdist.MghdistWarning, match="their folders differ"):
        assert table.of(["y/bin.1"]) == [quality]
    with pytest.warns(mghdist.MghdistWarning, match="quality of several sketches"):
        table.of(["bin.1", "bin.1"])


def test_results_that_cannot_tell_namesakes_apart_say_so(cli, old):
    cli("sketch old/bin.1.fa -o old.mgh")
    genome("new/bin.1", B)
    write("t.tsv", "bin.1\td__Bacteria;p__P;c__C;o__O;f__F;g__G;s__G one\n")
    assert "samples share a name" in cli("compare new old.mgh").err
    against = "compare old/bin.2.fa --against new --against old.mgh"
    assert "columns share a name: 'bin.1'" in cli(against, "--format matrix").err
    for command in against, "cluster new old.mgh":
        assert "get the same lineage: 'bin.1'" in cli(command, "--taxonomy t.tsv").err
    genome("spaced/a b", A)
    genome("spaced/a_b", A)
    assert "are called a_b" in cli("compare spaced --format phylip").err


def test_namesakes_have_a_bar_each(cli):
    genome("x/bin", A)
    genome("y/bin", B)
    write("mix.fa", fasta([A, B]))
    references = [*mghdist.sketch("x"), *mghdist.sketch("y")]
    (axes,) = mghdist.as_table(mghdist.gather("mix.fa", references)).plot().axes
    assert [each.get_text() for each in axes.get_yticklabels()][:2] == ["bin", "bin (2)"]
