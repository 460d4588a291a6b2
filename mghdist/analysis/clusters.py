"""Grouping genomes by identity, with the best of each group as its representative."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.request import Limit, Request
from mghdist.analysis.search import search_in_tiles
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64, SketchSet
from mghdist.execution.threads import ThreadPool

BATCH_HASHES = 1 << 24  # that are in memory at once, besides the representatives'
_FIRST_STEP, _LAST_STEP = 16, 1024  # genomes that are compared with each other at once
_UNLIKE = 5  # times the size: a plasmid is not its host

Links = tuple[I64, I64, F64]  # two genomes' numbers, and their identity


class Genomes(NamedTuple):
    """Some sketches, with the number of each among all."""

    numbers: I64
    sets: Sequence[SketchSet]

    def where(self, picked: NDArray[np.bool_]) -> "Genomes":
        masks = np.split(picked, np.cumsum([len(each) for each in self.sets[:-1]], dtype=int))
        parts = [
            x for each, mask in zip(self.sets, masks, strict=True) for x in each.parts_of(mask)
        ]
        return Genomes(self.numbers[picked], parts)

    def among(self, numbers: NDArray[Any]) -> "Genomes":
        return self.where(np.isin(self.numbers, numbers))

    def plus(self, other: "Genomes") -> "Genomes":
        return Genomes(np.concatenate([self.numbers, other.numbers]), [*self.sets, *other.sets])


class Clustering:
    """`order` lists the genomes best first, and `sizes` has their distinct k-mers."""

    def __init__(
        self, sets: Sequence[SketchSet], order: I64, sizes: F64, least: float, pool: ThreadPool
    ) -> None:
        self._all, self._order, self._sizes = Genomes(np.arange(len(order)), sets), order, sizes
        self._rank, self._least, self._pool = order.argsort(), least, pool

    def _links(
        self, few: Genomes, many: Genomes | None, any_at_all: bool = False
    ) -> Iterator[Links]:
        """The pairs that are close enough to join. The side to index is `few`."""
        if not len(few.numbers) or (many and not len(many.numbers)):
            return
        request = Request(
            ("identity",), limits=(Limit("identity", 1e-9 if any_at_all else self._least),)
        )
        before = 0
        for found, names, *_ in search_in_tiles(few.sets, many and many.sets, request, self._pool):
            a, b = few.numbers[found.query + before], (many or few).numbers[found.reference]
            sizes = np.sort([self._sizes[a], self._sizes[b]], axis=0)
            alike = any_at_all | (_UNLIKE * sizes[0] >= sizes[1])
            yield a[alike], b[alike], found.values[0, alike]
            before += len(names)

    def greedy(self) -> tuple[I64, F64]:
        """Each genome's representative, and its identity with that one."""
        chosen = Genomes(np.empty(0, np.int64), [])
        hashes = np.concatenate([each.rows.sizes for each in self._all.sets])[self._order].cumsum()
        for batch in np.split(self._order, np.flatnonzero(np.diff(hashes // BATCH_HASHES)) + 1):
            left, step = self._beyond(chosen, self._all.among(batch)), _FIRST_STEP
            while len(left.numbers):
                best = left.numbers[self._rank[left.numbers].argsort()[:step]]
                new = self._pick(left.among(best))
                chosen, step = chosen.plus(new), min(2 * step, _LAST_STEP)
                left = self._beyond(new, left.where(~np.isin(left.numbers, best)))
        return self._assign(chosen, self._links(chosen, self._all))

    def _beyond(self, chosen: Genomes, genomes: Genomes) -> Genomes:
        """Those that join none of the chosen."""
        swapped = len(chosen.numbers) > len(genomes.numbers)
        links = self._links(genomes, chosen) if swapped else self._links(chosen, genomes)
        joined = np.concatenate([genomes.numbers[:0], *(each[not swapped] for each in links)])
        return genomes.where(~np.isin(genomes.numbers, joined)) if len(joined) else genomes

    def _pick(self, genomes: Genomes) -> Genomes:
        order = genomes.numbers[self._rank[genomes.numbers].argsort()]
        close = np.zeros((len(order), len(order)), bool)
        for links in self._links(genomes, None):
            a, b = (self._rank[order].searchsorted(self._rank[each]) for each in links[:2])
            close[a, b] = close[b, a] = True
        free = np.ones(len(order), bool)
        for i in range(len(order)):
            free[i + 1 :] &= ~(close[i, i + 1 :] & free[i])
        return genomes.among(order[free])

    def _assign(self, chosen: Genomes, links: Iterator[Links]) -> tuple[I64, F64]:
        """To the nearest, and of equally near ones the best."""
        nearest, identity = self._all.numbers.copy(), np.zeros(len(self._order))
        for a, b, values in links:
            a, b = np.concatenate([a, nearest[b]]), np.concatenate([b, b])
            values = np.concatenate([values, identity[b[: len(values)]]])
            order = np.lexsort((self._rank[a], -values, b))
            order = order[np.diff(b[order], prepend=-1) > 0]
            nearest[b[order]], identity[b[order]] = a[order], values[order]
        nearest[chosen.numbers] = chosen.numbers
        identity[chosen.numbers] = np.where(self._sizes[chosen.numbers] > 0, 1, np.nan)
        return nearest, identity

    def single(self) -> tuple[I64, F64]:
        """As `greedy`, for connected components. A member may share nothing with their best."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        numbers = best = self._all.numbers
        for a, b, _ in self._links(self._all, None):
            edges = np.concatenate([a, numbers]), np.concatenate([b, best])
            graph = coo_array((np.ones(len(edges[0]), bool), edges), (len(numbers),) * 2)
            labels = connected_components(graph, directed=False)[1]
            best = self._order[np.unique(labels[self._order], return_index=True)[1]][labels]
        identity = np.where((best == numbers) & (self._sizes > 0), 1, np.nan)
        for a, b, values in self._links(self._all.among(best[best != numbers]), self._all, True):
            own = (best[b] == a) & (a != b)
            identity[b[own]] = values[own]
        return best, identity
