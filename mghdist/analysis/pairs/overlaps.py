"""What pairs of sketches hold inside their common windows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.analysis.collection import Collection
from mghdist.analysis.pairs.containment import Containment, containment
from mghdist.core.estimate import F64, wilson
from mghdist.core.samplers import Sampler
from mghdist.core.sketch_set import SketchSet
from mghdist.errors import MghdistError


@dataclass(frozen=True)
class Overlaps:
    """Arrays with one element a pair. `a`, `b`, `s` and `u` are as in docs/algorithms.md."""

    queries: Collection
    references: Collection
    query: NDArray[Any]
    reference: NDArray[Any]
    a: F64
    b: F64
    fraction: F64
    s: F64
    sums: F64  # over the counts x and y, a row each for x, y, min(x, y), xy, xx and yy

    @cached_property
    def u(self) -> F64:
        return self.a + self.b - self.s

    @cached_property
    def jaccard(self) -> tuple[F64, F64, F64]:
        return wilson(self.s, self.u, self.fraction)

    @cached_property
    def contained(self) -> Containment:
        sides = self.queries, self.references, self.query, self.reference
        return containment(*sides, self.s, np.minimum(self.a, self.b), self.fraction)

    @cached_property
    def either_blank(self) -> NDArray[np.bool_]:
        return np.asarray(self.queries.blank[self.query] | self.references.blank[self.reference])

    def take(self, picks: NDArray[Any]) -> "Overlaps":
        arrays = self.query, self.reference, self.a, self.b, self.fraction, self.s
        query, reference, a, b, fraction, s = (each[picks] for each in arrays)
        sums = self.sums[:, picks]
        return Overlaps(self.queries, self.references, query, reference, a, b, fraction, s, sums)


def overlaps(
    queries: Collection,
    references: Collection,
    query: NDArray[Any],
    reference: NDArray[Any],
    shared: NDArray[Any] | None = None,
    union_sampler: Sampler | None = None,
) -> Overlaps:
    """With `shared` known, this takes a search a bucket. Otherwise it walks both sketches.

    `union_sampler` narrows the window to what it keeps of each union: the paper's estimator.
    """
    walk = shared is None or union_sampler is not None or queries.has_counts
    rule = union_sampler.rule.data if union_sampler else b""
    data = _native.overlaps(queries.picked(query), references.picked(reference), walk, rule)
    rows = np.frombuffer(data, np.float64).reshape(-1, 10 if walk else 3).T.copy()
    s = rows[3] if walk else np.asarray(shared, np.float64)
    return Overlaps(queries, references, query, reference, rows[0], rows[1], rows[2], s, rows[4:])


def union_sampler(sets: Sequence[SketchSet]) -> Sampler:
    """The coarsest of these sets' samplers, which the paper's estimator applies to every union."""
    sampler = sets[0].params.sampler
    for each in sets[1:]:
        coarser = sampler.coarser(each.params.sampler)
        if coarser is None:
            raise MghdistError(
                f"the paper's estimator cannot compare {sets[0][0].name!r} and {each[0].name!r}: "
                f"the sampler is {sampler} and {each.params.sampler}; the window estimator can"
            )
        sampler = coarser
    return sampler
