"""Pairs from references that are never all in memory: they stream past an index of the queries.

That is the quick way for a few queries. Many are taken a tile at a time.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.analysis.collection import Collection
from mghdist.analysis.doubts import Doubts
from mghdist.analysis.overlap import overlaps
from mghdist.analysis.request import Found, Request
from mghdist.core.sketch import require_comparable
from mghdist.core.sketch_set import SketchSet
from mghdist.execution.threads import ThreadPool

FEW_QUERIES = 128  # whose rows take less memory than the references would
TILE_HASHES = 1 << 25
_PAIRS_AT_ONCE = 1 << 20
_MOST_FOUND = 256 << 20  # bytes of rows that wait for the end of a tile

Named = tuple[Found, NDArray[np.object_], NDArray[np.object_], Doubts]  # with both sides' names


def search(
    queries: Collection, references: Iterable[SketchSet], request: Request, pool: ThreadPool
) -> Iterator[Named]:
    """One pass over the references, for FEW_QUERIES or for references that are few too."""
    names = []

    def noted() -> Iterator[SketchSet]:
        for each in references:
            names.append(each.rows.names)
            yield each

    found = (tile := _Tile(queries, request)).search(noted(), pool, np.inf)
    assert found is not None
    yield found, queries.names, np.concatenate(names), tile.doubts


def search_in_tiles(
    queries: Sequence[SketchSet],
    references: Sequence[SketchSet] | None,
    request: Request,
    pool: ThreadPool,
) -> Iterator[Named]:
    """A pass for each tile. The request must be sparse, and have no `min_count`."""
    names = np.concatenate([each.rows.names for each in references or queries])
    offsets = np.cumsum(np.concatenate([[0], *(each.rows.sizes for each in queries)]))
    start, hashes = 0, TILE_HASHES
    while start < len(offsets) - 1:
        stop = min(int(offsets.searchsorted(offsets[start] + hashes)), len(offsets) - 1)
        rows = Collection(_between(queries, start, stop), needs_counts=request.weighted)
        tile = _Tile(rows, request, start if references is None else None)
        divisible = hashes > 1 and stop > start + 1
        found = tile.search(references or queries, pool, _MOST_FOUND if divisible else np.inf)
        doubts = tile.doubts
        del tile
        if found is None:
            hashes = max(1, min(hashes, offsets[stop] - offsets[start]) // 8)
            continue
        yield found, rows.names, names, doubts
        start = stop
        hashes = min(TILE_HASHES, hashes * (2 if found.nbytes < _MOST_FOUND // 4 else 1))
        del rows, found


def _between(sets: Iterable[SketchSet], start: int, stop: int) -> Iterator[SketchSet]:
    for first, each, number in _blocks(sets):
        low, high = max(start - first, 0), min(stop - first, _length(each, number))
        if low < high:
            yield each.block(number).between(low, high)


def _blocks(sets: Iterable[SketchSet]) -> Iterator[tuple[int, SketchSet, int]]:
    """Each block's first row among all, its set, and its number there. None is read."""
    before = 0
    for each in sets:
        yield from ((before + row, each, i) for i, row in enumerate(each.bounds[:-1]))
        before += len(each)


def _length(sketches: SketchSet, block: int) -> int:
    return sketches.bounds[block + 1] - sketches.bounds[block]


class _Tile:
    """`first` is the number of the first query, if the queries are among the references."""

    def __init__(self, queries: Collection, request: Request, first: int | None = None) -> None:
        self._queries, self._request, self._first = queries, request, first
        self._index = _native.Index(queries.hashes.data, queries.offsets.data)
        self.doubts: Doubts = {}
        # A query's best matches can come before it.
        self._triangle = first is not None and request.top is None

    def search(
        self, references: Iterable[SketchSet], pool: ThreadPool, room: float
    ) -> Found | None:
        """None if the rows would take more than `room` bytes."""
        blocks = _blocks(references)
        if self._triangle:
            blocks = (x for x in blocks if x[0] + _length(*x[1:]) > (self._first or 0))
        parts, size, merged = [self._request.nothing], 0, 0
        with closing(pool.stream(self._compare, blocks, ahead=2)) as results:
            for found, doubts in results:
                self.doubts = doubts | self.doubts
                parts.append(found)
                size += found.nbytes
                if self._request.top is not None and size > 2 * merged + (1 << 20):
                    parts = [self._request.merged(parts)]
                    size = merged = parts[0].nbytes
                if size > room:
                    return None
        return self._request.merged(parts)

    def _compare(self, item: tuple[int, SketchSet, int]) -> Iterator[tuple[Found, Doubts]]:
        before, sketches, number = item
        queries, request = self._queries, self._request
        rows, block = sketches.block(number), None
        require_comparable(queries.first, rows[0])
        arrays, step = (rows.hashes.data, rows.offsets.data), _PAIRS_AT_ONCE // len(queries) + 1
        for start in range(0, len(rows), step):
            stop = min(start + step, len(rows))
            data = self._index.count(*arrays, start, stop, False, not request.sparse)
            if not data and not request.weighted:  # which must refuse any with no counts
                continue
            block = block or Collection([rows], needs_counts=request.weighted)
            hits = np.frombuffer(data, np.uint32).reshape(-1, 3).astype(np.int64)
            reference, query, shared = hits[self._wanted(hits[:, 1], hits[:, 0] + before)].T
            found, doubts = request.select(overlaps(queries, block, query, reference, shared))
            yield found._replace(reference=found.reference + before), doubts

    def _wanted(self, query: NDArray[Any], reference: NDArray[Any]) -> NDArray[np.bool_] | slice:
        if self._first is None:
            return slice(None)
        query = query + self._first
        return np.asarray(query < reference if self._triangle else query != reference)
