import io

import numpy as np
import pytest
from Bio import Phylo
from Bio.Phylo.TreeConstruction import DistanceMatrix, DistanceTreeConstructor
from hypothesis import given
from hypothesis import strategies as st

from mghdist.analysis.pairs.trees import neighbour_joining, upgma
from mghdist.formats.newick import newick


def parsed(tree, n):
    text = newick(tree.order[0], tree.children, tree.length, [f"s{i}" for i in range(n)])
    return Phylo.read(io.StringIO(text.decode()), "newick")


def path_lengths(tree, n):
    return np.array([[tree.distance(f"s{i}", f"s{j}") for j in range(n)] for i in range(n)])


def additive(n, seed, clock=False):
    """Distances along a random tree, which grows by splitting leaves."""
    rng, d = np.random.default_rng(seed), np.zeros((1, 1))
    for size in range(1, n):
        picks = [*range(size), rng.integers(size)]
        grown = np.full(size + 1, rng.uniform(0.1, 1)) if clock else rng.uniform(0.1, 1, size + 1)
        d = d[np.ix_(picks, picks)] + grown + grown[:, None]
        np.fill_diagonal(d, 0)
    return d


@given(st.integers(2, 12), st.integers(0, 1000))
def test_neighbour_joining_recovers_additive_distances(n, seed):
    d = additive(n, seed)
    tree = neighbour_joining(d.copy())
    assert path_lengths(parsed(tree, n), n) == pytest.approx(d, rel=1e-5)
    assert max(tree.depth.values()) == pytest.approx(d.max() / 2)


@given(st.integers(2, 12), st.integers(0, 1000))
def test_upgma_recovers_a_clock(n, seed):
    d = additive(n, seed, clock=True)
    assert path_lengths(parsed(upgma(d), n), n) == pytest.approx(d, rel=1e-5)


def test_noisy_distances_give_the_tree_of_biopython():
    n, noise = 20, np.random.default_rng(0).uniform(0, 0.05, (20, 20))
    d = additive(n, 0) + (noise + noise.T) * (1 - np.eye(n))
    lower = [d[i, : i + 1].tolist() for i in range(n)]
    theirs = DistanceTreeConstructor().nj(DistanceMatrix([f"s{i}" for i in range(n)], lower))
    ours = parsed(neighbour_joining(d), n)
    assert path_lengths(ours, n) == pytest.approx(path_lengths(theirs, n), rel=1e-5)


def test_many_leaves():
    d = additive(300, 1)
    tree = neighbour_joining(d.copy())
    assert sum(tree.depth[leaf] > 0 for leaf in tree.leaves) == 300
    siblings = [below for below in tree.children.values() if below and max(below) < 300]
    for a, b in siblings:
        assert tree.length[a] + tree.length[b] == pytest.approx(d[a, b])


@pytest.mark.parametrize(("method", "n"), [(neighbour_joining, 50), (upgma, 1500)])
def test_identical_samples_give_a_deep_tree_of_no_length(method, n):
    tree = method(np.zeros((n, n)))
    assert sorted(tree.leaves) == list(range(n))
    assert newick(tree.order[0], tree.children, tree.length, ["x"] * n).count(b"x:0") == n
