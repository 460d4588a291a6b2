"""Principal coordinates (Gower, 1966): points whose distances are as near as can be to some."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mghdist.core.estimate import F64

_MOST_AXES = 10  # as many as a scree plot usually shows
_ROUNDING = 1e-9  # of the greatest value. Anything smaller is the solver's noise


class Ordination(NamedTuple):
    """It has at least two axes. One that the distances do not need is all zeros."""

    points: F64  # a row for each sample, and a column for each axis
    shares: F64  # of the variation, which is the sum of the positive eigenvalues


def principal_coordinates(distances: F64, names: Sequence[str]) -> Ordination:
    """Of at least two samples. On each axis, the sample that is furthest out is positive."""
    inner = -0.5 * distances**2
    inner -= inner.mean(axis=0)
    inner -= inner.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(inner)
    values = np.where(values > _ROUNDING * values[-1], values, 0)[::-1]
    axes = min(max(2, int(np.count_nonzero(values))), _MOST_AXES)
    points = vectors[:, ::-1][:, :axes] * np.sqrt(values[:axes])

    # A tie goes by name, so that the order of the inputs cannot turn a plot over.
    by_name = points[sorted(range(len(names)), key=names.__getitem__)]
    furthest = (np.abs(by_name) >= (1 - _ROUNDING) * np.abs(by_name).max(axis=0)).argmax(axis=0)
    points *= np.sign(by_name[furthest, np.arange(axes)])
    points[np.abs(points) <= _ROUNDING * np.abs(points).max()] = 0
    return Ordination(points, values[:axes] / (values.sum() or np.nan))
