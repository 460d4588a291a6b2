"""Which genomes are good enough to be clustered, and which are the best."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.adjustment import Adjustment
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64, SketchSet
from mghdist.errors import MghdistError, counted, some, warn
from mghdist.formats.tables.quality import Quality, QualityTable
from mghdist.search.engine import Engine
from mghdist.search.survey import survey


class Standard(NamedTuple):
    """What a genome must meet. Both are in percent."""

    min_completeness: float | None = None
    max_contamination: float | None = None

    def fault(self, quality: Quality | None) -> str:
        """Why this genome is left out, or nothing if it is not."""
        least, most = self
        if not quality:
            return "" if least is None and most is None else "with no quality"
        if least is not None and quality.completeness < least:
            return f"under {least:g}% complete"
        if most is not None and quality.contamination > most:
            return f"over {most:g}% contaminated"
        return ""


class Ranking(NamedTuple):
    order: I64  # the genomes that are not left out, best first
    completeness: F64  # of every genome, from 0 to 1, and 1 where it is not known
    sizes: F64  # the distinct k-mers of every genome

    @property
    def largest_first(self) -> I64:
        return self.order[np.argsort(-self.sizes[self.order], kind="stable")]


def ranked(
    names: NDArray[np.object_],
    sizes: F64,
    table: QualityTable | None,
    standard: Standard,
    exempt: set[int],
) -> Ranking:
    """The genomes that are `exempt` stay, whatever their quality."""
    if not table:
        return Ranking(np.lexsort((names, -sizes)), np.ones(len(names)), sizes)
    qualities = table.of(list(names))
    if not any(qualities):
        raise MghdistError(f"{table.label}: it has both numbers for none of the sketches")
    score = np.array([each.score if each else -np.inf for each in qualities])
    order = np.lexsort((names, -sizes, -score))

    faults = np.array([standard.fault(each) for each in qualities], object)
    faults[list(exempt)] = ""
    for fault in sorted(set(faults) - {""}):
        left_out = sorted(map(repr, names[faults == fault]))
        warn(f"left out {counted(len(left_out), 'genome')} {fault}: {some(left_out)}")
    order = order[faults[order] == ""]
    if not len(order):
        raise MghdistError(f"{table.label}: no genome is good enough, so none is left to cluster")
    unknown = [repr(names[each]) for each in np.sort(order) if not qualities[each]]
    if unknown:
        warn(f"{table.label}: it has no quality for {some(unknown)}, so they rank last")

    completeness = np.array([each.completeness / 100 if each else 1.0 for each in qualities])
    # The table has warned of these, which must not be taken for genomes that lack 99%.
    are_fractions = all(each.completeness <= 1 for each in qualities if each)
    return Ranking(order, np.ones(len(names)) if are_fractions else completeness, sizes)


def genome_sizes(engine: Engine) -> F64:
    """The distinct k-mers of each query."""
    return np.concatenate(list(survey(engine, _distinct)))


def _distinct(_: Adjustment, block: SketchSet) -> F64:
    return block.distinct()[0]
