"""ENA's file report as a sample sheet. Each address is on loopback, or is only text."""

import gzip
import os
from pathlib import Path

import pandas
import pytest
from helpers import dna, write
from servers import ftp_server

import mghdist
from mghdist.formats.tables.metadata import Metadata
from mghdist.sequences.frames import Frame
from mghdist.sequences.sheets import read_sheet

HEADER = "sample_accession run_accession sample_title read_count fastq_bytes fastq_ftp"
HEADER += " fastq_aspera submitted_bytes submitted_ftp"
RUNS = {"ERR1": [""], "ERR2": ["_1", "_2"], "ERR3": ["", "_1", "_2"], "ERR4": []}
TITLES = {"ERR1": '"5 end, gut', "ERR2": "soil; wet", "ERR3": "soil; wet", "ERR4": "sea"}


def served(run, end, reads=20):
    first = 1 if end else 100  # reads with no mate have numbers of their own
    seed = int(run[3:]) * 1000 + len(end) * 100 + (end == "_2") * 100
    text = "".join(
        f"@{run}.{first + i} r{i}{end.replace('_', '/')}\n{dna(80, seed + i)}\n+\n{'I' * 80}\n"
        for i in range(reads)
    )
    return str(write(f"served/vol1/fastq/{run}/{run}{end}.fastq.gz", gzip.compress(text.encode())))


def study(url="ftp://127.0.0.1:1"):
    """Writes the files and report.tsv, and gives the local files of each run that has some."""
    host, lines = url.removeprefix("ftp://"), ["\t".join(HEADER.split())]
    files = {run: [served(run, end) for end in ends] for run, ends in RUNS.items()}
    for run, paths in files.items():
        sizes = ";".join(str(os.path.getsize(each)) for each in paths)
        listed = ";".join(host + each.removeprefix("served") for each in paths)
        others = listed.replace("/vol1", ":/vol1"), "7", f"{host}/vol1/run/{run}.fq.gz"
        lines.append("\t".join(["SAMEA1", run, TITLES[run], "20", sizes, listed, *others]))
    write("report.tsv", "\n".join([*lines, ""]).encode())
    return {run: paths for run, paths in files.items() if paths}


def edit(old, new):
    text = Path("report.tsv").read_text()
    assert old in text
    Path("report.tsv").write_text(text.replace(old, new, 1))


def urls_of(files):
    return {
        run: [each.replace("served", "ftp://127.0.0.1:1") for each in paths]
        for run, paths in files.items()
    }


def test_a_study_is_sketched_from_its_report_and_resumes(cli):
    with ftp_server() as url:
        files = study(url)
        mghdist.sketch_to(files, "local.mgh")
        words = "sketch --samples report.tsv --work-dir work --partition-size 2K -o"
        said = cli(words, "first.mgh").err
        (warning,) = [line for line in said.splitlines() if "warning" in line]
        assert warning.endswith("report.tsv: left out 1 run with no file in fastq_ftp: ERR4")

        lost, *kept = sorted(Path("work/results").glob("*.part"))
        lost.unlink()
        assert f"{len(kept)} of {len(kept) + 1} tasks" in cli(words, "resumed.mgh").err
    assert len({each.read_bytes() for each in Path().glob("*.mgh")}) == 1


def test_sizes_and_mates_are_checked(cli):
    with ftp_server() as url:
        before = os.path.getsize(study(url)["ERR2"][1])
        after = os.path.getsize(served("ERR2", "_2", reads=19))
        said = cli("sketch --samples report.tsv -o x.mgh", status=1).err
        assert f"report.tsv: line 3: fastq_bytes says {before:,}, but {url}/vol1/" in said
        assert f"ERR2_2.fastq.gz has {after:,} bytes" in said
        cli("sketch --samples report.tsv -o x.mgh --skip-bad", status=3)
        assert [each.name for each in mghdist.load("x.mgh")] == ["ERR1", "ERR3"]

        edit("fastq_bytes", "unknown")
        said = cli("sketch --samples report.tsv -o x.mgh").err
        assert any("warning" in x and "ERR2_2.fastq.gz" in x for x in said.splitlines())


def test_a_server_that_gives_no_size_is_named(cli):
    with ftp_server("SIZE") as url:
        study(url)
        assert "fastq_bytes is not checked" in cli("sketch --samples report.tsv -o x.mgh").err


@pytest.mark.filterwarnings("ignore:.*left out 1 run")
def test_a_report_that_was_saved_again_or_is_a_dataframe():
    wanted = urls_of(study())
    sheet = read_sheet("report.tsv")
    assert sheet == wanted
    assert sheet.mates["ERR3"] == [tuple(wanted["ERR3"][1:])]
    table = pandas.read_csv("report.tsv", sep="\t", quoting=3)
    for frame in table, table.set_index("run_accession"), table.set_index("sample_accession"):
        assert read_sheet(Frame(frame, "samples")) == wanted
    for delimiter in ",;\t":
        table.to_csv("saved.csv", sep=delimiter, index=False)
        again = read_sheet("saved.csv")
        assert (again, again.sizes) == (wanted, sheet.sizes)


@pytest.mark.filterwarnings("ignore:.*left out 1 run")
def test_a_sample_column_pools_runs():
    wanted = urls_of(study())
    edit("sample_accession", "sample")
    assert read_sheet("report.tsv") == {"SAMEA1": [x for urls in wanted.values() for x in urls]}


@pytest.mark.filterwarnings("ignore:.*left out 1 run")
def test_a_run_that_is_commented_out_is_named():
    study()
    edit("SAMEA1\tERR2", "#SAMEA1\tERR2")
    with pytest.warns(mghdist.MghdistWarning, match="line 3 starts with '#'"):
        assert list(read_sheet("report.tsv")) == ["ERR1", "ERR3"]


def test_a_sheet_with_files_of_its_own_is_no_report():
    write("a.fq", b"")
    write("s.csv", b"sample,fastq_1,run_accession,fastq_ftp\ngut,a.fq,ERR1,127.0.0.1:1/ERR1\n")
    assert read_sheet("s.csv") == {"gut": ["a.fq"]}


def test_its_other_columns_colour_a_figure(cli):
    with ftp_server() as url:
        files = study(url)
        cli("compare --samples report.tsv --color-by sample_title --ordination x.svg")
    assert "soil; wet" in Path("x.svg").read_text()
    found = Metadata("report.tsv").column("sample_title").of(list(files))
    assert found.labels == [TITLES[run] for run in files]


REFUSED = {
    "line 2: fastq_ftp has 2 files, but fastq_bytes has 1 size": "ERR1,5,h.test/a;h.test/b",
    "line 2: fastq_ftp has 0 files, but fastq_bytes has 1 size": "ERR1,5",
    "line 2: fastq_bytes has '2.04E+08', which is not a whole": "ERR1,2.04E+08,h.test/a",
    "line 2: fastq_ftp has 'reads/a.fq', which is not a host": "ERR1,5,reads/a.fq",
    "line 2: the row has files, but no run_accession": ",5,h.test/a",
    "line 2: the row has more cells": "ERR1,5,h.test/a,h.test/b",
    "it lists no run with a file": "ERR1,,",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_report_is_refused_before_any_download(cause):
    write("r.csv", f"run_accession,fastq_bytes,fastq_ftp\n{REFUSED[cause]}\n".encode())
    with pytest.raises(mghdist.MghdistError) as refusal:
        read_sheet("r.csv")
    assert str(refusal.value).startswith(f"r.csv: {cause}")
