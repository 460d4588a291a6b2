"""`qc` against the species that a sheet expects."""

import os
from xml.etree import ElementTree

import pytest
from community import reads
from helpers import dna, fasta, fastq, write

import mghdist
from mghdist.analysis.reads.species import agrees

GENOMES = {"Escherichia_coli_K12": dna(9000, 1), "Listeria_innocua": dna(9000, 2)}
SHEET = "sample,file,species\nright,0.fq,E. coli\nswapped,1.fq,e. coli\nnew,2.fq,Listeria innocua\n"


@pytest.fixture
def _run(_in_own_folder):
    for name, genome in GENOMES.items():
        write(f"refs/{name}.fa", fasta([genome]))
    for number, genome in enumerate([*GENOMES.values(), dna(9000, 3)]):
        write(f"{number}.fq", fastq(reads(genome, 15)))
    write("sheet.csv", SHEET)
    species = "s__Escherichia coli_D", "s__Listeria_A innocua"
    write(
        "taxa.tsv",
        "".join(f"{x}\td__Bacteria;{y}\n" for x, y in zip(GENOMES, species, strict=True)),
    )


def about_species(table):
    concerns = (each.split("; ") for each in table["concern"])
    return ["".join(x for x in each if x.startswith("expected")) for each in concerns]


@pytest.mark.parametrize(
    "expected",
    [
        *("s__Escherichia coli", "ESCHERICHIA_COLI", "E. coli", "E.coli", "e coli", "Esch. coli"),
        *("Escherichia_A coli_B", "Escherichia coli O157:H7", "Escherichia", "Escherichia spp."),
        "d__Bacteria;g__Escherichia;s__Escherichia coli",
    ],
)
def test_spellings_of_one_species(expected):
    assert agrees(expected, "Escherichia coli_D")
    assert not agrees(expected, "Campylobacter coli")


@pytest.mark.parametrize(
    ("expected", "found"),
    [
        ("E. coli", "Escherichia albertii"),
        ("E. coli", "Escherichia"),
        ("Enterococcus faecalis", "Enterococcus faecium"),
        ("Escherichia phage T4", "Escherichia phage T7"),
        ("?", "Escherichia coli"),
    ],
)
def test_other_species(expected, found):
    assert not agrees(expected, found)


@pytest.mark.usefixtures("_run")
@pytest.mark.parametrize(
    ("taxonomy", "found"), [("taxa.tsv", "Listeria_A innocua"), (None, "Listeria_innocua")]
)
def test_a_swapped_tube_is_named_and_drawn(taxonomy, found):
    table = mghdist.qc(samples="sheet.csv", references="refs", taxonomy=taxonomy, plot="qc.svg")
    assert about_species(table) == [
        "",
        f"expected e. coli, but found {found}",
        "expected Listeria innocua, but cannot confirm it",
    ]
    assert {found, "species"} <= set(ElementTree.parse("qc.svg").getroot().itertext())


@pytest.mark.usefixtures("_run")
def test_what_cannot_be_checked_is_said(cli):
    write("meta.csv", "sample,Species\n0,Shigella sonnei\n1,\n")
    result = cli("qc 0.fq 1.fq --each --against refs --metadata meta.csv")
    assert "cannot confirm it: give the species of Escherichia_coli_K12 in --taxonomy" in result.out
    assert "is not checked; give it in the species column" in result.err
    assert "no effect" not in result.err
    assert "give reference genomes with --against" in cli("qc --samples sheet.csv").err


@pytest.mark.usefixtures("_run")
def test_a_piped_sheet_still_lists_the_samples(cli):
    source, sink = os.pipe()
    os.write(sink, f"sample,file\npiped,{os.path.abspath('0.fq')}\n".encode())
    os.close(sink)
    result = cli(f"qc --samples /dev/fd/{source} --against refs")
    os.close(source)
    assert "\npiped\t" in result.out
    assert "species are not checked" in result.err
