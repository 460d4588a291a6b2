"""All pairs, or queries against references, a block of queries at a time."""

import threading
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mghdist import _native
from mghdist.analysis.collection import Collection
from mghdist.analysis.metrics import METRICS, metric_named
from mghdist.analysis.overlap import Overlaps, overlaps
from mghdist.core.estimate import F64
from mghdist.core.samplers import Sampler, whole_number
from mghdist.core.sketch import Sketch, require_comparable
from mghdist.errors import MghdistError

_PAIRS_PER_BLOCK = 1 << 16
_SPARSE_PAIRS_PER_BLOCK = 1 << 21  # most share nothing, and so are never made
_FEW_QUERIES = 8  # times fewer hashes than the references have

_indexing = threading.Lock()


@dataclass(frozen=True)
class Options:
    """What to estimate. The limits apply to the first metric."""

    metrics: tuple[str, ...] = ("jaccard", "ani")
    estimator: str = "window"
    min_count: int = 1
    least: float | None = None
    most: float | None = None
    top: int | None = None

    def __post_init__(self) -> None:
        for name in self.metrics:
            metric_named(name)
        if self.estimator not in ("window", "paper"):
            raise MghdistError(f"the estimator must be window or paper, not {self.estimator!r}")
        whole_number("min_count", self.min_count, 1, 2**63)

    @property
    def sparse(self) -> bool:
        """Whether pairs that share no hash can be left out unseen."""
        if self.metrics[0] == "union":
            return False
        if METRICS[self.metrics[0]].distance:
            return self.top is not None or (self.most is not None and self.most < 1)
        return self.top is not None or (self.least is not None and self.least > 0)


class Pairs:
    """One comparison. It is the same on every worker, which builds its own index when needed."""

    def __init__(
        self, queries: Iterable[Sketch], references: Iterable[Sketch] | None, options: Options
    ) -> None:
        self.options = options
        weighted = next((name for name in options.metrics if METRICS[name].weighted), "")
        self.queries = Collection(queries, min_count=options.min_count, needs_counts=weighted)
        self.references = self.queries
        if references is not None:
            self.references = Collection(references, needs_counts=weighted)
            require_comparable(self.queries.first, self.references.first)
        self._union_sampler = self._common_sampler() if options.estimator == "paper" else None
        self._index: _native.Index | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_index": None}

    def unlimited(self) -> "Pairs":
        """The same comparison, with no pair left out."""
        every = copy(self)
        every.options = replace(self.options, least=None, most=None, top=None)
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
        pairs = _SPARSE_PAIRS_PER_BLOCK if self.options.sparse else _PAIRS_PER_BLOCK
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
        queries, zeros = self.queries, not self.options.sparse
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

    def rows(self, block: range) -> tuple[Overlaps, F64]:
        """The pairs to report, and for each its metrics' columns, then shared and sampled."""
        options = self.options
        # A query's best matches can come before it.
        triangle = self.all_pairs and options.top is None
        pairs = self._selected(self.overlaps(block, triangle=triangle, diagonal=not self.all_pairs))
        columns = [column for name in options.metrics for column in METRICS[name](pairs)]
        return pairs, np.column_stack([*columns, pairs.s, pairs.u])

    def _selected(self, pairs: Overlaps) -> Overlaps:
        least, most, top = self.options.least, self.options.most, self.options.top
        if least is None and most is None and top is None:
            return pairs
        metric = METRICS[self.options.metrics[0]]
        value = metric(pairs)[0]
        low, high = -np.inf if least is None else least, np.inf if most is None else most
        # Identical sets have a zero denominator in kulczynski1, yet nothing is closer.
        value = np.where(np.isnan(value) & (pairs.s > 0) & (pairs.s == pairs.u), np.inf, value)
        picks = np.flatnonzero((value >= low) & (value <= high))
        if top is not None:
            query, value = pairs.query[picks], value[picks]
            # p-values underflow to 0, so ties go to the pair that shares more.
            order = np.lexsort(
                (-pairs.jaccard[0][picks], value if metric.distance else -value, query)
            )
            rank = np.arange(len(picks)) - query.searchsorted(query)
            picks = picks[order[rank < top]]
        return pairs.take(picks)
