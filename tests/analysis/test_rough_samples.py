"""Samples that break the models, in the ways that real ones do."""

import math
import random
import warnings
from dataclasses import replace

import numpy as np
import pytest
from helpers import dna, fasta, fastq, from_hashes, mutated, protein, random_hashes, write

import mghdist
from mghdist import Estimate
from mghdist.formats.tables.taxonomy import Taxonomy

pytestmark = pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")

GENOME = dna(20_000, 1)
DEFAULT = mghdist.MaxGeom()
_TURN = str.maketrans("ACGT", "TGCA")


def shotgun(genome, coverage, length=150, seed=0):
    rng, circle = random.Random(f"{seed}{genome[:50]}"), genome + genome[:length]
    starts = rng.choices(range(len(genome)), k=round(coverage * len(genome) / length))
    reads = [circle[at : at + length] for at in starts]
    return [read[::-1].translate(_TURN) if i % 2 else read for i, read in enumerate(reads)]


def noisy(genome, coverage):
    """Long reads. Each place has its own error rate, and always goes wrong in the same way."""
    rng = np.random.default_rng(0)
    right = np.frombuffer(genome.encode(), np.uint8)
    wrong = np.frombuffer(genome.translate(str.maketrans("ACGT", "CGTA")).encode(), np.uint8)
    rates = rng.beta(0.5, 7, len(genome))
    copies = (np.where(rng.random(len(rates)) < rates, wrong, right) for _ in range(coverage))
    reads = [x for i, c in enumerate(copies) for x in shotgun(c.tobytes().decode(), 1, 2000, i)]
    return write("noisy.fq", fastq(reads, ",-."))


def references(**genomes):
    return [write(f"{name}.fa", fasta([genome])) for name, genome in genomes.items()]


def counted(*parts, seed=0):
    """A sketch with every hash of some reads. Each part is hashes and their depth."""
    rng = np.random.default_rng(seed)
    drawn = [hashes.repeat(rng.poisson(depth, len(hashes))) for hashes, depth in parts]
    return replace(from_hashes(np.concatenate(drawn)), reads=True)


def rows_of(reads, sampler=DEFAULT, **genomes):
    sketches = [from_hashes(hashes, sampler, name) for name, hashes in genomes.items()]
    return {row.reference: row for row in mghdist.gather(reads, sketches)}


