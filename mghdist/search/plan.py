"""Cutting a search into tasks, each a tile of queries against a shard of references.

Only sizes decide the cuts, and no cut changes a row. So a run resumes on any number of workers.
A task indexes one side in memory, and streams the other past it:

- Many queries, and references that fit in a tile: each process indexes the references once, and a
  task streams a few queries.
- A sparse search for few hashes, in a file with an index on disk: the queries are indexed, and only
  the references that share a hash are read.
- Otherwise the tile is indexed, and the shard streams past on all the threads of the process.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mghdist.analysis.pairs.request import Request
from mghdist.core.samplers import Sampler
from mghdist.core.sketch_set import I64
from mghdist.search.database import Database, Numbers, as_array

TILE_HASHES = 3 << 23  # that a process holds in an index, at about 24 bytes each
LEAST_SHARD_HASHES = 1 << 24
TILE_BYTES = 256 << 20  # of rows that wait for the last shard of their tile
FEW_QUERIES = 128

_SHARD_IN_TILES = 16  # so that indexing a tile is a small part of its task
_LOOK_UP_COST = 64  # of a hash in the index on disk, where reading one from the file costs 1
_ALWAYS_LOOKED_UP = 1 << 21  # hashes
_DENSE_PAIRS_PER_TASK = 1 << 16
_SPARSE_PAIRS_PER_TASK = 1 << 21  # most share nothing, and so are never made


class Pairing(Enum):
    """Which references a query meets. All but ANY are for a database against itself."""

    ANY = "any"
    OTHERS = "others"
    LATER = "later"
    ITSELF_AND_LATER = "itself and later"

    @property
    def is_triangle(self) -> bool:
        return self in (Pairing.LATER, Pairing.ITSELF_AND_LATER)


class Search(NamedTuple):
    """What all the tasks of a search have in common."""

    request: Request
    pairing: Pairing = Pairing.ANY
    union_sampler: Sampler | None = None  # for the paper's estimator
    separator: str | None = None  # with one, a task that has whole rows makes them into text


@dataclass(frozen=True)
class SearchTask:
    search: Search
    tile: Numbers
    shard: Numbers
    indexes_tile: bool  # and the shard streams past that index; or else the other way round
    looks_up: bool = False  # in the shard's index on disk, where it has one


@dataclass(frozen=True)
class SearchPlan:
    search: Search
    tiles: list[Numbers]
    shards: list[Numbers]
    indexes_tiles: bool
    looks_up: bool = False

    def shards_of(self, tile: Numbers) -> list[Numbers]:
        if not self.search.pairing.is_triangle:
            return self.shards
        later = [shard for shard in self.shards if shard[-1] >= tile[0]]
        if self.indexes_tiles:
            later[0] = later[0][as_array(later[0]).searchsorted(tile[0]) :]
        return later

    def tasks(self) -> Iterator[SearchTask]:
        for tile in self.tiles:
            for shard in self.shards_of(tile):
                yield SearchTask(self.search, tile, shard, self.indexes_tiles, self.looks_up)

    def __str__(self) -> str:
        indexed = "tile" if self.indexes_tiles else "shard"
        return (
            f"{len(self.tiles):,} tiles × {len(self.shards):,} shards; a task indexes its {indexed}"
        )


def plan(
    search: Search, queries: Database, asked: Numbers, references: Database, among: Numbers
) -> SearchPlan:
    """The search of the queries that are `asked`, `among` some of the references."""
    request = search.request
    sizes = queries.sizes[as_array(asked)]
    query_hashes = int(sizes.sum())
    is_whole = len(among) == len(references)
    hashes = references.hash_count if is_whole else int(references.sizes[as_array(among)].sum())

    tile_hashes = min(query_hashes, TILE_HASHES)
    looks_up = (
        request.sparse
        and not request.weighted
        and is_whole
        and any(each.is_indexed for each in references.sets)
        and tile_hashes <= max(_ALWAYS_LOOKED_UP, hashes // _LOOK_UP_COST)
    )
    # Looking a hash up in a small index is far quicker than indexing it.
    queries_are_few = len(asked) <= FEW_QUERIES or (request.sparse and 8 * query_hashes < hashes)
    if hashes <= TILE_HASHES and not (looks_up or queries_are_few):
        pairs = _SPARSE_PAIRS_PER_TASK if request.sparse else _DENSE_PAIRS_PER_TASK
        tiles = cut(asked, sizes, LEAST_SHARD_HASHES, pairs // len(among))
        return SearchPlan(search, tiles, [among], indexes_tiles=False)

    most = len(asked) if request.sparse else TILE_BYTES // (request.row_bytes * len(among))
    tiles = cut(asked, sizes, TILE_HASHES, most)
    in_shard = shard_hashes(tile_hashes)
    if looks_up:
        shards = _shards_by_file(references, in_shard)
    else:
        shards = cut(among, references.sizes[as_array(among)], in_shard, len(among))
    return SearchPlan(search, tiles, shards, indexes_tiles=True, looks_up=looks_up)


def shard_hashes(tile_hashes: int) -> int:
    return max(LEAST_SHARD_HASHES, _SHARD_IN_TILES * tile_hashes)


def cut(numbers: Numbers, sizes: I64, hashes: int, sketches: int) -> list[Numbers]:
    """Parts of at most so many hashes and sketches, but none empty."""
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    parts, start = [], 0
    while start < len(numbers):
        fitting = int(offsets.searchsorted(offsets[start] + hashes, "right")) - 1
        stop = max(start + 1, min(fitting, start + sketches))
        parts.append(numbers[start:stop])
        start = stop
    return parts


def _shards_by_file(references: Database, hashes: int) -> list[Numbers]:
    """A file with an index is one shard, so that its list of sketches need not be read."""
    shards: list[Numbers] = []
    for each, ends in zip(references.sets, pairwise(references.starts.tolist()), strict=True):
        numbers = range(*ends)
        shards += [numbers] if each.is_indexed else cut(numbers, each.rows.sizes, hashes, len(each))
    return shards


def split(tile: Numbers, parts: int = 8) -> list[Numbers]:
    step = -(-len(tile) // parts)
    return [tile[start : start + step] for start in range(0, len(tile), step)]
