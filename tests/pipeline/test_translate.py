"""Six frames of DNA, and the reduced alphabets."""

import json
from pathlib import Path

import pytest
from helpers import EXACT, SAMPLERS, dna, expected, fasta, fastq, protein, write
from hypothesis import given, settings
from hypothesis import strategies as st

import mghdist
from mghdist.core.oracle import six_frames

ALPHABETS = "protein", "dayhoff", "hp"


@pytest.mark.parametrize("k", [1, 10, 42, 255])
def test_the_kernel_gives_the_oracles_hashes(backend, k):
    # One record is longer than a block of the kernel, and three are about a k-mer long.
    records = [dna(7000, k, "ACGTacgu" * 9 + "NnR-"), *(dna(3 * k + i) for i in (-1, 0, 1)), ""]
    path = write("x.fa", fasta(records))
    options = {"k": k, "sampler": EXACT, "alphabet": ALPHABETS[k % 3], "translate": True}
    assert mghdist.sketch(path, **options) == [expected(records, **options)]


@settings(max_examples=25)
@given(
    st.lists(st.integers(0, 300), min_size=1, max_size=4),
    st.integers(1, 20),
    st.integers(20, 300),
    st.sampled_from(SAMPLERS),
    st.sampled_from(ALPHABETS),
)
def test_any_partition_size_gives_one_pass(lengths, k, size, sampler, alphabet):
    records = [dna(length + 3 * k, i) for i, length in enumerate(lengths)]
    path = write("x.fa", fasta(records, 17))
    options = {"sampler": sampler, "alphabet": alphabet, "translate": True}
    both = mghdist.sketch(path, k=[k, k + 1], partition_size=size, threads=2, **options)
    assert both == [expected(records, k=each, **options) for each in (k, k + 1)]
    each = mghdist.sketch(path, k=k, partition_size=size, per_record=True, **options)
    assert each == [expected([x], f"s{i}", k=k, **options) for i, x in enumerate(records)]


@pytest.mark.parametrize("alphabet", ALPHABETS[1:])
def test_reduced_protein(alphabet):
    records = [protein(3000).lower() + "*XBZ" + protein(99, 1)]
    options = {"k": 16, "sampler": EXACT, "alphabet": alphabet}
    made = mghdist.sketch(write("x.faa", fasta(records)), partition_size=500, **options)
    assert made == [expected(records, **options)]


def test_reads_are_screened_against_proteins(cli):
    gene = dna(900)
    write("reads.fq", fastq([gene[at : at + 150] for at in range(0, 800, 50)]))
    write("p.faa", fasta([list(six_frames(gene))[4], protein(300)]))
    found = cli("screen reads.fq --against p.faa --per-record --translate -k 9").table()
    assert (list(found.reference), found.containment[0]) == (["s0"], 1)
    assert "leave out --translate" in cli("sketch p.faa --translate -o x.mgh", status=1).err
    assert "or --translate" in cli("sketch reads.fq --alphabet hp -o x.mgh", status=1).err
    cli("sketch reads.fq -o dna.mgh")
    assert "not of dna" in cli("compare reads.fq dna.mgh --translate", status=2).err


def test_a_plan_remembers_it(cli):
    plan = mghdist.plan(write("x.fa", fasta([dna(999)])), translate=True, work_dir="w")
    plan.map()
    plan.reduce("x.mgh")
    assert mghdist.load("x.mgh") == [expected([dna(999)], alphabet="protein", translate=True)]
    assert json.loads(Path("w/plan.jsonl").read_text().partition("\n")[0])["version"] == 2
    assert "pyfastx" in cli("verify x.fa --translate --per-record").out
