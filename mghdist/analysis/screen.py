"""How much of each reference a sample's reads contain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.analysis.collection import Collection
from mghdist.analysis.depth import Seen, fit
from mghdist.analysis.metrics import at_least, identity, possible_kmers
from mghdist.analysis.rare import RareFilter
from mghdist.core.estimate import F64, Estimate, wilson
from mghdist.core.samplers import MaxGeom
from mghdist.core.sketch import Sketch, sample
from mghdist.core.sketch_set import Mask, SketchSet
from mghdist.errors import MghdistError

_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Match:
    """A reference that a sample holds some of: `shared` of the `sampled` hashes of its sketch."""

    query: str
    reference: str
    containment: Estimate
    containment_ani: Estimate
    shared: int
    sampled: int
    median_count: float
    p_value: float
    # These may be nan, which would make equal rows unequal.
    identity: Estimate = field(default=_UNKNOWN, kw_only=True, compare=False)
    depth: float = field(default=math.nan, kw_only=True, compare=False)


class HitCounts:
    """How often one sample has each hash of the references. Below `min_count` is never.

    `seen` has those counts. It is `own` itself for a stored sketch.
    `searched` is the number of references, if these are only some of them.
    """

    def __init__(
        self, references: Collection, own: Sketch, seen: Sketch, min_count: int, searched: int = 0
    ) -> None:
        self.references, self.own, self.searched = references, own, searched or len(references)
        self.name, self.records = own.name, own.records
        self.are_counted = seen.counts is not None
        self.are_reads = own.is_reads and self.are_counted
        if min_count > 1 and not self.are_counted:
            raise MghdistError(f"{own.name!r} has no counts, which --min-count needs")
        rare = RareFilter(min_count)
        self._min_count = (
            min_count if min_count > 1 and rare.applies_to(SketchSet.of([own]))[0] else 1
        )
        rare.report()
        index = _native.Index(seen.hashes.data, np.array([0, len(seen.hashes)], np.int64).data)
        self._places = np.flatnonzero(np.frombuffer(index.find(references.hashes.data), np.bool_))
        self._counts = _counts_in(seen)[seen.hashes.searchsorted(references.hashes[self._places])]
        self._bounds = self._places.searchsorted(references.offsets)
        self.shared = np.diff(
            self._places[self._counts >= self._min_count].searchsorted(references.offsets)
        )

        usual = own if own.hashes is seen.hashes else sample(own, MaxGeom())
        distinct, counts = usual.distinct().value, _counts_in(usual)
        self.kmers = (
            own.kmers
            if own.kmers is not None
            else round(distinct * counts.mean())
            if len(counts)
            else 0
        )
        distinct = distinct * (counts >= self._min_count).mean() if len(counts) else self.kmers
        possible = possible_kmers(own.params) / (2 if own.params.canonical else 1)
        self.chance = min(1.0, distinct / possible)  # that the sample has any given k-mer

    def counts_of(self, i: int, rare_too: bool = False) -> F64:
        """A count for each hash of reference i."""
        part = slice(*self._bounds[i : i + 2])
        counts = np.zeros(self.references.sizes[i])
        counts[self._places[part] - self.references.offsets[i]] = self._counts[part]
        return counts if rare_too else counts * (counts >= self._min_count)

    def single_copy(self, i: int) -> Mask:
        """Those of its hashes that the reference's genome has once."""
        own, (least, most) = self.references.counts_of(i), self.references.single_copy[i]
        return np.asarray((own >= least) & (own <= most))

    def matches(self, picks: Sequence[int]) -> list[Match]:
        references, picks = self.references, list(picks)
        shared, sampled = self.shared[picks].astype(float), references.sizes[picks].astype(float)
        containment = likeness = wilson(shared, sampled, references.fractions[picks])
        depth = np.full(len(picks), np.nan)
        if self.are_reads and picks:
            seen = (Seen.of(self.counts_of(i, rare_too=True)[self.single_copy(i)]) for i in picks)
            found = fit(Seen(*zip(*seen, strict=True)))
            likeness, depth = found[:3], found.depth
        with np.errstate(divide="ignore"):
            ani, alike = (identity(x, references.first.params) for x in (containment, likeness))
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
        counts = self._counts[self._bounds[i] : self._bounds[i + 1]]
        return float(np.median(counts[counts >= self._min_count])) if self.are_counted else math.nan


def _counts_in(sketch: Sketch) -> NDArray[Any]:
    return np.ones_like(sketch.hashes) if sketch.counts is None else sketch.counts


def screen(hits: HitCounts) -> list[Match]:
    """Every reference of which anything was seen, best first."""
    matches = hits.matches(np.flatnonzero(hits.shared).tolist())
    return sorted(matches, key=lambda each: (-each.containment.value, -each.shared))
