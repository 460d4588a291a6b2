"""One pair of sketches, with every metric at hand."""

import math

from mghdist.analysis.metrics import METRICS
from mghdist.analysis.pairs import Pairs
from mghdist.analysis.request import Request
from mghdist.core.estimate import Estimate
from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import SketchSet
from mghdist.errors import MghdistError


class Comparison:
    """Each metric is an Estimate: `c.jaccard`, or `c["jaccard"]`.

    The bounds of a metric that has no interval are nan.
    """

    def __init__(self, query: Sketch, reference: Sketch, estimator: str, min_count: int) -> None:
        self._uncounted = next((s.name for s in (query, reference) if s.counts is None), None)
        metrics = ("weighted_jaccard",) if self._uncounted is None else ("jaccard",)
        sides = ([SketchSet.of([each]).checked()] for each in (query, reference))
        self._overlap = Pairs(
            next(sides), next(sides), Request(metrics, estimator, min_count)
        ).only()
        self.query, self.reference = query.name, reference.name
        self.shared, self.sampled = int(self._overlap.s[0]), int(self._overlap.u[0])

    def __getitem__(self, metric: str) -> Estimate:
        if METRICS[metric].weighted and self._uncounted is not None:
            raise MghdistError(f"{self._uncounted!r} has no counts, which {metric} needs")
        value, *bounds = (float(column[0]) for column in METRICS[metric](self._overlap))
        return Estimate(value, *(bounds or (math.nan, math.nan)))

    def __getattr__(self, metric: str) -> Estimate:
        if metric not in METRICS:
            raise AttributeError(f"there is no metric {metric!r}")
        return self[metric]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *METRICS]

    def __repr__(self) -> str:
        return f"<Comparison of {self.query!r} and {self.reference!r}: jaccard={self.jaccard}>"
