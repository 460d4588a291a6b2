"""Making metagenomes comparable: leaving out their host, and thinning them to one depth."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mghdist import _native
from mghdist.analysis.thinning import rate_leaving_repeats, thinned
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import Mask, SketchSet, blocks_of
from mghdist.core.window import BOTTOMS, BUCKETS, MAX_HASH, U64, Window, places_in


def narrowed(windows: U64, within: Window) -> U64:
    narrow = np.empty_like(windows)
    narrow[:, :BUCKETS] = np.maximum(windows[:, :BUCKETS], within.low)
    narrow[:, BUCKETS] = np.minimum(windows[:, BUCKETS], np.uint64(within.ceiling))
    return narrow


class Host(NamedTuple):
    """Outside its window, a sample's hashes cannot be told from the host's."""

    hashes: U64  # ascending
    window: Window

    @classmethod
    def of(cls, sets: Iterable[SketchSet]) -> "Host":
        """All these sketches, as one host."""
        parts, window = [np.empty(0, np.uint64)], Window(BOTTOMS, MAX_HASH)
        for block in blocks_of(sets):
            windows = block.windows()
            window &= Window(windows[:, :BUCKETS].max(axis=0), int(windows[:, BUCKETS].min()))
            parts.append(block.hashes)
        hashes = np.sort(np.concatenate(parts))
        return cls(np.concatenate([hashes[:1], hashes[1:][hashes[1:] != hashes[:-1]]]), window)

    def split(self, block: SketchSet) -> tuple[SketchSet, Mask]:
        """The sketches inside the host's window, and which of those hashes are the host's."""
        inside = with_reads_told(block).inside(narrowed(block.windows(), self.window))
        return inside, places_in(self.hashes, inside.hashes) < len(self.hashes)


class Depth(NamedTuple):
    """How much of each sample to keep."""

    amount: float
    in_bases: bool = False  # or else in k-mers, which is fair to reads of unlike lengths

    def kmers_of(self, kmers_per_base: F64) -> F64:
        return self.amount * (kmers_per_base if self.in_bases else np.ones_like(kmers_per_base))


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What is done to each sketch before it is compared. It depends on no other sketch.

    The errors of a host's reads are not in the host, and can outnumber the microbes' k-mers. So
    with a host, reads keep only the k-mers that they have twice, and are measured by those.
    Assemblies lose the host, and nothing else.
    """

    host: Host | None = None
    depth: Depth | None = None
    keeps_errors: bool = False  # for a model of depth, which allows for them

    def __bool__(self) -> bool:
        return self.host is not None or self.depth is not None

    @cached_property
    def fingerprint(self) -> str:
        from hashlib import sha256

        digest = sha256(repr(self.depth).encode())
        if self.host:
            hashes, (low, ceiling) = self.host
            digest.update(b"%d %b" % (ceiling, low.tobytes()))
            digest.update(hashes.data)
        return digest.hexdigest()[:32]

    def fractions(self, block: SketchSet) -> F64:
        """Of the windows that hold after `apply`. What it leaves would suggest wider ones."""
        windows = narrowed(block.windows(), self.host.window) if self.host else block.windows()
        return np.frombuffer(_native.fractions(windows.data))

    def without_host(self, block: SketchSet) -> SketchSet:
        if not self.host:
            return block
        inside, is_host = self.host.split(block)
        return inside.keeping(~is_host)

    def totals(self, left: SketchSet, fractions: F64) -> F64:
        """The k-mers that count, repeats included, in the inputs that `without_host` left."""
        counted = left.counts * (left.counts > 1) if self.host else left.counts
        sampled = np.array([counted[own].sum(dtype=float) for own in slices_of(left)])
        estimates = np.divide(sampled, fractions, np.zeros(len(left)), where=fractions > 0)
        is_exact = left.rows.has_totals[:, 2] & (self.host is None)
        return np.where(is_exact, left.rows.totals[:, 2], estimates)

    def apply(self, block: SketchSet) -> SketchSet:
        """Once counts have changed there are no marks, since those are of all the reads."""
        if not self or self.keeps_errors:
            return self.without_host(block)
        block = with_reads_told(SketchSet(block.params, block.rows, block.hashes, block.counts))
        left, are_reads = self.without_host(block), block.rows.reads > 0
        if self.depth:
            left = self._thinned(left, self.fractions(block), self.depth)
        least = np.where(are_reads, 2 if self.host else 1, 0).astype(np.uint8)
        return left.keeping(left.counts >= least.repeat(left.rows.sizes))

    def _thinned(self, left: SketchSet, fractions: F64, depth: Depth) -> SketchSet:
        totals, wanted = self.totals(left, fractions), depth.kmers_of(kmers_per_base(left))
        counts = left.counts.copy()
        for i, own in enumerate(slices_of(left)):
            if left.rows.reads[i] > 0 and totals[i] > wanted[i]:
                rate = wanted[i] / totals[i]
                if self.host:
                    rate = rate_leaving_repeats(counts[own], wanted[i] * fractions[i])
                if rate < 1:
                    counts[own] = thinned(left.hashes[own], counts[own], rate)
        return SketchSet(left.params, left.rows, left.hashes, counts)


def kmers_per_base(sketches: SketchSet) -> F64:
    """1 for another tool's sketch, which does not say."""
    _, bases, kmers = sketches.rows.totals.T
    return np.asarray(
        np.divide(kmers, bases, np.ones(len(sketches)), where=(bases > 0) & (kmers > 0))
    )


def slices_of(sketches: SketchSet) -> Iterator[slice]:
    offsets = sketches.offsets.tolist()
    return map(slice, offsets, offsets[1:])


def with_reads_told(block: SketchSet) -> SketchSet:
    """Saying which are reads, since that could not be guessed from what is left of them."""
    if (block.rows.reads >= 0).all():
        return block
    rows = block.rows._replace(reads=block.are_reads().astype(np.int8))
    return SketchSet(block.params, rows, block.hashes, block.counts, block.marks)
