"""Against Mash, on the genomes and reads that Debian ships as examples."""

import io

import pytest
from Bio import Phylo
from helpers import GASIC, RAGOUT, needs, tool

import mghdist
from mghdist.reading.names import stem

REFERENCES = sorted(RAGOUT.glob("*/references/*.fasta.gz"))


@needs("mash", RAGOUT)
def test_intervals_hold_the_jaccard_of_a_large_mash_sketch(cli):
    tool("mash", "sketch", "-k", 31, "-s", 100_000, "-p", 2, "-o", "all", *REFERENCES)
    mash = {}
    for line in tool("mash", "dist", "all.msh", "all.msh").splitlines():
        a, b, _, _, shared = line.split("\t")
        mash[stem(a), stem(b)] = int(shared.split("/")[0]) / 100_000
    rows = list(cli("compare", REFERENCES).table().itertuples())
    missed = [r for r in rows if not r.jaccard_low <= mash[r.query, r.reference] <= r.jaccard_high]
    assert len(rows) == 120
    assert len(missed) <= 6


@needs(GASIC)
def test_real_reads(cli):
    (reads,) = GASIC.glob("reads/*.gz")
    assert "DIFFERENT" not in cli("verify", reads).out
    (sketch,) = mghdist.sketch(reads)
    assert (sketch.records, sketch.bases) == (100_000, 7_200_000)


@needs(RAGOUT)
@pytest.mark.parametrize("method", ["nj", "upgma"])
def test_each_species_is_a_clade(cli, method):
    tree = Phylo.read(io.StringIO(cli("tree --method", method, REFERENCES).out), "newick")
    clades = [{leaf.name for leaf in clade.get_terminals()} for clade in tree.find_clades()]
    species = {path.parent for path in REFERENCES}
    assert len(species) == 4
    for folder in species:
        assert {stem(str(path)) for path in REFERENCES if path.parent == folder} in clades
