"""How much of each reference a sample's reads contain."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.depth import Fit, Seen, fit, median
from mghdist.analysis.library import Library
from mghdist.analysis.marked_depth import fit_marks
from mghdist.analysis.pairs.metrics import at_least, identity, possible_kmers
from mghdist.analysis.pairs.request import Limit
from mghdist.analysis.reads.shares import NOT_KNOWN, mean_count
from mghdist.analysis.reads.touched import Touched
from mghdist.core.estimate import F64, Estimate, wilson
from mghdist.core.samplers import MaxGeom
from mghdist.core.sketch import Sketch, narrow, sample
from mghdist.core.sketch_set import I64, Mask
from mghdist.core.window import U64, Window, places_in

_BATCH = 256  # references that are held and fitted together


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
        """Those that are counted often enough."""
        seen = self.watched or self.own
        return (
            seen.hashes[_counts_in(seen) >= self.min_count] if self.min_count > 1 else seen.hashes
        )


class Hits(NamedTuple):
    """A reference in a sample. Each array has an element for each of the reference's hashes."""

    hashes: U64
    single: Mask
    window: Window
    fraction: float
    slots: NDArray[np.uint32]  # where the sample has it, or else the sample's size
    counts: NDArray[Any]  # however low


class HitCounts:
    """How often one sample has each hash of some references, of `searched` in all.

    The last few of the references may be the sample's `hosts`, which are not searched for.
    """

    def __init__(
        self, references: Touched, counts: Counts, searched: int = 0, hosts: int = 0
    ) -> None:
        self.hosts = range(len(references) - hosts, len(references))
        own, watched, self.min_count = counts
        seen = watched or own
        self.references, self.own, self.searched = references, own, searched or len(references)
        self.name, self.records = own.name, own.records
        self.are_counted = seen.counts is not None
        self.are_reads = own.is_reads and self.are_counted

        self.size, self.shared = len(seen.hashes), references.shared
        self._hashes = seen.hashes
        self._counts = np.append(narrow(_counts_in(seen)), np.uint8(0))  # for those not seen
        self._words = seen.marks.words if seen.marks and self.are_reads else None
        self.kmers, distinct = _totals(sample(own, MaxGeom()) if watched else own, self.min_count)
        possible = possible_kmers(own.params) / (2 if own.params.canonical else 1)
        self.chance = min(1.0, distinct / possible)  # that the sample has any given k-mer

    def of(self, i: int) -> Hits:
        (hits,) = self.of_each(np.array([i]))
        return hits

    def of_each(self, picks: I64) -> Iterator[Hits]:
        """The picks ascend."""
        fractions = self.references.fractions[picks].tolist()
        for reference, fraction in zip(self.references.each(picks), fractions, strict=True):
            slots = places_in(self._hashes, reference.hashes)
            yield Hits(*reference, fraction, slots, self._counts[slots])

    def marks_of(self, hits: Hits) -> U64 | None:
        """A word for each hash, if the sample has marks."""
        if self._words is None:
            return None
        words, is_seen = np.zeros(len(hits.slots), np.uint64), hits.counts > 0
        words[is_seen] = self._words[hits.slots[is_seen]]
        return words

    def mean_count(self, hits: Hits, mask: Mask) -> Estimate:
        """Of the k-mers of the organism that these hashes stand for."""
        counts, words = hits.counts[mask].astype(float), self.marks_of(hits)
        own = None if words is None else words[mask]
        return mean_count(counts, own, self.library, hits.fraction, self.own.k)

    @cached_property
    def library(self) -> Library:
        return Library.of(self.own)

    def fit_each(self, parts: Iterable[tuple[Hits, Mask]]) -> Fit:
        """The containment and depth of some hashes of each, of which there is at least one."""
        if self._words is None:
            seen = (Seen.of(hits.counts[mask].astype(float)) for hits, mask in parts)
            return fit(Seen(*zip(*seen, strict=True)))
        return Fit(*np.hstack([self._fit_marks(*each) for each in parts]))

    def _fit_marks(self, hits: Hits, mask: Mask) -> Fit:
        words = self.marks_of(hits)
        assert words is not None
        return fit_marks(words[mask], hits.counts[mask].astype(float), self.library, hits.fraction)

    def matches(self, picks: Sequence[int]) -> list[Match]:
        """Each is read once, in the order of the file."""
        ascending = np.unique(picks)
        batches = np.split(ascending, range(_BATCH, len(ascending), _BATCH))
        found = chain.from_iterable(self.matches_of(x, list(self.of_each(x))) for x in batches)
        return list(map(dict(zip(ascending.tolist(), found, strict=True)).__getitem__, picks))

    def matches_of(self, picks: I64, hits: Sequence[Hits]) -> list[Match]:
        references = self.references
        shared, sampled = self.shared[picks].astype(float), references.sizes[picks].astype(float)
        containment = corrected = wilson(shared, sampled, references.fractions[picks])
        depth = np.full(len(picks), np.nan)
        if self.are_reads:
            found = self.fit_each((each, each.single) for each in hits)
            corrected, depth = found[:3], found.depth
        with np.errstate(divide="ignore"):
            ani, alike = (identity(x, self.own.params) for x in (containment, corrected))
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
                self._median(hits[row].counts),
                float(p_values[row]),
                identity=estimate(alike, row),
                depth=float(depth[row]),
            )
            for row, i in enumerate(picks)
        ]

    def _median(self, counts: NDArray[Any]) -> float:
        return median(counts[counts >= self.min_count]) if self.are_counted else math.nan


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
