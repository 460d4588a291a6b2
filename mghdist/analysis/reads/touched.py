"""The references that share hashes with a sample.

They can be tens of thousands of one species. So only a few facts of each are held, and its hashes
are read when they are needed.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.analysis.collection import Collection
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64, Mask, SketchSet
from mghdist.core.window import BUCKETS, U64, Window
from mghdist.errors import MghdistError

_MAX_HASHES = 2**32 - 2  # the C code numbers them in 32 bits

Reader = Callable[[I64], Iterable[SketchSet]]  # of the sketches with some ascending numbers


class Reference(NamedTuple):
    hashes: U64
    single: Mask  # those that its genome has once
    window: Window


class _Facts(NamedTuple):
    """Each has an element for every reference, and is that of a `Collection`."""

    names: NDArray[np.object_]
    sizes: I64
    counted: Mask
    lengths: F64
    length_errors: F64
    fractions: F64
    single_copy: U64
    windows: U64

    @classmethod
    def of(cls, sketches: Collection) -> "_Facts":
        return cls._make(getattr(sketches, name) for name in cls._fields)


class Touched:
    """At least one reference. Here they are numbered from 0, and `read` goes by their `numbers`.

    `shared` is how many hashes each has of the sample's. Of a stored sample, only what lies
    `within` its window is known, so each reference is narrowed to that.
    """

    def __init__(self, read: Reader, numbers: I64, shared: I64, within: Window | None) -> None:
        self._read, self.numbers, self.shared = read, numbers, shared
        parts = (_Facts.of(Collection([block], within=within)) for block in read(numbers))
        facts = _Facts._make(map(np.concatenate, zip(*parts, strict=True)))
        self.names, self.sizes, self.counted, self.lengths, self.length_errors = facts[:5]
        self.fractions, self._single_copy, self._windows = facts[5:]

    def __len__(self) -> int:
        return len(self.numbers)

    def each(self, picks: I64) -> Iterator[Reference]:
        """The picks ascend."""
        for own, block in self._blocks(picks):
            for i, start, end in zip(own, block.offsets, block.offsets[1:], strict=False):
                (least, most), window = self._single_copy[i], self._windows[i]
                counts = block.counts[start:end]
                yield Reference(
                    block.hashes[start:end].copy(),  # a view would keep the whole block
                    (counts >= least) & (counts <= most),
                    Window(window[:BUCKETS], int(window[BUCKETS])),
                )

    def holders(self) -> _native.Holders:
        if self.sizes.sum() > _MAX_HASHES:
            raise MghdistError("the sample matches over 2^32 hashes; use a coarser sampler")
        holders, everything = _native.Holders(self.sizes.sum(), len(self)), np.arange(len(self))
        for _, block in self._blocks(everything):
            holders.tally(block.hashes.data)
        for own, block in self._blocks(everything):
            holders.add(block.hashes.data, block.offsets.data, own[0])
        return holders

    def _blocks(self, picks: I64) -> Iterator[tuple[NDArray[Any], SketchSet]]:
        for block in self._read(self.numbers[picks]):
            own, picks = picks[: len(block)], picks[len(block) :]
            is_whole = np.array_equal(block.rows.sizes, self.sizes[own])
            yield own, block if is_whole else block.inside(self._windows[own])
