"""The organisms in a sample's reads, each by its nearest reference, and the share of each."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from mghdist.analysis.reads.candidates import Candidate, Mask, Relatives, Taken
from mghdist.analysis.reads.deep_parts import DeepReference, Excess, take_out_deep_parts
from mghdist.analysis.reads.host import Host
from mghdist.analysis.reads.screen import Hit, HitCounts, Match
from mghdist.analysis.reads.shares import NOT_KNOWN, shares
from mghdist.analysis.reads.strains import KIN, are_one
from mghdist.analysis.reads.unknown import Known, unknown_share, unknown_share_without_marks
from mghdist.core.estimate import F64, Estimate

# Standard errors, so that the best of thousands of relatives is among the leaders.
_LEADER_MARGIN = 4
_KEPT = 64  # references that were read last. A species can have thousands, so not all are kept
_ROUNDS = 300  # at most. Relatives that share nearly all converge slowly
_GENE = 5000  # k-mers. The usual marker genes are shorter, and PhiX is longer


@dataclass(frozen=True)
class _Ranked(Hit):
    """A base of its own puts these fields before `identity`, where `astuple` needs them."""

    rank: int
    new_kmers: int
    abundance: float
    unexplained: float
    alike: tuple[str, ...]


@dataclass(frozen=True)
class Component(Match, _Ranked):
    """A row of `gather`: an organism in the reads, named by its nearest reference.

    It has all the attributes of `Match`, and these. A share that cannot be known is nan.

    Attributes
    ----------
    rank : int
        The order in which it was found, from 1.
    new_kmers : int
        The distinct k-mers that it explains, and no organism before it does.
    abundance : float
        Its share of the reads' k-mers, repeats included. K-mers with read errors are no one's.
    unexplained : float
        The share of the reads' k-mers that is left after it and those before it.
    alike : tuple of str
        References that the sketches cannot tell from this one.
    cell_share : float
        Its share of the genome copies, among the organisms found.
    read_share : float
        Its share of the reads, among the organisms found.
    unknown_share : float
        The share of all the sample's reads that is of no organism found, read errors aside.
    excess_abundance : float
        The share of the reads' k-mers on parts of the reference that are far deeper than the rest,
        such as a prophage. It is not in `abundance`.
    unknown_share_low : float
        The lower end of the interval of `unknown_share`.
    unknown_share_high : float
        The upper end of that interval.
    cell_share_low : float
        The lower end of the interval of `cell_share`.
    cell_share_high : float
        The upper end of that interval.
    joined : tuple of str
        Other references that match part of this organism, and so have no row of their own.
    host_share : float
        The share of all the sample's reads that is its host's, or nan if no host was given.

    Examples
    --------
    >>> found = mghdist.gather("examples/bees/hive1.fastq.gz", "examples/data")
    >>> commonest = max(found, key=lambda organism: organism.cell_share)
    >>> commonest.reference, round(commonest.cell_share, 2)
    ('dwv', 0.75)
    """

    cell_share: float = field(default=math.nan, kw_only=True, compare=False)
    read_share: float = field(default=math.nan, kw_only=True, compare=False)
    unknown_share: float = field(default=math.nan, kw_only=True, compare=False)
    excess_abundance: float = field(default=0.0, kw_only=True, compare=False)
    unknown_share_low: float = field(default=math.nan, kw_only=True, compare=False)
    unknown_share_high: float = field(default=math.nan, kw_only=True, compare=False)
    cell_share_low: float = field(default=math.nan, kw_only=True, compare=False)
    cell_share_high: float = field(default=math.nan, kw_only=True, compare=False)
    joined: tuple[str, ...] = field(default=(), kw_only=True)
    host_share: float = field(default=math.nan, kw_only=True, compare=False)


@dataclass(frozen=True)
class Present:
    """An organism, by the numbers of its references in the database."""

    reference: int
    joined: tuple[int, ...]
    identity: Estimate
    length: float

    @property
    def references(self) -> tuple[int, ...]:
        return self.reference, *self.joined


class _Organism(NamedTuple):
    """A row, before the shares are known."""

    reference: int
    match: Match
    new_kmers: float
    kmers: float  # in the reads, repeats included
    excess: float = 0
    excess_variance: float = 0
    mean_count: Estimate = NOT_KNOWN
    known: Known | None = None
    joined: tuple[int, ...] = ()
    is_of_family: bool = False  # a gene, of which a relative was found too

    @property
    def is_near(self) -> bool:
        """A distant match may be no more than genes that another organism shares."""
        return not self.match.identity.value < KIN


def gather(hits: HitCounts, min_hashes: int) -> list[Component]:
    found, alike = _found(hits, min_hashes)
    return _rows(hits, found, alike) if found else []


def present(hits: HitCounts, min_hashes: int) -> list[Present]:
    numbers, lengths = hits.references.numbers, hits.references.lengths
    return [
        Present(
            int(numbers[each.reference]),
            tuple(numbers[list(each.joined)].tolist()),
            each.match.identity,
            float(lengths[each.reference]),
        )
        for each in _found(hits, min_hashes)[0]
    ]


def _found(hits: HitCounts, min_hashes: int) -> tuple[list[_Organism], dict[int, list[int]]]:
    """The organisms, and for each of their references those that would fit as well."""
    relatives = Relatives(hits.references)
    taken = Taken(hits, relatives)
    alike = _Search(hits, min_hashes, relatives, taken).run()
    chosen = []
    # An early choice may be no more than a mosaic of later ones.
    for each in reversed(alike):
        if taken.left_by_others(each).is_evident(min_hashes):
            chosen.append(each)
        else:
            taken.remove(each)
    found = _measured(hits, chosen[::-1], relatives, taken) if chosen else []
    return found, {each.index: alike[each] for each in chosen}


def _measured(
    hits: HitCounts, chosen: list[Candidate], relatives: Relatives, taken: Taken
) -> list[_Organism]:
    parts = take_out_deep_parts(hits, chosen, relatives, taken)
    kmers = _occurrences(chosen, taken)
    earlier, amounts = Taken(hits, relatives), {}
    for each, own in zip(chosen, kmers, strict=True):
        excess = parts.unnamed.get(each.index, Excess())
        amounts[each] = earlier.left_of(each).new_kmers, own, *excess
        earlier.add(each)
    groups = _organisms(chosen, taken, hits)
    nearest = [max(group, key=lambda each: each.seen.mean()) for group in groups]
    matches = hits.matches_of(np.array([x.index for x in nearest]), [x.hits for x in nearest])
    found = []
    for best, group, match in zip(nearest, groups, matches, strict=True):
        new, own, extra, variance = np.sum([amounts[each] for each in group], axis=0).tolist()
        is_gene = bool(hits.references.lengths[best.index] < _GENE)
        organism = _Organism(best.index, match, new, own, extra, variance)._replace(
            joined=tuple(each.index for each in group if each is not best),
            is_of_family=is_gene and bool(taken.kin_of(best)),
        )
        found.append(organism)
    if hits.are_reads:
        masks = [_private(*each, taken) for each in zip(nearest, groups, strict=True)]
        depths = hits.fit_each(zip((each.hits for each in nearest), masks, strict=True)).depth
        found = list(map(partial(_with_depth, hits), found, nearest, masks, depths))
    hosts = {x.index: host for group, host in zip(groups, found, strict=True) for x in group}
    return found + [_as_organism(hits, each, hosts[each.host]) for each in parts.named]


def _private(best: Candidate, group: list[Candidate], taken: Taken) -> Mask:
    """What other organisms have too is deeper, so an organism's depth goes by the rest."""
    private = taken.left_by_others(best, *group).open & best.single
    return private if best.seen[private].any() else best.single


