"""The support of a tree's branches: how often a random part of the hashes gives each again."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mghdist.analysis.adjustment import Adjustment, with_reads_told
from mghdist.analysis.pairs.trees import Tree
from mghdist.core.sketch_set import Mask, SketchSet
from mghdist.core.window import U64

# The step and the multipliers of SplitMix64, after which each bit depends on all the others.
_STEP, _MULTIPLIERS = 0x9E3779B97F4A7C15, (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)


def share_to_keep(changed_kmers: int, fraction: float) -> float:
    """So that a resample varies as much as it would if sites were drawn, and not hashes.

    The k-mers that one substitution changes come and go together. Where a sketch has a `fraction`
    of them, that multiplies the variance of a count of hashes by `inflation`. Keeping a share p
    adds (1 − p) / p times the variance of independent hashes, so sparse sketches keep a half.
    """
    inflation = 1 + (changed_kmers - 1) * fraction
    return 1 / (1 + inflation)


@dataclass(frozen=True, eq=False)
class Resample(Adjustment):
    """Keeps a `share` of all possible hashes. Which, depends only on its `number`."""

    number: int = 0
    share: float = 0.5

    def __bool__(self) -> bool:
        return True

    @property
    def fingerprint(self) -> str:
        return f"resample {self.number} of {self.share!r}"

    def keeps(self, hashes: U64) -> Mask:
        mixed = hashes + np.uint64((self.number + 1) * _STEP % 2**64)
        for multiplier in _MULTIPLIERS:
            mixed ^= mixed >> np.uint64(30)
            mixed *= np.uint64(multiplier)
        return mixed < np.uint64(self.share * 2**64)

    def apply(self, block: SketchSet) -> SketchSet:
        return with_reads_told(block).keeping(self.keeps(block.hashes))


def support_of(tree: Tree, resampled: Iterable[Tree], shortest: float) -> dict[int, int]:
    """For the branch above each inner node, the percentage of the trees that have it, rounded down.

    Ties are broken alike in every tree, so only a branch longer than `shortest` counts. Every tree
    has a leaf's branch, so that gets no support, even where a root cuts it in two.
    """
    seen, trees = Counter[int](), 0
    for other in resampled:
        lengths: dict[int, float] = {}
        for node, split in _splits(other).items():  # the two branches at the root are one
            lengths[split] = lengths.get(split, 0) + other.length[node]
        seen.update(split for split, length in lengths.items() if length > shortest)
        trees += 1
    roots = {tree.order[0], *tree.midpoints}

    def is_of_leaf(node: int) -> bool:
        parent = tree.parent[node]
        ends = tree.children[parent] if parent in roots else [node]
        return not all(tree.children[end] for end in ends)

    splits = _splits(tree).items()
    return {node: 100 * seen[split] // trees for node, split in splits if not is_of_leaf(node)}


def _splits(tree: Tree) -> dict[int, int]:
    """For the branch above each node, a bit for every leaf on the side that lacks leaf 0."""
    below: dict[int, int] = {}
    for node in reversed(tree.order):
        below[node] = sum(below[child] for child in tree.children[node]) or 1 << node
    every = below.pop(tree.order[0])
    return {node: leaves ^ every if leaves & 1 else leaves for node, leaves in below.items()}
