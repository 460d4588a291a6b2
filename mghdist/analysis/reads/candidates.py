"""What the reads say of one reference once others are taken. See docs/algorithms.md."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.depth import GIVEN_ERROR
from mghdist.analysis.reads.screen import HitCounts
from mghdist.analysis.reads.touched import Touched
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64
from mghdist.core.window import U64, places_in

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

    def __init__(self, sample: HitCounts, index: int) -> None:
        self.index, self._sample, self.hits = index, sample, sample.of(index)
        self.hashes, self.single, self.window, self.fraction = self.hits[:4]
        self.seen: Mask = self.hits.counts >= sample.min_count
        self._lowered: tuple[tuple[I64, float], ...] = ()  # places, and the most that they count
        # Only inside a taken reference's window is it known which hashes that one explains.
        self.known = np.ones(len(self.hashes), np.bool_)
        self.open = self.known  # known, and not explained

    @property
    def counts(self) -> F64:
        """These and the words are not kept, since a sample can have thousands of organisms."""
        counts: F64 = np.multiply(self.hits.counts, self.seen, dtype=float)
        for places, most in self._lowered:
            counts[places] = np.minimum(counts[places], most)
        return counts

    @property
    def words(self) -> U64 | None:
        return self._sample.marks_of(self.hits)

    def shared_with(self, other: "Candidate") -> Mask:
        return places_in(other.hashes, self.hashes) < len(other.hashes)

    def is_related_to(self, other: "Candidate") -> bool:
        return _count(self.shared_with(other)) >= _RELATED

    def discount(self, taken: "Candidate") -> None:
        """One that has only a gene in common explains little, and must not narrow the window."""
        shared = self.shared_with(taken)
        if _count(shared) >= _RELATED:
            self.known = self.known & taken.window.holds(self.hashes)
        self.open = self.open & self.known & ~shared

    def set_aside(self, hashes: U64, count: float) -> None:
        """Take these hashes as seen at most `count` times, and leave them out of fits."""
        aside = places_in(hashes, self.hashes) < len(hashes)
        if aside.any():
            self._lowered += ((np.flatnonzero(aside), count),)
            self.single = self.single & ~aside

    def afresh(self) -> "Candidate":
        """The same reference, with nothing taken."""
        twin = copy(self)
        twin.known = twin.open = np.ones(len(self.hashes), np.bool_)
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

        new, unexplained, hits = self.new_hashes, _count(self.open), self._sample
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
    """Which references may share hashes. Now and then one shares fewer than it seems to."""

    def __init__(self, references: Touched) -> None:
        self._holders, self._count = references.holders(), len(references)
        self._found: dict[int, I64] = {}

    def of(self, one: Candidate) -> I64:
        """The others that seem to be its relatives, in order."""
        if one.index not in self._found:
            related = self.sharing(one.hashes, _RELATED)
            self._found[one.index] = related[related != one.index]
        return self._found[one.index]

    def sharing(self, hashes: U64, least: int = 1) -> I64:
        """Those that seem to have at least so many of these hashes, in order."""
        shared = np.zeros(self._count, np.uint32)
        self._holders.count(hashes.data, shared.data)
        return np.flatnonzero(shared >= least)


class Taken:
    """Some references, and which of the sample's hashes they explain. Its hosts are always taken.

    Most genomes share a hash or two with hundreds of others. So only relatives are compared with
    each other, and the rest meet in a count for each hash.
    """

    def __init__(self, hits: HitCounts, relatives: Relatives) -> None:
        self._relatives = relatives
        self._holders = np.zeros(hits.size + 1, np.min_scalar_type(-len(hits.references) - 1))
        self._members: dict[int, Candidate] = {}
        self._kin = defaultdict[int, set[int]](set)  # for each reference, those ever taken
        for host in hits.hosts:
            self.add(Candidate(hits, host))

    def __len__(self) -> int:
        return len(self._members)

    def add(self, new: Candidate) -> None:
        self._enter(new)
        for other in self._relatives.of(new).tolist():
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
        self._holders[member.hits.slots] += change
        self._holders[-1] = 0  # that of the hashes which the sample lacks

    def holders_of(self, one: Candidate) -> NDArray[Any]:
        """For each of its hashes that the sample has, how many of these references have it."""
        return self._holders[one.hits.slots]

    def kin_of(self, one: Candidate) -> list[Candidate]:
        members = filter(None, map(self._members.get, sorted(self._kin.get(one.index, ()))))
        return list(filter(one.is_related_to, members))

    def left_of(self, one: Candidate) -> Candidate:
        """What these leave unexplained of a reference that is not among them."""
        left = one.afresh()
        left.open = self.holders_of(one) == 0
        for each in self.kin_of(one):
            left.discount(each)
        return left

    def left_by_others(self, one: Candidate, *group: Candidate) -> Candidate:
        """The same for a member, without it and the rest of its `group`."""
        with self.without(*{one, *group}):
            return self.left_of(one)
