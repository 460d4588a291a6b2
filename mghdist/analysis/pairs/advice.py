"""From a wanted error to parameters, and back. The model is in docs/algorithms.md."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from mghdist.analysis.pairs.metrics import at_least
from mghdist.core.alphabets import LETTERS
from mghdist.core.estimate import F64
from mghdist.core.params import Params
from mghdist.core.samplers import UNLIMITED, AlphaMaxGeom, BottomK, FracMinHash, MaxGeom, Sampler
from mghdist.core.window import BUCKETS

_SPARE = 1.1  # on the variance, for what the normal approximation leaves out
_BYTES_PER_HASH, _BYTES_PER_SKETCH = 9, 120  # as a .mgh file stores them


def _kept(sampler: Sampler, n: int) -> tuple[F64, F64]:
    """The hashes that each limit of the sampler keeps on average, and how many when it binds."""
    capacities, ceiling, size = sampler.limits()
    if size < UNLIMITED:
        return np.array([min(n, size)], float), np.array([size if size < n else np.inf])
    if min(capacities) == UNLIMITED:
        return np.array([n * (ceiling + 1) / 2**64]), np.array([np.inf])
    capacity, p = (
        np.array(capacities, float),
        np.geomspace(0.5, 0.5**BUCKETS, BUCKETS, dtype=np.float64),
    )

    def tail(hits: F64, trials: int) -> F64:
        chance = at_least(np.minimum(hits, trials), np.array(max(trials, 1)), p)
        return np.where(hits <= trials, chance, 0)

    # E[min(c, X)] = E[X; X < c] + c·P(X ≥ c), for X ~ Binomial(n, p).
    full = tail(capacity, n)
    mean = n * p * (1 - tail(capacity - 1, n - 1)) + capacity * full
    return mean, np.where(full > 0.5, capacity, np.inf)


def expected_size(sampler: Sampler, n: int) -> float:
    """The exact mean size of a sketch of n distinct elements."""
    return float(_kept(sampler, n)[0].sum())


def expected_bytes(sampler: Sampler, n: int) -> int:
    return round(expected_size(sampler, n) * _BYTES_PER_HASH) + _BYTES_PER_SKETCH


@dataclass(frozen=True)
class Aim:
    """Pairs of sets of equal size, any of `sizes`, whose Jaccard is at least `similarity`."""

    sizes: tuple[int, ...]
    similarity: float
    confidence: float

    def error(self, sampler: Sampler) -> float:
        """The relative error of Jaccard that is not exceeded, with the confidence."""
        return max(self._error(sampler, n) for n in self.sizes)

    def _error(self, sampler: Sampler, n: int) -> float:
        j, (kept, limits) = self.similarity, _kept(sampler, n)
        # The common window is the narrower of two that each vary by 1/√limit.
        narrowing = np.sqrt((1 - j) / (1 + j) / (math.pi * limits))
        fraction = float((kept * (1 - narrowing)).sum()) / n
        shared, unseen = fraction * n * 2 * j / (1 + j), max(0, 1 - fraction)
        z = -NormalDist().inv_cdf((1 - self.confidence) / 2)
        return (z * math.sqrt(_SPARE * (1 - j) * unseen * shared) + unseen / 2) / shared

    def cheapest(self, error: float) -> list[Sampler]:
        """Of each family, the smallest sampler that reaches `error`."""

        def first(make: Callable[[int], Sampler], choices: range) -> Sampler:
            at = bisect_left(choices, True, key=lambda x: self.error(make(x)) <= error)
            return make(choices[min(at, len(choices) - 1)])

        most = max(self.sizes) + 1
        return [
            first(MaxGeom, range(1, most + 1)),
            first(lambda thousandths: AlphaMaxGeom(thousandths / 1000), range(1, 1000)),
            first(FracMinHash, range(most, 0, -1)),
            first(BottomK, range(1, most + 1)),
        ]

    def least_k(self, params: Params, error: float) -> int:
        """The least k at which chance matches add under 1%, and under a tenth of the error."""
        chance = min(0.01, max(error, 1e-3) * self.similarity / 10)
        needed = max(self.sizes) * (2 if params.canonical else 1) / chance
        return math.ceil(math.log(needed, LETTERS.get(params.alphabet, 4)))
