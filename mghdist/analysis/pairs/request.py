"""What to estimate of pairs, and which of them to report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.pairs.doubts import doubts_of, first_of_each_kind
from mghdist.analysis.pairs.metrics import METRICS, column_names, metric_named
from mghdist.analysis.pairs.overlaps import Overlaps
from mghdist.core.estimate import F64
from mghdist.core.samplers import whole_number
from mghdist.errors import UsageError

OF_JACCARD = ("jaccard", "dice", "ani", "mash_distance")  # each follows from Jaccard alone
_LONG_RUN = 100  # pairs of one query, whose sorting costs more than a few calls of NumPy


class Limit(NamedTuple):
    metric: str
    least: float = -np.inf
    most: float = np.inf

    @property
    def needs_shared_hash(self) -> bool:
        if METRICS[self.metric].distance:
            return self.most < (1 if METRICS[self.metric].fraction else np.inf)
        return self.least > 0 and self.metric != "union"


class Found(NamedTuple):
    """Pairs to report. The last axis of each array runs over them."""

    query: NDArray[Any]
    reference: NDArray[Any]
    values: F64  # a row for each of `Request.columns`
    ranks: F64  # what `top` sorts by, least important first
    doubts: F64  # as `doubts_of` gives them

    def take(self, picks: NDArray[Any] | slice) -> "Found":
        return Found._make(column[..., picks] for column in self)

    def doubtful(self) -> "Found":
        """Only the first pair with each kind of doubt."""
        return self.take(np.array(sorted(first_of_each_kind(self.doubts).values()), int))

    @classmethod
    def joined(cls, parts: Sequence["Found"]) -> "Found":
        return cls._make(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self)


@dataclass(frozen=True)
class Request:
    """`top` goes by the first metric."""

    metrics: tuple[str, ...] = ("jaccard", "ani")
    estimator: str = "window"
    min_count: int = 1
    limits: tuple[Limit, ...] = ()
    top: int | None = None
    appended: tuple[str, ...] = ()  # metrics whose columns come last

    def __post_init__(self) -> None:
        for name in self.metrics:
            metric_named(name)
        for name, *bounds in self.limits:
            is_fraction = metric_named(name).fraction
            if is_fraction and not all(np.isinf(each) or 0 <= each <= 1 for each in bounds):
                raise UsageError(f"{name} runs from 0 to 1, and so must --min and --max")
        if self.estimator not in ("window", "paper"):
            raise UsageError(f"the estimator must be window or paper, not {self.estimator!r}")
        whole_number("min_count", self.min_count, 1, 2**63)
        whole_number("top", 1 if self.top is None else self.top, 1, 2**63)

    @property
    def columns(self) -> list[str]:
        return [*column_names(self.metrics), "shared", "sampled", *column_names(self.appended)]

    @property
    def weighted(self) -> str:
        """A metric that needs counts, if there is one."""
        names = *self.metrics, *(limit.metric for limit in self.limits)
        return next((name for name in names if METRICS[name].weighted), "")

    @property
    def sparse(self) -> bool:
        """Whether pairs that share no hash can be left out unseen."""
        ranked = self.top is not None and self.metrics[0] != "union"
        return ranked or any(limit.needs_shared_hash for limit in self.limits)

    @property
    def nothing(self) -> Found:
        rows = len(self.columns), 0 if self.top is None else 2, 2
        return Found(np.empty(0, int), np.empty(0, int), *(np.empty((n, 0)) for n in rows))

    @property
    def row_bytes(self) -> int:
        """The memory that one pair of `Found` takes."""
        return 8 * (len(self.columns) + 6)

    @property
    def is_ranked_by_jaccard(self) -> bool:
        """Whether the top pairs are those of greatest Jaccard. A limit may refuse those."""
        return bool(self.top) and self.metrics[0] in OF_JACCARD and not self.limits

    def select(self, pairs: Overlaps) -> Found:
        if self.top and self.is_ranked_by_jaccard:  # so that few get a metric and an interval
            rank = -pairs.s / np.maximum(pairs.u, 1)
            pairs = pairs.take(np.flatnonzero(_may_be_best(pairs.query, rank, self.top)))
        for name, least, most in self.limits:
            value = _comparable(name, pairs)
            pairs = pairs.take(np.flatnonzero((value >= least) & (value <= most)))
        ranks = np.empty((0, len(pairs.s)))
        if self.top is not None:
            value = _comparable(self.metrics[0], pairs)
            # p-values underflow to 0, so ties go to the pair that shares more.
            ranks = np.array(
                [-pairs.jaccard[0], value if METRICS[self.metrics[0]].distance else -value]
            )
            defined = np.flatnonzero(~np.isnan(value))
            defined = defined[_may_be_best(pairs.query[defined], ranks[1, defined], self.top)]
            picks = defined[self._best(pairs.query[defined], ranks[:, defined])]
            pairs, ranks = pairs.take(picks), ranks[:, picks]
        first, last = (
            [x for name in names for x in METRICS[name](pairs)]
            for names in (self.metrics, self.appended)
        )
        values = np.array([*first, pairs.s, pairs.u, *last])
        return Found(pairs.query, pairs.reference, values, ranks, doubts_of(pairs, self.metrics))

    def merged(self, parts: Sequence[Found]) -> Found:
        """What was found among consecutive groups of references, in the order of the queries."""
        found = Found.joined(parts)
        if self.top is not None:  # ties go to the earlier reference, whenever it was met
            found = found.take(found.reference.argsort(kind="stable"))
        return found.take(self._best(found.query, found.ranks))

    def _best(self, query: NDArray[Any], ranks: F64) -> NDArray[np.intp]:
        order = np.lexsort((*ranks, query))
        if self.top is None:
            return order
        query = query[order]
        return order[np.arange(len(query)) - query.searchsorted(query) < self.top]


def _comparable(name: str, pairs: Overlaps) -> F64:
    value = METRICS[name](pairs)[0]
    # Identical sets have a zero denominator in kulczynski1, yet nothing is closer.
    return np.where(np.isnan(value) & (pairs.s > 0) & (pairs.s == pairs.u), np.inf, value)


def _may_be_best(query: NDArray[Any], rank: F64, top: int) -> NDArray[np.bool_]:
    """Among thousands of relatives, it is far quicker to select than to sort."""
    kept = np.ones(len(query), np.bool_)
    ends = np.r_[0, np.flatnonzero(query[1:] != query[:-1]) + 1, len(query)]
    for run in np.flatnonzero(np.diff(ends) > max(top, _LONG_RUN)).tolist():
        own = slice(*ends[run : run + 2])
        kept[own] = rank[own] <= np.partition(rank[own], top - 1)[top - 1]
    return kept
