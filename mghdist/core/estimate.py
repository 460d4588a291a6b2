"""Estimates with 95% intervals."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

F64 = NDArray[np.float64]

Z = 1.959963984540054  # the 97.5% point of the normal distribution


class Estimate(NamedTuple):
    """A value with its 95% interval. Whatever is undefined is nan."""

    value: float
    low: float
    high: float


def wilson(hits: NDArray[Any], trials: NDArray[Any], fraction: F64) -> tuple[F64, F64, F64]:
    """A proportion and its Wilson interval, from a sample that is `fraction` of its population."""
    with np.errstate(divide="ignore", invalid="ignore"):
        p = hits / trials
        spread = Z * Z * (1 - fraction) / trials
        centre = p + spread / 2
        half = np.sqrt(spread * (p * (1 - p) + spread / 4))
        # The bounds meet p at 0 and at 1: rounding must not leave p outside.
        low = np.clip((centre - half) / (1 + spread), 0, p)
        high = np.clip((centre + half) / (1 + spread), p, 1)
    return p, low, high


def distinct(kept: int, fraction: float, *, fixed_window: bool) -> Estimate:
    """The number of distinct elements behind `kept` hashes in a window of width `fraction`."""
    if fraction == 1:
        return Estimate(float(kept), float(kept), float(kept))
    value = kept / fraction if fixed_window else kept + (1 - fraction) * (kept - 1) / fraction
    # The score interval has relative error √((1−T)/N), and still has an upper bound at N = 0.
    spread = Z * Z * (1 - fraction) / fraction
    half = math.sqrt(spread * (value + spread / 4))
    return Estimate(value, max(value + spread / 2 - half, float(kept)), value + spread / 2 + half)
