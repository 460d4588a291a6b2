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
    """Counts are kept only if `needs_counts` names a use for them.

    Hashes counted fewer than `min_count` times are dropped, which leaves each window as it was.
    """

    def __init__(
        self, sets: Iterable[SketchSet], *, min_count: int = 1, needs_counts: str = ""
    ) -> None:
        self.has_counts = bool(needs_counts)
        self.samplers: dict[Sampler, str] = {}  # each with the name of one sketch that has it
        hashes, counts, windows = _Growing(), _Growing(), _Growing()
        columns: list[tuple[NDArray[Any], ...]] = []
        rare = RareFilter(min_count)
        for block in blocks_of(sets):
            if not columns:
                self.first = block.take(np.zeros(1, int))[0]
            elif block.params is not self.first.params:
                require_comparable(self.first, block[0])
            self.samplers.setdefault(block.params.sampler, block.rows.names[0])
            if (needs_counts or min_count > 1) and not block.rows.has_counts.all():
                name, use = (
                    block.rows.names[~block.rows.has_counts][0],
                    needs_counts or "--min-count",
                )
                raise MghdistError(f"{name!r} has no counts, which {use} needs")
            windows.add(block.windows().ravel())
            kept = rare.apply(block)
            hashes.add(kept.hashes)
            counts.add(kept.counts.astype(np.uint64) if needs_counts else kept.hashes[:0])
            # A sampler that kept none of the k-mers still leaves an estimate, and an unbiased one.
            unlucky = (block.rows.sizes == 0) & (block.rows.totals[:, 2] > 0)
            columns.append((block.rows.names, kept.rows.sizes, (kept.rows.sizes == 0) & ~unlucky))
        if not columns:
            raise MghdistError("there are no sketches to compare")
        rare.report()
        # Where a sketch is blank, there may be no k-mer at all to compare.
        self.names, self.sizes, self.blank = map(np.concatenate, zip(*columns, strict=True))
        self.offsets = np.concatenate([[0], np.cumsum(self.sizes)])
        if self.offsets[-1] > _MAX_HASHES:
            raise MghdistError("more than 2^32 hashes at once; compare in parts, with --against")
        self.hashes, self.counts = hashes.array(), counts.array()
        edges = np.frombuffer(_native.edges(self.hashes.data, self.offsets.data), np.int64)
        self._edges = edges.reshape(len(self), -1)
        self._edges += self.offsets[:-1, None]
        self._windows = windows.array().reshape(len(self), -1)
        narrowed = self._windows[:, :BUCKETS] != BOTTOMS
        self._depths = (narrowed * np.arange(1, BUCKETS + 1, dtype=np.uint8)).max(axis=1)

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

    def picked(self, picks: NDArray[Any]) -> tuple[memoryview, ...]:
        """One side of `_native.overlaps`."""
        own = self.hashes, self.counts, self._edges, self._windows, self._depths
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
