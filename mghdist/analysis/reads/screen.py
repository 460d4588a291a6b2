"""How much of each reference a sample's reads contain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.collection import Collection
from mghdist.analysis.depth import Fit, Seen, fit
from mghdist.analysis.library import Library
from mghdist.analysis.marked_depth import fit_marks
from mghdist.analysis.pairs.metrics import at_least, identity, possible_kmers
from mghdist.analysis.pairs.request import Limit
from mghdist.analysis.reads.shares import NOT_KNOWN, mean_count
from mghdist.core.estimate import F64, Estimate, wilson
from mghdist.core.samplers import MaxGeom
from mghdist.core.sketch import Sketch, sample
from mghdist.core.sketch_set import BLOCK_HASHES, Mask
from mghdist.core.window import U64


@dataclass(frozen=True)
class Hit:
    """The fields that the rows of `screen` and `gather` start with."""

    query: str
    reference: str
    containment: Estimate
    containment_ani: Estimate
    shared: int
    sampled: int
    median_count: float
    p_value: float


@dataclass(frozen=True)
class Match(Hit):
    """A row of `screen`: a reference that a sample holds some of.

    If `screen` was given a taxonomy, the row also has the reference's `lineage`, as text.

    Attributes
    ----------
    query : str
        The sample's name.
    reference : str
        The reference's name.
    containment : Estimate
        The share of the reference's k-mers that the sample has: `shared` over `sampled`.
    containment_ani : Estimate
        The identity at which that share of k-mers would survive. Low coverage lowers it too.
    shared : int
        How many hashes of the reference's sketch the sample has.
    sampled : int
        How many hashes of that sketch were looked for.
    median_count : float
        How often the sample has a shared hash, at the median.
    p_value : float
        The chance of sharing so many if the sample's k-mers were random.
    identity : Estimate
        The identity with the reference, from 0 to 1, with an allowance for low coverage.
    depth : float
        How often the reads have each of the organism's k-mers, on average. It is nan if the
        sample is not reads.

    Examples
    --------
    >>> best = mghdist.screen("examples/bees/hive2.fastq.gz", "examples/data")[0]
    >>> best.reference, best.shared, best.sampled
    ('vdv1', 699, 700)
    """

    # These may be nan, which would make equal rows unequal.
    identity: Estimate = field(default=NOT_KNOWN, kw_only=True, compare=False)
    depth: float = field(default=math.nan, kw_only=True, compare=False)


class Counts(NamedTuple):
    """What is known of a sample. A hash counted under `min_count` times is taken as absent."""

    own: Sketch
    watched: Sketch | None  # its counts of the references' hashes; None for a stored sketch
    min_count: int = 1

    @property
    def hashes(self) -> U64:
        return (self.watched or self.own).hashes


class HitCounts:
    """How often one sample has each hash of some references, of `searched` in all."""

    def __init__(self, references: Collection, counts: Counts, searched: int = 0) -> None:
        own, watched, self._min_count = counts
        seen = watched or own
        self.references, self.own, self.searched = references, own, searched or len(references)
        self.name, self.records = own.name, own.records
        self.are_counted = seen.counts is not None
        self.are_reads = own.is_reads and self.are_counted

        self.size = len(seen.hashes)
        self._slots = _slots_in(seen.hashes, references.hashes)
        # Each has one more element, for the hashes that were not seen.
        self._counts = np.append(_counts_in(seen), np.uint64(0))
        marks = seen.marks if self.are_reads else None
        self._words = np.append(marks.words, np.uint64(0)) if marks else None
        is_counted = self._counts >= self._min_count
        each_counted = (is_counted[self.slots_of(i)] for i in range(len(references)))
        self.shared = np.fromiter(map(np.count_nonzero, each_counted), np.int64)
        self.kmers, distinct = _totals(sample(own, MaxGeom()) if watched else own, self._min_count)
        possible = possible_kmers(own.params) / (2 if own.params.canonical else 1)
        self.chance = min(1.0, distinct / possible)  # that the sample has any given k-mer

    def slots_of(self, i: int) -> NDArray[np.uint32]:
        """Where the sample has each hash of reference i, and `size` for those that it lacks."""
        return self._slots[self.references.offsets[i] : self.references.offsets[i + 1]]

    def counts_of(self, i: int, rare_too: bool = False) -> F64:
        """A count for each hash of reference i."""
        counts = self._counts[self.slots_of(i)].astype(float)
        return counts if rare_too else counts * (counts >= self._min_count)

    def marks_of(self, i: int) -> U64 | None:
        """A word for each hash of reference i, if the sample has marks."""
        return None if self._words is None else self._words[self.slots_of(i)]

    def fit(self, i: int, mask: Mask) -> Fit:
        """The containment and depth of some hashes of reference i. Each array has one element."""
        counts, words = self.counts_of(i, rare_too=True)[mask], self.marks_of(i)
        if words is None:
            return fit(Seen.of(counts))
        return fit_marks(words[mask], counts, self.library, self.references.fractions[i])

    def mean_count(self, i: int, mask: Mask) -> Estimate:
        """Of the k-mers of the organism that these hashes of reference i stand for."""
        counts, words = self.counts_of(i, rare_too=True)[mask], self.marks_of(i)
        own = None if words is None else words[mask]
        return mean_count(counts, own, self.library, self.references.fractions[i], self.own.k)

    @cached_property
    def library(self) -> Library:
        return Library.of(self.own)

    def _fit_each(self, picks: list[int]) -> Fit:
        if self._words is not None:
            return Fit(*np.hstack([self.fit(i, self.single_copy(i)) for i in picks]))
        seen = (Seen.of(self.counts_of(i, rare_too=True)[self.single_copy(i)]) for i in picks)
        return fit(Seen(*zip(*seen, strict=True)))

    def single_copy(self, i: int) -> Mask:
        """Those of its hashes that the reference's genome has once."""
        own, (least, most) = self.references.counts_of(i), self.references.single_copy[i]
        return np.asarray((own >= least) & (own <= most))

    def matches(self, picks: Sequence[int]) -> list[Match]:
        references, picks = self.references, list(picks)
        shared, sampled = self.shared[picks].astype(float), references.sizes[picks].astype(float)
        containment = corrected = wilson(shared, sampled, references.fractions[picks])
        depth = np.full(len(picks), np.nan)
        if self.are_reads and picks:
            found = self._fit_each(picks)
            corrected, depth = found[:3], found.depth
        with np.errstate(divide="ignore"):
            ani, alike = (identity(x, references.params) for x in (containment, corrected))
        p_values = at_least(shared, sampled, np.array(self.chance))

        def estimate(columns: Sequence[F64], row: int) -> Estimate:
            return Estimate(*(float(column[row]) for column in columns))

        return [
            Match(
                self.name,
                references.names[i],
                estimate(containment, row),
                estimate(ani, row),
                int(shared[row]),
                int(sampled[row]),
                self._median(i),
                float(p_values[row]),
                identity=estimate(alike, row),
                depth=float(depth[row]),
            )
            for row, i in enumerate(picks)
        ]

    def _median(self, i: int) -> float:
        counts = self._counts[self.slots_of(i)]
        return float(np.median(counts[counts >= self._min_count])) if self.are_counted else math.nan


