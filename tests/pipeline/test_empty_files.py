"""Trimmers leave empty files, and runs have negative controls. Other empty inputs are mistakes."""

import gzip
import math
import os
import struct
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import bgzf, dna, fasta, fastq, write

import mghdist
from mghdist.core.params import Params
from mghdist.execution.runner import LocalRunner
from mghdist.pipeline.jobs import SketchSamples
from mghdist.pipeline.run import run_job
from mghdist.sequences.samples import one_per_file

GENOME = dna(3000)
READS = [GENOME[at : at + 100] for at in range(0, 2900, 10)]
NOTHING = {"plain": b"", "gzip": gzip.compress(b""), "bgzf": bgzf(b"")}
BAM_HEADER = (
    b"BAM\1"
    + struct.pack("<ii", 0, 300)
    + b"".join(struct.pack("<i", 5) + b"c%03d\0" % i + struct.pack("<i", 99) for i in range(300))
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(empty|0 reads)")


@pytest.fixture
def run():
    write("genome.fa", fasta([GENOME]))
    for mate in 1, 2:
        write(f"run/blank_R{mate}.fq.gz", NOTHING["gzip"])
        write(f"run/gut_R{mate}.fq", fastq(READS))


@pytest.mark.parametrize("nothing", NOTHING.values(), ids=NOTHING)
@pytest.mark.parametrize("flags", ["", "--scaled 3 --partition-size 9000 --threads 2", "-k 15,21"])
def test_an_empty_file_among_others_is_named_and_changes_no_byte(cli, nothing, flags):
    full, empty = write("gut_1P.fq", fastq(READS)), write("gut_1U.fq.gz", nothing)
    cli("sketch --merge gut -o without.mgh", flags, full)
    for files in [full, empty], [empty, full]:
        said = cli("sketch --merge gut -o with.mgh", flags, files).err
        assert "warning: 'gut' has 1 empty file: gut_1U.fq.gz\n" in said
        assert Path("with.mgh").read_bytes() == Path("without.mgh").read_bytes()


def test_what_a_trimmer_leaves_is_one_sample_with_no_concern_about_mates(cli):
    for name, count in {"1P": 10, "2P": 10, "1U": 10, "2U": 0}.items():
        write(f"run/gut_{name}.fq.gz", gzip.compress(fastq(READS[:count])))
    (row,) = cli("qc run").table().itertuples()
    assert (row.name, row.reads) == ("gut", 30)
    assert "mate" not in row.concern


def test_verify_takes_a_sample_that_starts_with_an_empty_file(cli):
    cli("verify --merge gut", [write("a.fq", b""), write("b.fq", fastq(READS[:9]))])


@pytest.mark.usefixtures("run")
@pytest.mark.parametrize("references", [None, "genome.fa"])
@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_negative_control_is_a_row_of_0_reads(references, on_cluster, request):
    client = request.getfixturevalue("cluster") if on_cluster else None
    with pytest.warns(mghdist.MghdistWarning, match="'blank' has 0 reads.*blank_R1.*blank_R2"):
        blank, gut = mghdist.qc("run", references, client=client).rows()
    assert (blank["reads"], blank["bases"], blank["concern"]) == (0, 0, "no reads")
    undefined = "genome_size coverage error_rate duplicate_share identity other_share"
    assert all(math.isnan(blank[column]) for column in undefined.split())
    assert gut["reads"] == 2 * len(READS)


@pytest.mark.usefixtures("run")
def test_nothing_is_found_in_a_negative_control(cli):
    for command in "screen", "gather":
        result = cli(command, "run --by-sample --against genome.fa")
        assert list(result.table()["query"]) == ["gut"]
        assert result.err.count("warning: 'blank'") == 1
    write("taxa.tsv", "genome\td__Bacteria;p__P;c__C;o__O;f__F;g__G;s__G s\n")
    rows = cli("profile run --by-sample --against genome.fa --taxonomy taxa.tsv").table()
    blank = rows[rows["query"] == "blank"]
    assert list(blank["lineage"]) == ["unclassified"] * 7
    similarity = cli("compare run --by-sample --metrics jaccard").table()
    assert math.isnan(similarity["jaccard"].item())


@pytest.mark.usefixtures("run")
def test_a_negative_control_is_sketched_alike_in_steps_and_is_not_read_twice(cli):
    cli("sketch run --by-sample -o once.mgh")
    assert [(x.name, x.records) for x in mghdist.load("once.mgh")] == [("blank", 0), ("gut", 580)]
    cli("plan run --by-sample --work-dir work")
    cli("map --work-dir work")
    results = {path: path.stat().st_ino for path in Path("work/results").iterdir()}
    cli("map --work-dir work")
    assert all(path.stat().st_ino == inode for path, inode in results.items())
    assert "'blank' has 0 reads" in cli("reduce --work-dir work -o steps.mgh").err
    assert Path("steps.mgh").read_bytes() == Path("once.mgh").read_bytes()
    assert cli("qc steps.mgh").table()["concern"][0] == "no reads"


@pytest.mark.usefixtures("run")
def test_a_negative_control_has_no_records(cli):
    cli("sketch run/blank_R1.fq.gz run/gut_R1.fq --per-record -o x.mgh")
    assert len(mghdist.load("x.mgh")) == len(READS)


@pytest.mark.usefixtures("run")
@pytest.mark.parametrize("flags", ["", "--partition-size 300"])
def test_a_bam_with_only_a_header_is_empty_unless_it_is_cut_short(cli, flags):
    whole = bgzf(BAM_HEADER, 500)
    words = f"sketch run/gut_R1.fq blank.bam -o x.mgh {flags}"
    write("blank.bam", whole)
    assert "'blank' has 0 reads" in cli(words).err
    for cut in whole[:-28], b"":
        write("blank.bam", cut)
        assert "error: blank.bam: " in cli(words, status=1).err


@pytest.mark.usefixtures("run")
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("sketch run/blank_R1.fq.gz", "blank_R1.fq.gz: the file is empty"),
        ("qc run/blank_R1.fq.gz run/blank_R2.fq.gz", "blank_R1.fq.gz: the file is empty"),
        ("sketch run/blank_R1.fq.gz run/blank_R2.fq.gz", "every sample is empty"),
        ("sketch genome.fa bin.fa", "bin.fa: the file is empty"),
        ("screen run/gut_R1.fq --against genome.fa bin.fa", "bin.fa: the file is empty"),
        ("sketch run/gut_R1.fq cut.fq.gz --merge x", "cut.fq.gz: the gzip data is cut short"),
    ],
)
def test_other_empty_inputs_are_refused(cli, words, cause):
    write("bin.fa", b"")
    write("cut.fq.gz", NOTHING["gzip"][:-4])
    output = Path("x.mgh" if words.startswith("sketch") else "x.tsv")
    assert cause in cli(words, "-o", output, status=1).err
    assert not output.exists()


