"""Running the tasks of a plan, and merging what they find into rows in the queries' order."""

from collections.abc import Generator, Iterator
from contextlib import closing
from copy import copy
from dataclasses import replace
from itertools import islice

from mghdist.analysis.adjustment import Adjustment
from mghdist.analysis.pairs.request import Found, Request
from mghdist.core.sketch_set import I64
from mghdist.execution.runner import Runner
from mghdist.execution.workdir import Cache, Codec, WorkDir
from mghdist.search.database import Database, Numbers, require_comparable_sets
from mghdist.search.listed import Listed, listed_tasks, run_listed
from mghdist.search.plan import Search, SearchPlan, SearchTask, plan, split
from mghdist.search.task import Merger, Part, Sides, run_task

_CODEC = Codec(".pairs", Part.to_bytes, Part.from_bytes)


class Engine:
    """Searches of one database in another, or in itself."""

    def __init__(
        self, queries: Database, references: Database | None, runner: Runner, work: WorkDir | None
    ) -> None:
        self.queries = queries
        self.references = queries if references is None else references
        self.runner = runner
        require_comparable_sets(self.queries.sets[0], self.references.sets[0])
        self.sides = Sides(self.queries, self.references, Adjustment())
        self.cache = Cache(work, runner)

    def adjusted(self, adjustment: Adjustment) -> "Engine":
        """The same searches, of sketches that are adjusted as they are read."""
        engine = copy(self)
        engine.sides = Sides(self.queries, self.references, adjustment)
        return engine

    @property
    def is_all_pairs(self) -> bool:
        return self.references is self.queries

    def search(
        self, search: Search, asked: Numbers | None = None, among: Numbers | None = None
    ) -> Generator[Part, None, None]:
        """A part for each tile. By default every query is asked, among all the references."""
        asked = self.queries.everything if asked is None else asked
        among = self.references.everything if among is None else among
        if not len(asked) or not len(among):
            return
        left = plan(search, self.queries, asked, self.references, among)
        while left.tiles:
            done = yield from self._until_overflow(left)
            tiles = left.tiles[done:]
            left = replace(left, tiles=[*split(tiles[0]), *tiles[1:]] if tiles else [])

    def _until_overflow(self, planned: SearchPlan) -> Generator[Part, None, int]:
        """It gives the number of tiles that were done before one had too many rows to hold."""
        run = self.runner.run_wide if planned.indexes_tiles else self.runner.run
        parts = self.cache.run(run, run_task, self.sides, planned.tasks(), self._key, _CODEC)
        with closing(parts):
            for done, tile in enumerate(planned.tiles):
                shards = len(planned.shards_of(tile))
                part = next(parts) if shards == 1 else _merged(planned, tile, islice(parts, shards))
                if part.overflowed:
                    return done
                yield part
        return len(planned.tiles)

    def compare(self, request: Request, query: I64, reference: I64) -> Iterator[Found]:
        """Only these pairs, in no set order. Those that share no hash are left out."""
        tasks, run = listed_tasks(self.sides, request, query, reference), self.runner.run_wide
        parts = self.cache.run(run, run_listed, self.sides, tasks, self._key, _CODEC)
        return (part.found for part in parts)

    def _key(self, task: SearchTask | Listed) -> object:
        sides = [self.queries.fingerprint, self.references.fingerprint, self.is_all_pairs]
        if self.sides.adjustment:
            sides.append(self.sides.adjustment.fingerprint)
        if isinstance(task, Listed):
            return sides, repr(task.request), task.query.tolist(), task.reference.tolist()
        cuts = [repr(x) if isinstance(x, range) else x.tolist() for x in (task.tile, task.shard)]
        return sides, repr(task.search), cuts, task.indexes_tile


def _merged(planned: SearchPlan, tile: Numbers, parts: Iterator[Part]) -> Part:
    merger = Merger(planned.search.request, tile)
    for part in parts:
        merger.add(part.found)
        if part.overflowed or merger.overflows:
            return part._replace(overflowed=True)
    return merger.result()
