"""Deciding which pairs of genomes are close enough to join."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis import metrics
from mghdist.analysis.request import Found, Limit, Request
from mghdist.core.estimate import F64
from mghdist.core.params import Params
from mghdist.core.sketch_set import I64
from mghdist.errors import MghdistError
from mghdist.search.database import Database

_LEAST_COMPLETENESS = 0.5  # that is allowed for: below it the allowance would join other species
_NEAR = 0.2  # of the distance that joins, which is a point either side of 95%
_LEAST_CHANGED = 10  # sampled k-mers, that the most substitutions allowed must change


class Links(NamedTuple):
    """Pairs of genomes, by their numbers.

    `identity` is that of their sketches. A genome joins the representative with the greatest
    `closeness`, which is the same number until a judge puts a better one in its place.
    """

    first: I64
    second: I64
    identity: F64
    closeness: F64

    @classmethod
    def joined(cls, parts: list["Links"]) -> "Links":
        nothing = cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))
        return cls._make(np.concatenate(column) for column in zip(nothing, *parts, strict=True))

    def take(self, picks: NDArray[Any] | slice) -> "Links":
        return Links._make(column[picks] for column in self)


class Judge:
    """Joins the pairs whose sketches reach an identity of `least`.

    To other judges those pairs are only candidates. One that `is_costly` is asked about a pair at
    most once, and only if the answer can change the result. It is asked while no search is
    running, so it may run tasks of its own.
    """

    is_costly = False

    def __init__(self, least: float) -> None:
        self.least = least

    @property
    def request(self) -> Request:
        """The search that finds the candidates."""
        return Request(("identity",), limits=(Limit("identity", self.least),))

    def candidates(self, found: Found) -> Links:
        return Links(found.query, found.reference, found.values[0], found.values[0])

    def accepted(self, candidates: Links) -> Links:
        """Those that join, with their closeness. The order within a pair must not matter."""
        return candidates

    def doubtful(self, candidates: Links) -> int:
        """How many of these are too near the limit for the verdict to be trusted."""
        return 0

    def columns(self, representative: I64) -> dict[str, NDArray[Any]]:
        """More columns for the table, given the number of each genome's representative."""
        return {}


def identity_at(share: F64, params: Params) -> F64:
    """The identity that a genome seems to have with this share of itself."""
    return np.nan_to_num(metrics.identity((share, share, share), params)[0], nan=1)


class SketchJudge(Judge):
    """Goes by the sketches, and allows for what the larger genome of a pair is known to lack."""

    def __init__(self, least: float, sizes: F64, completeness: F64, params: Params) -> None:
        self._joins, self._sizes = least, sizes
        self._margin = min(_NEAR * (1 - least), least / 2)
        self._ceiling = identity_at(np.clip(completeness, _LEAST_COMPLETENESS, 1), params)
        super().__init__((least - self._margin) * float(self._ceiling.min()))

    def candidates(self, found: Found) -> Links:
        pairs = super().candidates(found)
        return pairs._replace(closeness=self.closeness(pairs))

    def closeness(self, pairs: Links) -> F64:
        a, b = self._sizes[pairs.first], self._sizes[pairs.second]
        of_first = np.where(a >= b, self._ceiling[pairs.first], 0)
        of_second = np.where(b >= a, self._ceiling[pairs.second], 0)
        return np.minimum(pairs.identity / np.maximum(of_first, of_second), 1)

    def accepted(self, candidates: Links) -> Links:
        return candidates.take(candidates.closeness >= self._joins)

    def doubtful(self, candidates: Links) -> int:
        return int((np.abs(candidates.closeness - self._joins) < self._margin).sum())


class SubstitutionJudge(Judge):
    """Joins only the pairs that also differ by at most `most` substitutions."""

    def __init__(self, least: float, most: float) -> None:
        super().__init__(least)
        self._most = most

    @property
    def request(self) -> Request:
        limits = Limit("identity", self.least), Limit("substitutions", most=self._most)
        return Request(("identity",), limits=limits)

    def require_fine(self, genomes: Database, sizes: F64, used: I64) -> None:
        """Refuse sketches that keep too few k-mers to count so few substitutions."""
        scaled = max(1, int(max(self._most, 1) * genomes.params.k / _LEAST_CHANGED))
        one_in = sizes[used] / np.maximum(genomes.sizes[used], 1)
        coarsest = one_in.argmax()
        if round(one_in[coarsest], 2) > scaled:
            raise MghdistError(
                f"the sketch of {genomes.names[used[coarsest]]!r} keeps one k-mer in "
                f"{one_in[coarsest]:,.0f}, too few for --max substitutions={self._most:g}; "
                f"sketch the sequences with --scaled {scaled}"
            )
