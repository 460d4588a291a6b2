"""Thinning a sketch's counts, as if only some of its reads had been sequenced."""

import math

import numpy as np

from mghdist.core.estimate import F64
from mghdist.core.sketch_set import Counts
from mghdist.core.window import U64

_TAIL = 9  # standard deviations, beyond which lies less than a double's precision
_STEPS = 40  # of bisection, for twelve digits


def thinned(hashes: U64, counts: Counts, rate: float) -> Counts:
    """A binomial draw for each count, the same in every run and on every machine.

    Each is a quantile, so a lower rate never keeps more of a k-mer than a higher one.
    """
    draws = uniform_draws(hashes, counts)
    kept = (draws >= 1 - rate).astype(counts.dtype)  # right for a count of 1, as most are
    repeated = np.flatnonzero(counts > 1)
    repeated = repeated[counts[repeated].argsort(kind="stable")]
    values, starts = np.unique(counts[repeated], return_index=True)
    for count, places in zip(values.tolist(), np.split(repeated, starts)[1:], strict=True):
        kept[places] = _binomial_quantiles(draws[places], count, rate)
    return kept


def uniform_draws(hashes: U64, counts: Counts) -> F64:
    """One for each hash. Without the sample's content, all samples would keep the same k-mers."""
    content = np.dot(hashes, counts.astype(np.uint64))
    return (_mixed(_mixed(hashes) ^ content) >> np.uint64(11)) * 2.0**-53


def _mixed(words: U64) -> U64:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    words = (words ^ words >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> np.uint64(31)


def _binomial_quantiles(draws: F64, trials: int, rate: float) -> Counts:
    mean = trials * rate
    reach = _TAIL * (math.sqrt(mean * (1 - rate)) + 2)  # a small mean has a longer tail
    values = np.arange(max(0, int(mean - reach)), min(trials, int(mean + reach)) + 1)
    # The ratio of each chance to the one before needs no factorial, and so cannot overflow.
    steps = np.log((trials - values[:-1]) / values[1:] * rate / (1 - rate))
    logs = np.concatenate([[0], steps.cumsum()])
    below = np.exp(logs - logs.max()).cumsum()
    return np.asarray(values[below[:-1].searchsorted(draws * below[-1], "right")], np.uint64)


def rate_leaving_repeats(counts: Counts, wanted: float) -> float:
    """The rate after which the counts of 2 or more are expected to add up to `wanted`."""
    values, hashes = np.unique(counts[counts > 1], return_counts=True)
    occurrences, low, high = values.astype(float) * hashes, 0.0, 1.0
    for _ in range(_STEPS):
        rate = (low + high) / 2
        # An occurrence counts if it is kept, and so is another of its k-mer.
        left = (occurrences * rate * (1 - (1 - rate) ** (values - 1.0))).sum()
        low, high = (rate, high) if left < wanted else (low, rate)
    return high
