"""Dropping rare k-mers, which in reads are errors and in an assembly are the genome."""

from collections.abc import Iterable

import numpy as np

from mghdist.core.samplers import whole_number
from mghdist.core.sketch_set import Mask, SketchSet
from mghdist.errors import MghdistError

_MOSTLY = 0.6  # of the k-mers, repeats included. Errors in 2% of the bases spoil half


def require_counts(sets: Iterable[SketchSet], use: str) -> None:
    for each in sets:
        if not each.rows.has_counts.all():
            name = each.rows.names[~each.rows.has_counts][0]
            raise MghdistError(f"{name!r} has no counts, which {use} needs")


class RareFilter:
    """It notes the sketches that it spares, and those that it leaves little of."""

    def __init__(self, min_count: int) -> None:
        self.min_count = whole_number("min_count", min_count, 1, 2**63)
        self.spared: list[str] = []
        self.gutted: list[str] = []

    def applies_to(self, sketches: SketchSet) -> Mask:
        """To all but assemblies that it would leave little of."""
        owner = np.arange(len(sketches)).repeat(sketches.rows.sizes)
        counts, rare = sketches.counts, sketches.counts < self.min_count
        total, lost = (np.bincount(owner, x, len(sketches)) for x in (counts, counts * rare))
        gutted = lost > _MOSTLY * total
        spared = gutted & ~sketches.are_reads() & (sketches.rows.totals[:, 0] > 0)
        self.spared += map(repr, sketches.rows.names[spared])
        self.gutted += map(repr, sketches.rows.names[gutted & ~spared])
        return np.asarray(~spared)

    def apply(self, sketches: SketchSet) -> SketchSet:
        if self.min_count == 1:
            return sketches
        spared = ~self.applies_to(sketches).repeat(sketches.rows.sizes)
        return sketches.keeping(spared | (sketches.counts >= self.min_count))

    def add(self, other: "RareFilter") -> None:
        """Take on what another has noted."""
        self.spared += other.spared
        self.gutted += other.gutted
