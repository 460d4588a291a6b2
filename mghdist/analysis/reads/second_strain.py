"""Signs of a second strain: some of an organism's hashes are less deep than all the others.

The depths of one strain are log-normal. Each hash that only one of two strains has is thinner.
"""

from typing import NamedTuple

import numpy as np

from mghdist.analysis.depth import median
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64

_FRACTIONS = 1 / 16, 1 / 8, 1 / 4, 1 / 2  # of the organism's depth. The rarer strain has no more
_SURE = 3  # standard errors. Chance gives so many to about one organism in 300
# Uneven depths are never quite log-normal. They can mimic this share of thinner hashes, times their
# variance and the fraction squared. Growth mimics 3, and a strain at half the depth gives 16.
_MIMICKED = 8
_MARGIN = 2  # on what such a strain may hide, since its depth is known only to a factor of two
_ROUNDS = 4  # of Gauss and Newton's method, which starts near the answer
_COUNTS = 10**6  # so many slots that each occurrence has its own
_STEP = 1e-3  # for derivatives
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


class SecondStrain(NamedTuple):
    """Shares of the hashes that were seen."""

    masked: float = 0  # the commoner strain may have lost so many, and the rarer one shows them
    hidden: float = 0  # the rarer strain may have so many that its reads missed


def second_strain(bits: I64, slots: int, ties: float, errors: float) -> SecondStrain:
    """From the bits of `slots` that each hash has set, or with no slots from its count.

    `ties` hashes tell as much as an independent one, and `errors` of them have one bit by mistake.
    """
    bits, slots = bits[bits > 0], slots or _COUNTS
    size = min(int(3 * median(bits) + 3), slots)
    seen = np.bincount(bits, minlength=size + 1)[1 : size + 1].astype(float)
    seen[0] = max(seen[0] - errors, 0)

    def basis(log_depth: float, variance: float) -> F64:
        """The chances of each number of bits, and how those change with the two."""
        at, *beside = (
            _chances(size, slots, log_depth + x, variance + y)
            for x, y in ((0, 0), (_STEP, 0), (0, _STEP))
        )
        return np.array([at, *((each - at) / _STEP for each in beside)])

    log_depth, variance = float(np.log(-slots * np.log1p(-min(bits.mean() / slots, 0.99)))), 0.0
    for _ in range(_ROUNDS):
        (count, deeper, wider), _ = _regression(basis(log_depth, variance), seen)
        log_depth += np.clip(deeper / count, -1, 1)
        variance = np.clip(variance + wider / count, 0, 2)

    best, found, one_strain = _SURE, SecondStrain(), basis(log_depth, variance)
    for fraction in _FRACTIONS:
        thin = _chances(size, slots, log_depth + np.log(fraction), variance)
        weights, spreads = _regression(np.vstack([one_strain, thin]), seen)
        error = spreads[-1] * np.sqrt(ties)
        mimicked = _MIMICKED * fraction**2 * variance * seen.sum()
        if weights[-1] > max(best * error, mimicked):
            best, share = weights[-1] / error, (weights[-1] + 2 * error) / seen.sum()
            found = SecondStrain(share * thin.sum(), _MARGIN * share * (1 - thin.sum()))
    return found


def _chances(size: int, slots: int, log_depth: float, variance: float) -> F64:
    """Of from 1 to `size` bits, if the log of the depth has this variance."""
    rates = np.exp(log_depth + np.sqrt(variance) * _SCORES - variance / 2)[:, None] / slots
    bits = np.arange(1, size + 1)
    log_ways = np.log((slots - bits + 1) / bits).cumsum()
    even = np.exp(log_ways + bits * np.log(-np.expm1(-rates)) - (slots - bits) * rates)
    return np.asarray(_WEIGHTS @ even / _WEIGHTS.sum())


def _regression(basis: F64, seen: F64) -> tuple[F64, F64]:
    """The weights that make the rows add up to what was seen, and their standard errors."""
    expected = basis[0] / basis[0].sum() * seen.sum()
    scaled = basis / (np.maximum(expected, seen) + 1)
    covariance = np.linalg.pinv(scaled @ basis.T, hermitian=True)
    return covariance @ scaled @ seen, np.sqrt(np.abs(np.diag(covariance)))
