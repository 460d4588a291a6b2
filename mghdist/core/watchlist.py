"""Hashes to count wherever they turn up in a sample."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from mghdist import _native
from mghdist.core.sketch_set import SketchSet, blocks_of
from mghdist.core.window import U64

HASHES_PER_WORD = 4  # of a filter, which then lets about one other hash in 200 through


class Filter(Protocol):
    """A Bloom filter. It holds all of its hashes, and a few others, which do no harm."""

    @property
    def words(self) -> U64: ...
    @property
    def reach(self) -> int:
        """At which the kernel lets all of them through."""


class _InMemory(NamedTuple):
    words: U64
    reach: int


def filter_of(sets: Sequence[SketchSet]) -> Filter:
    words = np.zeros(sum(int(each.offsets[-1]) for each in sets) // HASHES_PER_WORD + 1, np.uint64)
    fills = (_native.fill_filter(words.data, 0, len(words), x.hashes.data) for x in blocks_of(sets))
    return _InMemory(words, max(fills, default=0))


class Watchlist:
    def __init__(self, filters: Sequence[Filter]) -> None:
        self.filters = filters

    @cached_property
    def digest(self) -> str:
        from hashlib import sha256

        return sha256(
            b"".join(sha256(each.words.data).digest() for each in self.filters)
        ).hexdigest()
