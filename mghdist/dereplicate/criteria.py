"""Deciding which pairs of genomes are close enough to join."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.pairs import metrics
from mghdist.analysis.pairs.request import Found, Limit, Request
from mghdist.core.estimate import F64
from mghdist.core.params import Params
from mghdist.core.sketch_set import I64
from mghdist.dereplicate.alignment import COLUMNS, Aligned, Aligner, least_sketch_identity
from mghdist.errors import MghdistError, warn
from mghdist.search.database import Database

_LEAST_COMPLETENESS = 0.5  # that is allowed for: below it the allowance would join other species
_NEAR = 0.2  # of the distance that joins, which is a point either side of 95%
_LEAST_CHANGED = 10  # sampled k-mers, that the most substitutions allowed must change


class Links(NamedTuple):
    """Pairs of genomes, by their numbers.

    `identity` is that of their sketches. A genome joins the representative with the greatest
    `closeness`, which is the same number until a criterion puts a better one in its place.
    """

    first: I64
    second: I64
    identity: F64
    closeness: F64

    @classmethod
    def joined(cls, parts: list["Links"]) -> "Links":
        nothing = cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))
        return cls._make(np.concatenate(column) for column in zip(nothing, *parts, strict=True))

    def take(self, picks: NDArray[Any] | slice) -> "Links":
        return Links._make(column[picks] for column in self)


class Criterion:
    """Joins the pairs whose sketches reach an identity of `least`.

    To other criteria those pairs are only candidates. One that `is_costly` is asked about a pair at
    most once, and only if the answer can change the result. It is asked while no search is
    running, so it may run tasks of its own.
    """

    is_costly = False
    joins_mixtures = False  # whether a bin of two species passes with both of them

    def __init__(self, least: float) -> None:
        self.least = least

    @property
    def request(self) -> Request:
        """The search that finds the candidates."""
        return Request(("identity",), limits=(Limit("identity", self.least),))

    def candidates(self, found: Found) -> Links:
        return Links(found.query, found.reference, found.values[0], found.values[0])

    def accepted(self, candidates: Links) -> Links:
        """Those that join, with their closeness. The order within a pair must not matter."""
        return candidates

    def doubtful(self, candidates: Links) -> int:
        """How many of these are too near the limit for the verdict to be trusted."""
        return 0

    def columns(self, representative: I64) -> dict[str, NDArray[Any]]:
        """More columns for the table, given the number of each genome's representative."""
        return {}


def identity_at(share: F64, params: Params) -> F64:
    """The identity that a genome seems to have with this share of itself."""
    return np.nan_to_num(metrics.identity((share, share, share), params)[0], nan=1)


class SketchCriterion(Criterion):
    """Goes by the sketches, and allows for what the larger genome of a pair is known to lack."""

    def __init__(self, least: float, sizes: F64, completeness: F64, params: Params) -> None:
        self._joins, self._sizes = least, sizes
        self._margin = min(_NEAR * (1 - least), least / 2)
        self._ceiling = identity_at(np.clip(completeness, _LEAST_COMPLETENESS, 1), params)
        super().__init__((least - self._margin) * float(self._ceiling.min()))

    def candidates(self, found: Found) -> Links:
        pairs = super().candidates(found)
        return pairs._replace(closeness=self.closeness(pairs))

    def closeness(self, pairs: Links) -> F64:
        a, b = self._sizes[pairs.first], self._sizes[pairs.second]
        of_first = np.where(a >= b, self._ceiling[pairs.first], 0)
        of_second = np.where(b >= a, self._ceiling[pairs.second], 0)
        return np.minimum(pairs.identity / np.maximum(of_first, of_second), 1)

    def accepted(self, candidates: Links) -> Links:
        return candidates.take(candidates.closeness >= self._joins)

    def doubtful(self, candidates: Links) -> int:
        return int((np.abs(candidates.closeness - self._joins) < self._margin).sum())


