"""What runs on a Dask worker around a task, and what the worker keeps between tasks."""

import pickle
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from distributed import Worker, get_worker

from mghdist.errors import captured_warnings
from mghdist.execution.runner import Function, T
from mghdist.execution.threads import ThreadPool

_MOST_KEPT = 4  # shared values, since a client that is killed leaves its own behind

_pools = WeakKeyDictionary[Worker, ThreadPool]()  # a worker's idle threads help its tasks
_kept: dict[str, Any] = {}  # the most recently used is last
_keeping, _wide_turn = threading.Lock(), threading.Lock()


@dataclass
class Item:
    """Dask would take a bare tuple apart."""

    value: Any

    def __dask_tokenize__(self) -> int:
        return id(self)


class Said(str):
    """A task's warning, which travels among its results."""


class RanOn(Said):
    """The address of the worker that made the results which follow."""


def map_item(function: Function[T], shared: Any, item: Item) -> list[T | Said]:
    worker = get_worker()
    pool = _pools.setdefault(worker, ThreadPool(worker.state.nthreads))
    with pool.task(), captured_warnings() as warnings:
        results = list(function(shared, item.value, pool))
    return [RanOn(worker.address), *map(Said, warnings), *results]


def merge_parts(merge: Callable[..., list[Any]], shared: Any, *parts: list[Any]) -> list[Any]:
    results = [result for part in parts for result in part]
    said = [each for each in results if isinstance(each, Said)]
    return said + merge(shared, [each for each in results if not isinstance(each, Said)])


def alone(function: Function[T], shared: Any, item: Any, pool: ThreadPool) -> list[T]:
    """Run a task that uses all of the worker's threads."""
    with _wide_turn:
        return list(function(shared, item, pool))


def recall(name: str, data: bytes) -> Any:
    """A shared value. It is unpickled once, so what it opens or builds serves many tasks."""
    with _keeping:
        _kept[name] = _kept.pop(name) if name in _kept else pickle.loads(data)
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        return _kept[name]


def forget(names: list[str]) -> None:
    with _keeping:
        for name in names:
            _kept.pop(name, None)
