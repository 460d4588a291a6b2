"""Comparing pairs that are known beforehand. Each is walked, so nothing is indexed."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from mghdist.analysis.pairs.overlaps import overlaps
from mghdist.analysis.pairs.request import Found, Request
from mghdist.core.sketch_set import I64
from mghdist.execution.threads import ThreadPool
from mghdist.search import plan
from mghdist.search.database import Block
from mghdist.search.plan import Search
from mghdist.search.task import Part, Sides


class Listed(NamedTuple):
    """A task. Its references ascend."""

    request: Request
    query: I64
    reference: I64


def listed_tasks(sides: Sides, request: Request, query: I64, reference: I64) -> Iterator[Listed]:
    """The pairs, cut into tiles and shards as those of a search are."""
    order = reference.argsort(kind="stable")
    query, reference, asked = query[order], reference[order], np.unique(query)
    for tile in plan.cut(asked, sides.queries.sizes[asked], plan.TILE_HASHES, len(asked)):
        picks = np.flatnonzero((query >= tile[0]) & (query <= tile[-1]))
        hashes = plan.shard_hashes(int(sides.queries.sizes[tile].sum()))
        for shard in plan.cut(picks, sides.references.sizes[reference[picks]], hashes, len(picks)):
            yield Listed(request, query[shard], reference[shard])


def run_listed(sides: Sides, task: Listed, pool: ThreadPool) -> Part:
    search = Search(task.request)
    asked, query = np.unique(task.query, return_inverse=True)
    sides.drop_index()
    queries = sides.held(sides.queries, asked, search)

    def compare(block: Block) -> Iterator[Found]:
        own = slice(*task.reference.searchsorted([block.numbers[0], block.numbers[-1] + 1]))
        references = sides.collection(sides.references, lambda: [block.read()], search)
        reference = block.numbers.searchsorted(task.reference[own])
        pairs = overlaps(queries, references, query[own], reference)
        found = task.request.select(pairs.take(np.flatnonzero(pairs.s)))
        yield found._replace(query=asked[found.query], reference=block.numbers[found.reference])

    blocks = sides.references.blocks(np.unique(task.reference))
    with closing(pool.stream(compare, blocks, ahead=2)) as results:
        return Part(Found.joined(list(results)))
