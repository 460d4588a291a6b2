"""What the reads say of one reference once others are taken. See docs/algorithms.md."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.analysis.collection import Collection
from mghdist.analysis.depth import GIVEN_ERROR
from mghdist.analysis.reads.screen import HitCounts
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64
from mghdist.core.window import U64, Window

Mask = NDArray[np.bool_]

_SIGNIFICANCE = 1e-3  # so one sample in 1,000 gets a row by chance
# A share of the hashes, for two references to be told apart: 30 of a default sketch's.
_LEAST_DIFFERENCE = 0.02
_RELATED = 3  # shared hashes. A gene of 1 kb has so many in a bacterium's sketch one time in 200


def _count(mask: Mask) -> int:
    return int(np.count_nonzero(mask))


def _errors(unexplained: int, explained: F64, size: int) -> float:
    """How many of a reference's unexplained hashes errors in a relative's reads may give."""
    # With a share x of n k-mers unchanged, about −n·x·ln x are one substitution away.
    near = min(unexplained, -len(explained) * math.log(len(explained) / size))
    return float(near * explained.mean() * GIVEN_ERROR)


class Candidate:
    """Masks run over the reference's own hashes."""

    def __init__(self, hits: HitCounts, index: int) -> None:
        self.index, self._hits = index, hits
        self.hashes = hits.references.hashes_of(index)
        self.window: Window = hits.references.window_of(index)
        self.fraction = float(hits.references.fractions[index])
        # Only inside a taken reference's window is it known which hashes that one explains.
        self.known = np.ones(len(self.hashes), np.bool_)
        self.open = self.known.copy()  # known, and not explained

    @cached_property
    def counts(self) -> NDArray[np.float64]:
        return self._hits.counts_of(self.index)

    @cached_property
    def words(self) -> U64 | None:
        return self._hits.marks_of(self.index)

    @cached_property
    def single(self) -> Mask:
        return self._hits.single_copy(self.index)

    @cached_property
    def seen(self) -> Mask:
        return self.counts > 0

    def shared_with(self, other: "Candidate") -> Mask:
        nearest = other.hashes.take(other.hashes.searchsorted(self.hashes), mode="clip")
        return np.asarray(nearest == self.hashes)

    def discount(self, taken: "Candidate") -> None:
        """One that has only a gene in common explains little, and must not narrow the window."""
        shared = self.shared_with(taken)
        if _count(shared) >= _RELATED:
            self.known &= taken.window.holds(self.hashes)
        self.open &= self.known & ~shared

    def set_aside(self, hashes: U64, count: float) -> None:
        """Take these hashes as seen at most `count` times, and leave them out of fits."""
        places = self.hashes.searchsorted(hashes)
        places = places[self.hashes.take(places, mode="clip") == hashes]
        self.counts[places] = np.minimum(self.counts[places], count)
        self.single[places] = False

    def afresh(self) -> "Candidate":
        """The same reference, with nothing taken."""
        twin = Candidate(self._hits, self.index)
        twin.counts, twin.single = self.counts, self.single
        return twin

    @property
    def new_hashes(self) -> int:
        return _count(self.open & self.seen)

    @property
    def new_kmers(self) -> float:
        share = self.new_hashes / max(1, _count(self.known & self.seen))
        return share * _count(self.seen) / self.fraction

    def is_evident(self, min_hashes: int) -> bool:
        """Whether its new hashes are more than chance, or errors in a relative's reads, give."""
        from scipy.special import bdtrc, gammainc

        new, unexplained, hits = self.new_hashes, _count(self.open), self._hits
        by_chance = bdtrc(new - 1, unexplained, hits.chance) * hits.searched
        if new < min_hashes or by_chance > _SIGNIFICANCE:
            return False
        explained = self.counts[self.known & ~self.open]
        if not explained.any():
            return True
        errors = _errors(unexplained, explained, self.known.sum())
        return not hits.are_counted or bool(
            gammainc(self.counts[self.open].sum(), errors) < _SIGNIFICANCE
        )

    def _against(self, rival: "Candidate") -> tuple[int, int, int]:
        """Of its open hashes in the rival's window: how many; the rival lacks; of those, seen."""
        inside = self.open & rival.window.holds(self.hashes)
        own = inside & ~self.shared_with(rival)
        return _count(inside), _count(own), _count(own & self.seen)

    def beats(self, rival: "Candidate") -> bool:
        """It has more hashes that were seen, or else fewer that were not, in the common window."""
        (_, own, seen), (_, other, other_seen) = self._against(rival), rival._against(self)
        return (seen, -own) > (other_seen, -other)

    def is_like(self, rival: "Candidate", min_hashes: int) -> bool:
        """Whether too few hashes differ, at this depth of reads, to say which one is there."""
        (size, own, seen), (_, other, _) = self._against(rival), rival._against(self)
        visible = (own + other) * self.new_hashes / _count(self.open)
        too_shallow = visible < 2 * min_hashes and seen < min_hashes and own < size
        return own + other < _LEAST_DIFFERENCE * size or too_shallow


class Relatives:
    """Which references share hashes."""

    def __init__(self, references: Collection) -> None:
        self._arrays = references.hashes.data, references.offsets.data
        self._index = _native.Index(*self._arrays)

    def of(self, i: int, least: int = _RELATED) -> I64:
        """The others that have at least so many of reference i's hashes, in order."""
        data = self._index.count(*self._arrays, i, i + 1, False, False)
        _, others, shared = np.frombuffer(data, np.uint32).reshape(-1, 3).T
        return np.asarray(others[(shared >= least) & (others != i)], np.int64)


class Taken:
    """Some references, and which of the sample's hashes they explain.

    Most genomes share a hash or two with hundreds of others. So only relatives are compared with
    each other, and the rest meet in a count for each hash.
    """

    def __init__(self, hits: HitCounts, relatives: Relatives) -> None:
        self._hits, self._relatives = hits, relatives
        self._holders = np.zeros(hits.size + 1, np.int32)
        self._members: dict[int, Candidate] = {}
        self._kin = defaultdict[int, set[int]](set)  # for each reference, those ever taken

    def __len__(self) -> int:
        return len(self._members)

    def add(self, new: Candidate) -> None:
        self._enter(new)
        for other in self._relatives.of(new.index).tolist():
            self._kin[other].add(new.index)

    def remove(self, old: Candidate) -> None:
        del self._members[old.index]
        self._count(old, -1)

    @contextmanager
    def without(self, *members: Candidate) -> Iterator[None]:
        """Inside the block, these are not taken."""
        for each in members:
            self.remove(each)
        yield
        for each in members:
            self._enter(each)

    def _enter(self, member: Candidate) -> None:
        self._members[member.index] = member
        self._count(member, 1)

    def _count(self, member: Candidate, change: int) -> None:
        slots = self._hits.slots_of(member.index)
        self._holders[slots[slots < self._hits.size]] += change

    def kin_of(self, i: int) -> list[Candidate]:
        return [self._members[x] for x in sorted(self._kin.get(i, ())) if x in self._members]

    def left_of(self, one: Candidate) -> Candidate:
        """What these leave unexplained of a reference that is not among them."""
        left = one.afresh()
        left.open &= self._holders[self._hits.slots_of(one.index)] == 0
        for each in self.kin_of(one.index):
            left.discount(each)
        return left

    def left_by_others(self, one: Candidate, *group: Candidate) -> Candidate:
        """The same for a member, without it and the rest of its `group`."""
        with self.without(*{one, *group}):
            return self.left_of(one)