def said(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    return "\n".join(str(each.message) for each in caught)


def test_two_whole_relatives_are_two_rows_though_they_share_few_hashes():
    both, a, b = map(random_hashes, (3, 48, 52), range(3))
    reads = counted((both, 34), (a, 17), (b, 17))
    rows = rows_of(reads, a=np.r_[both, a], b=np.r_[both, b])
    assert [row.cell_share for row in rows.values()] == pytest.approx([0.5, 0.5], abs=0.05)


def test_a_reference_that_is_joined_to_another_is_named(cli):
    genomes = references(near=mutated(GENOME, 0.005, 1), far=mutated(GENOME, 0.02, 2))
    table = cli("gather", write("x.fq", fastq(shotgun(GENOME, 10))), "--against", genomes).table()
    assert (list(table.reference), list(table.joined)) == (["near"], ["far"])


def test_what_two_references_share_but_no_read_has_does_not_join_them():
    flank, a, a_unread, b, b_unread = map(random_hashes, [1500, 3000, 7000, 3000, 7000], range(5))
    reads = counted((a, 20), (b, 20))
    rows = rows_of(reads, a=np.r_[flank, a, a_unread], b=np.r_[flank, b, b_unread])
    assert sorted(rows) == ["a", "b"]


def test_a_plasmid_that_shares_a_gene_with_its_host_is_found():
    """The host's sketch has one k-mer in 3,000, as a bacterium's does."""
    coarse, found = mghdist.FracMinHash(3000), 0
    rest = random_hashes(300_000, 1000)
    rest = rest[rest <= coarse.max_hash]
    for seed in range(100):
        plasmid = random_hashes(5000, seed)
        host = from_hashes(np.r_[rest, plasmid[:1000]], coarse, "host")
        reads = counted((rest, 10), (plasmid[:1000], 10), (plasmid, 10), seed=seed)
        found += len(mghdist.gather(reads, [host, from_hashes(plasmid, DEFAULT, "plasmid")])) == 2
    assert found >= 99


@pytest.mark.parametrize("depths", [(38, 9), (280, 12)])
def test_dips_in_coverage_are_no_substitutions(depths):
    genome = random_hashes(20_000)
    reads = counted((genome[1000:], depths[0]), (genome[:1000], depths[1]))
    assert mghdist.compare(reads, from_hashes(genome)).substitutions.value < 0.1


@pytest.mark.parametrize("depth", [60, 5000])
def test_errors_in_deep_reads_hide_no_substitution(depth):
    genome = random_hashes(1000)
    reads = counted((genome[93:], depth), (genome[:93], depth * 0.002))
    found = mghdist.compare(reads, from_hashes(genome)).substitutions.value
    assert found == pytest.approx(3, rel=0.06)


def test_errors_that_recur_are_no_unknown_organism(cli):
    result = cli("gather", noisy(GENOME, 80), "--against", references(genome=GENOME))
    (row,) = result.table().itertuples()
    assert (row.unknown_share_low, row.unknown_share) == (0, pytest.approx(0, abs=0.1))
    assert "most of its k-mers have errors" in result.err


def test_thin_noisy_reads_have_only_an_interval_for_the_unknown_share(cli):
    result = cli("gather", noisy(GENOME, 5), "--against", references(genome=GENOME))
    (row,) = result.table().itertuples()
    assert (math.isnan(row.unknown_share), row.unknown_share_low) == (True, 0)
    assert "errors aside, 0% to" in result.err


@pytest.mark.parametrize("strains", [[(0, 35), (0.02, 15)], [(0.004, 3)] * 20])
def test_variants_of_one_population_may_be_all_that_is_unknown(strains):
    cells = (mutated(GENOME, rate, seed) for seed, (rate, _) in enumerate(strains))
    parts = (shotgun(x, strains[i][1], seed=i) for i, x in enumerate(cells))
    reads = write("x.fq", fastq([read for part in parts for read in part], "IH"))
    (row,) = mghdist.gather(reads, references(genome=GENOME))
    assert row.unknown_share_low == 0


def test_amplicons_have_no_shares(cli):
    genes = {name: mutated(GENOME[:1500], 0.03, seed) for seed, name in enumerate("ab")}
    write("x.fq", fastq([genes["a"]] * 90 + [genes["b"]] * 30))
    result = cli("gather x.fq --against", references(**genes))
    shares = result.table().filter(like="_share")
    assert (shares.shape, shares.isna().all(axis=None)) == ((2, 7), True)
    write("taxa.csv", "ident,genus,species\na,G,G a\nb,G,G b\n")
    result = cli("profile x.fq --against a.fa b.fa --taxonomy taxa.csv")
    assert result.table().unknown_share.isna().all()
    assert "amplicons give no shares" in result.err


def test_a_gene_family_has_no_unknown_share(cli):
    genes = [mutated(GENOME[:1500], 0.02, seed) for seed in range(11)]
    write("x.fq", fastq([x for i, gene in enumerate(genes) for x in shotgun(gene, 20, seed=i)]))
    result = cli("gather x.fq --against", references(a=genes[0], b=genes[1]))
    assert result.table().unknown_share.isna().all()
    assert "families of genes" in result.err


def test_the_identity_of_two_metagenomes_gets_a_warning():
    genomes = [random_hashes(2000, seed) for seed in range(6)]
    gut = [*((genomes[i], 3**i) for i in range(1, 6)), (random_hashes(60_000, 9), 9)]
    isolate = [(genomes[0], 20)]
    for parts, wanted in (gut, True), (isolate, False):
        pair = [replace(counted(*parts, seed=seed), name=str(seed)) for seed in range(2)]
        assert ("between metagenomes" in said(mghdist.pairs, pair, metrics="identity")) == wanted


def test_the_identity_of_proteins_is_not_called_aai():
    files = references(a=protein(900), b=protein(900)[:800])
    options = {"alphabet": "protein", "k": 10}
    assert "not AAI" in said(mghdist.pairs, files, metrics="identity", **options)
    assert "not AAI" in said(mghdist.screen, *files, **options)
    assert "not AAI" not in said(mghdist.pairs, files, metrics="jaccard", **options)


@pytest.mark.parametrize(
    ("identity", "last"),
    [
        (Estimate(1, 0.9995, 1), "K12"),
        (Estimate(1, 0.998, 1), "G s"),
        (Estimate(1, 0.93, 1), "G s"),
        (Estimate(1, 0.91, 1), "G"),
        (Estimate(0.951, 0.94, 0.96), "G"),
        (Estimate(0.949, 0.94, 1), "G"),
        (Estimate(math.nan, 0.88, 1), "G"),
    ],
)
def test_a_rank_is_named_only_if_the_interval_supports_it(identity, last):
    taxonomy = Taxonomy([str(write("taxa.csv", "ident,genus,species,strain\na,G,G s,K12\n"))])
    assert taxonomy.lineage("a", identity)[-1].name == last


def test_a_thin_organism_keeps_its_species_and_its_share_has_an_interval(cli):
    genomes = {"a": dna(200_000, 2), "b": dna(200_000, 3)}
    write("x.fq", fastq(shotgun(genomes["a"], 0.08) + shotgun(genomes["b"], 0.24)))
    write("taxa.csv", "ident,genus,species,strain\na,G,G a,a1\nb,G,G b,b1\n")
    result = cli("profile x.fq --taxonomy taxa.csv --against", references(**genomes))
    rows = result.table().query("rank != 'strain'").set_index("rank")
    assert "strain" not in set(result.table()["rank"])
    (genus,), (b, a) = rows.loc[["genus"]].itertuples(), rows.loc["species"].itertuples()
    assert (a.lineage[-3:], b.lineage[-3:]) == ("G a", "G b")
    assert a.cell_share_low < 0.25 < a.cell_share_high
    assert (genus.cell_share_low, genus.cell_share_high) == pytest.approx((1, 1))


def test_noisy_reads_are_never_called_thin():
    """These repeat their errors too often for any k. `make real` has some that k = 15 suits."""
    reads = noisy(GENOME, 60)
    (row,) = mghdist.qc(reads).rows()
    assert row["concern"] == "too many errors at this k: try -k 15"
    assert math.isnan(row["genome_size"])
    assert mghdist.qc(reads, k=15)["concern"][0] == "too many errors to tell"


@pytest.mark.parametrize("stray_reads", [0, 250])
def test_a_plasmid_with_most_of_the_reads_is_not_the_isolate(stray_reads):
    plasmid, junk = dna(1000, 2), [dna(150, 10 + i) for i in range(stray_reads)]
    reads = write("x.fq", fastq(shotgun(GENOME, 20) + shotgun(plasmid, 600) + junk, "IH"))
    for against in None, references(host=GENOME, plasmid=plasmid):
        (row,) = mghdist.qc(reads, against).rows()
        assert row["genome_size"] == pytest.approx(21_000, rel=0.05)
        assert row["concern"] == "too few hashes to tell"
    assert (row["nearest"], row["other_share"]) == ("host", 0)


def test_a_genome_far_smaller_than_its_reference_is_named():
    reads = write("x.fq", fastq(shotgun(GENOME[:10_000], 20)))
    (row,) = mghdist.qc(reads, references(whole=GENOME)).rows()
    assert row["concern"].endswith("smaller than its reference")


def test_four_species_are_a_metagenome_with_no_size():
    genomes = {name: dna(10_000, name) for name in "abcd"}
    reads = write("x.fq", fastq([x for each in genomes.values() for x in shotgun(each, 20)]))
    (row,) = mghdist.qc(reads, references(**genomes)).rows()
    assert row["concern"].startswith("may be a metagenome")
    assert math.isnan(row["genome_size"])


def test_with_no_marks_noisy_reads_have_no_unknown_share():
    genome = random_hashes(3000)
    (row,) = rows_of(counted((genome, 4), (random_hashes(3_000_000, 1), 0.05)), a=genome).values()
    assert math.isnan(row.unknown_share)


@pytest.mark.parametrize(("copies", "is_excess"), [(8, False), (30, True)])
def test_a_reference_with_no_counts_may_have_repeats(copies, is_excess):
    genome = random_hashes(5000)
    reads = counted((genome[100:], 10), (genome[:100], 10 * copies))
    (row,) = mghdist.gather(reads, replace(from_hashes(genome), counts=None))
    assert (row.excess_abundance > 0.01) == is_excess


def test_stray_hashes_bring_no_row_and_no_share():
    """Each organism has an absent relative, and the relatives' strays are deep in the sample."""
    strays, genomes, parts = random_hashes(6, 99), {}, []
    for i in range(12):
        own, depth = random_hashes(1000, i), 2 * 1.6**i
        genomes[f"present{i}"] = np.r_[own, strays[[i % 6, (i + 1) % 6]]]
        genomes[f"absent{i}"] = np.r_[own[:700], random_hashes(300, 50 + i), strays[[i % 5]]]
        parts.append((genomes[f"present{i}"], depth))
    genomes["stranger"] = np.r_[random_hashes(1000, 98), strays]
    rows = rows_of(counted(*parts), mghdist.FracMinHash(1), **genomes)
    total = sum(depth for _, depth in parts)
    wanted = {f"present{i}": depth / total for i, (_, depth) in enumerate(parts)}
    assert {name: row.cell_share for name, row in rows.items()} == pytest.approx(wanted, rel=0.06)