class SubstitutionCriterion(Criterion):
    """Joins only the pairs that also differ by at most `most` substitutions."""

    def __init__(self, least: float, most: float) -> None:
        super().__init__(least)
        self._most = most

    @property
    def request(self) -> Request:
        limits = Limit("identity", self.least), Limit("substitutions", most=self._most)
        return Request(("identity",), limits=limits)

    def require_fine(self, genomes: Database, sizes: F64, used: I64) -> None:
        """Refuse sketches that keep too few k-mers to count so few substitutions."""
        scaled = max(1, int(max(self._most, 1) * genomes.params.k / _LEAST_CHANGED))
        one_in = sizes[used] / np.maximum(genomes.sizes[used], 1)
        coarsest = one_in.argmax()
        if round(one_in[coarsest], 2) > scaled:
            raise MghdistError(
                f"the sketch of {genomes.names[used[coarsest]]!r} keeps one k-mer in "
                f"{one_in[coarsest]:,.0f}, too few for --max substitutions={self._most:g}; "
                f"sketch the sequences with --scaled {scaled}"
            )


class AlignedCriterion(Criterion):
    """`sizes` has distinct k-mers. `completeness` is from 0 to 1, and 1 where it is not known."""

    is_costly = joins_mixtures = True

    def __init__(
        self,
        aligner: Aligner,
        params: Params,
        least: float,
        min_aligned: float,
        sizes: F64,
        completeness: F64,
    ) -> None:
        super().__init__(least_sketch_identity(least, params.k))
        self._aligner, self._sizes, self._completeness = aligner, sizes, completeness
        self._least_identity, self._least_share = least, min_aligned
        self._known: dict[tuple[int, int], tuple[float, ...]] = {}
        self._k, self._sketches = params.k, SketchCriterion(least, sizes, completeness, params)
        self._left_to_sketches: set[tuple[int, int]] = set()

    def accepted(self, candidates: Links) -> Links:
        first, second = candidates.first, candidates.second
        aligned = self._measured(first, second)
        # A part of the smaller genome can align only if the larger one's assembly has it.
        of_first, of_second = self._completeness[first], self._completeness[second]
        possible = np.where(aligned.first_share > aligned.second_share, of_second, of_first)
        is_tied = aligned.first_share == aligned.second_share
        possible[is_tied] = np.minimum(of_first, of_second)[is_tied]
        is_close = aligned.identity >= self._least_identity
        needed = self._least_share * possible
        joins = is_close & (aligned.smaller_share >= needed)

        # Where short contigs may hold what is lacking, skani's silence says nothing.
        is_unaligned = np.isnan(aligned.identity)
        could_overlap = np.nan_to_num(aligned.smaller_share) + aligned.unseen >= needed
        is_open = ~joins & could_overlap & (is_close | (is_unaligned & aligned.is_much_unseen))
        ends = np.minimum(first, second)[is_open], np.maximum(first, second)[is_open]
        self._left_to_sketches.update(zip(*(each.tolist() for each in ends), strict=True))
        closeness = np.where(is_unaligned, self._sketches.closeness(candidates), aligned.identity)
        # The k-mers that are lacking beyond what the aligned identity explains are unshared.
        overlaps = is_unaligned | ((candidates.identity / aligned.identity) ** self._k >= needed)
        joins |= is_open & overlaps & (closeness >= self._least_identity)
        return candidates._replace(closeness=closeness).take(joins)

    def columns(self, representative: I64) -> dict[str, NDArray[Any]]:
        """Each genome is the query, and its representative is the reference."""
        members = np.flatnonzero(representative != np.arange(len(representative)))
        values = np.ones((len(COLUMNS), len(representative)))
        values[:, self._sizes == 0] = np.nan
        values[:, members] = self._measured(members, representative[members]).columns
        if self._left_to_sketches:
            count, names = self._aligner.described(list(self._left_to_sketches))
            warn(f"the sketches decided {count} whose contigs are too short to align: {names}")
        self._aligner.cache.report()
        return dict(zip(COLUMNS, values, strict=True))

    def _measured(self, first: I64, second: I64) -> Aligned:
        """No pair is aligned twice."""
        pairs = list(zip(first.tolist(), second.tolist(), strict=True))
        is_new = np.array([pair not in self._known for pair in pairs], bool)
        new = first[is_new], second[is_new]
        columns = (column.tolist() for column in (*new, *self._aligner.measure(*new)))
        for a, b, identity, of_a, of_b, unseen in zip(*columns, strict=True):
            self._known[a, b] = identity, of_a, of_b, unseen
            self._known[b, a] = identity, of_b, of_a, unseen
        values = np.array([self._known[pair] for pair in pairs])
        return Aligned(*values.reshape(-1, len(Aligned._fields)).T)
