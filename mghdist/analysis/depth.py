"""How much of a genome some reads hold, and how deep: a zero-inflated Poisson fit to their counts.

A k-mer of the genome is in the sample with chance C, and is then seen Poisson(λ) times.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.core.estimate import F64, Z

DROP = Z**2 / 2  # in the log likelihood, at the ends of a 95% interval
# The chance that a read has one given wrong base: a third of 1.5%, which is poor for Illumina.
GIVEN_ERROR = 0.005
UNINFORMED = 0.05  # a containment as at 91% of identity. From below it up to 1 is no estimate
_ALL_SEEN = 0.01  # stands for no unseen hash, so that errors are still allowed for from 1,000×
_STEPS = 26  # of bisection, for six digits
_GRID = (1 + np.cos(np.linspace(0, np.pi, 21))) / 2  # dense near the ends, where the bounds lie


def median(values: NDArray[Any]) -> float:
    """As NumPy's, of at least one number, in a fifth of the time for a sketch's counts."""
    ordered = np.sort(values)
    return (float(ordered[len(values) // 2]) + float(ordered[(len(values) - 1) // 2])) / 2


def _median_seen(counts: NDArray[Any]) -> float:
    """Of those above 0. Of two in the middle, the greater."""
    seen = np.sort(counts[counts > 0])
    return float(seen[len(seen) // 2]) if len(seen) else 0.0


def without_errors(counts: NDArray[Any]) -> NDArray[Any]:
    """A genome's counts, with 0 for the lowest ones if read errors explain them.

    In deep reads, errors make a few copies of k-mers that the sample lacks. They leave other such
    k-mers unseen, so the unseen ones say how many there can be. The rest are dips in coverage.
    """
    middle = _median_seen(counts)
    errors = middle * GIVEN_ERROR  # the mean count of a k-mer that the sample lacks
    low = np.flatnonzero((counts > 0) & (counts <= min(middle / 10, 2 * errors + 3)))
    most = (np.count_nonzero(counts == 0) + _ALL_SEEN) * math.expm1(min(errors, 50))
    cleaned = counts.copy()
    cleaned[low[counts[low].argsort(kind="stable")][: int(min(most, len(low)))]] = 0
    return cleaned


def typical(counts: NDArray[Any]) -> NDArray[Any]:
    """Those that tell of the depth: neither errors, nor repeats or another organism's."""
    middle = _median_seen(counts)
    return np.asarray(counts[(counts > middle / 10) & (counts <= 3 * middle + 3)])


class Seen(NamedTuple):
    """All that the fit needs of the counts. `_native.seen` gives the same."""

    trials: Any  # the genome's hashes
    seen: Any
    typical: Any
    total: Any  # of the typical ones' counts

    @classmethod
    def of(cls, counts: NDArray[Any]) -> "Seen":
        usual = typical(counts)
        return cls(len(counts), np.count_nonzero(without_errors(counts)), len(usual), usual.sum())


class Fit(NamedTuple):
    containment: F64
    low: F64
    high: F64
    depth: F64


def _bisect(is_past: Callable[[F64], NDArray[np.bool_]], start: F64, end: F64) -> F64:
    """The place between two positive ends at which `is_past` turns true."""
    for _ in range(_STEPS):
        middle = np.sqrt(start * end)
        past = is_past(middle)
        start, end = np.where(past, start, middle), np.where(past, middle, end)
    return end


def log_likelihood(count: Any, total: Any, depth: Any) -> Any:
    """Of `count` positive counts that add up to `total`, less what does not depend on `depth`."""
    return total * np.log(depth) - count * (depth + np.log(-np.expm1(-depth)))


def fit(counts: Seen) -> Fit:
    """By maximum likelihood, with the interval of the profile likelihood."""
    n, s, m, t = (np.asarray(each, np.float64).reshape(-1, 1) for each in counts)

    def seeing(chance: F64) -> F64:
        return np.asarray(s * np.log(chance) + np.where(n > s, (n - s) * np.log1p(-chance), 0))

    def at_best(depth: F64) -> F64:
        return np.asarray(
            log_likelihood(m, t, depth) + seeing(np.minimum(s / n, -np.expm1(-depth)))
        )

    def is_falling(depth: F64) -> NDArray[np.bool_]:
        visible = -np.expm1(-depth)
        at_bound = np.where(s / n > visible, s / visible - n, 0)  # C would pass 1
        return np.asarray(t / depth - m / visible + at_bound < 0)

    with np.errstate(all="ignore"):
        least, most = np.full_like(n, 1e-9), 2 * t / m + 30
        depth = _bisect(is_falling, least, most)
        value, floor = np.minimum(s / n / -np.expm1(-depth), 1), at_best(depth) - DROP
        ends = (_bisect(lambda x: at_best(x) < floor, depth, end) for end in (least, most))
        depths = next(ends) ** _GRID * next(ends) ** (1 - _GRID)
        visible, needed = -np.expm1(-depths), floor - log_likelihood(m, t, depths)
        best = np.minimum(s / n, visible)
        low, high = (
            _bisect(lambda chance: seeing(chance) < needed, best, end) / visible
            for end in (best / 100, visible)
        )
    value, depth, none = value[:, 0], depth[:, 0], s[:, 0] == 0
    low = np.where(none, 0, np.minimum(low.min(axis=1), value))
    high = np.where(none, 1, np.clip(high.max(axis=1), value, 1))
    unknown = none | ((high == 1) & (low < UNINFORMED))
    return Fit(np.where(unknown, np.nan, value), low, high, np.where(none, np.nan, depth))
