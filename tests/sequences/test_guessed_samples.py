"""The guess at samples follows the reads' headers, can be seen, and can be given back."""

import os
import warnings
from pathlib import Path

import pandas
import pytest
from helpers import dna, fasta, write, zipped

import mghdist


def illumina(barcode="ACGTACGT", lane=1, mate=1, tile=1):
    return f"M1:7:FC1:{lane}:{tile}:1:{{}} {mate}:N:0:{barcode}"


def reads(header, length=60):
    names = (header.format(i) if "{}" in header else f"{header}.{i}" for i in range(2))
    return "".join(f"@{x}\n{dna(length, x)}\n+\n{'I' * length}\n" for x in names)


def write_run(files):
    """Each word is a path, and after any = the name of its reads. A dict gives whole headers."""
    if isinstance(files, str):
        files = {word.partition("=")[0]: word.split("=")[-1] for word in files.split()}
    for path, header in files.items():
        write(f"run/{path}", reads(header))


def sketched(*inputs, **options):
    """Each sample's number of files, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as said:
        found = mghdist.sketch(*inputs, **options)
    return {each.name: each.records // 2 for each in found}, [str(each.message) for each in said]


PLAIN_RUNS = {
    "fastq_pass/barcode01.fq fastq_pass/barcode02.fq": {"barcode01": 1, "barcode02": 1},
    "s_R1_1.fq=a s_R1_2.fq=a s_R2_1.fq=b s_R2_2.fq=b": {"s_R1": 2, "s_R2": 2},
    "s_R1.fq s_R2.fq s_R3.fq": {"s_R1": 1, "s_R2": 1, "s_R3": 1},
    "plot_I1.fq plot_I2.fq": {"plot_I1": 1, "plot_I2": 1},
    "g_HABCDDSX7_L1_1.fq=a g_HABCDDSX7_L1_2.fq=a g_HABCDDSX7_L2_1.fq=b g_HABCDDSX7_L2_2.fq=b": {
        "g": 4
    },
    "g_lane1.fq g_lane2.fq": {"g": 2},
    "x_barcode01.fq x_unclassified.fq Unassigned_1.fq=u Unassigned_2.fq=u V3_L01_undecoded_1.fq=v "
    "V3_L01_undecoded_2.fq=v m84_s1.hifi_reads.unassigned.fq": {"x_barcode01": 1},
    "kraken_unclassified.fq": {"kraken_unclassified": 1},
    "pass/barcode01/fastq_runid_ab_0_0.fq fail/barcode01/fastq_runid_ab_0_0.fq": {"barcode01": 1},
    "FAX00001_pass_barcode01_ab12_cd34_0.fq FAX00001_pass_barcode01_ab12_cd34_1.fq "
    "FAX00001_fail_barcode01_ab12_cd34_0.fq": {"barcode01": 2},
    "SRR7_1.fq=SRR7 SRR7_2.fq=SRR7 SRR7_3.fq=SRR7": {"SRR7": 3},
    "gut/R1.fq=a gut/R2.fq=a soil/forward.fq=b soil/reverse.fq=b": {"gut": 2, "soil": 2},
}


@pytest.mark.parametrize(("files", "samples"), PLAIN_RUNS.items())
def test_names_of_other_makers_and_habits(files, samples):
    write_run(files)
    assert sketched("run", by_sample=True) == (samples, [])


def test_headers_show_that_l1_and_l2_are_lanes_or_larvae():
    write_run({f"g_L{lane}.fq": illumina(lane=lane) for lane in (1, 2)})
    write_run({"w_L1.fq": illumina("CCCCGGGG"), "w_L2.fq": illumina("TTTTAAAA", tile=2)})
    assert sketched("run", by_sample=True) == ({"g": 2, "w_L1": 1, "w_L2": 1}, [])


DOUBTFUL_RUNS = [
    ("r_S1_L001_R1_001.fq=a r_S1_L001_R2_001.fq=a r_S2_L001_R1_001.fq=b r_S2_L001_R2_001.fq=b",
     {"r_S1": 2, "r_S2": 2}, "2 sets of files have the sample name 'r'"),
    ("w_L1.fq w_L2.fq", {"w_L1": 1, "w_L2": 1}, "may be lanes of one sample"),
    ("fastq_pass/gut.fq fastq_pass/soil.fq", {"gut": 1, "soil": 1}, "not named as batches"),
    ("a_R1.fq a_R2.fq", {"a": 2}, "first reads have different names"),
    ({"a_L001.fq": illumina(), "a_L002.fq": illumina("TTTTTTTT", 2)},
     {"a": 2}, "may pool several samples"),
    ({"a.fq": illumina(), "b.fq": illumina(tile=2)}, {"a": 1, "b": 1}, "are of one library"),
    ({"a_L001.fq": illumina(), "a_L002.fq": illumina()}, {"a": 2}, "may count reads twice"),
]  # fmt: skip


@pytest.mark.parametrize(("files", "samples", "doubt"), DOUBTFUL_RUNS)
def test_a_doubtful_guess_names_the_way_to_mend_it(files, samples, doubt):
    write_run(files)
    found, (said,) = sketched("run", by_sample=True)
    assert found == samples
    assert doubt in said
    assert "`mghdist samples`" in said


@pytest.mark.parametrize("files", [*PLAIN_RUNS, *(each[0] for each in DOUBTFUL_RUNS)], ids=str)
@pytest.mark.parametrize("sheet", ["sheet.tsv", "elsewhere/sheet.csv"])
def test_the_sheet_gives_the_same_bytes_as_the_guess(cli, files, sheet):
    write_run(files)
    os.mkdir("elsewhere")
    cli("samples run -o", sheet)
    cli("sketch run --by-sample -o guessed.mgh")
    cli("sketch -o told.mgh --samples", sheet)
    assert Path("told.mgh").read_bytes() == Path("guessed.mgh").read_bytes()


def test_the_sheet_says_why_each_file_is_left_out(cli):
    write_run("a_S1_L001_R1_001.fq=a a_S1_L001_R2_001.fq=a a_S1_L001_I1_001.fq=a Undetermined.fq")
    write("run/notes.txt", "x")
    table = cli("samples run").table(keep_default_na=False)
    assert list(table.columns) == ["sample", "path", "left_out"]
    assert {(os.path.basename(path), x, why) for x, path, why in table.to_numpy()} == {
        ("a_S1_L001_R1_001.fq", "a", ""),
        ("a_S1_L001_R2_001.fq", "a", ""),
        ("a_S1_L001_I1_001.fq", "", "index reads"),
        ("Undetermined.fq", "", "reads with no known barcode"),
        ("notes.txt", "", "a file whose name has no known suffix"),
    }


@pytest.mark.parametrize("name", ["#1", "=1+1", "a,b", "a\tb", 'a"b', "1.10", "NA", " a", "é"])
@pytest.mark.parametrize("sheet", ["sheet.tsv", "sheet.csv"])
def test_any_name_comes_back_from_the_sheet(name, sheet):
    write_run({f"{name}.fq": "a", "z.fq": "z"})
    table = mghdist.samples("run", output=sheet)
    guessed = sketched("run", by_sample=True)
    assert sketched(samples=sheet) == sketched(samples=table.to_pandas()) == guessed


def test_the_sheet_reaches_into_an_archive():
    write("run.zip", zipped({"a_R1.fq": reads("a"), "a_R2.fq": reads("a"), "b.fq": reads("b")}))
    mghdist.samples("run.zip", output="sheet.tsv")
    assert sketched(samples="sheet.tsv") == ({"a": 2, "b": 1}, [])


def test_a_slip_in_a_sheet_is_named():
    write_run("a_1.fq=a b_1.fq=b b_2.fq=b")
    write("s.csv", "sample,fastq_1,fastq_2\na,run/a_1.fq,run/b_2.fq\nb,run/b_1.fq,run/b_2.fq\n")
    _, said = sketched(samples="s.csv")
    assert said == [
        "run/a_1.fq and run/b_2.fq are taken for mates, though their first reads have different "
        "names; check s.csv",
        "run/b_2.fq is in 2 samples: 'a', 'b'; check s.csv",
    ]


def test_a_row_with_only_long_reads_is_read_from_those():
    write_run("a_1.fq=a a_2.fq=a b.fq")
    write("s.csv", "sample,reads_1,reads_2,long_reads\na,run/a_1.fq,run/a_2.fq,\nb,,,run/b.fq\n")
    said = ["s.csv: with no other files, read 'b' from long_reads"]
    assert sketched(samples="s.csv") == ({"a": 2, "b": 1}, said)


@pytest.mark.parametrize("delimiter", ["\t", ",", " "])
def test_a_list_of_names_and_files_needs_no_header(delimiter):
    write_run("a_1.fq=a a_2.fq=a b.fq")
    write("list.txt", "a run/a_1.fq run/a_2.fq\nb run/b.fq\n".replace(" ", delimiter))
    assert sketched(samples="list.txt") == ({"a": 2, "b": 1}, [])


def test_names_that_pandas_has_made_numbers_are_named():
    write_run("a.fq b.fq")
    write("s.csv", "sample,path\n1.1,run/a.fq\n1.10,run/b.fq\n")
    assert sketched(samples="s.csv") == ({"1.1": 1, "1.10": 1}, [])
    assert "1.1 and 1.10 have become one name" in sketched(samples=pandas.read_csv("s.csv"))[1][0]


def test_the_genes_in_ncbis_folders_are_no_genomes():
    for part in "genomic", "cds_from_genomic", "rna_from_genomic":
        write(f"ftp/GCF_000000001.1_A/GCF_000000001.1_A_{part}.fna", fasta([dna(99), dna(99, 1)]))
    found, (said,) = sketched("ftp")
    assert found == {"GCF_000000001.1_A_genomic": 1}
    assert "skipped 2 files beside the genomes" in said


def test_a_sample_that_a_stray_space_splits_is_named():
    write_run("a.fq b.fq")
    write("s.csv", "sample,path,left_out\nsoil,run/a.fq,\nsoil ,run/b.fq,\n")
    found, (said,) = sketched(samples="s.csv")
    assert found == {"soil": 1, "soil ": 1}
    assert "only spaces tell 'soil ' from another sample" in said
