"""`gather` on paired reads from ART, with small random genomes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import dna, fasta, mutated, needs, write
from libraries import ART, Library

import mghdist
from mghdist.analysis.library import mate_overlap

pytestmark = [needs(ART), pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")]
USUAL = Library(insert=200, duplicates=0.1)
HOST, PHAGE = dna(60_000, 1), dna(2000, 2)
LYSOGEN = HOST[:30_000] + PHAGE + HOST[30_000:]


def sequenced(library, *parts):
    return library.reads("x", *((genome.encode(), coverage) for genome, coverage in parts))


def references(**genomes):
    return [write(f"{name}.fa", fasta([genome])) for name, genome in genomes.items()]


def gathered(reads, **genomes):
    return {row.reference: row for row in mghdist.gather(reads, references(**genomes))}


def half_unknown(library, depth):
    return sequenced(library, (HOST, 3), (dna(round(3 * len(HOST) / depth), 3), depth))


def rewritten(paths, change):
    """With other quality lines."""
    for path in paths:
        lines = path.read_bytes().split(b"\n")
        lines[3::4] = map(change, lines[3::4])
        path.write_bytes(b"\n".join(lines))
    return paths


def test_shares_of_cells_are_right_down_to_thin_reads():
    depths = {"host": 20, "sister": 5, "other": 2, "rare": 0.3}
    genomes = {"host": HOST[:30_000], "sister": mutated(HOST[:30_000], 0.01)}
    genomes |= {"other": dna(50_000, 4), "rare": dna(200_000, 5)}
    rows = gathered(sequenced(USUAL, *((genomes[x], depths[x]) for x in depths)), **genomes)
    truth = {name: depth / sum(depths.values()) for name, depth in depths.items()}
    assert {name: row.cell_share for name, row in rows.items()} == pytest.approx(truth, abs=0.03)
    assert 0.5 < rows["rare"].cell_share / truth["rare"] < 2
    assert rows["rare"].identity.value > 0.95


def test_repeated_reads_neither_hide_a_strain_nor_make_one():
    library = Library(insert=200, duplicates=0.5)
    strains = {"a": mutated(HOST, 0.01, 1), "b": mutated(HOST, 0.01, 2)}
    assert len(gathered(sequenced(library, (HOST, 3)), **strains)) == 1
    mixed = sequenced(library, (strains["a"], 3), (strains["b"], 3))
    assert len(gathered(mixed, **strains)) == 2


@pytest.mark.parametrize("depth", [10, 0.3])
@pytest.mark.parametrize("library", [USUAL, Library(), Library(insert=120)])
def test_the_unknown_share_is_right_at_any_depth(library, depth):
    (row,) = gathered(half_unknown(library, depth), host=mutated(HOST, 0.01)).values()
    assert row.unknown_share == pytest.approx(0.5, abs=0.08)
    assert 0.25 < row.unknown_share_low < 0.5 < row.unknown_share_high < 0.7


def test_the_interval_allows_for_a_genome_size_that_sourmash_does_not_store():
    reads, held = sequenced(Library(), (HOST, 30), (dna(60_000, 3), 30)), 0
    for seed in range(12):
        sampler = mghdist.FracMinHash(2000)
        mghdist.sketch_to(references(host=HOST), "host.sig", sampler=sampler, seed=seed)
        (row,) = mghdist.gather(reads, "host.sig")
        held += row.unknown_share_low < 0.5 < row.unknown_share_high
    assert held >= 11


def test_adapters_are_not_unknown_organisms():
    (row,) = gathered(sequenced(Library(insert=100), (HOST, 8)), host=HOST).values()
    assert row.unexplained > 0.3
    assert (row.unknown_share_low, row.unknown_share) == (0, pytest.approx(0, abs=0.08))


def test_the_spectrum_overrules_qualities_that_are_too_low():
    reads = rewritten(half_unknown(Library(), 10), lambda line: b"+5" * (len(line) // 2))
    assert gathered(reads, host=HOST)["host"].unknown_share == pytest.approx(0.5, abs=0.05)


def test_with_constant_qualities_the_interval_spans_the_usual_error_rates():
    reads = rewritten(half_unknown(Library(), 0.3), lambda line: b"?" * len(line))
    row = gathered(reads, host=HOST)["host"]
    assert row.unknown_share_low < 0.3 < 0.5 < row.unknown_share_high < 0.6


def test_a_sketch_with_no_marks_has_no_interval():
    (marked,) = mghdist.sketch(half_unknown(Library(), 10), merge="x", sampler=mghdist.MaxGeom(999))
    row = gathered(replace(marked, marks=None), host=HOST)["host"]
    assert row.unknown_share == pytest.approx(0.5, abs=0.05)
    assert math.isnan(row.unknown_share_low)
    assert math.isnan(row.unknown_share_high)


@pytest.mark.parametrize("insert", [150, 200, 500])
def test_the_overlap_of_mates_is_that_of_their_fragments(insert):
    library = Library(insert=insert, duplicates=0.2, uneven=1)
    (sketch,) = mghdist.sketch(
        sequenced(library, (HOST, 6)), merge="x", sampler=mghdist.FracMinHash(1)
    )
    (genome,) = mghdist.sketch(references(host=HOST), sampler=mghdist.FracMinHash(1))
    kmers = np.array([len(each) - 30 for each in library.fragments(HOST.encode(), 6)])
    in_a_read = np.minimum(kmers, 120)
    truth = np.maximum(0, 2 * in_a_read - kmers).sum() / in_a_read.sum()
    words = sketch.marks.words[np.isin(sketch.hashes, genome.hashes)]
    assert mate_overlap(words) == pytest.approx(truth, abs=0.15)


def test_a_deep_prophage_is_its_own_row_or_is_named(cli):
    reads = sequenced(Library(), (LYSOGEN, 5), (PHAGE, 155))
    rows = gathered(reads, host=LYSOGEN, phage=PHAGE, twin=mutated(PHAGE, 0.005))
    assert list(rows) == ["host", "phage"]
    assert [row.abundance for row in rows.values()] == pytest.approx([0.47, 0.47], abs=0.07)
    assert rows["phage"].depth / rows["host"].depth == pytest.approx(31, rel=0.2)
    assert rows["host"].excess_abundance < 0.05

    result = cli("gather", reads, "--against", references(host=LYSOGEN))
    (row,) = result.table().itertuples()
    assert row.abundance == pytest.approx(0.47, abs=0.05)
    assert row.excess_abundance == pytest.approx(0.47, abs=0.2)
    assert row.unknown_share_low == 0
    assert "parts of host far deeper than the rest" in result.err


@pytest.mark.parametrize("library", [USUAL, Library(uneven=1)])
def test_a_prophage_as_deep_as_its_host_is_part_of_it(library):
    rows = gathered(sequenced(library, (LYSOGEN, 10)), host=LYSOGEN, phage=PHAGE)
    assert {name: row.excess_abundance for name, row in rows.items()} == {"host": 0}
