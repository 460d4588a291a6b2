"""Pairs from an index of all the references, a block of queries at a time."""

import threading
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from mghdist import _native
from mghdist.analysis.collection import Collection
from mghdist.analysis.doubts import Doubts
from mghdist.analysis.overlap import Overlaps, overlaps
from mghdist.analysis.request import Found, Request
from mghdist.core.samplers import Sampler
from mghdist.core.sketch import require_comparable
from mghdist.core.sketch_set import SketchSet
from mghdist.errors import MghdistError

_PAIRS_PER_BLOCK = 1 << 16
_SPARSE_PAIRS_PER_BLOCK = 1 << 21  # most share nothing, and so are never made
_FEW_QUERIES = 8  # times fewer hashes than the references have

_indexing = threading.Lock()


class Pairs:
    """One comparison. It is the same on every worker, which builds its own index when needed."""

    def __init__(
        self, queries: Iterable[SketchSet], references: Iterable[SketchSet] | None, request: Request
    ) -> None:
        self.request = request
        weighted = request.weighted
        self.queries = Collection(queries, min_count=request.min_count, needs_counts=weighted)
        self.references = self.queries
        if references is not None:
            self.references = Collection(references, needs_counts=weighted)
            require_comparable(self.queries.first, self.references.first)
        self._union_sampler = self._common_sampler() if request.estimator == "paper" else None
        self._index: _native.Index | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_index": None}

    def unlimited(self) -> "Pairs":
        """The same comparison, with no pair left out."""
        every = copy(self)
        every.request = replace(self.request, limits=(), top=None)
        return every

    @property
    def all_pairs(self) -> bool:
        return self.references is self.queries

    def _common_sampler(self) -> Sampler:
        (sampler, name), *others = {**self.queries.samplers, **self.references.samplers}.items()
        for other, other_name in others:
            if (coarser := sampler.coarser(other)) is None:
                raise MghdistError(
                    f"the paper's estimator cannot compare {name!r} and {other_name!r}: "
                    f"the sampler is {sampler} and {other}; the window estimator can"
                )
            sampler = coarser
        return sampler

    def blocks(self) -> list[range]:
        pairs = _SPARSE_PAIRS_PER_BLOCK if self.request.sparse else _PAIRS_PER_BLOCK
        step, n = max(1, pairs // len(self.references)), len(self.queries)
        return [range(start, min(start + step, n)) for start in range(0, n, step)]

    def _indexed(self) -> _native.Index:
        with _indexing:
            if self._index is None:
                hashes, offsets = self.references.hashes, self.references.offsets
                if len(self.queries.hashes) * _FEW_QUERIES < len(hashes):
                    # Looking a hash up in a small index is far quicker than indexing it.
                    asked = _native.Index(self.queries.hashes.data, self.queries.offsets.data)
                    places = np.flatnonzero(np.frombuffer(asked.find(hashes.data), np.bool_))
                    hashes, offsets = hashes[places], places.searchsorted(offsets)
                self._index = _native.Index(hashes.data, offsets.data)
            return self._index

    def overlaps(self, block: range, *, triangle: bool, diagonal: bool) -> Overlaps:
        queries, zeros = self.queries, not self.request.sparse
        data = self._indexed().count(
            queries.hashes.data, queries.offsets.data, block.start, block.stop, triangle, zeros
        )
        query, reference, shared = np.frombuffer(data, np.uint32).reshape(-1, 3).T
        if not diagonal:
            others = query != reference
            query, reference, shared = query[others], reference[others], shared[others]
        return overlaps(queries, self.references, query, reference, shared, self._union_sampler)

    def only(self) -> Overlaps:
        """The first query with the first reference. One pair needs no index."""
        first = np.zeros(1, np.uint32)
        return overlaps(self.queries, self.references, first, first, None, self._union_sampler)

    def found(self, block: range) -> tuple[Found, Doubts]:
        # A query's best matches can come before it.
        triangle = self.all_pairs and self.request.top is None
        pairs = self.overlaps(block, triangle=triangle, diagonal=not self.all_pairs)
        return self.request.select(pairs)
