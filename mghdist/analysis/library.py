"""What the marks of some reads say of their library. See docs/algorithms.md."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.core.estimate import F64, Z
from mghdist.core.marks import OFFSETS
from mghdist.core.sketch import Sketch
from mghdist.core.window import U64

_USUAL_SPAN = 120  # k-mers in a read of 150 bases
_CROWDED = 0.9  # of a word's bits. With more set, deep reads would pass for amplicons
_COUNTABLE = 6  # occurrences for each offset, at which a strand's bits are 95% set
_ENOUGH = 100  # hashes, which measure duplicates to about a tenth
_STACK = 10  # occurrences for each fragment, as with 90% duplicates: more than shotgun reads have


class Library(NamedTuple):
    """What a fit needs to know of a whole sample."""

    span: float = _USUAL_SPAN  # the k-mers of an average read
    is_amplicon: bool = False  # its reads start at the same few places
    is_stranded: bool = False  # as reads of RNA may be
    mates_overlap: bool = True  # which is the safe guess

    @classmethod
    def of(cls, sample: Sketch) -> "Library":
        span = sample.kmers / sample.records if sample.kmers and sample.records else _USUAL_SPAN
        if sample.marks is None or sample.counts is None:
            return cls(span)
        return cls.of_marks(sample.marks.words, sample.counts, span)

    @classmethod
    def of_marks(cls, words: U64, counts: NDArray[Any], span: float) -> "Library":
        offsets, total = cls(span).offsets, counts.sum()
        words, counts = words[counts > 1], counts[counts > 1]  # the others, often most, say nothing
        has_room = np.bitwise_count(words) <= _CROWDED * 2 * offsets
        stacked = has_room & (counts >= _STACK * fragments(words, offsets))
        # Adapter dimers stack too, but they have only a hash or two.
        is_amplicon = bool(stacked.sum() > 2 and counts[stacked].sum() > total / 2)
        bits = strand_bits(words)
        return cls(span, is_amplicon, _is_stranded(bits), _mates_overlap(bits, offsets))

    @property
    def offsets(self) -> int:
        """The bits of a strand that are in use, in effect. Short reads do not reach them all."""
        rounds, rest = divmod(self.span, OFFSETS)
        squares = rest * (rounds + 1) ** 2 + (OFFSETS - rest) * rounds**2
        return max(2, round(self.span**2 / squares))


def _is_stranded(bits: NDArray[np.int64]) -> bool:
    """Reads of both strands put four bits on a single one only one time in eight."""
    telling = bits[bits.sum(axis=1) >= 4]
    # By their bits, since the errors that very deep reads repeat on one strand are many but rare.
    return bool(len(telling) >= 10 and telling[telling.all(axis=1)].sum() < 0.1 * telling.sum())


def _mates_overlap(bits: NDArray[np.int64], offsets: int) -> bool:
    """Without overlap, two bits of a hash are as often on one strand as on both, at any depth."""
    bits = bits[bits.sum(axis=1) > 1]
    across = bits.prod(axis=1) * (1 - 1 / offsets)
    along = (bits * (bits - 1)).sum(axis=1) / 2
    excess = (across - along) / bits.sum(axis=1)
    return bool(excess.sum() > Z * math.sqrt(np.square(excess).sum()))


def strand_bits(words: U64) -> NDArray[np.int64]:
    """The bits that are set in each word: a column for each strand."""
    halves = np.ascontiguousarray(words, "<u8").view("<u4").reshape(-1, 2)
    return np.asarray(np.bitwise_count(halves), np.int64)


def fragments(words: U64, offsets: int = OFFSETS) -> F64:
    """The independent fragments behind each hash, over both strands.

    Once b bits are set, it takes 32 / (32 − b) fragments on average to set another. So the most
    that a word can show is 260. A fragment whose two mates both hold the k-mer counts twice.
    """
    steps = offsets / np.maximum(1, offsets - np.arange(OFFSETS))
    behind = np.concatenate([[0], np.cumsum(steps)])
    return np.asarray(behind[strand_bits(words)].sum(axis=1))


def repeats(words: U64, counts: NDArray[Any], offsets: int = OFFSETS) -> float:
    """A true k-mer's occurrences for each of its `fragments`, and so for each unit of `depth`.

    It is nan if there are no hashes, or if most k-mers are so deep that their bits are all set.
    """
    # To pick the words with room left would pick those with the most collisions.
    usable = (counts <= _COUNTABLE * offsets) | (np.bitwise_count(words) <= offsets)
    if counts[usable].sum() <= counts.sum() / 2:
        return math.nan
    # A duplicate does not repeat the errors of its original, and an error has a single bit.
    confirmed = usable & (np.bitwise_count(words) > 1)
    if confirmed.sum() >= _ENOUGH:
        usable = confirmed
    return max(1.0, float(counts[usable].sum() / fragments(words[usable], offsets).sum()))


def duplicate_share(words: U64, counts: NDArray[Any], offsets: int = OFFSETS) -> float:
    """The share of a sample's reads that are copies of another; nan where `repeats` is."""
    return 1 - 1 / repeats(words, counts, offsets)


def by_strand(words: U64) -> U64:
    """Each strand's bits as a word of its own: a row for each strand."""
    return np.stack([words & np.uint64(2**OFFSETS - 1), words >> np.uint64(OFFSETS)])


def mate_overlap(words: U64) -> float:
    """The share of these true k-mers' occurrences that the mate has too, at the least.

    Such a pair adds to both strands alike. So the strands' squared difference is, on average, the
    number of the other occurrences, at any depth and however uneven it is.
    """
    first, second = map(fragments, by_strand(words))
    total = first.sum() + second.sum()
    if not total:
        return 0.0
    squares = (first - second) ** 2
    unpaired = squares.sum() / total
    error = math.sqrt(((squares - unpaired * (first + second)) ** 2).sum() + 1) / total
    return max(0.0, float(1 - unpaired - error))
