"""How far the mates of a library overlap, from marks alone."""

import math

import numpy as np

from mghdist.analysis.library import fragments
from mghdist.core.marks import OFFSETS
from mghdist.core.window import U64


def by_strand(words: U64) -> U64:
    """Each strand's bits as a word of its own: a row for each strand."""
    return np.stack([words & np.uint64(2**OFFSETS - 1), words >> np.uint64(OFFSETS)])


def mate_overlap(words: U64) -> float:
    """The share of these true k-mers' occurrences that the mate has too, at the least.

    Such a pair adds to both strands alike. So the strands' squared difference is, on average, the
    number of the other occurrences, at any depth and however uneven it is.
    """
    first, second = map(fragments, by_strand(words))
    total = first.sum() + second.sum()
    if not total:
        return 0.0
    squares = (first - second) ** 2
    unpaired = squares.sum() / total
    error = math.sqrt(((squares - unpaired * (first + second)) ** 2).sum() + 1) / total
    return max(0.0, float(1 - unpaired - error))
