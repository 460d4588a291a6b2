"""Many sketches in a few flat arrays, which is how the C code takes them."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.core.estimate import F64
from mghdist.core.samplers import Sampler
from mghdist.core.sketch import Sketch, outline, require_comparable
from mghdist.core.window import BOTTOMS, BUCKETS, U64, Window, bucket_edges
from mghdist.errors import MghdistError

_MAX_HASHES = 2**32 - 2


class Collection:
    """Comparable sketches, less the hashes counted fewer than `min_count` times.

    Counts are kept only if `needs_counts` names a use for them. Dropping hashes leaves each
    window as it was.
    """

    def __init__(
        self, sketches: Iterable[Sketch], *, min_count: int = 1, needs_counts: str = ""
    ) -> None:
        self.names: list[str] = []
        self.has_counts = bool(needs_counts)
        self.samplers: dict[Sampler, str] = {}  # each with the name of one sketch that has it
        # Byte arrays grow in place, so the hashes are never held twice.
        hashes, counts, outlines, thinned = bytearray(), bytearray(), bytearray(), {}
        offsets, sampler, blank = [0], None, []
        for sketch in sketches:
            if not self.names:
                self.first = sketch
            require_comparable(self.first, sketch)
            self.names.append(sketch.name)
            if sketch.sampler is not sampler:
                self.samplers.setdefault(sampler := sketch.sampler, sketch.name)
            own, own_counts = _filtered(sketch, min_count, needs_counts)
            hashes += own.data
            counts += own_counts.data
            outlines += outline(sketch)
            if len(own) < len(sketch.hashes):
                thinned[len(offsets) - 1] = bucket_edges(own)
            # A sampler that kept none of the k-mers still leaves an estimate, and an unbiased one.
            blank.append(not len(own) and not (sketch.kmers and not len(sketch.hashes)))
            offsets.append(offsets[-1] + len(own))
        if not self.names:
            raise MghdistError("there are no sketches to compare")
        if offsets[-1] > _MAX_HASHES:
            raise MghdistError("more than 2^32 hashes at once; compare in parts, with --against")

        self.hashes = np.frombuffer(hashes, np.uint64)
        self.counts = np.frombuffer(counts, np.uint64)
        self.offsets = np.array(offsets, np.int64)
        self.sizes = np.diff(self.offsets)
        self.blank = np.array(blank)  # there may be no k-mer at all to compare
        edges, windows = np.hsplit(np.frombuffer(outlines, np.int64).reshape(len(self), -1), 2)
        for i, own_edges in thinned.items():
            edges[i] = own_edges
        self._edges = edges + self.offsets[:-1, None]
        self._windows = windows.astype(np.uint64)
        narrowed = self._windows[:, :BUCKETS] != BOTTOMS
        self._depths = (narrowed * np.arange(1, BUCKETS + 1, dtype=np.uint8)).max(axis=1)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def fractions(self) -> F64:
        """Each sketch's own T."""
        each = self.picked(np.arange(len(self)))
        return np.frombuffer(_native.overlaps(each, each, False, b""), np.float64)[2::3]

    def hashes_of(self, i: int) -> U64:
        return self.hashes[self.offsets[i] : self.offsets[i + 1]]

    def window_of(self, i: int) -> Window:
        return Window(self._windows[i, :BUCKETS], int(self._windows[i, BUCKETS]))

    def picked(self, picks: NDArray[Any]) -> tuple[memoryview, ...]:
        """One side of `_native.overlaps`."""
        own = self.hashes, self.counts, self._edges, self._windows, self._depths
        return tuple(each.data for each in (*own, np.ascontiguousarray(picks, np.uint32)))


def _filtered(sketch: Sketch, min_count: int, needs_counts: str) -> tuple[U64, U64]:
    hashes, counts = sketch.hashes, sketch.counts
    if min_count == 1 and not needs_counts:
        return hashes, hashes[:0]
    if counts is None:
        use = needs_counts or "--min-count"
        raise MghdistError(f"{sketch.name!r} has no counts, which {use} needs")
    kept = counts >= min_count
    return hashes[kept], counts[kept] if needs_counts else counts[:0]
