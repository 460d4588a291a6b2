"""`compare`: many samples with each other or with references, as rows of pairs or as a matrix."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import IO, TYPE_CHECKING

from mghdist.analysis.adjustment import Adjustment
from mghdist.analysis.pairs.metrics import metric_named
from mghdist.analysis.pairs.request import Request
from mghdist.api.call import Run
from mghdist.api.databases import engine_for, genome_files, genome_folder
from mghdist.api.ecology import ordination_files, ordination_output, read_host
from mghdist.api.groups import read_groups
from mghdist.api.html_report import report_output
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.lineages import LineageColumn, read_taxonomy
from mghdist.api.options import (
    Bound,
    Confirm,
    Path,
    PathOrFrame,
    Paths,
    PathsOrFrames,
    Workers,
    limits_of,
)
from mghdist.api.outputs import plot_output, table_output, text_output
from mghdist.core.estimate import F64
from mghdist.core.samplers import Sampler, whole_number
from mghdist.dereplicate.alignment import AlignedPairs, Refinement, require_skani
from mghdist.errors import UsageError, note, some, warn
from mghdist.formats.table import FORMATS, Table
from mghdist.formats.tables import matrices
from mghdist.formats.tables.spellings import repeated, warn_of_same_names
from mghdist.present import figure_from
from mghdist.present.report_pages import closest_pairs, compare_page, pairs_of_matrix
from mghdist.present.results import heat_map
from mghdist.search.database import Database
from mghdist.search.depths import adjusted
from mghdist.search.engine import Engine
from mghdist.search.pairs import Pairs
from mghdist.search.staging import advise_index
from mghdist.storage.output import is_stream, replacing
from mghdist.storage.source import label_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mghdist.formats.table import TableFile
    from mghdist.formats.tables.metadata import Groups
    from mghdist.formats.tables.taxonomy import Taxonomy
    from mghdist.present.report import Shortlist

_DEFAULT_METRICS = ("jaccard", "ani")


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
    rarefy: bool = False,
    rarefy_bases: int | None = None,
    host: Sketches | None = None,
    taxonomy: PathsOrFrames | None = None,
    refine: bool = False,
    genomes: Path | None = None,
    min_aligned: float | None = None,
    output: Path | None = None,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    plot: Path | None = None,
    ordination: Paths | None = None,
    metadata: PathOrFrame | None = None,
    color_by: str | None = None,
    report: Path | None = None,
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
    host : paths or sketches, optional
        Leave out the k-mers of this genome. Reads then keep only the k-mers that they have twice,
        since the others are largely the errors of the host's reads.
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
        min, least_identity = _split_bound(min)
        refinement = Refinement(least_identity, min_aligned)
    elif genomes or min_aligned is not None:
        raise UsageError("--genomes and --min-aligned need --refine")
    elif isinstance(min, Mapping) and "aligned_identity" in min:
        raise UsageError("--min aligned_identity needs --refine")
    request = _pair_request(metrics, min, max, top, estimator, min_count)
    if refine and host:
        raise UsageError("--refine aligns whole genomes, so it cannot leave out a --host")
    ordinations = ordination_files(ordination, request.metrics[0], references is not None)
    with Run(locals(), output, plot, report, *ordinations) as run:
        lineages = read_taxonomy(run, taxonomy)
        is_drawn = bool(plot or report or ordinations or not output)
        groups_of = read_groups(run, metadata, color_by, is_drawn)
        given = Inputs(run, queries, references)
        file = table_output(run, output, format, _main(request)) if output else None
        save_plot, ordinate = plot_output(run, plot), ordination_output(run, ordinations)
        save_report = report_output(run, report)
        kind: Callable[[Engine, Request], Pairs] = Pairs
        if refinement:
            files = partial(genome_files, run, given, folder=genome_folder(run, genomes))
            kind = partial(AlignedPairs, refinement=refinement, files=files)
        engine = _engine(run, given, references is not None, request, host, rarefy, rarefy_bases)
        found = _checked(kind(engine, request))
        groups = groups_of(list(found.queries.names))
        values = found.matrix(quietly=True) if ordinations or (plot and report) else None
        if save_plot:
            save_plot(heat_map(found, values, groups))
        if ordinations and values is not None:
            ordinate(found, values, groups)
        closest = closest_pairs(request.metrics[0]) if save_report else None
        if file:
            table = _write_pairs(found, file, lineages, closest)
        else:
            tables = list(_pair_tables(found, lineages, closest))
            sides = found.queries, None if references is None else found.references
            figure = partial(_figure_of_pairs, *sides, engine.sides.adjustment, request, groups)
            table = Table.joined(tables, figure)
        if save_report and closest:
            save_report(compare_page(found, closest, values, groups, _main(request)))
        return table


@with_shared_keywords
def matrix(
    queries: Sketches = (),
    references: Sketches | None = None,
    *,
    metric: str = "jaccard",
    estimator: str = "window",
    min_count: int = 1,
    rarefy: bool = False,
    rarefy_bases: int | None = None,
    host: Sketches | None = None,
    output: Path | None = None,
    format: str = "matrix",
    plot: Path | None = None,
    ordination: Paths | None = None,
    metadata: PathOrFrame | None = None,
    color_by: str | None = None,
    report: Path | None = None,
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
) -> F64:
    """Compute one metric for every pair of samples, as an array.

    Parameters
    ----------
    references : paths or sketches, optional
        What to compare the queries with. By default they are compared with each other.
    metric : str
        Any metric of `pairs`, such as "jaccard", "ani", "containment" or "mash_distance".
    host : paths or sketches, optional
        Leave out the k-mers of this genome. Reads then keep only the k-mers that they have twice,
        since the others are largely the errors of the host's reads.
    output : path, optional
        Write the matrix to this file too, with the names of the samples.
    format : {"matrix", "npy", "phylip"}
        The format of `output`: TSV, NumPy's, or PHYLIP, in which a similarity x becomes 1 − x.
    plot : path, optional
        Draw a clustered heat map in this .png, .svg or .pdf file.

    Returns
    -------
    numpy.ndarray
        A row for each query and a column for each reference, in the order of the inputs.

    Examples
    --------
    >>> viruses = mghdist.open("examples/data")
    >>> print(mghdist.matrix(viruses[:3], metric="ani").round(2))
    [[1.   0.9  0.96]
     [0.9  1.   0.97]
     [0.96 0.97 1.  ]]
    """
    request = Request((metric,), estimator, min_count)
    _check_matrix_format(format, metric, references is not None)
    ordinations = ordination_files(ordination, metric, references is not None)
    with Run(locals(), output, plot, report, *ordinations) as run:
        groups_of = read_groups(run, metadata, color_by, bool(plot or report or ordinations))
        given = Inputs(run, queries, references)
        write = _matrix_output(run, output, format) if output else None
        save_plot, ordinate = plot_output(run, plot), ordination_output(run, ordinations)
        save_report = report_output(run, report)
        engine = _engine(run, given, references is not None, request, host, rarefy, rarefy_bases)
        every, groups = Pairs(engine, request), groups_of(list(engine.queries.names))
        values = every.matrix()
        if save_plot:
            save_plot(heat_map(every, values, groups))
        if ordinations:
            ordinate(every, values, groups)
        if write:
            write(every, values)
        if save_report:
            closest = pairs_of_matrix(every, values)
            save_report(compare_page(every, closest, values, groups, _main(request)))
        return values


def _main(request: Request) -> str:
    """The columns for a terminal. By default `identity` answers the question, and comes first."""
    first, *others = *request.appended, *request.metrics
    spare = (f"{name}?" for name in (*others, "shared", "sampled", "lineage"))
    return " ".join(["query reference aligned_identity", first, *spare])


def _split_bound(least: Bound) -> tuple[Bound, float | None]:
    """What `--min` asks of the sketches, and what it asks of aligned identity."""
    if least is None:
        return None, None
    bounds: dict[str | None, float] = dict(least) if isinstance(least, Mapping) else {None: least}
    bare = bounds.pop(None, None)
    named = bounds.pop("aligned_identity", None)
    if bare is not None:
        note(f"--min {bare:g} applies to aligned_identity; --min METRIC={bare:g} picks another")
    return bounds, max((each for each in (bare, named) if each is not None), default=None)


def _pair_request(
    metrics: str | Sequence[str] | None,
    least: Bound,
    most: Bound,
    top: int | None,
    estimator: str,
    min_count: int,
) -> Request:
    words = metrics.split(",") if isinstance(metrics, str) else metrics or _DEFAULT_METRICS
    names = tuple(dict.fromkeys(map(str.strip, words)))
    limits = limits_of(least, most, names[0], say=len(names) > 1)
    return Request(names, estimator, min_count, limits, top, () if metrics else ("identity",))


def _engine(
    run: Run,
    given: Inputs,
    has_references: bool,
    request: Request,
    host: Sketches | None,
    rarefy: bool,
    bases: int | None,
) -> Engine:
    """One that leaves out the host and thins the samples, if that was asked."""
    if bases is not None:
        rarefy, bases = True, whole_number("rarefy_bases", bases, 1, 2**63)
    left_out = read_host(run, host, given.params)
    engine = engine_for(run, given, has_references)
    return adjusted(engine, left_out, rarefy, bases, request.weighted)


def _checked(found: Pairs) -> Pairs:
    """The comparison, after a word on what may not be as the user expects."""
    has_references = not found.engine.is_all_pairs
    if not has_references and len(found.queries) == 1:
        warn(
            f"{found.queries.names[0]!r} is the only sample, so there are no pairs; "
            "give more, or --against, or --per-record to compare its records"
        )
    warn_of_same_names(found.queries.names)
    if has_references and found.request.sparse and not found.request.weighted:
        advise_index(found.references)
    return found


def _pair_tables(
    found: Pairs, taxonomy: Taxonomy | None, closest: Shortlist | None
) -> Iterator[Table]:
    """The table in parts, of which the first has only the columns. `closest` sees each part."""
    parts = (each for each in found.tables() if isinstance(each, Table))
    tables: Iterator[Table] = chain([found.nothing], parts)
    if taxonomy:
        taxonomy.warn_of_namesakes(found.references.names)
        tables = LineageColumn(taxonomy).on_tables(tables)
    return map(closest.add, tables) if closest else tables


def _write_pairs(
    found: Pairs, file: TableFile, taxonomy: Taxonomy | None, closest: Shortlist | None
) -> Table:
    """Gives the columns that it wrote, with no rows."""
    if taxonomy or closest or file.columns:
        tables = _pair_tables(found, taxonomy, closest)
        nothing = next(tables)
        for table in chain(tables, [nothing]):
            file.write(table)
        return nothing
    for part in found.tables(file.separator):
        if isinstance(part, Table):
            file.write(part)
        else:
            file.write_lines(found.nothing.columns, part)
    file.write(found.nothing)  # so that there is a header
    return found.nothing


def _figure_of_pairs(
    queries: Database,
    references: Database | None,
    adjustment: Adjustment,
    request: Request,
    groups: Groups | None,
) -> Figure:
    with Run({}) as run:
        engine = Engine(queries, references, run.runner, None).adjusted(adjustment)
        return figure_from(heat_map(Pairs(engine, request), groups=groups))


def _check_matrix_format(format: str, metric: str, has_references: bool) -> None:
    kind = metric_named(metric)
    if format not in ("matrix", "phylip", "npy"):
        raise UsageError(f"a matrix's format must be matrix, phylip or npy, not {format!r}")
    if format == "phylip" and (has_references or not (kind.symmetric and kind.fraction)):
        raise UsageError("--format phylip takes a symmetric metric from 0 to 1, and no --against")


def _matrix_output(run: Run, output: Path, format: str) -> Callable[[Pairs, F64], None]:
    """Open the file before the work, and give the function that writes a matrix to it."""
    location = os.fspath(output)
    label = label_of(location)
    suffix = label.rpartition(".")[2].lower()
    if suffix in FORMATS and (format, suffix) != ("matrix", "tsv"):
        content = "tab-separated text" if format == "matrix" else format
        warn(f"{label}: it gets {content}, whatever its name")
    return partial(_write_matrix, format=format, out=text_output(run, output), output=location)


def _write_matrix(every: Pairs, values: F64, format: str, out: IO[bytes], output: str) -> None:
    names = list(every.queries.names), list(every.references.names)
    namesakes = [] if every.engine.is_all_pairs else repeated(names[1])
    if namesakes:
        warn(f"several columns share a name: {some([repr(name) for name in namesakes])}")
    if format == "matrix":
        matrices.write_table(values, *names, out)
    elif format == "phylip":
        matrices.write_phylip(every.as_distances(values, "PHYLIP"), names[0], out)
    else:
        matrices.write_npy(values, out)
        out.flush()  # a full disk must stop us before the labels are replaced
        if not is_stream(output):
            with replacing(os.path.splitext(output)[0] + ".labels.tsv") as file:
                matrices.write_labels(*names, file)
