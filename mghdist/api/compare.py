"""Comparing one pair of sketches."""

from __future__ import annotations

from collections.abc import Sequence

from mghdist.analysis.comparison import Comparison
from mghdist.api.arguments import required, unless_listed
from mghdist.api.keywords import with_shared_keywords
from mghdist.core.samplers import Sampler
from mghdist.core.sketch import Sketch
from mghdist.pipeline.call import Run
from mghdist.pipeline.inputs import Inputs, One
from mghdist.pipeline.options import (
    Confirm,
    Path,
    PathOrFrame,
    SampleOptions,
    SketchOptions,
    Workers,
)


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