def _with_depth(
    hits: HitCounts, organism: _Organism, best: Candidate, mask: Mask, depth: float
) -> _Organism:
    match, count = replace(organism.match, depth=float(depth)), hits.mean_count(best.hits, mask)
    has_marks = best.words is not None and best.seen[mask].any()
    known = Known.of(hits, best, mask, count) if has_marks else None
    return organism._replace(match=match, mean_count=count, known=known)


def _as_organism(hits: HitCounts, part: DeepReference, host: _Organism) -> _Organism:
    (match,) = hits.matches([part.reference])
    beside_host = Candidate(hits, part.reference)
    beside_host.discount(Candidate(hits, part.host))
    match = replace(match, depth=match.depth - host.match.depth)
    with_host = hits.mean_count(beside_host.hits, beside_host.single)
    count = Estimate(*(max(0, each - host.mean_count.value) for each in with_host))
    return _Organism(part.reference, match, beside_host.new_kmers, part.kmers, mean_count=count)


def _rows(hits: HitCounts, found: list[_Organism], alike: dict[int, list[int]]) -> list[Component]:
    # Each estimate has sampling error, so together they may be more than there is.
    host = Host.of(hits)
    total = max(hits.kmers, host.matching + sum(each.kmers + each.excess for each in found))
    # Amplicons' depths follow their primers, and relatives share the very genes that were read.
    has_shares = not hits.library.is_amplicon
    counts = [each.mean_count if each.is_near and has_shares else NOT_KNOWN for each in found]
    cells, depths = shares(counts), np.array([each.value for each in counts])
    reads = depths * hits.references.lengths[[each.reference for each in found]]
    unknown = _unknown(hits, found, host, depths, reads) if has_shares else NOT_KNOWN
    host_share = math.nan
    if hits.hosts:
        known = [each.known for each in found if each.known and each.is_near]
        others = sum(each.kmers for each in known) if known else float(np.nansum(reads))
        host_share = host.share(hits, others + sum(each.excess for each in found))
    names, rows, left = hits.references.names, [], 1 - host.matching / total
    for at, each in enumerate(found):
        left -= (each.kmers + each.excess) / total
        row = Component(
            **vars(each.match),
            rank=at + 1,
            new_kmers=round(each.new_kmers),
            abundance=each.kmers / total,
            unexplained=max(0.0, round(left, 12)),
            alike=tuple(names[j] for j in alike.get(each.reference, ())),
            cell_share=float(cells[at, 0]),
            read_share=float(reads[at] / (np.nansum(reads) or np.nan)),
            unknown_share=unknown.value,
            excess_abundance=each.excess / total,
            unknown_share_low=unknown.low,
            unknown_share_high=unknown.high,
            cell_share_low=float(cells[at, 1]),
            cell_share_high=float(cells[at, 2]),
            joined=tuple(names[i] for j in each.joined for i in (j, *alike[j])),
            host_share=host_share,
        )
        rows.append(row)
    return rows


