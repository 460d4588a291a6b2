"""How often the reads have an organism's k-mers, and so its share. See docs/algorithms.md.

The occurrences of its hashes are simply counted. What thin reads leave in doubt is how many of the
unseen hashes it has too. So this asks what share of them is visible, given that most organisms
which match a reference at all are close to it.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.depth import DROP, without_errors
from mghdist.analysis.library import Library
from mghdist.analysis.marked_depth import Likelihood, likelihood_of_counts, likelihood_of_marks
from mghdist.core.estimate import F64, Estimate, Z
from mghdist.core.window import U64

NOT_KNOWN = Estimate(math.nan, math.nan, math.nan)

# The prior on identity falls e-fold for each such step below 1. With a step of 0.01, most intervals
# missed for thin organisms at 95%, which a database of one genome a species has many of.
_USUAL_DISTANCE = 0.03
# Organisms differ in their reads' errors. A base in 600 more costs so many k-mers.
_MODEL_ERROR = 0.05


def mean_count(
    counts: NDArray[Any], words: U64 | None, library: Library, fraction: float, k: int
) -> Estimate:
    """Of a k-mer that the organism has, from some hashes of its reference.

    It includes duplicates and overlapping mates, which are alike for all of a library's organisms.
    """
    counts = without_errors(counts)
    seen = counts[counts > 0]
    if not len(seen):
        return NOT_KNOWN
    found = None if words is None else likelihood_of_marks(words, counts, library, fraction)
    found = found or likelihood_of_counts(counts)
    visible, least, most = _visible(found, k)
    value = float(seen.sum() / found.seen * found.per_hash * max(visible, found.share))
    # A read has several of the hashes. The 1 stands in for the scatter of a very few counts.
    variance = (seen.var() + 1 / len(seen)) * (1 + fraction * library.span) / len(seen)
    error = Z * math.sqrt(variance) / seen.mean()
    # The two errors add, since a hash that is seen once more raises both factors.
    below, above = (
        math.hypot(error + abs(math.log(end / visible)), _MODEL_ERROR) for end in (least, most)
    )
    return Estimate(value, value * math.exp(-below), value * math.exp(above))


def _visible(found: Likelihood, k: int) -> Estimate:
    """The posterior's median and upper end, under a prior that is flat in the log of the depth.

    The lower end is the likelihood's, which unlike a quantile can reach a containment of 1.
    """
    from scipy.special import betainc

    profile = found.profile
    likely = profile > profile.max() - 20
    visible, seen = found.visible[likely], found.share * found.trials
    # The prior on the containment C is a power of C, so its integral is a beta function.
    power = 1 / (k * _USUAL_DISTANCE)
    of_seen = betainc(seen + power, found.trials - seen + 1, visible) + 1e-300
    logs = found.of_depth[likely] + np.log(of_seen) - power * np.log(visible)
    order = visible.argsort()
    weights = np.exp(logs - logs.max())[order]
    ranks = (weights.cumsum() - weights / 2) / weights.sum()
    median, high = np.interp([0.5, 0.975], ranks, visible[order]).tolist()
    low = float(found.visible[profile >= profile.max() - DROP].min())
    return Estimate(median, min(low, median), high)


def shares(amounts: Sequence[Estimate]) -> F64:
    """A row for each amount, with its share of the sum and that share's interval.

    An amount that is nan has no share. The errors of the others are taken to be independent.
    """
    value, low, high = np.array(amounts, float).reshape(-1, 3).T
    rest = np.nansum(value) - value

    def reach(ends: F64) -> F64:
        """How far the sum of the others may be off, as a logarithm."""
        squares = (ends - value) ** 2
        return np.asarray(np.sqrt(np.maximum(0, np.nansum(squares) - squares)) / rest)

    with np.errstate(all="ignore"):
        down = np.hypot(np.log(value / low), np.log1p(reach(high)))
        up = np.hypot(np.log(high / value), np.log1p(-reach(low).clip(max=1)))
        odds = rest / value * np.exp([np.zeros_like(down), down, -up])
    return np.asarray(np.where(rest > 0, 1 / (1 + odds), value / value).T)
