"""A task for each few samples: it finds the references that they touch, and says what they hold."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mghdist import _native
from mghdist.analysis.pairs.request import Limit
from mghdist.analysis.reads.gather import Component, Present, gather, present
from mghdist.analysis.reads.host import Host
from mghdist.analysis.reads.isolate import Isolate, check
from mghdist.analysis.reads.read_errors import are_noisy
from mghdist.analysis.reads.screen import Counts, HitCounts, Match, screen
from mghdist.analysis.reads.touched import Touched
from mghdist.core.estimate import Estimate
from mghdist.core.sketch import window_of
from mghdist.core.sketch_set import I64, SketchSet
from mghdist.core.window import U64
from mghdist.execution.runner import Runner
from mghdist.execution.threads import ThreadPool
from mghdist.execution.workdir import Cache, Codec, WorkDir
from mghdist.search.database import Database, content_digest

HELD_HASHES = 1 << 22  # of the references that a task touches. The others are read again
_TILE_SAMPLES = 16
_TILE_HASHES = 1 << 23
AMPLICONS, NOISY, UNMARKED = "amplicons", "noisy", "unmarked"


@dataclass(frozen=True)
class Screen:
    limits: tuple[Limit, ...] = ()
    top: int | None = None

    row = Match
    least_shared, hosts = 1, 0

    def rows(self, hits: HitCounts) -> Sequence[Match]:
        return screen(hits, self.limits, self.top)

    def needed(self, sizes: I64, k: int) -> int:
        """The fewest hashes that a sample must have, for a row of a reference of these sizes."""
        powers = {"containment": 1, "containment_ani": k}
        shares = [x.least ** powers[x.metric] for x in self.limits if x.metric in powers]
        smallest = min(sizes[sizes > 0].tolist(), default=0)
        return max(1, math.floor(max(shares, default=0) * smallest))


@dataclass(frozen=True)
class Gather:
    least_shared: int
    hosts: int = 0  # how many of the references, at the end, are the samples' hosts

    row = Component

    def rows(self, hits: HitCounts) -> Sequence[Component]:
        return gather(hits, self.least_shared) if hits.kmers else []


@dataclass(frozen=True)
class Check:
    row = Isolate
    least_shared, hosts = 3, 0

    def rows(self, hits: HitCounts) -> Sequence[Isolate]:
        return [check(hits, self.least_shared)]


@dataclass(frozen=True)
class Find:
    row = Present
    least_shared, hosts = 3, 0

    def rows(self, hits: HitCounts) -> Sequence[Present]:
        return present(hits, self.least_shared) if hits.kmers and hits.are_reads else []


Method = Screen | Gather | Check | Find


class Solved(NamedTuple):
    """A sample, and the rows of `screen`, `gather`, `qc` or `strains` for it."""

    name: str
    records: int | None
    kmers: int
    are_reads: bool
    library: str  # AMPLICONS, NOISY or UNMARKED, if one of them limits what can be told
    host_share: float  # nan if there is no host
    rows: Sequence[Any]


def solve(
    samples: Iterable[tuple[Counts, int]],
    references: Database,
    method: Method,
    runner: Runner,
    work: WorkDir | None,
) -> Iterator[Solved]:
    """Each sample comes with the bytes that it was read from. Its task starts as soon as it can."""

    def key(tile: list[Counts]) -> object:
        return references.fingerprint, repr(method), [_fingerprint(each) for each in tile]

    cache, tiles = Cache(work, runner), _tiles(samples, references)
    codec = Codec(".samples", _to_bytes, partial(_from_bytes, method.row))
    task = partial(_run_task, method)
    for solved in cache.run(runner.run_eagerly, task, references, tiles, key, codec):
        yield from solved
    cache.report()


def _tiles(samples: Iterable[tuple[Counts, int]], references: Database) -> Iterator[list[Counts]]:
    """A task reads every file that has no index. Samples that are smaller than those share one."""
    pass_bytes = sum(each.nbytes for each in references.sets if not each.is_indexed)
    tile: list[Counts] = []
    size = hashes = 0
    for counts, read in samples:
        tile.append(counts)
        size += read
        hashes += len((counts.watched or counts.own).hashes)
        if size >= pass_bytes or hashes >= _TILE_HASHES or len(tile) == _TILE_SAMPLES:
            yield tile
            tile, size, hashes = [], 0, 0
    if tile:
        yield tile


def _fingerprint(counts: Counts) -> list[Any]:
    sketches = filter(None, (counts.own, counts.watched))
    return [counts.min_count, *(content_digest(SketchSet.of([each])) for each in sketches)]


def _run_task(
    method: Method, references: Database, tile: list[Counts], _: ThreadPool
) -> list[Solved]:
    return _solve_tile(references, method, tile)


def _solve_tile(references: Database, method: Method, tile: list[Counts]) -> list[Solved]:
    held, searched = _Held(references), len(references) - method.hosts
    hashes, hosts = [each.hashes for each in tile], np.arange(searched, len(references))
    numbers, samples, shared = _touched(held, range(searched), hashes, method.least_shared)
    solved = []
    for sample, counts in enumerate(tile):
        own, within = samples == sample, None if counts.watched else window_of(counts.own)
        found = np.r_[numbers[own], hosts], np.r_[shared[own], 0 * hosts]
        if len(found[0]):
            touched = Touched(held.read, *found, within)
        else:  # any one will do
            touched = Touched(references.read, np.array([0]), np.array([0]), within)
        hits = HitCounts(touched, counts, searched, method.hosts)
        facts = hits.name, hits.records, hits.kmers, hits.are_reads, _kind_of_library(hits)
        rows: Sequence[Any] = method.rows(hits)
        host_share = math.nan
        if method.hosts:
            host_share = rows[0].host_share if rows else Host.of(hits).share(hits)
        solved.append(Solved(*facts, host_share, rows))
    return solved


def _kind_of_library(hits: HitCounts) -> str:
    if hits.own.marks is None:
        return UNMARKED
    return AMPLICONS if hits.library.is_amplicon else NOISY if are_noisy(hits.own) else ""


class _Held:
    """A database, with the first of the sketches that will be read again kept in memory."""

    def __init__(self, database: Database) -> None:
        self.database, self._room = database, HELD_HASHES
        self._blocks: list[tuple[I64, SketchSet]] = []
        self._ends = [-1]  # the last number in each of those, after one that is below them all

    def keep(self, numbers: I64, block: SketchSet, rows: I64) -> None:
        """Those rows of a block, which have these numbers. Numbers ascend from call to call."""
        self._room -= int(block.rows.sizes[rows].sum())
        if self._room >= 0:
            self._blocks.append((numbers, block.take(rows)))
            self._ends.append(int(numbers[-1]))

    def read(self, wanted: I64) -> Iterator[SketchSet]:
        """Of the sketches that were offered to `keep`, and of any that come after them."""
        places = wanted.searchsorted(self._ends, "right")
        for i in np.flatnonzero(np.diff(places)).tolist():
            numbers, block = self._blocks[i]
            rows = numbers.searchsorted(wanted[places[i] : places[i + 1]])
            yield from (read() for _, read in block.readers(rows))
        yield from self.database.read(wanted[places[-1] :])


def _touched(held: _Held, among: range, samples: list[U64], least: int) -> I64:
    """In one pass, the references that have `least` of a sample's hashes.

    It gives three rows: the reference's number, the sample's, and the hashes that they share.
    """
    hashes = samples[0] if len(samples) == 1 else np.concatenate(samples)
    index = _native.Index(hashes.data, np.cumsum([0, *map(len, samples)]).data)
    distinct = hashes if len(samples) == 1 else np.unique(hashes)
    found = [np.empty((0, 3), np.int64)]
    for numbers, read in held.database.blocks(among, distinct, least):
        block = read()
        data = index.count(block.hashes.data, block.offsets.data, 0, len(block), False, False)
        triples = np.frombuffer(data, np.uint32).reshape(-1, 3).astype(np.int64)
        triples = triples[triples[:, 2] >= least]
        if len(triples):
            rows = np.unique(triples[:, 0])
            held.keep(numbers[rows], block, rows)
            triples[:, 0] = numbers[triples[:, 0]]
            found.append(triples)
    return np.concatenate(found).T


def _to_bytes(solved: list[Solved]) -> bytes:
    return json.dumps([[*each[:-1], list(map(asdict, each.rows))] for each in solved]).encode()


def _from_bytes(kind: type[Match | Isolate | Present], data: bytes) -> list[Solved]:
    estimates = {each.name for each in fields(kind) if each.type is Estimate}

    def restored(name: str, value: Any) -> Any:
        """JSON has made lists of the tuples."""
        if name in estimates:
            return Estimate(*value)
        return tuple(value) if isinstance(value, list) else value

    return [
        Solved._make([*facts, [kind(**{x: restored(x, row[x]) for x in row}) for row in rows]])
        for *facts, rows in json.loads(data)
    ]
