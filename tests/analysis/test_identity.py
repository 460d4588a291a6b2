"""Genomes of hashes, and Poisson reads of them, where the truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import EXACT, from_hashes, random_hashes
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom, poisson

import mghdist
from mghdist.analysis.depth import Seen, fit
from mghdist.core.sketch import window_of

GENOME = random_hashes(60_000)
DEFAULT = mghdist.MaxGeom()


def reads_of(genome, depth, seed, sampler=DEFAULT, name="reads"):
    rng = np.random.default_rng(seed)
    true = genome.repeat(rng.poisson(depth, len(genome)))
    errors = rng.integers(0, 2**64, len(true) // 3, np.uint64)
    return replace(from_hashes(np.concatenate([true, errors]), sampler, name), reads=True)


def relative(genome, identity, seed=1):
    kept = round(len(genome) * identity**31)
    return np.concatenate([genome[:kept], random_hashes(len(genome) - kept, 1000 + seed)])


@settings(max_examples=20)
@given(st.floats(0.05, 1), st.floats(0.1, 9), st.integers(0, 99))
def test_the_fit_is_that_of_a_search_over_a_grid(share, depth, seed):
    rng = np.random.default_rng(seed)
    n, s, m, t = seen = Seen.of(rng.poisson(depth, 2000) * (rng.random(2000) < share))
    shares, depths = np.linspace(0.002, 1, 500)[:, None], np.geomspace(0.003, 15, 1500)
    visible = poisson.sf(0, depths)
    of_depth = t * np.log(depths) - m * (depths + np.log(visible))
    profile = (binom.logpmf(s, n, shares * visible) + of_depth).max(axis=1)
    inside, found = shares[profile >= profile.max() - 1.92], fit(seen)
    assert (found.low[0], found.high[0]) == pytest.approx((inside.min(), inside.max()), abs=0.01)
    if not np.isnan(found.containment[0]):
        at_estimate = binom.logpmf(s, n, found.containment[0] * visible) + of_depth
        assert at_estimate.max() > profile.max() - 0.1


@given(
    st.sampled_from([0.2, 2, 40]),
    st.sampled_from([DEFAULT, mghdist.FracMinHash(9)]),
    st.integers(0, 9),
)
def test_pairs_use_the_counts_that_a_screen_does(depth, sampler, seed):
    genome = from_hashes(np.concatenate([GENOME[:9000], GENOME[:900]]), mghdist.BottomK(700), "g")
    reads = reads_of(
        np.concatenate([GENOME[2000:9000], GENOME[3000:3200].repeat(9)]), depth, seed, sampler
    )
    known = dict(zip(reads.hashes.tolist(), reads.counts.tolist(), strict=True))
    single = genome.hashes[window_of(reads).holds(genome.hashes) & (genome.counts == 1)]
    wanted = fit(Seen.of(np.array([known.get(each, 0) for each in single.tolist()])))
    for pair in (
        mghdist.compare(reads, genome),
        mghdist.compare(genome, reads),
        mghdist.compare(reads, genome, min_count=2),
    ):
        assert pair.identity == pytest.approx(np.ravel(wanted[:3]) ** (1 / 31), nan_ok=True)
        assert pair.depth.value == pytest.approx(wanted.depth[0], nan_ok=True)
    for match in mghdist.screen(reads, genome):
        assert match.identity == pytest.approx(pair.identity, nan_ok=True)


@pytest.mark.parametrize("depth", [0.1, 0.4, 1.5, 20])
def test_intervals_cover_the_truth(depth):
    covered = []
    for seed in range(40):
        genome = random_hashes(30_000, seed)
        pair = mghdist.compare(
            reads_of(genome, depth, seed), from_hashes(relative(genome, 0.98), DEFAULT)
        )
        covered.append(pair.identity.low <= 0.98 <= pair.identity.high)
    assert sum(covered) >= 35
    assert pair.depth.value == pytest.approx(depth, rel=0.1, abs=0.2)


def test_halves_two_read_sets_and_chance_hits():
    whole = from_hashes(GENOME, DEFAULT)
    assert mghdist.compare(from_hashes(GENOME[:30_000], DEFAULT), whole).identity.value == 1
    fine = mghdist.FracMinHash(5)
    deep, thin = reads_of(GENOME, 15, 0, fine), reads_of(relative(GENOME, 0.98), 1, 1, fine)
    pair = mghdist.compare(deep, thin)
    assert (pair.identity.value, pair.depth.value) == pytest.approx((0.98, 1), rel=0.05)
    assert pair.identity.low < 0.98 < pair.identity.high < 0.983
    assert mghdist.compare(thin, deep).identity == pair.identity
    stray = mghdist.compare(replace(from_hashes(whole.hashes[:2]), reads=True), whole).identity
    assert (np.isnan(stray.value), stray.high) == (True, 1)
    assert np.isnan(mghdist.compare(replace(deep, counts=None), whole).identity.value)


def test_substitutions():
    def sketches(sampler):
        mutant = np.concatenate([GENOME[20 * 31 :], random_hashes(20 * 31, 5)])
        return from_hashes(GENOME, sampler), from_hashes(mutant, sampler)

    assert mghdist.compare(*sketches(EXACT)).substitutions == pytest.approx([20] * 3, rel=0.01)
    _, low, high = mghdist.compare(*sketches(DEFAULT)).substitutions
    assert 5 < low < 20 < high < 50
