"""What a number of a pair's row does not say by itself. Each kind is said once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.metrics import METRICS
from mghdist.analysis.overlap import Overlaps

_FROM_JACCARD = ("ani", "mash_distance")
_UNLIKE = 1.5  # times as many distinct k-mers
_TOO_FEW = 30  # hashes in the common window

Doubts = dict[str, str]  # a message for each kind


def doubts_of(pairs: Overlaps, metrics: tuple[str, ...]) -> Doubts:
    def first(mask: NDArray[Any]) -> tuple[int, str, str]:
        i = int(mask.argmax())
        return i, pairs.queries.names[pairs.query[i]], pairs.references.names[pairs.reference[i]]

    found = {}
    if metric := next((name for name in metrics if name in _FROM_JACCARD), None):
        smaller, larger = np.minimum(pairs.a, pairs.b), np.maximum(pairs.a, pairs.b)
        reads = pairs.queries.are_reads[pairs.query] | pairs.references.are_reads[pairs.reference]
        lost = (smaller < _TOO_FEW) & (larger > 10 * _TOO_FEW) & ~pairs.either_blank
        misled = (pairs.s > 0) & (reads | (larger > _UNLIKE * smaller + _TOO_FEW)) & ~lost
        if misled.any():
            i, a, b = first(misled)
            cause = "reads" if reads[i] else "inputs of very different size"
            found[metric] = (
                f"{metric} takes every missing k-mer for a mutation, so it misleads for {cause}, "
                f"such as {a!r} and {b!r}; the metric `identity` does not"
            )
        elif lost.any():
            _, a, b = first(lost)
            found[metric] = (
                f"{a!r} and {b!r} differ so much in size that too few hashes are left to compare; "
                "`screen` finds a small genome in a large sample"
            )
    twins = (
        (pairs.s == pairs.u) & (pairs.s > 0) & (pairs.fraction < 1) & (pairs.queries.first.k > 0)
    )
    twins[twins] = (
        pairs.queries.names[pairs.query[twins]] != pairs.references.names[pairs.reference[twins]]
    )
    if twins.any():
        i, a, b = first(twins)
        hidden = METRICS["substitutions"](pairs.take(np.array([i])))[2][0]
        # A substitution changes k k-mers on each side, so this shows it 95 times in 100.
        scaled = max(1, 2 * pairs.queries.first.k // 3)
        if hidden >= 1:
            found["twins"] = (
                f"the sketches cannot tell {a!r} from {b!r}, but up to {hidden:,.0f} substitutions "
                f"could hide; sketches made with --scaled {scaled} would show even one"
            )
    return found