@pytest.mark.usefixtures("run")
def test_empty_fasta_is_a_control_if_it_is_said_to_be_reads(cli):
    write("blank.fa", b"")
    assert "'blank' has 0 reads" in cli("sketch genome.fa blank.fa --reads -o x.mgh").err
    assert "skipped 'blank'" in cli("sketch genome.fa blank.fa --skip-bad -o y.mgh", status=3).err


@pytest.mark.usefixtures("run")
def test_reads_that_serve_as_a_reference_may_not_be_empty():
    job = replace(SketchSamples(Params()), of_references=True)
    samples = one_per_file(["run/gut_R1.fq", "run/blank_R1.fq.gz"])
    with pytest.raises(mghdist.MghdistError, match="the file is empty"):
        list(run_job(job, samples, LocalRunner(1)))


@pytest.mark.usefixtures("run")
@pytest.mark.parametrize("nothing", NOTHING.values(), ids=NOTHING)
@pytest.mark.parametrize("flags", ["--merge gut", "--reads"])
def test_an_empty_pipe_is_refused(cli, nothing, flags):
    reading, writing = os.pipe()
    os.write(writing, nothing)
    os.close(writing)
    said = cli(f"sketch run/gut_R1.fq /dev/fd/{reading} -o x.mgh", flags, status=1).err
    os.close(reading)
    assert f"/dev/fd/{reading}: the file is empty" in said