def _unknown(
    hits: HitCounts, found: list[_Organism], host: Host, depths: F64, reads: F64
) -> Estimate:
    # The unknown members of a gene family add to the counts of the known ones' conserved parts.
    if np.nansum(reads[[each.is_of_family for each in found]]) > np.nansum(reads) / 2:
        return NOT_KNOWN
    if hits.own.params.alphabet == "dna" and any(each.known for each in found):
        organisms = [each.known for each in found if each.known and each.is_near]
        of_references = sum(each.kmers for each in found if not each.known)
        deep = of_references + sum(each.excess for each in found)
        variance = sum(each.excess_variance for each in found)
        return unknown_share(hits, [*organisms, *host.known], Excess(deep, variance))
    near = [each.is_near for each in found]
    explained = host.matching + sum(each.kmers + each.excess for each in found)
    depths = np.r_[depths[near], [each.mean for each in host.known]]
    reads = np.r_[reads[near], [each.kmers for each in host.known]]
    return unknown_share_without_marks(hits, depths, reads, min(1, explained / hits.kmers))


def _organisms(chosen: list[Candidate], taken: Taken, hits: HitCounts) -> list[list[Candidate]]:
    """The references that stand for each. One joins its closest relative, unless they are two."""
    groups: dict[Candidate, list[Candidate]] = {}
    ranks = {each: rank for rank, each in enumerate(chosen)}
    for new in chosen:
        kin = [each for each in taken.kin_of(new) if each in groups]
        kin.sort(key=lambda each: (-new.shared_with(each).sum(), ranks[each]))
        same = next((x for x in kin if are_one(x, new, hits.own.k, hits.are_reads)), new)
        groups.setdefault(same, []).append(new)
    return list(groups.values())


