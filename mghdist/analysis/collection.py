"""Comparable sketches of any samplers, with their windows, as the C code takes them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.analysis.adjustment import Adjustment, narrowed
from mghdist.analysis.library import Library
from mghdist.analysis.rare import RareFilter
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64, Mask, SketchSet, blocks_of
from mghdist.core.window import BOTTOMS, BUCKETS, U64, Window
from mghdist.errors import MghdistError

_MAX_HASHES = 2**32 - 2  # the C code numbers them in 32 bits
_LARGEST_BACTERIUM = 15e6  # k-mers, about those of Sorangium cellulosum
# Of the occurrences, within a factor of two of the median. Coverage with a log-normal spread of
# 0.8, which is very uneven for an isolate, has this many.
_IN_PEAK = 0.6


class _Columns(NamedTuple):
    """Each has an element for every sketch."""

    names: NDArray[np.object_]
    sizes: I64
    blank: Mask  # there may be no k-mer at all to compare
    are_reads: Mask
    counted: Mask
    lengths: F64  # of the genome, in k-mers
    length_errors: F64  # relative standard errors, of lengths that the sketch has to estimate

    @classmethod
    def of(cls, whole: SketchSet, windows: U64, kept: SketchSet, inside: SketchSet) -> "_Columns":
        """Of a block: as it is, without its rare hashes, and also inside narrower windows."""
        rows, reads = whole.rows, whole.are_reads()
        kmers, kmers_are_known = rows.totals[:, 2], rows.has_totals[:, 2]
        # A sampler that kept none of the k-mers still leaves an estimate, and an unbiased one.
        blank = (kept.rows.sizes == 0) & ~((rows.sizes == 0) & (kmers > 0))
        fractions = np.frombuffer(_native.fractions(windows.data))
        is_exact = kmers_are_known & ~reads
        lengths = np.where(is_exact, kmers, rows.sizes / fractions)
        errors = np.where(is_exact, 0, np.sqrt((1 - fractions) / np.maximum(rows.sizes, 1)))
        return cls(rows.names, inside.rows.sizes, blank, reads, rows.has_counts, lengths, errors)


class Marked(NamedTuple):
    words: U64
    library: Library


def _marked(whole: SketchSet, inside: SketchSet, first: int) -> Iterator[tuple[int, Marked]]:
    """The reads with marks in a block, whose first sketch has the number `first`."""
    if inside.marks is None:
        return
    for i in np.flatnonzero(inside.marks.present & whole.are_reads()).tolist():
        words = inside.marks.words[inside.offsets[i] : inside.offsets[i + 1]]
        yield first + i, Marked(words, Library.of(whole[i]))


class Collection:
    """At least one sketch. `with_counts` makes `overlaps` sum their counts.

    Hashes counted fewer than `min_count` times are dropped, which leaves each window as it was.
    With `within`, each window is narrowed to that one.
    `room` is how many hashes the sets have, if that is known, which makes holding them quicker.
    An `adjustment` comes before all that. `again` then reads the sets anew if `unfiltered` needs
    them, so that they are not held meanwhile.
    """

    _again: Callable[[], Iterable[SketchSet]] | None = None  # older pickles lack these two
    _adjustment = Adjustment()

    def __init__(
        self,
        sets: Iterable[SketchSet],
        *,
        min_count: int = 1,
        with_counts: bool = False,
        within: Window | None = None,
        room: int = 0,
        adjustment: Adjustment | None = None,
        again: Callable[[], Iterable[SketchSet]] | None = None,
    ) -> None:
        self.has_counts, self.rare = with_counts, RareFilter(min_count)
        if adjustment:
            self._adjustment, self._again = adjustment, again
        self._sets = list(sets) if min_count > 1 and not self._again else None
        hashes, windows, counts = _Reserved(room) if room else _Growing(), _Growing(), []
        parts: list[_Columns] = []
        self.marks: dict[int, Marked] = {}  # for the sketches of reads that have them
        first = 0
        for block in blocks_of(self._sets or sets):
            if not parts:
                self.params = block.params
            whole_windows = own_windows = block.windows()
            inside = kept = self.rare.apply(self._adjustment.apply(block))
            if self._adjustment.host:
                own_windows = narrowed(own_windows, self._adjustment.host.window)
            if within:
                own_windows = narrowed(own_windows, within)
                inside = kept.inside(own_windows)
            parts.append(_Columns.of(block, whole_windows, kept, inside))
            self.marks.update(_marked(block, inside, first))
            first += len(block)
            windows.add(own_windows.ravel())
            hashes.add(inside.hashes)
            counts.append(inside.counts)
        columns = _Columns._make(map(np.concatenate, zip(*parts, strict=True)))
        self.names, self.sizes, self.blank, self.are_reads, self.counted = columns[:5]
        self.lengths, self.length_errors = columns.lengths, columns.length_errors
        self.offsets = np.concatenate([[0], np.cumsum(self.sizes)])
        if self.offsets[-1] > _MAX_HASHES:
            raise MghdistError("more than 2^32 hashes at once; use a coarser sampler")
        self.hashes, self.counts = hashes.array(), np.concatenate(counts)
        edges = np.frombuffer(_native.edges(self.hashes.data, self.offsets.data), np.int64)
        self._edges = edges.reshape(len(self), -1)
        self._edges += self.offsets[:-1, None]
        self._windows = windows.array().reshape(len(self), -1)
        is_narrow = self._windows[:, :BUCKETS] != BOTTOMS
        self._deepest = (is_narrow * np.arange(1, BUCKETS + 1, dtype=np.uint8)).max(axis=1)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A `Comparison` that an early release pickled has its one sketch here, as `first`."""
        if "first" in state:
            state = vars(
                Collection([SketchSet.of([state["first"]])], with_counts=state["has_counts"])
            )
        vars(self).update(state)
        for i, (words, library) in self.marks.items():  # a release may have learnt less from them
            self.marks[i] = Marked(words, Library.of_marks(words, self.counts_of(i), library.span))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def fractions(self) -> F64:
        """Each sketch's own T."""
        return np.frombuffer(_native.fractions(self._windows.data), np.float64)

    @property
    def windows(self) -> U64:
        """For each sketch, its buckets' lowest hashes and then its ceiling."""
        return self._windows

    def hashes_of(self, i: int) -> U64:
        return self.hashes[self.offsets[i] : self.offsets[i + 1]]

    def window_of(self, i: int) -> Window:
        return Window(self._windows[i, :BUCKETS], int(self._windows[i, BUCKETS]))

    def counts_of(self, i: int) -> NDArray[Any]:
        return self.counts[self.offsets[i] : self.offsets[i + 1]]

    @property
    def unfiltered(self) -> "Collection":
        """With the rare hashes too, and not thinned, as a model of depth needs."""
        # Caching `self` would make a cycle, and every block of a search would stay in memory.
        return self if self._sets is None and not self._again else self._with_rare

    @cached_property
    def _with_rare(self) -> "Collection":
        sets = self._again() if self._again else self._sets or ()
        return Collection(sets, adjustment=replace(self._adjustment, depth=None, keeps_errors=True))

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
    def are_mixed(self) -> NDArray[np.bool_]:
        """Reads with no one peak of depth, or so thin and so many that they could hide several."""
        mixed = np.zeros(len(self), np.bool_)
        for i in np.flatnonzero(self.are_reads & self.counted).tolist():
            counts, depth = self.counts_of(i), self.depths[i]
            in_peak = counts[(counts >= max(2, depth / 2 - 1)) & (counts <= 2 * depth + 1)].sum()
            is_vast = depth < 4 and len(counts) / self.fractions[i] > _LARGEST_BACTERIUM
            mixed[i] = is_vast or in_peak < _IN_PEAK * counts[counts > 1].sum()
        return mixed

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


class _Reserved:
    """Up to `room` words. NumPy asks for huge pages, which spares a fault for every 512 of them."""

    def __init__(self, room: int) -> None:
        self._words, self._size = np.empty(room, np.uint64), 0

    def add(self, words: U64) -> None:
        if len(words) == len(self._words):
            self._words = words
        elif len(words):
            self._words[self._size : self._size + len(words)] = words
        self._size += len(words)

    def array(self) -> U64:
        return self._words[: self._size]
