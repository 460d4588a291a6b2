"""How much of each reference a sample's reads contain."""

from dataclasses import dataclass

import numpy as np

from mghdist import _native
from mghdist.analysis.collection import Collection
from mghdist.analysis.metrics import at_least, identity, possible_kmers
from mghdist.analysis.rare import RareFilter
from mghdist.core.estimate import F64, Estimate, wilson
from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import SketchSet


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


class HitCounts:
    """How often one sample has each hash of the references. Below `min_count` is never."""

    def __init__(self, references: Collection, own: Sketch, seen: Sketch, min_count: int) -> None:
        assert seen.counts is not None
        assert own.counts is not None
        self.references, self.name, self.kmers = references, own.name, own.kmers or 0
        rare = RareFilter(min_count)
        if min_count > 1 and not rare.applies_to(SketchSet.of([own]))[0]:
            min_count = 1
        rare.report()
        enough = seen.counts >= min_count
        hashes, counts = seen.hashes[enough], seen.counts[enough]
        index = _native.Index(hashes.data, np.array([0, len(hashes)], np.int64).data)
        self._places = np.flatnonzero(np.frombuffer(index.find(references.hashes.data), np.bool_))
        self._counts = counts[hashes.searchsorted(references.hashes[self._places])]
        self._bounds = self._places.searchsorted(references.offsets)
        self.shared = np.diff(self._bounds)

        distinct = own.distinct().value * (own.counts >= min_count).sum() / max(1, len(own.counts))
        if own is seen:  # a record has no sketch of its own, and few repeats
            distinct = self.kmers
        possible = possible_kmers(own.params) / (2 if own.params.canonical else 1)
        self.chance = min(1.0, distinct / possible)  # that the sample has any given k-mer

    def counts_of(self, i: int) -> F64:
        """A count for each hash of reference i."""
        part = slice(*self._bounds[i : i + 2])
        counts = np.zeros(self.references.sizes[i])
        counts[self._places[part] - self.references.offsets[i]] = self._counts[part]
        return counts

    def matches(self, picks: list[int]) -> list[Match]:
        references = self.references
        shared, sampled = self.shared[picks].astype(float), references.sizes[picks].astype(float)
        containment = wilson(shared, sampled, references.fractions[picks])
        with np.errstate(divide="ignore"):
            ani = identity(containment, references.first.params)
        p_values = at_least(shared, sampled, np.array(self.chance))
        return [
            Match(
                self.name,
                references.names[i],
                Estimate(*(float(column[row]) for column in containment)),
                Estimate(*(float(column[row]) for column in ani)),
                int(shared[row]),
                int(sampled[row]),
                float(np.median(self._counts[self._bounds[i] : self._bounds[i + 1]])),
                float(p_values[row]),
            )
            for row, i in enumerate(picks)
        ]


def screen(hits: HitCounts) -> list[Match]:
    """Every reference of which anything was seen, best first."""
    matches = hits.matches(np.flatnonzero(hits.shared).tolist())
    return sorted(matches, key=lambda each: (-each.containment.value, -each.shared))
