"""The task of a search: index one side, stream the other past it, and keep the pairs that pass."""

import io
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import cached_property, partial
from operator import call
from typing import Any, NamedTuple

import numpy as np

from mghdist import _native
from mghdist.analysis.adjustment import Adjustment
from mghdist.analysis.collection import Collection
from mghdist.analysis.pairs.overlaps import overlaps
from mghdist.analysis.pairs.request import Found, Request
from mghdist.core.sketch_set import I64, SketchSet
from mghdist.core.window import U64
from mghdist.execution.merging import MergeTree
from mghdist.execution.threads import ThreadPool
from mghdist.formats.table import Names, Picked, Table
from mghdist.search import plan
from mghdist.search.bounds import Bounds, Floors
from mghdist.search.database import Block, Database, Numbers, as_array
from mghdist.search.plan import Pairing, Search, SearchTask

_PAIRS_AT_ONCE = 1 << 20
_MEETS = {
    Pairing.OTHERS: np.not_equal,
    Pairing.LATER: np.less,
    Pairing.ITSELF_AND_LATER: np.less_equal,
}


class Part(NamedTuple):
    """What a task found. With `text`, that has the rows, and `found` only the doubtful ones."""

    found: Found
    text: bytes | bytearray | None = None
    overflowed: bool = False  # its rows were too many to hold, so its tile must be split

    @property
    def nbytes(self) -> int:
        return self.found.nbytes + len(self.text or b"")

    def to_bytes(self) -> bytes:
        text = [] if self.text is None else [np.frombuffer(self.text, np.uint8)]
        file = io.BytesIO()
        np.savez(file, np.array(self.overflowed), *self.found, *text)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Part":
        overflowed, *arrays = np.load(io.BytesIO(data), allow_pickle=False).values()
        columns = len(Found._fields)
        text = arrays[columns].tobytes() if arrays[columns:] else None
        return cls(Found(*arrays[:columns]), text, bool(overflowed))


class Merger:
    """The rows of one tile, from what was found in consecutive groups of references."""

    def __init__(self, request: Request, tile: Numbers) -> None:
        self._request, self._is_divisible = request, len(tile) > 1
        # Only `top` drops rows, so any other request need not sort until the end.
        self._tree = MergeTree(request.merged if request.top else Found.joined)

    def add(self, found: Found) -> None:
        self._tree.add(found)

    @property
    def overflows(self) -> bool:
        held = sum(each.nbytes for each in self._tree.parts)
        return self._is_divisible and held > plan.TILE_BYTES

    def result(self) -> Part:
        return Part(self._request.merged([self._request.nothing, *self._tree.parts]))


class _Indexed:
    """Some sketches in memory, and the sketches that hold each of their hashes."""

    def __init__(self, numbers: I64, sketches: Collection) -> None:
        self.numbers, self.sketches = numbers, sketches
        self.index = _native.Index(sketches.hashes.data, sketches.offsets.data)
        self.names, self._largest = Names(sketches.names), int(sketches.sizes.max())

    @cached_property
    def distinct_hashes(self) -> U64:
        hashes = np.sort(self.sketches.hashes)
        return np.concatenate([hashes[:1], hashes[1:][hashes[1:] != hashes[:-1]]])

    def steps(self, count: int) -> Iterator[range]:
        """So many rows, in parts whose pairs with our sketches can all be held."""
        step = _PAIRS_AT_ONCE // len(self.numbers) + 1
        return (range(start, min(start + step, count)) for start in range(0, count, step))

    def shared(
        self,
        other: SketchSet | Collection,
        rows: range,
        search: Search,
        bounds: Bounds,
        triangle: bool = False,
        floors: Floors | None = None,
    ) -> I64:
        """Three rows: the other's sketch, ours, and how many hashes the two share.

        The top of the `bounds` is for the other's sketches, and the `floors` are for ours.
        """
        arrays, zeros = (other.hashes.data, other.offsets.data), not search.request.sparse
        meets_itself = search.pairing is Pairing.OTHERS  # which takes up one place of the top
        top = bounds.top + meets_itself if bounds.top else 0
        least = floors.least.data if floors else b""
        data = self.index.count(
            *arrays,
            rows.start,
            rows.stop,
            triangle,
            zeros,
            bounds.jaccard,
            least,
            top,
            self._largest,
        )
        return np.frombuffer(data, np.uint32).reshape(-1, 3).T.astype(np.int64)


