"""Communities of hashes, where the truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import EXACT, from_hashes, random_hashes

import mghdist
from mghdist.analysis.reads.screen import Counts
from mghdist.core.sketch_set import as_sets
from mghdist.search.database import Database
from mghdist.search.screening import Gather, _solve_tile


def gathered(genomes, depths, seed, samplers=None, unlisted=(), **params):
    rng = np.random.default_rng(seed)
    reads = np.concatenate(
        [genomes[name].repeat(rng.poisson(d, len(genomes[name]))) for name, d in depths.items()]
    )
    references = Database.of(
        as_sets(
            from_hashes(hashes, (samplers or {}).get(name, mghdist.MaxGeom()), name, **params)
            for name, hashes in genomes.items()
            if name not in unlisted
        )
    )
    own = replace(from_hashes(reads, mghdist.MaxGeom(), **params), reads=True)
    watched = np.concatenate([each.hashes for each in references.sets])
    seen = from_hashes(reads[np.isin(reads, watched)], EXACT, **params)
    (solved,) = _solve_tile(references, Gather(3), [Counts(own, seen)])
    return {each.reference: each for each in solved.rows}


def sister(genome, changed, seed):
    return np.concatenate([genome[changed:], random_hashes(changed, 1000 + seed)])


@pytest.mark.parametrize("seed", range(8))
def test_sisters_of_any_sampler_are_told_apart(seed):
    present = random_hashes(50_000, seed)
    genomes = {"before": sister(present, 2500, 1), "present": present}
    genomes["after"] = sister(present[::-1], 5000, 2)
    samplers = {"before": mghdist.FracMinHash(20), "after": mghdist.BottomK(1500)}
    (found,) = gathered(genomes, {"present": 3}, seed, samplers).values()
    assert (found.reference, found.alike) == ("present", ())
    assert found.new_kmers == pytest.approx(50_000 * 0.95, rel=0.12)


def test_shared_kmers_are_split_by_depth():
    major = random_hashes(50_000)
    genomes = {"major": major, "minor": sister(major, 5000, 1), "other": random_hashes(50_000, 2)}
    found = gathered(genomes, {"major": 6, "minor": 3, "other": 1}, 0)
    shares = {name: each.abundance for name, each in found.items()}
    assert shares == pytest.approx({"major": 0.6, "minor": 0.3, "other": 0.1}, rel=0.15)
    assert list(found.values())[-1].unexplained == pytest.approx(1 - sum(shares.values()), abs=1e-9)


def test_references_rank_by_kmers_and_a_small_one_is_found_beside_a_large_one():
    genomes = {"virus": random_hashes(3000), "host": random_hashes(400_000, 1)}
    found = gathered(genomes, {"virus": 5, "host": 0.2}, 0)
    assert list(found) == ["host", "virus"]
    assert found["virus"].shared > found["host"].shared


def test_twins_are_named_and_mosaics_dropped():
    a, b = random_hashes(30_000), random_hashes(30_000, 1)
    genomes = {"mosaic": np.concatenate([a[:25_000], b[:25_000]]), "a": a, "b": b}
    genomes["twin"] = sister(b, 100, 3)
    found = gathered(genomes, {"a": 5, "b": 5}, 0)
    assert sorted(sorted([name, *each.alike]) for name, each in found.items()) == [
        ["a"],
        ["b", "twin"],
    ]


def test_what_chance_gives_is_not_reported():
    """A read set with a tenth of all 11-mers has a tenth of any genome's."""
    space = random_hashes(4**11 // 2)
    absent = np.random.default_rng(1).choice(space, 50_000, replace=False)
    assert list(gathered({"x": space[:200_000], "absent": absent}, {"x": 3}, 0, k=11)) == ["x"]


@pytest.mark.parametrize("depth", [1, 10])
def test_a_strain_between_two_species_is_one_organism(depth):
    """It is 97% like a and 91% like b, which are only 89% like each other."""
    sizes = [2_700, 37_300, 2_700, 60_000, 94_600, 57_300]
    both, near_a, near_b, only_a, only_b, own = map(random_hashes, sizes, range(len(sizes)))
    genomes = {
        "a": np.concatenate([both, near_a, only_a]),
        "b": np.concatenate([both, near_b, only_b]),
        "strain": np.concatenate([both, near_a, near_b, own]),
    }
    alone = gathered(genomes, {"strain": depth}, 0, unlisted=["strain"])
    assert {name: row.cell_share for name, row in alone.items()} == {"a": 1}
    mixed = gathered(genomes, {"a": 10, "b": depth / 20}, 0, unlisted=["strain"])
    assert mixed["b"].cell_share == pytest.approx(depth / (200 + depth), abs=0.02)
