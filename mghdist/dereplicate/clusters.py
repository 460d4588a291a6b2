"""_Assignment genomes by identity, with the best of each group as its representative.

Tasks find the links between genomes. Only the choice of representatives, which must go best first,
is made here.
"""

from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing
from typing import NamedTuple

import numpy as np

from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64
from mghdist.dereplicate.criteria import Criterion, Links
from mghdist.dereplicate.mixtures import mixtures
from mghdist.dereplicate.ranking import Ranking
from mghdist.search.database import Numbers
from mghdist.search.engine import Engine
from mghdist.search.plan import Pairing, Search

FIRST_WAVE = 64  # genomes that are compared with each other at once
MOST_LINKS = 1 << 21  # inside a wave

_WAVE_PER_CLUSTER = 4
_MOST_GROWTH = 64
_SHRINKING = 8  # of a wave with too many links
_UNLIKE = 5  # times the size: a plasmid is not its host
_ANY_IDENTITY = 1e-9
_FREE = -np.inf  # the closeness of a genome that has no representative yet
_SETTLED = np.inf  # that of one which no offer can move


class Grouping(NamedTuple):
    representative: I64  # of each genome
    identity: F64  # of each genome with its representative
    order: I64  # the genomes that were clustered, best first, with the suspects last
    suspects: list[int]  # those that were ranked last, as they may be mixtures
    doubtful: int  # pairs that the criterion could not be sure of


def dereplicate(
    engine: Engine,
    ranking: Ranking,
    criterion: Criterion,
    kept: Mapping[int, int],
    chains: bool = False,
) -> Grouping:
    """Greedy clusters, or with `chains` those of single linkage.

    `kept` has the genomes that have a representative already, and stay with it.
    """
    order, suspects = ranking.order, list[int]()
    while True:
        clustering = _Clustering(engine, order, ranking.sizes, criterion)
        best, identity, _ = clustering.single() if chains else clustering.greedy(kept)
        if chains or not criterion.joins_mixtures:
            break
        # No rule for a single pair can refuse a bin that aligns well with two species. But its
        # members are then strangers to each other, so it ranks last in another try.
        mixed = mixtures(engine, best, np.fmax(identity, criterion.least), ranking)
        new = [each for each in mixed if each not in suspects and each not in kept]
        if not new:
            break
        suspects += new
        order = order[np.argsort(np.isin(order, suspects), kind="stable")]
    return Grouping(best, identity, order, suspects, clustering.doubtful)


def identities(engine: Engine, best: I64) -> F64:
    """Each member's identity with its representative, however low, and nan for all others."""
    identity = np.full(len(best), np.nan)
    members = np.flatnonzero(best != np.arange(len(best)))
    for found in engine.compare(Criterion(_ANY_IDENTITY).request, best[members], members):
        identity[found.reference] = found.values[0]
    return identity


def _next_wave(size: int, clusters: int) -> int:
    """A wave costs a pass over all genomes, and its own pairs. So it should hold a few genomes of
    each of the `clusters` that seem to be left, and no more.
    """
    return min(max(_WAVE_PER_CLUSTER * clusters, 2 * size), _MOST_GROWTH * size, MOST_LINKS)


class _Assignment(NamedTuple):
    """For each genome: the number of its representative, and how near it is to that one."""

    representative: I64
    identity: F64
    closeness: F64  # what the criterion went by


