"""Comparable sketches of any samplers, with their windows, as the C code takes them."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.analysis.rare import RareFilter
from mghdist.core.estimate import F64
from mghdist.core.samplers import Sampler
from mghdist.core.sketch import require_comparable
from mghdist.core.sketch_set import SketchSet, blocks_of
from mghdist.core.window import BOTTOMS, BUCKETS, U64, Window
from mghdist.errors import MghdistError

_MAX_HASHES = 2**32 - 2


class Collection:
    """`needs_counts` names a use for which every sketch must have counts.

    Hashes counted fewer than `min_count` times are dropped, which leaves each window as it was.
    """

    def __init__(
        self,
        sets: Iterable[SketchSet],
        *,
        min_count: int = 1,
        needs_counts: str = "",
        within: Window | None = None,
    ) -> None:
        """With `within`, each window is narrowed to that one."""
        self.has_counts = bool(needs_counts)
        self.samplers: dict[Sampler, str] = {}  # each with the name of one sketch that has it
        self._sets = list(sets) if min_count > 1 else None
        hashes, windows, rare = _Growing(), _Growing(), RareFilter(min_count)
        columns: list[tuple[NDArray[Any], ...]] = []
        for block in blocks_of(self._sets or sets):
            if not columns:
                self.first = block.take(np.zeros(1, int))[0]
            elif block.params is not self.first.params:
                require_comparable(self.first, block[0])
            rows = block.rows
            self.samplers.setdefault(block.params.sampler, rows.names[0])
            if (needs_counts or min_count > 1) and not rows.has_counts.all():
                name, use = rows.names[~rows.has_counts][0], needs_counts or "--min-count"
                raise MghdistError(f"{name!r} has no counts, which {use} needs")
            own, kept = block.windows(), rare.apply(block)
            # A sampler that kept none of the k-mers still leaves an estimate, and an unbiased one.
            blank = (kept.rows.sizes == 0) & ~((rows.sizes == 0) & (rows.totals[:, 2] > 0))
            reads, lengths = (
                block.are_reads(),
                rows.sizes / np.frombuffer(_native.fractions(own.data)),
            )
            lengths = np.where(rows.has_totals[:, 2] & ~reads, rows.totals[:, 2], lengths)
            if within:
                np.maximum(own[:, :BUCKETS], within.low, out=own[:, :BUCKETS])
                np.minimum(own[:, BUCKETS], np.uint64(within.ceiling), out=own[:, BUCKETS])
                kept = kept.inside(own)
            windows.add(own.ravel())
            hashes.add(kept.hashes)
            columns.append(
                (rows.names, kept.rows.sizes, blank, reads, rows.has_counts, lengths, kept.counts)
            )
        if not columns:
            raise MghdistError("there are no sketches to compare")
        rare.report()
        # Where a sketch is blank, there may be no k-mer at all to compare.
        joined = map(np.concatenate, zip(*columns, strict=True))
        (
            self.names,
            self.sizes,
            self.blank,
            self.are_reads,
            self.counted,
            self.lengths,
            self.counts,
        ) = joined
        self.offsets = np.concatenate([[0], np.cumsum(self.sizes)])
        if self.offsets[-1] > _MAX_HASHES:
            raise MghdistError("more than 2^32 hashes at once; compare in parts, with --against")
        self.hashes = hashes.array()
        edges = np.frombuffer(_native.edges(self.hashes.data, self.offsets.data), np.int64)
        self._edges = edges.reshape(len(self), -1)
        self._edges += self.offsets[:-1, None]
        self._windows = windows.array().reshape(len(self), -1)
        narrowed = self._windows[:, :BUCKETS] != BOTTOMS
        self._deepest = (narrowed * np.arange(1, BUCKETS + 1, dtype=np.uint8)).max(axis=1)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def fractions(self) -> F64:
        """Each sketch's own T."""
        return np.frombuffer(_native.fractions(self._windows.data), np.float64)

    def hashes_of(self, i: int) -> U64:
        return self.hashes[self.offsets[i] : self.offsets[i + 1]]

    def window_of(self, i: int) -> Window:
        return Window(self._windows[i, :BUCKETS], int(self._windows[i, BUCKETS]))

    def counts_of(self, i: int) -> NDArray[Any]:
        return self.counts[self.offsets[i] : self.offsets[i + 1]]

    @property
    def unfiltered(self) -> "Collection":
        """With the rare hashes too, which a model of depth needs."""
        # Caching `self` would make a cycle, and every block of a search would stay in memory.
        return self if self._sets is None else self._with_rare

    @cached_property
    def _with_rare(self) -> "Collection":
        return Collection(self._sets or ())

    @cached_property
    def depths(self) -> F64:
        """A rough depth for reads: the count of their median k-mer. For an assembly, infinity."""
        depths = np.full(len(self), np.inf)
        for i in np.flatnonzero(self.are_reads).tolist():
            counts = np.sort(self.counts_of(i)).astype(float)
            # The mean breaks ties. Errors can be most of the k-mers, so those seen once stay out.
            repeats = counts[counts > 1].cumsum()
            median = (
                counts[counts > 1][repeats.searchsorted(repeats[-1] / 2)] if len(repeats) else 0
            )
            depths[i] = median + len(repeats) / (len(counts) + 1)
        return depths

    @cached_property
    def single_copy(self) -> U64:
        """For each sketch, the least and the most count of a k-mer that its genome has once."""
        least = np.zeros(len(self))
        filled = self.sizes > 0
        least[filled] = np.minimum.reduceat(self.counts, self.offsets[:-1][filled])
        depths = np.where(self.are_reads & self.counted, np.floor(self.depths), np.nan)
        # In reads it is counted too often to be an error, and too seldom to be a repeat.
        trusted = np.column_stack([np.maximum(2, depths // 5 + 1), 1.6 * depths + 3])
        return np.where(np.isnan(trusted), least[:, None], trusted).astype(np.uint64)

    @cached_property
    def _wide_counts(self) -> U64:
        return self.counts.astype(np.uint64)

    def picked(self, picks: NDArray[Any], counts: bool = False) -> tuple[memoryview, ...]:
        """One side of `_native.overlaps`."""
        wide = self._wide_counts if counts or self.has_counts else self.hashes[:0]
        own = self.hashes, wide, self._edges, self._windows, self._deepest
        return tuple(each.data for each in (*own, np.ascontiguousarray(picks, np.uint32)))


class _Growing:
    """Words that are never held twice: a single part is not copied, and more grow in place."""

    def __init__(self) -> None:
        self._data: memoryview | bytearray = bytearray()

    def add(self, words: U64) -> None:
        if not len(self._data):
            self._data = words.data
            return
        if not isinstance(self._data, bytearray):
            self._data = bytearray(self._data)
        self._data += words.data

    def array(self) -> U64:
        return np.frombuffer(self._data, np.uint64)
