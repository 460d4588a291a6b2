"""Trees from distance matrices. Nothing here recurses: a tree can be thousands of nodes deep."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mghdist.core.estimate import F64

_ENOUGH_SHARED = 10  # hashes, at which their share is known to a third

Edge = tuple[int, int, float]  # two nodes and a length


@dataclass(frozen=True)
class Tree:
    """Node i is the leaf of sample i, or an inner node if there is no such sample."""

    order: list[int]  # from the root, each node before its children and depth first
    parent: dict[int, int]
    length: dict[int, float]  # of the branch above a node
    midpoints: frozenset[int] = frozenset()  # the roots of groups that were joined on their own

    @cached_property
    def children(self) -> dict[int, list[int]]:
        below: dict[int, list[int]] = {node: [] for node in self.order}
        for node in self.order[1:]:
            below[self.parent[node]].append(node)
        return below

    @cached_property
    def depth(self) -> dict[int, float]:
        depth = {self.order[0]: 0.0}
        for node in self.order[1:]:
            depth[node] = depth[self.parent[node]] + self.length[node]
        return depth

    @property
    def leaves(self) -> list[int]:
        return [node for node in self.order if not self.children[node]]


def upgma(distances: F64) -> Tree:
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    heights, edges = [0.0] * len(distances), []
    for *joined, distance, _ in linkage(squareform(distances, checks=False), "average"):
        edges += [(len(heights), int(i), distance / 2 - heights[int(i)]) for i in joined]
        heights.append(distance / 2)
    return _rooted(edges, len(heights) - 1)


def neighbour_joining(distances: F64) -> Tree:
    """Saitou and Nei's method, rooted at the midpoint. It overwrites `distances`."""
    d, nodes, edges = distances, list(range(len(distances))), []
    totals = d.sum(axis=1)
    np.fill_diagonal(d, np.inf)
    while len(nodes) > 2:
        n = len(nodes)
        d, totals = d[:n, :n], totals[:n]
        i, j = _neighbours(d, totals / (n - 2))
        between, joint = float(d[i, j]), 2 * len(distances) - n
        # Noise can make a branch negative. Its sister gives up the difference.
        to_i = min(max((between + (totals[i] - totals[j]) / (n - 2)) / 2, 0), max(between, 0))
        edges += [(joint, nodes[i], to_i), (joint, nodes[j], max(between - to_i, 0))]
        d[i, i] = d[j, j] = 0
        joined = (d[i] + d[j] - between) / 2
        totals -= joined + between
        totals[i], joined[i] = joined.sum(), np.inf
        # The joint takes the place of i, and the last node that of j.
        d[i] = d[:, i] = joined
        d[j] = d[:, j] = d[-1]
        d[j, j], totals[j] = np.inf, totals[-1]
        nodes[i], nodes[j] = joint, nodes[-1]
        nodes.pop()
    return _rooted_at_midpoint([*edges, (nodes[0], nodes[1], max(float(d[0, 1]), 0))])


def reach_of(hashes: float, k: int) -> tuple[float, float]:
    """The Mash distances at which such sketches share enough to measure by, and half a hash."""
    return math.log(max(hashes / _ENOUGH_SHARED, 4)) / k, math.log(max(2 * hashes, 8)) / k


def within_reach(distances: F64, reach: float, limit: float) -> Tree:
    """Neighbour joining, which would spread the noise of far pairs to every tip, is kept from them.

    It joins each group whose pairs are all within `reach`. The groups are joined by their mean
    distances, none of which counts as more than `limit`.
    """
    if distances.max() <= reach:
        return neighbour_joining(distances)
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    np.minimum(distances, limit, out=distances)
    labels = fcluster(linkage(squareform(distances, checks=False), "complete"), reach, "distance")
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    new_nodes, edges, tops = itertools.count(len(distances)), [], []
    for members in groups:
        tree = Tree([0], {}, {})
        if len(members) > 1:
            tree = neighbour_joining(distances[np.ix_(members, members)])
        node = {i: int(members[i]) if i < len(members) else next(new_nodes) for i in tree.order}
        edges += [(node[tree.parent[i]], node[i], tree.length[i]) for i in tree.order[1:]]
        tops.append((node[tree.order[0]], max(tree.depth.values())))
    midpoints = frozenset(top for top, _ in tops)
    rows = np.array([distances[members].mean(axis=0) for members in groups])
    between = np.array([rows[:, members].mean(axis=1) for members in groups])
    for *joined, distance, _ in linkage(squareform(between, checks=False), "average"):
        below = [tops[int(i)] for i in joined]
        top = next(new_nodes)
        height = max(distance / 2, *(own for _, own in below))
        tops.append((top, height))
        edges += [(top, child, height - own) for child, own in below]
    return replace(_rooted(edges, tops[-1][0]), midpoints=midpoints)


def _neighbours(d: F64, means: F64) -> tuple[int, int]:
    """The pair with the least d[i, j] − means[i] − means[j], in strips that stay in cache."""
    best, strip = (np.inf, 0, 1), max(1, (1 << 15) // len(d))
    for top in range(0, len(d) - 1, strip):
        scores = d[top : top + strip, top:] - means[top:]
        least = scores.min(axis=1) - means[top : top + strip]
        row = int(least.argmin())
        best = min(best, (least[row], top + row, top + int(scores[row].argmin())))
    return min(best[1:]), max(best[1:])


def _rooted(edges: list[Edge], root: int) -> Tree:
    around: dict[int, list[tuple[int, float]]] = {}
    for a, b, length in edges:
        around.setdefault(a, []).append((b, length))
        around.setdefault(b, []).append((a, length))
    tree, waiting = Tree([], {}, {}), [root]
    while waiting:
        node = waiting.pop()
        tree.order.append(node)
        for other, length in reversed(around[node]):
            if other != tree.parent.get(node):
                tree.parent[other], tree.length[other] = node, float(length)
                waiting.append(other)
    return tree


def _rooted_at_midpoint(edges: list[Edge]) -> Tree:
    node = 0
    for _ in range(2):  # the leaf furthest from any leaf is one end of the longest path
        tree = _rooted(edges, node)
        node = max(tree.leaves, key=tree.depth.__getitem__)
    half = tree.depth[node] / 2
    while tree.depth[tree.parent[node]] > half:
        node = tree.parent[node]
    above = tree.parent[node]
    root, others = len(tree.order), [e for e in edges if {*e[:2]} != {node, above}]
    halves = [(root, above, half - tree.depth[above]), (root, node, tree.depth[node] - half)]
    return _rooted(others + halves, root)