class _Clustering:
    """`order` lists the genomes to cluster, best first, and `sizes` has the distinct k-mers of all.

    Afterwards `doubtful` is the number of pairs that the criterion could not be sure of.
    """

    def __init__(self, engine: Engine, order: I64, sizes: F64, criterion: Criterion) -> None:
        self._engine, self._order, self._sizes, self._criterion = engine, order, sizes, criterion
        self._numbers = np.arange(len(sizes))
        self._used = np.sort(order) if len(order) < len(sizes) else None
        self._rank = np.full(len(sizes), len(order))
        self._rank[order] = np.arange(len(order))
        self.doubtful = 0

    def _candidates(
        self, pairing: Pairing, asked: Numbers | None = None, among: Numbers | None = None
    ) -> Generator[Links, None, None]:
        """The pairs that the criterion may accept."""
        asked = self._used if asked is None else asked
        among = self._used if among is None else among
        for found, *_ in self._engine.search(
            Search(self._criterion.request, pairing), asked, among
        ):
            pairs = self._criterion.candidates(found)
            a, b = self._sizes[pairs.first], self._sizes[pairs.second]
            yield pairs.take(_UNLIKE * np.minimum(a, b) >= np.maximum(a, b))

    def _accepted(self, candidates: Links) -> Links:
        return self._criterion.accepted(candidates) if len(candidates.first) else candidates

    def greedy(self, kept: Mapping[int, int]) -> _Assignment:
        """Best first, a genome becomes a representative unless it is close to one.

        The best that are left are compared with each other, as a wave. Those of the wave that
        become representatives are then compared with all genomes, which rules many others out.
        """
        count = len(self._numbers)
        assignment = _Assignment(self._numbers.copy(), np.zeros(count), np.full(count, _FREE))
        if kept:
            self._start_from(assignment, kept)
        left, size = self._order[assignment.closeness[self._order] == _FREE], FIRST_WAVE
        while len(left):
            wave = left[:size]
            candidates = self._candidates_inside(wave)
            if candidates is None:
                size = max(2, len(wave) // _SHRINKING)
                continue
            if self._criterion.is_costly:
                chosen = self._choose_in_rounds(assignment, wave, candidates)
                self._attract(assignment, chosen, decided=wave)
            else:
                chosen = self._representatives(wave, self._accepted(candidates))
                self._attract(assignment, chosen, decided=chosen)
            before, left = len(left), left[len(wave) :]
            left = left[assignment.closeness[left] == _FREE]
            size = _next_wave(size, clusters=len(left) * len(chosen) // (before - len(left)))
        is_own = assignment.representative == self._numbers
        assignment.identity[is_own] = np.where(self._sizes[is_own] > 0, 1, np.nan)
        return assignment

    def _start_from(self, assignment: _Assignment, kept: Mapping[int, int]) -> None:
        genomes = np.array(list(kept))
        assignment.representative[genomes] = list(kept.values())
        assignment.identity[genomes] = self._identities(assignment.representative)[genomes]
        assignment.closeness[genomes] = _SETTLED
        self._attract(assignment, np.unique(assignment.representative[genomes]), decided=genomes)

    def _attract(self, assignment: _Assignment, chosen: I64, decided: I64) -> None:
        """The `chosen` become representatives, and are offered to all but those `decided`."""
        assignment.closeness[chosen] = _SETTLED
        is_open = assignment.closeness != _SETTLED
        is_open[decided] = False
        parts: Iterable[Links] = self._candidates(Pairing.ANY, np.sort(chosen))
        if self._criterion.is_costly:
            parts = [Links.joined(list(parts))]
        for pairs in parts:
            offers = pairs.take(is_open[pairs.second])
            self._move_to_nearest(assignment, self._accepted(offers))
            rivals = pairs.take(np.isin(pairs.second, chosen) & (pairs.first < pairs.second))
            self.doubtful += self._criterion.doubtful(offers) + self._criterion.doubtful(rivals)

    def _choose_in_rounds(self, assignment: _Assignment, wave: I64, pairs: Links) -> I64:
        """The wave's representatives. Only pairs that have one of them are put to the criterion.

        In each round, the free genomes that have no better free candidate become representatives.
        """
        is_turned = self._rank[pairs.first] > self._rank[pairs.second]
        better = np.where(is_turned, pairs.second, pairs.first)
        worse = np.where(is_turned, pairs.first, pairs.second)
        free = wave
        while len(free):
            is_contest = np.isin(better, free) & np.isin(worse, free)
            ready = np.setdiff1d(free, worse[is_contest])
            assignment.closeness[ready] = _SETTLED
            for ends in (better, worse), (worse, better):
                is_asked = np.isin(ends[0], ready) & (assignment.closeness[ends[1]] != _SETTLED)
                asked = Links(*ends, pairs.identity, pairs.closeness).take(is_asked)
                self._move_to_nearest(assignment, self._accepted(asked))
            free = free[assignment.closeness[free] == _FREE]
        return np.asarray(wave[assignment.closeness[wave] == _SETTLED])

    def _candidates_inside(self, wave: I64) -> Links | None:
        """None if they are too many to hold."""
        numbers, parts, count = np.sort(wave), [], 0
        with closing(self._candidates(Pairing.LATER, numbers, numbers)) as found:
            for links in found:
                parts.append(links)
                count += len(links.first)
                if count > MOST_LINKS:
                    return None
        return Links.joined(parts)

    def _representatives(self, wave: I64, links: Links) -> I64:
        """`wave` is best first. Each genome that is still free rules out its worse neighbours."""
        ranks = self._rank[wave]
        ends = (
            ranks.searchsorted(self._rank[links.first]),
            ranks.searchsorted(self._rank[links.second]),
        )
        better, worse = np.minimum(*ends), np.maximum(*ends)
        order = better.argsort()
        worse = worse[order]
        starts = better[order].searchsorted(np.arange(len(wave) + 1))
        is_free = np.ones(len(wave), bool)
        for place in np.flatnonzero(np.diff(starts)).tolist():
            if is_free[place]:
                is_free[worse[starts[place] : starts[place + 1]]] = False
        return wave[is_free]

    def _move_to_nearest(self, assignment: _Assignment, links: Links) -> None:
        """A genome joins its nearest representative, and of equally near ones the best."""
        present = Links(assignment.representative, self._numbers, *assignment[1:]).take(
            links.second
        )
        offers = Links.joined([links, present])
        order = np.lexsort((self._rank[offers.first], -offers.closeness, offers.second))
        best = offers.take(order[np.diff(offers.second[order], prepend=-1) > 0])
        assignment.representative[best.second] = best.first
        assignment.identity[best.second] = best.identity
        assignment.closeness[best.second] = best.closeness

    def single(self) -> _Assignment:
        """Any chain of links is a group. A member may share nothing with the best of it."""
        best = self._numbers
        parts: Iterable[Links] = self._candidates(Pairing.LATER)
        if self._criterion.is_costly:
            parts = self._likeliest_first(Links.joined(list(parts)))
        for pairs in parts:
            apart = pairs.take(best[pairs.first] != best[pairs.second])
            best = self._best_of_components(best, self._accepted(apart))
            self.doubtful += self._criterion.doubtful(pairs)
        identity = self._identities(best)
        return _Assignment(best, identity, identity)

    def _identities(self, best: I64) -> F64:
        is_own = (best == self._numbers) & (self._sizes > 0)
        return np.where(is_own, 1, identities(self._engine, best))

    def _likeliest_first(self, pairs: Links) -> Iterator[Links]:
        """Ever larger batches. The first ones join most groups, which spares the rest."""
        order = np.argsort(-pairs.identity, kind="stable")
        start, size = 0, len(self._order)
        while start < len(order):
            yield pairs.take(order[start : start + size])
            start, size = start + size, 2 * size

    def _best_of_components(self, best: I64, links: Links) -> I64:
        """Each genome's best relative, once these links join the groups that there are so far."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        if not len(links.first):
            return best
        ends = best[links.first], best[links.second]
        graph = coo_array((np.ones(len(ends[0]), bool), ends), (len(best), len(best)))
        labels = connected_components(graph, directed=False)[1]
        order = self._rank.argsort()
        first_places = np.unique(labels[order], return_index=True)[1]
        return np.asarray(order[first_places][labels[best]])
