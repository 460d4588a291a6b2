"""Zip and tar archives, and NCBI Datasets downloads."""

import bz2
import gzip
import lzma
import os
import struct
import zipfile
from pathlib import Path

import pytest
from helpers import dna, expected, fasta, protein, tarred, write, zipped
from servers import Web

import mghdist
from mghdist.sequences.archives import listing, members

pytestmark = pytest.mark.filterwarnings("ignore:.*skipped")

GENOMES = {name: dna(3000, name) for name in "abc"}
FILES = {
    "./set/a.fa": fasta([GENOMES["a"]]),
    "./set/b.fna.gz": gzip.compress(fasta([GENOMES["b"]])),
    "./set/deeper/c.fasta": fasta([GENOMES["c"]]),
    "./set/notes.txt": b"none",
    "./set/.old.fa": fasta([dna(99)]),
    "./set/._a.fa": b"\0\5",
    "__MACOSX/set/a.fa": b"\0\5",
}
WANTED = [expected([letters], name) for name, letters in GENOMES.items()]
ARCHIVES = {
    "x.zip": zipped(FILES),
    "stored.zip": zipped(FILES, zipfile.ZIP_STORED),
    "bzip2.zip": zipped(FILES, zipfile.ZIP_BZIP2),
    "x.tar": tarred(FILES),
    "x.tar.gz": gzip.compress(tarred(FILES)),
    "x.tar.xz": lzma.compress(tarred(FILES)),
    "misnamed.fa": bz2.compress(tarred(FILES)),
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_an_archive_is_read_as_a_folder_is(cli, name):
    said = cli("sketch -o x.mgh", write(name, ARCHIVES[name])).err
    assert mghdist.load("x.mgh") == WANTED
    assert ("notes.txt" in said, ".old.fa" in said, "MACOSX" in said) == (True, True, False)
    assert sorted(os.listdir()) == sorted([name, "x.mgh"])
    assert mghdist.sketch(name, include="*/deeper/*") == WANTED[2:]
    assert list(mghdist.open(name)) == WANTED
    assert mghdist.sketch({"all": name}) == [expected(GENOMES.values(), "all")]
    assert "also an input" in cli("compare", name, "-o", name, status=1).err


@pytest.mark.parametrize("name", ["x.zip", "x.tar.gz"])
def test_on_a_cluster_from_a_url_and_in_steps(cli, cluster, name):
    path = write(name, ARCHIVES[name])
    assert mghdist.sketch(path, client=cluster, partition_size=100) == WANTED
    with Web(ARCHIVES[name]) as web:
        assert mghdist.sketch(f"{web.url}/{name}", partition_size=100) == WANTED
    plan = mghdist.plan(path, work_dir="w", partition_size=100)
    for task in reversed(range(len(plan))):
        plan.map([task])
    plan.reduce("x.mgh")
    assert (len(plan), mghdist.load("x.mgh")) == (3, WANTED)


@pytest.mark.parametrize("name", ["x.zip", "x.tar", "x.tar.xz"])
@pytest.mark.parametrize("path", ["download/h7wzy", "download/h7wzy/"])
def test_at_a_url_with_no_suffix(cli, name, path):
    with Web(lambda asked: ARCHIVES[name] if asked == f"/{path}" else b"a web page") as web:
        url = web.url.replace("x.fa", path)
        cli("sketch -o x.mgh", url)
        cli("samples -o sheet.tsv", url)
        cli("sketch -o from_sheet.mgh --samples sheet.tsv")
    assert mghdist.load("x.mgh") == mghdist.load("from_sheet.mgh") == WANTED


def test_other_files_at_a_url_with_no_suffix_are_no_archives(cli):
    cli("sketch -o x.mgh", write("genome", fasta([dna(999)])))
    for name in "genome", "x.mgh":
        with Web(Path(name).read_bytes()) as web:
            assert list(mghdist.open(web.url.replace("x.fa", "genome"))) == mghdist.load("x.mgh")


def test_an_archive_from_a_server_with_no_ranges_is_refused(cli):
    with Web(ARCHIVES["x.tar"], ranges=False) as web:
        said = cli("sketch -o x.mgh", web.url.replace("x.fa", "h7wzy"), status=1).err
    assert "a URL that serves ranges" in said


def test_a_compressed_tar_is_passed_through_once_a_thread(monkeypatch):
    files = {f"{99 - i}.fa": fasta([dna(200, i)]) for i in range(60)}
    opened, real = [], members.decompressed
    monkeypatch.setattr(members, "decompressed", lambda *given: opened.append(1) or real(*given))
    made = mghdist.sketch(
        write("x.tgz", gzip.compress(tarred(files))), threads=1, partition_size=500
    )
    assert made == [expected([dna(200, i)], str(99 - i)) for i in range(60)]
    assert len(opened) == 1


def test_links_sketches_and_archives_in_folders(cli):
    write("x.tar", tarred({"d/a.fa": FILES["./set/a.fa"], "d/link.fa": "a.fa", "lost.fa": "z.fa"}))
    assert "x.tar/lost.fa: it is a link" in cli("sketch x.tar --skip-bad -o x.mgh", status=3).err
    assert mghdist.load("x.mgh") == [WANTED[0], expected([GENOMES["a"]], "link")]
    write("sketches.tar", tarred({"x.mgh": Path("x.mgh").read_bytes()}))
    assert list(mghdist.open("sketches.tar")) == mghdist.load("x.mgh")
    write("folder/x.zip", ARCHIVES["x.zip"])
    assert "x.zip; --include" in cli("compare folder", status=1).err
    write("folder/a.fa", FILES["./set/a.fa"])
    assert list(mghdist.open("folder")) == WANTED[:1]
    assert mghdist.sketch("folder", include="*.zip") == WANTED
    assert len(cli("screen folder/x.zip --each --against x.mgh").table()) == 2


def test_datasets_give_one_sample_an_assembly(cli):
    files = {"README.md": b"x", "ncbi_dataset/data/dataset_catalog.json": b"{}"}
    for accession in "GCF_000000001.1", "GCA_000000002.3":
        folder = f"ncbi_dataset/data/{accession}"
        files[f"{folder}/{accession}_ASM1_genomic.fna"] = fasta([dna(999, accession)])
        files[f"{folder}/protein.faa"] = fasta([protein(99, accession)])
        files |= {f"{folder}/{x}.fna": fasta([dna(99)]) for x in ("cds_from_genomic", "rna")}
    for name, data in files.items():
        write(f"download/{name}", data)
    write("download.zip", zipped(files))
    accessions = "GCA_000000002.3", "GCF_000000001.1"
    for given in "download.zip", "download", "download/ncbi_dataset/data":
        assert "cds_from_genomic.fna" in cli("sketch -o x.mgh", given).err
        wanted = [expected([dna(999, each)], f"{each}_ASM1_genomic") for each in accessions]
        assert mghdist.load("x.mgh") == list(mghdist.open(given)) == wanted
        names = [each.name for each in mghdist.sketch(given, alphabet="hp")]
        assert names == [f"{each}/protein" for each in accessions]
    write("dry.zip", zipped({"ncbi_dataset/fetch.txt": b"x"}))
    assert "datasets rehydrate" in cli("sketch dry.zip -o x.mgh", status=1).err


def with_size(data, size):
    """The zip, with another unpacked size for its first member."""
    at = data.index(b"PK\1\2") + 24
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


TAR, STORED = ARCHIVES["x.tar"], ARCHIVES["stored.zip"]
SECOND = TAR.index(b"./set/b")
REFUSED = {
    "no table of contents": ARCHIVES["x.zip"][:-40],
    "x/set/a.fa: it does not match the size and checksum": STORED.replace(b"ACG", b"AAG", 1),
    "a.fa: it does not match the size": with_size(ARCHIVES["x.zip"], 100),
    "unpacks to more than the limit of 1 GiB": with_size(STORED, 2**32 - 2),
    "a way that is not read": zipped(FILES, zipfile.ZIP_LZMA),
    "cut short, after 1 member": TAR[:SECOND],
    "damaged or cut short, after 1 member": TAR[:SECOND] + b"X" + TAR[SECOND + 1 :],
    "tar archive is damaged or cut short": TAR[:2000],
    "gzip data is cut short": ARCHIVES["x.tar.gz"][:-5],
    "were two joined": TAR + TAR,
    "x/in.fa: not FASTA or FASTQ: it looks like a tar archive": zipped({"in.fa": TAR}),
    "no file in this archive has a known suffix": zipped({"a.gbk": b""}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refused_with_the_cause(cli, cause):
    assert cause in cli("sketch -o x.mgh", write("x", REFUSED[cause]), status=1).err
    assert os.listdir() == ["x"]


@pytest.mark.parametrize("name", ["x.zip", "x.tar.gz"])
def test_the_limit_on_members(cli, monkeypatch, name):
    monkeypatch.setattr(listing, "MAX_MEMBERS", 6)
    write(name, ARCHIVES[name])
    assert "limit of 6 members" in cli("sketch -o x.mgh", name, status=1).err
    cli("sketch -o x.mgh --skip-bad", name, write("a.fa", fasta([dna(99)])), status=3)
