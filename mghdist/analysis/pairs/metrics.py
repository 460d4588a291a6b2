"""Every metric, as a function of a pair's overlap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mghdist.analysis.pairs.overlaps import Overlaps
from mghdist.core.alphabets import LETTERS
from mghdist.core.estimate import F64, Z, scale_up, wilson
from mghdist.core.params import ITEMS, Params
from mghdist.errors import UsageError

Columns = tuple[F64, ...]  # a value; then, if it has an interval, its low and high

_LOG_OF_NOTHING = -800  # far below that of the least float


@dataclass(frozen=True)
class Metric:
    formula: Callable[[Overlaps], Columns]
    interval: bool = False
    symmetric: bool = True
    distance: bool = False  # smaller is closer; 1 or nan means that nothing is shared
    fraction: bool = True  # from 0 to 1
    size: bool = False  # a number of k-mers, which an empty sketch leaves defined
    weighted: bool = False  # needs counts

    def __call__(self, pairs: Overlaps) -> Columns:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            columns = self.formula(pairs)
        if self.size or not pairs.either_blank.any():
            return columns
        return tuple(np.where(pairs.either_blank, np.nan, each) for each in columns)


def _share_of(trials: Callable[[Overlaps], F64]) -> Callable[[Overlaps], Columns]:
    return lambda o: wilson(o.s, trials(o), o.fraction)


def _dice(o: Overlaps) -> Columns:
    return tuple(2 * j / (1 + j) for j in o.jaccard)


def _kulczynski1(o: Overlaps) -> Columns:
    value, low, high = (j / (1 - j) for j in o.jaccard)
    return np.where(o.u == o.s, np.nan, value), low, high


def _root(params: Params) -> float:
    return np.nan if params.alphabet == ITEMS else 1 / params.k


def identity(shares: Columns, params: Params) -> Columns:
    """The identity of bases at which this share of k-mers survives."""
    value, low, high = (np.exp(np.log(each) * _root(params)) for each in shares)
    return np.where(shares[0] == 0, np.nan, value), low, high


def _mash_distance(o: Overlaps) -> Columns:
    root = _root(o.queries.params)
    value, high, low = (np.minimum(np.abs(np.log(each)) * root, 1) for each in _dice(o))
    return value, low, high


def _identity(o: Overlaps) -> Columns:
    return identity(o.contained[:3], o.queries.params)


def _substitutions(o: Overlaps) -> Columns:
    value, high, low = ((1 - each) * o.contained.kmers for each in _identity(o))
    # The genome's size is an estimate too.
    of_size = value * Z * np.sqrt((1 - o.fraction) / (o.contained.kmers * o.fraction))
    low = np.maximum(0, value - np.hypot(value - low, of_size))
    return value, low, value + np.hypot(high - value, of_size)


def possible_kmers(params: Params) -> float:
    letters = LETTERS.get(params.alphabet, np.nan)
    return float(np.exp(min(params.k * np.log(letters), 700)))


def at_least(hits: F64, trials: F64, chance: F64) -> F64:
    """P(Binomial(trials, chance) >= hits)."""
    # The tail is at most (e · mean / hits)^hits. If that underflows, spare SciPy's slow import.
    with np.errstate(all="ignore"):
        log_bound = hits * (1 + np.log(trials * chance / hits))
    if np.all(log_bound < _LOG_OF_NOTHING):
        return np.zeros(np.shape(log_bound))

    from scipy.special import betainc

    tail = np.where(hits > 0, betainc(np.maximum(hits, 1), trials - hits + 1, chance), 1.0)
    return np.where((trials > 0) & ~np.isnan(chance), tail, np.nan)


def _p_value(o: Overlaps) -> Columns:
    n1 = (o.queries.sizes / o.queries.fractions)[o.query]
    n2 = (o.references.sizes / o.references.fractions)[o.reference]
    # p1·p2 / (p1 + p2 − p1·p2) with p = n / (n + 4^k), rearranged so that it cannot underflow.
    chance = 1 / (1 + possible_kmers(o.queries.params) * (1 / n1 + 1 / n2))
    return (at_least(o.s, o.u, chance),)


def _weighted(formula: Callable[..., F64], *, distance: bool = False) -> Metric:
    return Metric(lambda o: (formula(*o.sums),), weighted=True, distance=distance)


_containment = _share_of(lambda o: o.a)

METRICS = {
    "jaccard": Metric(lambda o: o.jaccard, interval=True),
    "containment": Metric(_containment, interval=True, symmetric=False),
    "reverse_containment": Metric(_share_of(lambda o: o.b), interval=True, symmetric=False),
    "max_containment": Metric(_share_of(lambda o: np.minimum(o.a, o.b)), interval=True),
    "braun_blanquet": Metric(_share_of(lambda o: np.maximum(o.a, o.b)), interval=True),
    "cosine": Metric(lambda o: (o.s / np.sqrt(o.a * o.b),)),
    "dice": Metric(_dice, interval=True),
    "kulczynski1": Metric(_kulczynski1, interval=True, fraction=False),
    "kulczynski2": Metric(lambda o: ((o.s / o.a + o.s / o.b) / 2,)),
    "correlation": Metric(lambda o: (o.s * o.s / (o.a * o.b),)),
    # With uniform weights the sum reduces to s/max(a, b); an empty side has no weights.
    "whittaker": Metric(
        _share_of(lambda o: np.where(o.a * o.b > 0, np.maximum(o.a, o.b), 0)), interval=True
    ),
    "weighted_jaccard": _weighted(lambda x, y, least, xy, xx, yy: least / (x + y - least)),
    "bray_curtis": _weighted(
        lambda x, y, least, xy, xx, yy: 1 - 2 * least / (x + y), distance=True
    ),
    "weighted_cosine": _weighted(
        lambda x, y, least, xy, xx, yy: np.minimum(xy / np.sqrt(xx * yy), 1)
    ),
    "intersection": Metric(
        lambda o: scale_up(o.s, o.fraction), interval=True, fraction=False, size=True
    ),
    "union": Metric(lambda o: scale_up(o.u, o.fraction), interval=True, fraction=False, size=True),
    "mash_distance": Metric(_mash_distance, interval=True, distance=True),
    "p_value": Metric(_p_value, distance=True),
    "ani": Metric(lambda o: identity(_dice(o), o.queries.params), interval=True),
    "containment_ani": Metric(
        lambda o: identity(_containment(o), o.queries.params), interval=True, symmetric=False
    ),
    "identity": Metric(_identity, interval=True),
    "depth": Metric(lambda o: (o.contained.depth,), fraction=False),
    "substitutions": Metric(_substitutions, interval=True, distance=True, fraction=False),
}


def metric_named(name: str) -> Metric:
    if name not in METRICS:
        raise UsageError(f"unknown metric {name!r}; the metrics are {', '.join(METRICS)}")
    return METRICS[name]


def distance_name(metric: str) -> str:
    """What the length of a branch is, in a tree of this metric."""
    if metric == "mash_distance":
        return "Mash distance"
    return metric if METRICS[metric].distance else f"1 − {metric}"


def column_names(metrics: Sequence[str]) -> list[str]:
    suffixes = {True: ("", "_low", "_high"), False: ("",)}
    return [name + suffix for name in metrics for suffix in suffixes[METRICS[name].interval]]
