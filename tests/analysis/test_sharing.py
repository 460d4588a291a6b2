"""Shared strains, on hashes whose fragments are drawn here, and on ART's reads."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import dna, fasta, from_hashes, mutated, needs, write
from libraries import ART, Library

import mghdist
from mghdist.analysis.reads import sharing
from mghdist.core.marks import QUALITIES, Marks

pytestmark = pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")
SCALED, SIZE = mghdist.FracMinHash(200), 14_000


def hashes(count, seed):
    return np.random.default_rng(seed).integers(0, SCALED.max_hash, count, np.uint64)


def reference(name, own):
    return replace(from_hashes(own, SCALED, name), records=1, kmers=200 * len(own))


def strain(parent, distance, seed):
    is_lost = np.random.default_rng([seed, 1]).random(len(parent)) > (1 - distance) ** 31
    return np.where(is_lost, hashes(len(parent), [seed, 2]), parent)


SPECIES, NEIGHBOUR, PLASMID = hashes(SIZE, 0), hashes(SIZE, 1), hashes(500, 2)
REFERENCES = [reference("species", strain(SPECIES, 0.005, 3)), reference("neighbour", NEIGHBOUR)]


def sample(name, seed, *parts):
    """Each part is some hashes and their coverage, of which three quarters shows in k-mers."""
    rng = np.random.default_rng([seed, *name.encode()])
    every = np.concatenate([own.repeat(rng.poisson(0.75 * x, len(own))) for own, x in parts])
    sketch = from_hashes(every, SCALED, name)
    words = np.zeros(len(sketch.hashes), np.uint64)
    bits = np.uint64(1) << rng.integers(0, 64, len(every), np.uint64)
    np.bitwise_or.at(words, sketch.hashes.searchsorted(every), bits)
    qualities = np.bincount([30, 40], minlength=QUALITIES).astype(np.uint64) * 1000
    totals = {"kmers": 200 * len(every), "records": 200 * len(every) // 120, "reads": True}
    return replace(sketch, marks=Marks(words, qualities), **totals)


def shared(first, second, references=REFERENCES, seed=0):
    table = mghdist.strains([sample("a", seed, *first), sample("b", seed, *second)], references)
    return {row["reference"]: row for row in table.rows()}


def growing(coverage, seed=0):
    """Twice as deep at the origin of replication."""
    return coverage * 2 ** np.random.default_rng(seed).uniform(-0.5, 0.5, SIZE)


def patchy(coverage, seed):
    return coverage * np.random.default_rng(seed).lognormal(-0.25, 0.7, SIZE // 10).repeat(10)


@pytest.mark.parametrize(
    ("distance", "coverage", "verdict"),
    [(0, 10, "yes"), (0.0008, 10, "no"), (0.004, 3, "no"), (0, 1, "cannot tell")],
)
def test_verdicts_and_intervals(distance, coverage, verdict):
    pairs = [(strain(SPECIES, distance / 2, 2 * i + 10 + x) for x in (0, 1)) for i in range(10)]
    rows = [
        shared([(a, coverage)], [(b, coverage)], seed=seed)["species"]
        for seed, (a, b) in enumerate(pairs)
    ]
    verdicts = [row["shared_strain"] for row in rows]
    assert verdicts.count(verdict) >= 9
    assert set(verdicts) <= {verdict, "cannot tell"}
    assert sum(x["identity_low"] <= 1 - distance <= x["identity_high"] for x in rows) >= 9
    assert rows[0]["depth"] == pytest.approx(0.75 * coverage, rel=0.15)


def test_reads_so_deep_that_their_marks_are_full():
    few, small = SPECIES[:2000], [reference("species", SPECIES[:2000])]
    for other, verdict in (few, "yes"), (strain(few, 0.002, 9), "no"):
        assert shared([(few, 500)], [(other, 500)], small)["species"]["shared_strain"] == verdict


@pytest.mark.parametrize("coverage", [10, 50])
def test_growth_does_not_hide_the_answer(coverage):
    other = strain(SPECIES, 0.002, 9)
    for second, verdict in (SPECIES, "yes"), (other, "no"):
        rows = shared([(SPECIES, growing(coverage))], [(second, growing(coverage, 1))])
        assert rows["species"]["shared_strain"] == verdict


@pytest.mark.parametrize("coverage", [3, 10, 30])
def test_uneven_coverage_gives_no_wrong_verdict(coverage):
    for seed in range(4):
        for second, wrong in (SPECIES, "no"), (strain(SPECIES, 0.001, 9), "yes"):
            parts = [(SPECIES, patchy(coverage, seed))], [(second, patchy(coverage, seed + 9))]
            assert shared(*parts, seed=seed)["species"]["shared_strain"] != wrong


@pytest.mark.parametrize("distance", [0.001, 0.004, 0.01])
@pytest.mark.parametrize("coverages", [(10, 10), (2, 10), (10, 2), (30, 100)])
def test_two_strains_in_one_sample_give_no_wrong_verdict(distance, coverages):
    a, b, c, d = (strain(SPECIES, distance / 2, 20 + i) for i in range(4))
    mixture = list(zip((a, b), coverages, strict=True))
    assert shared(mixture, [(a, 10)])["species"]["shared_strain"] != "no"
    for others in [(c, 10)], list(zip((c, d), coverages, strict=True)):
        if distance > 0.001 or len(others) == 1:  # see the limits in docs/strains.md
            assert shared(mixture, others)["species"]["shared_strain"] != "yes"


def test_a_plasmid_is_no_strain():
    with_plasmid = [reference("species", np.r_[SPECIES, PLASMID]), REFERENCES[1]]
    elsewhere = [(NEIGHBOUR, 10), (PLASMID, 20)]
    assert list(shared(elsewhere, elsewhere, with_plasmid)) == ["neighbour"]
    by_itself = [*REFERENCES, reference("plasmid", PLASMID)]
    assert list(shared(elsewhere, elsewhere, by_itself)) == ["neighbour"]


@pytest.mark.parametrize("coverage", [2, 20, 100])
def test_another_organism_that_has_a_part_of_the_reference_does_not_part_a_strain(coverage):
    with_plasmid = [reference("species", np.r_[SPECIES, PLASMID])]
    first = [(SPECIES, 10), (PLASMID, coverage)]
    assert shared(first, [(SPECIES, 10)], with_plasmid)["species"]["shared_strain"] != "no"
    known = [*with_plasmid, reference("neighbour", np.r_[NEIGHBOUR, PLASMID])]
    rows = shared([*first, (NEIGHBOUR, coverage)], [(SPECIES, 10)], known)
    assert rows["species"]["shared_strain"] == "yes"


def test_samples_that_are_nearest_to_different_references_are_compared_on_one():
    a, b = (strain(SPECIES, 0.002, seed) for seed in (30, 31))
    (row,) = shared([(a, 10)], [(b, 10)], [reference("a", a), reference("b", b)]).values()
    assert (row["reference"], row["shared_strain"]) == ("a", "no")
    assert row["identity"] == pytest.approx(0.996, abs=0.0003)


def test_the_sums_are_those_of_a_loop(monkeypatch):
    monkeypatch.setattr(sharing, "_AT_ONCE", 7)
    rng = np.random.default_rng(0)
    arrays = [
        (rng.integers(0, 4, 30), rng.integers(0, 256, 30) * (rng.random(30) < 0.7)) for _ in "abc"
    ]
    sums = sharing._sums([sharing.Evidence(*each, None, None, 1, 1) for each in arrays])
    for i, (_, counts) in enumerate(arrays):
        for j, (strands, _) in enumerate(arrays):
            used = [(x, y) for x, y in zip(counts, strands, strict=True) if x and y != 3]
            terms = [(1, y / 2, y > 0, x, x * x, x * (y > 0)) for x, y in used]
            assert sums[:, i, j].tolist() == np.sum(terms, axis=0).tolist()


@needs(ART)
def test_reads_and_their_sketches_give_the_same_verdicts_anywhere(cli, cluster, monkeypatch):
    parent, other = dna(150_000, 1), dna(100_000, 2)
    own = mutated(parent, 0.005)
    write("refs/x.fa", fasta([parent]))
    write("refs/y.fa", fasta([other]))
    write("run/readme", "")
    for seed, (name, genome) in enumerate(
        {"a": own, "b": own, "c": mutated(own, 0.002, 1)}.items()
    ):
        Library().reads(f"run/{name}", (genome.encode(), 12), (other.encode(), 1), seed=seed)
    cli("sketch refs --scaled 20 -o refs.mgh")
    cli("sketch run --by-sample --scaled 20 -o run.mgh")
    found = cli("strains run.mgh --against refs.mgh")
    table = found.table()
    assert list(table.columns) == [
        *("query", "other", "reference", "identity", "identity_low", "identity_high"),
        *("depth", "other_depth", "shared_strain"),
    ]
    assert table.shared_strain[table.reference == "x"].tolist() == ["yes", "no", "no"]
    assert set(table.shared_strain[table.reference == "y"]) == {"cannot tell"}
    on_workers = f"--scheduler {cluster.scheduler.address}"
    of_reads = cli("strains run --against refs.mgh")
    for name in "screening.present", "strains.evidence", "strains.identities":
        monkeypatch.setattr(f"mghdist.search.{name}", None)  # so that only workers can do the work
    assert cli("strains run.mgh --against refs.mgh --work-dir work", on_workers).out == found.out
    assert of_reads.table().shared_strain.tolist() == table.shared_strain.tolist()
    assert cli("strains run --against refs.mgh", on_workers).out == of_reads.out
