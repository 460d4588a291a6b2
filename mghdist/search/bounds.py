"""Ruling pairs out from the number of hashes that they share, before their windows are compared.

Unrelated genomes share a hash or two, and such pairs far outnumber the related ones. Take two
sketches of one sampler, with n and m hashes, that share s. Wherever one narrows their common
window it is full, so the window holds at least max(n, m) hashes of their union. It holds at most
n + m − s. So their Jaccard is from s / (n + m − s) to s / max(n, m).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.pairs.request import Found, Limit, Request
from mghdist.core.sketch_set import I64
from mghdist.search.database import Database


def _of_dice(dice: float) -> float:
    return dice / (2 - dice)


# For each metric that follows from Jaccard, the least Jaccard that passes a limit at some k.
_JACCARD_AT: dict[str, Callable[[Limit, int], float]] = {
    "jaccard": lambda limit, k: max(limit.least, 0),
    "dice": lambda limit, k: _of_dice(max(limit.least, 0)),
    "ani": lambda limit, k: _of_dice(max(limit.least, 0) ** k),
    "mash_distance": lambda limit, k: _of_dice(math.exp(-k * limit.most)) * (limit.most < 1),
}


class Bounds(NamedTuple):
    """By default they rule out nothing."""

    jaccard: float = 0  # that a pair needs
    top: int = 0  # each query's pairs that are wanted, if those are the ones of greatest Jaccard

    @classmethod
    def of(cls, request: Request, queries: Database, references: Database) -> "Bounds":
        samplers = {each.params.sampler for each in (*queries.sets, *references.sets)}
        k, is_plain = queries.params.k, request.estimator == "window" and request.min_count == 1
        if len(samplers) > 1 or not (is_plain and k):
            return cls()
        limits = [each for each in request.limits if each.metric in _JACCARD_AT]
        jaccard = max((_JACCARD_AT[each.metric](each, k) for each in limits), default=0)
        top = min(request.top or 0, len(references) + 1)
        return cls(jaccard, top if request.is_ranked_by_jaccard else 0)


class Floors:
    """How many hashes each of some queries must share with a reference, to better its rows so far.

    Threads read and raise them at once. A floor that is out of date only spares less work.
    """

    def __init__(self, numbers: I64, sizes: I64, top: int) -> None:
        self._numbers, self._sizes, self._top = numbers, sizes, top
        self.least: NDArray[np.uint32] = np.zeros(len(numbers), np.uint32)

    def raise_by(self, found: Found) -> None:
        """`found` has the best rows of its queries, in order, from some of the references."""
        ranks = np.arange(len(found.query)) - found.query.searchsorted(found.query)
        last = ranks == self._top - 1
        places, jaccard = self._numbers.searchsorted(found.query[last]), -found.ranks[0, last]
        least = np.ceil(jaccard * self._sizes[places] * (1 - 1e-9))
        self.least[places] = np.maximum(self.least[places], least)