class _Search:
    """The greedy choice. A score is brought up to date only when it is about to matter."""

    def __init__(
        self, hits: HitCounts, min_hashes: int, relatives: Relatives, taken: Taken
    ) -> None:
        self._candidate = lru_cache(_KEPT)(partial(Candidate, hits))
        self._min_hashes = min_hashes
        self._relatives, self._taken = relatives, taken
        viable = hits.shared >= min_hashes
        self._scores = np.where(viable, hits.shared / hits.references.fractions, 0)
        self._scored_at = np.full(len(viable), -1)  # how many were taken by then

    def run(self) -> dict[Candidate, list[int]]:
        """The chosen references in order, each with those that are too like it."""
        chosen = {}
        while self._scores[top := int(self._scores.argmax())]:
            if self._refresh(top):
                continue
            best = self._left_of(top)
            leaders = self._leaders(best)
            for rival in map(self._left_of, leaders):
                best = rival if rival.beats(best) else best
            others = (self._left_of(i) for i in (top, *leaders) if i != best.index)
            alike = [each.index for each in others if best.is_like(each, self._min_hashes)]
            self._scores[[best.index, *alike]] = 0
            self._taken.add(whole := best.afresh())
            chosen[whole] = alike
        return chosen

    def _left_of(self, i: int) -> Candidate:
        return self._taken.left_of(self._candidate(i))

    def _refresh(self, i: int) -> bool:
        """Bring a score up to date, and say if that was needed."""
        if self._scored_at[i] == len(self._taken):
            return False
        left, self._scored_at[i] = self._left_of(i), len(self._taken)
        self._scores[i] = left.new_kmers if left.is_evident(self._min_hashes) else 0
        return True

    def _leaders(self, top: Candidate) -> list[int]:
        """Its relatives whose scores are within noise of its score."""
        margin = _LEADER_MARGIN * math.sqrt(2 / top.new_hashes)
        least, related = self._scores[top.index] * math.exp(-margin), self._relatives.of(top)
        leaders = []
        for i in related[self._scores[related] >= least].tolist():
            if top.is_related_to(self._candidate(i)):
                self._refresh(i)
                leaders += [i] if self._scores[i] >= least else []
        return leaders


def _occurrences(chosen: list[Candidate], all_taken: Taken) -> F64:
    """How many k-mers of the reads come from each reference.

    A hash that several have is split by their depths, which expectation-maximisation finds.
    """
    taken = [all_taken.left_by_others(each) for each in chosen]
    # Who has a hash is counted over whole sketches, though each has its own known part.
    in_common = [all_taken.holders_of(each) > 1 for each in taken]
    masked = list(zip(taken, in_common, strict=True))
    holder = np.arange(len(taken)).repeat([mask.sum() for mask in in_common])
    _, slot = np.unique(np.concatenate([x.hashes[mask] for x, mask in masked]), return_inverse=True)
    counts = np.concatenate([(x.counts * x.known)[mask] for x, mask in masked])
    private = np.array([x.counts[x.known & ~mask].sum() for x, mask in masked])
    sizes = np.array([each.known.sum() for each in taken])
    depth = np.array([each.counts[each.open].mean() for each in taken])
    for _ in range(_ROUNDS):
        shares = depth[holder] / np.bincount(slot, depth[holder])[slot]
        before, depth = depth, (private + np.bincount(holder, counts * shares, len(taken))) / sizes
        if np.allclose(depth, before, rtol=1e-6, atol=0):
            break
    totals = np.array([each.counts[each.known].sum() for each in taken])
    everything = np.array([each.counts.sum() / each.fraction for each in taken])
    return np.asarray(everything * depth * sizes / totals, np.float64)
