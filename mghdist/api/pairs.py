"""The pairs of sketches that pass some limits."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from mghdist.analysis.request import Request
from mghdist.api.keywords import with_shared_keywords
from mghdist.core.samplers import Sampler
from mghdist.errors import UsageError
from mghdist.formats.table import Table
from mghdist.pipeline.call import Run
from mghdist.pipeline.inputs import Inputs, Sketches
from mghdist.pipeline.options import (
    Confirm,
    Path,
    PathOrFrame,
    PathsOrFrames,
    Workers,
)
from mghdist.pipeline.outputs import table_output
from mghdist.plots import plot_output
from mghdist.plots.results import figure_of_pairs, heat_map
from mghdist.search.aligned_pairs import AlignedPairs, Refinement, split_bound
from mghdist.search.aligning import require_skani
from mghdist.search.engine import Engine
from mghdist.search.genomes import GenomeFolder, genome_files
from mghdist.search.lineages import read_lineages
from mghdist.search.opening import (
    Bound,
    pair_request,
    pair_tables,
    pairs_for,
    write_pairs,
)
from mghdist.search.pairs import Pairs


@with_shared_keywords
def pairs(
    queries: Sketches = (),
    references: Sketches | None = None,
    *,
    metrics: str | Sequence[str] | None = None,
    min: Bound = None,
    max: Bound = None,
    top: int | None = None,
    estimator: str = "window",
    min_count: int = 1,
    taxonomy: PathsOrFrames | None = None,
    refine: bool = False,
    genomes: Path | None = None,
    min_aligned: float | None = None,
    output: Path | None = None,
    format: str | None = None,
    plot: Path | None = None,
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
) -> Table:
    """Compare many samples, as `mghdist compare` does, with a row for each pair.

    For a large collection give `min`, `max` or `top`: pairs that share nothing then cost nothing.

    Parameters
    ----------
    references : paths or sketches, optional
        What to compare the queries with. By default each pair of queries is compared once.
    metrics : str or list of str, optional
        By default "jaccard", "ani" and "identity". The choices are jaccard, containment,
        reverse_containment, max_containment, braun_blanquet, cosine, dice, kulczynski1,
        kulczynski2, correlation, whittaker, weighted_jaccard, bray_curtis, weighted_cosine,
        intersection, union, mash_distance, p_value, ani, containment_ani, identity, depth,
        substitutions.
    min : float or dict, optional
        Keep only the pairs that reach this. A number is for the first metric; a dict such as
        ``{"ani": 0.95}`` names its own.
    max : float or dict, optional
        Keep only the pairs that do not exceed this, as in ``{"mash_distance": 0.05}``.
    top : int, optional
        Keep only so many of each query's closest, by the first metric, best first.
    refine : bool
        Align the pairs with skani too. A number as `min` is then for `aligned_identity`.
    min_aligned : float, optional
        With `refine`, the share of the smaller genome that must align, from 0 to 1.
    output : path, optional
        Write the rows to this file as they are found, and keep none, so that any number fits.
    plot : path, optional
        Draw a clustered heat map of the first metric in this .png, .svg or .pdf file.

    Returns
    -------
    Table
        `query`, `reference`, each metric, and the `shared` hashes of those `sampled`. Columns that
        end in `_low` and `_high` are 95% intervals. With `output`, the table has no rows.

    Examples
    --------
    >>> close = mghdist.pairs("examples/data", metrics="ani", min=0.975)
    >>> print(close["query"], close["reference"], close["ani"].round(3))
    ['vdv1dwv5'] ['vdv1dwv9'] [0.979]
    """
    refinement = None
    if refine:
        require_skani()
        min, least_identity = split_bound(min)
        refinement = Refinement(least_identity, min_aligned)
    elif genomes or min_aligned is not None:
        raise UsageError("--genomes and --min-aligned need --refine")
    elif isinstance(min, Mapping) and "aligned_identity" in min:
        raise UsageError("--min aligned_identity needs --refine")
    request = pair_request(metrics, min, max, top, estimator, min_count)
    with Run(locals(), output, plot) as run:
        lineages = read_lineages(run, taxonomy)
        given = Inputs(run, queries, references)
        file = table_output(run, output, format) if output else None
        save_plot = plot_output(run, plot)
        kind: Callable[[Engine, Request], Pairs] = Pairs
        if refinement:
            folder = GenomeFolder(run, genomes) if genomes else None
            files = partial(genome_files, run, given, folder=folder)
            kind = partial(AlignedPairs, refinement=refinement, files=files)
        found = pairs_for(run, given, references is not None, request, kind)
        if save_plot:
            save_plot(heat_map(found))
        if file:
            return write_pairs(found, file, lineages)
        tables = list(pair_tables(found, lineages))
        sides = found.queries, None if references is None else found.references
        return Table.joined(tables, partial(figure_of_pairs, *sides, request))
