"""Asking something of every sketch by itself, in tasks, so that the client reads no hashes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from mghdist.analysis.adjustment import Adjustment
from mghdist.core.sketch_set import SketchSet
from mghdist.execution.threads import ThreadPool
from mghdist.search import plan
from mghdist.search.database import Numbers
from mghdist.search.engine import Engine
from mghdist.search.task import Sides

T = TypeVar("T")


Question = Callable[[Adjustment, SketchSet], T]  # of a block, and what the engine would do to it


def survey(engine: Engine, question: Question[T], of_references: bool = False) -> Iterator[T]:
    """The answer for each block of the queries, or else of the references, in order."""
    side = engine.references if of_references else engine.queries
    shards = plan.cut(side.everything, side.sizes, plan.LEAST_SHARD_HASHES, len(side))
    return engine.runner.run(partial(_survey_shard, question, of_references), engine.sides, shards)


def _survey_shard(
    question: Question[T], of_references: bool, sides: Sides, shard: Numbers, pool: ThreadPool
) -> Iterator[T]:
    side = sides.references if of_references else sides.queries
    return (question(sides.adjustment, block) for block in side.read(shard))
