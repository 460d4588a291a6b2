"""Buckets, and the part of hash space in which a sketch holds all of its input's hashes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist import _native

U64 = NDArray[np.uint64]

BUCKETS = 64
MAX_HASH = 2**64 - 1

# Arrays over buckets are indexed by the count of leading zeros: the papers' bucket number less 1.
TOPS = np.array([MAX_HASH >> i for i in range(BUCKETS)], np.uint64)
BOTTOMS = np.array([1 << (63 - i) for i in range(BUCKETS - 1)] + [0], np.uint64)
_EDGES = np.concatenate([TOPS[:1], BOTTOMS])


def bucket_of(hashes: U64) -> NDArray[np.intp]:
    return BUCKETS - np.searchsorted(BOTTOMS[::-1], hashes, "right")


def bucket_edges(hashes: U64) -> NDArray[np.intp]:
    """Bucket i of ascending `hashes` is `hashes[edges[i + 1] : edges[i]]`."""
    edges = hashes.searchsorted(_EDGES)
    edges[0] = len(hashes)
    return edges


def places_in(ascending: U64, hashes: U64) -> NDArray[np.uint32]:
    """Where `ascending` has each of the hashes, and its length for those that it lacks."""
    return np.frombuffer(_native.places(ascending.data, hashes.data), np.uint32)


class Window(NamedTuple):
    """The hashes that are at most `ceiling`, and at least `low` of their bucket."""

    low: U64
    ceiling: int

    def __and__(self, other: "Window") -> "Window":
        return Window(np.maximum(self.low, other.low), min(self.ceiling, other.ceiling))

    def holds(self, hashes: U64) -> NDArray[np.bool_]:
        return (hashes >= self.low[bucket_of(hashes)]) & (hashes <= np.uint64(self.ceiling))

    def width(self) -> int:
        """How many hash values lie inside."""
        high = np.minimum(TOPS, np.uint64(self.ceiling))
        open_ = self.low <= high
        return int((high - self.low)[open_].sum()) + int(open_.sum())

    def fraction(self) -> float:
        """T: the share of hash space that lies inside. 1 means that the sketch is exact."""
        return self.width() / 2**64
