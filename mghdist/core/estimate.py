"""Estimates with 95% intervals."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

F64 = NDArray[np.float64]

Z = 1.959963984540054  # the 97.5% point of the normal distribution

# From which identity an organism counts as its reference's species, and as its strain.
SAME_SPECIES, SAME_STRAIN = 0.95, 0.999


class Estimate(NamedTuple):
    """A value with its 95% interval. `float()` gives the value. Whatever is undefined is nan.

    Attributes
    ----------
    value : float
        The estimate.
    low : float
        The lower end of its interval.
    high : float
        The upper end of its interval.

    Examples
    --------
    >>> ani = mghdist.compare("examples/data/dwv.fasta", "examples/data/vdv1.fasta").ani
    >>> round(float(ani), 2), round(ani.low, 2), round(ani.high, 2)
    (0.9, 0.89, 0.91)
    """

    value: float
    low: float
    high: float

    def __float__(self) -> float:
        return self.value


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


def scale_up(kept: NDArray[Any], fraction: F64) -> tuple[F64, F64, F64]:
    """A count and its interval, from the `kept` elements that fell in `fraction` of hash space."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _around(kept / fraction, kept, fraction)


def _around(value: F64, kept: NDArray[Any], fraction: F64) -> tuple[F64, F64, F64]:
    # The score interval has relative error √((1−T)/N), and still has an upper bound at N = 0.
    spread = Z * Z * (1 - fraction) / fraction
    centre, half = value + spread / 2, np.sqrt(spread * (value + spread / 4))
    return value, np.clip(centre - half, kept, value), centre + half


def distinct(kept: NDArray[Any], fraction: F64, *, fixed_window: bool) -> tuple[F64, F64, F64]:
    """The number of distinct elements behind `kept` hashes in a window of width `fraction`."""
    value = kept / fraction if fixed_window else kept + (1 - fraction) * (kept - 1) / fraction
    return _around(value, kept, fraction)