class Sides:
    """The two databases, which may be one. A process keeps the last index that it built."""

    def __init__(self, queries: Database, references: Database, adjustment: Adjustment) -> None:
        self.queries, self.references, self.adjustment = queries, references, adjustment
        self._indexing = threading.Lock()
        self._last: tuple[Any, _Indexed] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Sides, (self.queries, self.references, self.adjustment)

    def collection(
        self, side: Database, read: Callable[[], Iterable[SketchSet]], search: Search, room: int = 0
    ) -> Collection:
        """Only the queries lose their rare k-mers."""
        return Collection(
            read(),
            min_count=search.request.min_count if side is self.queries else 1,
            with_counts=bool(search.request.weighted),
            room=room,
            adjustment=self.adjustment,
            again=read,
        )

    def held(self, side: Database, numbers: I64, search: Search) -> Collection:
        room = int(side.sizes[numbers].sum())
        return self.collection(side, partial(side.read, numbers), search, room)

    def indexed(self, side: Database, numbers: Numbers, search: Search) -> _Indexed:
        array = as_array(numbers)
        key = side, array.tobytes(), search.request.min_count, search.request.weighted
        with self._indexing:
            if not self._last or self._last[0] != key:
                self._last = None  # so that two are never held
                self._last = key, _Indexed(array, self.held(side, array, search))
            return self._last[1]

    def bounds(self, search: Search) -> Bounds:
        if self.adjustment:  # the bounds hold only for sketches that fill their windows
            return Bounds()
        return Bounds.of(search.request, self.queries, self.references)

    def drop_index(self) -> None:
        with self._indexing:
            self._last = None


def run_task(sides: Sides, task: SearchTask, pool: ThreadPool) -> Part:
    return (_stream_shard if task.indexes_tile else _look_up_tile)(sides, task, pool)


def _stream_shard(sides: Sides, task: SearchTask, pool: ThreadPool) -> Part:
    """The tile is indexed. All the threads of the process share out the shard's blocks."""
    request = task.search.request
    tile = sides.indexed(sides.queries, task.tile, task.search)
    merger = Merger(request, task.tile)
    with closing(pool.stream(call, _comparisons(sides, task, tile), ahead=2)) as results:
        for found in results:
            merger.add(found)
            if merger.overflows:
                return Part(request.nothing, overflowed=True)
    return merger.result()


def _comparisons(
    sides: Sides, task: SearchTask, tile: _Indexed
) -> Iterator[Callable[[], Iterator[Found]]]:
    """The work of a task in parts. With no top, each query meets the references in order."""
    search, shard, bounds = task.search, as_array(task.shard), sides.bounds(task.search)
    floors = Floors(tile.numbers, tile.sketches.sizes, bounds.top) if bounds.top else None
    # The tile's own sketches need neither reading nor looking up. And they raise its floors early.
    if search.pairing.is_triangle:
        is_inside = np.array_equal(shard[: len(task.tile)], tile.numbers)
    else:
        is_inside = bool(floors and search.pairing is Pairing.OTHERS)
    if is_inside:
        for rows in tile.steps(len(task.tile)):
            yield partial(_compare_own, search, tile, rows, bounds, floors, shard)
        shard = shard[~np.isin(shard, tile.numbers)]
    for block in sides.references.blocks(shard, tile.distinct_hashes if task.looks_up else None):
        yield partial(_compare_block, sides, search, tile, block, bounds._replace(top=0), floors)


