"""From a call's arguments to a search."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from mghdist.analysis.request import Limit, Request
from mghdist.errors import UsageError, note, some, warn
from mghdist.formats.table import Table
from mghdist.formats.tables.spellings import repeated
from mghdist.pipeline.call import Run
from mghdist.pipeline.inputs import Inputs
from mghdist.pipeline.samples import note_pooling
from mghdist.search.engine import Engine
from mghdist.search.lineages import Lineages
from mghdist.search.pairs import Pairs
from mghdist.search.staging import advise_index, staged

if TYPE_CHECKING:
    from mghdist.formats.table import TableFile

Bound = float | Mapping[str | None, float] | None  # of the first metric, or by metric

DEFAULT_METRICS = ("jaccard", "ani")


def engine_for(run: Run, given: Inputs, has_references: bool = False) -> Engine:
    queries = staged(given.queries.sketches(), run.runner, run.work)
    references = None
    if has_references:
        references = staged(given.references.sketches(), run.runner, run.work)
    note_pooling(given.queries.samples, len(references) if references else None)
    return Engine(queries, references, run.runner, run.work)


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


def pair_request(
    metrics: str | Sequence[str] | None,
    least: Bound,
    most: Bound,
    top: int | None,
    estimator: str,
    min_count: int,
) -> Request:
    words = metrics.split(",") if isinstance(metrics, str) else metrics or DEFAULT_METRICS
    names = tuple(dict.fromkeys(map(str.strip, words)))
    limits = limits_of(least, most, names[0], say=len(names) > 1)
    return Request(names, estimator, min_count, limits, top, () if metrics else ("identity",))


def pairs_for(
    run: Run,
    given: Inputs,
    has_references: bool,
    request: Request,
    kind: Callable[[Engine, Request], Pairs] = Pairs,
) -> Pairs:
    """The comparison, after a word on what may not be as the user expects."""
    found = kind(engine_for(run, given, has_references), request)
    if not has_references and len(found.queries) == 1:
        warn(
            f"{found.queries.names[0]!r} is the only sample, so there are no pairs; "
            "give more, or --against, or --per-record to compare its records"
        )
    namesakes = [repr(name) for name in repeated(found.queries.names)]
    if namesakes:
        warn(f"several samples share a name, so results do not tell them apart: {some(namesakes)}")
    if has_references and found.request.sparse and not request.weighted:
        advise_index(found.references)
    return found


def pair_tables(found: Pairs, lineages: Lineages | None) -> Iterator[Table]:
    """The table in parts, of which the first has only the columns."""
    parts = (each for each in found.tables() if isinstance(each, Table))
    tables = chain([found.nothing], parts)
    if not lineages:
        return tables
    lineages.warn_of_namesakes(found.references.names)
    return lineages.on_tables(tables)


def write_pairs(found: Pairs, file: "TableFile", lineages: Lineages | None = None) -> Table:
    """Gives the columns that it wrote, with no rows."""
    if lineages:
        tables = pair_tables(found, lineages)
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
