"""`qc`, from folders of paired reads to its table."""

import io
import math
import shutil
from pathlib import Path

import pandas
import pytest
from helpers import dna, fasta, fastq, needs, write
from isolates import GENOME, SIZE, write_isolates
from libraries import ART, Library

import mghdist
from mghdist.analysis.reads import isolate
from mghdist.pipeline.jobs import CountHits, SketchSamples

COLUMNS = "name reads bases genome_size coverage error_rate duplicate_share"
COLUMNS += " nearest identity lineage other_share concern"
FULL = "qc run --against db.mgh --taxonomy taxa.csv"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("isolates")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        write_isolates()
    return folder


@pytest.fixture(autouse=True)
def _files(_in_own_folder, made):
    shutil.copytree(made, ".", dirs_exist_ok=True)


def table(result):
    texts = dict.fromkeys(["nearest", "lineage", "concern"], str)
    found = pandas.read_csv(io.StringIO(result.out), sep="\t", index_col="name", dtype=texts)
    return found.fillna(dict.fromkeys(texts, ""))


def test_each_pair_of_files_gets_a_row_with_what_it_is_and_what_is_wrong(cli):
    result = cli(FULL, "--plot qc.svg")
    rows = table(result)
    assert ["name", *rows.columns] == COLUMNS.split()
    assert rows.concern.to_dict() == {
        "clean": "",
        "species": "another species",
        "strains": "a second strain",
        "thin": "too thin to tell",
    }
    assert set(rows.nearest) == {"a"}
    assert set(rows.lineage) == {"Bacteria;P;C;O;F;G;G a"}
    clean = rows.loc["clean"]
    assert (clean.reads, clean.bases) == (20 * SIZE // 150, 20 * SIZE)
    assert (clean.genome_size, clean.coverage) == pytest.approx((SIZE, 20), rel=0.04)
    assert clean.error_rate == pytest.approx(0.002, rel=0.15)
    assert clean.identity > 0.999
    assert list(rows.other_share) == pytest.approx([0, 0.05, 0.2, math.nan], abs=0.02, nan_ok=True)
    assert rows.loc["thin", ["genome_size", "coverage"]].isna().all()
    assert "a second strain" in Path("qc.svg").read_text()


@pytest.mark.parametrize("references", [None, "a.fa"])
def test_a_second_organism_needs_no_reference(references):
    found = mghdist.qc(["run/species_R1.fq", "run/species_R2.fq"], references)
    assert found["concern"][0].startswith("another species")
    assert found["nearest"][0] == ("a" if references else "")
    assert math.isnan(found["identity"][0]) == (not references)


def test_a_distant_reference_gives_no_species(cli):
    for reference, lineage in ("far.fa", "Bacteria;P;C;O;F;G"), ("b.fa", ""):
        words = "qc run/clean_R1.fq run/clean_R2.fq --taxonomy taxa.csv --against", reference
        clean = table(cli(*words)).loc["clean"]
        assert (clean.concern, clean.lineage) == ("no close reference", lineage)


@pytest.mark.soak
def test_stored_sketches_give_the_rows_of_their_reads(cli):
    cli("sketch run --by-sample -b 20000 -o full.mgh")
    assert cli("qc full.mgh").out == cli("qc run").out
    cli("convert full.mgh -b 90 -o small.mgh")
    result = cli("qc small.mgh --against db.mgh")
    assert table(result).concern["clean"] == "too few hashes to tell"
    assert table(result).concern["strains"].startswith("a second strain")
    assert "sketch with -b 20000" in result.err


@pytest.mark.parametrize("command", [pytest.param("qc run", marks=pytest.mark.soak), FULL])
def test_workers_read_the_files_and_a_work_directory_keeps_that(cli, cluster, monkeypatch, command):
    def refuse(*_):
        pytest.fail("the client did a task's work")

    wanted = cli(command).out
    for job in CountHits, SketchSamples:
        monkeypatch.setattr(job, "map", refuse)
    if "--against" in command:
        monkeypatch.setattr(isolate, "spectrum_of", refuse)
    resumable = command, "--work-dir work --partition-size 3M"
    assert cli(*resumable, "--scheduler", cluster.scheduler.address).out == wanted
    results = set(Path("work/results").iterdir())
    assert cli(*resumable).out == wanted
    assert set(Path("work/results").iterdir()) == results
    with pytest.raises(pytest.fail.Exception, match="the client"):
        cli(command, "-j 1")


def test_what_is_not_shotgun_reads_is_named_and_not_measured(cli):
    write("amplicons.fq", fastq([dna(150, i % 20) for i in range(4000)]))
    write("blank.fq", fastq(["N" * 150]))
    rows = table(cli("qc a.fa amplicons.fq blank.fq --against db.mgh"))
    assert rows.concern.to_dict() == {
        "a": "not reads",
        "amplicons": "amplicons; no close reference",
        "blank": "no k-mers",
    }
    assert rows[["genome_size", "coverage", "other_share"]].isna().all(axis=None)


def test_a_reference_that_is_too_short_for_the_genome_is_named(cli):
    write("half.fa", fasta([GENOME[: SIZE // 2]]))
    rows = table(cli("qc run/clean_R1.fq run/clean_R2.fq --against half.fa"))
    assert rows.concern["clean"] == "larger than its reference"


@pytest.mark.parametrize("flag", ["--taxonomy taxa.csv", "--per-record", "--translate"])
def test_what_makes_no_sense_is_refused(cli, flag):
    assert flag.split()[0] in cli("qc run", flag, status=2).err


@pytest.mark.soak
@needs(ART)
def test_overlap_duplicates_and_uneven_coverage_raise_no_concern():
    library = Library(insert=200, duplicates=0.1, uneven=0.3)
    (row,) = mghdist.qc(library.reads("art", (GENOME.encode(), 20))).rows()
    assert row["concern"] == ""
    assert (row["genome_size"], row["coverage"]) == pytest.approx((SIZE, 20), rel=0.07)
    assert row["duplicate_share"] == pytest.approx(0.1, abs=0.03)