def _slots_in(seen: U64, hashes: U64) -> NDArray[np.uint32]:
    slots = np.full(len(hashes), len(seen), np.uint32)
    for start in range(0, len(hashes) if len(seen) else 0, BLOCK_HASHES):
        order = start + hashes[start : start + BLOCK_HASHES].argsort()  # to search within the cache
        some = hashes[order]
        places = seen.searchsorted(some)
        is_there = seen.take(places, mode="clip") == some
        slots[order[is_there]] = places[is_there]
    return slots


def _counts_in(sketch: Sketch) -> NDArray[Any]:
    return np.ones_like(sketch.hashes) if sketch.counts is None else sketch.counts


def _totals(sketch: Sketch, min_count: int) -> tuple[int, float]:
    """All of a sample's k-mers, and the distinct ones that are counted often enough."""
    counts = _counts_in(sketch)
    if not len(counts):
        return sketch.kmers or 0, sketch.kmers or 0
    distinct = sketch.distinct().value
    kmers = round(distinct * counts.mean()) if sketch.kmers is None else sketch.kmers
    return kmers, distinct * (counts >= min_count).mean()


def screen(hits: HitCounts, limits: Sequence[Limit] = (), top: int | None = None) -> list[Match]:
    """The references of which anything was seen and that pass the limits, best first.

    Their order is known before any fit, so only those that may be reported are fitted.
    """
    seen = np.flatnonzero(hits.shared)
    containment = hits.shared[seen] / hits.references.sizes[seen]
    least = max((x.least for x in limits if x.metric == "containment"), default=0)
    order = np.lexsort((-hits.shared[seen], -containment))
    left = seen[order][containment[order] >= least].tolist()
    passed: list[Match] = []
    step = top or len(left)
    while left and (top is None or len(passed) < top):
        passed += (each for each in hits.matches(left[:step]) if _passes(each, limits))
        left, step = left[step:], 4 * step
    return passed[:top]


def _passes(match: Match, limits: Sequence[Limit]) -> bool:
    return all(getattr(match, each.metric).value >= each.least for each in limits)
