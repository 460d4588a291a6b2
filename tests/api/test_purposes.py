"""`--for` picks a sampler, and only what is asked for is packed."""

import json
import zipfile
from pathlib import Path

import pytest
from community import GENOMES, reads, write_community
from helpers import fastq, write

import mghdist
from mghdist.api import qc
from mghdist.cli.commands.sketch import command
from mghdist.core.purposes import PURPOSES


@pytest.fixture(autouse=True)
def _reads():
    for name in "ab":
        write(f"run/{name}.fq", fastq(reads(GENOMES[name], 3)))


def version_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("manifest.json"))["version"]


@pytest.mark.parametrize(
    ("purpose", "flags"),
    [
        ("genomes", ""),
        ("metagenomes", "--scaled 200"),
        ("isolates", "-b 20000"),
        ("outbreak", "--scaled 20"),
    ],
)
def test_a_purpose_is_a_sampler(cli, purpose, flags):
    cli("sketch run -o named.mgh --for", purpose)
    cli("sketch run -o plain.mgh", flags)
    assert mghdist.load("named.mgh") == mghdist.load("plain.mgh")
    assert mghdist.sketch("run", purpose=purpose) == mghdist.load("plain.mgh")
    assert version_of("named.mgh") == (3 if purpose == "metagenomes" else 1)
    cli("plan run --work-dir work --for", purpose)
    cli("map --work-dir work")
    cli("reduce --work-dir work -o steps.mgh")
    assert Path("steps.mgh").read_bytes() == Path("named.mgh").read_bytes()


def test_the_flag_and_qc_follow_the_table():
    [flag] = [each for each in command.params if each.name == "purpose"]
    assert list(flag.type.choices) == list(PURPOSES)
    assert PURPOSES["isolates"].sampler == qc.SAMPLER


@pytest.mark.parametrize("size", ["-b 90", "--scaled 200", "--alpha 0.4", "--bottom 9"])
@pytest.mark.parametrize("words", ["sketch run -o x.mgh", "plan run --work-dir work"])
def test_it_is_refused_beside_a_size(cli, words, size):
    assert "picks the sampler" in cli(words, "--for metagenomes", size, status=2).err


def test_python_refuses_a_sampler_too_and_an_unknown_purpose():
    with pytest.raises(mghdist.MghdistError, match="picks the sampler"):
        mghdist.sketch("run", purpose="outbreak", sampler=mghdist.MaxGeom())
    with pytest.raises(mghdist.MghdistError, match="one of genomes, metagenomes"):
        mghdist.sketch_to("run", "x.mgh", purpose="metagenome")


def test_another_format_gets_only_the_sampler(cli):
    cli("sketch run --for metagenomes -o x.sig")
    assert mghdist.open("x.sig").params.sampler == mghdist.FracMinHash(200)
    assert "y.sig: only a .mgh file" in cli("convert x.sig --pack -o y.sig", status=2).err


@pytest.mark.parametrize(
    ("words", "version"),
    [
        ("convert packed.mgh -o new.mgh", 1),
        ("convert plain.mgh --pack -o new.mgh", 3),
        ("merge packed.mgh -o new.mgh", 1),
        ("sketch run/a.fq --scaled 200 -o packed.mgh", 1),
        ("convert packed.mgh --rename names.tsv -o packed.mgh", 3),
        ("convert plain.mgh --rename names.tsv -o plain.mgh", 1),
        ("convert packed.mgh --unpack -o packed.mgh", 1),
        ("convert plain.mgh --pack -o plain.mgh", 3),
        ("merge packed.mgh run/a.fq --by-name -o packed.mgh", 3),
        ("sketch run/b.fq --append -o packed.mgh", 3),
        ("sketch run/b.fq --append -o plain.mgh", 1),
        ("sketch run/b.fq --append --for metagenomes -o plain.mgh", 3),
        ("sketch run/b.fq --append --for metagenomes -o new.mgh", 3),
        ("convert run/b.fq --append --unpack -o packed.mgh", 1),
    ],
)
def test_what_is_packed(cli, words, version):
    cli("sketch run/a.fq --for metagenomes -o packed.mgh")
    cli("sketch run/a.fq --scaled 200 -o plain.mgh")
    write("names.tsv", "a\tz\n")
    cli(words)
    assert version_of(words.split()[-1]) == version


def test_appending_gives_the_bytes_of_one_run(cli):
    cli("sketch run --for metagenomes -k 21,31 -o whole.mgh")
    cli("sketch run/a.fq --for metagenomes -k 21,31 -o parts.mgh")
    cli("sketch run/b.fq --append -o parts.mgh")
    assert Path("parts.mgh").read_bytes() == Path("whole.mgh").read_bytes()


@pytest.mark.parametrize(
    "words",
    [
        "info x.mgh",
        "info x.mgh --histogram",
        "compare x.mgh",
        "compare refs --against x.mgh",
        "compare x.mgh --scaled 50",
        "tree x.mgh",
        "cluster x.mgh",
        "advise x.mgh",
        "screen x.mgh --against refs",
        "screen run/a.fq --against x.mgh",
        "gather x.mgh --against refs",
        "profile x.mgh --against refs --taxonomy taxa.csv",
        "qc x.mgh --against refs",
    ],
)
def test_every_command_says_the_same_of_a_packed_file(cli, words):
    write_community()
    cli("sketch run --scaled 5 -o x.mgh")
    plain = cli(words)
    cli("convert x.mgh --pack -o x.mgh")
    assert plain.out
    assert cli(words) == plain