def _compare_own(
    search: Search, tile: _Indexed, rows: range, bounds: Bounds, floors: Floors | None, shard: I64
) -> Iterator[Found]:
    *ends, shared = tile.shared(tile.sketches, rows, search, bounds, search.pairing.is_triangle)
    queries, references = (_Met(tile.sketches, tile.numbers, end) for end in ends)
    found = _selected(search, queries, references, shared)
    if floors:
        floors.raise_by(found)
        places = shard.searchsorted(found.reference).clip(max=len(shard) - 1)
        found = found.take(shard[places] == found.reference)  # the rest are another task's
    yield found


def _compare_block(
    sides: Sides,
    search: Search,
    tile: _Indexed,
    block: Block,
    bounds: Bounds,
    floors: Floors | None,
) -> Iterator[Found]:
    request, rows = search.request, block.read()
    # Most blocks of a sparse search share nothing, and so are never made into a collection.
    references = None
    if request.min_count > 1 or sides.adjustment:
        references = sides.collection(sides.references, lambda: [rows], search)
    hashes = rows if references is None else references
    for some in tile.steps(len(rows)):
        reference, query, shared = tile.shared(hashes, some, search, bounds, floors=floors)
        if len(shared):
            if references is None:
                references = sides.collection(sides.references, lambda: [rows], search)
            queries_met = _Met(tile.sketches, tile.numbers, query)
            references_met = _Met(references, block.numbers, reference)
            found = _selected(search, queries_met, references_met, shared)
            if floors:
                floors.raise_by(found)
            yield found


def _look_up_tile(sides: Sides, task: SearchTask, pool: ThreadPool) -> Part:
    """All the references are indexed, so the tile's rows are whole and in order."""
    search, request = task.search, task.search.request
    shard = sides.indexed(sides.references, task.shard, search)
    if search.pairing is Pairing.ANY:
        numbers, rows = as_array(task.tile), range(len(task.tile))
        queries = sides.held(sides.queries, numbers, search)
        names = Names(queries.names)
    else:  # the queries are among the references
        first = int(shard.numbers.searchsorted(task.tile[0]))
        numbers, rows = shard.numbers, range(first, first + len(task.tile))
        queries, names = shard.sketches, shard.names
    query, reference, shared = shard.shared(
        queries, rows, search, sides.bounds(search), search.pairing.is_triangle
    )
    references_met = _Met(shard.sketches, shard.numbers, reference)
    found = _selected(search, _Met(queries, numbers, query), references_met, shared)
    if not search.separator:
        return Part(found)
    table = table_of(
        request,
        found,
        Picked(names, _places(numbers, found.query)),
        Picked(shard.names, _places(shard.numbers, found.reference)),
    )
    return Part(found.doubtful(), table.lines(search.separator))


def _places(numbers: I64, picked: I64) -> I64:
    is_run = numbers[-1] - numbers[0] + 1 == len(numbers)
    return picked - numbers[0] if is_run else numbers.searchsorted(picked)


class _Met(NamedTuple):
    """One side of some pairs."""

    sketches: Collection
    numbers: I64  # of each of those in its database
    rows: I64  # for each pair, which of those it has


def _selected(search: Search, queries: _Met, references: _Met, shared: I64) -> Found:
    query, reference = queries.rows, references.rows
    if search.pairing in _MEETS:
        meet = _MEETS[search.pairing](queries.numbers[query], references.numbers[reference])
        query, reference, shared = query[meet], reference[meet], shared[meet]
    pairs = overlaps(
        queries.sketches, references.sketches, query, reference, shared, search.union_sampler
    )
    found = search.request.select(pairs)
    return found._replace(
        query=queries.numbers[found.query], reference=references.numbers[found.reference]
    )


def table_of(request: Request, found: Found, queries: Picked, references: Picked) -> Table:
    columns = dict(zip(request.columns, found.values, strict=True))
    counts = {name: columns[name].astype(np.int64) for name in ("shared", "sampled")}
    return Table({"query": queries, "reference": references, **columns, **counts})
