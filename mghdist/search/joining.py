"""The tree of a comparison, in the units of its metric, and the support of its branches."""

import math
from functools import cached_property

import numpy as np

from mghdist.analysis.adjustment import Adjustment
from mghdist.analysis.pairs import trees
from mghdist.analysis.pairs.metrics import METRICS
from mghdist.analysis.pairs.request import Request
from mghdist.analysis.pairs.support import Resample, share_to_keep, support_of
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import SketchSet
from mghdist.errors import MghdistError, UsageError, warn
from mghdist.search.pairs import Pairs
from mghdist.search.survey import survey

_OF_ONE_SIDE = ("identity", "substitutions")  # they count the k-mers that one genome has lost
_OF_BASES = ("mash_distance", "ani", *_OF_ONE_SIDE)
# Of what one hash adds to a distance. The least real branch is a half, and rounding is far less.
_SHORTEST = 0.1


def require_tree_metric(metric: str) -> None:
    usable = [
        name
        for name, each in METRICS.items()
        if name in _OF_BASES or (each.symmetric and each.fraction and name != "p_value")
    ]
    if metric not in usable:
        raise UsageError(f"a tree cannot be made of {metric!r}; use one of {', '.join(usable)}")


class Joining:
    """Joins the queries of `pairs` by its metric. A similarity x is the distance 1 − x."""

    def __init__(self, pairs: Pairs, method: str) -> None:
        self._pairs, self._method = pairs, method
        self._metric, self._k = pairs.request.metrics[0], pairs.queries.params.k

    def tree(self) -> trees.Tree:
        pairs, names = self._pairs, self._pairs.queries.names
        if len(names) < 2:
            raise MghdistError(
                f"a tree needs at least two sketches, and there is only {names[0]!r}"
            )
        pairs.require_room(copies=2)
        values = pairs.matrix()
        if self._metric in _OF_BASES and np.isnan(values.sum()):
            # Pairs that share nothing have no identity, yet are known to be far apart.
            shared = pairs.varied(request=Request(("jaccard",), pairs.request.estimator))
            values[np.isnan(values) & (shared.matrix(quietly=True) == 0)] = self._unrelated(1)
            np.fill_diagonal(values, 0 if METRICS[self._metric].distance else 1)
        distances = pairs.as_distances(values, "a tree")
        reach, _ = self._limits(1)
        far = int((distances > reach).sum()) // 2
        if far:
            amount = f"a distance of {reach:.2g}"
            if self._metric == "substitutions":
                amount = f"{reach:,.0f} substitutions"
            warn(
                f"{far:,} pairs are beyond the sketches' reach, {amount}, so the "
                "deepest branches mean little; a smaller -k or a larger -b sees further"
            )
        return self._joined(distances, 1)

    def support(self, tree: trees.Tree, resamples: int) -> dict[int, int]:
        # A substitution takes k k-mers from one genome, and gives the other k new ones.
        changed = self._k * (1 if self._metric in _OF_ONE_SIDE else 2)
        share = share_to_keep(changed, self._typical[1])
        others = (self._resampled(Resample(number=n, share=share)) for n in range(resamples))
        one_hash = 1 / max(1, share * self._hashes)
        if self._metric in _OF_BASES:
            one_hash = self._in_units(one_hash / self._k, share)
        return support_of(tree, others, _SHORTEST * one_hash)

    def _resampled(self, resample: Resample) -> trees.Tree:
        values = self._pairs.varied(adjustment=resample).matrix(quietly=True)
        values[np.isnan(values)] = self._unrelated(resample.share)
        distances = values if METRICS[self._metric].distance else 1 - values
        return self._joined(distances, resample.share)

    def _joined(self, distances: F64, share: float) -> trees.Tree:
        """`share` is that of the hashes which the distances come from."""
        np.fill_diagonal(distances, 0)  # thin reads can seem to differ from themselves
        if self._method == "upgma":
            return trees.upgma(distances)
        return trees.within_reach(distances, *self._limits(share))

    def _limits(self, share: float) -> tuple[float, float]:
        """Shares of k-mers need none: unlike their logarithms, they level off for far pairs."""
        if self._metric not in _OF_BASES:
            return math.inf, math.inf
        reach, limit = trees.reach_of(self._hashes, self._k)
        return self._in_units(reach, share), self._in_units(limit, share)

    def _unrelated(self, share: float) -> float:
        """The metric's value for a pair that shares nothing."""
        if self._metric == "substitutions":
            return self._limits(share)[1]
        if self._metric in ("identity", "ani"):
            return 1 - self._limits(share)[1]
        return float(METRICS[self._metric].distance)

    def _in_units(self, mash_distance: float, share: float) -> float:
        if self._metric == "mash_distance":
            return mash_distance
        differing = -math.expm1(-mash_distance)
        if self._metric != "substitutions":
            return differing
        hashes, fraction = self._typical
        return differing * share * hashes / fraction

    @cached_property
    def _hashes(self) -> float:
        """How many a typical pair is compared by."""
        is_of_genome = self._metric in _OF_ONE_SIDE
        return self._typical[0] if is_of_genome else float(np.median(self._pairs.sizes))

    @cached_property
    def _typical(self) -> tuple[float, float]:
        """The median hashes of a genome, and the median share of its k-mers that they are."""
        hashes, fraction = np.median(np.hstack([*survey(self._pairs.engine, _measured)]), axis=1)
        return max(float(hashes), 1), float(fraction)


def _measured(adjustment: Adjustment, block: SketchSet) -> F64:
    """Each sketch's hashes, without those that reads have once, and its sampled fraction."""
    errors = block.keeping(block.counts == 1).rows.sizes * block.are_reads()
    return np.array([block.rows.sizes - errors, adjustment.fractions(block)])
