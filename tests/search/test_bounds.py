"""Pairs that are ruled out by their shared hashes are those that comparing them would drop."""

import numpy as np
import pytest
from helpers import from_hashes, random_hashes
from hypothesis import given, settings
from hypothesis import strategies as st

import mghdist
from mghdist.analysis.pairs import request
from mghdist.search import plan, task
from mghdist.search.bounds import Bounds

pytestmark = pytest.mark.filterwarnings("ignore::mghdist.MghdistWarning")

SAMPLERS = (
    mghdist.MaxGeom(8),
    mghdist.AlphaMaxGeom(0.4),
    mghdist.BottomK(60),
    mghdist.FracMinHash(9),
)
REQUESTS = [
    {"min": 0.05},
    {"min": {"ani": 0.97}},
    {"min": {"dice": 0.5}, "top": 2},
    {"max": {"mash_distance": 0.02}},
    {"top": 1},
    {"top": 3, "metrics": "mash_distance"},
    {"top": 2, "max": {"jaccard": 0.3}},
    {"top": 2, "metrics": "containment"},
]


def genomes(sampler, seed):
    """Three families with members of many sizes, twins, and stray hashes in common."""
    rng, strays = np.random.default_rng(seed), np.arange(1, 6, dtype=np.uint64)
    parents = [random_hashes(3000, 3 * seed + i) for i in range(3)]
    sets = [
        np.r_[parent[rng.random(3000) < rng.uniform(0.02, 1)], strays[rng.random(5) < 0.4]]
        for parent in rng.choice(parents, 24)
    ]
    return [from_hashes(each, sampler, str(i)) for i, each in enumerate(sets + sets[:4])]


@settings(max_examples=60)
@given(
    st.sampled_from(SAMPLERS),
    st.sampled_from(REQUESTS),
    st.sampled_from([300, 10**6]),
    st.booleans(),
    st.integers(0, 99),
)
def test_the_rows_are_those_of_comparing_every_pair(sampler, options, tile, has_references, seed):
    sketches = genomes(sampler, seed)
    sides = (sketches[::3], sketches) if has_references else (sketches,)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in [
            ("TILE_HASHES", tile),
            ("LEAST_SHARD_HASHES", tile),
            ("_SHARD_IN_TILES", 2),
            ("FEW_QUERIES", 0),
        ]:
            patch.setattr(plan, name, value)
        patch.setattr(request, "_LONG_RUN", 0)
        found = mghdist.pairs(*sides, **options)
        patch.setattr(request, "_LONG_RUN", 10**9)
        patch.setattr(task.Sides, "bounds", lambda *_: Bounds())
        wanted = mghdist.pairs(*sides, **options)
    assert bytes(found.lines("\t")) == bytes(wanted.lines("\t"))


@pytest.mark.parametrize("options", [{"min": 0.1}, {"top": 1}])
def test_pairs_that_share_only_a_stray_hash_are_never_compared(monkeypatch, options):
    parents = [np.r_[random_hashes(50, seed), np.uint64(1)] for seed in range(20)]
    sketches = [from_hashes(parents[i // 2], name=str(i)) for i in range(40)]
    compared, overlaps = [], task.overlaps
    monkeypatch.setattr(task, "overlaps", lambda *x: compared.extend(x[4]) or overlaps(*x))
    assert len(mghdist.pairs(sketches, **options)) >= 20
    assert min(compared) == 51
