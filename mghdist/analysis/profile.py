"""The organisms that `gather` finds, summed by lineage."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

from mghdist.analysis.gather import Component
from mghdist.formats.profiles import Clade
from mghdist.formats.taxonomy import RANKS, Lineage

# From which identity an organism counts as its reference's species, and as its strain.
_LEAST_IDENTITY = {"species": 0.95, "strain": 0.999}


def clades(organisms: Iterable[Component], lineage_of: Callable[[str], Lineage]) -> list[Clade]:
    """Each lineage that has a share, from the empty one on, and each before those below it."""
    shares = defaultdict[Lineage, list[float]](lambda: [0.0, 0.0])
    for each in organisms:
        if math.isnan(each.cell_share):
            continue
        lineage = lineage_of(each.reference)
        # An identity that is unknown is not high enough either.
        unsure = [x for x, least in _LEAST_IDENTITY.items() if not each.identity.value >= least]
        for depth in range(min([len(lineage), *map(RANKS.index, unsure)]) + 1):
            shares[lineage[:depth]][0] += each.cell_share
            shares[lineage[:depth]][1] += each.read_share

    def largest_first(lineage: Lineage) -> list[tuple[float, Lineage]]:
        return [(-shares[lineage[: i + 1]][0], lineage[: i + 1]) for i in range(len(lineage))]

    return [Clade(lineage, *shares[lineage]) for lineage in sorted(shares, key=largest_first)]
