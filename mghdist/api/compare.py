"""Comparing sketches: one pair, the pairs that pass some limits, or a whole matrix."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import IO, TYPE_CHECKING, Unpack

import numpy as np

from mghdist.analysis import search
from mghdist.analysis.collection import Collection
from mghdist.analysis.comparison import Comparison
from mghdist.analysis.doubts import Doubts
from mghdist.analysis.matrix import distances
from mghdist.analysis.matrix import matrix as full_matrix
from mghdist.analysis.metrics import metric_named
from mghdist.analysis.pairs import Pairs
from mghdist.analysis.request import Found, Limit, Request
from mghdist.api.index import advise_index, sharing
from mghdist.api.inputs import Inputs, One, Sketches
from mghdist.api.outputs import plot_output, table_output, text_output
from mghdist.api.run import Making, Options, Path, Run
from mghdist.api.samples import note_pooling
from mghdist.core.estimate import F64
from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import SketchSet
from mghdist.errors import MghdistError, UsageError, note, warn
from mghdist.execution.runner import Runner
from mghdist.formats import matrices
from mghdist.formats.table import Names, Picked, Table
from mghdist.formats.table_files import warn_of_suffix
from mghdist.storage.output import is_stream, replacing

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.figure import Figure

    from mghdist.plots.canvas import Draw

Bound = float | Mapping[str | None, float] | None  # of the first metric, or by metric

DEFAULT_METRICS = ("jaccard", "ani")
MATRIX_FORMATS = ("matrix", "phylip", "npy")
_ROWS_AT_ONCE = 1 << 16


def compare(
    query: One,
    reference: One,
    *,
    estimator: str = "window",
    min_count: int = 1,
    **options: Unpack[Options],
) -> Comparison:
    """Every metric between two sketches of any samplers, or two files that give one each.

    `min_count` drops the query's rarer hashes. `estimator` is "window" or "paper".
    """
    if options or not (isinstance(query, Sketch) and isinstance(reference, Sketch)):
        with Run(options) as run:
            given = Inputs(run, query, reference)
            query, reference = _only(given.sketches(0)), _only(given.sketches(1))
    return Comparison(query, reference, estimator, min_count)


def _only(sets: Iterable[SketchSet]) -> Sketch:
    found = list(sets)
    if (count := sum(map(len, found))) != 1:
        raise MghdistError(f"compare takes one sketch a side, not {count:,}; `pairs` takes many")
    return found[0][0]


def limits_of(least: Bound, most: Bound, first: str, say: bool) -> tuple[Limit, ...]:
    """`say` is whether the user may not expect that a bare number applies to `first`."""
    limits = []
    for flag, field, bound in ("--min", "least", least), ("--max", "most", most):
        bounds = bound if isinstance(bound, Mapping) else {} if bound is None else {None: bound}
        for metric, value in bounds.items():
            if np.isnan(value):
                raise UsageError(f"{flag} must be a number")
            if metric is None and say:
                note(f"{flag} {value:g} applies to {first}; {flag} METRIC={value:g} picks another")
            limits.append(Limit(metric or first, **{field: value}))
    return tuple(limits)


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
    output: Path | None = None,
    format: str | None = None,
    plot: Path | None = None,
    **options: Unpack[Options],
) -> Table:
    """A row for each query and reference, or for each pair of queries.

    `min` and `max` are numbers for the first metric, or map metrics to numbers. `top` keeps each
    query's closest. With `output` the rows stream to that file, and the table has none.
    """
    words = metrics.split(",") if isinstance(metrics, str) else metrics or DEFAULT_METRICS
    names = tuple(dict.fromkeys(map(str.strip, words)))
    limits = limits_of(min, max, names[0], say=len(names) > 1)
    request = Request(names, estimator, min_count, limits, top, () if metrics else ("identity",))
    with Run(options, output, plot) as run:
        given = Inputs(run, queries, references)
        file = table_output(run, output, format) if output else None
        save_plot = plot_output(run, plot)
        own = list(given.sketches(0))
        others = None if references is None else _noting_pools(given)
        if others is None:
            note_pooling(given.samples())
            if sum(map(len, own)) == 1:
                warn(
                    f"{own[0].names[0]!r} is the only sample, so there are no pairs; "
                    "give more, or --against, or --per-record to compare its records"
                )
        elif save_plot or not file:
            others = list(others)
        if save_plot:
            save_plot(_heat_map(Pairs(own, others, request), run.runner))
        parts = _doubted(_parts(own, others, request, run.runner, file.separator if file else None))
        if not file:
            tables = [each for each in parts if isinstance(each, Table)]
            return Table.joined(tables, partial(_figure, own, others, request))
        nothing = _table(request, request.nothing, Names([]), Names([]))
        for part in parts:
            file.write(part) if isinstance(part, Table) else file.write_lines(nothing.columns, part)
        return nothing


def _noting_pools(given: Inputs) -> Iterable[SketchSet]:
    count = 0
    for each in given.sketches(1):
        count += len(each)
        yield each
    if not count:
        raise MghdistError("there are no sketches to compare")
    note_pooling(given.samples(), count)


def _doubted(parts: Iterable[tuple[Table | bytearray, Doubts]]) -> Iterator[Table | bytearray]:
    doubts: Doubts = {}
    for part, more in parts:
        doubts = more | doubts
        yield part
    for message in doubts.values():
        warn(message)


def _parts(
    queries: list[SketchSet],
    references: Iterable[SketchSet] | None,
    request: Request,
    runner: Runner,
    separator: str | None,
) -> Iterator[tuple[Table | bytearray, Doubts]]:
    """The table in at least one part. With a separator, a part may be lines of text."""
    results, pool = None, runner.here.pool
    # The paper's estimator depends on every sketch's sampler, so it needs them all at hand.
    if request.estimator == "window" and queries:
        is_indexed = False
        if references is not None and request.sparse and not request.weighted:
            first = next(references := advise_index(references))
            references = chain([first], references)
            is_indexed = first.is_indexed and _hashes_in(queries) <= search.TILE_HASHES
        if references is not None and (is_indexed or sum(map(len, queries)) <= search.FEW_QUERIES):
            few = Collection(queries, min_count=request.min_count, needs_counts=request.weighted)
            if request.sparse and not request.weighted:
                references = _narrowed(references, few)
            results = search.search(few, references, request, pool)
        elif request.sparse and request.min_count == 1 and runner is runner.here:
            references = None if references is None else list(references)
            if _hashes_in(references or queries) > search.TILE_HASHES:
                results = search.search_in_tiles(queries, references, request, pool)
    if results is None:
        every = Pairs(queries, references, request)
        names = Names(every.queries.names), Names(every.references.names)
        yield from runner.map(_block, (every, names, separator), every.blocks())
        return
    for found, query_names, reference_names, doubts in results:
        for start in range(0, len(found.query) or 1, _ROWS_AT_ONCE):
            part = found.take(slice(start, start + _ROWS_AT_ONCE))
            # Only the names that are needed are made into cells.
            used, picks = np.unique(part.reference, return_inverse=True)
            names = Names(query_names), Names(reference_names[used])
            yield _table(request, part._replace(reference=picks), *names), doubts


def _hashes_in(sets: Iterable[SketchSet]) -> int:
    return sum(int(each.offsets[-1]) for each in sets)


def _narrowed(references: Iterable[SketchSet], queries: Collection) -> Iterator[SketchSet]:
    hashes = np.sort(queries.hashes)
    hashes = np.concatenate([hashes[:1], hashes[1:][hashes[1:] != hashes[:-1]]])
    for each in references:
        yield from sharing([each], hashes) if each.is_indexed else [each]


def _block(
    shared: tuple[Pairs, tuple[Names, Names], str | None], block: range
) -> tuple[Table | bytearray, Doubts]:
    """Text is made where the numbers are, so that it is shared out too."""
    every, names, separator = shared
    found, doubts = every.found(block)
    table = _table(every.request, found, *names)
    return table.lines(separator) if separator else table, doubts


def _table(request: Request, found: Found, queries: Names, references: Names) -> Table:
    columns = dict(zip(request.columns, found.values, strict=True))
    counts = {name: columns[name].astype(np.int64) for name in ("shared", "sampled")}
    names = {
        "query": Picked(queries, found.query),
        "reference": Picked(references, found.reference),
    }
    return Table({**names, **columns, **counts})


def _heat_map(every: Pairs, runner: Runner, values: F64 | None = None) -> "Draw":
    from mghdist.plots import heatmap

    rows = list(every.queries.names)
    columns = rows if every.all_pairs else list(every.references.names)
    if any(len(each) > heatmap.MOST_SAMPLES for each in (rows, columns)):
        raise MghdistError(
            f"a heat map shows at most {heatmap.MOST_SAMPLES:,} samples a side; "
            "`convert --pattern` selects fewer"
        )
    shown = full_matrix(every.unlimited(), runner, speak=False) if values is None else values
    return lambda figure: heatmap.draw(figure, shown, rows, columns, every.request.metrics[0])


def _figure(
    queries: list[SketchSet], references: Iterable[SketchSet] | None, request: Request
) -> "Figure":
    from mghdist.plots.canvas import figure_of

    with Run({}) as run:
        return figure_of(_heat_map(Pairs(queries, references, request), run.runner))


def matrix(
    queries: Sketches = (),
    references: Sketches | None = None,
    *,
    metric: str = "jaccard",
    estimator: str = "window",
    min_count: int = 1,
    threads: int | None = None,
    client: "Client | str | None" = None,
    output: Path | None = None,
    format: str = "matrix",
    plot: Path | None = None,
    **options: Unpack[Making],
) -> F64:
    """One metric as an array, with a row for each query and a column for each reference.

    Without `references`, the queries are compared with each other. `output` gets it as a
    "matrix" in TSV, as "npy", or as "phylip", for which it is made into distances.
    """
    request, kind = Request((metric,), estimator, min_count), metric_named(metric)
    if format not in MATRIX_FORMATS:
        raise UsageError(f"a matrix's format must be matrix, phylip or npy, not {format!r}")
    if format == "phylip" and (references is not None or not (kind.symmetric and kind.fraction)):
        raise UsageError("--format phylip takes a symmetric metric from 0 to 1, and no --against")
    with Run({**options, "threads": threads, "client": client}, output, plot) as run:
        given, out = Inputs(run, queries, references), None
        if output:
            warn_of_suffix(os.fspath(output), "tsv" if format == "matrix" else format)
            out = text_output(run, output)
        save_plot = plot_output(run, plot)
        every = Pairs(given.sketches(0), None if references is None else given.sketches(1), request)
        note_pooling(given.samples(), None if every.all_pairs else len(every.references))
        values = full_matrix(every, run.runner)
        if save_plot:
            save_plot(_heat_map(every, run.runner, values))
        if output and out:
            _write_matrix(every, values, format, out, os.fspath(output))
        return values


def _write_matrix(every: Pairs, values: F64, format: str, out: IO[bytes], output: str) -> None:
    names = list(every.queries.names), list(every.references.names)
    if format == "matrix":
        matrices.write_table(values, *names, out)
    elif format == "phylip":
        matrices.write_phylip(distances(every, values, "PHYLIP"), names[0], out)
    else:
        matrices.write_npy(values, out)
        out.flush()  # a full disk must stop us before the labels are replaced
        if not is_stream(output):
            with replacing(os.path.splitext(output)[0] + ".labels.tsv") as file:
                matrices.write_labels(*names, file)
