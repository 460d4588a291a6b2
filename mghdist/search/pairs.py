"""Pairs of sketches, as the rows of a table or as a matrix."""

from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property, partial

import numpy as np

from mghdist.analysis.adjustment import Adjustment
from mghdist.analysis.pairs.metrics import METRICS
from mghdist.analysis.pairs.overlaps import union_sampler
from mghdist.analysis.pairs.request import Found, Request
from mghdist.analysis.rare import RareFilter, require_counts
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64, SketchSet
from mghdist.errors import MghdistError
from mghdist.execution.machine import usable_memory
from mghdist.formats.table import Names, Picked, Table
from mghdist.search import plan
from mghdist.search.database import Database
from mghdist.search.doubts import FirstDoubts, note_of_protein, warn_of_rare
from mghdist.search.engine import Engine
from mghdist.search.plan import Pairing, Search
from mghdist.search.survey import survey
from mghdist.search.task import Part, table_of

_ROWS_AT_ONCE = 1 << 16


class Pairs:
    """One comparison. What can be refused before any pair is made, is.

    `sizes` has the number of hashes that each query keeps, once its rare ones are dropped.
    """

    def __init__(self, engine: Engine, request: Request) -> None:
        self.engine, self.request = engine, request
        self.queries, self.references = engine.queries, engine.references
        sets = [*self.queries.sets, *self.references.sets]
        if request.weighted:
            require_counts(sets, request.weighted)
        self.sizes = self.queries.sizes if request.min_count == 1 else self._without_rare()
        self._union_sampler = union_sampler(sets) if request.estimator == "paper" else None

    def _without_rare(self) -> I64:
        require_counts(self.queries.sets, "--min-count")
        rare, sizes = RareFilter(self.request.min_count), []
        for kept, noted in survey(self.engine, partial(_kept_sizes, self.request.min_count)):
            sizes.append(kept)
            rare.add(noted)
        warn_of_rare(rare)
        return np.concatenate(sizes)

    def varied(
        self, request: Request | None = None, adjustment: Adjustment | None = None
    ) -> "Pairs":
        """The same pairs for another `matrix`, without the checks and their warnings."""
        other = copy(self)
        other.request = request or self.request
        other.engine = self.engine.adjusted(adjustment) if adjustment else self.engine
        return other

    def tables(self, separator: str | None = None) -> Iterator[Table | bytes | bytearray]:
        """The table in parts. With a separator, some are text."""
        if not separator:  # each table is a row group of Parquet, which must not show the tiles
            yield from map(self._table, self._rows())
            return
        for found, text, _ in self._parts(separator):
            if text is not None:
                yield text
                continue
            for start in range(0, len(found.query), _ROWS_AT_ONCE):
                yield self._table(found.take(slice(start, start + _ROWS_AT_ONCE)))

    def _parts(self, separator: str | None) -> Iterator[Part]:
        pairing = Pairing.ANY
        if self.engine.is_all_pairs:  # a query's best matches can come before it
            pairing = Pairing.LATER if self.request.top is None else Pairing.OTHERS
        return self._doubted(Search(self.request, pairing, self._union_sampler, separator))

    def _rows(self) -> Iterator[Found]:
        return _evenly_cut(part.found for part in self._parts(None))

    @cached_property
    def nothing(self) -> Table:
        """The table's columns, with no rows."""
        return self._table(self.request.nothing)

    def _table(self, found: Found) -> Table:
        names = _named(self.queries, found.query), _named(self.references, found.reference)
        return table_of(self.request, found, *names)

    def _doubted(self, search: Search) -> Iterator[Part]:
        doubts = FirstDoubts()
        for part in self.engine.search(search):
            doubts.add(part.found.query, part.found.reference, part.found.doubts)
            yield part
        self.engine.cache.report()

        def names_of(query: int, reference: int) -> tuple[str, str]:
            sides = (self.queries, query), (self.references, reference)
            first, second = (side.names_of(np.array([number]))[0] for side, number in sides)
            return first, second

        if not {"identity", "ani", "containment_ani"}.isdisjoint(search.request.metrics):
            note_of_protein(self.queries.params)
        doubts.report(search.request.metrics, self.queries.params.k, names_of)

    def require_room(self, copies: int = 1) -> None:
        rows, columns = len(self.queries), len(self.references)
        needed, usable = 8 * rows * columns * copies, usable_memory()
        index = 24 * min(self.references.hash_count, plan.TILE_HASHES)
        if needed + index > usable:
            raise MghdistError(
                f"a matrix of {rows:,} by {columns:,} needs {needed / 1e9:,.1f} GB beside the "
                f"sketches, and this process may use {usable / 1e9:,.1f} GB in all; "
                "`compare` streams a TSV of any size, and --min or --top keeps it short"
            )

    def matrix(self, quietly: bool = False) -> F64:
        """The first metric for every pair, whatever the limits, with a row for each query."""
        self.require_room()
        metric = self.request.metrics[0]
        request = Request((metric,), self.request.estimator, self.request.min_count)
        is_mirrored = self.engine.is_all_pairs and METRICS[metric].symmetric
        pairing = Pairing.ITSELF_AND_LATER if is_mirrored else Pairing.ANY
        search = Search(request, pairing, self._union_sampler)
        values = np.empty((len(self.queries), len(self.references)))
        for found, *_ in self.engine.search(search) if quietly else self._doubted(search):
            values[found.query, found.reference] = found.values[0]
            if is_mirrored:
                values[found.reference, found.query] = found.values[0]
        return values

    def as_distances(self, values: F64, use: str) -> F64:
        """The matrix as distances, in place, for a `use` that cannot do with an undefined one."""
        metric, names = self.request.metrics[0], self.queries.names
        if np.isnan(values.sum()):
            empty = np.flatnonzero(self.sizes == 0)
            a, b = names[np.argwhere(np.isnan(values))[0]]
            cause = f"{metric} is undefined for {a!r} and {b!r}"
            if len(empty):
                cause = f"{names[empty[0]]!r} has no hashes; leave it out"
            raise MghdistError(f"{use} needs every distance, but {cause}")
        return values if METRICS[metric].distance else np.subtract(1, values, out=values)


def _evenly_cut(parts: Iterable[Found]) -> Iterator[Found]:
    """The same rows, in parts of which all but the last have one size."""
    waiting: list[Found] = []
    room = _ROWS_AT_ONCE
    for found in parts:
        while len(found.query) >= room:
            yield Found.joined([*waiting, found.take(slice(room))])
            found = found.take(slice(room, None))
            waiting, room = [], _ROWS_AT_ONCE
        if len(found.query):
            waiting.append(found)
            room -= len(found.query)
    if waiting:
        yield Found.joined(waiting)


def _kept_sizes(min_count: int, adjustment: Adjustment, block: SketchSet) -> tuple[I64, RareFilter]:
    rare = RareFilter(min_count)
    return rare.apply(adjustment.apply(block)).rows.sizes, rare


def _named(database: Database, numbers: I64) -> Picked:
    """Only the names that are needed are looked up, and made into cells."""
    used, picks = np.unique(numbers, return_inverse=True)
    return Picked(Names(database.names_of(used)), picks)
