"""The Dask graph: a map node for each task, and a tree of merges over each sample that was cut."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, groupby, islice
from typing import Any

from mghdist.execution.runner import Key, Runner, Wave, new_name
from mghdist.pipeline.plan import Task
from mghdist.pipeline.reduce import Partial, reduce_node

FAN_IN = 8

Node = tuple[Any, ...]


def execute(
    tasks: Iterable[Task], node: Callable[[Task], Node], runner: Runner
) -> Iterator[Partial]:
    """Run the graph in waves. A sample that spans several gives one partial result from each."""
    remaining = iter(tasks)
    batches = iter(lambda: list(islice(remaining, runner.wave_length)), [])
    return chain.from_iterable(runner.run(_wave(batch, node) for batch in batches))


def _wave(tasks: list[Task], node: Callable[[Task], Node]) -> Wave:
    graph: dict[Key, Node] = {}

    def add(name: str, task: Node) -> Key:
        key = name, len(graph)
        graph[key] = task
        return key

    map_name, reduce_name = new_name("map"), new_name("reduce")
    wanted = []
    # Tasks that start with the same sample are parts of it.
    for _, group in groupby(tasks, lambda task: task.partitions[0].sample):
        level = [add(map_name, node(task)) for task in group]
        while len(level) > 1:
            branches = (level[at : at + FAN_IN] for at in range(0, len(level), FAN_IN))
            level = [add(reduce_name, (reduce_node, *keys)) for keys in branches]
        wanted += level
    return Wave(graph, wanted, sum(task.size for task in tasks))
