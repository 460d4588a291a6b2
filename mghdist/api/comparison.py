"""One pair of sketches with every metric at hand, for Python alone."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from mghdist.analysis.collection import Collection
from mghdist.analysis.pairs.metrics import METRICS
from mghdist.analysis.pairs.overlaps import overlaps, union_sampler
from mghdist.analysis.pairs.request import Request
from mghdist.analysis.rare import require_counts
from mghdist.api.call import Run
from mghdist.api.inputs import Inputs, One
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import (
    Confirm,
    Path,
    PathOrFrame,
    SampleOptions,
    SketchOptions,
    Workers,
    required,
    unless_listed,
)
from mghdist.core.display import View, shortened
from mghdist.core.estimate import Estimate
from mghdist.core.samplers import Sampler
from mghdist.core.sketch import Sketch, require_comparable
from mghdist.core.sketch_set import SketchSet
from mghdist.errors import MghdistError
from mghdist.search.doubts import warn_of_rare

_SHOWN = ("identity", "ani", "mash_distance", "jaccard", "containment", "reverse_containment")


class Comparison:
    """How alike two sketches are, as `compare` gives it.

    Every metric of `pairs` is an `Estimate` here, as `c.jaccard` or `c["jaccard"]`. If a metric
    has no interval, its `low` and `high` are nan. At a prompt or in a notebook, a comparison
    shows the most used metrics.

    Parameters
    ----------
    query, reference : Sketch
        The two sketches. `containment` is the share of the query that is in the reference.
    estimator : {"window", "paper"}
        As for `compare`.
    min_count : int
        As for `compare`.

    Attributes
    ----------
    query, reference : str
        The names of the two sketches.
    shared : int
        The number of hashes that both have.
    sampled : int
        The number of hashes that could be compared, shared or not.

    Examples
    --------
    >>> pair = mghdist.compare("examples/data/dwv.fasta", "examples/data/vdv1dwv5.fasta", k=21)
    >>> pair
    Comparison of dwv with vdv1dwv5
    metric                value     low    high
    identity             0.9561  0.9515  0.9605
    ani                  0.9519  0.9476  0.9560
    mash_distance        0.0493  0.0450  0.0538
    jaccard              0.2159  0.1926  0.2411
    containment          0.3899  0.3520  0.4291
    reverse_containment  0.3260  0.2931  0.3608
    They share 223 of 1,033 hashes. Intervals are at 95%.
    >>> round(pair.ani.value, 3)
    0.952
    """

    def __init__(self, query: Sketch, reference: Sketch, estimator: str, min_count: int) -> None:
        self._uncounted = next((s.name for s in (query, reference) if s.counts is None), None)
        sets = [SketchSet.of([each]).checked() for each in (query, reference)]
        request = Request(estimator=estimator, min_count=min_count)
        if request.min_count > 1:
            require_counts(sets[:1], "--min-count")
        require_comparable(query, reference)
        with_counts = self._uncounted is None
        own = Collection(sets[:1], min_count=min_count, with_counts=with_counts)
        other = Collection(sets[1:], with_counts=with_counts)
        warn_of_rare(own.rare)
        sampler = union_sampler(sets) if estimator == "paper" else None
        first = np.zeros(1, np.uint32)
        self._overlap = overlaps(own, other, first, first, None, sampler)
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
        return self._view().text()

    def _repr_html_(self) -> str:
        return self._view().html()

    def _view(self) -> View:
        estimates = zip(*(self[metric] for metric in _SHOWN), strict=True)
        columns = {"metric": _SHOWN, **dict(zip(Estimate._fields, estimates, strict=True))}
        title = f"Comparison of {shortened(self.query)} with {shortened(self.reference)}"
        footer = f"They share {self.shared:,} of {self.sampled:,} hashes. Intervals are at 95%."
        return View(title, columns, (len(_SHOWN), len(columns)), footer)


@with_shared_keywords
def compare(
    query: One | None = None,
    reference: One | None = None,
    *,
    estimator: str = "window",
    min_count: int = 1,
    k: int | None = None,
    seed: int | None = None,
    canonical: bool | None = None,
    alphabet: str | None = None,
    hash: str | None = None,
    sampler: Sampler | None = None,
    translate: bool = False,
    from_file: Path | None = None,
    samples: PathOrFrame | None = None,
    merge: str | None = None,
    by_sample: bool = False,
    per_record: bool = False,
    include: str | Sequence[str] = (),
    skip_bad: bool = False,
    as_reads: bool | None = None,
    cram_reference: Path | None = None,
    threads: int | None = None,
    client: Workers = None,
    work_dir: Path | None = None,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    progress: bool = False,
    confirm: Confirm | None = None,
) -> Comparison:
    """Compare one sample with one other, by every metric. For many samples, use `pairs`.

    Parameters
    ----------
    query : Sketch or path
        A sketch, or a file that gives one. Leave it out if `samples` or `from_file` lists it.
    reference : Sketch or path
        The other sketch or file, which must be given. Its sampler may differ from the query's.

    Returns
    -------
    Comparison
        An `Estimate` of each metric, such as `jaccard`, `ani` and `mash_distance`.

    Examples
    --------
    >>> both = mghdist.compare("examples/data/dwv.fasta", "examples/data/vdv1dwv5.fasta")
    >>> print(f"{both.ani.value:.3f}, from {both.ani.low:.3f} to {both.ani.high:.3f}")
    0.957, from 0.953 to 0.960
    """
    queries = unless_listed("query", query, samples, from_file)
    reference = required("reference", reference)
    with Run(locals()) as run:
        is_plain = run.sketching == SketchOptions() and run.grouping == SampleOptions()
        if not (is_plain and isinstance(query, Sketch) and isinstance(reference, Sketch)):
            given = Inputs(run, queries, reference)
            query, reference = given.queries.only(), given.references.only()
    return Comparison(query, reference, estimator, min_count)
